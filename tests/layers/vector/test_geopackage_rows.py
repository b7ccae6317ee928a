"""The fast road between GeoPackages gives the file that QGIS's reader and writer give, or steps aside."""

import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsRectangle,
)
from qgis_support import SHIFT_PIPELINE, Log, apply, full_disk, opened, saved, shift, vertices
from support import contents
from synthetic import through_proj

from datumfit.core import fit
from datumfit.layers.common.compat import field
from datumfit.layers.vector import geopackage_rows

pytestmark = pytest.mark.usefixtures("project")
KINDS = ["Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon"]
SQUARE = "POLYGON Z ((400000 300000 1,400010 300000 2,400010 300010 3,400000 300000 1))"


@pytest.fixture
def copied(monkeypatch):
    """An entry for each layer that took the fast road to its end."""
    done, real = [], geopackage_rows.copy_rows

    def watched(*arguments):
        first = real(*arguments)
        done.append(first)
        return first

    monkeypatch.setattr(geopackage_rows, "copy_rows", watched)
    return done


def shape(random, kind, flavour=""):
    centre = random.uniform([3e5, 3e5, 0, 0], [4e5, 4e5, 900, 9])[: 2 + len(flavour)]

    def run(count, ring=False):
        places = (centre + random.uniform(-50, 50, (count, len(centre)))).tolist()
        return f"({','.join(' '.join(map(repr, place)) for place in places + places[:ring])})"

    def several(make):
        return f"({','.join(make() for _ in range(random.integers(1, 4)))})"

    part = {
        "Point": lambda: run(1),
        "LineString": lambda: run(random.integers(2, 9)),
        "Polygon": lambda: several(lambda: run(random.integers(3, 9), True)),
    }[kind.removeprefix("Multi")]
    return f"{kind} {flavour} {several(part) if kind.startswith('Multi') else part()}"


def package(path, shapes, statements=(), name="data", options=(), epsg=27700, declared=None):
    """The statements run afterwards, and may put in what GDAL would not."""
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    kind = ogr.CreateGeometryFromWkt(declared or next(filter(None, shapes))).GetGeometryType()
    dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    table = dataset.CreateLayer(name, crs, kind, ["SPATIAL_INDEX=NO", *options])
    table.CreateField(ogr.FieldDefn("n", ogr.OFTInteger))
    table.StartTransaction()
    for row, text in enumerate(shapes):
        feature = ogr.Feature(table.GetLayerDefn())
        feature["n"] = row
        feature.SetGeometry(ogr.CreateGeometryFromWkt(text) if text else None)
        table.CreateFeature(feature)
    table.CommitTransaction()
    del table, dataset
    with closing(sqlite3.connect(path)) as base, base:
        for statement in statements:
            base.execute(*([statement] if isinstance(statement, str) else statement))
    return path


def dump(path):
    """Everything in the file but the time it was made, and the layout of its index."""
    with closing(sqlite3.connect(path)) as base:
        found = {"schema": sorted(base.execute("SELECT name, sql FROM sqlite_master"), key=str)}
        for (name,) in base.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            if not name.endswith(("_node", "_parent", "_rowid")):
                rows = base.execute('SELECT * FROM "{}"'.format(name.replace('"', '""'))).fetchall()
                found[name] = sorted(rows, key=repr)
    # GDAL sends the layer's extent through text, which costs it the last digit.
    [row] = found["gpkg_contents"]
    found["gpkg_contents"] = (*row[:4], *(f"{value:.12g}" for value in row[5:]))
    return found


def outcome(source, transformation, folder, name="out.gpkg", **parameters):
    log = Log()
    try:
        return dump(apply(source, transformation, folder / name, feedback=log, **parameters)), log.warnings
    except QgsProcessingException as error:
        return str(error)


def both_roads(path, transformation, **parameters):
    """The outcome, which is the same when a limit that is never reached rules out the fast road."""
    limited = QgsProcessingFeatureSourceDefinition(str(path), False, 10**9)
    fast = outcome(path, transformation, path.parent / "fast", **parameters)
    plain = outcome(limited, transformation, path.parent / "plain", **parameters)
    assert fast == plain
    return fast


