"""Refuse an input that GDAL cannot read to its end, or would read although it is cut short."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path

from osgeo import gdal

from ...core.base.errors import InputError
from ...core.base.files import PathLike
from ...core.base.text import tr
from .gdal_calls import checked, rows

SQLITE_DRIVERS = ("GPKG", "SQLite", "MBTiles")


def reading_layer(name: str) -> AbstractContextManager[list[str]]:
    return checked(InputError, tr("{name} cannot be read to its end, and may be damaged", name=name))


def cut_short(path: PathLike) -> RuntimeError:
    """Of the kind that GDAL raises."""
    return RuntimeError(tr("{name} is cut short", name=Path(path).name))


def require_whole_pages(dataset: gdal.Dataset) -> None:
    """SQLite misses whole pages by itself, but fills the rest of a last one with zeros and reads those."""
    if dataset.GetDriver().ShortName not in SQLITE_DRIVERS:
        return
    # Not from the file's header: closing it would undo the locks that QGIS holds on it.
    for [page], path in zip(rows(dataset, "PRAGMA page_size"), dataset.GetFileList() or []):
        if gdal.VSIStatL(path).size % int(page):
            raise cut_short(path)
