"""The published ways from one datum to another, and where they take points. No grid is ever fetched."""

from __future__ import annotations

import math
import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from pyproj import network
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import CRSError

from ..base.arrays import Array
from ..base.errors import CrsError
from ..base.text import tr
from ..crs import pipelines
from ..crs.frames import to_ellipsoid
from ..crs.grid_files import for_proj, proj_folders, quoted
from ..crs.pipelines import Steps, inverted
from ..crs.systems import System
from .register import Crs, Transformation, register

# Degrees. EPSG's boxes are drawn tightly around coasts and borders.
MARGIN = 0.2
_GRIDS = re.compile(r"(?<=\+grids=)\S+|(?<=\+file=)\S+")
_NEEDS_EPOCH = re.compile(r"\+t_epoch|\+proj=(defmodel|deformation)")
_NETWORK = threading.Lock()
_SYSTEMS: dict[tuple[str, ...], System] = {}


def system_like(crs: Crs) -> System:
    """One with the same coordinates, perhaps on another datum. PROJ takes 6 ms to open each."""
    if crs.form not in _SYSTEMS:
        _SYSTEMS[crs.form] = System.of(f"EPSG:{crs.code}")
    return _SYSTEMS[crs.form]


def _from_official_axes(crs: Crs) -> Steps:
    system = system_like(crs)
    return (pipelines.SWAP_XY,) * system.northing_first + to_ellipsoid(system)


@contextmanager
def _offline() -> Iterator[None]:
    """With its network on, PROJ fetches the grids of a transformation merely to describe it."""
    with _NETWORK:
        enabled = network.is_network_enabled()
        if enabled:
            network.set_network_enabled(False)
        try:
            yield
        finally:
            if enabled:
                network.set_network_enabled(True)


@cache
def _steps(transformation: Transformation) -> Steps | None:
    """From latitude and longitude to the same; None where PROJ lacks the method."""
    with suppress(CRSError, CrsError):
        with _offline():
            text = CoordinateOperation.from_epsg(transformation.code).to_proj4()
        if text and not _NEEDS_EPOCH.search(text):
            start, end = map(_from_official_axes, (transformation.source, transformation.target))
            return pipelines.simplified((*inverted(start), *pipelines.from_text(text), *end))
    return None


class Leg(NamedTuple):
    transformation: Transformation
    backwards: bool

    @property
    def datums(self) -> tuple[str, str]:
        start, end = self.transformation.source.datum, self.transformation.target.datum
        return (end, start) if self.backwards else (start, end)

    @property
    def steps(self) -> Steps:
        steps = _steps(self.transformation) or ()
        return inverted(steps) if self.backwards else steps


@dataclass(frozen=True)
class Route:
    """Without legs, latitude and longitude are taken as they are."""

    legs: tuple[Leg, ...] = ()
    #: It joins the very datums that were asked for, and not WGS 84 in place of one.
    exact: bool = True

    @property
    def code(self) -> str:
        return " + ".join(f"EPSG:{leg.transformation.code}" for leg in self.legs)

    @property
    def name(self) -> str:
        """As EPSG has it, whichever way it is taken."""
        return " + ".join(leg.transformation.name for leg in self.legs) or tr("no datum shift")

    @property
    def accuracy(self) -> float | None:
        claims = [leg.transformation.accuracy for leg in self.legs]
        return None if None in claims else round(math.hypot(*filter(None, claims)), 3)

    @property
    def steps(self) -> Steps:
        return tuple(step for leg in self.legs for step in leg.steps)


