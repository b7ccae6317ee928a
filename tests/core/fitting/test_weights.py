"""Weights, errors on both sides, constraints and height models, against a general-purpose minimiser."""

import numpy as np
import pytest
from pytest import approx
from synthetic import (
    MODELS,
    PLANE,
    SHIFT,
    apart,
    around,
    cloud,
    datum_pairs,
    dimension,
    geocentric,
    local_axes,
    matrix_of,
    minimise,
    moved,
    on_wgs84,
    pairs_for,
    point_set,
    warned,
)

from datumfit.core import define, fit, load_fit, save_fit
from datumfit.core.base.errors import ControlError, InputError
from datumfit.core.fitting import registry

DATUMS = {"source_crs": "EPSG:4314", "target_crs": "EPSG:4979"}


def assert_same_fit(result, model, source, expected, cost):
    assert result.sigma0**2 * result.dof == approx(cost, rel=1e-8)
    assert apart(result.transformation.apply(source), moved(model, expected, source)) < 1e-6


def whitened(residuals, covariances):
    return np.linalg.solve(np.linalg.cholesky(covariances), residuals[..., None])


def diagonal(std):
    return np.eye(std.shape[1]) * std[:, None, :] ** 2


@pytest.mark.parametrize("sides", ["target", "source", "both"])
@pytest.mark.parametrize("model", MODELS)
def test_deviations_by_point_and_axis(model, sides):
    random = np.random.default_rng(1)
    source, target, truth = pairs_for(model, random, noise=0.5)
    before, after = random.uniform(0.1, 1.0, (2, *source.shape))
    before, after = before * (sides != "target"), after * (sides != "source")

    def residuals(p):
        matrix = matrix_of(model, p)
        return whitened(
            target - moved(model, p, source), diagonal(after) + matrix @ diagonal(before) @ matrix.T
        )

    given = {name: std for name, std in (("source_std", before), ("target_std", after)) if std.any()}
    assert_same_fit(fit(source, target, model, **given), model, source, *minimise(residuals, truth))


def test_errors_on_both_sides_give_the_same_fit_in_either_direction():
    random = np.random.default_rng(2)
    source, target, _ = pairs_for("helmert", random, noise=2.0)
    before, after = random.uniform(0.5, 3.0, (2, *source.shape))
    there = fit(source, target, source_std=before, target_std=after).transformation
    back = fit(target, source, source_std=after, target_std=before).transformation
    assert apart(back.apply(there.apply(source)), source) < 1e-7


def test_deviations_of_a_geographic_layer_mean_east_north_up():
    random = np.random.default_rng(3)
    source, target = datum_pairs(random)
    target += random.normal(size=target.shape) * [1e-6, 1e-6, 0.3]
    before, after = random.uniform(0.02, 0.5, (2, *source.shape))
    x, y = geocentric(source, "EPSG:4314"), geocentric(target)
    centre = x.mean(axis=0)
    covariances = [
        axes.transpose(0, 2, 1) @ diagonal(std) @ axes
        for axes, std in ((local_axes(source), before), (local_axes(target), after))
    ]

    def residuals(p):
        matrix = matrix_of("helmert", p)
        misfit = y - centre - moved("helmert", p, x - centre)
        return whitened(misfit, covariances[1] + matrix @ covariances[0] @ matrix.T)

    expected, _ = minimise(residuals, SHIFT)
    result = fit(source, target, source_std=before, target_std=after, **DATUMS)
    assert (
        apart(geocentric(result.transformation.apply(source)), moved("helmert", expected, x, pivot=centre))
        < 1e-6
    )


@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("translation", ["tz"]),
        ("rigid", ["rx", "ry"]),
        ("helmert", ["scale_ppm"]),
        ("helmert", ["rx"]),
        ("helmert", ["ry"]),
        ("helmert", ["tx", "rz"]),
        ("helmert", ["tx", "ty", "tz"]),
        ("bursa-wolf", ["rz", "scale_ppm"]),
        ("bursa-wolf-linear", ["ty"]),
        ("affine9", ["scale_z_ppm"]),
        ("affine9", ["rx", "ry"]),
        ("affine12", ["a31", "a32", "tz"]),
        ("translation2d", ["tx"]),
        ("rigid2d", ["rotation"]),
        ("helmert2d", ["scale_ppm"]),
        ("helmert2d", ["tx", "ty"]),
        ("affine2d", ["a12"]),
    ],
)
def test_fixed_parameters(model, names):
    random = np.random.default_rng(4)
    for _ in range(3):
        source, target, truth = pairs_for(model, random, noise=0.5)
        fixed = {name: truth[name] for name in names}
        result = fit(source, target, model, fixed=fixed)
        expected = minimise(lambda p, x=source, y=target: y - moved(model, p, x), truth, fixed)
        assert_same_fit(result, model, source, *expected)
        assert result.dof == source.size - len(truth) + len(names)
        assert {name: (result.parameters[name], result.std[name]) for name in names} == {
            name: (truth[name], 0) for name in names
        }


