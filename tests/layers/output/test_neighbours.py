"""A dataset takes the place of its own earlier files, and of no others."""

import csv
import os

import pytest
from osgeo import gdal, osr
from qgis.core import QgsProcessingException
from qgis_support import Log, apply, layer, opened, points, run, saved, shift
from support import EXAMPLES, contents

from datumfit.core import define
from datumfit.core.crs.systems import System

pytestmark = pytest.mark.usefixtures("project")
GRID = "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def write(tmp_path, folder):
    def to(name, target="EPSG:25830"):
        fit = shift(tmp_path, target) if target else saved(tmp_path, define("translation", {"tx": 1}))
        log = Log()
        apply(points([[4e5, 3e5, 9]], "EPSG:27700"), fit, folder / name, feedback=log, IGNORE_CRS=True)
        return log

    return to


def prj(code):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(code)
    return crs.ExportToWkt(["FORMAT=WKT1_ESRI", "MULTILINE=YES"])


@pytest.mark.parametrize("target", ["EPSG:25830", None])
@pytest.mark.parametrize("sidecar", ["site.prj", "site.PRJ"])
@pytest.mark.parametrize("neighbour", ["site.asc", "site.csv", "site.JPG", "site.dxf"])
def test_a_shapefile_is_refused_where_a_neighbours_prj_says_otherwise(
    neighbour, sidecar, target, folder, write
):
    (folder / neighbour).write_text(GRID)
    (folder / sidecar).write_text(prj(27700))
    before = contents(folder)
    with pytest.raises(QgsProcessingException, match=f"share {sidecar} with {neighbour}"):
        write("site.shp", target)
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["site.shp", "site.csv"])
def test_a_neighbours_prj_of_the_same_crs_is_shared_as_it_is(name, folder, write):
    (folder / "site.asc").write_text(GRID)
    (folder / "site.prj").write_text(prj(25830))
    assert write(name).warnings == [] and (folder / "site.prj").read_text() == prj(25830)
    assert opened(folder / name).crs().authid() == "EPSG:25830"


def test_a_csv_leaves_a_rasters_prj_alone_and_says_so(folder, write):
    (folder / "site.asc").write_text(GRID)
    (folder / "site.prj").write_text(prj(27700))
    assert write("site.csv").warned("will open in that CRS, which is wrong")
    assert "British_National_Grid" in gdal.Open(str(folder / "site.asc")).GetProjection().replace(" ", "_")


@pytest.mark.parametrize("name", ["site.shp", "site.csv"])
def test_a_prj_that_was_written_with_the_layer_is_replaced_with_it(name, folder, write):
    (folder / "site.dxf").touch()
    (folder / "site.txt").touch()
    assert write(name).warnings + write(name, "EPSG:25831").warnings == []
    assert opened(folder / name).crs().authid() == "EPSG:25831"


def test_an_images_prj_stays_its_own_after_it_was_shared(folder, write):
    (folder / "site.png").touch()
    (folder / "site.prj").write_text(prj(25830))
    write("site.shp")
    with pytest.raises(QgsProcessingException, match=r"share site\.prj with site\.png"):
        write("site.shp", "EPSG:25831")


def test_a_prj_that_is_younger_than_its_image_survives_a_second_csv(folder, write):
    (folder / "site.tif").touch()
    os.utime(folder / "site.tif", (1e9, 1e9))
    (folder / "site.prj").write_text(prj(27700))
    for _ in range(2):
        assert write("site.csv").warned("left as it is")
    assert (folder / "site.prj").read_text() == prj(27700)


def test_a_file_in_the_place_of_the_folder_is_named(folder, write):
    (folder / "job").touch()
    with pytest.raises(QgsProcessingException, match="job is a file, not a folder"):
        write("job/site.gpkg")


def test_a_vertical_crs_is_recorded_or_named(folder, write):
    log = write("site.gpkg", "EPSG:25830+5782")
    stored = gdal.OpenEx(str(folder / "site.gpkg"))
    assert log.warned("Its heights are Alicante height") != bool(
        stored.GetLayer(0).GetSpatialRef().IsCompound()
    )


def test_a_new_prj_never_relabels_the_input(folder, tmp_path):
    (folder / "site.csv").write_text('WKT,id\n"POINT (4e5 3e5)",a\n')
    with pytest.raises(QgsProcessingException, match=r"give the input, site\.csv, a wrong CRS"):
        apply(folder / "site.csv", shift(tmp_path), folder / "site.shp")
    assert list(contents(folder)) == ["site.csv"]


def test_the_geoid_grid_of_the_fit_is_an_input(folder):
    grid = gdal.GetDriverByName("GTiff").Create(str(folder / "geoid.tif"), 2, 2, 1, gdal.GDT_Float32)
    grid.SetGeoTransform((-10, 10, 0, 60, 0, -10))
    del grid
    levelled = System.of(27700, geoid=str(folder / "geoid.tif"))
    fit = saved(folder, define("translation", {"tx": 1}, source_crs=levelled, target_crs=25830))
    with pytest.raises(QgsProcessingException, match="is an input"):
        run(
            "applyraster",
            INPUT=EXAMPLES / "site-grid" / "plan.png",
            TRANSFORMATION=fit,
            OUTPUT=folder / "geoid.tif",
        )


