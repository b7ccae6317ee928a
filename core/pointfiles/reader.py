"""Read a point file, in whichever format it turns out to be."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from ..base.errors import CrsError
from ..base.files import PathLike, read_bytes
from ..base.text import tr
from ..control import axes
from ..control.points import PointSet
from ..crs.systems import System
from .formats import FORMATS
from .formats.base import Content, Format, Links, Side
from .text.decoding import LARGEST_FILE
from .text.options import ReadOptions
from .text.point_list import THEN_SWAPPED, PointFile

_DEFAULTS = ReadOptions()
_NO_CRS = System()


def read_points(path: PathLike, crs: Any = None, **options: Any) -> PointSet:
    """The points of a file, in `crs` or else in the CRS that the file declares. See `ReadOptions`."""
    chosen = ReadOptions(**options)
    side = Side(chosen, lambda declared: System.of(declared if crs is None else crs), control=True)
    return read_file(path, side).points


def read_point_file(path: PathLike, options: ReadOptions = _DEFAULTS, system: System = _NO_CRS) -> PointFile:
    return read_file(path, Side(options, lambda _: system))


def read_file(path: PathLike, side: Side) -> PointFile:
    """Raises InputError where the whole file is in doubt. A doubtful row becomes a fault of its point."""
    return read_content(content_of(path), side)


def content_of(path: PathLike) -> Content:
    return Content(os.path.basename(os.fspath(path)), read_bytes(path, LARGEST_FILE))


def read_content(content: Content, side: Side) -> PointFile:
    return with_axes(format_of(content).points(content, side))


def read_links(path: PathLike, source: Side, target: Side) -> Links:
    """A file that holds both sides."""
    content = content_of(path)
    links = format_of(content).links(content, source, target)
    return replace(links, source=with_axes(links.source), target=with_axes(links.target))


def require_crs_for_angles(file: PointFile, remedy: str) -> None:
    if file.angular and file.points.system.kind != "geographic":
        raise CrsError(
            tr("{name} has longitudes and latitudes. {remedy}", name=file.points.name, remedy=remedy)
        )


def format_of(content: Content) -> Format:
    return next(each for each in FORMATS if each.recognises(content))


def with_axes(file: PointFile) -> PointFile:
    points, description = file.points, file.description
    judged = axes.by_crs(replace(file.spread, notes=points.notes))
    if judged.axes.turned != points.axes.turned:
        points, description = points.exchanged(), description + THEN_SWAPPED
    points = replace(points, axes=judged.axes, notes=(*judged.notes, *axes.doubts(judged)))
    return replace(file, points=points, description=description)
