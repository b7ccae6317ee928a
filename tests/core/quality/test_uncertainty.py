"""The propagated uncertainty of transformed points."""

import numpy as np
import pytest
from pytest import approx
from support import control
from synthetic import (
    cloud,
    datum_pairs,
    geocentric,
    local_axes,
    moved,
    pairs_for,
    point_set,
    random_parameters,
    rotation_of,
)

from datumfit.core import define, fit, uncertainty
from datumfit.core.base.errors import ControlError, InputError
from datumfit.core.crs.systems import System
from datumfit.core.quality.coverage import outside_warning
from datumfit.core.quality.uncertainty import covariances, ellipses

DATUMS = {"source_crs": "EPSG:4314", "target_crs": "EPSG:4979"}
TRIALS = 200
# Four standard errors of a standard deviation.
CHANCE = 4 / np.sqrt(2 * TRIALS)


def assert_matches_scatter(errors, deviations):
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == approx(
        np.sqrt(np.mean(np.square(deviations), axis=0)), rel=CHANCE
    )


@pytest.mark.parametrize(("model", "both"), [("helmert", False), ("helmert", True), ("affine2d", True)])
def test_uncertainty_matches_the_scatter_in_both_directions(model, both):
    random = np.random.default_rng(1)
    size = 2 if model == "affine2d" else 3
    # Long and thin, and turned and scaled, so that a wrong axis or direction is far off.
    source = cloud(random, 8, columns=size) * [1, 0.3, 0.1][:size]
    truth = {**random_parameters(model, random), **({"scale_ppm": 1.5e6} if size == 3 else {"a11": 2.5})}
    points = np.array([[0, 0, 0], [300, 0, 0], [-50, 200, 80.0]])[:, :size]
    target, images = moved(model, truth, source), moved(model, truth, points)
    options = {"source_std": 0.02, "target_std": (0.01, 0.06, 0.03)} if both else {}
    after = np.array(options.get("target_std", [0.02] * 3))[:size]
    errors, deviations = [], []
    for _ in range(TRIALS):
        result = fit(random.normal(source, 0.02 * both), random.normal(target, after), model, **options)
        there, back = result.transformation, result.transformation.inverse()
        errors.append([there.apply(points) - images, back.apply(images) - points])
        deviations.append([uncertainty(result, points), uncertainty(result, images, inverse=True)])
    assert_matches_scatter(errors, np.array(deviations)[..., :size])


def test_uncertainty_between_datums_is_east_north_up():
    random = np.random.default_rng(2)
    source, target = datum_pairs(random, 11)
    # The last three are not control, and the axes' errors differ fivefold.
    std = np.array([0.01, 0.05, 0.25])
    axes, errors, deviations = local_axes(target[8:]), [], []
    for _ in range(TRIALS):
        noisy = random.normal(target[:8], std / [73_000, 111_200, 1])
        result = fit(source[:8], noisy, target_std=std, **DATUMS)
        miss = geocentric(result.transformation.apply(source[8:])) - geocentric(target[8:])
        errors.append(np.einsum("nij,nj->ni", axes, miss))
        deviations.append(uncertainty(result, source[8:]))
    assert_matches_scatter(errors, deviations)
    assert uncertainty(result, target[8:], inverse=True) == approx(deviations[-1], rel=1e-3)


def test_the_textbook_formula_of_the_plane_helmert():
    source, target, _ = pairs_for("helmert2d", np.random.default_rng(3), noise=0.02)
    result, centre = fit(source, target), source.mean(axis=0)
    points = centre + np.array([[0, 0], [5000, -700]])
    expected = result.sigma0 * np.sqrt(
        1 / 12 + ((points - centre) ** 2).sum(1) / ((source - centre) ** 2).sum()
    )
    std = uncertainty(result, points)
    assert std[:, :2] == approx(np.column_stack([expected, expected]))
    assert np.isnan(std[:, 2]).all()


def test_uncertainty_is_in_metres_where_the_crs_is_in_feet():
    random = np.random.default_rng(4)
    source = cloud(random, 9, 1000, 2) + np.array([1_000_000, 200_000])
    target = random.normal(source + 3, 0.05)
    in_feet = uncertainty(fit(source, target, source_crs=2263, target_crs=2263), source)
    assert in_feet[:, :2] == approx(uncertainty(fit(source, target), source)[:, :2] * 1200 / 3937)


def test_without_redundancy_it_comes_from_the_standard_deviations():
    source, target, _ = pairs_for("helmert2d", np.random.default_rng(5), 2)
    assert uncertainty(fit(source, target, target_std=0.03), source)[:, :2] == approx(np.full((2, 2), 0.03))
    with pytest.raises(ControlError, match="uncertainty is unknown"):
        uncertainty(fit(source, target), source)


def test_known_parameters_have_no_uncertainty_and_no_outside():
    known = define("helmert", {"tx": 1})
    with pytest.raises(InputError, match="known parameters"):
        uncertainty(known, [[0, 0, 0]])
    assert outside_warning(known, "roads", np.array([[1e9, 0, 0]])) == []


def test_a_correction_is_about_as_uncertain_as_its_left_out_points_and_no_help_far_away():
    _, source, target = control("great-britain")
    result = fit(source, target, source_crs=27700, target_crs=4937, correct=True)
    inside, outside = uncertainty(result, [[400_000, 300_000, 0], [1_800_000, 300_000, 0]])
    assert 0.5 < np.linalg.norm(inside) / np.sqrt((result.errors**2).sum(axis=1).mean()) < 1.2
    assert np.linalg.norm(outside) > result.rms


def test_ellipses():
    turn = rotation_of([0, 0, 30 * 3600])
    assert ellipses((turn @ np.diag([9.0, 4, 100]) @ turn.T)[None])[0] == approx([3, 2, 30])


def test_control_along_a_road_is_most_uncertain_beside_it():
    random = np.random.default_rng(6)
    source = cloud(random, 10, columns=2) * [1, 0.05]
    result = fit(source, random.normal(source, 0.01), "affine2d")
    along, beside = ellipses(covariances(result, np.array([[100.0, 0, 0], [0, 100, 0]])))
    assert beside[0] > 5 * along[0]


def scatter_of_inverse(source, target, noise, place, model="auto", system=None):
    random, landed, deviations = np.random.default_rng(0), [], []
    for _ in range(TRIALS):
        noisy = point_set(target + random.normal(size=target.shape) * noise)
        result = fit(point_set(source, crs=system), noisy, model, target_std=noise)
        landed.append(result.transformation.inverse().apply(place)[0, :2])
        deviations.append(uncertainty(result, place, inverse=True)[0, :2])
    return np.std(landed, axis=0), np.sqrt(np.mean(np.square(deviations), axis=0))


def test_uncertainty_follows_the_axes_of_a_mirrored_side():
    site = cloud(np.random.default_rng(1), 10)
    found, stated = scatter_of_inverse(
        site[:, (1, 0, 2)],
        site + 500,
        (0.05, 0.005, 0.005),
        [[500.0, 500]],
        "translation2d",
        System.of(mirrored=True),
    )
    assert stated == approx(found, rel=CHANCE)


def test_a_point_without_z_goes_back_at_the_height_of_the_source():
    site = cloud(np.random.default_rng(1), 10) * [1, 1, 0.05]
    found, stated = scatter_of_inverse(site, site + 1500, (0.005,) * 3, [[1500.0, 1500]])
    assert stated == approx(found, rel=CHANCE)
