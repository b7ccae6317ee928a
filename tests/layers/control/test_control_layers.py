"""Control points from layers, as people keep them."""

import json
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
)
from qgis_support import Log, apply, fit_layers, layer, points, run, vertices
from support import EXAMPLES, control, shared
from synthetic import through_proj

from datumfit.layers.common.sources import Features
from datumfit.layers.control.points import guess_ids

pytestmark = pytest.mark.usefixtures("project")
SITE = np.array([[0, 0], [1234.5, 0], [0, 100], [90, 80.25]])
OFFSET = np.array([1000, 2000])


def assert_offset(result, matched=4):
    assert [result[key] for key in ("TX", "TY", "RMS", "MATCHED")] == pytest.approx(
        [1000, 2000, 0, matched], abs=1e-7
    )


def document(result):
    return json.loads(Path(result["TRANSFORMATION"]).read_text())


def test_great_britain():
    data = control("great-britain")
    source = points(data.source, "EPSG:27700", data.ids)
    result = fit_layers(source, points(data.target, "EPSG:4937", data.ids))
    found = [result[key] for key in ("TX", "TY", "TZ", "RX", "RY", "RZ", "SCALE_PPM", "RMS", "SIGMA0")]
    assert found[:3] == pytest.approx([451.9452, -173.3113, 544.7344], abs=1e-4)
    assert found[3:] == pytest.approx([-0.99388, 0.14670, 1.90297, -21.45597, 2.24849, 1.33777], abs=2e-5)
    first = vertices(apply(source, result["TRANSFORMATION"]))[0]
    assert first[:2] == pytest.approx([-6.299706492, 49.922274179], abs=1e-9)
    assert first[2] == pytest.approx(100.3374, abs=1e-4)


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:31467",
        "EPSG:2263",
        "EPSG:27572",
        "EPSG:4807",
        "EPSG:31283",
        "EPSG:5513",
        "EPSG:2053",
        "EPSG:7405",
    ],
)
def test_a_known_shift_is_recovered_from_coordinates_in_the_order_that_qgis_stores(project, crs):
    from pyproj import CRS
    from qgis.core import QgsCoordinateTransform, QgsPointXY
    from synthetic import around, geocentric

    west, south, east, north = CRS(crs).area_of_use.bounds
    degrees = around(np.random.default_rng(3), (west + east) / 2, (south + north) / 2, size=0.2) * [1, 1, 0]
    shape = CRS(crs).ellipsoid
    plain = QgsCoordinateReferenceSystem(
        f"PROJ:+proj=longlat +a={shape.semi_major_metre} +rf={shape.inverse_flattening}"
    )
    transform = QgsCoordinateTransform(plain, QgsCoordinateReferenceSystem(crs), project)
    stored = [(*transform.transform(QgsPointXY(x, y)), 0) for x, y, _ in degrees.tolist()]
    target = points(geocentric(degrees, crs) + np.array([100, -200, 300]), "EPSG:4978")
    result = fit_layers(points(stored, crs), target, MODEL="translation", HEIGHTS=1)
    assert [result[key] for key in ("TX", "TY", "TZ", "RMS")] == pytest.approx([100, -200, 300, 0], abs=1e-4)


@pytest.mark.parametrize("spell", [repr, lambda v: f" {v:,.2f} ", lambda v: repr(v).replace(".", ",")])
def test_numbers_stored_as_text(spell):
    rows = [(None, f"P{i + 1}", spell(x), spell(y)) for i, (x, y) in enumerate(SITE.tolist())]
    table = layer("None", "", rows, "id:string e:string n:string")
    assert_offset(fit_layers(table, points(SITE + OFFSET), SOURCE_X="e", SOURCE_Y="n"))


def test_degrees_minutes_and_seconds_in_text_fields():
    rows = [
        (None, "P1", "1°30'W", "52°15'36\"N"),
        (None, "P2", "0°30'0\"E", "53 0 0 N"),
        (None, "P3", "-1.25", "51.5"),
    ]
    table = layer("None", "", rows, "id:string lon:string lat:string")
    target = points([[-1.5, 52.26], [0.5, 53], [-1.25, 51.5]], "EPSG:4326")
    result = fit_layers(table, target, SOURCE_X="lon", SOURCE_Y="lat", SOURCE_CRS="EPSG:4326")
    assert result["RMS"] < 1e-6 and abs(result["TX"]) < 1e-3


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (None, "P2: e or n is empty"),
        ("n/a", "P2: e 'n/a' is not a number"),
        ("1,234", "P2: e '1,234' may hold"),
    ],
)
def test_a_bad_value_names_its_point_and_can_be_excluded(value, words):
    rows = [(None, f"P{i + 1}", value if i == 1 else repr(x), y) for i, (x, y) in enumerate(SITE.tolist())]
    given = layer("None", "", rows, "id:string e:string n:double"), points(SITE + OFFSET)
    with pytest.raises(QgsProcessingException, match=words):
        fit_layers(*given, SOURCE_X="e", SOURCE_Y="n")
    assert_offset(fit_layers(*given, SOURCE_X="e", SOURCE_Y="n", EXCLUDE="P2"), 3)


