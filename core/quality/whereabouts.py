"""Where data fall beside the control, which tells a right reading of them from a wrong one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..control.points import PointSet
from ..control.shapes import sample_of

#: In diameters of the control. Data may well lie `BESIDE` it, but hardly `FAR` off with their mirror on it.
ON, BESIDE, FAR = 0.1, 0.5, 5.0
_SAME_POINT = 1e-4
_MOST_COMPARED = 2000


@dataclass(frozen=True)
class Landfall:
    #: How far outside the control most points lie.
    gap: float
    #: How many lie on a control point, and what share of that is proof.
    hits: float

    def beats(self, other: Landfall, beyond: float) -> bool:
        """Clearly. `beyond` is the gap from which the other counts as astray."""
        if abs(self.hits - other.hits) >= 1:
            return self.hits > other.hits
        return (other.gap > beyond and self.gap <= ON) or other.gap > max(FAR, 20 * self.gap)


@dataclass(frozen=True, eq=False)
class Whereabouts:
    """Of the side that the transformation starts from."""

    #: The first points of the control, which data are compared with.
    control: PointSet
    #: The box around all of it, from its first point.
    low: Array
    high: Array

    @classmethod
    def of(cls, control: PointSet) -> Whereabouts:
        offsets = _offsets(control, control.coordinates)
        first = control.take(np.arange(min(len(offsets), _MOST_COMPARED)))
        return cls(first, offsets.min(axis=0), offsets.max(axis=0))

    def including(self, more: Array) -> Whereabouts:
        """With the box around these later points of the control too."""
        offsets = np.vstack([_offsets(self.control, more), self.low, self.high])
        return replace(self, low=offsets.min(axis=0), high=offsets.max(axis=0))

    @cached_property
    def _places(self) -> Array:
        """A row for each axis."""
        return np.ascontiguousarray(_offsets(self.control, self.control.coordinates).T)

    def landfall(self, points: Array, ids: Sequence[str] | None = None) -> Landfall:
        """A point on the control point of its own id is proof. Without ids, round numbers meet by chance."""
        rows = sample_of(np.flatnonzero(np.isfinite(points[:, 0] + points[:, 1])))
        if 2 * len(rows) < min(len(points), 250) or not len(rows):
            return Landfall(math.inf, 0)
        size = float(np.linalg.norm(self.high - self.low)) or 1 / self.control.system.metres[0]
        offsets = _offsets(self.control, np.nan_to_num(points[rows]))
        gaps = np.linalg.norm(offsets - np.clip(offsets, self.low, self.high), axis=1)
        meeting = np.array(
            [(np.abs(self._places - each[:, None]) < _SAME_POINT * size).all(axis=0) for each in offsets]
        )
        met = {
            own: ids is not None and ids[rows[row]] == self.control.ids[own]
            for row, own in np.argwhere(meeting)[:_MOST_COMPARED].tolist()
        }
        return Landfall(float(np.median(gaps)) / size, sum(1 if named else 1 / 3 for named in met.values()))


def _offsets(control: PointSet, points: Array) -> Array:
    """From the control's first point."""
    system, origin = control.system, control.coordinates[0]
    offsets = (points - origin)[:, : 3 if system.kind == "geocentric" else 2]
    if system.kind == "geographic":
        turn = 2 * math.pi / system.unit
        offsets[:, 0] = ((offsets[:, 0] + turn / 2) % turn - turn / 2) * math.cos(origin[1] * system.unit)
    return offsets