@pytest.mark.parametrize("flavour", ["", "Z", "M", "ZM"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_straight_type(tmp_path, copied, kind, flavour):
    random = np.random.default_rng(len(kind + flavour))
    shapes = [None if row % 97 == 0 else shape(random, kind, flavour) for row in range(650)]
    source = package(tmp_path / "in.gpkg", shapes, ["DELETE FROM data WHERE fid % 10 = 3"])
    found, _ = both_roads(source, shift(tmp_path))
    assert len(copied) == 1 and len(found["out"]) == 585
    before, after = vertices(source), vertices(tmp_path / "fast" / "out.gpkg")
    expected = through_proj(SHIFT_PIPELINE, np.nan_to_num(before[:, :3]))
    assert np.allclose(after[:, : 2 + ("Z" in flavour)], expected[:, : 2 + ("Z" in flavour)], 0, 1e-6)


def test_the_result_can_be_searched_and_edited(tmp_path, copied):
    random = np.random.default_rng(0)
    source = package(tmp_path / "in.gpkg", [shape(random, "Point", "Z") for _ in range(500)])
    result = opened(apply(source, shift(tmp_path), tmp_path / "out.gpkg"))
    x, y = vertices(result)[:, :2].T
    box = result.extent()
    corners = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
    assert copied and np.allclose(corners, [x.min(), y.min(), x.max(), y.max()], 0, 1e-8)
    corner = QgsFeatureRequest(QgsRectangle(0, 0, np.median(x), np.median(y)))
    inside = int(((x < np.median(x)) & (y < np.median(y))).sum())
    assert len(list(result.getFeatures(corner))) == inside
    new = QgsFeature(result.fields())
    new.setGeometry(QgsGeometry.fromWkt("PointZ(5 5 5)"))
    assert result.dataProvider().addFeatures([new])[0]
    again = opened(result.source())
    assert (again.featureCount(), len(list(again.getFeatures(corner)))) == (501, inside + 1)


def test_every_simple_field_type(tmp_path, copied):
    columns = {
        "BOOLEAN": [1, 0],
        "TINYINT": [-128, 127],
        "SMALLINT": [-32768, 0],
        "MEDIUMINT": [2**31 - 1, 0],
        "INTEGER": [2**63 - 1, -(2**62)],
        "FLOAT": [0.5, 1e30],
        "REAL": [0.1 + 0.2, 5e-324],
        "TEXT": ["", "Ærø 'a' \"b\"\n測量"],
        "TEXT(3)": ["007", "æøå"],
        "BLOB": [b"\x00\xff", b"GP"],
        "DATE": ["2026-02-28", "1066-10-14"],
    }
    statements = []
    for kind, values in columns.items():
        name = f'"a ""{kind}"" ?, {{}}"'
        statements.append(f"ALTER TABLE data ADD COLUMN {name} {kind}")
        statements += [(f"UPDATE data SET {name} = ? WHERE n = ?", [v, n]) for n, v in enumerate(values)]
    found, _ = both_roads(package(tmp_path / "in.gpkg", [SQUARE] * 3, statements), shift(tmp_path))
    assert copied and [row[3:] for row in found["out"]] == [*zip(*columns.values()), (None,) * len(columns)]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ('it\'s "odd"', ["FID=OBJECTID", "GEOMETRY_NAME=the shape"]),
        ("made", ["FID=FID", "GEOMETRY_NAME=column1"]),
    ],
)
def test_other_names_for_table_key_and_geometry(tmp_path, copied, name, options):
    gap = 'DELETE FROM "{}" WHERE n = 1'.format(name.replace('"', '""'))
    source = package(tmp_path / "in #1 100%.gpkg", [SQUARE] * 4, [gap], name, options)
    found, _ = both_roads(source, shift(tmp_path), name="source's #2.gpkg")
    assert copied and [row[-1] for row in found["source's #2"]] == [0, 2, 3]


@pytest.mark.parametrize("parameters", [{"UNCERTAINTY": True}, {"INVERSE": True, "IGNORE_CRS": True}])
def test_options_and_warnings(tmp_path, copied, parameters):
    random = np.random.default_rng(0)
    control = random.uniform([3e5, 3e5, 0], [3.1e5, 3.1e5, 900], (9, 3))
    made = fit(
        control, control + random.normal(9, 0.1, (9, 3)), "helmert", source_crs=27700, target_crs=27700
    )
    source = package(tmp_path / "in.gpkg", [None, *(shape(random, "LineString") for _ in range(400))])
    _, warnings = both_roads(source, saved(tmp_path, made), **parameters)
    assert copied and len(warnings) == 2


def blob(kind, body, head=b"GP\0\1", order="<"):
    wkb = bytes([order == "<"]) + struct.pack(f"{order}I", kind) + body
    return head + struct.pack("<i", 27700) + wkb


def ring(*numbers, order="<", count=None):
    return struct.pack(
        f"{order}II{len(numbers)}d", 1, len(numbers) // 3 if count is None else count, *numbers
    )


CORNERS = (4e5, 3e5, 1, 4.1e5, 3e5, 2, 4.1e5, 3.1e5, 3)
CLOSED = (*CORNERS, *CORNERS[:3])


