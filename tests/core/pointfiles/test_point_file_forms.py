"""Encodings, separators, numbers and rows as people keep them give the clean file's points."""

import codecs

import numpy as np
import pytest
from point_file_helpers import IDS, POINTS, ROWS, assert_points, notes, read, refusal, table

CLEAN = table()


def comma(cell):
    return cell.replace(".", ",")


def grouped(thousands, mark):
    return lambda cell: f"{float(cell):,.3f}".translate({ord(","): thousands, ord("."): mark})


def test_the_description_says_how_the_file_was_read():
    file = read("Title\n" + table("Punkt,Nord,Ost,Höhe", ";", (0, 2, 1, 3), comma))
    assert_points(file)
    assert file.description == (
        "points.csv: UTF-8, separated by semicolons, decimal comma, header in line 2; "
        "id = Punkt, x = Ost, y = Nord, z = Höhe"
    )


def test_a_clean_file_has_no_notes():
    file = read(CLEAN)
    assert_points(file)
    assert (file.points.notes, file.extra, file.crs, file.has_z, file.angular) == ((), {}, None, True, False)


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_unicode(mark, encoding):
    assert_points(read(mark + CLEAN.replace("A1", "Říp 東").encode(encoding)), ids=["Říp 東", *IDS[1:]])


@pytest.mark.parametrize(
    ("page", "header", "name"),
    [
        ("cp1252", "id,x,y,z", "Mühle"),
        ("cp850", "Punkt,Ost,Nord,Höhe", "Mühle"),
        ("cp1250", "Numer,Wschód,Północ,Wysokość", "Łódź"),
        ("cp1251", "Точка,Восток,Север,Высота", "Курган"),
    ],
)
def test_a_code_page_is_found_from_the_header_and_told(page, header, name):
    file = read(table(header).replace("A1", name).encode(page))
    assert_points(file, ids=[name, *IDS[1:]])
    assert page in notes(file) and "--encoding" in notes(file)


@pytest.mark.parametrize(
    ("page", "name"), [("cp1251", "Курган"), ("gbk", "北京山顶"), ("cp932", "東京タワー")]
)
def test_an_unknown_code_page_is_asked_for(page, name):
    content = CLEAN.replace("007", name).encode(page)
    message = refusal(content)
    assert "line 3" in message and "--encoding" in message
    assert_points(read(content, encoding=page), ids=["A1", name, "C3"])


def test_ids_compare_equal_however_their_accents_are_stored():
    assert read(CLEAN.replace("A1", "Mu\u0308hle")).points.ids[0] == "M\xfchle"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("last", ["", "ending", "\x1a"])
def test_line_endings(ending, last):
    assert_points(read(CLEAN.rstrip().replace("\n", ending) + last.replace("ending", ending)))


@pytest.mark.parametrize("header", ["id,x,y,z", None])
@pytest.mark.parametrize("delimiter", [",", ", ", ";", " ; ", "\t", "|", " ", "    "])
def test_separators(delimiter, header):
    assert_points(read(table(header, delimiter)))


@pytest.mark.parametrize("header", ["id,x,y,z", None])
@pytest.mark.parametrize("delimiter", [";", "\t", " ", "   "])
def test_decimal_commas(delimiter, header):
    assert_points(read(table(header, delimiter, number=comma)))


@pytest.mark.parametrize(
    ("thousands", "mark"),
    [(",", "."), (".", ","), (" ", ","), (" ", "."), ("\xa0", ","), ("\u202f", ","), ("'", "."), ("’", ".")],
)
@pytest.mark.parametrize("delimiter", [";", "\t", ",", "   "])
def test_thousands_separators(delimiter, thousands, mark):
    number = grouped(thousands, mark)
    quote = '"' if delimiter == "," else ""
    assert_points(read(table(delimiter=delimiter, number=lambda cell: quote + number(cell) + quote)))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("+1.5", 1.5),
        ("−1.5", -1.5),
        (".5", 0.5),
        ("5.", 5),
        ("1.25e3", 1250),
        ("１２.５", 12.5),
        ("007.50", 7.5),
    ],
)
def test_spellings_of_a_number(cell, value):
    assert_points(read(f"id,x,y\nA,{cell},2.5\n"), [[value, 2.5]], ["A"])


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1e999", "1_000", "0x10", "10²", "1.5 ft", "(1.5)", "1.5-", "1.2.3"]
)
def test_what_is_no_number_is_a_fault_of_its_point(cell):
    points = read(f"{CLEAN}B,{cell},2.5,3.5\n").points
    assert list(points.faults) == [3] and f"line 5, x '{cell}'" in points.faults[3]
    assert np.isnan(points.coordinates[3]).all()
    assert points.coordinates[:3].tolist() == POINTS


