"""What the files are that the user has dropped or chosen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.base.errors import DatumFitError, InputError
from ...core.base.text import tr
from ...core.crs.systems import System
from ...core.pointfiles import ReadOptions, Side, read_file, read_links
from ...core.pointfiles.cells import vocabulary
from ...core.pointfiles.cells.column_names import name_of
from ...layers.common.options import SIDES

_BOTH_SIDES = (".json", ".points", ".loc")
#: QGIS itself opens these, as layers or projects.
_FOR_QGIS = [
    ".gpkg",
    ".shp",
    ".dbf",
    ".shx",
    ".prj",
    ".fgb",
    ".geojson",
    ".gml",
    ".kml",
    ".kmz",
    ".gpx",
    ".sqlite",
    ".tab",
    ".mif",
    ".zip",
    ".dxf",
    ".dwg",
    ".dgn",
    ".tif",
    ".tiff",
    ".png",
    ".jpg",
    ".jpeg",
    ".jp2",
    ".bmp",
    ".gif",
    ".pdf",
    ".ecw",
    ".vrt",
    ".img",
    ".las",
    ".laz",
    ".qgs",
    ".qgz",
    ".qlr",
    ".qml",
]
_AS_IT_IS = Side(ReadOptions(), System.of, control=True)


def is_saved_fit(path: str) -> bool:
    return path.lower().endswith(".json")


def is_table(path: str) -> bool:
    return Path(path).is_file() and Path(path).suffix.lower() not in _BOTH_SIDES


def may_hold_points(path: str) -> bool:
    return Path(path).is_file() and Path(path).suffix.lower() not in _FOR_QGIS


def sides_of(paths: Sequence[str], free: Sequence[str]) -> dict[str, str]:
    """The file for each side, or nothing for one file with both. A single file goes to a `free` side."""
    if len(paths) > 2:
        raise InputError(tr("Give two point files, the source and the target; or one with both systems."))
    if len(paths) == 2:
        return dict(zip(SIDES, sorted(paths, key=_likeness_to_a_target)))
    if not is_table(paths[0]) or (len(free) != 1 and _has_both(paths[0])):
        return {}
    if free:
        return {free[0]: paths[0]}
    # Half of the old job would be fitted to half of the new one.
    return {"source": paths[0], "target": ""}


def _has_both(path: str) -> bool:
    try:
        links = read_links(path, _AS_IT_IS, _AS_IT_IS)
    except DatumFitError:
        return False
    if links.target.points.heights_alone:
        reading = links.target.points.reading
        if reading.header and name_of(reading.header[reading.roles["z"]]).has(vocabulary.LEVELLED):
            return True
        # A second column of heights, such as a tree's, does not make a point list a whole job.
        with suppress(DatumFitError):
            return not read_file(path, _AS_IT_IS)
    return True


def _likeness_to_a_target(path: str) -> tuple[int, int, int]:
    """By what its name says for certain, by how it is tied to the Earth, and by what its name suggests."""
    words = set(vocabulary.words(Path(path).stem))
    certain, likely = (
        bool(words & of_target) - bool(words & of_source)
        for of_source, of_target in zip(vocabulary.SOURCE, vocabulary.TARGET)
    )
    try:
        file = read_file(path, _AS_IT_IS)
    except DatumFitError:
        # The fit will say why.
        return certain, 0, likely
    if file.points.heights_alone:
        return certain, 3, likely
    plan = np.abs(file.points.coordinates[:, :2])
    size = float(np.median(plan[np.isfinite(plan)])) if np.isfinite(plan).any() else math.nan
    # A site grid's numbers are small, and a map grid's are not.
    degrees = file.angular or (size <= 360 and not words.isdisjoint(vocabulary.GNSS))
    return certain, 2 if degrees else int(bool(file.crs) or size > 1e5), likely
