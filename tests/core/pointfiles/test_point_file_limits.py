"""Limits, files that are no point files, and options that make no sense."""

import pytest
from point_file_helpers import assert_points, read, refusal, table

from datumfit.core import read_points
from datumfit.core.base.errors import InputError
from datumfit.core.pointfiles.text import decoding, layout
from datumfit.core.pointfiles.text import table as tables


def test_file_size(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(decoding.LARGEST_FILE + 1)
    with pytest.raises(InputError, match="limit of 512 MB"):
        read_points(tmp_path / "huge.csv")


def test_line_length():
    row = "A,1.5,2.5,".ljust(decoding.LONGEST_LINE, "a")
    assert_points(read(f"id,x,y,code\n{row}\n"), [[1.5, 2.5]], "A")
    assert "line 2: it is longer than the limit of 100,000" in refusal(f"id,x,y,code\n{row}a\n")


def test_number_of_lines():
    assert "more than 10,001,000 lines" in refusal(table() + "\n" * decoding.MOST_LINES)


def test_number_of_points():
    assert "more than 5,000,000 points" in refusal("x,y\n" + "1,2\n" * (tables.MOST_POINTS + 1))


def test_number_of_cells():
    header = "id,x,y" + ",code" * 997
    assert "more than 100,000,000 cells" in refusal(header + "\n" + "A,1,2\n" * 100_001)


def test_number_of_columns():
    assert "more than 2,000 columns" in refusal("A" + ",1" * layout.MOST_COLUMNS)


def test_rows_beyond_the_sample_are_held_to_its_layout():
    rows = "".join(f"P{row};{row},5;{row},25\n" for row in range(2 * layout.SAMPLE))
    points = read(f"id;x;y\n{rows}Q;1.234;5,5\nR,1.5,2.5\n").points
    assert list(points.faults) == [600, 601]
    assert points.coordinates[599, :2].tolist() == [599.5, 599.25]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n,,\n", "empty"),
        (b"# one\n# two\n", "comment"),
        (b"id,x,y\n", "no points below"),
        (b"Dear colleague\n", "no points were found"),
        (b"PK\x03\x04 a workbook", "not a text file"),
        (b"SQLite format 3\0", "not a text file"),
        (b"id,x,y\nA,1.5,2.\0\0\0\0", "damaged"),
        ("id,x,y\nA,1,2".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_what_is_no_point_file(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize("name", ["missing.csv", "."])
def test_a_path_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="Cannot read"):
        read_points(tmp_path / name)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("columns", "id,x"),
        ("columns", "id,x,x,y"),
        ("columns", "id,x,y,w"),
        ("columns", "x=East"),
        ("columns", "x=y,y=y"),
        ("columns", "id,-,-,x,y"),
        ("delimiter", "."),
        ("delimiter", "ab"),
        ("decimal", "dot"),
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("skip_rows", -1),
    ],
)
def test_a_wrong_option_is_named(option, value):
    assert "--" + option.replace("_", "-") in refusal(table(), **{option: value})
