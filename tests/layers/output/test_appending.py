"""Appended features arrive with their values, in the right table and CRS, and all or none."""

import sqlite3
from contextlib import closing

import numpy as np
import postgres
import pytest
from osgeo import gdal
from qgis.core import Qgis, QgsProcessingException, QgsVectorLayer
from qgis_support import SHIFT_PIPELINE, Log, appended_to, apply, points, shift
from support import contents
from synthetic import through_proj

pytestmark = pytest.mark.usefixtures("project")
PLACES = [[4e5, 3e5, 10], [4.1e5, 3e5, 20]]


def source(*ids, places=PLACES):
    return points(places, "EPSG:27700", ids)


def stored(path, table=0):
    dataset = gdal.OpenEx(str(path))
    return [(each["id"], each.GetGeometryRef().GetPoint()) for each in dataset.GetLayer(table)]


@pytest.mark.parametrize(
    "form",
    [
        "{}/a.gpkg",
        "{}/a.gpkg|layername=t",
        "ogr:dbname='{}/a.gpkg' table=\"t\" (geom)",
        "{}/a.shp",
        "{}/a.csv",
        "{}/a.geojson",
        "{}/a.sqlite",
    ],
)
def test_features_keep_their_values_and_are_not_reprojected_again(form, tmp_path):
    output = form.format(tmp_path)
    path = apply(source("a", "b"), shift(tmp_path), output).partition("|")[0]
    apply(source("c", "d"), shift(tmp_path), appended_to(output, id='upper("id")'))
    ids, places = zip(*stored(path))
    assert ids == ("a", "b", "C", "D")
    np.testing.assert_allclose(places, through_proj(SHIFT_PIPELINE, PLACES * 2), 0, 1e-6)


def test_the_crs_is_that_of_the_table_that_is_filled(tmp_path):
    path = tmp_path / "job.gpkg"
    apply(source(), shift(tmp_path), f"{path}|layername=first")
    apply(source(), shift(tmp_path, "EPSG:25831"), f"{path}|layername=second")
    with pytest.raises(QgsProcessingException, match="has the tables first"):
        apply(source(), shift(tmp_path), appended_to(path))
    apply(source(), shift(tmp_path, "EPSG:25831"), f"{path}|layername=job")
    with pytest.raises(QgsProcessingException, match="layer to append to has EPSG:25831"):
        apply(source(), shift(tmp_path), appended_to(path))
    apply(source(), shift(tmp_path, "EPSG:25831"), appended_to(path))
    assert [len(stored(path, table)) for table in ("first", "second", "job")] == [2, 2, 4]


@pytest.mark.skipif(Qgis.versionInt() < 33800, reason="QGIS drops a vertical CRS")
def test_heights_of_another_vertical_crs_are_refused(tmp_path):
    path = apply(source(), shift(tmp_path, "EPSG:25830+6360"), tmp_path / "feet.gpkg")
    apply(source(), shift(tmp_path, "EPSG:25830+6360"), appended_to(path))
    with pytest.raises(QgsProcessingException, match=r"layer to append to has .*ftUS"):
        apply(source(), shift(tmp_path, "EPSG:25830+5782"), appended_to(path))


@pytest.mark.parametrize(("first", "then", "warning"), [(2, 3, "heights were dropped"), (3, 2, "Z = 0")])
def test_a_change_of_heights_is_named(first, then, warning, tmp_path):
    path, log = apply(source(places=np.array(PLACES)[:, :first]), shift(tmp_path), tmp_path / "a.gpkg"), Log()
    apply(source(places=np.array(PLACES)[:, :then]), shift(tmp_path), appended_to(path), feedback=log)
    assert log.warned(warning) and stored(path)[-1][1][2] == 0


@pytest.mark.parametrize("name", ["a.gpkg", "a.sqlite"])
def test_a_refused_feature_keeps_all_out(name, tmp_path):
    path = apply(source("a", "b"), shift(tmp_path), tmp_path / name)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE UNIQUE INDEX once ON a (id)")
    with pytest.raises(QgsProcessingException, match="UNIQUE"):
        apply(source("c", "a"), shift(tmp_path), appended_to(path))
    assert [key for key, _ in stored(path)] == ["a", "b"]


def test_appended_text_is_no_formula(tmp_path):
    path = apply(source("a", "b"), shift(tmp_path), tmp_path / "a.csv")
    apply(source("1+1", "d"), shift(tmp_path), appended_to(path, id="'=' || \"id\""))
    assert stored(path)[2][0] == "'=1+1"


def test_a_missing_or_protected_layer_is_named(tmp_path):
    path = tmp_path / "a.gpkg"
    apply(source(), shift(tmp_path), path)
    before = contents(tmp_path)
    for missing in (tmp_path / "b.gpkg", f"{path}|layername=b"):
        with pytest.raises(QgsProcessingException, match="layer to append to is missing"):
            apply(source(), shift(tmp_path), appended_to(missing))
    path.chmod(0o444)
    with pytest.raises(QgsProcessingException, match="write-protected"):
        apply(source(), shift(tmp_path), appended_to(path))
    assert contents(tmp_path) == before


@pytest.mark.database
def test_postgis_takes_all_or_none(tmp_path):
    with postgres.server() as server:
        uri = f"dbname='{server.dbname}' host={server.host} port={server.port} user='{server.user}'"
        uri += ' table="public"."t" (geom)'
        apply(source("a", "b"), shift(tmp_path), f"postgres://{uri}")
        apply(source("c", "d"), shift(tmp_path), appended_to(f"postgres://{uri}"))
        server.sql("CREATE UNIQUE INDEX ON t (id)")
        with pytest.raises(QgsProcessingException, match="unique"):
            apply(source("e", "a"), shift(tmp_path), appended_to(f"postgres://{uri}"))
        assert sorted(each["id"] for each in QgsVectorLayer(uri, "", "postgres").getFeatures()) == list(
            "abcd"
        )