@pytest.mark.parametrize(
    ("mark", "as_decimal", "as_thousands"), [(".", "point", "comma"), (",", "comma", "point")]
)
def test_three_digits_after_the_only_mark_are_asked_about(mark, as_decimal, as_thousands):
    text = f"id;x;y\nA;91{mark}492;11{mark}318\n"
    message = refusal(text)
    assert "line 2" in message and "thousands" in message and "--decimal" in message
    assert_points(read(text, decimal=as_decimal), [[91.492, 11.318]], ["A"])
    assert_points(read(text, decimal=as_thousands), [[91492, 11318]], ["A"])


def test_another_number_settles_the_mark():
    assert_points(read("id;x;y\nA;91,492;1011,318\n"), [[91.492, 1011.318]], ["A"])
    text = "id;x;y\nA;91.492,5;11.318,5\nB;92.492;12.318\n"
    assert_points(read(text), [[91492.5, 11318.5], [92492, 12318]], "AB")
    assert_points(read("id,x,y\nA,91.492,11.318\n"), [[91.492, 11.318]], ["A"])


def test_a_row_with_the_other_mark_is_a_fault():
    points = read(table(delimiter=";", number=comma) + "B;1.234;2,5;3,5\nC;1.25;2,5;3,5\n").points
    assert list(points.faults) == [3, 4]
    assert all("--decimal" in cause for cause in points.faults.values())


def test_decimal_comma_does_not_make_thousands_of_a_clean_file():
    assert "--target-decimal" in refusal("id,x,y\nA,191.492,111.318\n", decimal="comma")


def test_numbers_that_a_spreadsheet_has_rounded_are_told():
    file = read("id,x,y\nA,4.16E+06,6.6E+05\nB,4.160000125E+06,660000.5\n")
    assert_points(file, [[4160000, 660000], [4160000.125, 660000.5]], "AB")
    assert notes(file).endswith("rounded: 2.")


ALIGNED = """\
Point ID     Easting     Northing   Ortho Height  Code
TP 1       91492.146    11318.804         46.519  iron pin
TP 2      170370.718    21572.405                 nail
TP 3      250359.811    62016.569       1163.097
"""


def test_aligned_columns_keep_ids_with_spaces_and_show_gaps():
    file = read(ALIGNED)
    assert_points(file, [POINTS[0], POINTS[1][:2], POINTS[2]], ["TP 1", "TP 2", "TP 3"])
    assert file.extra == {"Code": ["iron pin", "nail", ""]}


def test_names_of_two_words_over_single_spaces():
    assert_points(read(table("Point ID,East (m),North (m),Ortho Height", " ")))


@pytest.mark.parametrize(
    "text",
    [
        "Control survey, March 2024\nby J. Smith\n\n" + CLEAN,
        "Control survey\n" + table(None),
        "3\n" + table(None, " "),
        "# a comment\n// another\n" + CLEAN.replace("\n007", "\n# checked, twice\n007"),
        "# " + CLEAN,
        table("#,x,y,z"),
        "\n\n" + CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("\n", "\n,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        "sep=;\n" + table(delimiter=";"),
        CLEAN.replace("z\n", "z\n,m,m,m\n"),
        CLEAN.replace("z\n", "z\n---,---,---,---\n"),
        CLEAN.replace("\n007", "\n\ufeffid,x,y,z\n007"),
        '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
        CLEAN.replace("007", '="007"'),
    ],
)
def test_titles_comments_and_empty_rows(text):
    assert_points(read(text))


@pytest.mark.parametrize(
    "footer",
    ["End of list", "Total,512222.675,94907.778,1208.352", "Mean,170740.9,31635.9,402.8", "Total,,,3"],
)
def test_a_footer_is_passed_over_and_told(footer):
    file = read(f"{CLEAN}{footer}\n")
    assert_points(file)
    assert "passed over: 5" in notes(file)


def test_a_last_point_may_be_called_like_a_sum():
    assert_points(read(CLEAN.replace("C3", "Somme")), ids=["A1", "007", "Somme"])


def test_a_point_that_is_commented_out_is_told():
    file = read(CLEAN + "#B,1.5,2.5,3.5\n")
    assert_points(file)
    assert "comments, and were passed over: 5" in notes(file)


def test_extra_columns_are_kept():
    file = read(table("id,x,y,z,Code,Antenna height,Remark", tail=["12", "1.800", '"a, ""b""\nc"']))
    assert_points(file)
    assert file.extra == {"Code": ["12"] * 3, "Antenna height": ["1.800"] * 3, "Remark": ['a, "b"\nc'] * 3}


@pytest.mark.parametrize("empty", ["", " ", "-", "NA", "n/a", "NULL", "NaN"])
def test_empty_heights(empty):
    assert_points(read(CLEAN.replace("-1.264", empty)), [POINTS[0], POINTS[1][:2], POINTS[2]])


def test_a_row_that_ends_before_its_height_is_told():
    file = read(CLEAN.replace(",-1.264", ""))
    assert_points(file, [POINTS[0], POINTS[1][:2], POINTS[2]])
    assert "taken as empty: 3" in notes(file)


def test_a_no_data_height_is_told():
    assert "-9999, which was read as a number: 3" in notes(read(CLEAN.replace("-1.264", "-9999")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "B,21572.405,46.5\n", "moved by a column"),
        (CLEAN + "B,170370,718,21572.405,46.5\n", "5 values for 4 columns"),
        (CLEAN + "B,170370,718,21572.405,\n", "moved by a column"),
        (table("id,x,y,z,code", tail=[""]) + "B,170370,718,21572.405,46.5\n", "moved by a column"),
        (table(delimiter=" ") + "TP 1 170370.718 21572.405\n", "moved by a column"),
        (CLEAN + "B,,21572.405,46.5\n", "x is empty"),
        (CLEAN + ",170370.718,21572.405,46.5\n", "the id is empty"),
        (CLEAN + '"B,170370.718,21572.405,46.5\n', "quotation mark"),
    ],
)
def test_a_damaged_row_is_a_fault_and_spares_the_others(text, cause):
    points = read(text).points
    assert list(points.faults) == [3]
    assert points.faults[3].startswith("line 5") and cause in points.faults[3]
    assert np.isnan(points.coordinates[3]).all()
    assert points.coordinates[:3].tolist() == POINTS


