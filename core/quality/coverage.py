"""The area that a fit's control covers, on the source side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..base.affine import Affine
from ..base.arrays import Array
from ..base.errors import InputError
from ..base.parsing import numbers
from ..base.text import length, tr
from ..crs.charts import Chart, Hull
from ..crs.frames import from_geodetic
from ..crs.pipelines import inverted, run
from ..crs.systems import System
from ..fitting.solution import Solution

# As shares of the control's diameter.
WELL_OUTSIDE, NARROW = 0.5, 0.05
_FEW = 500


def _all_over(hull: Hull) -> Array:
    corners, size = hull.corners, hull.diameter or 1000.0
    # Control on a line, or a single point, has no area to refit a formula over, so it is given one.
    narrow = float(np.linalg.norm(corners - corners.mean(axis=0), -2)) < NARROW * size
    return np.vstack([hull.outline(), hull.lattice(40, 0.25 * size * narrow)])


@dataclass(frozen=True, eq=False)
class Coverage:
    chart: Chart
    hull: Hull
    #: The control on the chart.
    points: Array

    @classmethod
    def of(cls, fit: Solution) -> Coverage:
        frame = fit.fitting_space.source
        source = fit.adjustment.observations.source
        chart = Chart.around(frame, run(inverted(frame.to_space), source))
        points = chart.from_space(source)
        return cls(chart, Hull.of(points), points)

    def lift(self, plan: Array) -> Array:
        """Chart positions at the height of the plane through the control."""
        centre = self.points.mean(axis=0)
        centred = self.points - centre
        slopes = np.linalg.lstsq(centred[:, :2], centred[:, 2], rcond=1e-3)[0]
        return np.column_stack([plan, centre[2] + (plan - centre[:2]) @ slopes])

    def sample(self) -> Array:
        """Source coordinates all over the control area, at its lowest and its highest."""
        level = self.lift(_all_over(self.hull))
        relief = self.points[:, 2] - self.lift(self.points[:, :2])[:, 2]
        layers = [level + np.array([0.0, 0.0, height]) for height in (relief.min(), relief.max())]
        return self.chart.to_coordinates(np.vstack(layers))


@dataclass(frozen=True, eq=False)
class Reach:
    """How far data, in source coordinates, lie outside the control."""

    chart: Chart
    hull: Hull
    #: The control's lowest and highest on the chart.
    levels: tuple[float, float]
    #: Heights count too.
    solid: bool

    @classmethod
    def of(cls, fit: Solution) -> Reach | None:
        if isinstance(fit, Outlined):
            return fit.reach
        if fit.control is None:
            return None
        coverage = Coverage.of(fit)
        return cls.around(fit, coverage.chart, coverage.hull, coverage.points[:, 2])

    @classmethod
    def around(cls, fit: Solution, chart: Chart, hull: Hull, heights: Array) -> Reach:
        solid = fit.fitting_space.heights and fit.formula.model.dimension == 3
        return cls(chart, hull, (float(heights.min()), float(heights.max())), solid)

    @property
    def size(self) -> float:
        return max(self.hull.diameter, self.levels[1] - self.levels[0])

    def sample(self) -> Array:
        """Source coordinates all over the control area, level with its lowest and its highest point."""
        plan = _all_over(self.hull)
        layers = [np.column_stack([plan, np.full(len(plan), level)]) for level in self.levels]
        return self.chart.to_coordinates(np.vstack(layers))

    def farthest(self, source: Array) -> float:
        """Metres. Exact wherever it is enough for a warning."""
        points = np.array([source[:, 0], source[:, 1], np.nan_to_num(source[:, 2])]).T
        with np.errstate(invalid="ignore", over="ignore"):
            points = self._candidates(points) if len(points) > _FEW else points
            distances = self._distances(self.hull, self.chart.from_coordinates(points), points[:, 2])
        return float(distances[np.isfinite(distances)].max(initial=0.0))

    def warning(self, name: str, farthest: float) -> list[str]:
        if not farthest > WELL_OUTSIDE * self.size:
            return []
        return [
            tr(
                "{name} reaches {distance} outside the control, which is {size} across. Errors grow with "
                "that distance. Check the direction, and that the data are in the system the fit expects.",
                name=name,
                distance=length(farthest),
                size=length(self.size),
            )
        ]

    def _distances(self, hull: Hull, places: Array, z: Array) -> Array:
        distances = hull.distance(places)
        if not self.solid:
            return distances
        # Z = 0 mostly means that there is no height.
        beyond = (places[:, 2] - np.clip(places[:, 2], *self.levels)) * (z != 0)
        return np.sqrt(distances**2 + beyond**2)

    def _candidates(self, points: Array) -> Array:
        """Those that may be the farthest. A linear map and a few corners spare most of them PROJ."""
        x, y, z = points.T
        ends = [end for along in (x, y, z, x + y, x - y) for end in (along.argmin(), along.argmax())]
        probes = points[[*ends, *range(0, len(points), len(points) // 64)]]
        places = self.chart.from_coordinates(probes)
        if not np.isfinite(places).all():
            return points
        design = np.column_stack([probes - probes[0], np.ones(len(probes))])
        linear = np.linalg.lstsq(design, places, rcond=None)[0]
        slack = 10 * np.abs(design @ linear - places).max() + 1e-6 * self.size
        inner = Hull(self.hull.corners[:: len(self.hull.corners) // 7 + 1])
        least = max(self._distances(self.hull, places, probes[:, 2]).max(), WELL_OUTSIDE * self.size)
        roughly = Affine.through(linear[:3].T, probes[0], linear[3])
        box = np.array([*product(*((axis.min(), axis.max()) for axis in points.T))])
        if self._distances(self.hull, roughly.apply(box), np.ones(8)).max() + slack < least:
            return probes
        return np.vstack(
            [probes, points[~(self._distances(inner, roughly.apply(points), z) + slack < least)]]
        )


class Outlined:
    """A fit that knows the reach of its control without holding the points."""

    reach: Reach


def outside_warning(fit: Solution, name: str, source: Array) -> list[str]:
    """For data, in source coordinates, that reach well outside the control."""
    reach = Reach.of(fit) if len(source) else None
    return reach.warning(name, reach.farthest(source)) if reach else []


def _area_of_use(source: System, target: System) -> tuple[float, ...] | None:
    """The source's, unless the target is a map grid within it, whose projection may not reach that far."""
    wide, narrow = (
        side.horizontal.area_of_use if side.horizontal is not None else None for side in (source, target)
    )
    if narrow and target.kind == "projected":
        if not wide:
            return None if source.kind == "projected" else tuple(narrow.bounds)
        across = wide.east - wide.west == 360 or wide.west <= narrow.west < narrow.east <= wide.east
        if across and wide.south <= narrow.south and narrow.north <= wide.north:
            return tuple(narrow.bounds)
    return tuple(wide.bounds) if wide else None


