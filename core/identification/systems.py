"""Which of EPSG's systems explain the numbers of a side without a CRS."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..control.points import PointSet
from ..crs.areas import MARGIN, at_surface
from ..crs.frames import geodetic
from .register import Crs, register
from .routes import Route, Routes, misses, rms, strays, system_like

# Degrees. Countries stretch one UTM zone over their whole width, as Norway does.
UTM_MARGIN = 10.0
# Metres: more than any datum shift.
SHORTLIST = 3000.0
# Metres that the points may be off together: frames drift apart by the least, and EPSG's claims are hopeful.
LEAST, TIMES_CLAIMED, UNCLAIMED, MOST = 5.0, 3.0, 10.0, 150.0
# The same where no shift is at hand, as a datum's usual size; and the scatter of the roughest control.
UNSHIFTED, ROUGHEST = 1000.0, 100.0
# The turn and the change of scale that an old network may have.
DISTORTED = 2e-4
_GREENWICH = "8901"


@dataclass(frozen=True)
class Match:
    code: str
    name: str
    #: Metres between the points and their partners.
    rms_horizontal: float
    #: The side has x and y the other way round than DatumFit takes them: the northing or latitude first.
    swapped: bool
    #: The published transformation that the points were compared through; empty for none.
    through: str
    #: The points cannot tell it from the first, or it is the first and has such a rival.
    tied: bool
    #: The two datums differ, and no shift was applied.
    unshifted: bool


class _Trial(NamedTuple):
    crs: Crs
    swapped: bool
    route: Route
    missed: Array
    #: Metres.
    allowed: float
    unshifted: bool = False


class Search(NamedTuple):
    matches: list[Match]
    #: (n,): the pairs that were left out.
    strays: Array
    #: Of those that do not fit, the one that lands nearest.
    nearest: Match | None


def _kinds(points: Array) -> set[str]:
    if at_surface(np.nan_to_num(points)).mean() > 0.5 and np.nanmedian(np.abs(points[:, 2])) > 2e4:
        return {"geocentric"}
    return {"projected", "geographic 2D"} if np.median(np.abs(points[:, :2])) <= 400 else {"projected"}


def _shortlist(
    points: PointSet, wanted: Array, centre: tuple[float, float]
) -> Iterator[tuple[Crs, bool, Array]]:
    """Those that land near without any datum shift, each with the points' longitudes and latitudes."""
    kinds, unit = _kinds(points.coordinates), points.system.xy_unit

    def degrees(crs: Crs, swapped: bool) -> Array | None:
        system = system_like(crs)
        foreign = unit and not points.measured and not math.isclose(unit, system.unit)
        if not system.on_earth or foreign or (swapped and system.kind == "geocentric"):
            return None
        found = geodetic(system, points.in_system(system).coordinates[:, (1, 0, 2) if swapped else (0, 1, 2)])
        return found if _median(misses(found, wanted)) < SHORTLIST else None

    # Systems on many datums share a projection, so one of them tells whether the others are worth opening.
    hopeless: set[tuple[str, ...]] = set()
    for crs in register().systems:
        if crs.kind not in kinds or crs.form[:2] + crs.form[3:] in hopeless:
            continue
        if crs.holds(centre, MARGIN, UTM_MARGIN if "UTM" in crs.name else None):
            found = [
                (crs, swapped, at) for swapped in (False, True) if (at := degrees(crs, swapped)) is not None
            ]
            hopeless |= set() if found else {crs.form[:2] + crs.form[3:]}
            yield from found


def _median(missed: Array) -> float:
    return float(np.median(np.nan_to_num(np.abs(missed), nan=np.inf)))


