"""The records of a .shp file, many at a time: their vertices as one array, and back.

Places are counted in words of four bytes, of which every usual record has a whole number.
"""

from __future__ import annotations

import numpy as np

from ...core.base.arrays import Array
from .vertex_batches import Unusual

# The last digit of a shape type. The first is 1 with Z, and 2 with M alone.
_POINT, _LINE, _POLYGON, _MULTIPOINT = 1, 3, 5, 8


def _require(condition: Array) -> None:
    if not condition.all():
        raise Unusual


def _within(counts: Array) -> Array:
    """0, 1, … up to each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


class Records:
    """Consecutive records, each of the file's shape type or null. `sizes` are in words, without headers."""

    has_arcs = False

    def __init__(self, data: bytearray, sizes: Array, shape_type: int) -> None:
        flavour, self._kind = divmod(shape_type, 10)
        if flavour not in (0, 1, 2) or self._kind not in (_POINT, _LINE, _POLYGON, _MULTIPOINT):
            raise Unusual
        self.data, self.geometries, self._has_z = data, len(sizes), flavour == 1
        self._words = words = np.frombuffer(data, "<i4")
        # A double may start at any word.
        self._doubles: Array = np.ndarray(len(words) - 1, "<f8", data, strides=(4,))
        starts = np.cumsum(sizes + 2) - sizes
        _require(words[starts - 1].byteswap() == 2 * sizes)
        _require((words[starts] == shape_type) | (words[starts] == 0))
        self._filled = np.flatnonzero(words[starts])
        self._starts, ends = starts[self._filled], (starts + sizes)[self._filled]
        self._counts, plan, self._runs = self._layout(ends)
        counts, within = self._counts, _within(self._counts)
        # Z and M follow in blocks of their own, each after its range. A point has no ranges.
        gap = 0 if self._kind == _POINT else 4
        self._z_range = plan + 4 * counts
        measures = self._z_range + self._has_z * (gap + 2 * counts)
        _require(measures <= ends)
        self._x = np.repeat(plan, counts) + 4 * within
        self._z = np.repeat(self._z_range + gap, counts) + 2 * within
        self._m = np.repeat(measures + gap, counts) + 2 * within
        self._has_m = np.repeat((measures + gap + 2 * counts <= ends) & (flavour > 0), counts)
        #: The line or ring that each vertex belongs to.
        self.run = np.repeat(np.arange(len(self._runs)), self._runs)
        self.points = np.full((len(self.run), 3), np.nan)
        for axis, places in enumerate(self._places()):
            self.points[:, axis] = self._doubles[places]
        read = self.points[:, : 2 + self._has_z]
        _require(np.isfinite(read))
        if self._kind == _POLYGON:
            after = np.cumsum(self._runs)
            _require(read[after - self._runs] == read[after - 1])

    def _layout(self, ends: Array) -> tuple[Array, Array, Array]:
        """For each record its number of vertices and where they start; for each run its number."""
        words, starts = self._words, self._starts
        if self._kind == _POINT:
            return np.ones_like(starts), starts + 1, np.ones_like(starts)
        lists = starts + (10 if self._kind == _MULTIPOINT else 11)
        _require(lists <= ends)
        counts = words[lists - 1].astype(np.int64)
        parts = 0 * counts if self._kind == _MULTIPOINT else words[lists - 2].astype(np.int64)
        _require((counts > 0) & (lists + parts + 4 * counts <= ends))
        if self._kind == _MULTIPOINT:
            return counts, lists, np.ones(counts.sum(), np.int64)
        _require(parts > 0)
        _require(words[lists] == 0)
        firsts = words[np.repeat(lists, parts) + _within(parts)] + np.repeat(
            np.cumsum(counts) - counts, parts
        )
        runs = np.diff(np.append(firsts, counts.sum()))
        _require(runs > 0)
        return counts, lists + parts, runs

    def _places(self) -> list[Array]:
        return [self._x, self._x + 2, self._z][: 2 + self._has_z]

    def owners(self) -> Array:
        """The record that each vertex belongs to."""
        return np.repeat(self._filled, self._counts)

    def replace(self, points: Array) -> None:
        """Puts these points, and their boxes, into `data`."""
        if not len(points):
            return
        doubles = self._doubles
        if self._kind == _POLYGON and self._mirrored(points):
            # Only its direction tells an outer ring from a hole.
            backwards = np.repeat(np.cumsum(self._runs) - 1, self._runs) - _within(self._runs)
            points = points[backwards]
            doubles[self._m[self._has_m]] = doubles[self._m[backwards][self._has_m]]
        firsts, box = np.cumsum(self._counts) - self._counts, self._starts + 1
        bounds = [(box, box + 4), (box + 2, box + 6), (self._z_range, self._z_range + 2)]
        for places, values, (low, high) in zip(self._places(), points.T, bounds):
            doubles[places] = values
            if self._kind != _POINT:
                doubles[low] = np.minimum.reduceat(values, firsts)
                doubles[high] = np.maximum.reduceat(values, firsts)

    def _mirrored(self, points: Array) -> bool:
        origins = np.repeat(np.cumsum(self._runs) - self._runs, self._runs)

        def areas(x: Array, y: Array) -> Array:
            x, y = x - x[origins], y - y[origins]
            return np.bincount(self.run[1:], x[:-1] * y[1:] - x[1:] * y[:-1], len(self._runs))

        stored = areas(self._doubles[self._x], self._doubles[self._x + 2])
        return bool(stored @ areas(points[:, 0], points[:, 1]) < 0)