@pytest.mark.parametrize("delimiter", [",", " "])
def test_whole_numbers_of_a_site_grid_are_no_damage(delimiter):
    points = [[0, 0, 100.25], [100, 0.5, 101.5], [100.25, 95.5, 99.75], [5, 90, 100.5]]
    rows = [["id", "x", "y", "z"], *([name, *map(str, point)] for name, point in zip("ABCD", points))]
    assert_points(read("\n".join(map(delimiter.join, rows))), points, "ABCD")


def test_ids_with_a_space_between_single_spaces_are_asked_about():
    text = "".join(f"TP {number} {x} {y}\n" for number, (_, x, y, _) in enumerate(ROWS, 1))
    message = refusal(text)
    assert "line 1" in message and "'TP 1'" in message and "--columns -,id,x,y" in message
    assert_points(read(text, columns="-,id,x,y"), [point[:2] for point in POINTS], "123")


def test_decimal_commas_between_commas_are_refused():
    assert "line 2, it has 7 values for 4 columns" in refusal(table(number=comma))


def test_a_second_table_is_refused():
    assert "line 5: a second header" in refusal(CLEAN + table("id,y,x,z"))


def test_a_point_above_the_header_is_not_taken_for_a_title():
    text = "B,1.5,2.5,3.5\n" + CLEAN
    assert "line 1" in refusal(text) and "--skip-rows 1" in refusal(text)
    file = read(text, skip_rows=1)
    assert_points(file)
    assert "line 1 of points.csv, which looks like a point" in notes(file)


def test_an_unusual_separator_is_asked_for():
    text = table(delimiter=":")
    assert "line 1" in refusal(text) and "--delimiter" in refusal(text)
    assert_points(read(text, delimiter=":"))


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        ("EPSG:27700\n" + CLEAN, "EPSG:27700"),
        ("# CRS: epsg:27700\n" + CLEAN, "EPSG:27700"),
        (CLEAN.replace("z\n", "z\n# CRS: EPSG:27700\n"), "EPSG:27700"),
        ("WGS84 UTM 17S\n" + CLEAN, "EPSG:32717"),
        ("Convert to EPSG:27700\n" + CLEAN, None),
    ],
)
def test_a_declared_crs(text, crs):
    file = read(text)
    assert_points(file)
    assert file.crs == crs


@pytest.mark.parametrize("gap", [" ", "\xa0"])
def test_aligned_rows_that_end_early_keep_their_spaces(gap):
    text = "Pt           E        N     H  Code\n"
    text += "TP 1  75_477.2  1_290.9  57.0  iron pin\n"
    text += "TP 2  75_481.4  1_331.5\n"
    assert_points(read(text.replace("_", gap)), [[75477.2, 1290.9, 57], [75481.4, 1331.5]], ["TP 1", "TP 2"])


def test_tabs_win_over_spaces_inside_cells():
    assert_points(
        read("x\tid\ty\tcode\n1.5\tTP 1\t2.5\t\n3.5\tTP 2\t4.5\tpin\n"),
        [[1.5, 2.5], [3.5, 4.5]],
        ["TP 1", "TP 2"],
    )


def test_a_number_with_both_marks_needs_no_option():
    assert_points(read('id,x,y\nA,"91,492.146","11,318.804"\n'), [POINTS[0][:2]], "A")
    assert_points(read("id;x;y\nA;91.492,146;11.318,804\n"), [POINTS[0][:2]], "A")


@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "#NAME?", "#N/A"])
def test_a_spreadsheet_error_in_the_first_cell_is_no_comment(error):
    points = read(f"x,y,id\n1.5,2.5,A\n{error},3.5,B\n").points
    assert points.ids == ["A", "B"] and points.faults == {1: f"line 3, x '{error}' is not a number"}
