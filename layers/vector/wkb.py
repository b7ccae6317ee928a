"""The vertices of many WKB geometries as one array, and back. Only X, Y and Z change."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.text import tr

_POINT, _MULTIPOINT, _LINES, _ARCS, _RINGS = 1, 4, (2, 8), 8, (3, 17)
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_OLD_Z, _OLD_M = 0x80000000, 0x40000000
# QGIS writes in the machine's byte order.
_count = struct.Struct("=I").unpack_from


@cache
def decode(code: int) -> tuple[int, bool, int]:
    """The kind of geometry, whether it has Z, and the bytes in a vertex. ISO and 2.5D codes alike."""
    flavour, kind = divmod(code & 0x0FFFFFFF, 1000)
    has_z = flavour in (1, 3) or bool(code & _OLD_Z)
    has_m = flavour in (2, 3) or bool(code & _OLD_M)
    return kind, has_z, 8 * (2 + has_z + has_m)


class Vertices:
    """`points` has a row for each vertex, with NaN for a Z that is absent. Empty points have none."""

    def __init__(self, geometries: Sequence[bytes], runs: Array | None = None) -> None:
        """An empty string stands for a null geometry.

        `runs`, where they are known, have a row for each point, line or ring: its first byte, its number of
        vertices, the bytes in each, and whether they have Z.
        """
        self.geometries, self.has_arcs = len(geometries), False
        self._buffer = bytearray().join(geometries)
        self._ends = np.cumsum(list(map(len, geometries)), dtype=np.int64)
        self._runs: list[tuple[int, int, int, bool]] = []
        if runs is None:
            runs = self._even_points() if self.geometries == 1 else self._single_rings()
        if runs is None:
            at = 0
            while at < len(self._buffer):
                at = self._scan(at)
            runs = np.array(self._runs, np.int64).reshape(-1, 4)
        starts, counts, strides, with_z = runs.T
        #: The line or ring that each vertex belongs to.
        self.run = np.repeat(np.arange(len(counts)), counts)
        # Each offset is the one before plus a stride, except where a run begins.
        offsets, filled = np.repeat(strides, counts), counts > 0
        lasts = (starts + strides * (counts - 1))[filled]
        offsets[(np.cumsum(counts) - counts)[filled]] = starts[filled] - np.append(0, lasts)[:-1]
        self._offsets = offsets.cumsum()
        if (counts == 1).any():
            real = (counts[self.run] > 1) | ~np.isnan(self._read(2, self._offsets)).all(axis=1)
            self._offsets, self.run = self._offsets[real], self.run[real]
        self._with_z = None if with_z.all() else with_z[self.run].astype(bool)
        if self._with_z is None:
            self.points = self._read(3, self._offsets)
        else:
            self.points = np.column_stack([self._read(2, self._offsets), np.full(len(self.run), np.nan)])
            self.points[self._with_z] = self._read(3, self._offsets[self._with_z])

    def _view(self, doubles: int) -> Array:
        """With a vertex at every byte, since WKB aligns nothing."""
        return np.ndarray(
            max(len(self._buffer) - 8 * doubles + 1, 0), f"V{8 * doubles}", self._buffer, strides=(1,)
        )

    def _read(self, doubles: int, offsets: Array) -> Array:
        return self._view(doubles)[offsets].view(float).reshape(-1, doubles)

    def _write(self, offsets: Array, values: Array) -> None:
        view = self._view(values.shape[1])
        view[offsets] = np.ascontiguousarray(values).view(view.dtype).ravel()

    def _even_points(self) -> Array | None:
        """The runs of a lone multipoint whose points all have its Z and M, without a loop."""
        if len(self._buffer) < 14:
            return None
        kind, has_z, stride = decode(_count(self._buffer, 1)[0])
        count = _count(self._buffer, 5)[0]
        if kind != _MULTIPOINT or len(self._buffer) != 9 + count * (5 + stride):
            return None
        codes: Array = np.ndarray(count, np.uint32, self._buffer, 10, (5 + stride,))
        if (codes != codes[0]).any() or decode(int(codes[0])) != (_POINT, has_z, stride):
            return None
        return np.column_stack(np.broadcast_arrays(14 + (5 + stride) * np.arange(count), 1, stride, has_z))

    def _single_rings(self) -> Array | None:
        """The runs of polygons that all have one type and one ring, without a loop."""
        starts = np.append(0, self._ends[:-1])
        if not self.geometries or (self._ends - starts).min() < 13:
            return None
        integers: Array = np.ndarray(len(self._buffer) - 3, np.uint32, self._buffer, strides=(1,))
        codes = integers[starts + 1]
        kind, has_z, stride = decode(int(codes[0]))
        if kind not in _RINGS or (codes != codes[0]).any() or (integers[starts + 5] != 1).any():
            return None
        return np.column_stack(
            np.broadcast_arrays(starts + 13, integers[starts + 9].astype(np.int64), stride, has_z)
        )

    def _scan(self, at: int) -> int:
        """Notes the runs of vertices in the geometry at this byte, and returns where it ends."""
        buffer = self._buffer
        kind, has_z, stride = decode(_count(buffer, at + 1)[0])
        if kind == _POINT:
            self._runs.append((at + 5, 1, stride, has_z))
            return at + 5 + stride
        count, at = _count(buffer, at + 5)[0], at + 9
        if kind in _LINES:
            self.has_arcs = self.has_arcs or kind == _ARCS
            self._runs.append((at, count, stride, has_z))
            return at + count * stride
        if kind in _RINGS:
            for _ in range(count):
                size = _count(buffer, at)[0]
                self._runs.append((at + 4, size, stride, has_z))
                at += 4 + size * stride
        elif kind in _COLLECTIONS:
            for _ in range(count):
                at = self._scan(at)
        else:
            raise InputError(tr("Geometries of WKB type {kind} cannot be transformed.", kind=kind))
        return at

    def owners(self) -> Array:
        """The geometry that each vertex belongs to."""
        return np.searchsorted(self._ends, self._offsets, side="right")

    def firsts(self) -> Array:
        """The first vertex of each geometry that has any."""
        before = np.searchsorted(self._offsets, np.append(0, self._ends))
        return before[:-1][np.diff(before) > 0]

    def replaced(self, points: Array) -> list[bytes]:
        if self._with_z is None:
            self._write(self._offsets, points)
        else:
            self._write(self._offsets, points[:, :2])
            self._write(self._offsets[self._with_z], points[self._with_z])
        whole, ends = bytes(self._buffer), self._ends.tolist()
        return [whole[start:end] for start, end in zip([0, *ends], ends)]
