"""Read a draft back, since the drivers do not always notice a full disk."""

from __future__ import annotations

import os
from pathlib import Path

from osgeo import gdal

from ...core.base.text import tr
from ...core.datafiles.progress import Progress
from ..common.gdal_calls import stop_at_failure
from .reading import bands_of, block_windows, has_mask, pixels_of, refuse_padding, tiff_of
from .workers import Window, share


def damaged() -> RuntimeError:
    return RuntimeError(tr("it came out damaged, perhaps because the disk is full"))


def require_room(path: Path, size: tuple[int, int]) -> None:
    """GDAL may crash if it cannot write a TIFF's directories, so the file must be able to grow by those."""
    before = path.stat().st_size if path.exists() else 0
    try:
        with open(path, "ab") as file:
            file.write(bytes(2**16 + min(size[0] * size[1] // 64, 2**24)))
    finally:
        os.truncate(path, before)


def read_back(path: Path, masked: bool, progress: Progress) -> None:
    stored = gdal.Open(str(path))
    try:
        tiff = tiff_of(stored)
    except RuntimeError as error:
        raise damaged() from error
    if (tiff and tiff.sparse) or (masked and not has_mask(stored)):
        raise damaged()
    # Where blocks are not compressed, any bytes would pass, so their places are all there is to check.
    if tiff and not stored.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE"):
        return

    def read(own: list[gdal.Dataset], window: Window) -> bool:
        try:
            with stop_at_failure() as warnings:
                own += [] if own else [gdal.Open(str(path))]
                pixels_of(own[0], window)
                if masked:
                    pixels_of(own[0].GetRasterBand(1).GetMaskBand(), window)
                for band in bands_of(own[0]):
                    band.FlushCache()
                refuse_padding(warnings)
        except RuntimeError:
            return False
        return True

    def require(_: Window, whole: bool) -> None:
        if not whole:
            raise damaged()

    share(block_windows(stored), list, read, require, progress)


def same_pixels(first: gdal.Dataset, second: gdal.Dataset, progress: Progress) -> bool:
    parts = block_windows(first)
    for done, window in enumerate(parts):
        progress.report(done / len(parts))
        if first.ReadRaster(*window) != second.ReadRaster(*window):
            return False
    return True
