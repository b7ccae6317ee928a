"""Angles in attributes turn as a second point, sent through PROJ, says they should."""

import numpy as np
import pytest
from geopackages import add_table
from osgeo import gdal, ogr
from pyproj import Geod
from qgis.core import (
    QgsPalLayerSettings,
    QgsProcessingException,
    QgsProperty,
    QgsVectorLayerSimpleLabeling,
)
from qgis_support import SHIFT_PIPELINE, Log, apply, layer, opened, points, run, saved, shift
from synthetic import through_proj

from datumfit.core import define, fit
from datumfit.layers.common.compat import is_null
from datumfit.layers.common.rotation_fields import likely_rotation_fields

pytestmark = pytest.mark.usefixtures("project")
PLACES = np.array([[1e5, 1e5, 0], [4e5, 3e5, 50], [65e4, 9e5, 900], [2e5, 7e5, 5]])
BEARINGS = np.array([0, 47.5, 200, 359.9])
TO_DEGREES = SHIFT_PIPELINE.rpartition(" +step")[0] + " +step +proj=unitconvert +xy_in=rad +xy_out=deg"
# From a bearing, in the order of the choices.
AS_KIND = [lambda b: b, lambda b: (90 - b) % 360, lambda b: b / 0.9, lambda b: np.radians((90 - b) % 360)]


def marks(places, values, crs="EPSG:27700", field="angle:double"):
    rows = [("PointZ({} {} {})".format(*place), value) for place, value in zip(places, values)]
    return layer("PointZ", crs, rows, field)


def turned(source, transformation, output="TEMPORARY_OUTPUT", **parameters):
    result = apply(source, transformation, output, ROTATION_FIELDS=["angle"], **parameters)
    return [None if is_null(each["angle"]) else each["angle"] for each in opened(result).getFeatures()]


def ends(pipeline):
    step = np.column_stack([np.sin(np.radians(BEARINGS)), np.cos(np.radians(BEARINGS)), 0 * BEARINGS])
    return through_proj(pipeline, PLACES), through_proj(pipeline, PLACES + step)


def quarter(folder, mirror=False):
    """East becomes north. Or, in a mirror, they change places."""
    source = np.array([[0, 0], [100, 0], [0, 100.0]])
    target = source[:, ::-1] * [1 if mirror else -1, 1]
    return saved(folder, fit(source, target, model="affine2d"))


@pytest.mark.parametrize("kind", range(4))
def test_each_kind_of_angle_between_map_grids(tmp_path, kind):
    start, end = ends(SHIFT_PIPELINE)
    wanted = np.degrees(np.arctan2(*(end - start).T[:2])) % 360
    found = turned(marks(PLACES, AS_KIND[kind](BEARINGS).tolist()), shift(tmp_path), ROTATION_KIND=kind)
    assert found == pytest.approx(AS_KIND[kind](wanted), abs=1e-5)


def test_in_degrees_a_bearing_is_from_true_north_and_comes_back(tmp_path):
    start, end = ends(TO_DEGREES)
    wanted = Geod(ellps="GRS80").inv(*start.T[:2], *end.T[:2])[0] % 360
    transformation = shift(tmp_path, "EPSG:4937")
    assert turned(marks(PLACES, BEARINGS.tolist()), transformation) == pytest.approx(wanted, abs=2e-5)
    back = np.array(turned(marks(start, wanted.tolist(), "EPSG:4937"), transformation, INVERSE=True))
    assert np.abs((back - BEARINGS + 180) % 360 - 180).max() < 2e-5


def test_a_mirror_reflects_and_a_line_turns_at_its_middle(tmp_path):
    assert turned(marks(PLACES[:2], [10.0, 200.0], ""), quarter(tmp_path, True)) == [80, 250]
    line = layer("LineStringZ", "EPSG:27700", [("LineStringZ(3e5 3e5 0,5e5 3e5 100)", 47.5)], "angle:double")
    assert turned(line, shift(tmp_path)) == turned(marks(PLACES[1:], [47.5]), shift(tmp_path))


@pytest.mark.parametrize("output", ["a.gpkg", "a.shp"])
def test_nulls_text_and_narrow_fields(tmp_path, output):
    log, transformation = Log(), quarter(tmp_path)
    texts = marks(PLACES, ["5,5", None, "NNE", "90"], "", "angle:string(3)")
    assert turned(texts, transformation, tmp_path / output, feedback=log) == ["275,5", None, "NNE", "0"]
    assert log.warned("(1 in all). The first have the ids 3.")
    narrow = marks(PLACES, [5.5, None], "", "angle:double(3,1)")
    assert turned(narrow, transformation, tmp_path / f"b{output}") == [275.5, None]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_whole_numbers_are_rounded_and_no_fast_road_skips_the_turn(tmp_path, suffix):
    same = saved(tmp_path, define("translation2d", {"tx": 0, "ty": 0}), "same.json")
    source = apply(marks(PLACES[1:], [47], "", "angle:integer"), same, tmp_path / f"in.{suffix}")
    log, [exact] = Log(), turned(marks(PLACES[1:], [47.0]), shift(tmp_path))
    found = turned(source, shift(tmp_path), tmp_path / f"out.{suffix}", feedback=log)
    assert found == [round(exact)] != [47] and log.warned("were rounded")


