"""EPSG's transformations between two systems, ranked on the user's own points."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..control.points import PointSet
from ..crs import pipelines
from ..crs.frames import geodetic, to_ellipsoid
from ..crs.systems import System
from .register import register
from .routes import Route, Routes, misses, rms, strays

# Metres. One that misses by more than this, and by ten times its claim, is for other points than these.
FARTHEST = 100.0


@dataclass(frozen=True)
class Operation:
    #: Two that meet in WGS 84 or its like are joined by " + ". Empty for no shift at all.
    code: str
    name: str
    #: Metres between the points and their partners; None where it needs a grid.
    rms_horizontal: float | None
    #: Metres, as EPSG claims it.
    accuracy: float | None
    #: It is published for the other direction.
    reversed: bool
    #: The files that it needs and that are not installed.
    grids: tuple[str, ...]
    #: How many points lie beyond its grid. They are not in the rms.
    outside: int
    #: For PROJ, from the source to the target, with x east.
    pipeline: str


class Ranking(NamedTuple):
    operations: list[Operation]
    need_grids: list[Operation]
    #: Where the datums are the same, or both nearly WGS 84.
    unshifted: Operation | None
    #: (n,): the pairs that were left out.
    strays: Array


def _pipeline(route: Route, source: System, target: System) -> str:
    """In plan. Heights stay as they are, unless a side is geocentric."""
    solid = "geocentric" in (source.kind, target.kind)
    start, end = (
        to_ellipsoid(replace(each, geoid=None))
        if solid
        else (pipelines.SWAP_XY,) * each.mirrored + each.to_geodetic
        for each in (source, target)
    )
    # PROJ sets the height aside for a 2D transformation, which would leave X, Y, Z off by metres.
    steps = (step for step in route.steps if not (solid and step.endswith("+v_3")))
    return pipelines.to_text((*start, *steps, *pipelines.inverted(end)))


def rank(source: PointSet, target: PointSet, routes: Routes) -> Ranking:
    known = register()
    given, wanted = (geodetic(side.system, side.coordinates) for side in (source, target))
    starts, ends = known.datums_of(source.system), known.datums_of(target.system)
    alike = starts & ends or (starts & known.modern and ends & known.modern)
    found = [Route()] * bool(alike or source.system.same_datum(target.system)) + routes.between(starts, ends)
    missed = {
        route: misses(routes.moved(route, given), wanted)
        for route in found
        if not routes.missing_grids(route)
    }
    whole = [each for each in missed.values() if np.isfinite(each).all()]
    left_out = (
        strays(min(whole, key=lambda each: np.median(np.abs(each)))) if whole else np.zeros(len(given), bool)
    )

    def described(route: Route) -> Operation:
        own = missed[route][~left_out] if route in missed else np.empty(0)
        inside = own[np.isfinite(own)]
        return Operation(
            route.code,
            route.name,
            rms(inside) if 2 * len(inside) > len(own) else None,
            route.accuracy if route.legs else None,
            len(route.legs) == 1 and route.legs[0].backwards,
            routes.missing_grids(route),
            len(own) - len(inside),
            _pipeline(route, source.system, target.system),
        )

    # Among equals, one for the very datums comes first.
    found.sort(key=lambda route: (not route.exact, len(route.code), route.code))
    every = [described(route) for route in found]
    near = [
        each
        for each in every
        if each.rms_horizontal is not None and each.rms_horizontal <= max(FARTHEST, 10 * (each.accuracy or 0))
    ]
    near.sort(key=lambda each: each.rms_horizontal or 0.0)
    return Ranking(
        [each for each in near if each.code],
        sorted((each for each in every if each.grids), key=lambda each: each.accuracy or math.inf),
        next((each for each in near if not each.code), None),
        left_out,
    )
