"""A fit's residuals as features: one point for each pair, at its target position."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.base.arrays import Array
from ...core.base.errors import ControlError
from ...core.base.text import tr
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ...core.fitting.solution import EXCLUDED, ROLES
from ...core.quality.uncertainty import covariances, ellipses
from ...core.report import arrows
from ...core.report.columns import method_columns, norms, point_columns
from ...core.results.fit import Fit
from ..common.compat import field
from ..vector.formats import Schema
from .display import Display

MOST_ARROWS = 3000


@dataclass(frozen=True)
class Drawing:
    """What the style needs to know besides the attributes."""

    exaggeration: float
    #: The length of the scale arrow in metres, and the map units in a metre.
    reference: float
    per_metre: float
    #: Where the scale arrow starts.
    corner: tuple[float, float]
    radians: float | None
    heights: bool
    count: int
    plan: bool = True


class Residuals:
    """`brief` leaves out the statistics and the pairs that the map does not show."""

    def __init__(self, fit: Fit, brief: bool = False) -> None:
        control, display = fit.require_control(), Display.of(fit)
        target, errors = control.observations.target, fit.errors
        self._ids, self._roles = control.pairs.ids, control.roles
        self.places = display.places(target)
        shown = [column for column in point_columns(fit) if not (brief and column.advanced)]
        shown += [] if brief else method_columns(fit)
        east = display.vectors(target, np.tile([1.0, 0.0], (len(target), 1)))
        per_metre = float(np.nanmedian(np.linalg.norm(east[control.used], axis=1)))
        self._numbers = {column.key: column.values for column in shown}
        self._numbers.update(zip(("map_dx", "map_dy"), display.vectors(target, errors).T))
        self._numbers["map_dz"] = errors[:, 2] * per_metre
        self._numbers.update(_ellipses(fit, display))
        self._flags = {"outlier": fit.outliers.astype(int), "drawn": _drawn(fit, self.places)}

        framed = self.places[(control.roles != EXCLUDED) & np.isfinite(self.places).all(axis=1)]
        framed = display.unwrapped(framed, framed[0])
        low, high = framed.min(axis=0), framed.max(axis=0)
        narrowing = math.cos((low[1] + high[1]) / 2 * display.radians) if display.radians else 1.0
        extent = float(((high - low) * [narrowing, 1]).max()) or per_metre
        size = arrows.typical(fit, norms(errors))
        # In the dock the arrows keep their scale, so that they are seen to shrink with the correction.
        size = arrows.typical(fit, norms(fit.local_residuals)) if brief and fit.correction else size
        corner = (float(low[0]), float(low[1] - 0.14 * extent))
        # Any one feature can draw the scale arrow, but only while that feature is in view.
        nearness = np.nan_to_num(np.linalg.norm(self.places - corner, axis=1), nan=np.inf)
        self._flags["drawn"][nearness.argmin()] = 2
        self.drawing = Drawing(
            arrows.exaggeration(size, extent / per_metre, min(len(target), MOST_ARROWS)),
            arrows.round_down(1.5 * size),
            per_metre,
            corner,
            display.radians,
            bool(np.isfinite(errors[:, 2]).any()),
            len(target),
            fit.moves_plan,
        )
        #: The pairs that become features.
        self.rows = np.flatnonzero(self._flags["drawn"]) if brief else np.arange(len(target))
        fields = QgsFields()
        for names, kind in ((("id", "role"), str), (self._flags, int), (self._numbers, float)):
            for name in names:
                fields.append(field(name, kind))
        self.schema = Schema(tr("Residuals"), fields, QgsWkbTypes.Type.Point, display.crs)

    def batches(self, feedback: Feedback | None = None) -> Iterator[list[QgsFeature]]:
        for start in range(0, len(self.rows), 4000):
            stop_if_cancelled(feedback)
            rows = self.rows[start : start + 4000]
            numbers = np.column_stack([values[rows] for values in self._numbers.values()])
            columns = (
                [self._ids[row] for row in rows.tolist()],
                self._roles[rows].tolist(),
                np.column_stack([values[rows] for values in self._flags.values()]).tolist(),
                np.ma.masked_invalid(numbers).tolist(),
                self.places[rows].tolist(),
            )
            batch = []
            for name, role, flags, values, (x, y) in zip(*columns):
                feature = QgsFeature(self.schema.fields)
                feature.setAttributes([name, ROLES[role], *flags, *values])
                if math.isfinite(x + y):
                    feature.setGeometry(QgsGeometry(QgsPoint(x, y)))
                batch.append(feature)
            yield batch


def _drawn(fit: Fit, places: Array) -> Array:
    """Of very many pairs, an even sample and the flagged ones; more would be a blur, and slow."""
    drawn = np.ones(len(places), int)
    if len(places) > MOST_ARROWS:
        drawn[np.random.default_rng(0).permutation(len(places))[MOST_ARROWS:]] = 0
        drawn[np.flatnonzero(fit.outliers | ~fit.require_control().used)[:MOST_ARROWS]] = 1
    return drawn


def _ellipses(fit: Fit, display: Display) -> dict[str, Array]:
    """The standard ellipse of each transformed point: semi-axes in metres, and as map vectors."""
    control = fit.require_control()
    try:
        major, minor, angle = ellipses(covariances(fit, control.pairs.source.coordinates)).T
    except ControlError:
        major = minor = angle = np.full(len(control.roles), np.nan)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    columns = {"ell_major": major, "ell_minor": minor}
    for name, axis in (("a", (major * cos, major * sin)), ("b", (-minor * sin, minor * cos))):
        vectors = display.vectors(control.observations.target, np.column_stack(axis))
        columns.update({f"map_{name}x": vectors[:, 0], f"map_{name}y": vectors[:, 1]})
    return columns
