"""How the report's map lies: the points seen from above, and where north is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import DatumFitError
from ..base.text import tr
from ..crs.charts import Chart
from ..crs.frames import east_north_up_at, geodetic
from ..crs.pipelines import inverted, run
from ..results.fit import Fit

_COMPASS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
# Degrees. Further from true north, as on a polar grid, "grid north" would mislead.
MOST_CONVERGENCE = 20


@dataclass(frozen=True)
class North:
    label: str
    meaning: str
    #: Degrees clockwise from the top of the map.
    bearing: float = 0.0


def _centre(fit: Fit) -> Array:
    return fit.adjustment.affine.apply(fit.adjustment.centre)[None]


def horizon(fit: Fit) -> Array:
    """Rows east, north, up for X, Y, Z without a CRS, which would otherwise be seen from above the pole."""
    return east_north_up_at(_centre(fit))[0] if fit.looks_geocentric else np.eye(3)


def _upright(fit: Fit) -> Array:
    """(2, 2) from the fitting space to the map, for a grid that counts south or west."""
    frame = fit.fitting_space.target
    if fit.space == "cartesian" and frame.system.kind == "projected" and not frame.to_space:
        axes = np.array([_COMPASS.get(name, (0, 0)) for name in frame.system.directions], float).T
        if np.linalg.det(axes):
            return axes
    return np.eye(2)


def places_and_errors(fit: Fit, rows: Array) -> tuple[Array, Array]:
    """(n, 2) on a flat map, and (n, 3) along its axes and upwards."""
    control, frame = fit.require_control(), fit.fitting_space.target
    target, errors = control.observations.target, np.nan_to_num(fit.errors)
    if fit.looks_geocentric:
        return target[rows] @ horizon(fit)[:2].T, errors[rows] @ horizon(fit).T
    chart = Chart.around(frame, run(inverted(frame.to_space), target[control.used]))
    back = target - control.observations.from_local(errors * [1, 1, 0])
    places, moved = (chart.from_space(points[rows])[:, :2] @ _upright(fit).T for points in (target, back))
    return places, np.column_stack([places - moved, errors[rows, 2]])


def _true_north(fit: Fit) -> float:
    """The bearing in which latitude grows, at the centre of the control; NaN off the projection."""
    frame = fit.fitting_space.target
    try:
        latitudes = geodetic(frame.system, frame.backward(_centre(fit) + np.eye(3, k=-1)))[:, 1]
    except DatumFitError:
        return math.nan
    if not np.isfinite(latitudes).all():
        return math.nan
    return math.degrees(math.atan2(*_upright(fit) @ (latitudes[1:] - latitudes[0])))


def north(fit: Fit) -> North:
    frame = fit.fitting_space.target
    if fit.looks_geocentric:
        return North(tr("N"), tr("The coordinates look geocentric, and are seen from above with north up."))
    if frame.system.kind == "local":
        return North("Y", tr("The target has no known north, so its Y axis is up."))
    true = tr("N is true north at the centre of the control.")
    if frame.to_space:
        return North(tr("N"), true)
    bearing = _true_north(fit)
    if abs(bearing) > MOST_CONVERGENCE:
        return North(tr("N"), true, bearing)
    return North(tr("Grid N"), tr("Grid north is up."))
