"""Warnings, the verdict, and the recommendation of a model."""

import numpy as np
import pytest
from support import control
from synthetic import cloud, datum_pairs, moved, pairs_for, warned

from datumfit.core import compare, fit
from datumfit.core.advice import verdict
from datumfit.core.comparison import compare_pairs
from datumfit.core.errors import Cancelled, DatumFitError
from datumfit.core.fitting import prepare


def noisy(model, count=12, seed=1):
    return pairs_for(model, np.random.default_rng(seed), count, noise=0.01)[:2]


def test_sound_control_has_no_warnings():
    result = fit(*noisy("helmert"))
    assert (result.warnings, verdict(result).level) == ([], "good")


def test_no_redundancy():
    result = fit(*noisy("helmert2d", 2))
    assert warned(result, "No redundancy")
    assert verdict(result).level == "bad"


def test_little_redundancy():
    assert warned(fit(*noisy("helmert2d", 3)), "Little redundancy")


def test_a_flagged_point_leads_the_verdict_and_stays_in():
    source, target = noisy("helmert")
    target[4] += 0.5
    result = fit(source, target)
    assert warned(result, "flags 5. Flagged points stay")
    assert (verdict(result).level, verdict(result).headline) == ("bad", "Check 5 before you use this fit")


def test_a_failed_check_point():
    source, target = noisy("helmert")
    target[4] += 0.5
    assert warned(fit(source, target, check="4,5"), "further off than the fit explains: 5.")


@pytest.mark.parametrize(("std", "words"), [(0.001, "larger than"), (0.1, "smaller than")])
def test_unrealistic_standard_deviations(std, words):
    assert warned(fit(*noisy("helmert"), target_std=std), words)


@pytest.mark.parametrize(
    ("shape", "model", "words", "expected"),
    [
        ([1, 0.01, 0.01], "helmert", "nearly collinear", True),
        ([1, 0.01, 0.01], "affine2d", "nearly collinear", True),
        ([1, 0.01, 0.01], "helmert2d", "nearly collinear", False),
        ([1, 1, 0.01], "affine12", "nearly coplanar", True),
        ([1, 1, 0.01], "affine9", "nearly coplanar", True),
        ([1, 1, 0.01], "helmert", "nearly coplanar", False),
    ],
)
def test_weak_shapes(shape, model, words, expected):
    random = np.random.default_rng(2)
    source = cloud(random, 10) * shape
    assert warned(fit(source, random.normal(source + 50, 0.001), model), words) == expected


@pytest.mark.parametrize("model", ["helmert", "helmert2d"])
def test_heights_along_one_line_leave_the_tilt_weak(model):
    source = np.array(
        [[0, 0, 5], [100, 0.5, 5], [200, -0.3, 5], [300, 0.2, 5], [50, 200, 5], [250, -150, 5.0]]
    )
    target = np.random.default_rng(3).normal(source + 50, 0.01)
    options = {"height_model": "plane"} if model == "helmert2d" else {}
    assert warned(fit(source, target, model, plan_only="5,6", **options), "heights are nearly collinear")


def test_a_small_area_suggests_molodensky_badekas():
    _, source, target = control("stuttgart")
    assert warned(fit(source, target), "molodensky-badekas gives the same")
    assert not warned(fit(source, target, "molodensky-badekas"), "area is small")


def test_a_small_angle_formula_on_a_large_rotation():
    source = cloud(np.random.default_rng(4), 8)
    target = moved("helmert", {"tx": 0, "ty": 0, "tz": 0, "rz": 7200}, source)
    assert warned(fit(source, target, "bursa-wolf"), "too large for a small-angle formula")


def test_pairs_that_do_not_belong_together():
    source, target = noisy("helmert")
    result = fit(source, np.roll(target, 1, axis=0), "rigid")
    assert warned(result, "over 5 % of the size")
    assert verdict(result).level == "bad"


@pytest.mark.parametrize(
    "model",
    [
        "translation",
        "rigid",
        "helmert",
        "affine9",
        "affine12",
        "translation2d",
        "rigid2d",
        "helmert2d",
        "affine2d",
    ],
)
def test_the_true_model_is_recommended(model):
    comparison = compare(*noisy(model, 15))
    assert comparison.recommended == model
    assert model in comparison.reason


def test_a_site_calibration_is_recommended_for_levelled_heights():
    random = np.random.default_rng(5)
    source, target = noisy("helmert2d", 15)
    z = random.uniform(0, 60, 15)
    comparison = compare(np.column_stack([source, z]), np.column_stack([target, random.normal(z + 47, 0.01)]))
    assert comparison.recommended == "helmert2d + offset"


def test_the_papers_model_is_recommended_for_stuttgart():
    assert compare(*control("stuttgart")[1:]).recommended == "helmert"