@pytest.mark.parametrize(
    "odd",
    [
        pytest.param(blob(1003, ring(*CORNERS)), id="an open ring"),
        pytest.param(blob(1003, ring(*CLOSED, order=">"), order=">"), id="big-endian"),
        pytest.param(blob(0x80000003, ring(*CLOSED)), id="an old type code"),
        pytest.param(blob(1003, bytes(4), b"GP\0\x11"), id="empty"),
        pytest.param(blob(1003, bytes(4)), id="empty but not marked so"),
        pytest.param(blob(1003, ring()), id="an empty ring"),
        pytest.param(blob(1003, ring(*CLOSED[:5], np.nan, *CLOSED[6:])), id="a missing height"),
        pytest.param(blob(1006, struct.pack("<IBI", 1, 1, 1003) + ring(*CLOSED)), id="another type"),
        pytest.param(blob(1003, ring(*CLOSED))[:-9], id="cut short"),
        pytest.param(blob(1003, ring(*CLOSED, count=2**31)), id="a wild count"),
        pytest.param(blob(1003, ring(*CLOSED)) + b"more", id="too long"),
        pytest.param(blob(1003, b"")[:8], id="only a header"),
        pytest.param(b"", id="no bytes"),
        pytest.param("text", id="text"),
        pytest.param(7, id="a number"),
    ],
)
def test_unusual_geometry_late_in_the_table_is_left_to_qgis(tmp_path, copied, odd):
    change = ("UPDATE data SET geom = ? WHERE fid = 140", [odd])
    both_roads(package(tmp_path / "in.gpkg", [SQUARE] * 150, [change]), shift(tmp_path))
    assert not copied


def test_geometry_from_another_writer_needs_no_envelope(tmp_path, copied):
    change = ("UPDATE data SET geom = ? WHERE fid = 2", [blob(1003, ring(*CLOSED))])
    both_roads(package(tmp_path / "in.gpkg", [SQUARE] * 3, [change]), shift(tmp_path))
    assert copied


@pytest.mark.parametrize(
    ("shapes", "declared", "statements"),
    [
        (["POINT (4e5 3e5)", "POINT EMPTY"], None, []),
        (["POINT Z (4e5 3e5 1)", "POINT (4e5 3e5)"], None, []),
        ([SQUARE], "MULTIPOLYGON Z EMPTY", []),
        (["CIRCULARSTRING (4e5 3e5,400010 300010,400020 3e5)"], None, []),
        ([SQUARE], None, ["UPDATE data SET fid = -5"]),
        ([SQUARE] * 2, None, ["UPDATE gpkg_ogr_contents SET feature_count = 1"]),
        (
            [SQUARE],
            None,
            ["ALTER TABLE data ADD seen DATETIME", "UPDATE data SET seen = '2026-01-02T03:04:05Z'"],
        ),
        (
            [SQUARE] * 2,
            None,
            [
                "ALTER TABLE data RENAME TO hidden",
                "CREATE VIEW data AS SELECT * FROM hidden ORDER BY fid DESC",
            ],
        ),
    ],
)
def test_unusual_tables_are_left_to_qgis(tmp_path, copied, shapes, declared, statements):
    source = package(tmp_path / "in.gpkg", shapes, statements, declared=declared)
    found, _ = both_roads(source, shift(tmp_path))
    assert not copied and len(found["out"]) == len(shapes)


@pytest.mark.parametrize(("target", "fast"), [("EPSG:4936", False), ("EPSG:4258", True)])
def test_flat_points_gain_z_only_in_a_geocentric_result(tmp_path, copied, target, fast):
    both_roads(package(tmp_path / "in.gpkg", ["POINT (4e5 3e5)"] * 2), shift(tmp_path, target))
    assert bool(copied) == fast


def test_what_the_layer_shows_counts_and_not_what_its_table_holds(tmp_path, project, copied):
    layer = project.addMapLayer(opened(package(tmp_path / "in.gpkg", [SQUARE] * 4)))

    def values(source, name="n"):
        result = opened(apply(source, shift(tmp_path), tmp_path / f"{len(contents(tmp_path))}.gpkg"))
        return [feature[name] for feature in result.getFeatures()]

    layer.selectByIds([2])
    assert values(QgsProcessingFeatureSourceDefinition(layer.id(), True)) == [1]
    assert values(QgsProcessingFeatureSourceDefinition(layer.id(), False, 2)) == [0, 1]
    assert values(f"{layer.source()}|subset=n > 1") == [2, 3]
    index = layer.addExpressionField("2 * n", field("twice", int))
    assert values(layer, "twice") == [0, 2, 4, 6]
    layer.removeExpressionField(index)
    layer.startEditing()
    layer.changeAttributeValue(1, 1, 99)
    assert values(layer) == [99, 1, 2, 3] and not copied
    # The saved edit is still in the write-ahead log, and the layer stays usable afterwards.
    assert layer.commitChanges()
    assert values(QgsProcessingFeatureSourceDefinition(layer.id(), False)) == [99, 1, 2, 3] and copied
    assert layer.dataProvider().deleteFeatures([2]) and values(layer) == [99, 2, 3] and len(copied) == 2


