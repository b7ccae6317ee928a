"""The usual mistakes with axes, units and CRSs are named, and sound data raises no alarm."""

import numpy as np
import pytest
from synthetic import (
    apart,
    around,
    cloud,
    datum_pairs,
    geocentric,
    pairs_for,
    point_set,
    random_rotation,
    through_proj,
    warned,
)

from datumfit.core import fit, registry
from datumfit.core.adjustment import adjust
from datumfit.core.errors import CrsError, MirrorError
from datumfit.core.formula import Formula
from datumfit.core.observations import Observations
from datumfit.core.systems import System

SWAP = [1, 0, 2]
UTM = "+proj=utm +zone=32 +ellps=GRS80"


def site(relief=0.1, count=8):
    random = np.random.default_rng(1)
    source = cloud(random, count, 300) * [1, 1, relief] + [1000, 2000, 100]
    return source, source + np.array([500_000, 5_400_000, 200]) + random.normal(0, 0.01, source.shape)


@pytest.mark.parametrize("model", ["rigid", "helmert", "bursa-wolf", "affine9", "rigid2d", "helmert2d"])
@pytest.mark.parametrize("mistake", ["swapped", "negated"])
def test_a_mirror_image_is_refused(model, mistake):
    source, target = site()
    with pytest.raises(MirrorError, match="Swap X and Y"):
        fit(source, target[:, SWAP] if mistake == "swapped" else target * [1, -1, 1], model)


@pytest.mark.parametrize("model", ["affine2d", "affine12"])
def test_a_model_that_may_mirror_says_that_it_does(model):
    source, target = site()
    assert warned(fit(source, target[:, SWAP], model), "The transformation mirrors")


@pytest.mark.parametrize(("relief", "count"), [(1e-6, 8), (0.1, 3)])
def test_swapped_axes_on_flat_control_show_as_heights_upside_down(relief, count):
    source, target = site(relief, count)
    assert warned(fit(source, target[:, SWAP]), "upside down")
    with pytest.raises(MirrorError, match="upside down"):
        fit((source + np.array([500_000, 5_400_000, 0]))[:, SWAP], target, source_crs=25832, target_crs=25832)


def test_a_mirror_image_with_three_different_scales():
    random = np.random.default_rng(11)
    for _ in range(5):
        source = cloud(random, 8)
        with pytest.raises(MirrorError):
            fit(source, random.normal(source @ random_rotation(random) * [-0.2, 1, 5], 0.01), "affine9")


def test_the_adjustment_keeps_the_sign_of_a_scale():
    source = cloud(np.random.default_rng(12), 8)
    formula = Formula(registry.MODELS["affine9"])
    start = {**dict.fromkeys(formula.names, 0.0), "rz": 9000.0}
    values, _ = adjust(formula, start, {}, Observations(source, source * [1, 1, -0.5]))
    assert apart(formula.affine(values).apply(source), source * [1, 1, -0.5]) < 1e-9


def test_swapped_axes_without_heights():
    source, target = datum_pairs(np.random.default_rng(2))
    with pytest.raises(MirrorError):
        fit(source[:, [1, 0]], target[:, :2], source_crs=4314, target_crs=4326)


@pytest.mark.parametrize("fix", ["swap", "mirror"])
def test_the_offered_fixes_work(fix):
    source, target = site()
    wrong = source[:, SWAP]
    side = point_set(wrong).swapped() if fix == "swap" else point_set(wrong, crs=System.of(mirrored=True))
    transformation = fit(side, point_set(target)).transformation
    assert apart(transformation.apply(source if fix == "swap" else wrong), target) < 0.05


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


def test_zero_heights_are_real_on_a_tilted_flat_object():
    random = np.random.default_rng(9)
    plate, rotation = cloud(random, 6) * [1, 1, 0], random_rotation(random)
    result = fit(plate, plate @ rotation.T)
    assert apart(result.transformation.apply([[0, 0, 1]]), [rotation[:, 2]]) < 1e-12


def test_zero_heights_on_a_map_are_no_heights():
    source, target = site()
    result = fit(source * [1, 1, 0], target)
    assert result.model == "helmert2d"
    assert warned(result, "plan only")


@pytest.mark.parametrize("model", ["helmert", "helmert2d", "affine9"])
def test_sound_control_is_never_called_a_mirror_image(model):
    random = np.random.default_rng(10)
    for _ in range(30):
        source, target, _ = pairs_for(model, random, random.integers(4, 7), noise=0.01)
        assert not warned(fit(source, target, model), "irror")
