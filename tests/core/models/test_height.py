"""The model `height`, against NumPy's least squares, PROJ and SciPy's spline."""

import numpy as np
import pytest
from pyproj import Transformer
from scipy import stats
from simulation_heights import CENTRE, network, subtracted, write_geoid
from synthetic import geocentric, point_set, through_proj

from datumfit.core import DatumFitError, compare, define, export, fit, load_fit, save_fit, uncertainty
from datumfit.core.report import html, plain

FOOT = 1200 / 3937


@pytest.fixture(scope="module")
def geoid(tmp_path_factory):
    return write_geoid(tmp_path_factory.mktemp("geoid") / "geoid.gtx")


def site(count=12, seed=0, noise=0.01, slopes=(40e-6, -25e-6), size=(2000, 2000)):
    """Points on UTM, and their heights in another datum."""
    random = np.random.default_rng(seed)
    offsets = random.uniform(-0.5, 0.5, (count, 2)) * size
    points = np.column_stack([CENTRE + offsets, random.uniform(200, 400, count)])
    return points, points[:, 2] - 47.5 + offsets @ slopes + random.normal(0, noise, count)


def codes(result, level=None):
    return [found.code for found in result.findings if level in (None, found.level)]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_statistics_are_those_of_a_linear_regression(weighted):
    points, levels = site()
    std = np.linspace(0.005, 0.02, 12) if weighted else np.ones(12)
    result = fit(points, levels, "height", source_crs=25832, **({"target_std": std} if weighted else {}))
    design = np.column_stack([np.ones(12), (points[:, :2] - points[:, :2].mean(axis=0)) * 1e-6])
    weights, rises = design / std[:, None], (levels - points[:, 2]) / std
    wanted, (cost,), *_ = np.linalg.lstsq(weights, rises, rcond=None)
    cofactor = np.linalg.inv(weights.T @ weights)
    assert list(result.parameters) == ["tz", "slope_x_ppm", "slope_y_ppm"]
    assert list(result.parameters.values()) == pytest.approx(wanted, abs=1e-6)
    assert (result.dof, result.sigma0) == (9, pytest.approx(np.sqrt(cost / 9)))
    assert list(result.std.values()) == pytest.approx(np.sqrt(cost / 9 * np.diag(cofactor)))
    residuals, leverage = (rises - weights @ wanted) * std, np.diag(weights @ cofactor @ weights.T)
    assert result.residuals == pytest.approx(np.outer(residuals, [0, 0, 1]), abs=1e-8)
    assert result.leave_one_out.vertical == pytest.approx(np.sqrt(np.mean((residuals / (1 - leverage)) ** 2)))
    assert result.rms_horizontal is result.verdict.expected.horizontal is None
    spread = np.sqrt(cost / 9 * np.einsum("ni,ij,nj->n", design, cofactor, design))
    assert uncertainty(result, points) == pytest.approx(np.outer(spread, [0, 0, 1]), abs=1e-9)

    # Externally studentised residuals, at Šidák's rate for twelve tests.
    own = residuals / std / np.sqrt(1 - leverage)
    statistic = own**2 / ((cost - own**2) / 8)
    assert result.tests.severity == pytest.approx(statistic / stats.f.ppf(0.95 ** (1 / 12), 1, 8))