def test_the_right_table_of_several_goes_into_its_own_package(tmp_path, copied):
    path = package(tmp_path / "in.gpkg", [SQUARE] * 2)
    other = package(tmp_path / "other.gpkg", [SQUARE.replace("4000", "3000")] * 2, name="second")
    gdal.VectorTranslate(str(path), str(other), accessMode="update")
    for choice, output in (
        ("layerid=1", tmp_path / "out.gpkg"),
        ("layername=second", f"ogr:dbname='{path}' table=\"moved\" (geom)"),
    ):
        made = apply(f"{path}|{choice}", shift(tmp_path), output)
        assert np.allclose(
            vertices(made)[:, :3], through_proj(SHIFT_PIPELINE, vertices(other)[:, :3]), 0, 1e-6
        )
    assert len(copied) == 2


def test_a_vertex_that_fails_is_named_by_its_feature(tmp_path):
    shapes = ["POINT (4e5 3e5)"] * 150 + ["POINT (4e15 3e5)"]
    source = package(tmp_path / "in.gpkg", shapes, ["UPDATE data SET fid = fid + 1000"])
    assert "have the ids 1151." in both_roads(source, shift(tmp_path))
    assert not list((tmp_path / "fast").iterdir())


@pytest.mark.parametrize("share", [0, 0.5, 0.97])
def test_cancelling_or_a_full_disk_leaves_the_old_output(tmp_path, copied, share):
    source, transformation = package(tmp_path / "in.gpkg", [SQUARE] * 9000), shift(tmp_path)
    output = tmp_path / "out" / "out.gpkg"
    apply(source, transformation, output)
    before, log = (source.read_bytes(), contents(output.parent)), Log()
    log.progressChanged.connect(lambda percent: percent > 100 * share and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        apply(source, transformation, output, feedback=log)
    with (
        full_disk(int(share * output.stat().st_size) + 4096),
        pytest.raises(QgsProcessingException, match=r"out\.gpkg|disk"),
    ):
        apply(source, transformation, output)
    assert len(copied) == 1 and (source.read_bytes(), contents(output.parent)) == before


def test_text_longer_than_its_field_is_refused_on_either_road(tmp_path):
    long = ["ALTER TABLE data ADD code TEXT(3)", "UPDATE data SET code = 'long'"]
    refusal = outcome(package(tmp_path / "in.gpkg", [SQUARE], long), shift(tmp_path), tmp_path)
    assert "exceeds maximum field length" in refusal


def test_values_of_the_wrong_type_read_as_they_did(tmp_path, copied):
    wrong = ["UPDATE data SET n = '12 or so' WHERE fid = 1", "UPDATE data SET n = 2.5 WHERE fid = 2"]
    source = package(tmp_path / "in.gpkg", [SQUARE] * 2, wrong)
    result = opened(apply(source, shift(tmp_path), tmp_path / "out.gpkg"))
    assert copied and [feature["n"] for feature in result.getFeatures()] == [12, 2]


@pytest.mark.parametrize(
    ("kind", "value"), [("DATE", "2026-02-31"), ("MEDIUMINT", 5 * 10**9), ("BOOLEAN", 2), ("TEXT", "a\0b")]
)
def test_values_that_their_type_does_not_allow_stay_as_stored(tmp_path, copied, kind, value):
    odd = [f"ALTER TABLE data ADD odd {kind}", ("UPDATE data SET odd = ?", [value])]
    found, _ = outcome(package(tmp_path / "in.gpkg", [SQUARE], odd), shift(tmp_path), tmp_path)
    assert copied and found["out"][0][-1] == value


def test_a_damaged_table_is_an_error(tmp_path):
    source = package(tmp_path / "in.gpkg", [SQUARE] * 3000)
    data = bytearray(source.read_bytes())
    at = len(data) // 4096 * 3 // 4 * 4096
    data[at : at + 4096] = b"\xff" * 4096
    source.write_bytes(data)
    assert "cannot be read to its end" in outcome(source, shift(tmp_path), tmp_path)
