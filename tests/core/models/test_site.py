"""The site calibration, and when it is the default."""

import numpy as np
import pytest
from pytest import approx
from simulation import site_job
from synthetic import FORMS, apart, cloud, moved, point_set, through_proj

from datumfit.core import compare, define, fit, load_fit, save_fit
from datumfit.core.base.errors import ControlError
from datumfit.core.report import tables

UTM = {"target_crs": "EPSG:25832"}
SHIFT = np.array([500_000, 5_400_000, 47.0])
SQUARE = np.array([[-1, -1, 0.02], [1, -1, 0], [1, 1, -0.01], [-1, 1, 0.03], [0.2, 0.1, 0]]) * 300


def surveyed(site, slopes=(0, 0), noise=0.003, seed=0):
    target = site + SHIFT + np.outer(site[:, :2] @ slopes, [0, 0, 1])
    return np.random.default_rng(seed).normal(target, noise)


@pytest.mark.parametrize("weighted", [False, True])
def test_it_is_a_plane_similarity_beside_a_plane_of_heights(weighted):
    """Two ordinary linear regressions, with a point for the plan only and one for height only."""
    random = np.random.default_rng(1)
    site = cloud(random, 9, 400) + 1000
    target = random.normal(moved("helmert", {"tx": 5e5, "ty": 5e6, "tz": 9, "rz": 4e5}, site), 0.02)
    std = random.uniform(0.01, 0.05, (9, 1)) if weighted else np.ones((9, 1))
    options = {"target_std": std} if weighted else {}
    result = fit(site, target, "site", plan_only="1", height_only="2", **options)
    plan, level = np.arange(9) != 1, np.arange(9) != 0
    new = cloud(random, 5, 900)
    before, after, wanted = (each[:, 0] + 1j * each[:, 1] for each in (site, target, new))
    line = np.polyfit(before[plan], after[plan], 1, w=1 / std[plan, 0])
    design = np.column_stack([site[:, :2], np.ones(9)]) / std
    plane = np.linalg.lstsq(design[level], ((target - site)[:, 2:] / std)[level], rcond=None)[0][:, 0]
    wanted = np.polyval(line, wanted)
    wanted = np.column_stack([wanted.real, wanted.imag, new[:, 2] + new[:, :2] @ plane[:2] + plane[2]])
    assert apart(result.transformation.apply(new), wanted) < 1e-6
    assert result.dof == 16 + 8 - 7


@pytest.mark.parametrize(("convention", "order"), FORMS)
def test_its_parameters_mean_what_helmerts_do(convention, order):
    given = {"tx": 5e5, "ty": 5e6, "tz": 9, "rx": 8, "ry": -5, "rz": 4e5, "scale_ppm": -300}
    flat = SQUARE * [1, 1, 0]
    angles = {"convention": convention, "rotation_order": order}
    result = fit(flat, moved("helmert", given, flat, convention, order), "site", heights="use", **angles)
    assert result.parameters == approx(given, abs=2e-3)
    again = define("site", result.parameters, **angles)
    assert apart(again.transformation.apply(SQUARE), result.transformation.apply(SQUARE)) < 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_z_never_moves_the_plan_in_either_direction_or_in_proj(seed):
    job = site_job(seed)
    way = job.fitted().transformation
    there = way.apply(job.new)
    for each, points in ((way, job.new), (way.inverse(), there)):
        wanted = each.apply(points)
        assert (each.apply(points[:, :2]) == wanted[:, :2]).all()
        assert (each.apply(points + np.array([0, 0, 700])) - wanted)[:, 2] == approx(700, abs=1e-8)
        assert through_proj(each.pipeline(), points) == approx(wanted, abs=1e-7, rel=1e-13)


@pytest.mark.parametrize(
    ("site", "held"),
    [
        (SQUARE[:2], ("rx", "ry")),
        (SQUARE[:3], ("rx", "ry")),
        (np.vstack([SQUARE[:3], SQUARE[:3] + 2]), ("rx", "ry")),
        (SQUARE[:4], ()),
    ],
    ids=["two", "three", "three places", "four"],
)
def test_a_plane_needs_four_places(site, held):
    result = fit(site, surveyed(site, (1e-4, 2e-4)), **UTM)
    assert (result.model, result.held_parameters) == ("site", held)
    assert [row[2] == "held" for row in tables.parameters(result).rows] == [
        n in held for n in result.parameters
    ]
    assert all(result.parameters[name] == 0 for name in held)


def test_two_points_fit_but_are_unchecked_and_one_is_too_few():
    assert fit(SQUARE[:2], surveyed(SQUARE[:2]), **UTM).verdict.level == "bad"
    with pytest.raises(ControlError, match="needs at least 2"):
        fit(SQUARE[:1], surveyed(SQUARE[:1]), **UTM)


