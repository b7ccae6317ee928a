"""Sources, fields and destinations as people really have them."""

import json
import zipfile

import numpy as np
import postgres
import pytest
from geopackages import add_table
from osgeo import gdal, ogr
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVectorLayerUtils,
)
from qgis.PyQt import sip
from qgis_support import (
    Log,
    apply,
    fit_layers,
    layer,
    opened,
    points,
    run,
    saved,
    shift,
)
from support import contents

from datumfit.core import define
from datumfit.layers.common.compat import is_null
from datumfit.layers.common.sources import Features

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture
def east(tmp_path):
    return saved(tmp_path, define("translation2d", {"tx": 100}))


def rows(result, name="id"):
    return [
        (None if is_null(f[name]) else f[name], f.geometry().vertexAt(0).x() if f.hasGeometry() else None)
        for f in opened(result).getFeatures()
    ]


def with_gap(gap=None):
    return layer("Point", "", [("Point(1 2)", "a"), (gap, "b"), ("Point(3 4)", "c")], "id:string")


@pytest.mark.parametrize(
    ("suffix", "part"), [("shp", "shp"), ("shp", "dbf"), ("fgb", "fgb"), ("gml", "gml"), ("tab", "map")]
)
def test_a_truncated_file_gives_no_short_result(tmp_path, east, suffix, part):
    whole = points(np.random.default_rng(0).uniform(0, 1000, (600, 2)))
    path, damaged = apply(whole, east, tmp_path / f"in.{suffix}"), tmp_path / f"in.{part}"
    damaged.write_bytes(damaged.read_bytes()[: damaged.stat().st_size // 2])
    with pytest.raises(QgsProcessingException, match="cannot be read to its end"):
        apply(path, east, tmp_path / "out.gpkg")
    with pytest.raises(QgsProcessingException, match="cannot be read to its end"):
        fit_layers(path, whole)
    assert not (tmp_path / "out.gpkg").exists()


@pytest.mark.parametrize("lost", [10, 512, 1000])
@pytest.mark.parametrize(("driver", "suffix"), [("GPKG", "gpkg"), ("SQLite", "sqlite")])
def test_a_database_that_ends_within_its_last_page_is_refused(tmp_path, east, driver, suffix, lost):
    """SQLite would read zeros for the missing digits."""
    path = tmp_path / f"in.{suffix}"
    dataset = gdal.GetDriverByName(driver).Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    dataset.StartTransaction()
    shapes = [f"POINT Z ({row} 2.5 352.53)" for row in range(300)]
    add_table(dataset, "wells", shapes, ogr.wkbPoint25D, options=["SPATIAL_INDEX=NO"])
    dataset.CommitTransaction()
    del dataset
    path.write_bytes(path.read_bytes()[:-lost])
    given = {"INPUT": path, "TRANSFORMATION": east, "IGNORE_CRS": True, "OUTPUT": tmp_path / "out.gpkg"}
    for algorithm in ["apply"] + ["applygeopackage"] * (driver == "GPKG"):
        with pytest.raises(QgsProcessingException, match=f"in.{suffix} is cut short"):
            run(algorithm, **given)
    with pytest.raises(QgsProcessingException, match="cut short"):
        fit_layers(path, path)
    assert not (tmp_path / "out.gpkg").exists()


@pytest.mark.parametrize("uri", ["{}", "/vsizip/{}", "/vsizip/{}/in.shp|layername=in"])
def test_a_zipped_shapefile_with_a_null_geometry(tmp_path, east, uri):
    apply(with_gap(), east, tmp_path / "in.shp")
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        for file in tmp_path.glob("in.*"):
            archive.write(file, file.name)
    result = apply(QgsVectorLayer(uri.format(tmp_path / "data.zip")), east)
    assert rows(result) == [("a", 201), ("b", None), ("c", 203)]


@pytest.mark.parametrize("gap", [None, "Point EMPTY"])
@pytest.mark.parametrize("suffix", ["sqlite", "tab", "csv", "shp"])
def test_a_missing_point_is_not_given_coordinates(tmp_path, east, suffix, gap):
    result = apply(with_gap(gap), east, tmp_path / f"out.{suffix}")
    # MapInfo keeps centimetres.
    assert rows(result) == [
        ("a", pytest.approx(101, abs=0.03)),
        ("b", None),
        ("c", pytest.approx(103, abs=0.03)),
    ]


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "out.gpkg", "out.shp"])
def test_unsaved_features_of_a_geopackage_come_along(tmp_path, east, output):
    source = opened(apply(points([[1, 2]]), east, tmp_path / "in.gpkg"))
    source.startEditing()
    source.addFeature(QgsVectorLayerUtils.createFeature(source, QgsGeometry.fromWkt("Point(5 6)")))
    pasted = QgsFeature(next(source.dataProvider().getFeatures()))
    pasted.setGeometry(QgsGeometry.fromWkt("Point(7 8)"))
    source.addFeature(pasted)
    result = apply(source, east, output if output.isupper() else tmp_path / output)
    assert set(rows(result, "fid")) == {(None, 105), (1, 107), (1, 201)}
    in_the_dock = [f["fid"] for batch in Features.of(source).batches(None) for f in batch]
    assert sorted(map(is_null, in_the_dock)) == [False, False, True]
    source.rollBack()


