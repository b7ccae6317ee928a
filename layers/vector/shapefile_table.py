"""Copy a .dbf byte for byte, but for the fields whose angles are turned."""

from __future__ import annotations

import os
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from qgis.core import QgsField

from ...core.base.arrays import Array
from ..common.compat import kind_of
from ..common.rotations import Turner
from .vertex_batches import Moved, Unusual

_DESCRIPTOR, _MOST_BYTES = 32, 2**22


def read_exactly(file: BinaryIO, size: int) -> bytearray:
    if file.tell() + size > os.fstat(file.fileno()).st_size:
        raise Unusual
    data = bytearray(file.read(size))
    if len(data) != size:
        raise Unusual
    return data


@dataclass(frozen=True)
class _Column:
    #: Where it lies in the old records.
    start: int
    end: int
    kind: str
    width: int
    decimals: int

    def value(self, cell: bytes) -> Any:
        if self.kind == "text":
            return cell.decode("latin-1").strip(" \0")
        try:
            # Blanks and stars stand for NULL.
            return (float if self.kind == "real" else int)(cell) if cell.strip(b" *\0") else None
        except ValueError:
            raise Unusual from None

    def cell(self, stored: bytes, old: Any, new: Any) -> bytes:
        if new is not old:
            stored = (new if self.kind == "text" else f"{new:.{self.decimals}f}").encode()
        if len(stored) > self.width:
            raise Unusual
        return stored.ljust(self.width) if self.kind == "text" else stored.rjust(self.width)


class Table:
    """Writes the header at once, and the records as they are asked for."""

    def __init__(
        self, file: BinaryIO, copy: BinaryIO, count: int, turned: Mapping[int, QgsField], turner: Turner
    ) -> None:
        """`turned` has the fields as they are to be written, by rising index."""
        self._file, self._copy, self._turner = file, copy, turner
        #: Whether the records so far can be read as UTF-8.
        self.is_utf8 = True
        rows, start, self._width = struct.unpack("<4xIHH", read_exactly(file, 12))
        if rows != count or not self._width:
            raise Unusual
        file.seek(0)
        header = read_exactly(file, start)
        self._columns = self._widen(header, turned) if turned else []
        copy.write(header)

    def _widen(self, header: bytearray, turned: Mapping[int, QgsField]) -> list[_Column]:
        widths = header[_DESCRIPTOR + 16 : len(header) // _DESCRIPTOR * _DESCRIPTOR : _DESCRIPTOR]
        # Later kinds of dBase say more about where a field lies.
        if header[0] != 3 or 1 + sum(widths) != self._width:
            raise Unusual
        columns, total = [], self._width
        for index, field in turned.items():
            start, old, kind = 1 + sum(widths[:index]), widths[index], kind_of(field)
            width, decimals = max(old, field.length()), field.precision() * (kind == "real")
            total += width - old
            if width > 254 or total >= 2**16:
                raise Unusual
            struct.pack_into("BB", header, _DESCRIPTOR * (index + 1) + 16, width, decimals)
            columns.append(_Column(start, start + old, kind, width, decimals))
        struct.pack_into("<H", header, 10, total)
        return columns

    def copy(self, ids: range, moved: Moved[Any]) -> None:
        """The next records, which are those of these shapes."""
        places = moved.places(len(ids)) if self._columns else np.empty((0, 3))
        step = _MOST_BYTES // self._width + 1
        for done in range(0, len(ids), step):
            some = slice(done, done + step)
            data = read_exactly(self._file, self._width * len(ids[some]))
            # A deleted record, which some programs would show.
            if b"*" in data[:: self._width]:
                raise Unusual
            self.is_utf8 = self.is_utf8 and (data.isascii() or data.decode(errors="ignore").encode() == data)
            self._copy.write(self._turned(data, places[some], ids[some]) if self._columns else data)

    def _turned(self, data: bytearray, places: Array, ids: range) -> bytes:
        records = np.frombuffer(data, np.uint8).reshape(-1, self._width)
        cells = [list(map(bytes, records[:, each.start : each.end])) for each in self._columns]
        old = [list(map(column.value, stored)) for column, stored in zip(self._columns, cells)]
        pieces, end = [], 0
        for column, *values in zip(self._columns, cells, old, self._turner.turn(old, places, ids)):
            new = np.frombuffer(b"".join(map(column.cell, *values)), np.uint8)
            pieces += [records[:, end : column.start], new.reshape(-1, column.width)]
            end = column.end
        return np.hstack([*pieces, records[:, end:]]).tobytes()

    def finish(self) -> None:
        self._copy.write(b"\x1a")
