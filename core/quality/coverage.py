"""The area that a fit's control covers, on the source side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.parsing import numbers
from ..base.text import length, tr
from ..crs.charts import Chart, Hull
from ..crs.frames import Frame, to_ellipsoid
from ..crs.pipelines import inverted, run
from ..crs.systems import System
from ..fitting.solution import Solution

# As shares of the control's diameter.
WELL_OUTSIDE, NARROW = 0.5, 0.05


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
        corners, size = self.hull.corners, self.hull.diameter or 1000.0
        # Control on a line, or a single point, has no area to refit a formula over, so it is given one.
        narrow = float(np.linalg.norm(corners - corners.mean(axis=0), -2)) < NARROW * size
        level = self.lift(np.vstack([self.hull.outline(), self.hull.lattice(40, 0.25 * size * narrow)]))
        relief = self.points[:, 2] - self.lift(self.points[:, :2])[:, 2]
        layers = [level + np.array([0.0, 0.0, height]) for height in (relief.min(), relief.max())]
        return self.chart.to_coordinates(np.vstack(layers))


def outside_warning(fit: Solution, name: str, source: Array) -> list[str]:
    """For data, in source coordinates, that reach well outside the control."""
    if fit.control is None or not len(source):
        return []
    coverage = Coverage.of(fit)
    z, levels = np.nan_to_num(source[:, 2]), coverage.points[:, 2]
    with np.errstate(invalid="ignore"):
        places = coverage.chart.from_coordinates(np.column_stack([source[:, :2], z]))
        distances = coverage.hull.distance(places)
        if fit.fitting_space.heights and fit.formula.model.dimension == 3:
            # Z = 0 mostly means that there is no height.
            beyond = places[:, 2] - np.clip(places[:, 2], levels.min(), levels.max())
            distances = np.hypot(distances, beyond * (z != 0))
    farthest = float(distances[np.isfinite(distances)].max(initial=0.0))
    size = max(coverage.hull.diameter, float(np.ptp(levels)))
    if not farthest > WELL_OUTSIDE * size:
        return []
    return [
        tr(
            "{name} reaches {distance} outside the control, which is {size} across. Errors grow with that "
            "distance. Check the direction, and that the data are in the system the fit expects.",
            name=name,
            distance=length(farthest),
            size=length(size),
        )
    ]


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
    system = fit.fitting_space.source.system
    if system.horizontal is None or system.kind == "local":
        if area is not None:
            raise InputError(tr("An area in degrees needs a CRS on the source side."))
        return None
    area = area or fit.details.get("area") or _area_of_use(system, fit.fitting_space.target.system)
    if area is None:
        return None
    west, south, east, north = numbers(area, "area", (4,))
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
        raise InputError(tr("The area must be west, south, east, north in degrees, with south below north."))
    lon, lat, height = np.meshgrid(
        np.linspace(west, east + 360 * (east < west), 21), np.linspace(south, north, 21), (0.0, 1000.0)
    )
    frame = Frame(system, to_ellipsoid(replace(system, geoid=None)))
    points = frame.backward(np.column_stack([lon.ravel(), lat.ravel(), height.ravel()]))
    return points[np.isfinite(points).all(axis=1)]