def _trials(points: PointSet, wanted: Array, datums: frozenset[str], routes: Routes) -> Iterator[_Trial]:
    known = register()

    @cache
    def ways(datum: str) -> list[Route]:
        found = routes.between(known.with_twins({datum}), datums)
        return [route for route in found if not routes.missing_grids(route)]

    for crs, swapped, degrees in _shortlist(points, wanted, routes.centre):
        plain = _Trial(crs, swapped, Route(), misses(degrees, wanted), LEAST)
        shifted = []
        for route in ways(crs.datum):
            allowed = np.clip(TIMES_CLAIMED * (route.accuracy or UNCLAIMED), LEAST, MOST)
            shifted.append(_Trial(crs, swapped, route, misses(routes.moved(route, degrees), wanted), allowed))
        if crs.datum in datums or (crs.datum in known.modern and datums & known.modern):
            # Among many small shifts, one is a little better by chance.
            yield plain
            yield from (each for each in shifted if _median(each.missed) < _median(plain.missed) / 2 - 0.01)
            continue
        yield from shifted
        if crs.holds(routes.centre, 0.0) and all(box.width < 180 for box in crs.boxes):
            yield plain._replace(allowed=LEAST if shifted else UNSHIFTED, unshifted=True)


def _fits(missed: Array, places: Array, allowed: float) -> bool:
    """A site grid may lie near a map grid by design, but is then turned, scaled or shifted from it."""
    count, offset = len(missed), missed.mean()
    places = places - places.mean()
    spread, dof = float(np.linalg.norm(places)), 2 * count - 4
    turn = np.vdot(places, missed) / spread**2 if spread else 0.0
    scatter = float(np.linalg.norm(missed - offset - turn * places)) / math.sqrt(dof) if dof > 0 else 0.0
    doubt = max(scatter * special.stdtrit(dof, 0.999) if dof > 0 else 0.0, 0.1)
    alike = abs(turn) * spread <= DISTORTED * spread + doubt
    sound = scatter <= min(max(0.05 * spread / math.sqrt(count), 1.0), ROUGHEST)
    return bool(alike and sound and abs(offset) <= allowed + 3 * scatter / math.sqrt(count))


def _within(best: float) -> float:
    """Up to this rms, a system explains the points as well as the best one."""
    return 2 * best + 0.05


def search(points: PointSet, wanted: Array, datums: frozenset[str], routes: Routes) -> Search:
    """`wanted` has the longitudes and latitudes of the partners, on one of `datums`."""
    trials = list(_trials(points, wanted, datums, routes))
    if not trials:
        return Search([], np.zeros(len(wanted), bool), None)
    left_out = strays(min(trials, key=lambda trial: _median(trial.missed)).missed)
    places = misses(np.broadcast_to(routes.centre, (len(wanted), 2)), wanted)[~left_out]

    def rank(trial: _Trial) -> tuple[float, ...]:
        """Among equals, the plainest: on the other side's datum, from Greenwich, and not named "… (N-E)"."""
        crs, route = trial.crs, trial.route
        odd = crs.datum not in datums, crs.form[-1] != _GREENWICH, not route.exact, trial.swapped
        return rms(trial.missed[~left_out]), *odd, crs.name.endswith(")"), int(crs.code)

    ranked = sorted(((rank(trial), trial) for trial in trials), key=lambda each: each[0])
    ranked_errors = [(key[0], trial) for key, trial in ranked if math.isfinite(key[0])]
    fitting = [each for each in ranked_errors if _fits(each[1].missed[~left_out], places, each[1].allowed)]
    # A system away from its own area, or one that needs its datum ignored, must beat the others clearly.
    proper = min((error for error, trial in fitting if not trial.unshifted), default=math.inf)
    fitting = [
        (error, trial) for error, trial in fitting if not trial.unshifted or 5 * _within(error) < proper
    ]
    at_home = min(
        (error for error, trial in fitting if trial.crs.holds(routes.centre, 0.1)), default=math.inf
    )
    best: dict[str, tuple[float, _Trial]] = {}
    for error, trial in fitting:
        if trial.crs.holds(routes.centre, 0.1) or _within(error) < at_home:
            best.setdefault(trial.crs.code, (error, trial))
    errors = [error for error, _ in best.values()]
    limit = _within(errors[0]) if len(errors) > 1 and errors[1] <= _within(errors[0]) else -1.0

    def match(error: float, trial: _Trial) -> Match:
        crs, swapped = trial.crs, trial.swapped != points.axes.turned
        return Match(
            f"EPSG:{crs.code}", crs.name, error, swapped, trial.route.code, error <= limit, trial.unshifted
        )

    nearest = match(*ranked_errors[0]) if ranked_errors and not best else None
    return Search([match(*each) for each in best.values()], left_out, nearest)
