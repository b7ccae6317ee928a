"""Points that lie where their CRS cannot be used are named."""

import numpy as np
from synthetic import (
    SWAP,
    UTM,
    around,
    datum_pairs,
    geocentric,
    site,
    through_proj,
    warned,
)

from datumfit.core import fit


def test_both_sides_swapped_lie_outside_the_area():
    source, target = datum_pairs(np.random.default_rng(6))
    result = fit(source[:, SWAP], target[:, SWAP], source_crs=4314, target_crs=4258)
    assert warned(result, "With X and Y swapped they would lie inside")


def test_the_wrong_zone():
    degrees = around(np.random.default_rng(7), 9, 49)
    result = fit(through_proj(UTM, degrees), degrees, source_crs=25833, target_crs=4258)
    assert warned(result, "km apart on the Earth")


def test_geocentric_and_plane_coordinates_mislabelled():
    source, target = site()
    assert warned(fit(source, target, target_crs=4978), "not near the Earth's surface")
    xyz = geocentric(around(np.random.default_rng(8), 9, 49))
    assert warned(fit(xyz, xyz + 1, source_crs=25832, target_crs=25832), "look geocentric")