@dataclass(frozen=True, eq=False)
class Routes:
    """Those that serve one place."""

    #: Longitude and latitude.
    centre: tuple[float, float]
    #: Where grids may be, besides PROJ's own folders.
    folders: Sequence[str] = ()
    _files: dict[str, str | None] = field(default_factory=dict)
    _legs: list[Leg] = field(default_factory=list)

    def __post_init__(self) -> None:
        here = (each for each in register().transformations if each.holds(self.centre, MARGIN))
        self._legs.extend(Leg(each, backwards) for each in here for backwards in (False, True))

    def _joining(self, starts: frozenset[str], ends: frozenset[str]) -> list[Leg]:
        found = (leg for leg in self._legs if leg.datums[0] in starts and leg.datums[1] in ends)
        return [leg for leg in found if len({*leg.datums}) == 2 and _steps(leg.transformation) is not None]

    def between(self, starts: frozenset[str], ends: frozenset[str]) -> list[Route]:
        """A shift to WGS 84 serves ETRS89 and its like too, and two old datums may meet there."""
        modern = register().modern
        old = [not (datums & modern) for datums in (starts, ends)]
        wide = (
            (starts, ends)
            if old[0] == old[1]
            else (starts, modern | ends)
            if old[0]
            else (modern | starts, ends)
        )
        routes = [
            Route((leg,), leg.datums[0] in starts and leg.datums[1] in ends) for leg in self._joining(*wide)
        ]
        if all(old) and not starts & ends:
            there, back = self._joining(starts, modern), self._joining(modern, ends)
            routes += [
                Route((one, two), False) for one in there for two in back if one.datums[1] == two.datums[0]
            ]
        return routes

    def _file(self, name: str) -> str | None:
        if name not in self._files:
            names = filter(None, (name, register().old_grid_names.get(name)))
            paths = (os.path.join(at, each) for each in names for at in (*self.folders, *proj_folders()))
            self._files[name] = next(filter(os.path.isfile, paths), None)
        return self._files[name]

    def missing_grids(self, route: Route) -> tuple[str, ...]:
        names = (name for listed in _GRIDS.findall(" ".join(route.steps)) for name in listed.split(","))
        return tuple(dict.fromkeys(name for name in names if self._file(name) is None))

    def _by_path(self, listed: re.Match[str]) -> str:
        """PROJ may fetch a grid that it knows by name alone."""
        return quoted(",".join(for_proj(self._file(name) or "") for name in listed[0].split(",")))

    def moved(self, route: Route, degrees: Array) -> Array:
        """For a route that misses no grid. A point that it cannot move is not finite."""
        try:
            for leg in route.legs:
                degrees = pipelines.run(tuple(_GRIDS.sub(self._by_path, step) for step in leg.steps), degrees)
        except CrsError:
            return np.full(degrees.shape, np.nan)
        return degrees


def misses(landed: Array, wanted: Array) -> Array:
    """(n,) metres from one to the other on the ellipsoid, as east + i·north; NaN where there is none."""
    with np.errstate(invalid="ignore"):
        east, north = np.radians((wanted[:, :2] - landed[:, :2] + 180) % 360 - 180).T
        latitude = np.radians(wanted[:, 1])
        flattened = 1 - 0.00669438 * np.sin(latitude) ** 2
        across = 6_378_137 / np.sqrt(flattened)
        return np.asarray(across * (east * np.cos(latitude) + 1j * north * (1 - 0.00669438) / flattened))


def strays(missed: Array) -> Array:
    """(n,): the few pairs that are so far from the rest that they would decide any ranking alone."""
    known = np.isfinite(missed)
    if known.sum() < 4:
        return np.zeros(len(missed), bool)
    apart = np.abs(missed - np.median(missed[known].real) - 1j * np.median(missed[known].imag))
    far = ~(np.nan_to_num(apart, nan=np.inf) <= max(10 * np.median(apart[known]), 0.1))
    return far if 3 * far.sum() <= len(far) else np.zeros(len(missed), bool)


def rms(missed: Array) -> float:
    """To the millimetre, so that what differs only in rounding ranks as equal. Infinite if any is unknown."""
    return round(float(np.sqrt(np.mean(np.nan_to_num(np.abs(missed), nan=np.inf, posinf=np.inf) ** 2))), 3)