def geojson(path, **properties):
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Point", "coordinates": [1, 2]},
    }
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return path


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "csv"])
def test_json_lists_times_and_names_that_differ_in_case_keep_their_values(tmp_path, east, suffix):
    nested = {"tags": ["a,b", "é"], "counts": [1, 2], "more": {"k": [1.5, None]}}
    source, log = geojson(tmp_path / "in.geojson", **nested, at="12:30:01", N=1, n=2), Log()
    dataset = gdal.OpenEx(apply(source, east, tmp_path / f"out.{suffix}", IGNORE_CRS=True, feedback=log))
    found = dataset.GetLayer(0).GetNextFeature().items()
    assert {
        key: json.loads(found[key]) if isinstance(found[key], str) else found[key] for key in nested
    } == nested
    assert (found["at"][:8], found["N"], found["n_2"]) == ("12:30:01", 1, 2)
    assert log.warned("renames or drops these fields: n")


def test_a_json_field_reaches_a_temporary_layer(tmp_path, east):
    [(value, x)] = rows(apply(geojson(tmp_path / "in.geojson", more={"k": 1}), east, IGNORE_CRS=True), "more")
    assert (json.loads(value) if isinstance(value, str) else value, x) == ({"k": 1}, 101)


@pytest.mark.parametrize("letters", [100, 200])
def test_text_that_a_shapefile_cuts_off_is_warned_of(tmp_path, east, letters):
    source, log = geojson(tmp_path / "in.geojson", id="é" * letters), Log()
    [(text, _)] = rows(apply(source, east, tmp_path / "out.shp", IGNORE_CRS=True, feedback=log))
    assert log.warned("cut off") == (len(text) < letters) == (letters == 200)


def test_an_input_is_not_written_over_by_another_route(tmp_path, project, east):
    path, package = (apply(with_gap(), east, tmp_path / name) for name in ("in.shp", "in.gpkg"))
    (tmp_path / "view.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="in"><SrcDataSource>{path}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    gdal.VectorTranslate(
        str(tmp_path / "in.sqlite"), package, options="-dsco SPATIALITE=YES -nln t -a_srs EPSG:27700"
    ).FlushCache()
    table = f"dbname='{tmp_path / 'in.sqlite'}' table=\"t\" (geom)"
    project.addMapLayer(QgsVectorLayer(package, "stored"))
    for source, output in (
        (QgsVectorLayer(f"{tmp_path}|layername=in"), path),
        (QgsVectorLayer(str(tmp_path / "view.vrt")), path),
        (QgsVectorLayer("?query=select * from stored", "", "virtual"), package),
        (QgsVectorLayer(f"?layer=ogr:{path}:own", "", "virtual"), path),
        (QgsVectorLayer(table, "", "spatialite"), f"spatialite://{table}"),
    ):
        with pytest.raises(QgsProcessingException, match="is an input"):
            apply(source, east, output, IGNORE_CRS=True)
        assert rows(apply(source, east, IGNORE_CRS=True)) == [("a", 201), ("b", None), ("c", 203)]