def test_nine_parameters_do_not_beat_seven_in_sweden():
    comparison = compare(*control("sweden")[1:])
    errors = {candidate.name: candidate.leave_one_out.total for candidate in comparison.models}
    assert errors["helmert"] < errors["affine9"] < errors["rigid"]
    assert "affine9" not in comparison.recommended


def test_the_correction_is_recommended_in_great_britain():
    comparison = compare(*control("great-britain")[1:], source_crs=27700, target_crs=4937)
    assert comparison.recommended == "helmert + correction"
    assert comparison.best.warnings == []


def test_leave_one_out_figures_of_a_comparison_are_those_of_real_refits():
    source, target = noisy("rigid2d", 7)
    for candidate in compare(source, target).models[:4]:
        misses = [fit(source, target, candidate.name, check=[row + 1]).residuals[row] for row in range(7)]
        assert candidate.leave_one_out.total == pytest.approx(np.linalg.norm(misses) / 7**0.5, rel=1e-4)


def test_noise_seldom_earns_a_richer_model_the_recommendation():
    # At one in ten, more than 5 of 20 happens once in a hundred times.
    others = [
        compare(*noisy("helmert2d", 5 + seed % 6, seed)).recommended != "helmert2d" for seed in range(20)
    ]
    assert sum(others) <= 5


def distorted():
    """A bump of 0.5 m in one corner, which is a blunder to the model and distortion to the correction."""
    random = np.random.default_rng(7)
    source = np.reshape(np.meshgrid(range(8), range(8)), (2, -1)).T * 100 + cloud(random, 64, 20, 2)
    bump = 0.5 * np.exp(-(source**2).sum(axis=1, keepdims=True) / 300**2)
    return source, random.normal(source + 50 + bump, 0.005)


def test_with_a_correction_distortion_is_no_outlier():
    assert warned(fit(*distorted()), "outlier test flags")
    result = fit(*distorted(), correct=True, target_std=0.005)
    assert (result.warnings, verdict(result).level) == ([], "good")


def test_with_a_correction_a_blunder_leads_the_verdict():
    source, target = distorted()
    target[44] += 0.15
    assert not fit(source, target).outliers[44]
    assert verdict(fit(source, target, correct=True)).headline == "Check 45 before you use this fit"


def test_check_points_are_judged_after_the_correction():
    source, target = distorted()
    target[44] += 0.08
    assert not warned(fit(source, target, check="45"), "further off")
    assert warned(fit(source, target, check="10,45", correct=True), "further off than the fit explains: 45.")


def test_methods_are_compared_in_metres_at_the_points():
    _, source, target = control("stuttgart")
    differences = {candidate.name: candidate.difference for candidate in compare(source, target).methods}
    radius = np.linalg.norm(source - source.mean(axis=0), axis=1).max()
    assert differences.pop("zavoti-1") == pytest.approx((1.0000055825 - 1.0000047879) * radius, rel=1e-3)
    assert differences.pop("gauss-jacobi") < 0.2**2 / 10_000
    assert len(differences) == 7
    assert max(differences.values()) < 1e-6


@pytest.mark.parametrize("model", ["helmert", "affine12"])
def test_a_robust_comparison_judges_all_models_on_the_same_pairs(model):
    source, target = noisy(model, 20)
    target[:4] += 3
    comparison = compare(source, target, robust=True)
    assert comparison.recommended == model
    assert {tuple(c.fit.control.pairs.named(~c.fit.control.used)) for c in comparison.models if c.fit} == {
        ("1", "2", "3", "4")
    }


def test_a_model_that_cannot_be_fitted_says_why():
    comparison = compare(*noisy("helmert", 3))
    assert "Too few pairs" in next(c.failure for c in comparison.models if c.name == "affine12")


def test_one_pair_recommends_nothing():
    assert compare([[1, 2, 3]], [[4, 5, 6]]).recommended is None


def test_datums_without_heights_are_compared_in_plan():
    source, target = datum_pairs(np.random.default_rng(6))
    comparison = compare(source[:, :2], target[:, :2], source_crs=4314, target_crs=4326)
    assert {c.leave_one_out.vertical for c in comparison.models} == {None}
    assert min(c.leave_one_out.horizontal for c in comparison.models if c.fit) < 0.01


def test_a_comparison_names_a_mirror_image():
    source, target = noisy("helmert2d")
    with pytest.raises(DatumFitError, match="mirror image"):
        compare(source, target[:, ::-1])


def test_a_comparison_can_be_cancelled():
    with pytest.raises(Cancelled):
        compare_pairs(*prepare(*noisy("helmert"), None, None, None, {}), cancelled=lambda: True)
