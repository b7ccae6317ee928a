"""Feet beside metres, and degrees under another label, are named."""

import numpy as np
import pytest
from synthetic import (
    SWAP,
    UTM,
    around,
    cloud,
    site,
    through_proj,
    warned,
)

from datumfit.core import fit
from datumfit.core.base.errors import CrsError


@pytest.mark.parametrize("model", ["helmert", "rigid", "helmert2d", "rigid2d"])
def test_feet_against_metres(model):
    source, target = site()
    assert warned(fit(source / 0.3048, target, model), "source seems to be in feet")
    assert warned(fit(source, target / 0.3048, model), "target seems to be in feet")


def test_heights_in_feet_beside_positions_in_metres():
    source, target = site()
    assert warned(fit(source / [1, 1, 0.3048], target), "Z seems to be in feet")


@pytest.mark.parametrize("crs", ["EPSG:25832", None])
@pytest.mark.parametrize("other", ["projected", "geographic"])
def test_degrees_labelled_as_something_else(crs, other):
    degrees = around(np.random.default_rng(3), 9, 49)
    target, target_crs = (through_proj(UTM, degrees), 32632) if other == "projected" else (degrees, 4326)
    with pytest.raises(CrsError, match="look like degrees"):
        fit(degrees, target, source_crs=crs, target_crs=target_crs)


def test_a_small_site_grid_is_not_taken_for_degrees():
    source = np.abs(cloud(np.random.default_rng(4), 6, 80, 2))
    gnss = through_proj("+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +lat_0=49 +ellps=WGS84", source)
    assert fit(source, gnss, target_crs=4326).rms < 1e-6


def test_metres_labelled_as_degrees():
    _, target = site()
    with pytest.raises(CrsError, match="look projected"):
        fit(target, target, source_crs=4326, target_crs=25832)


def test_latitude_first():
    degrees = around(np.random.default_rng(5), 140, 36)
    with pytest.raises(CrsError, match="X must be the longitude"):
        fit(degrees[:, SWAP], degrees, source_crs=4301, target_crs=4326)
