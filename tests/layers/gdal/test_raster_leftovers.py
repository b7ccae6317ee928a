"""What older programs leave in a raster: text that is not UTF-8, and ground control points."""

import pytest
from osgeo import gdal, ogr
from raster_support import in_memory, moved, photograph, stored

pytestmark = pytest.mark.parametrize("north_up", [False, True], ids=["relabelled", "warped"])
GREY = photograph(30, 40)[:1]


def into_latin(folder):
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes().replace(b"GrXXXn", "Größen".encode("latin-1")))


def test_words_in_latin_1(tmp_path, north_up):
    raster, table = in_memory(GREY), gdal.RasterAttributeTable()
    table.CreateColumn("GrXXXn", gdal.GFT_String, gdal.GFU_Name)
    table.SetValueAsString(0, 0, "GrXXXn")
    band = raster.GetRasterBand(1)
    band.SetDescription("GrXXXn")
    band.SetUnitType("GrXXXn")
    band.SetDefaultRAT(table)
    raster.SetMetadata({"GrXXXn": "1"})
    raster.SetMetadata(["<a>GrXXXn</a>"], "xml:XMP")
    source = stored(tmp_path / "in.tif", raster)
    into_latin(tmp_path)
    result, _ = moved(source, north_up=north_up)
    band = result.GetRasterBand(1)
    assert band.GetDescription() == band.GetUnitType() == "Größen"
    assert result.GetMetadataItem("Größen") == "1"
    word = band.GetDefaultRAT().GetValueAsString(0, 0).encode(errors="surrogateescape")
    assert word == "Größen".encode("utf-8" if north_up else "latin-1")


def test_a_table_of_arcgis_that_declares_no_encoding(tmp_path, north_up):
    source = stored(tmp_path / "in.tif", GREY)
    dataset = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(f"{source}.vat.dbf")
    layer = dataset.CreateLayer("vat", None, ogr.wkbNone, ["ENCODING="])
    layer.CreateFields([ogr.FieldDefn("Value", ogr.OFTInteger), ogr.FieldDefn("GrXXXn")])
    row = ogr.Feature(layer.GetLayerDefn())
    row["Value"], row["GrXXXn"] = 1, "GrXXXn"
    layer.CreateFeature(row)
    del layer, dataset
    into_latin(tmp_path)
    result, _ = moved(source, north_up=north_up)
    if north_up:
        assert result.GetRasterBand(1).GetDefaultRAT().GetValueAsString(0, 1) == "Größen"
    else:
        assert (tmp_path / "out.tif.vat.dbf").read_bytes() == (tmp_path / "in.tif.vat.dbf").read_bytes()


@pytest.mark.parametrize("name", ["out.tif", "out.png", "out.img"])
def test_ground_control_points_in_the_old_system_are_dropped(tmp_path, north_up, name):
    view = gdal.Translate(str(tmp_path / "in.vrt"), str(stored(tmp_path / "in.tif", GREY)))
    view.SetGCPs([gdal.GCP(4e5 + 2 * x, 3e5 - 2 * y, 0, x, y) for x, y in ((0, 0), (9, 0), (0, 9))], "")
    del view
    result, notes = moved(tmp_path / "in.vrt", name=name, north_up=north_up)
    assert not result.GetGCPCount()
    assert "no longer be true: ground control points" in notes
