"""Parameters and residuals in plain units, against figures worked out apart from the product."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from support import control
from synthetic import MODELS, cloud, datum_pairs

from datumfit.core import compare, define, fit
from datumfit.core.base.text import set_number_marks
from datumfit.core.fitting import registry
from datumfit.core.report import everyday
from datumfit.core.report.columns import method_columns, point_columns
from datumfit.core.report.notation import angle
from datumfit.core.report.plain import tab_separated


@pytest.fixture
def german():
    set_number_marks(lambda: (",", "."))
    yield
    set_number_marks(None)


def shown(result):
    return {row[0]: row[1:] for row in everyday.parameters(result).rows}


def number(text):
    return float(re.search(r"-?[\d.]+", text.replace("−", "-"))[0])


def turned(points, degrees, scale=1.0):
    plan = (points[:, 0] + 1j * points[:, 1]) * scale * np.exp(1j * math.radians(degrees))
    return np.column_stack([plan.real, plan.imag, points[:, 2:]])


@pytest.mark.parametrize(
    ("seconds", "decimals", "text"),
    [
        (84239, 0, "23°23′59″"),
        (86399.6, 0, "24°00′00″"),
        (-59.996, 2, "−1′00.00″"),
        (-0.004, 2, "0.00″"),
        (3605.25, 2, "1°00′05.25″"),
    ],
)
def test_angles_carry(seconds, decimals, text):
    assert angle(seconds, decimals) == text


def test_a_scanned_plan_is_turned_in_degrees_and_scaled_by_a_factor():
    source = cloud(np.random.default_rng(1), 6, 1000, 2)
    result = fit(source, turned(source, 84239 / 3600, 0.250292) + np.array([100, -200]))
    assert everyday.gist(result) == "Turned 23°23′59″, scale 0.2503"
    assert [row[0] for row in shown(result).values()] == [
        "100.000 m",
        "−200.000 m",
        "23°23′59.00″",
        "0.25029200",
    ]
    assert "counter-clockwise" in everyday.parameters(result).caption


def test_the_published_datum_shift_keeps_its_seconds_and_ppm(german):
    _, source, target = control("stuttgart")
    rows = shown(fit(source, target, rotation_order="xyz", convention="coordinate-frame"))
    assert rows["Shift X"] == ("641,880 m", "± 9,15 m")
    assert rows["Rotation X"] == ("−0,999″", "± 0,313″")
    assert rows["Scale"] == ("1,0000056 (+5,6 ppm)", "± 1,1 ppm")


@pytest.mark.parametrize("convention", ["position-vector", "coordinate-frame"])
@pytest.mark.parametrize("order", ["xyz", "zyx"])
def test_a_site_has_the_slopes_and_errors_of_a_regression_on_the_target(convention, order):
    random = np.random.default_rng(2)
    source = cloud(random, 12, 800) * [1, 1, 0.02] + [5000, 9000, 0]
    target = turned(source, -30)
    design = np.column_stack([np.ones(12), target[:, :2] - target[:, :2].mean(axis=0)])
    target[:, 2] += design @ [40, 120e-6, -70e-6] + random.normal(0, 0.005, 12)
    best, (cost,), *_ = np.linalg.lstsq(design, target[:, 2] - source[:, 2], rcond=None)
    std = np.sqrt(cost / 9 * np.diag(np.linalg.inv(design.T @ design)))
    rows = shown(fit(source, target, "site", convention=convention, rotation_order=order))
    assert rows["Rotation"][0] == "−30°00′00.00″"
    assert list(map(number, rows["Height shift"])) == approx([best[0], 1000 * std[0]], abs=0.006)
    for i, axis in enumerate("XY", 1):
        assert list(map(number, rows[f"Height slope {axis}"])) == approx(
            [1e6 * best[i], 1e6 * std[i]], abs=0.06
        )


def test_an_affine_matrix_is_also_a_turn_two_scales_and_a_shear():
    # X goes to 2 at 30°, and Y to 3 at 110°.
    (a11, a21), (a12, a22) = turned(np.array([[2.0, 0]]), 30)[0], turned(np.array([[3.0, 0]]), 110)[0]
    result = define("affine2d", {"a11": a11, "a12": a12, "a21": a21, "a22": a22})
    rows = shown(result)
    assert [rows[name] for name in ("Rotation", "Scale X", "Scale Y", "Shear", "Matrix 2, 1")] == [
        ("30°00′00″",),
        ("2",),
        ("3",),
        ("10°00′00″",),
        ("1",),
    ]
    assert everyday.gist(result) == "Turned 30°00′00″, scale 2.000 to 3.000"
    assert everyday.gist(define("affine2d", {"a22": -1})) == "Mirrored, scale 1.000000"


def test_a_half_turn_has_the_error_of_any_other():
    random = np.random.default_rng(3)
    source = cloud(random, 8, 100, 2)
    target = random.normal(source, 0.01)
    own = fit(source, target, "affine2d").parameters
    upright = turned(target, -math.degrees(math.atan2(own["a21"], own["a11"])))
    errors = [shown(fit(source, sign * upright, "affine2d"))["Rotation"][1] for sign in (1, -1)]
    assert round(number(errors[0])) == number(errors[1])


def test_held_parameters_say_so():
    _, source, target = control("stuttgart")
    rows = shown(fit(source, target, fixed={"scale_ppm": 0}))
    assert [name for name, row in rows.items() if row[1] == "held"] == ["Scale"]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_put_in_words_fitted_or_known(model):
    random = np.random.default_rng(4)
    source, target = datum_pairs(random, 9, 0.05)
    fitted = fit(source, random.normal(target, [2e-7, 2e-7, 0.02]), model, source_crs=4314, target_crs=4979)
    known = define(model, fitted.parameters, pivot=(1, 2, 3) if fitted.formula.has_pivot else None)
    for result, width in ((fitted, 3), (known, 2)):
        table = everyday.parameters(result)
        assert len(table.rows) >= len(result.parameters) and {len(row) for row in table.rows} == {width}
        assert not re.search(r"nan|inf|None|_|–", f"{table.rows} {everyday.gist(result)}")
    assert everyday.model_name(model)[0] not in "abcdefghijklmnopqrstuvwxyz"


def test_candidates_have_distinct_plain_names():
    _, source, target = control("stuttgart")
    comparison = compare(source - source[0], target - target[0])
    names = {c.name for c in (*comparison.models, *comparison.methods)} | {*registry.METHODS}
    plain = {everyday.candidate_name(name) for name in names}
    assert len(plain) == len(names) and not plain & names


@pytest.mark.parametrize(("noise", "unit", "factor"), [(0.01, "mm", 1000), (5, "m", 1)])
def test_residuals_are_in_millimetres_where_small(noise, unit, factor):
    random = np.random.default_rng(5)
    source = cloud(random, 30, 1000)
    target = random.normal(source, noise)
    target[0] += 4
    result = fit(source, target, "helmert", "sanso")
    assert everyday.residual_unit(result) == unit
    columns, stored = everyday.residual_columns(result), point_columns(result) + method_columns(result)
    assert [column.key for column in columns] == [column.key for column in stored]
    for column, metres in zip(columns, stored):
        pure = column.key.split("_")[0] in ("w", "r", "test")
        assert column.values == approx(metres.values * (1 if pure else factor))
        assert pure or re.search(r"millimetres|\(mm\)" if unit == "mm" else r" metres|\(m\)", column.meaning)


@pytest.mark.parametrize(
    ("crs", "options", "titles"),
    [
        (25832, {}, ["East", "North", "Plan"]),
        (None, {}, ["X", "Y", "Plan"]),
        (3031, {}, ["X", "Y", "Plan"]),
        (2053, {"space": "cartesian"}, ["X", "Y", "Plan"]),
        (2053, {"source_crs": 22289}, ["East", "North", "Plan"]),
    ],
)
def test_axes_are_called_east_and_north_only_if_they_are(crs, options, titles):
    source = cloud(np.random.default_rng(6), 5, 100, 2)
    result = fit(source, source + np.array([50_000, 2_000_000]), "helmert2d", target_crs=crs, **options)
    assert [column.title for column in everyday.residual_columns(result)[:3]] == titles


def test_a_figure_with_a_comma_is_copied_as_a_number(german):
    assert tab_separated([("-0,5", "-A1", "=1,5", "-1,2,3")]) == "-0,5\t'-A1\t'=1,5\t'-1,2,3\n"


def test_krovaks_south_and_west_are_allowed_for():
    plan = np.array([[0, 0], [400, 0], [0, 300], [500, 250.0]])
    cos, sin = math.cos(math.radians(10)), math.sin(math.radians(10))
    # East and north, turned 10° counter-clockwise on the ground; then as south and west.
    before, after = (
        np.array([105e4, 74e4]) - each[:, ::-1] for each in (plan, plan @ [[cos, sin], [-sin, cos]])
    )
    table = everyday.parameters(fit(before, after, "helmert2d", source_crs=2065, target_crs=2065))
    assert table.rows[2][1].startswith("−10°") and "points clockwise" in table.caption
    table = everyday.parameters(fit(plan, after, "helmert2d", target_crs=2065))
    assert table.rows[2][1].startswith("10°") and "points counter-clockwise" in table.caption
    assert table.rows[0][1].startswith("−740000") and "X is east" in table.caption
