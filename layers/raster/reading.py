"""Open a raster, and refuse one that is cut short."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.datafiles.progress import Progress
from ..common.completeness import cut_short, require_whole_pages
from ..common.gdal_calls import checked
from .tiff import Tiff
from .workers import Window, windows


def bands_of(raster: gdal.Dataset) -> list[gdal.Band]:
    return [raster.GetRasterBand(index + 1) for index in range(raster.RasterCount)]


def as_text(given: str | bytes) -> str:
    """GDAL gives bytes or escapes for what is not UTF-8, and fails or crashes when it is given them back."""
    data = given if isinstance(given, bytes) else given.encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def data_type(raster: gdal.Dataset) -> int:
    """One that holds the values of all bands."""
    kinds = {band.DataType for band in bands_of(raster)}
    return int(kinds.pop() if len(kinds) == 1 else gdal.GDT_Float64)


def has_mask(raster: gdal.Dataset) -> bool:
    """One that is stored, and does not follow from no-data or alpha."""
    return bool(raster.GetRasterBand(1).GetMaskFlags() == gdal.GMF_PER_DATASET)


def stores_mask(raster: gdal.Dataset) -> bool:
    """For all bands, or for the first alone."""
    return raster.GetRasterBand(1).GetMaskFlags() in (0, gdal.GMF_PER_DATASET)


def tiff_of(raster: gdal.Dataset) -> Tiff | None:
    path = Path(raster.GetDescription())
    return Tiff(path) if raster.GetDriver().ShortName == "GTiff" and path.is_file() else None


def block_windows(raster: gdal.Dataset) -> list[Window]:
    """Of whole blocks, and of about four million values."""
    width, height = raster.GetRasterBand(1).GetBlockSize()
    blocks = max(2**22 // (width * height * raster.RasterCount), 1)
    across = min(blocks, -(-raster.RasterXSize // width))
    return windows(
        (0, 0, raster.RasterXSize, raster.RasterYSize), width * across, height * (blocks // across)
    )


@contextmanager
def reading(source: str) -> Iterator[None]:
    with checked(InputError, tr("Cannot read {path}", path=source)) as warnings:
        yield
        refuse_padding(warnings)


def refuse_padding(warnings: list[str]) -> None:
    """libjpeg only warns where its data end too soon, and makes the rest grey."""
    if any("premature end" in warning.lower() for warning in warnings):
        raise RuntimeError(tr("the input is cut short"))


def opened(source: str) -> gdal.Dataset:
    """What is not found to be missing here fails when its pixels are read."""
    raster = gdal.Open(source)
    for part in map(Path, raster.GetFileList() or []):
        driver = gdal.IdentifyDriver(str(part)) if part.suffix.lower() in (".ovr", ".msk") else None
        if driver and driver.ShortName == "GTiff" and part.is_file():
            Tiff(part)
    tiff_of(raster)
    require_whole_pages(raster)
    header = raster.GetMetadata("ENVI")
    if raster.GetDriver().ShortName == "ENVI" and header.get("file_compression", "0") == "0":
        # GDAL fills these up with zeros.
        bits = sum(gdal.GetDataTypeSize(band.DataType) for band in bands_of(raster))
        size = int(header.get("header_offset", 0)) + raster.RasterXSize * raster.RasterYSize * bits // 8
        if gdal.VSIStatL(source).size < size:
            raise cut_short(source)
    return raster


def pixels_of(owner: gdal.Dataset | gdal.Band, window: Window, **how: Any) -> bytes:
    """Some drivers fail without a word."""
    pixels: bytes | None = owner.ReadRaster(*window, **how)
    if pixels is None:
        raise RuntimeError(tr("it is damaged or cut short"))
    return pixels


def read_through(raster: gdal.Dataset, progress: Progress) -> None:
    """Before GDAL copies it, which would not tell a damaged input from a failure to write."""
    parts = block_windows(raster)
    for done, window in enumerate(parts):
        progress.report(done / len(parts))
        with reading(raster.GetDescription()):
            pixels_of(raster, window)
