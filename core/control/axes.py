"""Which coordinate is the easting, where a file says only X and Y, or nothing.

In much of Europe and Asia X is the northing. The CRS's area of use and the other side's handedness can prove
that. The CRS's own axis names only suggest it, since a GIS writes the easting under X whatever the CRS says.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from ..base.arrays import Array
from ..base.text import tr
from ..crs.areas import MARGIN, at_surface, outside_area
from ..crs.frames import geodetic
from ..crs.systems import System
from ..findings import Finding, finding
from .points import PointSet
from .shapes import clearly_worse, misfits, plan_of, sample_of

DOUBTS = ("axes-open", "y-before-x")
_SIDES = ("source", "target")
#: Whether the source and the target are swapped.
Swaps = tuple[bool, ...]
_AS_READ = (False, False)


def by_crs(points: PointSet) -> PointSet:
    """With the axes settled where the CRS alone can do that."""
    system, axes = points.system, points.axes
    if not axes.open:
        return points
    sample = points.coordinates[sample_of(np.flatnonzero(np.isfinite(points.coordinates[:, 0])))]
    if system.kind == "geocentric" or (system.kind == "local" and _on_the_globe(sample)):
        return _settled(points)
    if not (system.on_earth and len(sample)):
        return points
    as_read, swapped = (_at_home(system, each) for each in (sample, sample[:, (1, 0, 2)]))
    suggested = _crs_suggests(points)
    if as_read > swapped and not (swapped and suggested):
        return _settled(points)
    if axes.firm:
        return points
    if swapped > as_read and (suggested or not as_read):
        return _turned(points, "area")
    if swapped == as_read > 0 and suggested and axes.hinted:
        return _turned(points, "names")
    return replace(points, axes=replace(axes, astray=swapped > as_read))


def doubts(points: PointSet) -> list[Finding]:
    """About one side on its own."""
    return [_doubt(points, {})] if points.axes.open and _suspect(points) else []


def by_each_other(
    source: PointSet, target: PointSet, used: Array, mirrors: bool
) -> tuple[PointSet, PointSet, list[Finding]]:
    """The sides are paired row by row. `mirrors` says that the model may be meant to mirror them."""
    sides = source, target
    if not (source.axes.open or target.axes.open):
        return source, target, []
    # A layer without a CRS may come from the same kind of file as the other, so it vouches for nothing.
    firm = any(side.axes.firm for side in sides)
    unsure = [bool(side.axes.open) or (firm and side.system.kind == "local") for side in sides]
    readings = list(product(*((False, True)[: 1 + each] for each in unsure)))
    possible = readings if mirrors else _possible(source, target, sample_of(np.flatnonzero(used)), readings)
    taken: Swaps = _AS_READ
    if _AS_READ not in possible:
        single = [each for each in possible if sum(each) == 1 and not firm]
        if len(possible) > 1:
            single = [each for each in single if _suspect(sides[each.index(True)])]
        if len(single) != 1:
            # The fit refuses a mirror image, and names the ways out.
            return source, target, []
        taken = single[0]
    others = [each for each in possible if each != taken]
    if any(taken):
        at = taken.index(True)
        turned, other = _turned(sides[at], ""), sides[1 - at]
        key = "axes-open/one-of-two" if others else "axes-swapped/handedness"
        remedy = {f"{_SIDES[1 - at]}_swap": True} if others else {}
        found = finding(key, (), remedy, name=turned.name, other=other.name, side=_SIDES[1 - at])
        return (other, turned, [found]) if at else (turned, other, [found])
    if not others:
        return source, target, []
    other_way = max(others, key=lambda each: sum(_suspect(side) for side, swap in zip(sides, each) if swap))
    doubted = [side for side, swap in zip(sides, other_way) if swap]
    remedy = {f"{name}_swap": True for name, swap in zip(_SIDES, other_way) if swap}
    suspects = [side for side in doubted if _suspect(side)]
    if suspects:
        return source, target, [_doubt(suspects[-1], remedy)]
    for side, other in zip(sides, sides[::-1]):
        if other.reading.swapped and any(side is each for each in doubted):
            values = {"name": side.name, "other": other.name, "swap": _option(remedy)}
            return source, target, [finding("axes-open/other-swapped", (), remedy, **values)]
    plain = [side for side in doubted if side.axes.open in ("letters", "position") and not side.axes.firm]
    mild = [
        finding(f"axes-open/{side.axes.open}", (), remedy, name=side.name, swap=_option(remedy))
        for side in plain
    ]
    return source, target, mild[:1]


def _possible(source: PointSet, target: PointSet, rows: Array, readings: list[Swaps]) -> list[Swaps]:
    """Those in which the sides have the same shape; all, where the points cannot tell."""
    systems = source.system, target.system
    local = [system.kind == "local" for system in systems]
    # Beside a left-handed CRS, a site grid may run either way.
    if any(local) and any(system.left_handed for system in systems):
        return readings
    left = {
        each: misfits(plan_of(source, rows, each[0]), plan_of(target, rows, each[1]))[0] for each in readings
    }
    if all(local) and all(np.nan_to_num(side.coordinates[rows, 2]).any() for side in (source, target)):
        # A scan may be upside down, which looks like a mirror image from above.
        high = rows[~np.isnan(source.coordinates[rows, 2] + target.coordinates[rows, 2])]
        solid = misfits(source.coordinates[high], target.coordinates[high], solid=True)
        if min(solid) < 4 * min(left.values()) and len(high) > 3:
            left = {each: solid[(sum(each) + source.system.mirrored) % 2] for each in readings}
    best = min(left.values())
    if best > 0.01:
        return readings
    possible = [each for each in readings if not clearly_worse(left[each], best, 2 * len(rows) - 4)]
    # Degrees that fit better with both sides swapped are no proof: the plan may be stretched.
    return [_AS_READ, *possible] if possible == [(True, True)] else possible


def _on_the_globe(points: Array) -> bool:
    return bool(len(points) and at_surface(points).all() and abs(points[:, 2]).max() > 2e4)


def _at_home(system: System, points: Array) -> int:
    """2 if most points lie in the area of use, 1 if they lie near it, and else 0."""
    with np.errstate(invalid="ignore"):
        nowhere = ~(np.abs(geodetic(system, points)[:, 1]) <= 90)
    return sum((nowhere | outside_area(system, points, margin)).mean() < 0.5 for margin in (0.1, MARGIN))


def _crs_suggests(points: PointSet) -> bool:
    """Whether those who use this CRS would have written the other coordinate under X, or first."""
    system = points.system
    if system.kind == "geographic":
        return points.axes.open == "position" and system.northing_first
    if system.horizontal is None or system.kind != "projected":
        return False
    if points.axes.open == "position":
        # In the lands of the foot, lists are mostly PNEZD.
        return system.northing_first or system.left_handed or 0.3 < system.unit < 0.31
    return system.northing_first or system.horizontal.axis_info[0].abbrev.upper() == "Y"


def _suspect(points: PointSet) -> bool:
    hinted = points.axes.hinted and not points.system.left_handed
    return _crs_suggests(points) or points.axes.astray or hinted


def _settled(points: PointSet) -> PointSet:
    return replace(points, axes=replace(points.axes, open=""))


def _turned(points: PointSet, why: str) -> PointSet:
    notes = [finding(f"axes-swapped/{why}", name=points.name, crs=points.system.label)] if why else []
    axes = replace(points.axes, open="", turned=not points.axes.turned)
    return replace(points.exchanged(), axes=axes, notes=(*points.notes, *notes))


def _option(remedy: dict[str, bool]) -> str:
    return "--swap-xy " + ("both" if len(remedy) > 1 else next(iter(remedy)).partition("_")[0])


def _doubt(points: PointSet, remedy: dict[str, bool]) -> Finding:
    """Without a `remedy` there is no fit yet, and the way to swap is by the columns."""
    reading = points.reading
    key = f"axes-open/crs-{points.axes.open}" if _crs_suggests(points) else "y-before-x"
    key = "axes-open/area" if points.axes.astray else key
    x, y = (reading.labels.get(axis, axis.upper()) for axis in "xy")
    columns = f"--columns x={y},y={x}" if reading.labels else "--columns"
    values = {"name": points.name, "crs": points.system.label, "x": x, "y": y}
    if not reading.plan:
        sides = tr("both sides") if len(remedy) > 1 else tr("that side")
        return finding("axes-open/layer", (), remedy, sides=sides, **values)
    return finding(key, (), remedy, swap=_option(remedy) if remedy else columns, **values)
