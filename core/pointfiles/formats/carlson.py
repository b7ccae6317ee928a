"""A Carlson localisation, `.loc`: each point in WGS 84 and on the local grid, whose `Local_X` is east."""

from __future__ import annotations

import re

from ...base.errors import InputError
from ...base.text import listing, shorten, tr
from ...findings import finding
from ..text.point_list import PointFile
from .base import Content, Format, Links, Side
from .markup import Element, elements_of, root_of
from .records import METRES, Records, localisation

_NAME = tr("Carlson localisation")
_UNITS = ["wgs84", "decimaldegrees", "metric"]
_KEYS = ("Ellipsoid_Elv", "Local_Z", "Use_Horizontal", "Use_Vertical")
_SWITCH = {"yes": True, "no": False}


def _records(content: Content, side: Side) -> list[tuple[Element, dict[str, str]]]:
    """Those of points, each with its values."""
    records: list[tuple[Element, dict[str, str]]] = []
    for element in elements_of(content, ("value",), side.options.encoding, marks=("record",)):
        name, value = element.get("name"), element.attributes.get("value")
        if element.name == "record":
            records.append((element, {}))
        elif name == "Units" and re.sub(r"\s", "", value or "").lower().split(",") != _UNITS:
            raise InputError(
                tr(
                    "{name} has the units '{units}'. Only 'WGS84, Decimal Degrees, Metric' are read.",
                    name=content.name,
                    units=shorten(value or ""),
                )
            )
        elif records and value is not None and element.within[:-1] == records[-1][0].within:
            records[-1][1][name] = value
    return [each for each in records if re.fullmatch(r"Point \d+", each[0].get("id")) or "Lat" in each[1]]


def _read(content: Content, side: Side) -> tuple[Records, Records, dict[str, tuple[str, ...]]]:
    """On the grid, in degrees, and the roles that the switches give."""
    grid, degrees = Records(content.name), Records(content.name)
    points = _records(content, side)
    # A place that was never observed is kept at 0, 0.
    points = [
        each
        for each in points
        if not all(re.fullmatch(r"0\.?0*", each[1].get(key, "")) for key in ("Lat", "Lon"))
    ]
    names = [values.get("Description", "").strip() for _, values in points]
    if not all(names) or len(set(names)) < len(names):
        names = [record.get("id").rpartition(" ")[2] for record, _ in points]
    roles: dict[str, list[str]] = {"exclude": [], "height_only": []}
    expected = {key for _, values in points for key in values if key in _KEYS}
    for name, (record, values) in zip(names, points):
        plan, height = (
            _SWITCH.get(values.get(f"Use_{key}", "Yes").lower()) for key in ("Horizontal", "Vertical")
        )
        fault = tr("a switch is neither Yes nor No") if plan is None or height is None else ""
        if lacking := expected - values.keys():
            fault = tr("it lacks {names}", names=listing(sorted(lacking)))
        # A height that is switched off is mostly 0, for not known.
        z = values.get("Local_Z", "") if height or not plan else ""
        grid.add(record.line, name, (values.get("Local_X", ""), values.get("Local_Y", ""), z), fault=fault)
        degrees.add(
            record.line, name, [values.get(key, "") for key in ("Lon", "Lat", "Ellipsoid_Elv")], fault=fault
        )
        if plan is False:
            roles["height_only" if height else "exclude"].append(grid.ids[-1])
    return grid, degrees, {role: tuple(ids) for role, ids in roles.items()}


def _points(content: Content, side: Side) -> PointFile:
    grid, degrees, roles = _read(content, side)
    if off := [name for ids in roles.values() for name in ids]:
        grid.notes = degrees.notes = [finding("switches-unused", off, name=content.name)]
    if side.system_of(None).kind == "geographic":
        return degrees.in_degrees(side, _NAME)
    return grid.on_grid(side, _NAME, METRES)


def _links(content: Content, source: Side, target: Side) -> Links:
    grid, degrees, roles = _read(content, source)
    return localisation(_NAME, grid, degrees, source, target, **roles)


CARLSON = Format(lambda content: root_of(content) == "carlson_xml", _points, _links)
