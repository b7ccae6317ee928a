"""Applying a fit moves X, Y and Z, and nothing else."""

import re

import numpy as np
import pytest
from qgis.core import NULL, QgsGeometry, QgsProcessingException, QgsWkbTypes
from qgis.PyQt.QtCore import QDate, QDateTime, QTime
from qgis_support import SHIFT_PIPELINE, Log, apply, layer, opened, points, saved, shift, vertices
from synthetic import through_proj

from datumfit.core import define, fit, uncertainty
from datumfit.layers.vector import vertex_batches
from datumfit.layers.vector.wkb import Vertices

pytestmark = pytest.mark.usefixtures("project")

SHAPES = {
    "Point": "Point(a)",
    "MultiPoint": "MultiPoint((a),(b))",
    "LineString": "LineString(a,b,c)",
    "MultiLineString": "MultiLineString((a,b),(c,d,e))",
    "Polygon": "Polygon((a,b,c,a),(d,e,f,d))",
    "MultiPolygon": "MultiPolygon(((a,b,c,a),(d,e,f,d)),((b,d,f,b)))",
    "CompoundCurve": "CompoundCurve((a,b),CircularString(b,c,d))",
    "CurvePolygon": "CurvePolygon(CompoundCurve(CircularString(a,b,c),(c,a)),LineString(d,e,f,d))",
    "MultiCurve": "MultiCurve(CircularString(a,b,c),LineString(d,e))",
    "MultiSurface": "MultiSurface(CurvePolygon(CircularString(a,b,c,d,a)),Polygon((d,e,f,d)))",
    "GeometryCollection": "GeometryCollection(Point(a),LineString(b,c),Polygon((d,e,f,d)))",
}


def shape(kind, extra, random):
    corners = random.uniform([3e5, 2e5, -50, 0], [5e5, 6e5, 900, 99], (6, 4))
    columns = [0, 1] + [2] * ("Z" in extra) + [3] * ("M" in extra)
    text = re.sub(r"([A-Za-z]{2,})\(", rf"\1{extra}(", SHAPES[kind])
    return re.sub(
        r"\b[a-f]\b", lambda m: " ".join(map(repr, corners[ord(m[0]) - 97, columns].tolist())), text
    )


def skeleton(result):
    source = opened(result)
    return [re.sub(r"[-\d.e]{1,}(?=[ ,)])", "#", f.geometry().asWkt(3)) for f in source.getFeatures()]


@pytest.mark.parametrize("output", ["memory", "gpkg"])
@pytest.mark.parametrize("extra", ["", "Z", "M", "ZM"])
@pytest.mark.parametrize("kind", SHAPES)
def test_structure_and_m_stay_and_coordinates_match_proj(tmp_path, kind, extra, output):
    random = np.random.default_rng(len(kind))
    rows = [(shape(kind, extra, random), 1), (None, 2), (shape(kind, extra, random), 3)]
    source = layer(kind + extra, "EPSG:27700", rows, "n:integer")
    before = vertices(source)
    result = opened(
        apply(source, shift(tmp_path), "memory:" if output == "memory" else tmp_path / "out.gpkg")
    )
    if (kind, output) == ("GeometryCollection", "gpkg"):
        # QGIS 3.22 cannot read every such table, but DatumFit can.
        result = apply(result, saved(tmp_path, define("translation", {}, source_crs=25830, target_crs=25830)))
    after = vertices(result)
    expected = through_proj(SHIFT_PIPELINE, np.nan_to_num(before[:, :3]))
    expected[np.isnan(before[:, 2]), 2] = np.nan
    np.testing.assert_allclose(after[:, :3], expected, atol=1e-6, rtol=0)
    np.testing.assert_array_equal(after[:, 3], before[:, 3])
    assert skeleton(result) == skeleton(source)
    assert [f["n"] for f in result.getFeatures()] == [1, 2, 3]
    assert result.crs().authid() == "EPSG:25830"
    np.testing.assert_array_equal(vertices(source), before)


