"""The vertices of many WKB geometries as one array, and back. Only X, Y and Z change."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.text import tr

_POINT, _LINES, _ARCS, _RINGS = 1, (2, 8), 8, (3, 17)
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12, 15, 16)
_OLD_Z, _OLD_M = 0x80000000, 0x40000000
# QGIS writes in the machine's byte order.
_count = struct.Struct("=I").unpack_from


def _decode(code: int) -> tuple[int, bool, int]:
    """The kind of geometry, whether it has Z, and the bytes in a vertex. ISO and 2.5D codes alike."""
    flavour, kind = divmod(code & 0x0FFFFFFF, 1000)
    has_z = flavour in (1, 3) or bool(code & _OLD_Z)
    has_m = flavour in (2, 3) or bool(code & _OLD_M)
    return kind, has_z, 8 * (2 + has_z + has_m)


class Vertices:
    """`points` has a row for each vertex, with NaN for a Z that is absent. Empty points have none."""

    def __init__(self, geometries: Sequence[bytes]) -> None:
        """An empty string stands for a null geometry."""
        self.geometries, self.has_arcs = len(geometries), False
        self._buffer = bytearray().join(geometries)
        self._ends = np.cumsum([len(geometry) for geometry in geometries], dtype=np.int64)
        self._runs: list[tuple[int, int, int, bool]] = []
        at = 0
        while at < len(self._buffer):
            at = self._scan(at)
        starts, counts, strides, with_z = np.array(self._runs, np.int64).reshape(-1, 4).T
        run = np.repeat(np.arange(len(counts)), counts)
        offsets = starts[run] + strides[run] * (np.arange(len(run)) - (np.cumsum(counts) - counts)[run])
        # A view with a double at every byte, since WKB aligns nothing.
        self._doubles: Array = np.ndarray(
            max(len(self._buffer) - 7, 0), np.float64, self._buffer, strides=(1,)
        )
        self.points = np.full((len(offsets), 3), np.nan)
        self.points[:, 0], self.points[:, 1] = self._doubles[offsets], self._doubles[offsets + 8]
        real = (counts[run] > 1) | ~np.isnan(self.points[:, :2]).all(axis=1)
        if not real.all():
            self.points, offsets, run = self.points[real], offsets[real], run[real]
        self._offsets = offsets
        self._with_z = slice(None) if with_z.all() else with_z[run].astype(bool)
        self.points[self._with_z, 2] = self._doubles[offsets[self._with_z] + 16]
        #: The line or ring that each vertex belongs to.
        self.run = run

    def _scan(self, at: int) -> int:
        """Notes the runs of vertices in the geometry at this byte, and returns where it ends."""
        buffer = self._buffer
        kind, has_z, stride = _decode(_count(buffer, at + 1)[0])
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

    def replaced(self, points: Array) -> list[bytes]:
        self._doubles[self._offsets], self._doubles[self._offsets + 8] = points[:, 0], points[:, 1]
        self._doubles[self._offsets[self._with_z] + 16] = points[self._with_z, 2]
        whole, ends = bytes(self._buffer), self._ends.tolist()
        return [whole[start:end] for start, end in zip([0, *ends], ends)]
