"""The fast road between Shapefiles gives the features that QGIS's reader and writer give, or steps aside."""

import re
import struct

import numpy as np
import pytest
from geopackages import query
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition
from qgis_support import SHIFT_PIPELINE, Log, apply, full_disk, opened, saved, shift, vertices
from support import contents
from synthetic import through_proj

from datumfit.core import fit
from datumfit.layers.vector import shapefile_copy

pytestmark = pytest.mark.usefixtures("project")
RING, HOLE = [(0, 0), (0, 9), (9, 9), (9, 0), (0, 0)], [(2, 2), (4, 2), (4, 4), (2, 2)]


@pytest.fixture
def copied(monkeypatch):
    """An entry for each layer that took the fast road to its end, which it did in several batches."""
    done, real = [], shapefile_copy.copy_records
    monkeypatch.setattr(shapefile_copy, "copy_records", lambda *given: done.append(real(*given)))
    monkeypatch.setattr(shapefile_copy, "BATCH_RECORDS", 16)
    monkeypatch.setattr(shapefile_copy, "BATCH_BYTES", 900)
    return done


def shape(row, kind, flavour):
    def run(places, east=0):
        full = [(4e5 + 50 * row + x + east, 3e5 + y - row, 7 * x + y, row + x - y) for x, y in places]
        return f"({','.join(' '.join(map(str, each[: 2 + len(flavour)])) for each in full)})"

    parts = {
        "MultiPoint": [run([place]) for place in HOLE[:3]],
        "MultiLineString": [run(RING[:3]), run(HOLE), run(RING[1:])],
        "MultiPolygon": [f"({run(RING)},{run(HOLE)})", f"({run(RING, 20)})"],
    }
    body = run([(1, 2)]) if kind == "Point" else f"({','.join(parts[kind][: 1 + row % 3])})"
    return f"{kind} {flavour} {body}"


def shapefile(folder, kind="Point", flavour="Z", encoding="UTF-8", then=lambda layer: None):
    crs, path = osr.SpatialReference(), folder / "in.shp"
    crs.ImportFromEPSG(27700)
    dataset = gdal.GetDriverByName("ESRI Shapefile").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    code = ogr.CreateGeometryFromWkt(shape(0, kind, flavour)).GetGeometryType()
    layer = dataset.CreateLayer("in", crs, code, [f"ENCODING={encoding}", "AUTO_REPACK=NO"])
    layer.CreateFields(
        [ogr.FieldDefn("name"), ogr.FieldDefn("n", ogr.OFTReal), ogr.FieldDefn("day", ogr.OFTDate)]
    )
    for row in range(60):
        feature = ogr.Feature(layer.GetLayerDefn())
        if row % 5:
            feature["name"], feature["n"], feature["day"] = f"Mühle {row}", row / 8, "2020/02/29"
        # After a first shape that is null, GDAL's own writer counts 0, 0 into the extent.
        if row % 7 != 4 and not 16 <= row < 32:
            feature.SetGeometry(ogr.CreateGeometryFromWkt(shape(row, kind, flavour)))
        layer.CreateFeature(feature)
    # GDAL crashes if a field is added while a feature is held.
    del feature
    then(layer)
    return path


def outcome(source, transformation, output, **parameters):
    log = Log()
    try:
        result = opened(apply(source, transformation, output, feedback=log, **parameters))
    except QgsProcessingException as error:
        return str(error)
    features = [(each.attributes(), each.geometry().asWkt()) for each in result.getFeatures()]
    return features, result.fields().names(), result.crs().authid(), result.extent().toString(9), log.warnings


def both_roads(source, transformation, folder, **parameters):
    """A limit that is never reached rules out the fast road."""
    name = source.id() if hasattr(source, "id") else str(source)
    fast = outcome(source, transformation, folder / "fast" / "out.shp", **parameters)
    limited = QgsProcessingFeatureSourceDefinition(name, False, 10**9)
    assert fast == outcome(limited, transformation, folder / "plain" / "out.shp", **parameters)
    return fast