@pytest.mark.parametrize("order", ["xyz", "zyx"])
@pytest.mark.parametrize("bearing", [0.3, 1.4, 2.5])
def test_a_road_slopes_along_itself_only(bearing, order, tmp_path):
    along, across = np.array([[np.cos(bearing), np.sin(bearing), 0], [-np.sin(bearing), np.cos(bearing), 0]])
    road = np.outer(np.linspace(-3000, 3000, 7), along) + np.outer([9, -9] * 3 + [9], across) + [0, 0, 50]
    turn = {"tx": 0, "ty": 0, "tz": 0, "rz": 2e5}
    target = moved("helmert", turn, surveyed(road, 5e-5 * along[:2], 0.01) - SHIFT) + SHIFT
    result = fit(road, target, rotation_order=order, **UTM)
    save_fit(result, path := tmp_path / "fit.json")
    beside = road + 500 * across
    for each in (result, load_fit(path)):
        assert each.transformation.apply(beside)[:, 2] == approx(
            surveyed(beside, 5e-5 * along[:2], 0)[:, 2], abs=0.02
        )
        assert (each.dof, len(each.held_parameters), each.verdict.level) == (21 - 6, 1, "good")


def test_the_height_model_can_be_chosen():
    target = surveyed(SQUARE, (1e-4, 0))
    assert fit(SQUARE, target, height_model="offset").held_parameters == ("rx", "ry")
    assert fit(SQUARE[:3], target[:3], "site", height_model="plane").parameters["ry"] == approx(-20.6, abs=4)


def test_standard_deviations_are_those_of_plan_and_height_apart():
    random, site = np.random.default_rng(6), SQUARE + 700
    fits = [fit(site, random.normal(site + SHIFT, (0.002, 0.002, 0.03)), "site") for _ in range(150)]
    fits = [each for each in fits if not each.held_parameters]
    for name in fits[0].parameters:
        stated = np.sqrt(np.mean([each.std[name] ** 2 for each in fits]))
        assert stated == approx(np.std([each.parameters[name] for each in fits]), rel=0.2)


def test_without_heights_z_passes_through():
    result = fit(SQUARE[:, :2], surveyed(SQUARE), "site")
    assert (
        result.held_parameters == ("tz", "rx", "ry") and result.transformation.apply([[0, 0, 7]])[0, 2] == 7
    )


@pytest.mark.parametrize(
    ("change", "options", "model"),
    [
        ({}, UTM, "site"),
        ({"scale_ppm": -1200}, UTM, "helmert"),
        ({"rx": 3600}, UTM, "helmert"),
        ({"ry": 150}, UTM, "helmert"),
        ({"rx": 324_000}, UTM, "helmert"),
        ({"scale_ppm": 2e4}, UTM, "helmert"),
        ({}, {}, "helmert"),
        ({}, {**UTM, "method": "horn"}, "helmert"),
    ],
    ids=str,
)
def test_what_auto_takes(change, options, model):
    for seed in range(5):
        random = np.random.default_rng(seed)
        site = cloud(random, 7, 300) * [1, 1, 0.3]
        target = surveyed(moved("helmert", {"tx": 0, "ty": 0, "tz": 0, "rz": 2e5, **change}, site), seed=seed)
        assert fit(site, target, **options).model == model


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("blunder", [(0, 0, 2), (40, 0, 0), (900, -900, 300)])
def test_a_blunder_does_not_change_the_model(blunder, robust):
    site = cloud(np.random.default_rng(2), 9, 100) * [1, 1, 0.05]
    target = surveyed(site)
    target[3] += blunder
    result = fit(site, target, robust=robust, **UTM)
    assert result.model == "site" and np.flatnonzero(result.outliers).tolist() == [3]
    if robust:
        assert apart(result.transformation.apply(site), site + SHIFT) < 0.01


def test_one_wrong_height_of_three_is_no_tilt():
    site = SQUARE[:4] / 10 + [0, 0, 100]
    target = surveyed(site)
    target[:2, 2] += np.nan, 30
    result = fit(site, target, **UTM)
    assert (result.model, result.verdict.level) == ("site", "bad")


def test_a_cartesian_frame_is_told_from_a_site_grid_by_the_earths_curve():
    frame = np.random.default_rng(3).normal(SQUARE * 8, 0.002)
    topocentric = "+proj=topocentric +lon_0=9 +lat_0=48 +h_0=300 +ellps=GRS80"
    degrees = through_proj(
        f"+proj=pipeline +step +inv {topocentric} +step +inv +proj=cart +ellps=GRS80", SQUARE * 8
    )
    assert fit(frame, degrees, target_crs=4979).model == "helmert"