def at_control_heights(fit: Solution, points: Array) -> Array:
    """Source points at the lowest and the highest Z of control whose heights were not fitted."""
    control, steps = fit.require_control(), fit.fitting_space.source.to_surface
    given = control.pairs.source.coordinates[control.used]
    heights = run(steps, given[~np.isnan(given[:, 2])])[:, 2]
    if not len(heights):
        return points
    plan = run(steps, points)[:, :2]
    levels = [
        np.column_stack([plan, np.full(len(plan), height)]) for height in (heights.min(), heights.max())
    ]
    return run(inverted(steps), np.vstack(levels))


def sample_area(fit: Solution, area: Sequence[float] | str | None = None) -> Array | None:
    """Source coordinates over `area`, else over the control, else over the source CRS's area of use."""
    if area is None and fit.control is not None:
        return Coverage.of(fit).sample()
    if area is None and isinstance(fit, Outlined):
        return fit.reach.sample()
    system = fit.fitting_space.source.system
    if system.horizontal is None or system.kind == "local":
        if area is not None:
            raise InputError(tr("An area in degrees needs a CRS on the source side."))
        return None
    area = area or fit.details.get("area") or _area_of_use(system, fit.fitting_space.target.system)
    return None if area is None else over_area(system, area)


def over_area(system: System, area: Sequence[float] | str) -> Array:
    """The system's coordinates all over west, south, east, north in degrees, at heights of 0 and 1,000 m."""
    west, south, east, north = numbers(area, "area", (4,))
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
        raise InputError(tr("The area must be west, south, east, north in degrees, with south below north."))
    lon, lat, height = np.meshgrid(
        np.linspace(west, east + 360 * (east < west), 21), np.linspace(south, north, 21), (0.0, 1000.0)
    )
    points = from_geodetic(system, np.column_stack([lon.ravel(), lat.ravel(), height.ravel()]))
    return points[np.isfinite(points).all(axis=1)]