def same_bytes(folder):
    """But for the header's ranges of Z and M, in which GDAL counts a null shape as 0."""
    fast, plain = ((folder / road / "out.shp").read_bytes() for road in ("fast", "plain"))
    return fast[:36] + fast[100:] == plain[:36] + plain[100:]


@pytest.mark.parametrize("flavour", ["", "Z", "M", "ZM"])
@pytest.mark.parametrize("kind", ["Point", "MultiPoint", "MultiLineString", "MultiPolygon"])
def test_every_shape_type(tmp_path, copied, kind, flavour):
    source = shapefile(tmp_path, kind, flavour)
    result = tmp_path / "fast" / "out.shp"
    both_roads(source, shift(tmp_path), tmp_path)
    assert len(copied) == 1 and same_bytes(tmp_path)
    axes, after = 2 + ("Z" in flavour), vertices(result)
    expected = through_proj(SHIFT_PIPELINE, np.nan_to_num(vertices(source)[:, :3]))
    assert np.allclose(after[:, :axes], expected[:, :axes], 0, 1e-6)
    low, high = np.nan_to_num([after.min(axis=0), after.max(axis=0)])
    for part in (result, result.with_suffix(".shx")):
        assert struct.unpack_from("<6d", part.read_bytes(), 36) == (*low[:2], *high[:2], low[2], high[2])


@pytest.mark.parametrize("flavour", ["", "M", "ZM"])
def test_a_mirror_leaves_holes_as_holes(tmp_path, copied, flavour):
    corners = np.array([[4e5, 3e5], [41e4, 3e5], [4e5, 31e4]])
    mirror = fit(corners, corners[:, ::-1], model="affine2d", source_crs=27700)
    both_roads(shapefile(tmp_path, "MultiPolygon", flavour), saved(tmp_path, mirror), tmp_path)
    assert copied and same_bytes(tmp_path)
    before, after = (opened(tmp_path / name).getFeature(1).geometry() for name in ("in.shp", "fast/out.shp"))
    assert after.area() == pytest.approx(before.area()) and after.isGeosValid() == before.isGeosValid()


@pytest.mark.parametrize(
    ("stored", "declared", "chosen", "fast"),
    [
        ("CP1250", True, None, True),
        ("LDID/87", True, None, True),
        ("UTF-8", False, "UTF-8", True),
        ("CP1250", False, "windows-1250", False),
        ("UTF-8", True, "ISO-8859-1", False),
    ],
)
def test_text_reads_as_it_did_in_the_layer(tmp_path, project, copied, stored, declared, chosen, fast):
    source = shapefile(tmp_path, encoding=stored)
    if not declared:
        source.with_suffix(".cpg").unlink()
    layer = project.addMapLayer(opened(source))
    if chosen:
        layer.setProviderEncoding(chosen)
    features, *_ = both_roads(layer, shift(tmp_path), tmp_path)
    assert features[1][0][0] == layer.getFeature(1)["name"] and bool(copied) == fast


def test_bytes_that_are_not_utf8_get_no_such_label(tmp_path, project, copied):
    source = shapefile(tmp_path)
    source.with_suffix(".cpg").unlink()
    table = source.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace("Mühle".encode(), b"M\xfchle "))
    layer = project.addMapLayer(opened(source))
    layer.setProviderEncoding("UTF-8")
    apply(layer, shift(tmp_path), tmp_path / "out.shp")
    assert copied and b"M\xfchle" in (tmp_path / "out.dbf").read_bytes()
    assert not (tmp_path / "out.cpg").exists()