def test_every_parameter_fixed_checks_a_known_transformation():
    source, target, truth = pairs_for("helmert", np.random.default_rng(5), noise=0.1)
    result = fit(source, target, fixed=truth)
    assert result.residuals == approx(target - moved("helmert", truth, source), abs=1e-9)
    assert result.reliability.leave_one_out == approx(result.residuals)
    assert result.dof == source.size


def test_a_levelled_instrument_needs_two_points():
    truth = {"tx": 5.0, "ty": 6.0, "tz": 7.0, "rx": 0.0, "ry": 0.0, "rz": 500_000.0}
    source = np.array([[0.0, 0.0, 1.0], [40.0, 30.0, 3.0]])
    result = fit(source, moved("rigid", truth, source), "rigid", fixed={"rx": 0, "ry": 0})
    assert result.parameters == approx(truth, abs=1e-6)


@pytest.mark.parametrize("model", ["translation", "rigid", "helmert", "bursa-wolf", "affine9", "affine12"])
def test_points_that_count_in_plan_or_height_only(model):
    source, target, truth = pairs_for(model, np.random.default_rng(6), noise=0.1)
    counts = np.ones(source.shape)
    counts[:3, 2] = counts[3:5, :2] = 0
    target += 40 * (1 - counts)
    result = fit(source, target, model, plan_only="1,2,3", height_only="4,5")
    expected = minimise(lambda p: (target - moved(model, p, source)) * counts, truth)
    assert_same_fit(result, model, source, *expected)
    assert result.dof == counts.sum() - len(truth)


@pytest.mark.parametrize("side", [0, 1])
def test_a_point_without_a_height_counts_in_plan(side):
    points = datum_pairs(np.random.default_rng(7))
    points[side][:4, 2] = np.nan
    result = fit(point_set(points[0]), point_set(points[1]), **DATUMS)
    assert result.parameters == approx(SHIFT, abs=1e-4)
    assert result.dof == 36 - 4 - 7
    assert warned(result, "lack a height and count in plan only: 1, 2, 3, 4")


def shifted_in_plan(random, size, count=10):
    """The ellipsoids lie 48 m apart here, which the positions do not tell."""
    source = around(random, 9, 49, count, size) * [1, 1, 0]
    return source[:, :2], on_wgs84(geocentric(source, "EPSG:4314") + np.array([630.0, 20.0, 450.0]))[:, :2]


@pytest.mark.parametrize("size", [0.05, 0.5, 2])
@pytest.mark.parametrize("options", [{}, {"fixed": {"scale_ppm": 0}}, {"model": "translation"}], ids=str)
def test_unknown_heights_do_not_pull_a_fit_in_plan(options, size):
    result = fit(*shifted_in_plan(np.random.default_rng(16), size), **options, **DATUMS)
    assert result.rms < 1e-3
    assert result.leave_one_out.horizontal < 1e-3


def test_a_loosened_hold_is_saved_with_the_fit(tmp_path):
    result = fit(*shifted_in_plan(np.random.default_rng(16), 2), **DATUMS)
    save_fit(result, tmp_path / "fit.json")
    assert result.details["hold"] > 100
    assert load_fit(tmp_path / "fit.json").std == approx(result.std, rel=1e-3)


@pytest.mark.parametrize(("noise", "stretch"), [(5e-7, 0), (0, 2e-5)], ids=["noise", "distortion"])
def test_errors_do_not_loosen_the_hold_on_heights(noise, stretch):
    random = np.random.default_rng(17)
    for size in (0.05, 0.5, 2):
        source, target = shifted_in_plan(random, size, 30)
        target = random.normal(target, noise) + stretch * (target - [9, 49]) * [1, 0]
        assert "hold" not in fit(source, target, **DATUMS).details