@pytest.mark.parametrize(
    ("field", "given", "wanted"),
    [
        ("double", [-100.5, 170, 0, -90], [169.5, 80, -90, 180]),
        ("integer", [-100, 170, 0, -9999], [170, 80, -90, -9999]),
        ("string(4)", ["-0,5", "100", "999", None], ["-90,5", "10", "999", None]),
        ("double", [-100.5, 270, 450, 999], [169.5, 180, 0, 999]),
        ("double", [10, 20, None, 30], [280, 290, None, 300]),
    ],
)
def test_a_signed_field_stays_signed_and_placeholders_stay(tmp_path, field, given, wanted):
    same = saved(tmp_path, define("translation2d", {"tx": 0, "ty": 0}), "same.json")
    source = marks(PLACES, given, "", f"angle:{field}")
    for each, output in ((source, "a.gpkg"), (apply(source, same, tmp_path / "in.shp"), "a.shp")):
        log = Log()
        assert turned(each, quarter(tmp_path), tmp_path / output, feedback=log) == wanted
        assert log.warned("within two full turns") == ("999" in str(given))


@pytest.mark.parametrize(("low", "high", "wanted"), [(-180, 180, -60), (0, 360, 300), (0, 180, 300)])
def test_a_range_domain_is_kept_to_or_named(tmp_path, low, high, wanted):
    dataset = gdal.GetDriverByName("GPKG").Create(str(tmp_path / "in.gpkg"), 0, 0, 0, gdal.GDT_Unknown)
    dataset.AddFieldDomain(ogr.CreateRangeFieldDomain("turn", "", ogr.OFTReal, 0, low, True, high, True))
    field, log = ogr.FieldDefn("angle", ogr.OFTReal), Log()
    field.SetDomainName("turn")
    add_table(dataset, "marks", ["POINT (1 2)"], ogr.wkbPoint, [field], values=lambda _: {"angle": 30})
    del dataset
    assert turned(tmp_path / "in.gpkg", quarter(tmp_path), feedback=log, IGNORE_CRS=True) == [wanted]
    assert log.warned("outside the range of its domain") == (wanted > high)


def test_what_cannot_be_turned_is_refused(tmp_path):
    for field, target, kind, words in (
        ("angle:integer", "EPSG:25830", 3, "cannot hold such angles"),
        ("angle:date", "EPSG:25830", 0, "cannot hold such angles"),
        ("angle:double", "EPSG:4936", 0, "have no north"),
        ("other:double", "EPSG:25830", 0, "angle|ROTATION_FIELDS"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            turned(marks(PLACES, [None], field=field), shift(tmp_path, target), ROTATION_KIND=kind)


def test_a_likely_field_is_named_but_never_turned_unasked(tmp_path):
    small = saved(tmp_path, define("rigid2d", {"tx": 5, "ty": 0, "rotation": 20}), "small.json")
    for transformation, warned in ((quarter(tmp_path), True), (small, False)):
        log = Log()
        result = apply(marks([[5, 5, 0]], [10.0], ""), transformation, feedback=log)
        assert next(result.getFeatures())["angle"] == 10
        assert log.warned("up to 90.0°") == log.warned("“Rotation fields to turn”") == warned


def test_fields_are_found_by_name_and_by_style():
    numbers = "Rotation TextAngle sym_rot AZIMUTH a b triangle dip_angle root c"
    fields = " ".join(f"{name}:double" for name in numbers.split()) + " bearing:string heading:string"
    source = layer("Point", "", [], fields)
    source.renderer().symbol().setDataDefinedAngle(QgsProperty.fromExpression('360 - "a"'))
    labels = QgsPalLayerSettings()
    labels.dataDefinedProperties().setProperty(labels.Property.LabelRotation, QgsProperty.fromField("b"))
    source.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    assert " ".join(likely_rotation_fields(source)) == "Rotation TextAngle sym_rot AZIMUTH a b bearing"


def test_fit_and_apply_turns_too():
    control = {"SOURCE": points([[0, 0], [9, 0], [0, 9]]), "TARGET": points([[0, 0], [0, 9], [-9, 0]])}
    given = {"INPUT": marks(PLACES, [100.0], ""), "ROTATION_FIELDS": "angle", "OUTPUT": "memory:"}
    assert next(run("fitandapply", **control, **given)["OUTPUT"].getFeatures())["angle"] == 10