@pytest.mark.parametrize("kind", ["Point", "MultiPolygon"])
def test_turning_a_field_leaves_the_bytes_of_the_others(tmp_path, copied, kind):
    def more(layer):
        for name, stored, width, decimals, value in (
            ("narrow", ogr.OFTReal, 4, 1, 12.5),
            ("serial", ogr.OFTString, 20, 0, "12345678901234567891"),
            ("whole", ogr.OFTInteger, 2, 0, 7),
            ("text", ogr.OFTString, 3, 0, "1,5"),
        ):
            field = ogr.FieldDefn(name, stored)
            field.SetWidth(width)
            field.SetPrecision(decimals)
            layer.CreateField(field)
            for feature in map(layer.GetFeature, range(1, 60)):
                feature[name] = value
                layer.SetFeature(feature)
            del feature

    source, turned = (
        shapefile(tmp_path, kind, then=more),
        {"ROTATION_FIELDS": ["narrow", "text", "whole"]},
    )
    features, *_ = both_roads(source, shift(tmp_path), tmp_path, **turned)
    assert len(copied) == 1 and features[1][0][3] != 12.5 and features[4][0][3] == 12.5
    # As a number it has more digits than QGIS keeps.
    table = source.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"serial\0\0\0\0\0C", b"serial\0\0\0\0\0N"))
    apply(source, shift(tmp_path), tmp_path / "out.shp", **turned)
    assert (tmp_path / "out.dbf").read_bytes().count(b"12345678901234567891") == 59


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_arcgis_metadata_go_into_a_geopackage_or_are_named(tmp_path, encoding):
    source, text = shapefile(tmp_path), "<metadata>Mühle's</metadata>"
    (tmp_path / "in.shp.xml").write_text(text, encoding)
    for output, words in (("out.shp", "Only a GeoPackage can hold"), ("out.gpkg", "copied as they are")):
        apply(source, shift(tmp_path), tmp_path / output, feedback=(log := Log()))
        assert log.warned(words)
    assert (text,) in query(tmp_path / "out.gpkg", "SELECT metadata FROM gpkg_metadata")


def grown(layer):
    feature = layer.GetFeature(3)
    feature.SetGeometry(ogr.CreateGeometryFromWkt(shape(2, "MultiLineString", "Z")))
    layer.SetFeature(feature)


@pytest.mark.parametrize(("edit", "count"), [(lambda layer: layer.DeleteFeature(40), 59), (grown, 60)])
def test_a_file_that_was_edited_in_place_goes_feature_by_feature(tmp_path, copied, edit, count):
    features, *_ = both_roads(shapefile(tmp_path, "MultiLineString", then=edit), shift(tmp_path), tmp_path)
    assert len(features) == count and not copied


@pytest.mark.parametrize(
    ("part", "at", "put"),
    [
        (".shp", -30, None),
        (".dbf", -300, None),
        (".shp", 148, b"\xff\xff\xff\x7f"),
        (".shp", 144, b"\xff\xff\xff\xff"),
        (".shp", 152, b"\x63"),
        (".shx", 140, b"\x7f"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, copied, part, at, put):
    path = shapefile(tmp_path, "MultiLineString").with_suffix(part)
    data = path.read_bytes()
    path.write_bytes(data[:at] + (put + data[at + len(put) :] if put else b""))
    assert re.search("damaged|Corrupted", both_roads(path.with_suffix(".shp"), shift(tmp_path), tmp_path))
    assert not copied and not list(tmp_path.glob("fast/*"))


def test_a_vertex_that_fails_is_named_by_its_feature(tmp_path):
    def astray(layer):
        feature = layer.GetFeature(41)
        feature.SetGeometry(ogr.CreateGeometryFromWkt("POINT Z (1e30 1e30 0)"))
        layer.SetFeature(feature)

    assert "the ids 41." in both_roads(shapefile(tmp_path, then=astray), shift(tmp_path), tmp_path)


def test_no_old_index_survives_and_a_full_disk_changes_nothing(tmp_path, copied):
    source = shapefile(tmp_path)
    gdal.OpenEx(str(source), gdal.OF_UPDATE).ExecuteSQL('CREATE SPATIAL INDEX ON "in"')
    transformation, folder = shift(tmp_path), tmp_path / "out"
    folder.mkdir()
    for stale in ("out.qix", "out.sbn", "out.shp.xml"):
        (folder / stale).write_bytes(source.with_suffix(".qix").read_bytes())
    apply(source, transformation, folder / "out.shp")
    assert copied and sorted(each.suffix for each in folder.iterdir()) == [
        ".cpg",
        ".dbf",
        ".prj",
        ".shp",
        ".shx",
    ]
    before = contents(folder)
    with full_disk(2000), pytest.raises(QgsProcessingException, match="Cannot write"):
        apply(source, transformation, folder / "out.shp")
    assert contents(folder) == before
