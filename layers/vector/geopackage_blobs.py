"""The geometry values of a GeoPackage: a short header, an envelope, and WKB. Only the usual ones are read."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ...core.base.arrays import Array
from .vertex_batches import Unusual
from .wkb import Vertices, decode

_POINT, _POLYGON, _MULTI = 1, 3, 3
# Where the WKB starts, by a header's first bytes: little-endian, not empty, with each kind of envelope.
_STARTS = {b"GP\x00" + bytes([1 + 2 * kind]): 8 + size for kind, size in enumerate((0, 32, 48, 48, 64))}
_count = struct.Struct("<I").unpack_from


class Blobs:
    """Reads and writes geometries of one type, which has no curves and is not a mixed collection."""

    def __init__(self, code: int, srs_id: int) -> None:
        kind, self._has_z, self._stride = decode(code)
        if not 1 <= kind <= 2 * _MULTI:
            raise Unusual
        self._multi = kind > _MULTI
        self._part = kind - _MULTI * self._multi
        self._type, self._part_type = (
            struct.pack("<BI", 1, each) for each in (code, code - _MULTI * self._multi)
        )
        # As GDAL writes them: a point has no envelope, and any other has one of X, Y and Z.
        self._axes = 0 if kind == _POINT else 2 + self._has_z
        self._header = struct.pack("<2sBBi", b"GP", 0, 1 + 2 * max(self._axes - 1, 0), srs_id)

    def read(self, blobs: Sequence[bytes | None]) -> Vertices:
        """None is a null geometry."""
        try:
            pieces = [b"" if blob is None else blob[_STARTS[blob[:4]] :] for blob in blobs]
            starts, counts = self._runs(list(filter(None, pieces)))
        except (KeyError, TypeError, struct.error) as error:
            raise Unusual from error
        if not counts.all() or pieces.count(b"") != blobs.count(None):
            raise Unusual
        vertices = Vertices(
            pieces, np.column_stack(np.broadcast_arrays(starts, counts, self._stride, self._has_z))
        )
        # An empty point has NaN for coordinates, and a height may be NaN too.
        if len(vertices.points) != counts.sum() or np.isnan(vertices.points[:, : 2 + self._has_z]).any():
            raise Unusual
        return vertices

    def _runs(self, pieces: list[bytes]) -> tuple[Array, Array]:
        """The first byte and the number of vertices of each point, line or ring."""
        if self._part == _POINT and not self._multi:
            size = 5 + self._stride
            if set(map(len, pieces)) - {size} or {piece[:5] for piece in pieces} - {self._type}:
                raise Unusual
            return 5 + size * np.arange(len(pieces)), np.ones(len(pieces), np.int64)
        runs: list[int] = []
        for piece, offset in zip(pieces, accumulate(map(len, pieces), initial=0)):
            self._scan(piece, offset, runs)
        return np.array(runs[::2], np.int64), np.array(runs[1::2], np.int64)

    def _scan(self, piece: bytes, offset: int, runs: list[int]) -> None:
        parts, at, stride = 1, 0, self._stride
        if self._multi:
            parts, at = _count(piece, 5)[0], 9
            if not parts or not piece.startswith(self._type):
                raise Unusual
        for _ in range(parts):
            if not piece.startswith(self._part_type, at):
                raise Unusual
            if self._part == _POINT:
                runs += (offset + at + 5, 1)
                at += 5 + stride
                continue
            rings, at = (_count(piece, at + 5)[0], at + 9) if self._part == _POLYGON else (1, at + 5)
            if not rings:
                raise Unusual
            for _ in range(rings):
                size, first = _count(piece, at)[0], at + 4
                runs += (offset + first, size)
                at = first + size * stride
                if self._part == _POLYGON and piece[first : first + stride] != piece[at - stride : at]:
                    raise Unusual
        if at != len(piece):
            raise Unusual

    def write(self, vertices: Vertices, points: Array) -> list[bytes | None]:
        """The geometries that were read, with these points in place of their own."""
        pieces = vertices.replaced(points)
        if not self._axes or not len(points):
            return [self._header + piece if piece else None for piece in pieces]
        firsts = vertices.firsts()
        bounds = [
            side.reduceat(points[:, axis], firsts)
            for axis in range(self._axes)
            for side in (np.minimum, np.maximum)
        ]
        envelopes = iter(np.column_stack(bounds).astype("<f8").view(f"V{16 * self._axes}").ravel().tolist())
        return [self._header + next(envelopes) + piece if piece else None for piece in pieces]
