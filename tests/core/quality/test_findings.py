"""Warnings, and the verdict that follows from them."""

import numpy as np
import pytest
from support import control
from synthetic import cloud, moved, noisy, warned

from datumfit.core import fit


def test_sound_control_has_no_warnings():
    result = fit(*noisy("helmert"))
    assert (result.warnings, result.verdict.level) == ([], "good")


def test_no_redundancy():
    result = fit(*noisy("helmert2d", 2))
    assert warned(result, "No redundancy")
    assert result.verdict.level == "bad"


def test_little_redundancy():
    assert warned(fit(*noisy("helmert2d", 3)), "Little redundancy")


def test_a_flagged_point_leads_the_verdict_and_stays_in():
    source, target = noisy("helmert")
    target[4] += 0.5
    result = fit(source, target)
    assert warned(result, "flags 5. Flagged points stay")
    assert (result.verdict.level, result.verdict.headline) == ("bad", "Check 5 before you use this fit")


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
    assert result.verdict.level == "bad"


def distorted():
    """A bump of 0.5 m in one corner, which is a blunder to the model and distortion to the correction."""
    random = np.random.default_rng(7)
    source = np.reshape(np.meshgrid(range(8), range(8)), (2, -1)).T * 100 + cloud(random, 64, 20, 2)
    bump = 0.5 * np.exp(-(source**2).sum(axis=1, keepdims=True) / 300**2)
    return source, random.normal(source + 50 + bump, 0.005)


def test_with_a_correction_distortion_is_no_outlier():
    assert [found.code for found in fit(*distorted()).findings] == ["distortion"]
    result = fit(*distorted(), correct=True, target_std=0.005)
    assert (result.warnings, result.verdict.level) == ([], "good")


def test_with_a_correction_a_blunder_leads_the_verdict():
    source, target = distorted()
    target[44] += 0.15
    assert not fit(source, target).outliers[44]
    assert fit(source, target, correct=True).verdict.headline == "Check 45 before you use this fit"


def test_check_points_are_judged_after_the_correction():
    source, target = distorted()
    target[44] += 0.08
    assert not warned(fit(source, target, check="45"), "further off")
    assert warned(fit(source, target, check="10,45", correct=True), "further off than the fit explains: 45.")
