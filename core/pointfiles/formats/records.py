"""Points from a format that names its fields and states its unit."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.choices import Z_UNITS
from ...base.errors import InputError
from ...base.text import length, listing, shorten, tr
from ...control.points import MOST_POINTS, PointSet
from ...crs.systems import System
from ...findings import Finding, finding
from ..text.point_list import PointFile, require_a_point
from .base import Links, Side

WGS84 = "EPSG:4979"
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_NO_HEIGHT = re.compile(r"|-9{3,}(?:\.[09]*)?|-1(?:\.0*)?e\+?[23][0-9]|nan|-?inf|\?", re.IGNORECASE)


@dataclass(frozen=True)
class Unit:
    name: str
    metres: float
    #: It is a foot, and the format does not say which.
    either_foot: bool = False


METRES = Unit(tr("metres"), 1.0)
FEET = Unit(tr("feet"), Z_UNITS["ft"], either_foot=True)


@dataclass
class Records:
    """Collects one set of points."""

    name: str
    ids: list[str] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    notes: list[Finding] = field(default_factory=list)

    def add(self, line: int, name: str, cells: Sequence[str], code: str = "", fault: str = "") -> None:
        """`cells` are x, y and z as XML writes numbers. What is no number makes the point a fault."""
        if len(self.ids) == MOST_POINTS:
            raise InputError(tr("{name} has more than {most:,} points.", name=self.name, most=MOST_POINTS))
        values = []
        for axis, cell in zip("xyz", map(str.strip, cells)):
            absent = axis == "z" and _NO_HEIGHT.fullmatch(cell)
            sound = not absent and len(cell) < 80 and _NUMBER.fullmatch(cell)
            values.append(float(cell) if sound else math.nan)
            if not (sound or absent or fault):
                fault = tr("{axis} '{value}' is not a number", axis=axis, value=shorten(cell, 30))
        name = unicodedata.normalize("NFC", name.strip())
        fault = fault or ("" if name else tr("the id is empty"))
        if fault:
            self.faults[len(self.ids)] = tr("line {line}, {cause}", line=line, cause=fault)
        self.ids.append(name or tr("(line {line})", line=line))
        self.values += [math.nan] * 3 if fault else values
        self.codes.append(code)

    def note_lacking(self, names: Sequence[str], kind: str) -> None:
        """Those of the file's `names` that have only coordinates of another kind."""
        present = set(self.ids)
        lacking = [name for name in dict.fromkeys(names) if name and name not in present]
        if lacking:
            self.notes.append(finding("points-left-out/other-kind", lacking, name=self.name, kind=kind))

    def on_grid(self, side: Side, what: str, unit: Unit | None, crs: str | None = None) -> PointFile:
        """In the unit of the side's system, or in their own where that has none."""
        system = side.system_of(crs)
        points = self._points(system)
        if unit and system.kind != "geographic":
            in_feet = math.isclose(system.unit, unit.metres, rel_tol=1e-4)
            own = System(xy_unit=system.unit if unit.either_foot and in_feet else unit.metres)
            points = replace(points, system=own, measured=True).in_system(system)
            points = replace(points, notes=(*points.notes, *_unit_notes(points, unit, own.unit)))
        order = tr("x = easting, y = northing")
        return self._file(points, f"{what}, {unit.name}; {order}" if unit else f"{what}; {order}", crs, False)

    def in_degrees(self, side: Side, what: str, crs: str | None = None) -> PointFile:
        """With ellipsoidal heights in metres. Receivers call any frame WGS 84, so that is only a default."""
        system = side.system_of(crs if crs and System.of(crs).kind == "geographic" else WGS84)
        points = replace(self._points(System.of(WGS84)), measured=True).in_system(system)
        if points.system.kind in ("projected", "geocentric"):
            raise InputError(
                tr(
                    "{name} has longitudes and latitudes, but {crs} is not a geographic CRS.",
                    name=self.name,
                    crs=points.system.label,
                )
            )
        if points.system.vertical_name or points.system.geoid:
            raise InputError(
                tr(
                    "The heights of {name} are ellipsoidal. Give it no vertical CRS and no geoid.",
                    name=self.name,
                )
            )
        return self._file(points, f"{what}; {tr('longitude, latitude and ellipsoidal height')}", None, True)

    def _points(self, system: System) -> PointSet:
        if not self.ids:
            raise InputError(tr("{name} has no points with coordinates.", name=self.name))
        coordinates = np.array(self.values).reshape(-1, 3)
        points = PointSet(self.ids, coordinates, system, None, self.name, self.faults, tuple(self.notes))
        require_a_point(points, tr("Export it again."))
        return points

    def _file(self, points: PointSet, what: str, crs: str | None, angular: bool) -> PointFile:
        extra = {"code": self.codes} if any(self.codes) else {}
        return PointFile(points, f"{self.name}: {what}", extra, crs, angular)


def _unit_notes(points: PointSet, unit: Unit, taken: float) -> list[Finding]:
    if points.system.unit == taken:
        kept = points.system.crs is None and taken != 1
        return [finding("unit-read/kept", name=points.name, unit=unit.name)] * kept
    shift = 2e-6 * float(np.nanmax(np.abs(points.coordinates[:, :2]))) * points.system.unit
    if math.isclose(taken, Z_UNITS["ft"], rel_tol=1e-9) and shift > 0.002:
        return [finding("unit-read/which-foot", name=points.name, shift=length(shift))]
    return [finding("unit-read", name=points.name, unit=unit.name)]


def localisation(
    what: str, grid: Records, degrees: Records, source: Side, target: Side, **roles: tuple[str, ...]
) -> Links:
    """It leads from GNSS to a grid in metres, unless the CRSs that were given say otherwise."""
    kinds = source.system_of(None).kind, target.system_of(None).kind
    if kinds[0] != "geographic" and (kinds[1] == "geographic" or kinds[0] == "projected"):
        return linked(grid.on_grid(source, what, METRES), degrees.in_degrees(target, what), **roles)
    return linked(degrees.in_degrees(source, what), grid.on_grid(target, what, METRES), **roles)


def linked(source: PointFile, target: PointFile, **roles: tuple[str, ...]) -> Links:
    description = tr(
        "Source from {source}. Target from {target}", source=source.description, target=target.description
    )
    for role, text in (("exclude", tr("Switched off: {ids}")), ("height_only", tr("In height only: {ids}"))):
        description += f". {text.format(ids=listing(roles[role]))}" if roles.get(role) else ""
    return Links(source, target, description, roles)
