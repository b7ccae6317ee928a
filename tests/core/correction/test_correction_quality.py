"""What the correction achieves at points it has not seen, and what it says of itself."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from support import control
from synthetic import MODELS, apart, cloud, geocentric, local_axes, point_set, warned

from datumfit.core import define, fit, uncertainty
from datumfit.core.base.errors import ControlError
from datumfit.core.correction.collocation import Covariance, Field
from datumfit.core.fitting.solution import CHECK, CONTROL

BRITAIN = {"source_crs": 27700, "target_crs": 4937, "correct": True}
NOISE = 0.005


def bent(points):
    """Waves of 0.2 m, about 19 km long."""
    waves = 0.2 * np.sin(points[:, :2] @ [[1, 0.3, 0.5], [-0.4, 1, 0.8]] / 3000)
    return points + 10 + waves[:, : points.shape[1]]


def survey(count, seed=0, columns=3):
    random = np.random.default_rng(seed)
    source = (cloud(random, count, 1e4) * (1, 1, 0.02) + (5e5, 5e6, 300))[:, :columns]
    return source, bent(source) + random.normal(0, NOISE, source.shape)


@cache
def corrected(count, columns=3):
    return fit(*survey(count, columns=columns), correct=True)


def rms(errors):
    return float(np.sqrt((errors**2).sum(axis=1).mean()))


def unseen_errors(result, columns=3):
    source, target = survey(3000, seed=99, columns=columns)
    return target - result.transformation.apply(source)


def test_great_britain_by_true_refits():
    _, source, target = control("great-britain")
    errors = []
    for row in range(len(source)):
        others = np.arange(len(source)) != row
        landed = fit(source[others], target[others], **BRITAIN).transformation.apply(source[[row]])
        errors.append(local_axes(target[[row]])[0] @ (geocentric(target[[row]]) - geocentric(landed))[0])
    errors, result = np.array(errors), fit(source, target, **BRITAIN)
    reported = result.rms_of(CONTROL, result.errors)
    assert rms(errors[:, :2]) <= 0.45
    assert reported.horizontal == pytest.approx(rms(errors[:, :2]), rel=0.1)
    assert reported.vertical == pytest.approx(rms(errors[:, 2:]), rel=0.1)
    assert not result.outliers.any() and not warned(result, "does not help")
    # The correction all but meets its own points, which is not what it reports.
    assert apart(geocentric(result.transformation.apply(source)), geocentric(target)) < reported.horizontal


@pytest.mark.parametrize("count", [30, 120], ids=["model refitted", "model kept"])
def test_the_reported_error_is_that_of_unseen_points(count):
    result = corrected(count)
    errors, reported = unseen_errors(result), result.rms_of(CONTROL, result.errors)
    assert reported.horizontal == pytest.approx(rms(errors[:, :2]), rel=0.35)
    assert reported.vertical == pytest.approx(rms(errors[:, 2:]), rel=0.35)
    assert rms(errors[:, :2]) < 0.3 * result.leave_one_out.horizontal
    assert rms(errors[:, 2:]) < 0.5 * result.leave_one_out.vertical


def test_collocation_is_the_textbook_formula():
    random = np.random.default_rng(1)
    places, values, wanted = (
        cloud(random, 20, columns=2),
        cloud(random, 20, 1, 2),
        cloud(random, 7, columns=2),
    )
    variances = random.uniform(0.5, 2, 20)

    def matern(first, second):
        reduced = np.linalg.norm(first[:, None] - second, axis=2) / 60
        return (1 + reduced) * np.exp(-reduced)

    expected = matern(wanted, places) @ np.linalg.solve(
        matern(places, places) + np.diag(0.01 * variances), values
    )
    got = Field(places, values, variances).predict(Covariance("matern-3/2", 60, 0.01), wanted)
    assert apart(got, expected) < 1e-10


@pytest.mark.parametrize("model", MODELS)
def test_on_top_of_every_model(model):
    result = fit(*survey(25), model, correct=True)
    plain = fit(*survey(25), model)
    assert rms(unseen_errors(result)[:, :2]) < 0.5 * rms(unseen_errors(plain)[:, :2])


@pytest.mark.parametrize("blunder", [0.3, 10, 1000])
@pytest.mark.parametrize("axis", [0, 2], ids=["plan", "height"])
def test_an_outlier_stays_out(axis, blunder):
    source, target = survey(60)
    target[5, axis] += blunder
    result = fit(source, target, "translation", correct=True)
    assert np.flatnonzero(result.outliers).tolist() == [5]
    assert warned(result, "kept out of the correction: 6.")
    assert apart(result.transformation.apply(source), bent(source)) < 0.03
    assert result.errors[5, axis] == pytest.approx(blunder, abs=0.03)


@pytest.mark.parametrize("role", ["exclude", "check"])
def test_points_outside_the_fit_have_no_say(role):
    source, target = survey(20)
    target[:3] += 5
    result = fit(source, target, correct=True, **{role: "1,2,3"})
    moved = result.transformation.apply(source)
    assert apart(moved, fit(source[3:], target[3:], correct=True).transformation.apply(source)) < 1e-6
    assert apart(result.errors[:3], (target - moved)[:3]) < 1e-6
    if role == "check":
        assert result.rms_of(CHECK, result.errors).total == pytest.approx(rms((target - moved)[:3]))


def test_a_rough_point_counts_less():
    source, target = survey(60, columns=2)
    target[5, 0] += 0.1
    std = np.where(np.arange(60) == 5, 0.2, NOISE)[:, None]
    result = fit(source, target, correct=True, target_std=std)
    assert not result.outliers.any()
    assert apart(result.transformation.apply(source[[5]]), bent(source[[5]])) < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_it_says_when_there_is_only_noise(seed):
    source, _ = survey(20, seed)
    result = fit(source, source + np.random.default_rng(seed).normal(0, 0.01, (20, 3)), correct=True)
    assert warned(result, "does not help in plan") and warned(result, "does not help in height")


def test_plan_and_height_are_judged_apart():
    source, target = survey(30)
    target[:, 2] = source[:, 2] + np.random.default_rng(1).normal(0, 0.01, 30)
    result = fit(source, target, "translation", correct=True)
    assert warned(result, "does not help in height") and not warned(result, "does not help in plan")


def test_exact_control_gets_no_correction():
    source, _ = survey(12)
    target = define("helmert", {"tx": 5, "rz": 1000}).transformation.apply(source)
    result = fit(source, target, correct=True)
    assert apart(result.transformation.apply(source), target) < 1e-6
    assert warned(result, "does not help") and not result.outliers.any()


@pytest.mark.parametrize("options", [{"heights": "ignore"}, {"model": "helmert2d"}])
def test_heights_that_are_not_fitted_pass_through(options):
    source, target = survey(20)
    result = fit(source, target, correct=True, **options)
    assert (result.transformation.apply(source)[:, 2] == source[:, 2]).all()
    assert np.isnan(result.errors[:, 2]).all()


def test_a_height_model_is_corrected_too():
    result = fit(*survey(30), "helmert2d", height_model="plane", correct=True)
    assert rms(unseen_errors(result)[:, 2:]) < 0.5 * result.leave_one_out.vertical


@pytest.mark.parametrize("side", [0, 1], ids=["source", "target"])
@pytest.mark.parametrize("known", [3, 25])
def test_points_without_heights_serve_in_plan_only(known, side):
    sides = [points.copy() for points in survey(30)]
    sides[side][known:, 2] = np.nan
    result = fit(*map(point_set, sides), correct=True)
    errors = unseen_errors(result)
    assert rms(errors[:, :2]) < 0.07 and np.isnan(result.errors[known:, 2]).all()
    assert ("height" in result.correction.covariances) == (known == 25)
    assert warned(result, "Heights are not corrected") == (known == 3)
    assert known == 3 or rms(errors[:, 2:]) < 0.07


def test_the_edge_of_faultless_control_is_not_peeled_off():
    source, _ = survey(60, seed=2, columns=2)
    assert fit(source, bent(source), correct=True).outliers.sum() <= 1


def test_control_along_a_road():
    along = np.linspace(0, 2e4, 25)
    road, between = (np.column_stack([d, 0.5 * d]) for d in (along, along[1:] - 400))
    assert apart(fit(road, bent(road), correct=True).transformation.apply(between), bent(between)) < 0.01


@pytest.mark.parametrize(("count", "offset"), [(20, 0), (20, 5), (55, 5)])
def test_points_measured_twice_or_with_witness_marks(count, offset):
    source, target = survey(count)
    single = corrected(count)
    source, target = np.vstack([source, source + offset]), np.vstack([target, target + offset + 0.001])
    double = fit(source, target, correct=True)
    assert rms(unseen_errors(double)) < 1.2 * rms(unseen_errors(single))
    # A twin that stayed in would vouch for its point, and the figure would be that of repeatability.
    assert rms(double.errors) == pytest.approx(rms(single.errors), rel=0.2)


def test_too_few_points():
    with pytest.raises(ControlError, match=r"at least 6 control points well apart, and the fit has 5"):
        fit(*survey(5), correct=True)


def test_a_wild_pair_is_named_and_does_not_fold_the_map():
    source, target = survey(60, columns=2)
    target[5, 0] += 1e5
    result = fit(source, target, correct=True)
    assert result.verdict.level == "bad" and result.outliers[5]
    assert result.correction.grid.steepness < 0.5


def test_20000_points():
    source, target = survey(20_000)
    tracemalloc.start()
    try:
        result = fit(source, target, correct=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 500 * 2**20
    assert rms(unseen_errors(result)) < 1.1 * NOISE * np.sqrt(3)
    # The most that PROJ reads.
    assert result.correction.grid.file().stat().st_size < 10 * 2**20


def few_heights(count):
    random = np.random.default_rng(5)
    source = cloud(random, 20, 2500) * [1, 1, 0.01]
    target = source + 100 + random.normal(size=(20, 3)) * [0.01, 0.01, 0.05]
    return source, target, [str(row + 1) for row in range(count, 20)]


@pytest.mark.parametrize("count", [4, 5])
def test_heights_too_few_to_correct_are_still_left_out(count):
    source, target, plan_only = few_heights(count)
    result = fit(source, target, plan_only=plan_only, correct=True)
    refits = [
        fit(source, target, plan_only=plan_only, exclude=[str(row + 1)]).residuals[row, 2]
        for row in range(count)
    ]
    assert result.rms_of(CONTROL, result.errors).vertical == pytest.approx(
        np.sqrt(np.mean(np.square(refits))), rel=1e-3
    )
    plain = fit(source, target, plan_only=plan_only)
    assert uncertainty(result, source)[:, 2] == pytest.approx(uncertainty(plain, source)[:, 2])


@pytest.mark.parametrize(
    ("model", "options", "count"), [("helmert2d", {"height_model": "plane"}, 3), ("affine12", {}, 4)]
)
def test_a_model_that_cannot_spare_a_height_is_corrected_in_plan(model, options, count):
    source, target, plan_only = few_heights(count)
    result = fit(source, target, model, plan_only=plan_only, correct=True, **options)
    found = result.rms_of(CONTROL, result.errors)
    # The noise is 10 mm along each axis.
    assert found.vertical is None and found.horizontal == pytest.approx(0.01 * 2**0.5, rel=0.2)


def with_a_lone_corner(model, blunder, **options):
    """The first point is 4 km beyond the rest, and is off by `blunder` from where they put it."""
    columns, axis = (3, 2) if model == "height" else (2, 0)
    source = survey(60, columns=columns)[0]
    source[0, :2] = source[:, :2].max(axis=0) + 3000
    target = bent(source) + np.random.default_rng(1).normal(0, NOISE, source.shape)
    target[0] = fit(source[1:], target[1:], model, correct=True).transformation.apply(source[:1])[0, :columns]
    target[0, axis] += blunder
    result = fit(source, target, model, correct=True, **options)
    return result.verdict.level, [(each.code, each.level, each.points) for each in result.findings]


@pytest.mark.parametrize(("model", "small", "large"), [("height", 0.09, 0.35), ("helmert2d", 0.15, 0.28)])
def test_a_lone_point_that_the_others_do_not_confirm_is_named(model, small, large):
    assert with_a_lone_corner(model, 0.0) == ("good", [])
    assert with_a_lone_corner(model, small) == ("good", [("isolated", "note", ("1",))])
    assert with_a_lone_corner(model, large) == ("caution", [("isolated", "caution", ("1",))])


def test_a_lone_point_may_miss_by_what_the_job_or_its_own_precision_allows():
    tolerated = with_a_lone_corner("height", 0.35, tolerance=1, source_unit="m", target_unit="m")
    assert tolerated == ("good", [("isolated", "note", ("1",))])
    deviations = np.array([[0.3], *[[NOISE]] * 59])
    level, findings = with_a_lone_corner("height", 0.35, target_std=deviations)
    assert level == "good" and not any("1" in named for *_, named in findings)