@pytest.mark.parametrize("crs", [25832, 4937, 31467, 2154])
@pytest.mark.parametrize("correct", [False, True])
def test_the_plan_is_untouched_to_the_last_bit(geoid, crs, correct, tmp_path):
    job, to = network(0, geoid, 20), Transformer.from_crs(4258, crs, always_xy=True)
    points, new = (np.column_stack([*to.transform(*each.T[:2]), each[:, 2]]) for each in (job.gnss, job.new))
    result = fit(points, job.levels, "height", source_crs=crs, target_geoid=geoid, correct=correct)
    save_fit(result, tmp_path / "fit.json")
    moved = result.transformation.apply(new)
    assert np.array_equal(moved[:, :2], new[:, :2]) and job.rms(moved[:, 2]) < 0.05
    assert np.array_equal(load_fit(tmp_path / "fit.json").transformation.apply(new), moved)
    assert result.transformation.inverse().apply(moved) == pytest.approx(new, abs=1e-6)
    assert np.array_equal(result.transformation.apply(new[:, :2] + 50), new[:, :2] + 50)
    by_proj = through_proj(result.pipeline, new)
    assert np.array_equal(by_proj[:, :2], new[:, :2]) and by_proj == pytest.approx(moved, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("on_geoid", [True, False])
def test_it_predicts_as_well_as_a_thin_plate_spline(geoid, seed, on_geoid):
    job, grid = network(seed, geoid), geoid if on_geoid else None
    result = job.fitted(target_geoid=grid, correct=True)
    assert job.error(result) < job.spline_error(grid)
    assert 0.7 < result.verdict.expected.vertical / np.hypot(job.error(result), 0.02) < 1.5
    assert result.verdict.level == "good" or not on_geoid


def test_a_geoid_that_is_off_in_waves_asks_for_the_surface(geoid):
    job = network(1, geoid)
    (found,) = job.fitted(target_geoid=geoid).findings
    assert (found.code, found.remedy) == ("distortion", {"correct": True})
    best = compare(job.gnss, job.levels, model="height", source_crs=4937, target_geoid=geoid)
    assert best.recommended.endswith("+ correction") and not best.methods


def test_the_slopes_that_are_taken(geoid):
    def held(job, **options):
        return fit(*job, "height", source_crs=25832, **options).held_parameters

    both = ("slope_x_ppm", "slope_y_ppm")
    assert held(site(3)) == held(site(), height_model="offset") == both
    assert held(site(slopes=(0, 0))) == held(site(3), height_model="plane") == ()
    for slopes, wanted in (((0, 0), both), ((60e-6, 0), ())):
        points, levels = site(slopes=slopes)
        degrees = np.column_stack([*Transformer.from_crs(25832, 4258, always_xy=True).transform(*points.T)])
        levels += subtracted(geoid, degrees) - degrees[:, 2] + 47.5
        assert held((points, levels), target_geoid=geoid) == wanted


@pytest.mark.parametrize("turn", [0.0, 0.6, 1.3, 2.5])
def test_along_a_road_the_plane_slopes_only_along_it(turn):
    points, levels = site(size=(5000, 10), slopes=(50e-6, 0))
    plan = ((points[:, :2] - CENTRE) @ [1, 1j]) * np.exp(1j * turn)
    points[:, :2] = CENTRE + np.column_stack([plan.real, plan.imag])
    result = fit(points, levels, "height", source_crs=25832)
    slope = complex(result.parameters["slope_x_ppm"], result.parameters["slope_y_ppm"]) / np.exp(1j * turn)
    assert slope.real == pytest.approx(50, abs=5) and abs(slope.imag) < 0.1
    assert result.verdict.level == "good"


@pytest.mark.parametrize(("count", "level"), [(1, "bad"), (2, "caution"), (8, "good")])
def test_few_benchmarks(count, level):
    result = fit(*site(count, slopes=(0, 0)), "height", source_crs=25832, tolerance=None)
    assert result.verdict.level == level and result.parameters["tz"] == pytest.approx(-47.5, abs=0.02)
    assert "in plan" not in plain.summary(result) + html.fit_report(result)


def test_three_that_agree_by_luck_promise_no_miracle():
    points, levels = site(3, noise=0.0, slopes=(0, 0))
    result = fit(points, levels + np.array([0.002, -0.002, 0.0]), "height", source_crs=25832)
    assert result.leave_one_out.vertical < 0.003 and result.verdict.expected.vertical > 0.01


def test_blunders_are_found_and_rejected():
    points, levels = site(20)
    levels[4] += 0.15
    assert [(f.code, f.points) for f in fit(points, levels, "height").findings] == [("outlier", ("5",))]
    levels[[7, 8, 15, 16, 19]] += [1.8, 1.8, -0.4, 30, 2]
    result = fit(points, levels, "height", robust=True)
    assert np.flatnonzero(result.outliers).tolist() == [4, 7, 8, 15, 16, 19]


def test_false_alarms_are_as_rare_as_stated():
    flagged = [fit(*site(10, seed), "height").outliers.any() for seed in range(300)]
    assert 0.02 < np.mean(flagged) < 0.09


def test_heights_that_have_nothing_in_common_are_not_good():
    points, levels = site(15)
    assert "heights-disagree" in codes(fit(points, levels[::-1], "height", height_model="offset"), "caution")


def test_the_tolerance_and_check_points_are_for_height_alone():
    points, levels = site()
    passed = fit(points, levels, "height", source_crs=25832, tolerance=(0.001, 0.05), check=["3"])
    assert (passed.verdict.level, passed.verdict.tolerance.horizontal) == ("good", None)
    levels[2] += 0.2
    failed = fit(points, levels, "height", source_crs=25832, tolerance=0.05, check=["3"])
    assert codes(failed) == ["tolerance", "check-points"]


def test_either_side_may_have_the_positions_and_they_may_be_rough(geoid):
    job = network(2, geoid, 15, 20_000, error=0.0)
    there = job.fitted(target_geoid=geoid)
    back = fit(job.levels, job.gnss, "height", target_crs=4937, source_geoid=geoid)
    assert back.transformation.apply(there.transformation.apply(job.new)) == pytest.approx(job.new, abs=1e-6)
    assert any("sign turned" in note for note in export(back, "gtx").notes)
    assert not any("sign turned" in note for note in export(back, "gtx", inverse=True).notes)

    grid = Transformer.from_crs(4258, 31467, always_xy=True).transform(*job.gnss.T[:2])
    rough = np.column_stack([*np.round(grid, -2), job.levels])
    options = {"source_crs": 4937, "target_crs": "EPSG:31467+7837", "target_geoid": geoid}
    both = fit(job.gnss, rough, "height", **options)
    assert both.parameters == there.parameters and codes(both) == ["plan-kept"]
    assert both.transformation.output.label == "ETRS89 + DHHN2016 height"
    gaps = job.gnss.copy()
    gaps[3, :2] = np.nan
    assert job.error(fit(gaps, rough, "height", **options)) == pytest.approx(job.error(there), abs=0.002)
    rough[5, 0] += 10_000
    assert fit(job.gnss, rough, "height", **options).findings[0].points == ("6",)


def test_one_crs_serves_two_lists_with_the_same_positions():
    points, levels = site()
    result = fit(points, np.column_stack([points[:, :2].round(-1), levels]), "height", target_crs=25832)
    assert result.transformation.input.code == "EPSG:25832"


def test_a_geoid_on_the_wrong_side_or_on_levelled_heights(geoid):
    job = network(3, geoid, 8, 3000, error=0.0)
    wrong = job.fitted(source_geoid=geoid)
    assert (wrong.verdict.level, codes(wrong)[0]) == ("bad", "geoid-side")
    assert job.fitted(**wrong.findings[0].remedy).parameters == job.fitted(target_geoid=geoid).parameters
    job.gnss[:, 2] = job.levels + 0.1
    assert job.fitted(target_geoid=geoid).findings[0].remedy == {"target_geoid": ""}


def test_units():
    points, levels = site()
    metres = fit(points, levels, "height").transformation.apply(points)
    feet = fit(points / FOOT, levels / FOOT, "height", source_unit="us-ft")
    assert feet.transformation.apply(points / FOOT) == pytest.approx(metres / FOOT, abs=1e-6)
    mixed = fit(points, levels / FOOT, "height", source_crs=25832, target_unit="us-ft")
    assert mixed.transformation.apply(points) == pytest.approx(metres / (1, 1, FOOT), abs=1e-6)
    depths = fit(points, -levels, "height", source_crs=25832, target_crs=5715)
    assert depths.transformation.apply(points) == pytest.approx(metres * (1, 1, -1), abs=1e-6)
    assert "unit" in codes(fit(points, levels / FOOT, "height", source_crs=25832), "caution")


def test_missing_and_zero_heights_are_left_out():
    points, levels = site()
    wanted = fit(points, levels, "height", exclude=["2", "5"])
    levels[[1, 4]] = np.nan, 0.0
    result = fit(points, levels, "height")
    assert result.parameters == pytest.approx(wanted.parameters)
    assert {f.code: f.points for f in result.findings} == {"zero-heights": ("5",), "heights-missing": ("2",)}


def test_a_geocentric_target_gives_its_ellipsoidal_heights(geoid):
    job = network(4, geoid, 10, 5000)
    source = np.column_stack([job.gnss[:, :2], job.levels])
    result = fit(source, geocentric(job.gnss, 4937), "height", source_crs=4258, target_crs=4936)
    wanted = fit(source, job.gnss[:, 2], "height", source_crs=4258)
    assert result.parameters == pytest.approx(wanted.parameters, abs=1e-4)
    assert result.transformation.output.has_ellipsoidal_heights


def test_auto_takes_it_only_for_a_list_without_positions():
    points, levels = site()
    target = point_set(np.column_stack([points[:, :2], levels]), crs=25832)
    same = fit(point_set(points, crs=25832), target)
    assert (same.model, same.findings[-1].remedy) == ("site", {"model": "height"})
    assert fit(point_set(points, crs=25832), target.without_positions()).model == "height"
    with pytest.raises(DatumFitError, match="has heights and no positions"):
        fit(point_set(points), target.without_positions(), "helmert")


def test_refusals(geoid):
    points, levels = site()
    for arguments, options, words in (
        ((levels + 47, levels), {}, "position on neither side"),
        ((points[:, :2], levels), {}, "needs them on both sides"),
        ((points, levels), {"heights": "ignore"}, "needs them on both sides"),
        ((points, levels), {"target_geoid": geoid}, "needs a CRS"),
        ((points[:5], levels[:5]), {"correct": True}, "at least 6"),
        ((points, levels), {"source_crs": 4936}, "have no plan"),
        ((points + 2e6, levels), {"source_crs": 25832, "target_geoid": geoid}, "or the geoid grid"),
    ):
        with pytest.raises(DatumFitError, match=words):
            fit(*arguments, "height", **options)


def test_known_parameters():
    known = define("height", {"tz": 0.12, "slope_x_ppm": 10}, pivot=(1000, 0), source_crs="EPSG:25832+5783")
    assert known.transformation.apply([[3000, 7, 5]])[0] == pytest.approx([3000, 7, 5.14])
    assert define("height", {"tz": -1}).transformation.apply([[1, 2, 3]]).tolist() == [[1, 2, 2]]


def test_feet_are_noticed_on_flat_land():
    """There the geoid's slope is as large as what the unit does to the relief."""
    points, _ = site(15, size=(8000, 8000))
    random = np.random.default_rng(3)
    points[:, 2] = 40 + random.uniform(0, 0.5, 15)
    levels = points[:, 2] - 28 + (points[:, :2] - CENTRE) @ (4e-5, -3e-5) + random.normal(0, 0.01, 15)
    assert "unit" in codes(fit(points, levels / FOOT, "height", source_crs=25832), "caution")
    assert not codes(fit(points, levels, "height", source_crs=25832))
    levels[3] = -9999
    assert "unit" not in codes(fit(points, levels, "height", source_crs=25832))


def test_a_blunder_that_a_plane_absorbs_among_six_is_not_good():
    verdicts = []
    for seed in range(30):
        points, levels = site(6, seed, size=(1000, 1000))
        levels[seed % 6] += 0.25
        verdicts.append(fit(points, levels, "height", source_crs=25832).verdict.level)
    assert "good" not in verdicts


def test_beside_a_road_the_unseen_slope_counts():
    points, levels = site(size=(5000, 10), slopes=(50e-6, 0))
    result = fit(points, levels, "height", source_crs=25832)
    assert codes(result, "note") == ["collinear"]
    on, beside = uncertainty(result, [[*CENTRE, 0], [CENTRE[0], CENTRE[1] + 2000, 0]])[:, 2]
    assert on < 0.005 and beside == pytest.approx(0.1, abs=0.002)


def test_the_robust_fit_rejects_what_only_the_surface_shows(geoid):
    job = network(0, geoid, error=0.15, noise=0.01)
    clean = job.fitted(target_geoid=geoid, correct=True, exclude=["8"])
    job.levels[7] += 0.2
    assert not job.fitted(target_geoid=geoid, robust=True).outliers[7]
    result = job.fitted(target_geoid=geoid, correct=True, robust=True)
    assert np.flatnonzero(result.outliers).tolist() == [7] and "outlier" not in codes(result)
    assert result.transformation.apply(job.new) == pytest.approx(clean.transformation.apply(job.new))


def test_rough_positions_with_good_heights_suggest_it():
    points, levels = site(slopes=(0, 0))
    rough = np.column_stack([points[:, :2].round(-2), levels])
    result = fit(points, rough, source_crs=25832, target_crs=25832)
    assert {"model": "height"} in [found.remedy for found in result.findings]
