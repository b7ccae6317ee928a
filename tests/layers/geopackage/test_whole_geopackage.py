"""datumfit:applygeopackage moves every feature table, and keeps or names all else."""

import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from geopackages import add_table, described_package, query, with_metadata
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException
from qgis_support import SHIFT_PIPELINE, Log, apply, full_disk, opened, run, saved, shift, vertices
from support import contents
from synthetic import through_proj

from datumfit.core import define
from datumfit.layers.common.compat import save_default_style

pytestmark = pytest.mark.usefixtures("project")
ODD = [
    "CIRCULARSTRING Z (4e5 3e5 1,400010 300010 2,400020 3e5 3)",
    None,
    "POINT EMPTY",
    "GEOMETRYCOLLECTION ZM (POINT ZM (4e5 3e5 4 5),LINESTRING ZM (4e5 3e5 0 1,41e4 3e5 0 2))",
]


@pytest.fixture
def job(tmp_path):
    path = described_package(tmp_path / "job.gpkg")
    dataset = gdal.OpenEx(str(path), gdal.OF_UPDATE)
    dataset.StartTransaction()
    marks = [f"POINT ({4e5 + row} {3e5 - row})" for row in range(250)]
    angle = [ogr.FieldDefn("Angle", ogr.OFTReal)]
    add_table(
        dataset, 'the "marks"', marks, ogr.wkbPoint, angle, values=lambda row: {"Angle": 30}
    ).DeleteFeature(2)
    add_table(
        dataset, "odd", ODD, ogr.wkbUnknown, options=["FID=key", "GEOMETRY_NAME=shape", "SPATIAL_INDEX=NO"]
    )
    add_table(dataset, "empty", [], ogr.wkbPolygon)
    add_table(
        dataset, "visits", [None], ogr.wkbNone, [ogr.FieldDefn("pipe")], values=lambda row: {"pipe": "P1"}
    )
    dataset.CommitTransaction()
    return path


def whole(source, transformation, **parameters):
    log, output = Log(), source.parent / "out" / "moved.gpkg"
    run(
        "applygeopackage",
        INPUT=source,
        TRANSFORMATION=transformation,
        OUTPUT=output,
        feedback=log,
        **parameters,
    )
    return output, log


def table(path, name):
    return f"{path}|layername={name}"


def test_every_table_moves_and_all_else_stays(tmp_path, job):
    save_default_style(opened(table(job, "pipes")), "mine")
    query(
        job,
        "CREATE TABLE links (pipe INTEGER REFERENCES pipes (fid))",
        "INSERT INTO links VALUES (1), (99)",
        "CREATE TRIGGER edited AFTER UPDATE ON pipes BEGIN INSERT INTO links VALUES (new.fid); END",
    )
    output, log = whole(job, shift(tmp_path))
    schema = "SELECT name, sql FROM sqlite_master ORDER BY name"
    assert query(output, schema) == query(job, schema) and query(output, "PRAGMA integrity_check") == [
        ("ok",)
    ]
    for rows in (
        *(
            f"* FROM {name}"
            for name in ("visits", "links", "layer_styles", "gpkg_data_columns", "gpkg_metadata")
        ),
        "fid, material, depth, code FROM pipes",
        'fid, Angle FROM "the ""marks"""',
        "key, shape IS NULL FROM odd",
        "table_name, identifier, description FROM gpkg_contents",
    ):
        assert query(output, f"SELECT {rows}") == query(job, f"SELECT {rows}")
    assert query(output, "SELECT DISTINCT srs_id FROM gpkg_geometry_columns") == [(25830,)]
    before, after = gdal.OpenEx(str(job)), gdal.OpenEx(str(output))
    for name in ("pipes", 'the "marks"'):
        old, new = vertices(table(job, name))[:, :3], vertices(table(output, name))[:, :3]
        wanted = np.where(np.isnan(old), np.nan, through_proj(SHIFT_PIPELINE, np.nan_to_num(old)))
        assert np.allclose(new, wanted, 0, 1e-6, equal_nan=True)
        layer, (west, south), (east, north) = after.GetLayerByName(name), new[:, :2].min(0), new[:, :2].max(0)
        assert layer.GetExtent() == pytest.approx((west, east, south, north), abs=1e-6)
        layer.SetSpatialFilterRect(west - 1, south - 1, east + 1, north + 1)
        assert len(list(layer)) == len(old)
    old, new = (
        [each.GetGeometryRef() and each.GetGeometryRef().Clone() for each in file.GetLayerByName("odd")]
        for file in (before, after)
    )
    assert np.allclose(
        new[0].GetPoints(), through_proj(SHIFT_PIPELINE, np.array(old[0].GetPoints())), 0, 1e-6
    )
    assert (
        new[0].GetGeometryName() == "CIRCULARSTRING"
        and new[2].IsEmpty()
        and new[3].GetGeometryRef(0).GetM() == 5
    )
    assert log.warned("keep their values: Angle") and not log.warned("left out") and not log.warned("empty")


