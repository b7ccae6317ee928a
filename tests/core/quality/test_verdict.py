"""Whether the verdict keeps its promise, on made-up jobs with a known truth."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from simulation import distortion, flagged_share, gnss_set, layout, site_job, site_shares, village_job
from support import ROOT, control
from synthetic import cloud, geocentric, local_axes, moved, pairs_for, point_set

from datumfit.core import fit, uncertainty
from datumfit.core.findings import LEVELS, WORDING


def codes(result):
    return [found.code for found in result.findings]


def test_ordinary_site_jobs():
    right, good, wrong = site_shares(range(100))
    assert right >= 0.97 and good >= 0.75 and wrong <= 0.01


def test_the_simulation_can_fail():
    assert site_shares(range(12), model="helmert")[0] < 0.5


@pytest.mark.parametrize("model", ["site", "helmert"])
def test_noisy_heights_are_no_blunders_and_blunders_are_found(model):
    assert flagged_share(range(200), model) <= 0.08
    for blunder in ((0.12, 0), (0, 0.3)):
        assert flagged_share(range(30), model, blunder) >= 0.9


@pytest.mark.parametrize(("count", "wrong"), [(6, 2), (8, 2), (12, 4), (20, 6), (100, 25)])
@pytest.mark.parametrize("model", ["site", "helmert", "helmert2d"])
def test_blunders_cannot_hide_each_other(count, wrong, model):
    for seed in range(3):
        source, target = gnss_set(seed, count)
        target[:wrong, 0] += 1
        result = fit(source, target, model)
        named = next(found for found in result.findings if found.code == "outlier")
        assert result.verdict.level == "bad" and set(named.points) <= set(map(str, range(1, wrong + 1)))
        assert result.flagged.any() or result.outliers.sum() == len(named.remedy["exclude"]) == wrong


def test_the_smallest_detectable_height_error_is_found_four_times_in_five():
    source, target = gnss_set(0, 6)
    exact = source + np.median(target - source, axis=0)
    noisy = np.random.default_rng(0).normal(exact, (0.01, 0.01, 0.03), (80, 6, 3))
    size = np.sqrt(np.mean([fit(source, each, "site").tests.detectable[0, 2] ** 2 for each in noisy[:30]]))
    noisy[:, 0, 2] += size
    assert 0.7 <= np.mean([fit(source, each, "site").outliers[0] for each in noisy]) <= 0.97


def test_rough_heights_are_a_doubt_unless_the_job_allows_them():
    source, target = gnss_set(0)
    target[:, 2] += np.random.default_rng(0).normal(0, 0.4, 12)
    strict, lenient = (fit(source, target, target_crs=25832, tolerance=limit) for limit in (None, (0.1, 2)))
    assert codes(strict) == codes(lenient) == ["heights-disagree"]
    assert (strict.verdict.level, lenient.verdict.level) == ("caution", "good")


def test_a_scale_held_against_the_control():
    source, target = gnss_set(0, 7)
    assert fit(source, target, "site", fixed={"scale_ppm": 0}).verdict.level == "good"
    assert codes(fit(source, target, "site", fixed={"scale_ppm": 600})) == ["fixed-misfit"]


@pytest.mark.parametrize("degrees", [0.05, 0.1, 0.2])
def test_a_scan_that_is_nearly_level_is_no_good_site(degrees):
    for seed in range(6):
        random = np.random.default_rng(seed)
        scan = np.column_stack([30 * layout(random, "ring", 6), random.uniform(-1, 1, 6)])
        turn = {"tx": 5e5, "ty": 5e6, "tz": 300, "rx": 3600 * degrees, "rz": 1e5 * seed}
        target = random.normal(moved("helmert", turn, scan), 0.002)
        result = fit(scan, target, target_crs=25832)
        assert result.model == "helmert" or "steep-plane" in codes(result)
        assert "site-suits" not in codes(fit(scan, target, "helmert", target_crs=25832))


def test_a_wrong_pole_height_at_one_end_shows_as_a_steep_plane():
    source = np.array([[-500, -500, 3], [500, -500, 9], [500, 500, 1], [-500, 500, 6.0]])
    target = np.random.default_rng(0).normal(source + np.array([5e5, 5e6, 40]), (0.005, 0.005, 0.01))
    target[2:, 2] += 0.4
    assert codes(fit(source, target, target_crs=25832)) == ["steep-plane"]


def test_two_heights_that_agree_by_luck_promise_no_more_than_the_plan():
    source, target = (each.round(3) for each in gnss_set(0, 8))
    target[:, 2] = np.where(np.arange(8) < 2, source[:, 2] + 47, np.nan)
    plan, height = fit(source, target, "site").verdict.expected
    assert height > plan / 2


def test_the_tests_of_a_site_are_those_of_two_regressions_without_the_point():
    source, target = gnss_set(1, 9, (0.06, 0.15))
    result, rate = fit(source, target, "site"), 1 - 0.95 ** (1 / 21)
    rest = fit(source, target, "site", exclude="1")
    centred = source[:, :2] - source[1:, :2].mean(axis=0)
    errors, others = rest.residuals[0], rest.residuals[1:]
    spread = 1 + 1 / 8 + centred[0] @ centred[0] / (centred[1:] ** 2).sum()
    plan = errors[:2] @ errors[:2] / spread / 2 / ((others[:, :2] ** 2).sum() / 12) / stats.f.isf(rate, 2, 12)
    spread = 1 + 1 / 8 + centred[0] @ np.linalg.solve(centred[1:].T @ centred[1:], centred[0])
    height = errors[2] ** 2 / spread / (others[:, 2] @ others[:, 2] / 5) / stats.f.isf(rate, 1, 5)
    assert result.tests.severities[0, 0] == approx(plan, rel=1e-5)
    assert result.tests.severities[0, 1] >= height * (1 - 1e-5)


def test_geocentric_points_without_a_crs_are_tested_along_the_plumb_line():
    random = np.random.default_rng(0)
    degrees = cloud(random, 12, 0.2) + np.array([30, 20, 100])
    source, axes = geocentric(degrees), local_axes(degrees)
    noises = np.einsum("nij,tni->tnj", axes, random.normal(0, [0.01, 0.01, 0.05], (100, 12, 3)))
    assert np.mean([fit(source, source + 90 + noise).outliers.any() for noise in noises]) <= 0.1
    plan, height = fit(source, source + 90 + noises[0]).verdict.expected
    assert height > 2 * plan


@pytest.mark.parametrize("decimals", [3, 4, 15])
@pytest.mark.parametrize("model", ["site", "helmert", "helmert2d", "affine12"])
def test_noise_free_data_are_never_flagged(model, decimals):
    for seed in range(8):
        random = np.random.default_rng(seed)
        source, target, _ = pairs_for(
            "helmert2d" if model == "site" else model, random, random.integers(6, 30)
        )
        if model == "site":
            heights = random.integers(0, 9, len(source))
            source, target = np.column_stack([source, heights]), np.column_stack([target, heights + 0.1])
        result = fit(source.round(decimals), (target + 5e5).round(decimals), model, robust=seed == 0)
        assert not result.outliers.any() and not {"distortion", "heights-disagree"} & set(codes(result))


@pytest.mark.parametrize("correct", [False, True])
def test_the_stated_error_holds_between_villages(correct):
    ratios = []
    for seed in range(5):
        job = village_job(seed)
        result = job.fitted(correct=correct)
        ratios.append(result.verdict.expected.horizontal / np.sqrt(np.mean(job.misses(result)[0] ** 2)))
    assert 0.5 < min(ratios) <= np.median(ratios) < 2


def test_a_corrected_point_is_less_sure_the_further_it_is_from_the_control():
    job = village_job(1)
    result = job.fitted(correct=True)
    gaps = np.linalg.norm(job.new[:, None, :2] - job.source[:, :2], axis=2).min(axis=1)
    assert stats.spearmanr(gaps, uncertainty(result, job.new)[:, 0])[0] > 0.8
    stated, true = uncertainty(result, job.new)[:, 0], job.misses(result)[0]
    for part in (gaps > np.median(gaps), gaps < np.median(gaps)):
        assert np.linalg.norm(stated[part]) == approx(np.linalg.norm(true[part]), rel=0.3)


@pytest.mark.parametrize("robust", [False, True])
def test_great_britain_needs_the_correction_and_all_its_points(robust):
    _, source, target = control("great-britain")
    options = {"source_crs": 27700, "target_crs": 4937, "robust": robust}
    plain = fit(source, target, **options)
    assert codes(plain) == ["distortion"] and not plain.outliers.any()
    mended = fit(source, target, **options, **plain.findings[0].remedy)
    assert mended.verdict.level == "good" and mended.verdict.expected.horizontal == approx(0.37, abs=0.05)


def test_a_blunder_shows_through_distortion_and_is_not_taken_for_it():
    for seed in range(5):
        random = np.random.default_rng(seed)
        source = cloud(random, 50, 10_000, 2)
        noisy = random.normal(source, 0.01)
        noisy[np.linalg.norm(source, axis=1).argmin()] += 2
        distorted = fit(source, noisy + distortion(random, 25_000, 0.3)(source))
        assert codes(distorted) == ["outlier", "distortion"] and distorted.outliers.sum() == 1
        assert codes(fit(source, noisy)) == ["outlier"]


def test_a_rough_old_map_is_smoothed_not_refused():
    random = np.random.default_rng(0)
    source = random.uniform(1000, 11_000, (350, 2))
    target = source + sum(distortion(random, size, 12 * size**0.4)(source) for size in (8000, 2000, 500))
    plain, corrected = (fit(source[:150], target[:150], correct=correct) for correct in (False, True))
    before, after = (
        np.sqrt(((each.transformation.apply(source[150:]) - target[150:]) ** 2).sum(axis=1).mean())
        for each in (plain, corrected)
    )
    assert plain.findings[0].code == "distortion" and after < 0.85 * before
    assert corrected.verdict.expected.horizontal == approx(after, rel=0.25)
    there = corrected.transformation.apply(source)
    assert corrected.transformation.inverse().apply(there) == approx(source, abs=1e-6)


def test_notes_leave_the_verdict_good():
    source, target = gnss_set(0)
    result = fit(point_set(source + 1e5), point_set(target[:10]))
    assert {"unpaired", "small-area"} <= set(codes(result)) and result.verdict.level == "good"


def test_a_line_of_points_cannot_show_a_mirror():
    source = np.outer(np.arange(5), [100, 70.0])
    assert codes(fit(source, np.random.default_rng(0).normal(source + 9, 0.01))) == ["mirror"]


def test_two_huddles_do_not_check_the_turn():
    random = np.random.default_rng(0)
    source = np.repeat([[0, 0], [900, 300.0]], 3, axis=0) + cloud(random, 6, 3, 2)
    result = fit(source, random.normal(source + 9, 0.002))
    assert "unchecked" in codes(result) and result.verdict.expected.horizontal is None


def test_the_tolerance_is_a_promise_about_new_points_too():
    job = site_job(3, 4, "corners")
    free = job.fitted()
    largest = np.hypot(*free.residuals[:, :2].T).max()
    assert largest < free.verdict.expected.horizontal
    tight = job.fitted(tolerance=(1.01 * largest, 9))
    assert (
        tight.within_tolerance.all() and not tight.verdict.tolerance.passed and tight.verdict.level == "bad"
    )
    assert job.fitted(tolerance=9).verdict.tolerance.passed and free.verdict.tolerance is None


def test_check_points_count_against_the_tolerance_and_excluded_ones_do_not():
    source, target = gnss_set(2, blunder=(0.5, 0))
    checked, excluded = (fit(source, target, tolerance=0.2, **{role: "1"}) for role in ("check", "exclude"))
    assert checked.findings[0].points == ("1",) and not checked.verdict.tolerance.passed
    assert excluded.within_tolerance[0] == 0 and excluded.verdict.tolerance.passed


def test_what_cannot_be_checked_cannot_pass():
    source, target = gnss_set(2, 3)
    assert not fit(source, target, tolerance=9).verdict.tolerance.passed


@pytest.mark.parametrize("model", ["helmert", "affine9"])
def test_gauss_jacobi_names_the_outlier(model):
    for seed in range(4):
        source, target, _ = pairs_for(model, np.random.default_rng(seed), 10, noise=0.01)
        assert "triples" not in codes(fit(source, target, model, "gauss-jacobi"))
        target[6] += 0.5
        result = fit(source, target, model, "gauss-jacobi")
        assert result.details["exposed"] == "7"
        assert [found.points for found in result.findings if found.code == "triples"] == [("7",)]


def test_the_manual_has_each_code_at_its_level():
    page = (ROOT / "docs" / "findings.md").read_text("utf-8")
    listed = dict(re.findall(r"^\| `([a-z-]+)` \| (\w+) \|", page, re.MULTILINE))
    assert listed.keys() == {key.partition("/")[0] for key in WORDING}
    assert all(wording.level in LEVELS for wording in WORDING.values())
    for code, level in listed.items():
        assert level in {wording.level for key, wording in WORDING.items() if key.partition("/")[0] == code}
