"""Workbooks: the sheet, and cells that are numbers, text or formulas."""

import datetime

import pytest
from format_writers import ods, parts_of, rows_of, xlsx, zipped
from point_file_helpers import IDS, POINTS, assert_points, read, refusal

ROWS = rows_of(IDS, POINTS)
SHEET = "xl/worksheets/sheet1.xml"
each_kind = pytest.mark.parametrize("book", [xlsx, ods])


def edited(content, old, new):
    parts = parts_of(content)
    assert old in parts[SHEET]
    return zipped({**parts, SHEET: parts[SHEET].replace(old, new)})


@pytest.mark.parametrize(("driver", "name"), [("XLSX", "points.xlsx"), ("ODS", "points.ods")])
def test_as_gdal_writes_them(driver, name, tmp_path):
    gdal = pytest.importorskip("osgeo.gdal")
    features = ",".join(
        f'{{"type":"Feature","properties":{{"id":"{key}","x":{x},"y":{y},"z":{z}}}}}'
        for key, x, y, z in ROWS[1:]
    )
    gdal.VectorTranslate(
        str(tmp_path / name), f'{{"type":"FeatureCollection","features":[{features}]}}', format=driver
    )
    assert_points(read((tmp_path / name).read_bytes()), POINTS)


@each_kind
def test_the_sheet_with_points_is_found_and_rivals_are_asked_about(book):
    other = rows_of("XY", POINTS[:2])
    file = read(book(Notes=[["Job", 17], ["Surveyed in 2024"]], Points=ROWS, Old=other, hidden=["Old"]))
    assert_points(file)
    assert file.description.startswith("points.csv [Points]: workbook, header in line 1")
    both = book(Site=ROWS, Grid=other)
    assert "'Site', 'Grid'" in refusal(both) and "--sheet" in refusal(both)
    for sheet in ("grid", "2", 2):
        assert_points(read(both, sheet=sheet), POINTS[:2], "XY")
    assert "no sheet 'GPS'" in refusal(both, sheet="GPS")


@each_kind
def test_a_table_below_a_title_and_beside_empty_columns(book):
    rows = [[None, "Control points"], [], *([None, *row] for row in ROWS), [None, "D", "lost", 1.5]]
    assert read(book(Points=rows)).points.faults == {3: "line 7, x 'lost' is not a number"}


@each_kind
def test_stored_numbers_are_never_thousands(book):
    assert_points(
        read(book(Points=[ROWS[0], [1, 120.125, 130.375, 1.125]])), [[120.125, 130.375, 1.125]], "1"
    )


@each_kind
def test_numbers_typed_as_text(book):
    rows = [ROWS[0], ["1,1", "1.200,5", 130.375, "1,125"], ["B", 1210.25, " 140,5 ", None]]
    assert_points(read(book(Points=rows)), [[1200.5, 130.375, 1.125], [1210.25, 140.5]], ["1,1", "B"])
    doubtful = book(Points=[ROWS[0], ["A", 1.5, 2.5, "1,125"]])
    assert "--decimal" in refusal(doubtful)
    assert_points(read(doubtful, decimal="comma"), [[1.5, 2.5, 1.125]], "A")


def test_a_formula_counts_by_its_stored_value():
    content = xlsx(Points=[ROWS[0], ["A", 1.5, 2.5, "=B2+C2"]])
    assert "no stored value" in refusal(content)
    parts = parts_of(content)
    empty = "<v />" if "<v />" in parts[SHEET] else "<v></v>"
    assert_points(read(edited(content, empty, "<v>4.0000000000000009</v>")), [[1.5, 2.5, 4]], "A")

    def with_height(cell):
        return ods(Points=[ROWS[0], ["A", 1.5, 2.5, f'<table:table-cell table:formula="of:=1/0" {cell}']])

    assert_points(read(with_height('office:value-type="float" office:value="4"/>')), [[1.5, 2.5, 4]], "A")
    assert "no stored value" in refusal(with_height("/>"))
    failed = 'office:value-type="float" office:value="0"><text:p>#DIV/0!</text:p></table:table-cell>'
    assert "#DIV/0!" in refusal(with_height(failed))


def test_an_angle_that_became_a_time_is_no_coordinate():
    angle = datetime.timedelta(hours=52, minutes=13, seconds=32)
    rows = [["id", "lat", "lon", "date"], ["A", 52.5, 21.5, datetime.date(2024, 3, 1)], ["B", angle, 21.5]]
    file = read(xlsx(Points=rows))
    assert list(file.points.faults) == [1] and file.extra == {"date": ["2024-03-01", ""]}


def test_ids_that_are_numbers_are_known_to_be():
    assert read(xlsx(Points=rows_of([1.1, 1.2, 1.3], POINTS))).points.numeric_ids
    assert not read(xlsx(Points=rows_of(["1.1", "1.10", 3], POINTS))).points.numeric_ids


def test_what_unpacks_beyond_the_limits_is_refused():
    content = xlsx(Points=ROWS)
    cell = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="{}"/>'
    bombs = [
        edited(content, "<sheetData>", "<sheetData>" + " " * 2**25),
        edited(content, '<row r="4"', '<row r="4000000000"'),
        ods(Points=[[cell.format(10**9)]]),
        ods(
            Points=[
                f'<table:table-row table:number-rows-repeated="1000000">{cell.format(1000)}</table:table-row>'
            ]
        ),
    ]
    for bomb in bombs:
        assert len(bomb) < 100_000 and "beyond the limits" in refusal(bomb)


def test_entities_in_a_workbook_are_refused():
    bomb = edited(xlsx(Points=ROWS), "<worksheet", '<!DOCTYPE worksheet [<!ENTITY a "1">]><worksheet')
    assert "DOCTYPE" in refusal(bomb)
