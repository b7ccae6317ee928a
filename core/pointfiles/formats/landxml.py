"""LandXML's `CgPoint`s: "northing easting [elevation]", in the unit that `Units` states."""

from __future__ import annotations

from dataclasses import replace

from ...base.choices import Z_UNITS
from ...base.errors import InputError
from ...base.text import shorten, tr
from ..cells.angles import split_packed, to_degrees
from ..cells.numerals import Unreadable
from ..text.point_list import PointFile
from .base import Content, Format, Side
from .markup import Element, elements_of, root_of
from .records import METRES, Records, Unit

_UNITS = {
    "meter": METRES,
    "millimeter": Unit(tr("millimetres"), 0.001),
    "centimeter": Unit(tr("centimetres"), 0.01),
    "kilometer": Unit(tr("kilometres"), 1000.0),
    "foot": Unit(tr("international feet"), Z_UNITS["ft"]),
    "ussurveyfoot": Unit(tr("US survey feet"), Z_UNITS["us-ft"]),
    "inch": Unit(tr("inches"), 0.0254),
    "mile": Unit(tr("miles"), 1609.344),
}
_WANTED = ("CgPoint", "Metric", "Imperial", "CoordinateSystem")


def _points(content: Content, side: Side) -> PointFile:
    grid, degrees = Records(content.name), Records(content.name)
    units: Element | None = None
    crs, names = None, []
    for element in elements_of(content, _WANTED, side.options.encoding):
        if element.name == "CgPoint":
            _add(element, grid, degrees, units)
            names.append(element.get("name").strip())
        elif element.name == "CoordinateSystem":
            code = element.get("epsgCode").upper().removeprefix("EPSG:")
            crs = crs or (f"EPSG:{code}" if code.strip("0") else element.get("ogcWktCode") or None)
        elif element.within[-1:] == ("Units",):
            units = units or element
    grid.note_lacking(names, tr("grid"))
    degrees.note_lacking(names, tr("geographic"))
    unit, z_unit = _units(content.name, units)
    if degrees.ids and (side.system_of(crs).kind == "geographic" or not grid.ids):
        degrees.values[2::3] = [z * (z_unit.metres if z_unit else 1) for z in degrees.values[2::3]]
        return degrees.in_degrees(side, "LandXML", crs)
    if unit and z_unit:
        grid.values[2::3] = [z * (z_unit.metres / unit.metres) for z in grid.values[2::3]]
    file = grid.on_grid(side, "LandXML", unit, crs)
    if z_unit and file.points.system.kind == "geographic":
        scale = (unit or z_unit).metres / abs(file.points.system.z_factor)
        return replace(file, points=replace(file.points, coordinates=file.points.coordinates * (1, 1, scale)))
    return file


def _add(point: Element, grid: Records, degrees: Records, units: Element | None) -> None:
    name, code = point.get("name") or point.get("oID"), point.get("code") or point.get("desc")
    cells = point.text.split()
    if point.get("latitude") or point.get("longitude"):
        angles = [
            _degrees(point.get(key), axis, units) for key, axis in (("longitude", "x"), ("latitude", "y"))
        ]
        degrees.add(point.line, name, [*angles, point.get("ellipsoidHeight")], code)
    elif not cells and not point.get("pntRef"):
        grid.add(point.line, name, ("", "", ""), code, tr("it has no coordinates"))
    if cells:
        fault = "" if len(cells) in (2, 3) else tr("it has {count} values, not 2 or 3", count=len(cells))
        north, east, z, *_ = (*cells, "", "")
        grid.add(point.line, name, (east, north, z), code, fault)


def _degrees(cell: str, axis: str, units: Element | None) -> str:
    """What cannot be read becomes text that is no number."""
    unit = (units and units.get("latLongAngularUnit")) or "decimal degrees"
    if unit == "decimal degrees":
        return cell
    try:
        angle = split_packed(cell.strip()) if unit == "decimal dd.mm.ss" else None
        return repr(to_degrees(angle, axis)) if angle else f"{cell} {unit}"
    except Unreadable:
        return f"{cell} {unit}"


def _units(name: str, units: Element | None) -> tuple[Unit | None, Unit | None]:
    """Of the plan and of heights; None where the file states none."""
    if units is None:
        return None, None
    plan, height = units.get("linearUnit").lower(), units.get("elevationUnit").lower()
    # Heights know only one kind of foot, which is the plan's.
    height = {"": plan, "feet": plan if "foot" in plan else "foot", "miles": "mile"}.get(height, height)
    for unit in (plan, height):
        if unit not in _UNITS:
            raise InputError(
                tr(
                    "{name} has the unit '{unit}', which LandXML does not know.",
                    name=name,
                    unit=shorten(unit),
                )
            )
    return _UNITS[plan], _UNITS[height]


LANDXML = Format(lambda content: root_of(content) == "LandXML", _points)
