"""Real files, and the Georeferencer's."""

import numpy as np
import pytest
from point_file_helpers import assert_points, links_in
from support import control, shared

from datumfit.core import read_points
from datumfit.core.base.errors import InputError
from datumfit.core.pointfiles import read_point_file


def test_ordnance_survey_files_unedited():
    ids, source, target = control("great-britain")
    assert_points(read_point_file(shared("formats/os-osgb36.txt")), source, ids)
    assert_points(read_point_file(shared("formats/os-etrs89.txt")), target, ids)


def test_title_semicolons_angles_and_code_page_together():
    ids, _, target = control("great-britain")
    file = read_point_file(shared("formats/dms-semicolon-cp1252.csv"))
    assert_points(file, target[:5], ids[:5], atol=2e-10)
    assert "x = Länge, y = Breite, z = Höhe" in file.description


def test_byte_order_mark_and_no_header():
    path = shared("formats/bom-no-header.csv")
    rows = [line.split(",") for line in path.read_text("utf-8-sig").split()]
    assert_points(
        read_point_file(path), [list(map(float, row[1:])) for row in rows], [row[0] for row in rows]
    )


def test_opendronemap_asks_for_its_columns_and_declares_its_crs():
    path = shared("formats/opendronemap-gcp.txt")
    with pytest.raises(InputError, match=r"line 2: .* no header.*--columns"):
        read_points(path)
    points = read_points(path, columns="x,y,z")
    np.testing.assert_array_equal(points.coordinates, np.loadtxt(path, skiprows=1, usecols=(0, 1, 2)))
    assert points.system.code == "EPSG:32617"
    assert read_points(path, "EPSG:26917", columns="x,y,z").system.code == "EPSG:26917"


def test_dotted_ids_stay_text():
    assert read_points(shared("formats/dotted-ids-source.csv")).ids == ["1.1", "1.10", "1.2", "007", "A4"]
    assert read_points(shared("formats/dotted-ids-target.csv")).ids == ["a4", "7", "1.2", "1.10", "1.1"]


@pytest.mark.parametrize(
    ("name", "skip", "crs"), [("pixel-header", 1, "no CRS"), ("crs-line", 2, "LAEA Europe")]
)
def test_georeferencer_files_have_the_target_first(name, skip, crs):
    path = shared(f"formats/georeferencer-{name}.points")
    links, rows = links_in(path), np.loadtxt(path, delimiter=",", skiprows=skip, encoding="utf-8")
    np.testing.assert_array_equal(links.target.points.coordinates[:, :2], rows[:, :2])
    np.testing.assert_array_equal(links.source.points.coordinates[:, :2], rows[:, 2:4])
    assert crs in links.target.points.system.label and links.source.points.system.crs is None
    with pytest.raises(InputError, match="Georeferencer"):
        read_points(path)


def test_georeferencer_rows_that_are_off_or_damaged(tmp_path):
    path = tmp_path / "map.points"
    path.write_text("#CRS: \nmapX,mapY,sourceX,sourceY,enable\n1,2,3,4,1.0\n5,6,7,8,0\n5,6,7,1\n5,6,7,8,2\n")
    links = links_in(path)
    assert links.roles == {"exclude": ("2",)}
    assert [cause[:6] for cause in links.source.points.faults.values()] == ["line 5", "line 6"]
    assert np.isnan(links.target.points.coordinates[2:]).all()


def test_georeferencer_file_saved_by_a_spreadsheet(tmp_path):
    path = tmp_path / "map.points"
    path.write_text("mapX;mapY;sourceX;sourceY\n100,125;200,250;3;4\n")
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        links_in(path)
    links = links_in(path, decimal="comma")
    assert links.target.points.coordinates[0, :2].tolist() == [100.125, 200.25]
