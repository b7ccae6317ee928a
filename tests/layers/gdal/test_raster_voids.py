"""What has no value before a warp has none after it, however the input says so."""

import struct

import numpy as np
import pytest
from osgeo import gdal
from raster_support import in_memory, moved, photograph, stored, values_of

from datumfit.core.base.errors import InputError

HOLE = np.ones((60, 80), bool)
HOLE[10:30, 20:50] = False
FULL = (255 * HOLE).astype("uint8")
SEVENS = np.full((3, 60, 80), 7, "uint8")


def valid(raster):
    """The values of the first band that GDAL takes for real."""
    band = raster.GetRasterBand(1)
    return values_of(band)[values_of(band.GetMaskBand()) > 0]


def warped(source):
    return moved(source, north_up=True)


def with_mask(values):
    raster = in_memory(values)
    raster.CreateMaskBand(gdal.GMF_PER_DATASET)
    raster.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 80, 60, FULL.tobytes())
    return raster


def assert_only_the_hole_is_missing(raster):
    assert set(valid(raster)) == {7}
    assert len(valid(raster)) == pytest.approx(HOLE.sum(), abs=10)


@pytest.mark.parametrize("void", [float(np.finfo("float32").min), float(np.finfo("float32").max)])
def test_no_data_at_the_end_of_the_range_does_not_become_infinite(tmp_path, void):
    raster = in_memory(np.where(HOLE, 7, void).astype("float32")[None])
    raster.GetRasterBand(1).SetNoDataValue(void)
    result, _ = warped(stored(tmp_path / "in.tif", raster))
    assert_only_the_hole_is_missing(result)
    assert set(values_of(result.GetRasterBand(1)).ravel()) == {7, void}


@pytest.mark.parametrize("void", [256, -9999])
def test_no_data_that_no_pixel_can_hold_hides_no_corners(tmp_path, void):
    raster = in_memory(FULL[None])
    raster.GetRasterBand(1).SetNoDataValue(void)
    found = valid(warped(stored(tmp_path / "in.tif", raster))[0])
    assert [(found == 0).sum(), (found == 255).sum()] == pytest.approx([(~HOLE).sum(), HOLE.sum()], abs=10)


@pytest.mark.parametrize("kind", ["uint8", "uint16", "float32"])
def test_a_mask_counts_beside_no_data(tmp_path, kind):
    raster = with_mask(SEVENS[:1].astype(kind))
    raster.GetRasterBand(1).SetNoDataValue(99)
    result, _ = warped(stored(tmp_path / "in.tif", raster))
    assert_only_the_hole_is_missing(result)
    # For programs that know no masks.
    assert set(values_of(result.GetRasterBand(1)).ravel()) == {7, 99}


def test_masks_of_single_bands_count(tmp_path):
    raster = in_memory(SEVENS)
    for band in map(raster.GetRasterBand, (1, 2, 3)):
        band.CreateMaskBand(0)
        band.GetMaskBand().WriteRaster(0, 0, 80, 60, FULL.tobytes())
    result, notes = warped(stored(tmp_path / "in.img", raster, driver="HFA"))
    assert_only_the_hole_is_missing(result)
    assert "masks of their own" in notes


def test_a_mask_beside_alpha_is_named(tmp_path):
    raster = with_mask(np.concatenate([SEVENS, FULL[None]]))
    raster.GetRasterBand(4).SetColorInterpretation(gdal.GCI_AlphaBand)
    assert "Only the alpha band was kept" in warped(stored(tmp_path / "in.tif", raster))[1]


def test_a_mosaic_of_masked_files(tmp_path):
    gdal.BuildVRT(
        str(tmp_path / "all.vrt"), [str(stored(tmp_path / "in.tif", with_mask(SEVENS)))]
    ).FlushCache()
    assert_only_the_hole_is_missing(warped(tmp_path / "all.vrt")[0])


def test_premultiplied_alpha_stays_so(tmp_path):
    path = tmp_path / "in.tif"
    raster = gdal.GetDriverByName("GTiff").Create(str(path), 80, 60, 4, options=["ALPHA=PREMULTIPLIED"])
    del raster
    # The tag ExtraSamples: one short, which says "associated alpha".
    tag = struct.pack("=HHIH", 338, 3, 1, 1)
    assert tag in path.read_bytes()
    warped(path)
    assert tag in (tmp_path / "out.tif").read_bytes()


def test_a_last_strip_that_is_counted_as_full_is_not_cut_short(tmp_path):
    values = photograph(60, 80)
    path = stored(tmp_path / "in.tif", values, "BLOCKYSIZE=25 INTERLEAVE=PIXEL ENDIANNESS=LITTLE")
    data = path.read_bytes()
    [form] = [each for each in ("<3H", "<3I") if struct.pack(each, 6000, 6000, 2400) in data]
    data = data.replace(struct.pack(form, 6000, 6000, 2400), struct.pack(form, 6000, 6000, 6000))
    path.write_bytes(data)
    assert moved(path)[0].ReadRaster() == values.tobytes()
    path.write_bytes(data[:-1])
    with pytest.raises(InputError, match="cut short"):
        moved(path)
