"""What is written reads back as it was, and text stays text."""

import csv
import io

import numpy as np
import pytest
from point_file_helpers import IDS, POINTS, assert_points, read

from datumfit.core.base.errors import OutputError
from datumfit.core.crs.systems import System
from datumfit.core.pointfiles import format_points

AWKWARD = [
    "007",
    "1.10",
    "1e5",
    "-12",
    "a,b",
    "a;b",
    'say "x"',
    "two\nlines",
    "#1",
    "//2",
    "Říp 東",
    "x",
    "'q",
]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=1", '="007"']


def test_the_clean_form():
    text = format_points(["A", "B"], [[1, -1e-9, 3], [4, 5, np.nan]], System(), [[0.01, 0.02, np.nan]] * 2)
    assert (
        text
        == "id,x,y,z,sx,sy,sz\nA,1.000000,0.000000,3.000000,0.01,0.02,\nB,4.000000,5.000000,,0.01,0.02,\n"
    )


@pytest.mark.parametrize(("crs", "size", "atol"), [(None, 6e6, 1e-6), ("EPSG:4326", 90, 1e-11)])
def test_round_trip_to_a_thousandth_of_a_millimetre(crs, size, atol):
    rng = np.random.default_rng(1)
    points, std = rng.uniform(-size, size, (50, 3)), rng.uniform(0.001, 1, (50, 3))
    points[:, 2] = points[:, 2].round(6)
    points[::7, 2] = np.nan
    ids = [f"P{row}" for row in range(50)]
    file = read(format_points(ids, points, System.of(crs), std), crs)
    assert_points(file, points, ids, atol)
    np.testing.assert_allclose(file.points.std, std, rtol=1e-8)


@pytest.mark.parametrize("name", [*AWKWARD, *FORMULAS, "Total"])
def test_ids_and_attributes_come_back_as_they_were(name):
    for ids in ([name, "B", "C"], ["A", "B", name]):
        file = read(format_points(ids, POINTS, System(), extra={"code": ids}))
        assert_points(file, ids=ids)
        assert file.extra == {"code": ids}


@pytest.mark.parametrize("text", FORMULAS)
def test_no_cell_runs_as_a_formula(text):
    header, row = csv.reader(io.StringIO(format_points([text], [[1, 2]], System(), extra={text: [text]})))
    assert header[3] == row[0] == row[3] == "'" + text


@pytest.mark.parametrize("header", ["x", "z", "Height", "N", "Latitude", "sx", "Undulation"])
@pytest.mark.parametrize("size", [2, 3])
def test_a_carried_column_never_reads_back_as_a_coordinate(header, size):
    points = np.array(POINTS)[:, :size]
    file = read(format_points(IDS, points, System(), extra={header: ["40.5"] * 3}))
    assert_points(file, points)
    assert file.points.std is None and file.extra == {f"kept_{header}": ["40.5"] * 3}


@pytest.mark.parametrize("point", [[np.nan, 1, 1], [1, np.inf, 1], [1, 1, -np.inf]])
def test_a_point_without_a_position_is_not_written(point):
    with pytest.raises(OutputError, match="coordinates: B"):
        format_points(["A", "B"], [[1, 2, 3], point], System())


def test_columns_of_different_lengths_lose_no_point():
    with pytest.raises(OutputError, match="length"):
        format_points(["A"], POINTS, System())
