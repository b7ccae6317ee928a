"""The points of a long list, a block at a time, with their text as it is to be written."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...control.points import PointSet
from .. import writer
from ..cells.escaping import from_text
from ..text.point_list import PointFile, measures
from .cutting import among
from .digits import cut, write_whole
from .excerpts import LongList
from .rows import Rows

# A cell that begins with one of these, or holds one of those, may be written otherwise than it stands.
_GUARDED, _QUOTED = among(b"'=+-@#/"), b",;\t"
_MOST_BYTES = 2**22


@dataclass(frozen=True, eq=False)
class Texts:
    """A column of cells, as places in `data`."""

    data: Array
    starts: Array
    ends: Array

    def text(self, rows: slice) -> Array:
        return cut(self.data, self.starts[rows], self.ends[rows])

    def replaced(self, rows: Array, cells: Sequence[bytes]) -> Texts:
        if not len(rows):
            return self
        lengths = np.fromiter(map(len, cells), int, len(cells))
        starts, ends = self.starts.copy(), self.ends.copy()
        ends[rows] = len(self.data) + np.cumsum(lengths)
        starts[rows] = ends[rows] - lengths
        return Texts(np.concatenate([self.data, np.frombuffer(b"".join(cells), np.uint8)]), starts, ends)


@dataclass(frozen=True, eq=False)
class Batch:
    #: Without ids.
    points: PointSet
    #: How many points come before these.
    before: int
    #: None where the points are numbered.
    ids: Texts | None
    extra: list[Texts]

    def id_of(self, row: int) -> str:
        if self.ids is None:
            return str(self.before + row + 1)
        cell = self.ids.data[self.ids.starts[row] : self.ids.ends[row]].tobytes().decode()
        return from_text(re.sub(r'(?s)^"(.*)"$', r"\1", cell).replace('""', '"'))

    def id_text(self, rows: slice) -> Array:
        if self.ids is None:
            return write_whole(np.arange(len(self.points.ids))[rows] + self.before + 1)
        return self.ids.text(rows)

    def slices(self) -> Iterator[slice]:
        """One long cell makes every row of its slice as wide."""
        columns = [*self.extra, *filter(None, [self.ids])]
        width = 1 + sum(int((each.ends - each.starts).max(initial=0)) for each in columns)
        step = _MOST_BYTES // width + 1
        return (slice(start, start + step) for start in range(0, len(self.points.ids), step))


class Batches:
    """The rows of the excerpt are taken as the reader read them, and all others by its rules."""

    def __init__(self, file: PointFile, long: LongList) -> None:
        self._file, self._long, self._form = file, long, long.parser.form
        #: The line of each point of the excerpt.
        self._numbers = long.excerpted[np.array(file.indices)]

    def __iter__(self) -> Iterator[tuple[bytes, int, Array, slice, int]]:
        """What `read` needs. It can run on any thread."""
        number, before = 1, 0
        for block in self._long.blocks:
            ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            span = number, number + len(ends)
            chosen = np.diff(ends, prepend=-1) > 1
            chosen[self._long.excerpted[slice(*np.searchsorted(self._long.excerpted, span))] - number] = False
            known = slice(*np.searchsorted(self._numbers, span))
            chosen[self._numbers[known] - number] = True
            if chosen.any():
                yield block, number, np.flatnonzero(chosen), known, before
            number, before = span[1], before + int(chosen.sum())

    def read(self, block: bytes, number: int, lines: Array, known: slice, before: int) -> Batch:
        rows, file = self._long.parser.rows(block), self._file
        taken = np.searchsorted(lines, self._numbers[known] - number)
        if not np.delete(rows.plain[lines], taken).all():
            raise self._long.blocks.changed()
        points = self._points(rows, lines)
        points.coordinates[taken] = file.points.coordinates[known]
        if points.std is not None and file.points.std is not None:
            points.std[taken] = file.points.std[known]

        def texts(column: int, cells: Sequence[str]) -> Texts:
            found = _as_written(rows, column, lines, taken)
            return found.replaced(taken, [cell.encode() for cell in writer.texts(cells[known])])

        ids = None if file.points.numbered else texts(self._form.columns.roles["id"], file.points.ids)
        return Batch(points, before, ids, list(map(texts, self._form.extra, file.extra.values())))

    def _points(self, rows: Rows, lines: Array) -> PointSet:
        like, negated = self._file.points, self._form.values.negated
        numbers = {
            role: -each.values[lines] if role in negated else each.values[lines]
            for role, each in rows.numbers.items()
        }
        coordinates, std, undulation = measures(numbers, self._form.columns, like.system)
        points = PointSet([""] * len(lines), coordinates, like.system, std, like.name)
        points = points if undulation is None else points.with_undulation(undulation)
        return points.exchanged() if like.reading.swapped else points


def _as_written(rows: Rows, column: int, lines: Array, taken: Array) -> Texts:
    """But for the rows `taken` from the excerpt."""
    raw, data = rows.lines.raw, rows.lines.data
    starts, ends = (each[lines] for each in rows.cells.bounds[column])
    ends[taken] = starts[taken]
    special = _GUARDED[data[starts]] & (starts < ends)
    # Within a cell, the delimiter can stand only between quotes.
    for sign in (sign for sign in _QUOTED if sign in raw and (sign != rows.delimiter or b'"' in raw)):
        places = np.flatnonzero(data == sign)
        special |= np.searchsorted(places, starts) < np.searchsorted(places, ends)
    at = np.flatnonzero(special)
    cells = [raw[start:end] for start, end in zip(starts[at].tolist(), ends[at].tolist())]
    kinds = list(set(cells))
    written = dict(zip(kinds, map(str.encode, writer.texts(from_text(cell.decode()) for cell in kinds))))
    return Texts(data, starts, ends).replaced(at, [written[cell] for cell in cells])
