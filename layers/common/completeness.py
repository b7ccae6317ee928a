"""Refuse a SQLite file, such as a GeoPackage, that is cut short.

SQLite misses whole pages by itself. But it fills the rest of a last one with zeros, and reads them as values.
"""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal

from ...core.base.text import tr

SQLITE_DRIVERS = ("GPKG", "SQLite", "MBTiles")


def require_whole_pages(dataset: gdal.Dataset) -> None:
    """Raises a RuntimeError, as GDAL does. Any other kind of dataset passes."""
    if dataset.GetDriver().ShortName not in SQLITE_DRIVERS:
        return
    # Not from the file's header: closing it would undo the locks that QGIS holds on it.
    answer = dataset.ExecuteSQL("PRAGMA page_size")
    if answer is None:
        return
    page = int(answer.GetNextFeature().GetField(0))
    dataset.ReleaseResultSet(answer)
    for path in (dataset.GetFileList() or [])[:1]:
        if gdal.VSIStatL(path).size % page:
            raise RuntimeError(tr("{name} is cut short", name=Path(path).name))