def test_a_grid_whose_own_scale_is_far_from_one():
    site = SQUARE / 10
    degrees = through_proj("+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +lat_0=60 +ellps=WGS84", site)
    target = through_proj("+proj=merc +ellps=WGS84", degrees)
    result = fit(site, target, target_crs=3395)
    assert result.model == "site" and result.transformation.apply([[0, 0, 100]])[0, 2] == approx(
        100, abs=1e-6
    )


def test_nan_is_no_height_and_a_real_zero_stays():
    site = np.vstack([SQUARE, [100, -200, 5]])
    target = surveyed(site)
    assert fit(site, target, **UTM).dof == 18 - 7
    target[5, 2] = np.nan
    given, read = fit(site, target, **UTM), fit(point_set(site), point_set(target), **UTM)
    assert given.parameters == read.parameters and given.dof == 17 - 7


@pytest.mark.parametrize("sides", ["source", "target", "source target"])
@pytest.mark.parametrize("count", [1, 3, 5])
def test_zeros_that_were_not_measured(sides, count):
    site = cloud(np.random.default_rng(4), 7, 300) * [1, 1, 0.02] + [0, 0, 80]
    points = {"source": site.copy(), "target": surveyed(site)}
    for side in sides.split():
        points[side][:count, 2] = 0
    for options in (UTM, {}):
        result = fit(*points.values(), **options)
        assert apart(result.transformation.apply(site), site + SHIFT) < 0.02
        assert {f.points for f in result.findings if f.code == "zero-heights"} == {tuple("12345"[:count])}


@pytest.mark.parametrize("robust", [False, True])
def test_marks_on_a_floor_outvote_two_wrong_heights(robust):
    site = cloud(np.random.default_rng(4), 9, 300) * [1, 1, 0]
    site[7:, 2] = 3
    target = surveyed(site)
    target[7:, 2] += 0.5
    result = fit(site, target, robust=robust, **UTM)
    assert (result.findings[0].code, result.findings[0].points) == (
        "rejected" if robust else "outlier",
        ("8", "9"),
    )


def test_a_floor_at_zero_is_not_passed_over():
    floor = SQUARE * [1, 1, 0]
    (doubt,) = fit(floor, surveyed(floor), **UTM).findings
    assert (doubt.code, doubt.level) == ("heights-carried", "caution")
    assert fit(floor, surveyed(floor), **UTM, **doubt.remedy).parameters["tz"] == approx(47, abs=0.01)
    assert fit(floor, surveyed(SQUARE), **UTM).verdict.level == "good"


@pytest.mark.parametrize(("size", "level"), [(0.2, "good"), (3, "caution")])
def test_heights_along_one_edge_say_little_of_a_large_site(size, level):
    site = np.vstack([SQUARE, np.linspace([-300, -280, 2], [300, -285, 5], 5)]) * size
    target = surveyed(site, (0, 1e-4), 0.005)
    target[:5, 2] = np.nan
    verdict = fit(site, target, **UTM).verdict
    assert verdict.level == level and ("part of the site" in verdict.headline) == (level != "good")


@pytest.mark.parametrize("heights", [1, 2, 4])
def test_a_robust_fit_keeps_the_few_heights_that_there_are(heights):
    for seed in range(8):
        site = cloud(np.random.default_rng(seed), 12, 250) * [1, 1, 0.02]
        target = surveyed(site, noise=(0.01, 0.01, 0.02), seed=seed)
        target[heights:, 2], target[-1, 0] = np.nan, 0
        result = fit(site, target, robust=True, **UTM)
        assert result.outliers[-1] and result.transformation.apply(site) == approx(site + SHIFT, abs=0.15)


def test_two_points_are_no_ground_to_recommend_a_shift():
    turned = moved("helmert", {"tx": 0, "ty": 0, "tz": 0, "rz": 2e5}, SQUARE[:2])
    assert compare(SQUARE[:2], surveyed(turned), **UTM).recommended is None


def test_a_correction_takes_up_the_geoids_bumps():
    random = np.random.default_rng(5)
    site = cloud(random, 70, 3000) * [1, 1, 0.01]
    truth = surveyed(site, noise=0) + np.outer(0.1 * np.cos(site[:, 0] / 1200), [0, 0, 1])
    plain, corrected = (
        fit(site[:40], random.normal(truth[:40], 0.003), correct=c, **UTM) for c in (False, True)
    )
    assert plain.findings[0].code == "distortion" and corrected.model == "site"
    assert np.median(np.abs(corrected.transformation.apply(site[40:]) - truth[40:])[:, 2]) < 0.01


def test_compare_keeps_site_on_a_site_and_does_not_push_it_elsewhere():
    assert compare(SQUARE, surveyed(SQUARE), **UTM).recommended == "site"
    other = compare(SQUARE, surveyed(SQUARE))
    assert "site" in [each.name for each in other.models] and other.recommended == "translation"