@pytest.mark.parametrize("model", ["helmert", "rigid"])
def test_a_small_site_without_heights_converges_and_stays_level(model):
    """Noise would tip it over, to foreshorten it. A plane fit shows where the points belong."""
    for seed in range(25):
        random = np.random.default_rng(seed)
        source, target = datum_pairs(random, random.integers(4, 9) + 3, 10 ** random.uniform(-3.7, -2.3))
        source, target = source[:, :2], random.normal(target[:, :2], 3e-7)
        solid, plane = (fit(source[3:], target[3:], name, **DATUMS) for name in (model, f"{model}2d"))
        assert solid.rms == approx(plane.rms, rel=0.1)
        assert (
            apart(*(each.transformation.apply(source) * [73_000, 111_200] for each in (solid, plane))) < 0.01
        )


def test_a_fixed_shift_far_from_the_origin():
    random = np.random.default_rng(0)
    source, target = datum_pairs(random, 8, 0.002)
    target = random.normal(target, [2e-7, 2e-7, 0.02])
    truth = geocentric(target) - moved("helmert", SHIFT, geocentric(source, "EPSG:4314"))
    result = fit(source, target, fixed={"tx": SHIFT["tx"], "rz": SHIFT["rz"]}, **DATUMS)
    assert (result.residuals**2).sum() < (truth**2).sum()


def test_tilts_need_three_heights():
    source, target, _ = pairs_for("helmert", np.random.default_rng(8), 5)
    with pytest.raises(ControlError, match="2 in height"):
        fit(source, target, plan_only="1,2,3")


@pytest.mark.parametrize("equal", [True, False])
@pytest.mark.parametrize("method", ["sanso", "least-squares"])
def test_sanso_reaches_the_minimum_of_his_target_function(method, equal):
    random = np.random.default_rng(9)
    source, target, truth = pairs_for("helmert", random, noise=8.0)
    omega, sigma = np.full((2, 12), [[3.0], [5.0]]) if equal else random.uniform(1, 8, (2, 12))

    def residuals(p):
        variance = sigma**2 + (1 + p["scale_ppm"] * 1e-6) ** 2 * omega**2
        return (target - moved("helmert", p, source)) / np.sqrt(variance)[:, None]

    result = fit(source, target, "helmert", method, source_std=omega, target_std=sigma)
    assert_same_fit(result, "helmert", source, *minimise(residuals, truth))


def test_sansos_corrections_close_the_misfit_at_the_least_cost():
    random = np.random.default_rng(10)
    source, target, _ = pairs_for("helmert", random, noise=1.0)
    omega, sigma = random.uniform(0.5, 2, (2, 12, 1))
    result = fit(source, target, "helmert", "sanso", source_std=omega, target_std=sigma)
    before, after = result.columns["source_correction"], result.columns["target_correction"]
    assert apart(result.transformation.apply(source + before), target + after) < 1e-9
    assert ((before / omega) ** 2 + (after / sigma) ** 2).sum() == approx(result.sigma0**2 * result.dof)


@pytest.mark.parametrize("method", registry.methods_for("helmert")[1:])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fixed": {"scale_ppm": 0}}, "fixed parameters"),
        ({"plan_only": "1"}, "plan or height only"),
        ({"target_std": (0.01, 0.03)}, "differ by axis"),
    ],
)
def test_a_method_says_what_it_cannot_use(method, options, words):
    source, target, _ = pairs_for("helmert", np.random.default_rng(11))
    with pytest.raises(InputError, match=words):
        fit(source, target, "helmert", method, **options)


def test_only_sanso_among_the_papers_takes_weights_by_point():
    source, target, _ = pairs_for("helmert", np.random.default_rng(12), noise=0.1)
    std = np.linspace(0.1, 1, 12)
    with pytest.raises(InputError, match="differ by point"):
        fit(source, target, "helmert", "horn", target_std=std)
    ignored = fit(source, target, "helmert", "horn", target_std=std, ignore_std=True)
    assert ignored.parameters == fit(source, target, "helmert", "horn").parameters


@pytest.mark.parametrize("height_model", ["carry", "offset", "plane"])
@pytest.mark.parametrize("model", PLANE)
def test_height_models(model, height_model):
    random = np.random.default_rng(13)
    source, target, _ = pairs_for(model, random, noise=0.02)
    z = random.uniform(0, 50, 12)
    rise = 47 + source @ [2e-4, -1e-4] + random.normal(0, 0.01, 12)
    points = np.column_stack([source, z])
    result = fit(points, np.column_stack([target, z + rise]), model, height_model=height_model)

    columns = {"carry": 0, "offset": 1, "plane": 3}[height_model]
    design = np.column_stack([np.ones(12), (source - source.mean(axis=0)) * 1e-6])[:, :columns]
    solution = np.linalg.lstsq(design, rise, rcond=None)[0] if columns else np.empty(0)
    names = ("tz", "slope_x_ppm", "slope_y_ppm")
    assert result.parameters == approx(
        {**fit(source, target, model).parameters, **dict(zip(names, solution))}
    )
    image = result.transformation.apply(points)
    assert image[:, 2] == approx(z + design @ solution, abs=1e-9)
    assert apart(result.transformation.inverse().apply(image), points) < 1e-9


