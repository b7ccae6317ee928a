"""Formats, and that a failure leaves everything as it was."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import postgres
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingUtils, QgsVectorLayer
from qgis_support import (
    SHIFT_PIPELINE,
    Log,
    apply,
    full_disk,
    layer,
    opened,
    points,
    saved,
    shift,
    vertices,
)
from support import EXAMPLES, contents
from synthetic import through_proj

from datumfit.core import define
from datumfit.layers.common.crs import definition

pytestmark = pytest.mark.usefixtures("project")
PLACES = np.array([[400000.1234567, 300000.7654321, 10.5], [410000, 310000, 20]])


def many(count=9000):
    return points(np.random.default_rng(0).uniform([3e5, 3e5, 0], [4e5, 4e5, 900], (count, 3)), "EPSG:27700")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "csv"])
def test_each_format_keeps_coordinates_ids_and_order(tmp_path, suffix):
    log = Log()
    source = points(PLACES, "EPSG:27700", ["007", "1.10"])
    result = opened(apply(source, shift(tmp_path), tmp_path / f"out.{suffix}", feedback=log))
    assert np.allclose(vertices(result)[:, :3], through_proj(SHIFT_PIPELINE, PLACES), 0, 1e-6)
    assert [feature["id"] for feature in result.getFeatures()] == ["007", "1.10"]
    assert (result.crs().authid(), log.warnings) == ("EPSG:25830", [])
    back = vertices(apply(result, shift(tmp_path), INVERSE=True))
    assert np.allclose(back[:, :3], PLACES, 0, 1e-5)


@pytest.mark.parametrize(
    ("suffix", "words"),
    [
        ("shp", ["no curves", "renames"]),
        ("geojson", ["no curves", "no M"]),
        ("dxf", ["drops these fields", "no M", "no curves"]),
        ("gpkg", []),
    ],
)
def test_what_a_format_drops_is_warned_of(tmp_path, suffix, words):
    arc = "CompoundCurveZM(CircularStringZM(400000 300000 1 1,400010 300010 2 2,400020 300000 3 3))"
    source, log = layer("CompoundCurveZM", "EPSG:27700", [(arc, 1)], "a_long_field_name:integer"), Log()
    apply(source, shift(tmp_path), tmp_path / f"out.{suffix}", feedback=log)
    assert all(map(log.warned, words)) and bool(log.warnings) == bool(words)


def test_a_format_without_z_or_precision_is_warned_of(tmp_path):
    log = Log()
    apply(points(PLACES, "EPSG:27700"), shift(tmp_path), tmp_path / "out.tab", feedback=log)
    assert log.warned("heights were dropped") and log.warned("rounds coordinates")


@pytest.mark.parametrize("suffix", ["json", "db", "geojsonl", "gpx"])
@pytest.mark.parametrize("kind", ["PointZ", "LineStringZ"])
def test_a_file_has_the_name_that_was_asked_for(tmp_path, suffix, kind):
    shape = (
        "{}({} {} {})".format(kind, *PLACES[0])
        if kind == "PointZ"
        else "{}({} {} {},{} {} {})".format(kind, *PLACES.ravel())
    )
    source, log = layer(kind, "EPSG:27700", [(shape, "a")], "kept:string"), Log()
    fit = shift(tmp_path, "EPSG:4326")
    assert apply(source, fit, tmp_path / f"out.{suffix}", feedback=log) == str(tmp_path / f"out.{suffix}")
    assert set(contents(tmp_path)) == {"shift.json", f"out.{suffix}"}
    if suffix == "gpx":
        assert log.warned("heights") == ("<ele>" not in (tmp_path / "out.gpx").read_text())
    dataset = gdal.OpenEx(str(tmp_path / f"out.{suffix}"))
    feature = next(
        filter(None, (dataset.GetLayer(i).GetNextFeature() for i in range(dataset.GetLayerCount())))
    )
    assert "a" in feature.items().values()
    assert np.allclose(feature.GetGeometryRef().GetPoint()[:2], vertices(apply(source, fit))[0, :2], 0, 1e-7)


def test_gpx_refuses_polygons_by_name(tmp_path):
    source = layer("Polygon", "EPSG:27700", [("Polygon((4e5 3e5,4e5 4e5,3e5 3e5,4e5 3e5))",)])
    with pytest.raises(QgsProcessingException, match="points and lines only"):
        apply(source, shift(tmp_path, "EPSG:4326"), tmp_path / "out.gpx")


@pytest.mark.parametrize(
    ("suffix", "words"),
    [
        ("kml", "WGS 84"),
        ("gpx", "WGS 84"),
        ("xlsx", "did not keep the geometry"),
        ("gdb", "File Geodatabase"),
        *((suffix, "No vector format") for suffix in ("dbf", "sql", "tsv", "txt")),
    ],
)
def test_a_format_that_would_reproject_or_lose_the_geometry_is_refused(tmp_path, suffix, words):
    with pytest.raises(QgsProcessingException, match=words):
        apply(points(PLACES, "EPSG:27700"), shift(tmp_path), tmp_path / f"out.{suffix}")
    assert not (tmp_path / f"out.{suffix}").exists()


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "csv"])
def test_a_feature_without_geometry_never_vanishes(tmp_path, suffix):
    source = layer(
        "LineStringZ",
        "EPSG:27700",
        [("LineStringZ({} {} {},{} {} {})".format(*PLACES.ravel()), 1), (None, 2)],
        "n:integer",
    )
    try:
        result = opened(apply(source, shift(tmp_path), tmp_path / f"out.{suffix}"))
    except QgsProcessingException as error:
        # Older versions of GDAL skip them in this format.
        assert suffix == "fgb" and "Only 1 of 2" in str(error)
    else:
        assert [(f["n"], f.hasGeometry()) for f in result.getFeatures()] == [(1, True), (2, False)]
        assert np.allclose(vertices(result)[:, :3], through_proj(SHIFT_PIPELINE, PLACES), 0, 1e-6)
        assert result.crs().authid() == "EPSG:25830"


def test_a_result_without_a_crs_gets_none_or_a_warning(tmp_path):
    local, log = saved(tmp_path, define("translation", {"tx": 5})), Log()
    apply(points(PLACES, "EPSG:27700"), shift(tmp_path), tmp_path / "out.shp")
    for suffix in ("gpkg", "shp"):
        result = opened(apply(points(PLACES), local, tmp_path / f"out.{suffix}", feedback=log))
        assert (definition(result.crs()), result.crs().isGeographic(), log.warnings) == ("", False, [])
    apply(points(PLACES), local, tmp_path / "out.geojson", feedback=log)
    assert log.warned("will open as EPSG:4")


@pytest.mark.parametrize("kind", ["integer", "string"])
def test_repeated_fid_values_are_kept(tmp_path, kind):
    rows = [("Point(400000 300000)", value if kind == "integer" else str(value)) for value in (5, 5, 2)]
    result = opened(
        apply(layer("Point", "EPSG:27700", rows, f"fid:{kind}"), shift(tmp_path), tmp_path / "o.gpkg")
    )
    assert [feature["fid"] for feature in result.getFeatures()] == [row[1] for row in rows]


def test_a_geopackage_keeps_its_own_keys(tmp_path):
    first = opened(apply(many(5), shift(tmp_path), tmp_path / "a.gpkg"))
    first.dataProvider().deleteFeatures([1, 3])
    for output in (tmp_path / "b.gpkg", f"ogr:dbname='{tmp_path / 'b.gpkg'}' table=\"more\" (geom)"):
        second = opened(apply(first, shift(tmp_path), output, INVERSE=True))
        assert (second.fields().names(), [f.id() for f in second.getFeatures()]) == (["fid", "id"], [2, 4, 5])


@pytest.mark.parametrize(
    "output", ["TEMPORARY_OUTPUT", "out.gpkg", "out.geojson", "out.fgb", "out.csv", "out.dxf"]
)
def test_a_dxf_keeps_every_kind_of_entity_and_its_z(tmp_path, output):
    def read(path):
        dataset = gdal.OpenEx(str(path))
        return np.array([point for f in dataset.GetLayer(0) for point in f.GetGeometryRef().GetPoints()])

    drawing = EXAMPLES / "site-grid" / "drawing.dxf"
    moved = saved(tmp_path, define("translation", {"tx": 1000, "ty": 2000, "tz": 30}))
    result = apply(drawing, moved, output if output.isupper() else tmp_path / output)
    path = result.source() if isinstance(result, QgsVectorLayer) else result
    assert len(read(drawing)) == 24
    assert np.allclose(read(path), read(drawing) + np.array([1000, 2000, 30]), 0, 1e-9)


def test_mixed_geometry_is_refused_for_a_shapefile(tmp_path):
    with pytest.raises(QgsProcessingException, match="mixes kinds of geometry"):
        apply(EXAMPLES / "site-grid" / "drawing.dxf", shift(tmp_path), tmp_path / "out.shp")


def test_the_input_is_never_written_over(tmp_path):
    path = Path(apply(many(3), shift(tmp_path), tmp_path / "data.gpkg"))
    (tmp_path / "link.gpkg").symlink_to(path)
    before = vertices(path)
    for output in (path, tmp_path / "link.gpkg", f"ogr:dbname='{path}' table=\"DATA\" (geom)"):
        for source in (path, f"{path}|layername=data"):
            with pytest.raises(QgsProcessingException, match="is an input"):
                apply(source, shift(tmp_path), output, INVERSE=True)
    beside = apply(
        f"{path}|layername=data", shift(tmp_path), f"ogr:dbname='{path}' table=\"back\" (geom)", INVERSE=True
    )
    assert np.allclose(vertices(beside)[:, :3], vertices(many(3))[:, :3], 0, 1e-5)
    np.testing.assert_array_equal(vertices(f"{path}|layername=data"), before)


def test_a_table_is_replaced_and_its_neighbours_stay(tmp_path):
    path = apply(many(3), shift(tmp_path), tmp_path / "data.gpkg")
    for count in (4, 5):
        result = apply(many(count), shift(tmp_path), f"ogr:dbname='{path}' table=\"t\" (geom)")
        assert (len(vertices(result)), len(vertices(f"{path}|layername=data"))) == (count, 3)


@pytest.mark.parametrize(
    "output", ["{}/out.gpkg", "{}/out.shp", "ogr:dbname='{}/out.gpkg' table=\"out\" (geom)"]
)
@pytest.mark.posix_files
def test_a_replaced_file_is_read_anew_while_the_old_one_is_open(tmp_path, output):
    old = opened(apply(many(3), shift(tmp_path), output.format(tmp_path)))
    assert len(vertices(old)) == 3
    assert len(vertices(apply(many(5), shift(tmp_path), output.format(tmp_path)))) == 5


@pytest.mark.parametrize(
    "output", ["{}/out.gpkg", "{}/out.shp", "ogr:dbname='{}/out.gpkg' table=\"out\" (geom)"]
)
def test_cancelling_leaves_the_old_output(tmp_path, output):
    apply(many(3), shift(tmp_path), output.format(tmp_path))
    before, log, steps = contents(tmp_path), Log(), []
    log.progressChanged.connect(lambda percent: (steps.append(percent), percent > 30 and log.cancel()))
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        apply(many(), str(tmp_path / "shift.json"), output.format(tmp_path), feedback=log)
    assert contents(tmp_path) == before
    assert len(steps) > 1 and max(steps) < 100


@pytest.mark.parametrize("share", [0.3, 0.999])
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "csv"])
def test_a_full_disk_leaves_the_old_output(tmp_path, suffix, share):
    source, path, fit = many(3000), tmp_path / f"out.{suffix}", shift(tmp_path)
    apply(source, fit, path)
    before = contents(tmp_path)
    with full_disk(int(share * max(map(len, before.values())))), pytest.raises(QgsProcessingException):
        apply(source, fit, path)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_other_tables_and_the_old_one(tmp_path):
    source, fit = many(3000), shift(tmp_path)
    path = apply(source, fit, tmp_path / "data.gpkg")
    table = f"ogr:dbname='{path}' table=\"t\" (geom)"
    old = apply(many(3), fit, table)
    with (
        full_disk(Path(path).stat().st_size + 20_000),
        pytest.raises(QgsProcessingException, match="Cannot write"),
    ):
        apply(source, fit, table)
    assert (len(vertices(old)), len(vertices(f"{path}|layername=data"))) == (3, 3000)


def test_a_crash_leaves_the_old_output(tmp_path):
    path = Path(apply(many(3), shift(tmp_path), tmp_path / "out.gpkg"))
    before = path.read_bytes()
    script = """