def test_rotations_turn_as_in_one_layer_and_the_inverse_returns(tmp_path, job):
    name, transformation = 'the "marks"', shift(tmp_path)
    output, log = whole(job, transformation, ROTATION_FIELDS="angle", ROTATION_KIND=1)
    alone = apply(table(job, name), transformation, ROTATION_FIELDS=["Angle"], ROTATION_KIND=1)
    angles = [
        [each["Angle"] for each in layer.getFeatures()] for layer in (opened(table(output, name)), alone)
    ]
    assert angles[0] == angles[1] and 30 not in angles[0] and not log.warned("keep their values")
    back, _ = whole(output, transformation, INVERSE=True)
    assert np.allclose(vertices(table(back, name)), vertices(table(job, name)), 0, 1e-6, equal_nan=True)


def test_turned_angles_keep_their_range_or_the_broken_rule_is_named(tmp_path, job):
    left = saved(tmp_path, define("rigid2d", {"rotation": 90 * 3600}))
    query(job, "ALTER TABLE pipes ADD lean REAL DEFAULT -20 CHECK (lean BETWEEN -180 AND 180)")
    query(job, "ALTER TABLE pipes ADD aim REAL DEFAULT 20 CHECK (aim BETWEEN 0 AND 30)")
    output, log = whole(job, left, ROTATION_FIELDS="lean,depth", IGNORE_CRS=True)
    assert {abs(lean + 20) for (lean,) in query(output, "SELECT lean FROM pipes")} == {90}
    assert not log.warned("range of its domain")
    with pytest.raises(QgsProcessingException, match="turned angles of pipes break one of its rules"):
        whole(job, left, ROTATION_FIELDS="aim", IGNORE_CRS=True)


def test_what_cannot_move_is_left_out_or_named(tmp_path, job):
    options = ["APPEND_SUBDATASET=YES", "RASTER_TABLE=photo"]
    photo = gdal.GetDriverByName("GPKG").Create(str(job), 8, 8, 1, gdal.GDT_Float32, options)
    photo.SetGeoTransform([4e5, 1, 0, 3e5, 0, -1])
    photo.GetRasterBand(1).Fill(7)
    del photo
    views = {
        "deep": "geom FROM pipes WHERE fid = 2",
        "boxed": "geom FROM pipes WHERE ST_MinX(geom) < 405000",
        "old": "geom FROM spare",
    }
    query(job, "CREATE TABLE spare AS SELECT fid, geom, 1.0 AS easting, 2.0 AS northing FROM pipes")
    for name, rest in views.items():
        query(
            job,
            f"CREATE VIEW {name} AS SELECT fid, {rest}",
            f"INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('{name}', 'features', 27700)",
            f"INSERT INTO gpkg_geometry_columns VALUES ('{name}', 'geom', 'POINT', 27700, 1, 0)",
        )
    query(
        job,
        "CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, metadata BLOB, content BLOB)",
        "INSERT INTO qgis_projects (name) VALUES ('plan')",
        "CREATE VIEW west AS SELECT id FROM rtree_pipes_geom WHERE minx < 405000",
        "CREATE VIEW places AS SELECT ST_MinX(geom) FROM pipes",
        "ALTER TABLE visits ADD easting REAL",
        "ALTER TABLE visits ADD northing REAL",
    )
    output, log = whole(job, shift(tmp_path))
    for words in (
        "left out: photo",
        "old coordinates: plan",
        "did not move: boxed, old",
        "spatial index: west, places.",
        "spare.geom",
        "visits.easting",
    ):
        assert log.warned(words), words
    left = {
        name
        for (name,) in query(
            output, "SELECT name FROM sqlite_master UNION SELECT table_name FROM gpkg_contents"
        )
    }
    assert (
        not left & {"photo", "boxed", "old", "qgis_projects"}
        and query(output, "PRAGMA foreign_key_check") == []
    )
    deep = opened(table(output, "deep"))
    assert (
        deep.crs().authid() == "EPSG:25830"
        and (vertices(deep)[:, :3] == vertices(table(output, "pipes"))[1:, :3]).all()
    )