def test_a_shapefile_in_capitals_is_one_with_its_namesake(tmp_path, east):
    apply(points([[4e5, 3e5]], "EPSG:27700"), shift(tmp_path), tmp_path / "OLD.shp")
    for file in list(tmp_path.glob("OLD.*")):
        file.rename(file.with_name(file.name.upper()))
    before, source = contents(tmp_path), opened(tmp_path / "OLD.SHP")
    with pytest.raises(QgsProcessingException, match="is an input"):
        apply(source, east, tmp_path / "OLD.shp", IGNORE_CRS=True)
    assert contents(tmp_path) == before
    sip.delete(source)
    result = opened(apply(points([[1, 2]]), east, tmp_path / "OLD.SHP"))
    assert (rows(result), result.crs().isValid()) == ([("P1", 101)], False)


def test_a_csv_that_takes_a_shapefiles_crs_is_warned_of(tmp_path, east):
    log = Log()
    apply(points([[4e5, 3e5]], "EPSG:27700"), shift(tmp_path), tmp_path / "out.shp")
    apply(points([[1, 2]]), east, tmp_path / "out.csv", feedback=log)
    assert log.warned("share one .prj") and opened(tmp_path / "out.shp").crs().authid() == "EPSG:25830"


def test_an_empty_selection_is_warned_of(project, east):
    source, log = project.addMapLayer(with_gap()), Log()
    assert rows(apply(QgsProcessingFeatureSourceDefinition(source.id(), True), east, feedback=log)) == []
    assert log.warned("No features of data")


def test_joined_fields_come_along_and_their_table_is_not_written_over(tmp_path, project, east):
    table = project.addMapLayer(opened(apply(with_gap(), east, tmp_path / "table.gpkg")))
    source, join = project.addMapLayer(points([[1, 2]], ids=["c"])), QgsVectorLayerJoinInfo()
    join.setJoinLayer(table)
    join.setJoinFieldName("id")
    join.setTargetFieldName("id")
    join.setPrefix("its_")
    source.addJoin(join)
    assert rows(apply(source, east, tmp_path / "out.gpkg"), "its_fid") == [(3, 101)]
    with pytest.raises(QgsProcessingException, match="is an input"):
        apply(source, east, tmp_path / "table.gpkg")


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "fgb", "csv", "sqlite"])
def test_numbers_are_not_rounded_to_their_fields_decimals(tmp_path, east, suffix):
    source = layer("Point", "", [("Point(1 2)", 1.234567e-4)], "value:double(10,3)")
    assert rows(apply(source, east, tmp_path / f"out.{suffix}"), "value") == [(1.234567e-4, 101)]


@pytest.mark.database
def test_a_database_that_fails_in_mid_read_gives_no_short_result(tmp_path, east):
    with postgres.server() as server:
        server.sql(
            "CREATE TABLE p AS SELECT i AS id, ST_MakePoint(i, i) AS geom FROM generate_series(1, 6000) i; "
            "CREATE VIEW v AS SELECT id, geom, 1 / (id - 5000) AS ratio FROM p"
        )
        where = f"dbname='{server.dbname}' host={server.host} port={server.port} user='{server.user}'"
        view = f"{where} key='id' checkPrimaryKeyUnicity='0' type=Point table=\"public\".\"v\" (geom)"
        source = QgsVectorLayer(view, "v", "postgres")
        with pytest.raises(QgsProcessingException, match="of 6000 features"):
            apply(source, east, tmp_path / "out.gpkg")
        assert not (tmp_path / "out.gpkg").exists()
        del source
