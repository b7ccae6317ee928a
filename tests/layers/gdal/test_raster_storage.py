"""What goes in comes out: compression, overviews, layout and metadata."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate
from raster_support import GRID, TURN, in_memory, moved, photograph, stored, values_of
from support import contents

from datumfit.core import define
from datumfit.core.base.errors import Cancelled, InputError
from datumfit.layers.common.gdal_calls import configured

both_ways = pytest.mark.parametrize("north_up", [False, True], ids=["relabelled", "warped"])
RGB = photograph()
GREY, CLASSES = RGB[:1], RGB[:1] // 64 * 10 + 10
JPEG = "COMPRESS=JPEG PHOTOMETRIC=YCBCR TILED=YES"
RAISE = define("translation", {"tx": 3, "tz": 30}, source_crs=27700, target_crs=27700)
STRUCTURE = "COMPRESSION COMPRESSION_REVERSIBILITY INTERLEAVE LAYOUT MINISWHITE PREDICTOR WEBP_LEVEL"
STORAGE = [
    (RGB, ""),
    (RGB, f"{JPEG} JPEG_QUALITY=92 BLOCKXSIZE=128 BLOCKYSIZE=64"),
    (RGB, "COMPRESS=JPEG JPEG_QUALITY=40"),
    (RGB, "COMPRESS=LZW PREDICTOR=2 INTERLEAVE=BAND ENDIANNESS=BIG"),
    (RGB, "COMPRESS=PACKBITS BIGTIFF=YES"),
    (RGB, "COMPRESS=WEBP TILED=YES"),
    (RGB, "COMPRESS=WEBP WEBP_LOSSLESS=YES TILED=YES"),
    (np.concatenate([RGB, GREY]), "COMPRESS=DEFLATE PHOTOMETRIC=RGB ALPHA=UNSPECIFIED"),
    (GREY.astype("float32") / 7, "COMPRESS=ZSTD PREDICTOR=3 TILED=YES"),
    (GREY.astype("float32") / 7, "COMPRESS=LERC_DEFLATE TILED=YES"),
    (GREY.astype("uint16") * 9, "COMPRESS=DEFLATE NBITS=12"),
    (GREY // 128, "COMPRESS=CCITTFAX4 NBITS=1 PHOTOMETRIC=MINISWHITE"),
    (GREY // 128, "COMPRESS=CCITTFAX3 NBITS=1"),
]


def bands(raster):
    return [raster.GetRasterBand(index + 1) for index in range(raster.RasterCount)]


def storage(raster):
    band = raster.GetRasterBand(1)
    return (
        {key: raster.GetMetadataItem(key, "IMAGE_STRUCTURE") for key in STRUCTURE.split()},
        band.GetMetadata("IMAGE_STRUCTURE"),
        band.GetBlockSize()[0] == band.XSize or band.GetBlockSize(),
        band.GetMetadataItem("JPEGTABLES", "TIFF"),
        [each.GetColorInterpretation() for each in bands(raster)],
    )


def size(raster):
    return Path(raster.GetDescription()).stat().st_size


def assert_placed(given, made):
    corner = gdal.ApplyGeoTransform(given.GetGeoTransform(), 400, 300)
    wanted = TURN.direction(False).apply([corner])[0]
    assert gdal.ApplyGeoTransform(made.GetGeoTransform(), 400, 300) == pytest.approx(wanted, abs=1e-6)


@both_ways
@pytest.mark.parametrize(("values", "options"), STORAGE, ids=[options for _, options in STORAGE])
def test_a_geotiff_is_stored_as_it_was(tmp_path, values, options, north_up):
    source = stored(tmp_path / "in.tif", values, options)
    given, (made, notes) = gdal.Open(str(source)), moved(source, north_up=north_up)
    lossy = ("JPEG" in options or "WEBP" in options) and "LOSSLESS" not in options
    assert storage(made) == storage(given) and "cannot keep" not in notes
    assert ("compressed anew" in notes) == (lossy and north_up)
    assert size(made) < (2 * size(given) + 3000 if north_up else size(given) + 1000)
    if not north_up:
        assert made.ReadRaster() == given.ReadRaster()
        assert_placed(given, made)
    elif not lossy:
        band = made.GetRasterBand(1)
        assert set(values_of(band)[values_of(band.GetMaskBand()) > 0]) <= set(values[0].ravel())


@both_ways
@pytest.mark.parametrize("values", [RGB, GREY, photograph(2100, 500)], ids=["colour", "grey", "tall"])
def test_a_jpeg_file_stays_small(tmp_path, values, north_up):
    source = stored(tmp_path / "in.jpg", values, "QUALITY=85", "JPEG")
    given, (made, notes) = gdal.Open(str(source)), moved(source, north_up=north_up)
    assert "JPEG" in made.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")
    assert size(made) < (2 if north_up else 1.2) * size(given) + 2000
    assert "compressed anew" in notes if north_up else made.ReadRaster() == given.ReadRaster()


def test_a_lossy_jpeg_2000_keeps_its_pixels_or_else_stays_lossy(tmp_path):
    source = stored(tmp_path / "in.jp2", RGB, "QUALITY=5", "JP2OpenJPEG")
    made, notes = moved(source)
    assert made.ReadRaster() == gdal.Open(str(source)).ReadRaster() and "is larger" in notes
    made, notes = moved(source, name="warped.tif", north_up=True)
    assert size(made) < 3 * source.stat().st_size and "compressed anew" in notes


def test_lossy_compression_gives_way_to_no_data(tmp_path):
    raster = in_memory(RGB)
    for band in bands(raster):
        band.SetNoDataValue(0)
    made, notes = moved(stored(tmp_path / "in.tif", raster, JPEG), north_up=True)
    values = values_of(made.GetRasterBand(1))
    assert (values > 0).sum() == pytest.approx(400 * 300, abs=30) and values[values > 0].min() > 10
    assert made.GetRasterBand(1).GetNoDataValue() == 0 and "would damage" in notes


@pytest.mark.parametrize("options", ["COMPRESS=JPEG", "COMPRESS=LERC MAX_Z_ERROR=2", "NBITS=7 COMPRESS=LZW"])
def test_new_heights_are_stored_exactly_and_described_anew(tmp_path, options):
    raster = in_memory(GREY // 2)
    raster.GetRasterBand(1).SetScale(0.37)
    raster.GetRasterBand(1).SetUnitType("m")
    raster.GetRasterBand(1).SetMetadata({"STATISTICS_MEAN": "60", "SURVEY": "lidar"})
    source = stored(tmp_path / "in.tif", raster, options)
    in_feet = define("translation", {"tz": 30}, target_unit="ft")
    made, _ = moved(source, in_feet, elevation=True)
    given, band = gdal.Open(str(source)), made.GetRasterBand(1)
    assert values_of(band) == pytest.approx(
        (values_of(given.GetRasterBand(1)) * 0.37 + 30) / 0.3048, abs=1e-4
    )
    assert (band.GetUnitType(), band.GetScale() or 1, band.GetMetadata()) == ("ft", 1, {"SURVEY": "lidar"})


@both_ways
@pytest.mark.parametrize("suffix", ["tif", "png", "img"])
@pytest.mark.parametrize("access", [gdal.GA_Update, gdal.GA_ReadOnly], ids=["internal", "ovr"])
def test_overviews_are_kept_and_classes_not_averaged(tmp_path, access, suffix, north_up):
    source = stored(tmp_path / "in.tif", CLASSES, "COMPRESS=LZW")
    gdal.Open(str(source), access).BuildOverviews("NEAREST", [2, 4, 32])
    made, _ = moved(source, name=f"out.{suffix}", north_up=north_up)
    band = made.GetRasterBand(1)
    assert [band.GetOverview(index).XSize for index in range(band.GetOverviewCount())] == [
        -(-band.XSize // factor) for factor in (2, 4, 32)
    ]
    assert set(values_of(band.GetOverview(1)).ravel()) - {0} == set(CLASSES.ravel())
    if north_up and suffix == "tif":
        assert (values_of(band.GetOverview(0).GetMaskBand()) > 0).sum() == pytest.approx(30000, rel=0.01)


@pytest.mark.parametrize("internal", ["YES", "NO"])
def test_a_mask_comes_along_unchanged(tmp_path, internal):
    source, shown = stored(tmp_path / "in.tif", RGB, JPEG), (GREY[0] > 99).astype("uint8") * 255
    raster = gdal.Open(str(source), gdal.GA_Update)
    with configured(GDAL_TIFF_INTERNAL_MASK=internal):
        raster.CreateMaskBand(gdal.GMF_PER_DATASET)
    raster.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 400, 300, shown.tobytes())
    raster.BuildOverviews("AVERAGE", [2])
    del raster
    made, _ = moved(source)
    assert (values_of(made.GetRasterBand(1).GetMaskBand()) == shown).all()
    assert made.GetRasterBand(1).GetOverview(0).GetMaskFlags() == gdal.GMF_PER_DATASET


@pytest.mark.parametrize(
    ("values", "options", "changes"),
    [
        (RGB, "COMPRESS=JPEG", {}),
        (RGB, "COMPRESS=JPEG", {"north_up": True}),
        (np.concatenate([RGB, GREY // 128 * 255]), "COMPRESS=DEFLATE BIGTIFF=YES", {}),
        (GREY, "COMPRESS=LZW", {"elevation": True, "fit": RAISE}),
    ],
)
def test_a_cloud_optimised_geotiff_stays_one(tmp_path, values, options, changes):
    source = stored(tmp_path / "in.tif", values, f"{options} BLOCKSIZE=128", "COG")
    given, (made, _) = gdal.Open(str(source)), moved(source, **changes)
    assert validate(made, full_check=True)[:2] == ([], [])
    assert storage(made) == storage(given) and storage(made)[0]["LAYOUT"] == "COG"
    assert made.GetRasterBand(1).GetOverviewCount() == 2 and len(made.GetFileList()) == 1
    if not changes:
        assert made.ReadRaster() == given.ReadRaster()
        assert (
            made.GetRasterBand(2).GetOverview(1).ReadRaster()
            == given.GetRasterBand(2).GetOverview(1).ReadRaster()
        )
        assert_placed(given, made)


RPC = {
    **{
        f"{name}_{kind}": "1"
        for name in ("LINE", "SAMP", "LAT", "LONG", "HEIGHT")
        for kind in ("OFF", "SCALE")
    },
    **{f"{name}_{kind}_COEFF": "1 " * 20 for name in ("LINE", "SAMP") for kind in ("NUM", "DEN")},
}


@both_ways
@pytest.mark.parametrize("suffix", ["tif", "png", "img"])
def test_metadata_are_kept_while_they_are_true(tmp_path, suffix, north_up):
    source = stored(tmp_path / "in.tif", CLASSES)
    raster = gdal.Open(str(source), gdal.GA_Update)
    band, table = raster.GetRasterBand(1), gdal.RasterAttributeTable()
    raster.SetMetadata({"FLOWN": "Früh & spät", "TIFFTAG_COPYRIGHT": "us"})
    raster.SetMetadata({"CAMERA": "DMC"}, "SURVEY")
    raster.SetMetadata(RPC, "RPC")
    raster.SetMetadata(["<lineage>flown</lineage>"], "xml:history")
    raster.SetMetadata(["<GeodataXform><SpatialReference/></GeodataXform>"], "xml:old")
    band.SetMetadata({"WAVELENGTH": "650", "STATISTICS_MEAN": "25"})
    band.SetMetadata({"GAIN": "2"}, "SENSOR")
    for name, value in (kept := {"Description": "cover", "UnitType": "K", "Scale": 0.5, "Offset": 3}).items():
        getattr(band, f"Set{name}")(value)
    table.CreateColumn("Count", gdal.GFT_Integer, gdal.GFU_PixelCount)
    table.CreateColumn("Class", gdal.GFT_String, gdal.GFU_Name)
    table.SetValueAsString(0, 1, "forest")
    band.SetDefaultRAT(table)
    del band, raster
    made, notes = moved(source, name=f"out.{suffix}", north_up=north_up, resampling="cubic")
    band = made.GetRasterBand(1)
    assert made.GetMetadata().items() >= {"FLOWN": "Früh & spät", "TIFFTAG_COPYRIGHT": "us"}.items()
    assert made.GetMetadata("SURVEY") == {"CAMERA": "DMC"} and band.GetMetadata("SENSOR") == {"GAIN": "2"}
    assert "flown" in made.GetMetadata("xml:history")[0]
    assert (
        not made.GetMetadata("RPC")
        and not made.GetMetadata("xml:old")
        and "RPC" in notes
        and "xml:old" in notes
    )
    assert band.GetMetadataItem("WAVELENGTH") == "650"
    assert (band.GetMetadataItem("STATISTICS_MEAN") is None) == north_up
    assert {name: getattr(band, f"Get{name}")() for name in kept} == kept and "cannot keep" not in notes
    table = band.GetDefaultRAT()
    assert (table.GetColumnCount(), table.GetValueAsString(0, 1 - north_up)) == (2 - north_up, "forest")
    assert set(values_of(band).ravel()) - {0} == set(CLASSES.ravel())


@both_ways
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_pixels_that_are_points_do_not_move_by_half(tmp_path, driver, north_up):
    raster = in_memory(GREY)
    area, _ = moved(stored(tmp_path / "area.tif", raster, "", driver), name="a.tif", north_up=north_up)
    raster.SetMetadataItem("AREA_OR_POINT", "Point")
    point, _ = moved(stored(tmp_path / "point.tif", raster, "", driver), name="p.tif", north_up=north_up)
    assert point.GetMetadataItem("AREA_OR_POINT") == "Point" and point.ReadRaster() == area.ReadRaster()
    assert point.GetGeoTransform() == pytest.approx(area.GetGeoTransform(), abs=1e-6)


def test_georeferencing_beside_the_input_is_not_carried_over(tmp_path):
    source = stored(tmp_path / "in.tif", RGB, "PROFILE=BASELINE TFW=YES")
    made, _ = moved(source, define("translation2d", {"tx": 7}), north_up=True)
    assert made.GetGeoTransform() == pytest.approx((GRID[0] + 7, *GRID[1:]), abs=1e-6)
    assert not made.GetProjection() and made.ReadRaster() == RGB.tobytes()


@both_ways
@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("in.tif", "GTiff", ""),
        ("in.tif", "COG", "COMPRESS=JPEG"),
        ("in.jpg", "JPEG", ""),
        ("in.png", "PNG", ""),
        ("in.jp2", "JP2OpenJPEG", ""),
        ("in.img", "HFA", ""),
        ("in.dat", "ENVI", ""),
    ],
)
def test_a_source_that_is_cut_short_is_refused(tmp_path, name, driver, options, north_up):
    source = stored(tmp_path / name, RGB, options, driver)
    source.write_bytes(source.read_bytes()[: source.stat().st_size * 8 // 10])
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"Cannot read .*{name}"):
        moved(source, north_up=north_up)
    assert contents(tmp_path) == before


def test_a_geopackage_that_ends_within_its_last_page_is_refused(tmp_path):
    source = stored(tmp_path / "in.gpkg", RGB, "", "GPKG")
    source.write_bytes(source.read_bytes()[:-24])
    with pytest.raises(InputError, match="is cut short"):
        moved(source)


@pytest.mark.parametrize("nodata", [None, 0])
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_tiles_that_lie_wholly_outside_are_written_too(tmp_path, driver, nodata):
    raster = in_memory(photograph(20, 900)[:1])
    if nodata is not None:
        raster.GetRasterBand(1).SetNoDataValue(nodata)
    source = stored(tmp_path / "in.tif", raster, "BLOCKSIZE=128" if driver == "COG" else "TILED=YES", driver)
    if driver == "GTiff":
        gdal.Open(str(source), gdal.GA_Update).BuildOverviews("NEAREST", [2])
    made, _ = moved(source, define("helmert2d", {"rotation": 45 * 3600}), north_up=True)
    assert (values_of(made.GetRasterBand(1).GetMaskBand()) > 0).sum() == pytest.approx(18000, rel=0.03)


@both_ways
def test_an_attribute_table_of_arcgis_is_kept(tmp_path, north_up):
    source = stored(tmp_path / "in.tif", CLASSES)
    dbf = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(f"{source}.vat.dbf")
    layer = dbf.CreateLayer("vat", geom_type=ogr.wkbNone)
    layer.CreateFields(
        [ogr.FieldDefn("Value", ogr.OFTInteger), ogr.FieldDefn("Count"), ogr.FieldDefn("Name")]
    )
    row = ogr.Feature(layer.GetLayerDefn())
    row["Value"], row["Count"], row["Name"] = 10, "5", "forest"
    layer.CreateFeature(row)
    del layer, dbf
    made, _ = moved(source, north_up=north_up, resampling="bilinear")
    if north_up:
        table = made.GetRasterBand(1).GetDefaultRAT()
        assert [table.GetValueAsString(0, column) for column in range(table.GetColumnCount())] == [
            "10",
            "forest",
        ]
    else:
        assert (tmp_path / "out.tif.vat.dbf").read_bytes() == (tmp_path / "in.tif.vat.dbf").read_bytes()


class Watcher:
    def __init__(self, limit=101):
        self.seen, self.limit = [0], limit

    def setProgress(self, percent):
        self.seen.append(percent)

    def isCanceled(self):
        return self.seen[-1] >= self.limit


@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_progress_rises_and_every_stage_can_be_cancelled(tmp_path, driver):
    source, watcher = stored(tmp_path / "in.tif", photograph(1100, 100), "COMPRESS=LZW", driver), Watcher()
    for limit in (10, 55, 75, 92):
        with pytest.raises(Cancelled):
            moved(source, north_up=True, feedback=Watcher(limit))
        assert list(contents(tmp_path)) == ["in.tif"]
    moved(source, north_up=True, feedback=watcher)
    assert np.diff(watcher.seen).min() > -1e-9 and len(set(watcher.seen)) > 3 and watcher.seen[-1] > 90


@pytest.mark.skipif(sys.platform != "linux", reason="needs glibc's settings")
def test_cancelling_a_cloud_optimised_copy_locks_no_freed_mutex(tmp_path):
    """Where freed memory is overwritten, that hangs or crashes every time, and not once in a while."""
    test = f"{__file__}::test_progress_rises_and_every_stage_can_be_cancelled[COG]"
    settings = Path(__file__).parents[2] / "pytest.ini"
    ran = subprocess.run(
        [sys.executable, "-m", "pytest", "-c", settings, "--basetemp", tmp_path / "inner", test],
        env={**os.environ, "MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"},
        capture_output=True,
        timeout=60,
    )
    assert ran.returncode == 0 and b"1 passed" in ran.stdout