def test_a_benchmark_with_a_rough_position_sets_only_the_height():
    source = cloud(np.random.default_rng(14), 5)
    target = source + np.array([100.0, 200.0, 30.0])
    target[0, :2] += 15
    target[1:, 2] += 9
    result = fit(source, target, "helmert2d", height_model="offset", height_only="1", plan_only="2,3,4,5")
    expected = {"tx": 100, "ty": 200, "rotation": 0, "scale_ppm": 0, "tz": 30}
    assert result.parameters == approx(expected, abs=1e-7)


@pytest.mark.parametrize("model", ["helmert", "helmert2d"])
@pytest.mark.parametrize("role", ["check", "exclude"])
def test_check_and_excluded_points_stay_out_of_the_fit(model, role):
    source, target, _ = pairs_for(model, np.random.default_rng(15), noise=0.1)
    target[0] += 50
    result, without = fit(source, target, model, **{role: ["1"]}), fit(source[1:], target[1:], model)
    assert result.parameters == approx(without.parameters)
    assert (result.rms, result.dof) == approx((without.rms, without.dof))
    assert result.residuals[0] == approx(target[0] - without.transformation.apply(source[:1])[0])
    assert result.residuals.shape == (12, dimension(model))


@pytest.mark.parametrize("given", [0.005, np.nan, 0.0])
@pytest.mark.parametrize("blunder", [0.0, 0.2])
def test_a_check_point_without_a_usable_deviation_is_judged_like_the_control(given, blunder):
    source, target, _ = pairs_for("rigid", np.random.default_rng(1), 10, 0.005)
    target[9, 0] += blunder
    std = np.array([[0.005] * 3] * 9 + [[given] * 3])
    result = fit(source, target, target_std=std, check=["10"])
    assert warned(result, "check points are further off") == bool(blunder)


def with_gaps(random):
    """Fourteen points on a datum's map grid; four have no height on either side."""
    source = cloud(random, 14, 2500) * [1, 1, 0.01] + [3.5e6, 5.4e6, 300]
    made = define("helmert", {**SHIFT, "tx": 598.1, "tz": 418.2}, source_crs=31467, target_crs=25832)
    target = made.transformation.apply(source) + random.normal(0, 0.003, (14, 3))
    source[:4, 2] = target[:4, 2] = np.nan
    return source, target


@pytest.mark.parametrize(("options", "within"), [({"exclude": ["14"]}, 1e-8), ({"robust": True}, 1e-4)])
def test_a_wild_height_that_is_left_out_does_not_reach_points_without_one(options, within):
    source, target = with_gaps(np.random.default_rng(2))
    source[13, 2] = -9999
    without = fit(point_set(source[:13], crs=31467), point_set(target[:13], crs=25832))
    result = fit(point_set(source, crs=31467), point_set(target, crs=25832), **options)
    assert apart(result.residuals[:13], without.residuals) < within


def test_missing_heights_raise_no_alarm_about_the_scale():
    random = np.random.default_rng(1)
    source = cloud(random, 10, 250) * [1, 1, 0.4] + [3.5e6, 5.4e6, 300]
    target = define("helmert", SHIFT, source_crs=31467, target_crs=25832).transformation.apply(source)
    target[:4, 2] = np.nan
    assert not warned(fit(point_set(source, crs=31467), point_set(target, crs=25832)), "differ in scale")


def test_a_geocentric_check_point_without_z_has_no_residual():
    source = geocentric(around(np.random.default_rng(0), 9, 49))
    target = source + 100
    target[9, 2] = np.nan
    result = fit(point_set(source, crs=4978), point_set(target, crs=4936), check=["10"])
    assert np.isnan(result.local_residuals[9]).all() and not warned(result, "check points")


def test_none_stands_for_no_fixed_parameters_and_no_ids():
    source, target, _ = pairs_for("helmert", np.random.default_rng(0))
    assert fit(source, target, fixed=None, check=None).parameters == fit(source, target).parameters
    with pytest.raises(InputError, match="by name"):
        fit(source, target, fixed=["rx"])