@pytest.mark.parametrize(
    ("shapes", "ids", "words"),
    [
        (["MultiPoint((0 0))", None, "MultiPoint((0 9))"], "123", "2: the geometry is empty"),
        (["MultiPoint((0 0))", "MultiPoint EMPTY", "MultiPoint((0 9))"], "123", "2: the geometry is empty"),
        (
            ["MultiPoint((0 0))", "MultiPoint((1 1),(2 2))", "MultiPoint((0 9))"],
            "123",
            "2: the geometry has several",
        ),
        (["MultiPoint((0 0))", "MultiPoint((1 1))", "MultiPoint((0 9))"], "122", "repeats these ids: 2"),
        (["MultiPoint((0 0))", "MultiPoint((1 1))", "MultiPoint((0 9))"], "abc", "No id is in both"),
        (["MultiPoint((0 0))"], "1", "Too few"),
    ],
)
def test_bad_control_names_the_cause_and_the_points(shapes, ids, words):
    source = layer("MultiPoint", "", zip(shapes, ids), "id:string")
    with pytest.raises(QgsProcessingException, match=words) as failure:
        fit_layers(source, points(SITE, ids=list("1234")))
    assert "Traceback" not in str(failure.value)


def test_points_on_a_line_and_nan():
    line = np.outer(range(4), [1, 2, 3]) + 1.0
    with pytest.raises(QgsProcessingException, match="line"):
        fit_layers(points(line), points(line + 5))
    with pytest.raises(QgsProcessingException, match="P2: "):
        fit_layers(points(SITE + np.array([[0], [np.nan], [0], [0]])), points(SITE))


def test_single_point_multipoints_and_null_ids():
    rows = [(f"MultiPoint(({x} {y}))", f"P{i + 1}") for i, (x, y) in enumerate(SITE.tolist())]
    log = Log()
    source = layer("MultiPoint", "", [*rows, ("MultiPoint((5 5))", None), (None, " ")], "id:string")
    assert_offset(fit_layers(source, points(SITE + OFFSET), feedback=log))
    assert log.warned("have no id in 'id', and were left out: 5, 6")


@pytest.mark.parametrize(("kind", "ids"), [("integer", [7, 12, 3, 4]), ("double", [7.0, 12.0, 3.0, 4.0])])
def test_id_fields_of_different_types(kind, ids):
    log = Log()
    assert_offset(
        fit_layers(
            points(SITE, "", ids, id_type=kind),
            points(SITE + OFFSET, "", ["007", "12.0", " 3", "4"]),
            feedback=log,
        )
    )
    assert log.warned("'7' = '007'")


def test_ids_that_a_numeric_field_has_merged_are_named_and_an_import_keeps_them():
    files = [shared(f"formats/dotted-ids-{side}.csv") for side in ("source", "target")]
    source, target = (run("importpoints", INPUT=path, OUTPUT="memory:")["OUTPUT"] for path in files)
    assert_offset(fit_layers(source, target), 5)
    merged = points(SITE, "", [1.1, 1.1, 2.0, 7.0], id_type="double")
    with pytest.raises(QgsProcessingException, match=r"stores its ids as numbers.*1\.1, 1\.10"):
        fit_layers(merged, target)


def test_an_import_says_how_it_read_and_leaves_a_missing_height_missing(tmp_path):
    (tmp_path / "p.txt").write_text(
        "Pt;North;East;Height;Code\n01;20,5;10,5;3,5;nail\n02;21,5;11,5;;bolt\n03;x;1,5;;\n"
    )
    with pytest.raises(QgsProcessingException, match="03: "):
        run("importpoints", INPUT=tmp_path / "p.txt", OUTPUT="memory:")
    result = run("importpoints", INPUT=tmp_path / "p.txt", OUTPUT=tmp_path / "p.gpkg", KEEP_FAULTY=True)
    np.testing.assert_array_equal(
        vertices(result["OUTPUT"])[:, :3], [[10.5, 20.5, 3.5], [11.5, 21.5, np.nan]]
    )
    stored = QgsVectorLayer(result["OUTPUT"])
    assert [(f["id"], f["Code"]) for f in stored.getFeatures()][:2] == [("01", "nail"), ("02", "bolt")]
    assert "East" in result["DESCRIPTION"] and result["FEATURES"] == 3


