"""Resample a raster onto a north-up grid."""

from __future__ import annotations

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.base.text import tr
from ...core.datafiles.progress import Progress
from ...core.exports.commands import LOCAL_CRS
from ..common.gdal_calls import stop_at_failure
from .placement import Placement
from .reading import bands_of, data_type, has_mask, pixels_of, read_through, reading, stores_mask
from .spans import longest_span
from .workers import Window, share, windows

_ROWS, _JOB_BYTES = 512, 2**24


class Warp:
    def __init__(self, placement: Placement, resampling: str) -> None:
        self._placement, self._resampling = placement, resampling
        self._bounds, self.size = placement.north_up_grid()
        left, bottom, right, top = self._bounds
        self._step = np.array([right - left, top - bottom]) / self.size
        self.geotransform = np.array([[left, self._step[0], 0], [top, 0, -self._step[1]]])

    def run(self, raster: gdal.Dataset, result: gdal.Dataset, folder: Path, progress: Progress) -> None:
        """Fills the bands of `result`, and its mask if it has one."""
        source, masked, count = raster.GetDescription(), has_mask(result), result.RasterCount
        kind, (span, tolerance) = data_type(raster), longest_span(self._placement, self._step)
        # The block of a warped VRT is the longest run that GDAL sees.
        block = span, _ROWS if span > 48 else _ROWS // 4
        voids = [_void(band) for band in bands_of(raster)]
        if _is_sequential(raster):
            raster, progress = _unpacked(raster, folder, progress.part(0, 0.3)), progress.part(0.3, 1)
        # GDAL heeds a mask only if all bands share it and have no no-data value. It always heeds alpha.
        as_alpha = masked and stores_mask(raster) and not (has_mask(raster) and set(voids) == {None})
        view = self._labelled(raster, voids, as_alpha, folder)
        recipe = self._recipe(view, voids, masked, tolerance, block, folder)

        def start() -> gdal.Dataset:
            with reading(source):
                view = gdal.Open(recipe)
                if any(tuple(band.GetBlockSize()) != block for band in bands_of(view)):
                    raise _unknown_gdal()
                return view

        def warp(view: gdal.Dataset, job: Window) -> list[tuple[Window, bytes, bytes | None]]:
            with reading(source):
                # Block by block, or newer versions of GDAL would interpolate across several.
                pieces = [
                    (
                        each,
                        pixels_of(view, each, buf_type=kind, band_list=list(range(1, count + 1))),
                        pixels_of(view.GetRasterBand(count + 1), each, buf_type=gdal.GDT_Byte)
                        if masked
                        else None,
                    )
                    for each in windows(job, *block)
                ]
                view.FlushCache()
            return pieces

        def write(job: Window, pieces: list[tuple[Window, bytes, bytes | None]]) -> None:
            band, right, bottom = result.GetRasterBand(1), job[0] + job[2], job[1] + job[3]
            with stop_at_failure():
                for window, values, mask in pieces:
                    result.WriteRaster(*window, values, buf_type=kind)
                    if mask is not None:
                        band.GetMaskBand().WriteRaster(*window, mask)
                # A block that is written before it is full would be compressed twice.
                if right == self.size[0] and (bottom == self.size[1] or bottom % band.GetBlockSize()[1] == 0):
                    result.FlushCache()

        strip = block[0] * _ROWS * count * gdal.GetDataTypeSize(kind) // 8
        columns = block[0] * max(_JOB_BYTES // strip, 1)
        share(windows((0, 0, *self.size), columns, _ROWS), start, warp, write, progress)

    def _labelled(
        self, raster: gdal.Dataset, voids: list[float | None], mask_as_alpha: bool, folder: Path
    ) -> gdal.Dataset:
        """It has a file, because a warp opens its source again by name."""
        bands = [*range(1, raster.RasterCount + 1), *["mask"] * mask_as_alpha]
        # Given no type, GDAL would copy a VRT's text, and look for its mask's files in the new folder.
        view = gdal.Translate(
            str(folder / "input.vrt"), raster, format="VRT", bandList=bands, outputType=data_type(raster)
        )
        if mask_as_alpha:
            bands_of(view)[-1].SetColorInterpretation(gdal.GCI_AlphaBand)
        view.SetGeoTransform(self._placement.geotransform.ravel().tolist())
        view.SetProjection(LOCAL_CRS)
        # An unpacked copy has one no-data value for all bands.
        for band, void in zip(bands_of(view), voids):
            if void is not None:
                band.SetNoDataValue(void)
            else:
                band.DeleteNoDataValue()
        view.FlushCache()
        return view

    def _recipe(
        self,
        view: gdal.Dataset,
        voids: list[float | None],
        masked: bool,
        tolerance: float,
        block: tuple[int, int],
        folder: Path,
    ) -> str:
        """A warped VRT, in which the mask is a last band."""
        # Pixels keep their size. GDAL would take a turned block for a reduction, and blur and shift it.
        options = ["XSCALE=1", "YSCALE=1", "SOURCE_EXTRA=2"]
        options += ["SRC_ALPHA_MAX=255"] * (view.RasterCount > len(voids))
        placement = self._placement.with_near_correction(self._bounds, folder)
        # GDAL would load the correction several times over, only to write its name.
        without = replace(placement, way=replace(placement.way, grid=None)).warp_pipeline()
        # Under a local CRS on both sides, GDAL swaps no axes and adds no height shift of its own.
        warped = gdal.Warp(
            "",
            view,
            format="VRT",
            srcSRS=LOCAL_CRS,
            dstSRS=LOCAL_CRS,
            coordinateOperation=without,
            outputBounds=self._bounds,
            width=self.size[0],
            height=self.size[1],
            outputType=data_type(view),
            errorThreshold=tolerance,
            resampleAlg=self._resampling,
            dstAlpha=masked,
            overviewLevel="NONE",
            copyMetadata=False,
            # Beside a mask or alpha, GDAL would turn no-data into zeros.
            dstNodata=None if None in voids else " ".join(map(repr, voids)),
            warpOptions=options,
        )
        recipe = warped.GetMetadata("xml:VRT")[0]
        # The bands' words may not be UTF-8, and play no part here.
        recipe = recipe.decode(errors="replace") if isinstance(recipe, bytes) else recipe
        # GDAL 3.3 repeats the size for each band.
        recipe = re.sub(r' block[XY]Size="\d+"', "", recipe)
        for axis, size in zip("XY", block):
            recipe = re.sub(f"<Block{axis}Size>\\d+", f"<Block{axis}Size>{size}", recipe)
        # GDAL rounds these to 16 digits, which makes infinity of the usual no-data of floating point.
        for void in set(voids) - {None}:
            recipe = recipe.replace(f"NoDataReal>{void:.16g}<", f"NoDataReal>{void!r}<")
        pipeline = html.escape(placement.warp_pipeline(), quote=False)
        recipe, found = re.subn(r'(?<=key="COORDINATE_OPERATION">)[^<]*', lambda _: pipeline, recipe)
        if not found:
            raise _unknown_gdal()
        return recipe


def _unknown_gdal() -> RuntimeError:
    return RuntimeError(tr("GDAL {version} describes a warp in an unknown way", version=gdal.__version__))


def _void(band: gdal.Band) -> float | None:
    """The no-data value, unless no pixel can have it, as with 256 in a byte."""
    void: float | None = band.GetNoDataValue()
    name = gdal.GetDataTypeName(band.DataType).lower()
    if name == "byte":
        name = "int8" if band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") else "uint8"
    if void is None or not name.startswith(("int", "uint")):
        return void
    return void if np.iinfo(name).min <= void <= np.iinfo(name).max and void % 1 == 0 else None


def needs_mask(raster: gdal.Dataset) -> bool:
    """With neither no-data nor alpha, the corners outside the input would pass for real zeros."""
    bands = bands_of(raster)
    if bands[-1].GetColorInterpretation() == gdal.GCI_AlphaBand:
        return False
    return stores_mask(raster) or any(_void(band) is None for band in bands)


def mask_notes(raster: gdal.Dataset) -> list[str]:
    """On what a warp, which has one mask or alpha, cannot keep."""
    if stores_mask(raster) and not needs_mask(raster):
        return [tr("The raster has both a mask and an alpha band. Only the alpha band was kept.")]
    if raster.RasterCount > 1 and any(band.GetMaskFlags() == 0 for band in bands_of(raster)):
        return [tr("The bands have masks of their own. That of the first now serves for all.")]
    return []


def _unpacked(raster: gdal.Dataset, folder: Path, progress: Progress) -> gdal.Dataset:
    read_through(raster, progress.part(0, 0.7))
    path, callback = str(folder / "unpacked.tif"), progress.part(0.7, 1).callback
    gdal.Translate(path, raster, outputType=data_type(raster), callback=callback).FlushCache()
    return gdal.Open(path)


def _is_sequential(raster: gdal.Dataset) -> bool:
    """A JPEG, a PNG or a TIFF of one strip is unpacked from its start again for each step back."""
    band = raster.GetRasterBand(1)
    return band.GetBlockSize()[1] == 1 and not band.GetMetadataItem("BLOCK_OFFSET_0_1", "TIFF")
