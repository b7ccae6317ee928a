"""Pairs for a fit of heights alone, in which one side lends the other its positions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import CrsError, InputError
from ..base.text import length, listing, tr
from ..crs.compounds import in_plan_of, share_z_unit
from ..crs.frames import EARTH_RADIUS, east_north_up, from_geodetic, geodetic
from ..crs.systems import System
from ..findings import Finding, finding
from .pairing import without_position
from .points import Pairs, PointSet

# Metres. A hand-held receiver or a map gives a position to better than this, on any datum.
ROUGH = 1000.0


def is_levels(pairs: Pairs) -> bool:
    """Whether the points have one position and two heights."""
    return any(side.levels or side.heights_alone for side in (pairs.source, pairs.target))


def systems_in_one_plan(source: System, target: System, plan: System) -> tuple[System, System]:
    if plan.kind == "geocentric" or source.kind == "geocentric":
        raise CrsError(
            tr(
                "A fit of heights leaves the plan as it is, and geocentric X, Y, Z have no plan. Give that "
                "side as longitude, latitude and height."
            )
        )
    source, target = share_z_unit(source, target), share_z_unit(target, source)
    return in_plan_of(plan, source), in_plan_of(plan, target)


def in_one_plan(pairs: Pairs) -> tuple[Pairs, list[Finding]]:
    """With the source's positions on both sides, or the target's where the source has none."""
    source, target = pairs.source, _as_heights(pairs.target)
    lender, other = (target, source) if source.heights_alone else (source, target)
    plan, system = lender.coordinates[:, :2].copy(), lender.system
    if system.horizontal is None and other.system.on_earth and _same_numbers(lender, other):
        # One CRS was given for two lists that share their positions.
        system = other.system
    theirs = _positions_in(system, lender, other)
    missing = np.isnan(plan).any(axis=1)
    plan[missing] = theirs[missing]
    if (nowhere := np.isnan(plan).any(axis=1)).any():
        if np.isnan(other.coordinates[nowhere, 0]).any():
            raise without_position(pairs.named(nowhere))
        raise InputError(
            tr(
                "These points have no position in {name}, and those of {other} are in another system: {ids}. "
                "Give each a rough one, or remove them.",
                name=lender.name,
                other=other.name,
                ids=listing(pairs.named(nowhere)),
            )
        )
    systems = systems_in_one_plan(source.system, pairs.target.system, system)
    source, target = (_placed(side, plan, own) for side, own in zip((source, target), systems))
    notes = _apart(pairs, system, plan, theirs)
    if not (other.heights_alone or other.system.crs is None or other.system.same_plane(system)):
        notes.append(finding("plan-kept", name=other.name, other=lender.name, crs=system.label))
    return replace(pairs, source=source, target=target), notes


def _as_heights(side: PointSet) -> PointSet:
    if side.system.kind != "geocentric":
        return side
    degrees = System.of(f"+proj=longlat {side.system.ellipsoid} +type=crs")
    return replace(side, coordinates=geodetic(side.system, side.coordinates), system=degrees, std=None)


def _placed(side: PointSet, plan: Array, system: System) -> PointSet:
    std = side.std
    if std is not None:
        # That of a rough position says nothing of the height.
        std = np.repeat(std[:, 2:], 3, axis=1)
    return replace(side, coordinates=np.column_stack([plan, side.coordinates[:, 2]]), system=system, std=std)


def _same_numbers(side: PointSet, other: PointSet) -> bool:
    apart = np.hypot(*(side.coordinates - other.coordinates)[:, :2].T) * other.system.metres[0]
    return bool(np.isfinite(apart).any() and np.nanmedian(apart) < ROUGH)


def _positions_in(system: System, lender: PointSet, other: PointSet) -> Array:
    """(n, 2) of the other side, without any datum shift; NaN where nothing ties the two together."""
    if system.on_earth and other.system.on_earth and system.kind != "geocentric":
        points = from_geodetic(system, geodetic(other.system, other.coordinates))[:, :2]
        return np.where(np.isfinite(points), points, np.nan)
    if _same_numbers(replace(other, system=system), replace(lender, system=system)):
        return other.coordinates[:, :2]
    return np.full((len(other.ids), 2), np.nan)


def _apart(pairs: Pairs, system: System, plan: Array, theirs: Array) -> list[Finding]:
    """Nothing else would show a wrong CRS, or a position that is mistyped."""
    distances = np.hypot(*(plan - theirs).T) * system.unit
    if system.kind == "geographic":
        ends = [east_north_up(np.degrees(each * system.unit))[:, 2] for each in (plan, theirs)]
        distances = np.linalg.norm(ends[0] - ends[1], axis=1) * EARTH_RADIUS
    known = distances[np.isfinite(distances)]
    # Positions that are all rough to a few kilometres still serve a large network.
    limit = max(2 * ROUGH, min(5 * float(np.median(known)), 20 * ROUGH)) if len(known) else np.inf
    far = np.nan_to_num(distances) > limit
    return [finding("positions-differ", pairs.named(far), distance=length(known.max()))] if far.any() else []