def test_fields_that_are_not_the_geometry_do_not_take_its_crs():
    rows = [
        (f"Point({x + 1000} {y + 2000})", f"P{i}", x, y, x + 1000, y + 2000)
        for i, (x, y) in enumerate(SITE.tolist())
    ]
    table, log = layer("Point", "EPSG:25832", rows, "id:string a:double b:double e:double n:double"), Log()
    result = fit_layers(table, table, SOURCE_X="a", SOURCE_Y="b", TARGET_X="e", TARGET_Y="n", feedback=log)
    assert_offset(result)
    assert [document(result)[side]["code"] for side in ("source", "target")] == [None, "EPSG:25832"]
    assert log.warned("taken to have no CRS")


def test_standard_deviations_from_fields_weight_the_fit():
    rows = [(f"Point({x} 0)", name, std) for x, name, std in ((1, "P1", 0.01), (104, "P2", 0.02))]
    target = layer("Point", "", rows, "id:string s:double")
    result = fit_layers(points([[0, 0], [100, 0]]), target, MODEL="translation2d", TARGET_SX="s")
    assert result["TX"] == pytest.approx((4 * 1 + 4) / 5)


def test_an_undulation_field_and_an_ellipsoid_alone():
    degrees = np.array([[9, 49, 100], [9.5, 49, 200], [9, 49.5, 300.0]])
    rows = [
        (f"PointZ({x} {y} {z - 48 - i})", f"P{i + 1}", 48.0 + i)
        for i, (x, y, z) in enumerate(degrees.tolist())
    ]
    target = points(through_proj("+proj=cart +ellps=bessel", degrees) + 50)
    source = layer("PointZ", "EPSG:4326", rows, "id:string n:double")
    result = fit_layers(
        source,
        target,
        SOURCE_UNDULATION="n",
        SOURCE_ELLIPSOID="bessel",
        TARGET_ELLIPSOID="geocentric:GRS80",
        MODEL="translation",
    )
    assert [result[key] for key in ("TX", "TY", "TZ", "RMS")] == pytest.approx([50, 50, 50, 0], abs=1e-6)


def test_selection_and_filter_are_honoured(project):
    source, target = project.addMapLayer(points(SITE)), points(SITE + OFFSET)
    source.selectByIds([1, 2, 3])
    assert_offset(fit_layers(QgsProcessingFeatureSourceDefinition(source.id(), True), target), 3)
    target.setSubsetString("id > 'P2'")
    assert_offset(fit_layers(source, target), 2)


def test_link_lines():
    rows = [(f"LineString({x} {y},{x + 1000} {y + 2000})",) for x, y in SITE.tolist()]
    assert_offset(run("fitlinks", LINKS=layer("LineString", "EPSG:25832", rows)))
    with pytest.raises(QgsProcessingException, match="5: the line does not have exactly two vertices"):
        run("fitlinks", LINKS=layer("LineString", "", [*rows, ("LineString(0 0,1 1,2 2)",)]))


def test_a_georeferencer_file_with_a_row_switched_off(tmp_path):
    rows = [f"{x + 1000},{y + 2000},{x},{y},1" for x, y in SITE.tolist()]
    (tmp_path / "a.points").write_text("\n".join(["mapX,mapY,sourceX,sourceY,enable", *rows, "1,2,3,4,0"]))
    result = run("fitgeoreferencer", POINTS=tmp_path / "a.points")
    assert_offset(result, 5)
    assert result["USED"] == 4


def test_the_id_fields_are_guessed_and_row_numbers_are_not_taken():
    package = EXAMPLES / "old-datum" / "old-datum.gpkg"
    layers = [QgsVectorLayer(f"{package}|layername={name}") for name in ("old_points", "gnss_points")]
    assert guess_ids(*map(Features.of, layers)) == ("name", "name")
    left = layer(
        "None", "", [(None, i, "nail", f"S{i}") for i in range(5)], "fid:integer code:string marke:string"
    )
    right = layer(
        "None", "", [(None, i, f"s{4 - i}", "nail") for i in range(5)], "fid:integer foo:string code:string"
    )
    assert guess_ids(Features.of(left), Features.of(right)) == ("marke", "foo")
