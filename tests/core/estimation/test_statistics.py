"""The statistics against simulation, real refits and the textbook's full matrices."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import control
from synthetic import MODELS, SHIFT, cloud, datum_pairs, geocentric, local_axes, moved, pairs_for, rotation_of

from datumfit.core import compare, fit, uncertainty
from datumfit.core.base import arrays
from datumfit.core.estimation import least_squares, statistics
from datumfit.core.fitting import distortion
from datumfit.core.report.html import fit_report

DATUMS = {"source_crs": "EPSG:4314", "target_crs": "EPSG:4979"}


def within_chance(hits, trials, rate):
    low, high = stats.binom.interval(0.999, trials, rate)
    return low <= hits <= high


def design_matrix(model, parameters, source, pivot):
    steps = {name: {"t": 1, "r": 1, "s": 1, "a": 1e-3}[name[0]] for name in parameters}
    columns = [
        np.subtract(
            *(
                moved(model, {**parameters, name: parameters[name] + d}, source, pivot=pivot)
                for d in (step, -step)
            )
        ).ravel()
        / (2 * step)
        for name, step in steps.items()
    ]
    return np.column_stack(columns)


@pytest.mark.parametrize("model", MODELS)
def test_figures_match_the_full_matrices(model):
    random = np.random.default_rng(1)
    source, target, _ = pairs_for(model, random, noise=0.1)
    std = random.uniform(0.05, 0.2, source.shape)
    result = fit(source, target, model, target_std=std)
    pivot = source.mean(axis=0) if model == "molodensky-badekas" else 0.0
    design = design_matrix(model, result.parameters, source, pivot) / std.reshape(-1, 1)
    inverse = np.linalg.pinv(design)
    spread = np.linalg.norm(inverse, axis=1)
    redundancy = 1 - np.diag(design @ inverse).reshape(source.shape)
    whitened = (target - moved(model, result.parameters, source, pivot=pivot)) / std
    sigma0 = np.sqrt((whitened**2).sum() / (source.size - len(spread)))

    columns = slice(source.shape[1])
    assert result.sigma0 == approx(sigma0)
    assert list(result.std.values()) == approx(sigma0 * spread)
    assert result.precision.correlation == approx(inverse @ inverse.T / np.outer(spread, spread), abs=1e-6)
    assert result.reliability.redundancy[:, columns] == approx(redundancy)
    # The tests have heights reweighted, and a variance each for plan and height.
    scales = np.array([1, 1, result.components.factor])[columns]
    design, whitened = design * np.tile(scales, len(source))[:, None], (whitened * scales).ravel()
    residual_maker = np.eye(len(design)) - design @ np.linalg.pinv(design)
    whitened, redundancy = (
        each.reshape(source.shape) for each in (residual_maker @ whitened, np.diag(residual_maker))
    )
    for axes in (slice(2), slice(2, 3))[: source.shape[1] - 1]:
        sigma = np.sqrt((whitened[:, axes] ** 2).sum() / redundancy[:, axes].sum())
        expected = whitened[:, axes] / np.sqrt(redundancy[:, axes]) / sigma
        assert result.tests.standardised[:, axes] == approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "both"), [("helmert", False), ("helmert", True), ("affine12", True), ("helmert2d", True)]
)
def test_covariances_match_the_scatter(model, both):
    random, trials = np.random.default_rng(2), 400
    source, target, truth = pairs_for(model, random, 8)
    before, after = random.uniform(0.02, 0.2, (2, *source.shape))
    options = {"target_std": after, **({"source_std": before} if both else {})}
    errors, variances, failures = [], [], 0
    for _ in range(trials):
        result = fit(random.normal(source, before * both), random.normal(target, after), model, **options)
        errors.append([result.parameters[name] - truth[name] for name in result.parameters])
        variances.append(np.square(list(result.std.values())))
        failures += not result.precision.global_test.passed
    # Four standard errors of a standard deviation, and of a correlation.
    assert np.std(errors, axis=0) == approx(np.sqrt(np.mean(variances, axis=0)), rel=4 / np.sqrt(2 * trials))
    assert np.corrcoef(np.transpose(errors)) == approx(result.precision.correlation, abs=4 / np.sqrt(trials))
    assert within_chance(failures, trials, 0.05)


@pytest.mark.parametrize(
    ("model", "count", "alpha"), [("helmert", 7, 0.05), ("helmert", 60, 0.05), ("helmert2d", 10, 0.2)]
)
def test_the_false_alarm_rate_is_the_stated_one(model, count, alpha):
    random, trials = np.random.default_rng(3), 1000
    source, target, _ = pairs_for(model, random, count)
    alarms = sum(
        fit(source, random.normal(target, 0.01), model, alpha=alpha).outliers.any() for _ in range(trials)
    )
    assert within_chance(alarms, trials, alpha)


def test_a_fit_without_heights_keeps_sigma0_and_the_false_alarm_rate():
    random, trials = np.random.default_rng(4), 300
    source = cloud(random, 8, 20_000, 2) + np.array([500_000, 5_400_000])
    results = [
        fit(source, random.normal(source, 0.02), source_crs=25832, target_crs=32632) for _ in range(trials)
    ]
    assert np.mean([result.sigma0**2 for result in results]) == approx(
        0.02**2, rel=4 * np.sqrt(2 / 12 / trials)
    )
    assert within_chance(sum(result.outliers.any() for result in results), trials, 0.05)


def test_the_smallest_detectable_error_is_found_four_times_in_five():
    random, trials = np.random.default_rng(5), 500
    source, target, _ = pairs_for("helmert", random, 10)
    sample = fit(source, random.normal(target, 0.01))
    target[2, 1] += sample.tests.detectable[2, 1] * 0.01 / sample.sigma0
    assert within_chance(
        sum(fit(source, random.normal(target, 0.01)).outliers[2] for _ in range(trials)), trials, 0.8
    )


def test_significance_is_a_t_test_at_five_per_cent():
    random, trials = np.random.default_rng(6), 500
    source = cloud(random, 5)
    verdicts = [fit(source, random.normal(source + 5, 0.01)).precision.significant for _ in range(trials)]
    assert all(verdict["tx"] for verdict in verdicts)
    assert within_chance(sum(verdict["scale_ppm"] for verdict in verdicts), trials, 0.05)


@pytest.mark.parametrize("axis", range(3))
def test_a_blunder_in_sweden_is_the_only_point_flagged(axis):
    _, source, target = control("sweden")
    for row in range(len(source)):
        spoiled = target.copy()
        spoiled[row, axis] += 1.4
        result = fit(source, spoiled)
        assert np.flatnonzero(result.outliers).tolist() == [row]
        assert result.control.used.all()


@pytest.mark.parametrize("model", MODELS)
def test_exact_data_has_no_outliers(model):
    random = np.random.default_rng(7)
    for _ in range(5):
        source, target, _ = pairs_for(model, random, 30)
        assert not fit(source + 4e6, target, model).outliers.any()


def refitted(source, target, model, **options):
    rows = range(len(source))
    return np.array(
        [fit(source, target, model, check=[row + 1], **options).local_residuals[row] for row in rows]
    )


@pytest.mark.parametrize("weights", ["none", "target", "both"])
@pytest.mark.parametrize("model", MODELS)
def test_leave_one_out_matches_real_refits(model, weights):
    random = np.random.default_rng(8)
    source, target, _ = pairs_for(model, random, 7, noise=0.005)
    names = {"none": (), "target": ("target_std",), "both": ("source_std", "target_std")}[weights]
    options = {name: random.uniform(0.003, 0.01, source.shape) for name in names}
    expected = refitted(source, target, model, **options)
    assert fit(source, target, model, **options).reliability.leave_one_out == approx(
        expected, abs=1e-5, nan_ok=True
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"heights": "ignore"},
        {"plan_only": "1,2", "height_only": "3"},
        {"fixed": {"scale_ppm": 6.5}},
        {"model": "helmert2d", "height_model": "plane"},
    ],
    ids=str,
)
def test_leave_one_out_between_datums(options):
    random = np.random.default_rng(9)
    source, target = datum_pairs(random, 8, 0.1)
    target += random.normal(size=target.shape) * [1e-7, 1e-7, 0.02]
    options = {"model": "helmert", **options, **DATUMS}
    expected = refitted(source, target, **options)
    assert fit(source, target, **options).reliability.leave_one_out == approx(expected, abs=1e-5, nan_ok=True)


def test_a_point_that_the_fit_cannot_do_without_has_no_leave_one_out_residual():
    source = np.array([[0.0, 0], [100, 0], [200, 0], [300, 0], [150, 80]])
    result = fit(source, np.random.default_rng(10).normal(source, 0.01), "affine2d")
    assert np.isnan(result.reliability.leave_one_out[:, 0]).tolist() == [False] * 4 + [True]
    assert result.leave_one_out.total is None


def test_residuals_are_east_north_up_at_the_target():
    random = np.random.default_rng(11)
    source, target = datum_pairs(random)
    target += random.normal(size=target.shape) * [1e-6, 1e-6, 0.1]
    result = fit(source, target, **DATUMS)
    residuals = geocentric(target) - moved("helmert", result.parameters, geocentric(source, "EPSG:4314"))
    local = np.einsum("nij,nj->ni", local_axes(target), residuals)
    assert result.residuals == approx(residuals, abs=1e-7)
    assert result.local_residuals == approx(local, abs=1e-7)
    assert result.rms_horizontal == approx(np.sqrt((local[:, :2] ** 2).sum() / 12))
    assert set(result.std) == set(SHIFT)


def test_at_gimbal_lock_only_the_angles_lose_their_deviations():
    random = np.random.default_rng(12)
    source = cloud(random, 8)
    noisy = random.normal(source, 0.01)
    plain = fit(source, noisy)
    turn = rotation_of([0, 324_000, 0]) @ rotation_of([plain.parameters[n] for n in ("rx", "ry", "rz")]).T
    std = fit(source, noisy @ turn.T).std
    assert [std["rx"], std["ry"], std["rz"]] == [None] * 3
    assert std["scale_ppm"] == approx(plain.std["scale_ppm"])


@pytest.mark.parametrize("options", [{}, {"source_std": 0.01, "target_std": 0.01}, {"robust": True}], ids=str)
def test_memory_is_linear_in_the_number_of_points(options):
    def peak(count):
        source, target, _ = pairs_for("helmert", np.random.default_rng(13), count, noise=0.01)
        tracemalloc.start()
        try:
            result = fit(source, target, **options)
            assert result.std and result.leave_one_out.total and isinstance(result.warnings, list)
            assert uncertainty(result, source).all()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    small, large = peak(4000), peak(16_000)
    assert large < 4.5 * small
    assert large < 2000 * 16_000


def test_a_comparison_and_a_report_need_no_matrix_of_all_pairs(monkeypatch):
    # The correction is slow at this size, and has tests of its own.
    monkeypatch.setattr(distortion.Distortion, "stations", lambda *_: 0)
    source, target, _ = pairs_for("helmert2d", np.random.default_rng(14), 10_000, noise=0.01)
    tracemalloc.start()
    try:
        fit_report(compare(source, target).best)
        # One byte for every two points would be 100 MB.
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"correct": True}], ids=str)
def test_a_large_set_is_not_refitted_for_each_point(options, monkeypatch):
    fits, starts = [], least_squares.starts
    monkeypatch.setattr(least_squares, "starts", lambda problem: fits.append(1) or starts(problem))
    source, target, _ = pairs_for("helmert2d", np.random.default_rng(15), 120, noise=0.01)
    result = fit(source, target, **options)
    assert result.leave_one_out.total and isinstance(result.warnings, list)
    assert 1 <= len(fits) < 50


def test_the_quick_solver_of_the_point_tests_agrees_with_the_pseudo_inverse():
    random = np.random.default_rng(0)
    eigenvalues = random.choice([0, 1e-12, 1e-3, 0.4, 0.5, 0.99, 1], (3000, 3))
    axes = np.array([np.linalg.qr(each)[0] for each in random.normal(size=(3000, 3, 3))])
    # Some have a row of zeros, as points without a height do.
    axes[:1000, 2], axes[:1000, :, 2] = 0, 0
    axes[:1000, :2, :2] = [np.linalg.qr(each)[0] for each in random.normal(size=(1000, 2, 2))]
    matrices, vectors = axes * eigenvalues[:, None] @ axes.transpose(0, 2, 1), random.normal(size=(3000, 3))
    for matrix, vector, found, count in zip(matrices, vectors, *statistics.pseudo_inverses(matrices)):
        inverse, expected = (
            np.linalg.pinv(matrix, 1e-7 / max(np.linalg.norm(matrix, 2), 1e-7)),
            np.linalg.matrix_rank(matrix, 1e-7),
        )
        assert count == expected and np.allclose(found @ vector, inverse @ vector, 1e-9, 1e-9)


@pytest.mark.parametrize(
    "options",
    [{}, {"heights": "ignore"}, {"plan_only": ["3", "22"], "exclude": ["9"], "source_std": (0.01, 0.03)}],
)
def test_statistics_do_not_depend_on_the_size_of_a_block(monkeypatch, options):
    random = np.random.default_rng(0)
    source, target = datum_pairs(random, 40)
    target += random.normal(size=(40, 3)) * [2e-7, 2e-7, 0.02]
    whole = fit(source, target, **DATUMS, **options)
    expected = [*vars(whole.tests).values(), list(whole.std.values()), [whole.rms, whole.leave_one_out.total]]
    monkeypatch.setattr(arrays, "BLOCK", 7)
    parts = replace(whole)
    found = [*vars(parts.tests).values(), list(parts.std.values()), [parts.rms, parts.leave_one_out.total]]
    assert all(np.allclose(a, b, 1e-6, 0, equal_nan=True) for a, b in zip(found, expected))
