"""Trimble JobXML: the points of `Reductions`, always in metres and degrees, whatever the job displays."""

from __future__ import annotations

from ...base.errors import InputError
from ...base.text import tr
from ..text.point_list import PointFile
from .base import Content, Format, Links, Side, one_side_only
from .markup import elements_of, root_of
from .records import METRES, Records, localisation

_NAME = "Trimble JobXML"
_KINDS = {"Grid": ("East", "North", "Elevation"), "WGS84": ("Longitude", "Latitude", "Height")}


def _read(content: Content, side: Side) -> tuple[Records, Records]:
    """On the grid, and in degrees. A value that is not known is an empty element."""
    found = {kind: Records(content.name) for kind in _KINDS}
    names = []
    for point in elements_of(content, ("Point",), side.options.encoding):
        deleted = point.text_of("Deleted") == "true" or point.text_of("Classification").startswith("Deleted")
        if point.within[-1:] != ("Reductions",) or deleted:
            continue
        names.append(point.text_of("Name").strip())
        for kind, keys in _KINDS.items():
            for values in point.children(kind)[:1]:
                cells = [values.text_of(key) for key in keys]
                if "".join(cells[:2]).strip():
                    found[kind].add(point.line, names[-1], cells, point.text_of("Code"))
    if not names:
        raise InputError(
            tr("{name} has no reduced points. Export the job with its Reductions.", name=content.name)
        )
    for records, kind in zip(found.values(), (tr("grid"), "WGS 84")):
        records.note_lacking(names, kind)
    return found["Grid"], found["WGS84"]


def _points(content: Content, side: Side) -> PointFile:
    grid, degrees = _read(content, side)
    if side.system_of(None).kind == "geographic" or not grid.ids:
        return degrees.in_degrees(side, _NAME)
    return grid.on_grid(side, _NAME, METRES)


def _links(content: Content, source: Side, target: Side) -> Links:
    grid, degrees = _read(content, source)
    if not (grid.ids and degrees.ids):
        return one_side_only(content)
    # The pairing names the points that lack a partner.
    grid.notes, degrees.notes = [], []
    return localisation(_NAME, grid, degrees, source, target)


JOBXML = Format(lambda content: root_of(content) == "JOBFile", _points, _links)