@pytest.mark.parametrize("seed", range(6))
def test_random_mixtures_survive_any_batching(tmp_path, monkeypatch, seed):
    from osgeo import gdal, ogr

    random = np.random.default_rng(seed)
    monkeypatch.setattr(vertex_batches, "BATCH_VERTICES", int(random.integers(1, 60)))
    texts = [
        shape(random.choice(list(SHAPES)), random.choice(["", "Z", "M", "ZM"]), random) for _ in range(130)
    ]
    package = gdal.GetDriverByName("GPKG").Create(str(tmp_path / "in.gpkg"), 0, 0, 0, gdal.GDT_Unknown)
    table = package.CreateLayer("mixed")
    for text in [*texts, "Point EMPTY", "LineString EMPTY", "MultiPolygon EMPTY"]:
        feature = ogr.Feature(table.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(QgsGeometry.fromWkt(text).asWkb())))
        table.CreateFeature(feature)
    del table, package
    apply(tmp_path / "in.gpkg", shift(tmp_path), tmp_path / "out.gpkg")
    result = gdal.OpenEx(str(tmp_path / "out.gpkg"))
    features = list(result.GetLayer(0))
    assert (len(features), result.GetLayer(0).GetSpatialRef().GetAuthorityCode(None)) == (133, "25830")
    stored = [feature.GetGeometryRef().ExportToIsoWkb() for feature in features[:130]]
    for text, wkb in zip(texts, stored):
        given, moved = QgsGeometry.fromWkt(text), QgsGeometry()
        moved.fromWkb(bytes(wkb))
        # QGIS reads single parts as multiple ones if the first feature has several.
        assert moved.wkbType() in (given.wkbType(), QgsWkbTypes.multiType(given.wkbType()))
        before, after = (
            np.array([(v.x(), v.y(), v.z(), v.m()) for v in g.vertices()]) for g in (given, moved)
        )
        expected = through_proj(SHIFT_PIPELINE, np.nan_to_num(before[:, :3]))
        expected[np.isnan(before[:, 2]), 2] = np.nan
        np.testing.assert_allclose(after, np.column_stack([expected, before[:, 3]]), atol=1e-6, rtol=0)


def test_bundled_points_equal_points_taken_one_by_one(tmp_path):
    coordinates = np.random.default_rng(1).uniform([3e5, 2e5, 0], [5e5, 6e5, 900], (90, 3))
    coordinates[7, 2] = np.nan
    whole = points(coordinates, "EPSG:27700")
    # A null geometry keeps its batch off the fast path.
    broken = layer("PointZ", "EPSG:27700", [(None,), *((f.geometry(),) for f in whole.getFeatures())])
    fast, plain = (vertices(apply(source, shift(tmp_path))) for source in (whole, broken))
    np.testing.assert_array_equal(fast, plain)
    assert np.isnan(fast[:, 2]).tolist() == [row == 7 for row in range(90)]


def test_the_fast_paths_read_the_vertices_that_the_plain_scan_reads():
    random = np.random.default_rng(4)
    for extra in ("", "Z", "M", "ZM"):
        rings = [QgsGeometry.fromWkt(shape("Polygon", extra, random)) for _ in range(9)]
        for polygon in rings:
            polygon.deleteRing(1)
        for geometries in (rings, [QgsGeometry.fromWkt(shape("MultiPoint", extra, random))]):
            pieces = [bytes(geometry.asWkb()) for geometry in geometries]
            # A null geometry keeps a batch off both fast paths.
            fast, plain = Vertices(pieces), Vertices([*pieces, b""])
            assert not fast._runs and plain._runs
            np.testing.assert_array_equal(fast.points, plain.points)
            assert fast.replaced(fast.points + 1) == plain.replaced(plain.points + 1)[:-1] != pieces


def test_25d_geometry_has_its_z_transformed(tmp_path):
    geometry = QgsGeometry.fromWkt("LineStringZ(400000 300000 10,401000 300000 20)")
    geometry.get().convertTo(QgsWkbTypes.Type.LineString25D)
    assert bytes(geometry.asWkb())[4] == 0x80
    after = vertices(apply(layer("LineString25D", "EPSG:27700", [(geometry,)]), shift(tmp_path)))
    assert np.allclose(
        after[:, :3], through_proj(SHIFT_PIPELINE, [[4e5, 3e5, 10], [401e3, 3e5, 20]]), 0, 1e-6
    )


def test_z_in_a_layer_that_claims_to_have_none_is_kept(tmp_path):
    source = layer("Point", "EPSG:27700", [("PointZ(400000 300000 10)",)])
    after = vertices(apply(source, shift(tmp_path), tmp_path / "out.gpkg"))
    assert np.allclose(after[:, :3], through_proj(SHIFT_PIPELINE, [[4e5, 3e5, 10]]), 0, 1e-6)