@pytest.mark.parametrize("target", [None, "EPSG:4937", "+proj=tmerc +lon_0=-1.5 +ellps=GRS80"])
def test_the_crs_and_qgis_metadata_are_those_of_the_target(tmp_path, target):
    source = with_metadata(described_package(tmp_path / "first.gpkg"), tmp_path / "in.gpkg")
    transformation = (
        shift(tmp_path, target)
        if target
        else saved(tmp_path, define("translation2d", {"tx": 1, "ty": 0}, source_crs=27700))
    )
    result = opened(whole(source, transformation)[0])
    alone = opened(apply(source, transformation, tmp_path / "alone.gpkg"))
    assert result.crs().toProj() == alone.crs().toProj() and result.metadata().title() == "Mühle"
    assert result.metadata().crs() == alone.metadata().crs() != opened(source).crs()


def test_rows_that_are_still_in_the_journal_come_along(tmp_path, job):
    with closing(sqlite3.connect(job, isolation_level=None)) as base:
        base.execute("PRAGMA journal_mode = WAL")
        base.execute("INSERT INTO visits (pipe) VALUES ('late')")
        output, _ = whole(job, shift(tmp_path))
    assert ("late",) in query(output, "SELECT pipe FROM visits") and list(output.parent.iterdir()) == [output]


def test_a_refusal_names_its_cause_and_leaves_the_old_output(tmp_path, job):
    transformation = shift(tmp_path)
    folder = whole(job, transformation)[0].parent
    before = contents(folder)

    def refused(words, source=job, fit=transformation, **parameters):
        with pytest.raises(QgsProcessingException, match=words):
            whole(source, fit, **parameters)
        assert contents(folder) == before

    refused("has these fields: spin", ROTATION_FIELDS="angle, spin")
    (tmp_path / "cut.gpkg").write_bytes(job.read_bytes()[:-9000])
    refused("Cannot read|Cannot copy", tmp_path / "cut.gpkg")
    refused(
        "need Z",
        fit=saved(
            tmp_path, define("translation", {"tx": 1, "ty": 0, "tz": 0}, source_crs=27700, target_crs=4936)
        ),
    )
    with full_disk(50_000):
        refused("Cannot copy")
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("applygeopackage", INPUT=job, TRANSFORMATION=transformation, OUTPUT=job)
    cancelled = Log()
    cancelled.progressChanged.connect(cancelled.cancel)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(
            "applygeopackage",
            INPUT=job,
            TRANSFORMATION=transformation,
            OUTPUT=folder / "moved.gpkg",
            feedback=cancelled,
        )
    far = b"GP\0\1" + struct.pack("<iBI2d", 27700, 1, 1, 1e30, 1e30)
    for blob, words in ((far, "the ids 2"), (far[:-3], "feature 2 of odd")):
        query(job, f"UPDATE odd SET shape = x'{blob.hex()}' WHERE key = 2")
        refused(words)
    query(
        job,
        "UPDATE odd SET shape = NULL",
        "UPDATE gpkg_contents SET table_name = 'x' WHERE table_name = 'odd'",
        "ALTER TABLE odd RENAME shape TO other",
    )
    refused("odd")
    query(
        job,
        "DROP TABLE odd",
        "DELETE FROM gpkg_contents WHERE table_name = 'x'",
        "DELETE FROM gpkg_geometry_columns WHERE table_name = 'odd'",
    )
    dataset = gdal.OpenEx(str(job), gdal.OF_UPDATE)
    add_table(dataset, "gnss", ["POINT (1 52)"], ogr.wkbPoint, epsg=4326)
    del dataset
    refused("gnss has EPSG:4326")
    assert (
        opened(table(whole(job, transformation, IGNORE_CRS=True)[0], "gnss")).crs().authid() == "EPSG:25830"
    )


def test_one_table_of_several_is_warned_of_unless_it_was_named(tmp_path, job):
    single = described_package(tmp_path / "single.gpkg")
    for source, warned in ((job, True), (table(job, "pipes"), False), (single, False)):
        log = Log()
        apply(source, shift(tmp_path), feedback=log)
        assert log.warned("Only the table pipes") == log.warned("datumfit:applygeopackage") == warned


def test_a_document_that_is_stored_as_bytes_is_kept(tmp_path, job):
    query(job, "UPDATE gpkg_metadata SET metadata = x'3c61fc2f3e' WHERE id = 9")
    output, _ = whole(job, shift(tmp_path))
    assert query(output, "SELECT metadata FROM gpkg_metadata WHERE id = 9") == [(b"<a\xfc/>",)]