import os, sys
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
from datumfit.layers.vector.formats import Schema
from datumfit.layers.output.writer import write
from datumfit.core.base.landing import Landing
def batches():
    yield [QgsFeature()] * 100
    yield [QgsFeature()] * 100
    os._exit(9)
schema = Schema("", QgsFields(), QgsWkbTypes.Type.Point, QgsCoordinateReferenceSystem())
with Landing() as landing:
    write(landing, sys.argv[1], schema, batches())
"""
    assert subprocess.run([sys.executable, "-c", script, path], capture_output=True).returncode == 9
    assert path.read_bytes() == before


@pytest.mark.database
def test_postgis_in_and_out(tmp_path):
    with postgres.server() as server:
        where = f"dbname='{server.dbname}' host={server.host} port={server.port} user='{server.user}'"
        output = f'postgres://{where} table="public"."it\'s moved" (geom)'
        source = points(PLACES, "EPSG:27700", ["a", "a"])
        for _ in range(2):
            result = apply(source, shift(tmp_path), output)
        query = 'SELECT ST_X(geom), ST_Y(geom), ST_Z(geom), ST_SRID(geom), id FROM "it\'s moved"'
        rows = [line.split("|") for line in server.sql(query).splitlines()]
        assert np.allclose(
            np.array([row[:3] for row in rows], float), through_proj(SHIFT_PIPELINE, PLACES), 0, 1e-6
        )
        assert [row[3:] for row in rows] == [["25830", "a"]] * 2

        stored = (
            result
            if isinstance(result, QgsVectorLayer)
            else QgsVectorLayer(QgsProcessingUtils.decodeProviderKeyAndUri(result)[2], "", "postgres")
        )
        assert np.allclose(vertices(apply(stored, shift(tmp_path), INVERSE=True))[:, :3], PLACES, 0, 1e-5)
        with pytest.raises(QgsProcessingException, match="is an input"):
            apply(stored, shift(tmp_path), output, INVERSE=True)
        with pytest.raises(QgsProcessingException, match="cannot be transformed"):
            apply(points([[4e5, 3e5, 0]] * 500 + [[1e12, 1e12, 0]], "EPSG:27700"), shift(tmp_path), output)
        assert [line.split("|") for line in server.sql(query).splitlines()] == rows
        assert server.sql("SELECT count(*) FROM pg_tables WHERE tablename LIKE 'datumfit%'") == "0"
        del stored, result
