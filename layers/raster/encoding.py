"""How a raster's pixels are stored, as the options that make a GeoTIFF like it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from osgeo import gdal

from ...core.base.text import tr
from ..common.gdal_calls import has_thread_options
from .reading import bands_of, data_type, tiff_of
from .workers import THREADS

_STRUCTURE = "IMAGE_STRUCTURE"
_LOSSY_FORMATS = ("JPEG", "ECW", "MrSID")
_LOSSY_OPTIONS = ("JPEG_QUALITY", "WEBP_LEVEL", "MAX_Z_ERROR")
_FLOATS = (gdal.GDT_Float32, gdal.GDT_Float64)
# The sum of the JPEG standard's table for luminance, which is that of quality 50.
_STANDARD_TABLE = 3688


@dataclass(frozen=True)
class Encoding:
    """By default, quick to write and to read: for a file on the way."""

    options: dict[str, str] = field(default_factory=lambda: {"TILED": "YES", "INTERLEAVE": "BAND"})
    cloud_optimised: bool = False
    #: By how much each overview is reduced.
    overviews: tuple[int, ...] = ()
    #: The input's pixels have been through lossy compression.
    was_lossy: bool = False

    @classmethod
    def of(cls, raster: gdal.Dataset) -> Encoding:
        band, driver = raster.GetRasterBand(1), raster.GetDriver().ShortName
        options = {
            key: value for key in ("NBITS", "PIXELTYPE") if (value := band.GetMetadataItem(key, _STRUCTURE))
        }
        overviews = tuple(sorted({_factor(band, index) for index in range(band.GetOverviewCount())} - {1}))
        if driver == "GTiff":
            options |= _tiff_options(raster)
            tiff = tiff_of(raster)
            options |= {"ALPHA": "PREMULTIPLIED"} if tiff and tiff.premultiplied else {}
            # Older programs make that layout without saying so.
            ordered = tiff and tiff.directories_first and overviews and not _has_ovr(raster)
            cloud = "TILED" in options and bool(
                ordered or raster.GetMetadataItem("LAYOUT", _STRUCTURE) == "COG"
            )
            return cls(options, cloud, overviews, any(key in options for key in _LOSSY_OPTIONS))
        lossy = _is_lossy(raster)
        options |= {"TILED": "YES", "COMPRESS": "DEFLATE"}
        plain = data_type(raster) == gdal.GDT_Byte and "NBITS" not in options
        if lossy and plain and raster.RasterCount in (1, 3):
            quality = _quality(_bytes(raster.GetDescription(), 0, 2**20)) if driver == "JPEG" else 85
            options |= {"COMPRESS": "JPEG", "JPEG_QUALITY": str(quality)}
            options |= {"PHOTOMETRIC": "YCBCR"} if raster.RasterCount == 3 else {}
        elif "NBITS" not in options and (lossy or raster.RasterCount > 1):
            options |= _predictor(data_type(raster))
        if driver == "JPEG" and not _has_ovr(raster):
            # GDAL makes these up as it reads.
            overviews = ()
        return cls(options, False, overviews, lossy)

    @property
    def lossy(self) -> bool:
        return any(key in self.options for key in _LOSSY_OPTIONS)

    @property
    def name(self) -> str:
        return self.options.get("COMPRESS", "NONE")

    def lossless(self, kind: int) -> Encoding:
        """The nearest that keeps every value."""
        options = {key: value for key, value in self.options.items() if key not in _LOSSY_OPTIONS}
        if self.name == "JPEG":
            options |= {"COMPRESS": "DEFLATE"} | ({} if "NBITS" in options else _predictor(kind))
        if self.name == "WEBP":
            options["WEBP_LOSSLESS"] = "YES"
        if options.get("PHOTOMETRIC") == "YCBCR":
            options["PHOTOMETRIC"] = "RGB"
        return replace(self, options=options)

    def for_heights(self) -> Encoding:
        """Lossless, and fit for floating point."""
        options = {
            key: self.options[key] for key in ("TILED", "BLOCKXSIZE", "BLOCKYSIZE") if key in self.options
        }
        for_images = self.name.startswith(("JPEG", "WEBP", "CCITT"))
        options["COMPRESS"] = "DEFLATE" if for_images else self.name
        options |= _predictor(gdal.GDT_Float32) if for_images or "PREDICTOR" in self.options else {}
        return replace(self, options=options)

    def resampled(self, raster: gdal.Dataset, classes: bool, notes: list[str]) -> Encoding:
        """Lossy again only where that harms no value with a meaning of its own."""
        if not self.lossy:
            return self
        exact = classes or any(
            band.GetNoDataValue() is not None
            # WebP alone never alters alpha.
            or (band.GetColorInterpretation() == gdal.GCI_AlphaBand and self.name != "WEBP")
            for band in bands_of(raster)
        )
        if not exact:
            notes.append(
                tr("The pixels were compressed anew as {name}, which loses a little detail.", name=self.name)
            )
            return self
        notes.append(
            tr(
                "Lossy {name} would damage the raster's no-data, transparency or classes. The result is "
                "compressed without loss, and so is larger.",
                name=self.name,
            )
        )
        return self.lossless(data_type(raster))

    def creation_options(self, **more: str) -> list[str]:
        # When it stops half way through that layout, GDAL 3.3 locks a mutex that it has freed. 3.6 does not.
        threads = 1 if self.cloud_optimised and not has_thread_options() else THREADS
        options = {"BIGTIFF": "IF_SAFER", "NUM_THREADS": str(threads), **self.options, **more}
        return [f"{key}={value}" for key, value in options.items()]


def _is_lossy(raster: gdal.Dataset) -> bool:
    driver = raster.GetDriver().ShortName
    if said := raster.GetMetadataItem("COMPRESSION_REVERSIBILITY", _STRUCTURE):
        return bool(said == "LOSSY")
    if driver.startswith("JP2"):
        # Older versions of GDAL do not say. The coding style names the wavelet, and 0 is the lossy one.
        stream = _bytes(raster.GetDescription(), 0, 2**20).partition(b"\xff\x4f\xff\x51")[2]
        return stream.partition(b"\xff\x52\x00")[2][10:11] == b"\0"
    return driver in _LOSSY_FORMATS


def _has_ovr(raster: gdal.Dataset) -> bool:
    return any(name.lower().endswith(".ovr") for name in raster.GetFileList() or [])


def _predictor(kind: int) -> dict[str, str]:
    if kind in _FLOATS:
        return {"PREDICTOR": "3"}
    return {"PREDICTOR": "2"} if gdal.GetDataTypeSize(kind) <= 32 else {}


def _factor(band: gdal.Band, index: int) -> int:
    overview = band.GetOverview(index)
    full, reduced = max(band.XSize, band.YSize), max(overview.XSize, overview.YSize)
    # A small overview's size is rounded too much to give its factor.
    power = 2 ** round(math.log2(full / reduced))
    return int(power if abs(full / power - reduced) < 1 else round(full / reduced))


def _tiff_options(raster: gdal.Dataset) -> dict[str, str]:
    band, structure = raster.GetRasterBand(1), raster.GetMetadata(_STRUCTURE)
    options = {key: structure[key] for key in ("INTERLEAVE", "PREDICTOR") if key in structure}
    if options.get("INTERLEAVE") == "TILE":
        options["INTERLEAVE"] = "BAND"
    name = structure.get("COMPRESSION", "NONE").replace("YCbCr ", "").replace("OJPEG", "JPEG")
    known = gdal.GetDriverByName("GTiff").GetMetadataItem("DMD_CREATIONOPTIONLIST")
    options["COMPRESS"] = name if f"<Value>{name}</Value>" in known else "DEFLATE"
    width, height = band.GetBlockSize()
    # A tile as wide as the raster is told from a strip by being square.
    if width != band.XSize or (width == height and width % 16 == 0):
        options |= {"TILED": "YES", "BLOCKXSIZE": str(width), "BLOCKYSIZE": str(height)}
    elif 1 < height < band.YSize:
        options["BLOCKYSIZE"] = str(height)
    if band.GetColorInterpretation() == gdal.GCI_RedBand and raster.RasterCount >= 3:
        luminance = name == "JPEG" and structure.get("SOURCE_COLOR_SPACE") == "YCbCr"
        options["PHOTOMETRIC"] = "YCBCR" if luminance else "RGB"
    if structure.get("MINISWHITE") == "YES":
        options["PHOTOMETRIC"] = "MINISWHITE"
    elif (table := band.GetRasterColorTable()) and table.GetCount() == 2:
        black_and_white = [table.GetColorEntry(index)[:3] for index in (0, 1)] == [(0,) * 3, (255,) * 3]
        options |= {"PHOTOMETRIC": "MINISBLACK"} if black_and_white else {}
    if name == "JPEG":
        tables = bytes.fromhex(band.GetMetadataItem("JPEGTABLES", "TIFF") or "")
        options["JPEG_QUALITY"] = structure.get("JPEG_QUALITY") or str(
            _quality(tables if b"\xff\xdb" in tables else _first_block(raster))
        )
    elif name == "WEBP" and b"VP8L" in _first_block(raster)[:64]:
        options["WEBP_LOSSLESS"] = "YES"
    elif name == "WEBP":
        options["WEBP_LEVEL"] = structure.get("WEBP_LEVEL", "75")
    elif float(structure.get("MAX_Z_ERROR", 0)):
        options["MAX_Z_ERROR"] = structure["MAX_Z_ERROR"]
    return options


def _first_block(raster: gdal.Dataset) -> bytes:
    start = raster.GetRasterBand(1).GetMetadataItem("BLOCK_OFFSET_0_0", "TIFF")
    return _bytes(raster.GetFileList()[0], int(start), 4096) if start else b""


def _bytes(path: str, start: int, length: int) -> bytes:
    file = gdal.VSIFOpenL(path, "rb")
    if file is None:
        return b""
    try:
        gdal.VSIFSeekL(file, start, 0)
        return bytes(gdal.VSIFReadL(1, length, file) or b"")
    finally:
        gdal.VSIFCloseL(file)


def _quality(jpeg: bytes) -> int:
    """libjpeg's, by how the first quantisation table is scaled."""
    at = 2
    while at + 69 <= len(jpeg):
        if jpeg[at : at + 2] == b"\xff\xdb" and jpeg[at + 4] < 16:
            scale = 100 * sum(jpeg[at + 5 : at + 69]) / _STANDARD_TABLE
            return min(max(round(100 - scale / 2 if scale <= 100 else 5000 / scale), 1), 100)
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4], "big")
    return 75