def test_a_table_name_that_sqlites_driver_would_change_is_refused(folder, write):
    write("a.sqlite|layername=a_b")
    with pytest.raises(QgsProcessingException, match="cannot have -"):
        write("a.sqlite|layername=a-b")


def test_a_new_prj_that_a_neighbour_will_read_is_warned_of(folder, write):
    (folder / "site.asc").write_text(GRID)
    (folder / "plan.dxf").touch()
    assert write("site.shp").warned("now holds the Shapefile's CRS") and not write("plan.shp").warnings


@pytest.mark.parametrize(
    ("name", "other"), [("a.shp", "a.dbf"), ("a.tab", "a.dat"), ("a.tab", "a.MAP"), ("a.gml", "a.xsd")]
)
def test_a_file_of_its_own_is_not_taken_for_a_part(name, other, folder, write):
    (folder / other).write_text("precious")
    with pytest.raises(QgsProcessingException, match=f"place of {other}"):
        write(name)
    assert contents(folder) == {other: b"precious"}
    (folder / other).unlink()
    write(name), write(name)


def test_the_remains_of_a_shapefile_go_in_any_case_but_a_namesake_stays(folder, write):
    write("site.shp"), write("SITE.shp")
    (folder / "site.shp").unlink()
    (folder / "site.prj").rename(folder / "site.Prj")
    (folder / "site.QIX").touch()
    write("site.shp", None)
    assert {name for name in contents(folder) if name[0] == "s"} == {
        f"site.{end}" for end in ("shp", "shx", "dbf", "cpg")
    }
    assert opened(folder / "SITE.shp").crs().authid() == "EPSG:25830"


def test_a_world_file_stays_if_it_may_be_a_neighbours(tmp_path, folder):
    fit = saved(tmp_path, define("translation2d", {"tx": 1}))
    for name in ("a.tiff", "a.tfw", "b.TFW"):
        (folder / name).touch()
    for name in ("a.tif", "b.tif"):
        run(
            "applyraster", INPUT=EXAMPLES / "site-grid" / "plan.png", TRANSFORMATION=fit, OUTPUT=folder / name
        )
    assert set(contents(folder)) == {"a.tif", "a.tiff", "a.tfw", "b.tif"}


@pytest.mark.parametrize(
    ("name", "protected"),
    [
        ("a.gpkg", "a.gpkg"),
        ("a.gpkg|layername=more", "a.gpkg"),
        ("a.shp", "a.shp"),
        ("a.shp", "a.dbf"),
        ("a.csv", "a.csv"),
    ],
)
def test_a_write_protected_layer_stays(name, protected, folder, write):
    write(name.partition("|")[0])
    (folder / protected).chmod(0o444)
    before = contents(folder)
    with pytest.raises(QgsProcessingException, match=f"{protected}: it is write-protected"):
        write(name, "EPSG:25831")
    assert contents(folder) == before


def test_new_files_get_the_usual_permissions_and_replaced_ones_keep_theirs(folder, write):
    write("a.shp")
    (folder / "plain").touch()
    assert len({path.stat().st_mode for path in folder.iterdir()}) == 1
    (folder / "a.shp").chmod(0o660)
    write("a.shp")
    assert {path.stat().st_mode & 0o777 for path in folder.glob("a.*")} == {0o660}


@pytest.mark.parametrize("held", ["a.gpkg", "a.shp", "a.dbf"])
def test_an_output_that_is_open_gets_a_clear_message_and_stays_whole(held, folder, write, refusals):
    name = held.replace("dbf", "shp")
    write(name)
    before = contents(folder)
    with open(folder / held), pytest.raises(QgsProcessingException, match=f"{name}: it seems to be open"):
        write(name, "EPSG:25831")
    assert contents(folder) == before and refusals == [str(folder / held)]
    refusals.clear()


def test_an_output_that_a_script_has_read_and_dropped_can_be_replaced(folder, write):
    for code in (25830, 25831):
        write("a.gpkg", f"EPSG:{code}")
        result = opened(folder / "a.gpkg")
        assert (len(list(result.getFeatures())), result.crs().postgisSrid()) == (1, code)
        del result


@pytest.mark.parametrize("shape", ["Point(4e5 3e5)", "GeometryCollection(Point(4e5 3e5))"])
def test_a_csv_holds_no_live_formula(shape, tmp_path, folder):
    texts, log = ["=1+1", "@cmd", "-12", "+x", "'=1", None, "ok"], Log()
    rows = [(shape, text, -1) for text in texts]
    source = layer(shape.partition("(")[0], "EPSG:27700", rows, "@name:string(4) n:integer")
    apply(source, shift(tmp_path), folder / "a.csv", feedback=log)
    with open(folder / "a.csv", newline="") as file:
        rows = [row[1:] for row in csv.reader(file)]
    assert [row[0] for row in rows] == ["'@name", "'=1+1", "'@cmd", "-12", "'+x", "'=1", "", "ok"]
    assert {row[1] for row in rows[1:]} == {"-1"} and log.warned("(4 cells)")
    kept = opened(apply(source, shift(tmp_path), folder / "a.gpkg"))
    assert [feature["@name"] or None for feature in kept.getFeatures()] == texts
