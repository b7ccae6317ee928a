"""Models and methods side by side, and the recommendation of one."""

import numpy as np
import pytest
from support import control
from synthetic import datum_pairs, noisy

from datumfit.core import compare, fit
from datumfit.core.base.errors import Cancelled, DatumFitError
from datumfit.core.results.arguments import prepare
from datumfit.core.results.comparison import compare_pairs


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