@pytest.mark.parametrize("output", ["memory:", "out.gpkg"])
def test_attributes_and_field_types_are_kept(tmp_path, output):
    values = [
        "007 ü\n'x'",
        2**40,
        0.1,
        True,
        QDate(2020, 2, 29),
        QDateTime(QDate(2021, 3, 4), QTime(5, 6, 7)),
    ]
    fields = "text:string(20) big:int8 real:double flag:boolean day:date moment:datetime"
    source = layer("Point", "EPSG:27700", [("Point(400000 300000)", *values), (None, *[None] * 6)], fields)
    result = opened(apply(source, shift(tmp_path), output if ":" in output else tmp_path / output))
    first, second = (f.attributes()[-6:] for f in result.getFeatures())
    assert (first, second) == (values, [NULL] * 6)
    assert [field.type() for field in result.fields()][-6:] == [field.type() for field in source.fields()]


def test_a_2d_layer_returns_to_where_it_started(tmp_path):
    source = points([[4e5, 3e5], [2e5, 8e5]], "EPSG:27700")
    back = apply(apply(source, shift(tmp_path)), shift(tmp_path), INVERSE=True)
    assert np.abs(vertices(back) - vertices(source))[:, :2].max() < 1e-4
    assert (back.crs().authid(), QgsWkbTypes.hasZ(back.wkbType())) == ("EPSG:27700", False)


def test_a_geocentric_result_gains_z(tmp_path):
    log = Log()
    result = apply(
        points([[4e5, 3e5]], "EPSG:27700"), shift(tmp_path, "EPSG:4936"), tmp_path / "o.gpkg", feedback=log
    )
    pipeline = SHIFT_PIPELINE.partition(" +step +inv +proj=cart")[0]
    assert np.allclose(vertices(result)[:, :3], through_proj(pipeline, [[4e5, 3e5, 0]]), 0, 1e-6)
    assert log.warned("without Z")


def test_a_polygon_on_the_antimeridian_is_not_torn(tmp_path):
    eastwards = define("translation", {"ty": -200}, source_crs="EPSG:4720", target_crs="EPSG:4326")
    source = layer("Polygon", "EPSG:4720", [("Polygon((179 -17,180 -17,180 -16,179 -17))",)])
    longitudes = vertices(apply(source, saved(tmp_path, eastwards)))[:, 0]
    assert np.allclose(longitudes, [179.0019, 180.0019, 180.0019, 179.0019], 0, 1e-4)


def test_an_invalid_polygon_is_not_skipped(tmp_path):
    bow_tie = "Polygon((400000 300000,400010 300010,400010 300000,400000 300010,400000 300000))"
    assert len(vertices(apply(layer("Polygon", "EPSG:27700", [(bow_tie,)]), shift(tmp_path)))) == 5


@pytest.mark.parametrize("kind", ["Point({})", "LineString(400000 300000,{})"])
def test_a_vertex_that_cannot_be_transformed_names_its_feature(tmp_path, kind):
    rows = [(kind.format(place),) for place in ("400001 300000", "1e12 1e12", "400002 300000")]
    with pytest.raises(QgsProcessingException, match=r"cannot be transformed.*the ids 2\. Nothing"):
        apply(layer(kind.partition("(")[0], "EPSG:27700", rows), shift(tmp_path), tmp_path / "out.gpkg")
    assert [path.name for path in tmp_path.iterdir()] == ["shift.json"]


def test_a_layer_in_another_crs_is_refused_unless_its_crs_is_ignored(tmp_path):
    source = points([[4e5, 3e5]], "EPSG:25830")
    with pytest.raises(QgsProcessingException, match="other direction"):
        apply(source, shift(tmp_path))
    moved = vertices(apply(source, shift(tmp_path), IGNORE_CRS=True))[:, :2]
    assert np.allclose(moved, through_proj(SHIFT_PIPELINE, [[4e5, 3e5, 0]])[:, :2], 0, 1e-6)


def test_uncertainty_fields_hold_the_worst_vertex_and_far_data_are_warned_of(tmp_path):
    random = np.random.default_rng(2)
    control = random.uniform(0, 100, (8, 2))
    result, log = fit(control, control + 50 + random.normal(0, 0.01, (8, 2))), Log()
    source = layer("LineString", "", [("LineString(50 50,900 50)", 1), (None, 2)], "fit_ux:integer")
    output = apply(source, saved(tmp_path, result), UNCERTAINTY=True, feedback=log)
    line, nothing = output.getFeatures()
    assert output.fields().names() == ["fit_ux", "fit_ux_2", "fit_uy"]
    assert line.attributes()[1:] == pytest.approx(uncertainty(result, [[900, 50]])[0, :2], abs=1e-6)
    assert nothing.attributes() == [2, NULL, NULL]
    assert log.warned("outside the control")
    assert not output.crs().isValid()
