"""datumfit:fit with two layers and nothing else: plain tables, ids and height fields are found."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsVectorLayer
from qgis.PyQt.QtCore import QTime
from qgis_support import Log, layer, points, run
from support import EXAMPLES, ROOT

from datumfit.core import fit, load_fit, read_points, read_points_for
from datumfit.core.base.errors import InputError
from datumfit.layers.common.options import defaults
from datumfit.layers.common.sources import Features
from datumfit.layers.control.sides import from_layers

pytestmark = pytest.mark.usefixtures("project")
FILES = ROOT / "tests" / "cli" / "files"
SITE = np.array([[10.5, 20.25, 101.5], [1234.5, 7.75, 103], [3.25, 900.5, 99.25], [790.125, 680.25, 110.75]])
SHIFT = np.array([1000, 2000, 30])
IDS = ["A", "B", "C", "D"]
XYZ = "name:string E:double N:double Height:double"


def table(rows, fields=XYZ, name="table"):
    return layer("None", "", [(None, *row) for row in rows], fields, name)


def named(coordinates=SITE):
    return [(name, *point) for name, point in zip(IDS, coordinates.tolist())]


def flat(fields, *columns, shift=(0, 0, 0), crs="", kind="Point"):
    shapes = [f"{kind}({x} {y}{' 0' * (kind == 'PointZ')})" for x, y, _ in (SITE + shift).tolist()]
    made = layer(
        kind, crs, zip(shapes, *columns), " ".join(f"f{i}:{each}" for i, each in enumerate(fields.values()))
    )
    assert made.dataProvider().renameAttributes(dict(enumerate(fields)))
    made.updateFields()
    return made


def with_heights(field="Height", shift=(0, 0, 0), **more):
    return flat({"name": "string", field: "double"}, IDS, (SITE + shift)[:, 2].tolist(), shift=shift, **more)


def moved():
    return points(SITE + SHIFT, ids=IDS)


def delimited(path, delimiter=",", more=""):
    return QgsVectorLayer(
        f"{path.as_uri()}?type=csv&geomType=none&delimiter={delimiter}{more}", path.name, "delimitedtext"
    )


def through_ogr(path):
    return QgsVectorLayer(f"CSV:{path}" if path.suffix == ".txt" else str(path), path.name, "ogr")


def read(source, target=None, **values):
    layers = Features.of(source), Features.of(target or moved())
    return from_layers(*layers, {**defaults(), "source_id": "", "target_id": "", **values})


def fitted(source, target, **parameters):
    log = Log()
    return run("fit", log, SOURCE=source, TARGET=target, **parameters), log


def shifts(result):
    return [result[key] for key in ("TX", "TY", "TZ")]


def codes(result):
    return set(result["FINDINGS"].split(","))


@pytest.mark.parametrize("provider", ["ogr", "delimitedtext", "GPKG", "XLSX"])
@pytest.mark.parametrize(
    ("source", "target", "crss"),
    [
        (EXAMPLES / "laser-scan/scan.csv", EXAMPLES / "laser-scan/survey.csv", (None, None)),
        (EXAMPLES / "stuttgart/source.csv", EXAMPLES / "stuttgart/target.csv", (None, None)),
        (EXAMPLES / "old-datum/old.csv", EXAMPLES / "old-datum/gnss.csv", ("EPSG:31467", "EPSG:4937")),
        (FILES / "emlid-export/site.csv", FILES / "emlid-export/rover.csv", (None, "EPSG:4979")),
        (FILES / "apply-forgets-reading/site.csv", FILES / "apply-forgets-reading/grid.csv", (None, None)),
        (FILES / "emlid-export/site.csv", FILES / "named-axes-ignored/cn.csv", (None, "EPSG:2180")),
        (FILES / "emlid-export/site.csv", FILES / "named-axes-ignored/tr.csv", (None, None)),
        (FILES / "emlid-export/site.csv", FILES / "repeated-and-suffixed-ids/suffix.csv", (None, None)),
        (FILES / "emlid-export/site.csv", FILES / "repeated-and-suffixed-ids/twice.csv", (None, None)),
    ],
)
def test_tables_give_the_fit_of_their_files(tmp_path, provider, source, target, crss):
    def opened(path):
        if provider == "delimitedtext":
            return delimited(path, ";" if ";" in path.read_text("utf-8") else ",")
        if provider == "ogr":
            return through_ogr(path)
        copy = tmp_path / f"{path.stem}.{provider.lower()}"
        typed = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=["AUTODETECT_TYPE=YES"])
        gdal.VectorTranslate(str(copy), typed, format=provider)
        return through_ogr(copy)

    expected = fit(*map(read_points, (source, target), crss))
    given = {key: crs for key, crs in zip(("SOURCE_CRS", "TARGET_CRS"), crss) if crs}
    result, log = fitted(opened(source), opened(target), **given)
    assert (result["PIPELINE"], result["VERDICT"]) == (expected.pipeline, expected.verdict.level)
    assert codes(result) == {"columns-read", *(found.code for found in expected.findings)}
    assert log.warned("was read with id = ")


def test_decimal_commas_and_dotted_ids_in_text_fields():
    site, survey = (EXAMPLES / "site-grid" / name for name in ("site.txt", "survey.csv"))
    result, log = fitted(through_ogr(site), through_ogr(survey), TARGET_CRS="EPSG:25832")
    assert result["PIPELINE"] == fit(read_points(site), read_points(survey, "EPSG:25832")).pipeline
    assert log.warned("id = Pt, x = Easting, y = Northing, z = Height")


@pytest.mark.parametrize(
    ("name", "crs", "header"),
    [
        ("dms-three-columns/gnss.txt", "EPSG:4979", "No"),
        ("krovak-south-west/jtsk.txt", "EPSG:5513", "No"),
        ("krovak-south-west/jtsk_head.txt", "EPSG:5513", "Yes"),
        ("needless-questions/numbered.txt", "", "No"),
        ("needless-questions/quality.txt", "", "No"),
        ("needless-questions/small.txt", "", "No"),
        ("x-north-both-files/cs92.txt", "EPSG:2180", "Yes"),
        ("x-north-both-files/cs92.txt", "EPSG:2180", "No"),
    ],
)
def test_lists_with_spaces_are_read_as_their_files(name, crs, header):
    expected = read_points(FILES / name, crs or None)
    for source in (delimited(FILES / name, "%20", f"&useHeader={header}"), through_ogr(FILES / name)):
        found = read(source, source_crs=crs).source
        np.testing.assert_array_equal(found.coordinates, expected.coordinates)
        assert (found.ids, found.axes, found.reading) == (expected.ids, expected.axes, expected.reading)


@pytest.mark.parametrize("first", ["A,10.5,20.25,101.5", "1,10,20,101", "A,5000.000,5000.000", "10.5,20.25"])
def test_a_first_point_that_became_the_field_names_is_refused(tmp_path, first):
    rows = [",".join(map(str, row[: first.count(",") + 1])) for row in named()[1:]]
    (tmp_path / "a.csv").write_text("\n".join([first, *rows]))
    with pytest.raises(InputError, match="look like its first point"):
        read(delimited(tmp_path / "a.csv"))


def test_a_workbook_is_read_as_its_file():
    path = FILES / "instrument-formats" / "grid.xlsx"
    found, expected = read(through_ogr(path)).source, read_points(path)
    assert found.ids == expected.ids
    np.testing.assert_allclose(found.coordinates, expected.coordinates, rtol=1e-14)


def test_chosen_fields_of_a_list_without_a_header_leave_its_axes_open():
    rows = [(*row, f"N{row[0]}") for row in named()]
    source = table(rows, "field_1:string field_2:double field_3:double field_4:double field_5:string")
    found = read(source, source_id="field_5").source
    assert (found.ids, found.axes.open) == (["NA", "NB", "NC", "ND"], "position")
    np.testing.assert_array_equal(found.coordinates, SITE)


def test_a_title_above_the_names_and_a_sum_below_are_named():
    rows = [
        ("Control", None, None),
        ("Pt", "North", "East"),
        ("A", "2,5", "1,5"),
        ("B", "4,5", "3,5"),
        ("Sum", "7", "5"),
    ]
    sides = read(table(rows, "Field1:string Field2:string Field3:string"))
    assert sides.source.coordinates[:, :2].tolist() == [[1.5, 2.5], [3.5, 4.5]]
    assert sides.features["source"] == {"A": 3, "B": 4}
    assert "not read as points: 1, 5." in sides.source.notes[-1].text


def test_numeric_fields_keep_every_digit_beside_decimal_commas():
    rows = [
        ("#1", 0.1 + 0.2, 91.492, "1,25"),
        ("#2", 5362744.123456789, 1e-7, None),
        ("#3", 1.0, 2.0, "1,234.5"),
    ]
    rows.append(("#4", 3.0, 4.0, "2,5"))
    found = read(table(rows, "name:string E:double N:double Height:string")).source
    assert found.ids == ["#1", "#2", "#3", "#4"]
    expected = [[0.1 + 0.2, 91.492, 1.25], [5362744.123456789, 1e-7, np.nan], [1, 2, 1234.5], [3, 4, 2.5]]
    np.testing.assert_array_equal(found.coordinates, expected)


def test_row_numbers_are_no_ids_unless_chosen():
    rows = [(4 - i, *row) for i, row in enumerate(named())]
    source = table(rows, "OBJECTID:integer marke:string E:double N:double Height:double")
    assert read(source).source.ids == IDS
    assert read(source, source_id="OBJECTID").source.ids == list("4321")
    bare = table([(row[0], *row[2:]) for row in rows], "fid:integer E:double N:double Height:double")
    result, _ = fitted(bare, moved())
    assert shifts(result) == pytest.approx(SHIFT) and "paired-by-row" in codes(result)


def test_chosen_fields_overrule_the_names():
    rows = [(*row, row[3] + 5, 0.02, 40.0, row[0].lower()) for row in named()]
    source = table(rows, XYZ + " top:double q:double geoid:double tag:string")
    found = read(
        source, source_id="tag", source_z="top", source_sy="q", source_sz="q", source_undulation="geoid"
    ).source
    assert found.ids == list("abcd")
    np.testing.assert_array_equal(found.coordinates[:, 2], SITE[:, 2] + 45)
    np.testing.assert_array_equal(found.std, np.full((4, 3), 0.02))


def test_selection_filter_and_feature_ids(project):
    rows = [(f"P{i}", i * 1.5, i * i * 0.5, 1.0) for i in range(40)]
    source = project.addMapLayer(table([row[1:] for row in rows], XYZ.partition(" ")[2]))
    source.selectByIds([33, 2, 17, 9])
    target = table(rows)
    target.setSubsetString("name IN ('P1', 'P8', 'P16', 'P32')")
    result, _ = fitted(QgsProcessingFeatureSourceDefinition(source.id(), True), target, MODEL="translation")
    assert [result["MATCHED"], result["RMS"]] == pytest.approx([4, 0])
    assert read(target).features["source"] == {"P1": 2, "P8": 9, "P16": 17, "P32": 33}


@pytest.mark.parametrize(
    ("fields", "row", "words"),
    [
        ("name:string a:double b:double", ("A", 1.5, 2.5), "do not tell which columns are x and y. Choose"),
        ("name:string E:double N:double X:double", ("A", 1.5, 2.5, 3.5), "could be x. Choose its id, X, Y"),
        ("name:string lon:double lat:double", ("A", 1.5, 2.5), "longitudes and latitudes. Choose their CRS"),
        ("name:string lon_dms:double lat_dms:double", ("A", 1.5, 2.5), "DD.MMSS, use “Import a point list”"),
        ("name:string E_m:double N_ft:double", ("A", 1.5, 2.5), "'N_ft' is not in the unit"),
        ("name:string E:string N:double", ("A", "1,234", 2.5), "feature 1, x '1,234' may hold"),
        ("name:string E:time N:double", ("A", QTime(6, 17, 59), 2.5), "feature 1, x 'time 06:17:59' is not"),
        ("name:string", ("A 1.5 2.5 x",), "no points were found.* Choose its id"),
    ],
)
def test_errors_speak_of_fields_and_features(fields, row, words):
    with pytest.raises(QgsProcessingException, match=words) as failure:
        fitted(table([row], fields), moved())
    assert not re.search(r"--\w|, line \d", str(failure.value))


def test_a_null_coordinate_names_its_feature_and_can_be_excluded():
    source = table([*named()[:3], ("D", None, 1.0, -9999.0), (None, 5.0, 6.0, 7.0)])
    with pytest.raises(QgsProcessingException, match="D: feature 4, x is empty"):
        fitted(source, moved())
    result, log = fitted(source, moved(), EXCLUDE="D")
    assert shifts(result) == pytest.approx(SHIFT)
    assert log.warned("feature 5, the id is empty") and log.warned("These features of table have a height")


def test_a_file_is_later_read_as_the_table_was(tmp_path):
    rows = [(i, name, y, x, z) for i, (name, x, y, z) in enumerate(named())]
    result, _ = fitted(table(rows, "fid:integer Nr:string X:double Y:double H:double"), moved())
    assert "axes-swapped" in codes(result)
    (tmp_path / "new.csv").write_text("Nr,X,Y,H\nK,300.5,400.5,100\n")
    found = read_points_for(load_fit(result["TRANSFORMATION"]), tmp_path / "new.csv")
    assert found.coordinates.tolist() == [[400.5, 300.5, 100]]


def test_ids_of_point_layers_are_found_and_follow_the_other_side():
    fields = {"fid": "integer", "id": "integer", "name": "string", "alias": "string"}
    source = flat(fields, [4, 3, 2, 1], [None] * 4, IDS, list("wxyz"))
    target = flat(fields, [1, 2, 3, 4], [None] * 4, IDS, list("wxyz"), shift=SHIFT)
    result, log = fitted(source, target)
    assert result["RMS"] < 1e-9 and log.warned("were taken from 'name'")
    assert read(source, target, target_id="alias").source.ids == list("wxyz")
    assert read(source, table(zip("wxyz", *SITE.T.tolist()))).source.ids == list("wxyz")


def test_point_layers_without_ids_pair_by_row_and_not_by_feature_id():
    shapes = [(f"Point({x} {y})", "nail") for x, y, _ in SITE.tolist()]
    source = layer("Point", "", [("Point(0 0)", "old"), *shapes], "code:string")
    source.setSubsetString("code = 'nail'")
    result, log = fitted(source, flat({"code": "string"}, ["nail"] * 4, shift=SHIFT))
    assert [result["MATCHED"], result["TX"]] == pytest.approx([4, 1000]) and log.warned("has no ids")
    assert "paired-by-row" in codes(fitted(source, moved())[0])
    assert read(source).features["source"] == {"1": 2, "2": 3, "3": 4, "4": 5}


def test_height_fields_of_flat_layers_are_used_and_named():
    result, log = fitted(with_heights("Höhe"), with_heights("Elev (m)", SHIFT))
    assert shifts(result) == pytest.approx(SHIFT) and "height-field" in codes(result)
    assert log.warned("from the field 'Höhe'") and log.warned("from the field 'Elev (m)'")


def test_heights_as_text():
    source = flat({"name": "string", "H": "string"}, IDS, ["101,500", "n/a", "99,250", "110,750"])
    np.testing.assert_array_equal(read(source).source.coordinates[:, 2], [101.5, np.nan, 99.25, 110.75])


@pytest.mark.parametrize(
    ("source", "values"),
    [
        (lambda: with_heights("Tree height"), {}),
        (lambda: with_heights("antenna_height"), {}),
        (lambda: with_heights(kind="PointZ"), {}),
        (lambda: with_heights(crs="EPSG:4978"), {}),
        (lambda: with_heights("Z", (0, 0, 4.7e6), crs="EPSG:25832"), {}),
        (lambda: flat({"name": "string", "Height": "double"}, IDS, [None] * 4), {}),
        (lambda: flat({"name": "string", "Height": "double"}, IDS, [0.0] * 4), {}),
        (lambda: flat({"name": "string", "Level": "string"}, IDS, ["low", "high", "low", "2"]), {}),
        (with_heights, {"height_columns": False}),
        (with_heights, {"heights": "ignore"}),
        (with_heights, {"model": "helmert2d"}),
    ],
)
def test_what_is_not_taken_for_heights(source, values):
    found = read(source(), source_id="name", **values).source
    assert not np.nan_to_num(found.coordinates[:, 2]).any() and not found.notes


def test_heights_on_one_side_only_are_not_claimed():
    result, log = fitted(with_heights(), with_heights("Tree height", SHIFT))
    assert result["MODEL_USED"] == "helmert2d" and not log.warned("'Height'")
    fields = {"name": "string", "Height": "double"}
    source, target = flat(fields, IDS, [5.0, 6.0, None, None]), flat(fields, IDS, [None, None, 7.0, 8.0])
    assert "height-field" not in codes(fitted(source, target)[0])


def test_of_two_height_fields_the_one_that_suits_the_crs_or_none():
    fields = {"name": "string", "Ellipsoidal height": "double", "Ortho height": "double"}
    source = flat(fields, IDS, [148.0] * 4, [100.0] * 4)
    for crs, height in (("EPSG:4979", 148), ("EPSG:7405", 100)):
        assert read(source, source_crs=crs).source.coordinates[0, 2] == height
    result, log = fitted(
        flat({"name": "string", "Z": "double", "Elev": "double"}, IDS, [1.0] * 4, [2.0] * 4), moved()
    )
    assert result["MODEL_USED"] == "helmert2d" and log.warned("each of 'Z', 'Elev' could")


def test_a_height_field_in_another_unit_or_with_a_bad_value_is_refused():
    source = with_heights("Elev (ft)", crs="EPSG:25832")
    result, log = fitted(source, moved())
    assert result["MODEL_USED"] == "helmert2d" and log.warned("'Elev (ft)' is not in the unit")
    np.testing.assert_array_equal(read(source, source_z_unit="ft").source.coordinates, SITE)
    result, log = fitted(flat({"name": "string", "H": "string"}, IDS, ["1.5", "2.5", "3.5", "4.x"]), moved())
    assert result["MODEL_USED"] == "helmert2d" and log.warned("feature 4, z '4.x' is not a number")


def test_one_table_with_both_systems_gains_no_heights():
    fields = {"name": "string", "a": "double", "b": "double", "c": "double", "Height": "double"}
    both = flat(fields, IDS, *SITE.T.tolist(), [7.0, 8.0, 9.0, 5.0], shift=SHIFT)
    result, _ = fitted(
        both, both, SOURCE_ID="name", TARGET_ID="name", SOURCE_X="a", SOURCE_Y="b", SOURCE_Z="c"
    )
    assert result["MODEL_USED"] == "helmert2d"
    assert json.loads(Path(result["TRANSFORMATION"]).read_text())["verdict"]["expected"]["vertical"] is None
    plain = table(named())
    with pytest.raises(QgsProcessingException, match="Choose the fields that hold X and Y"):
        fitted(plain, plain, SOURCE_X="E", SOURCE_Y="N")


def test_a_released_model_that_fits_and_applies_writes_the_same_z():
    given = {"SOURCE": with_heights(), "TARGET": with_heights(shift=SHIFT), "OUTPUT": "memory:"}
    for ids, z in (({"SOURCE_ID": "name", "TARGET_ID": "name"}, 100), ({}, 130)):
        moved = run("fitandapply", INPUT=points([[50, 50, 100]]), **given, **ids)["OUTPUT"]
        assert next(moved.getFeatures()).geometry().constGet().z() == pytest.approx(z)
