"""Where the cells of a block's lines lie. A line that takes any judgement is left to the reader."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ..text.splitting import SPACE, WIDE
from ..text.table import OddRows

_FEED, _TAB, _BLANK, _QUOTE = b'\n\t "'


def among(signs: bytes) -> Array:
    """A table that says of each byte whether it is one of these."""
    return np.isin(np.arange(256), list(signs))


_LETTERS = among(bytes([*range(65, 91), *range(97, 123)]))


class Lines:
    def __init__(self, raw: bytes) -> None:
        self.raw, self.data = raw, np.frombuffer(raw, np.uint8)
        self.ends = np.flatnonzero(self.data == _FEED)
        self.starts = np.concatenate([[0], self.ends[:-1] + 1])

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, line: int) -> bytes:
        return self.raw[self.starts[line] : self.ends[line]]

    def at(self, positions: Array) -> Array:
        """Whether each line holds one of these bytes."""
        found = np.zeros(len(self), bool)
        found[np.searchsorted(self.ends, positions)] = True
        return found

    def having(self, mask: Array) -> Array:
        return np.logical_or.reduceat(mask, self.starts) if mask.any() else np.zeros(len(self), bool)

    @cached_property
    def foreign(self) -> Array:
        """The lines that are not ASCII."""
        return self.having(self.data > 127)


@dataclass(eq=False)
class Cells:
    #: For each column, where its cell begins and ends in each line, without blanks and quotes around it.
    bounds: list[tuple[Array, Array]]
    #: How many cells the reader would count in each line, up to the table's width.
    counts: Array
    #: The lines for which all this holds.
    plain: Array


def cut_lines(lines: Lines, rules: OddRows) -> Cells:
    return (_between_blanks if rules.layout.spaced else _between_delimiters)(lines, rules)


def _by_column(
    starts: Array, ends: Array, first: Array, counts: Array, width: int
) -> list[tuple[Array, Array]]:
    """From all cells in a row. Those that a line lacks are empty."""
    if (counts == width).all():
        return [(starts[at::width].copy(), ends[at::width].copy()) for at in range(width)]
    starts, ends = np.append(starts, 0), np.append(ends, 0)
    chosen = (np.where(at < counts, first + at, -1) for at in range(width))
    return [(starts[each], ends[each]) for each in chosen]


def _between_delimiters(lines: Lines, rules: OddRows) -> Cells:
    data, delimiter, width = lines.data, rules.layout.delimiter.encode(), rules.width
    parting, plain = data == delimiter[0], np.ones(len(lines), bool)
    quoted = b'"' in lines.raw
    if quoted:
        quotes = data == _QUOTE
        open_ = np.logical_xor.reduceat(quotes, lines.starts)
        quotes[lines.ends[open_]] = True
        inside = np.logical_xor.accumulate(quotes)
        parting &= ~inside
    parting[lines.ends] = True
    ends = np.flatnonzero(parting)
    starts = np.concatenate([[0], ends[:-1] + 1])
    last = np.flatnonzero(data[ends] == _FEED)
    counts = np.diff(last, prepend=-1)
    if quoted:
        # Only quotes around a whole cell are plain. Before the first byte comes the last, a line feed.
        marks = np.flatnonzero(data == _QUOTE)
        plain = ~(open_ | lines.at(marks[~parting[np.where(inside[marks], marks - 1, marks + 1)]]))
        around = (data[starts] == _QUOTE) & (ends - starts > 1)
        starts, ends = starts + around, ends - around
    if b" " in lines.raw or (b"\t" in lines.raw and delimiter != b"\t"):
        _strip(data, starts, ends)
    first = last - counts + 1
    if counts.max() > width:
        filled = np.cumsum(ends > starts)
        plain &= filled[last] == filled[np.minimum(first + width - 1, last)]
        plain &= counts <= max(width, rules.usual_width)
    return Cells(_by_column(starts, ends, first, counts, width), np.minimum(counts, width), plain)


def _strip(data: Array, starts: Array, ends: Array) -> None:
    blank = (data == _BLANK) | (data == _TAB)
    for edge, offset, step in ((starts, 0, 1), (ends, -1, -1)):
        cells = np.flatnonzero(blank[edge + offset] & (starts < ends))
        while len(cells):
            edge[cells] += step
            cells = cells[blank[edge[cells] + offset] & (starts[cells] < ends[cells])]


def _between_blanks(lines: Lines, rules: OddRows) -> Cells:
    data, width, wide = lines.data, rules.width, rules.layout.delimiter == WIDE
    white = data <= _BLANK
    if wide:
        white[1:-1] &= (data[1:-1] != _BLANK) | white[:-2] | white[2:]
    edges = np.flatnonzero(np.diff(white, prepend=True))
    starts, ends = edges[::2], edges[1::2]
    first = np.searchsorted(starts, lines.starts)
    counts = np.diff(first, append=len(starts))
    bounds = _by_column(starts, ends, first, counts, width)
    plain = ~(lines.having(data == _QUOTE) | _may_have_angles(lines))
    regular = (counts == width) & ~_may_lack_height(lines, bounds, rules)
    cells = Cells(bounds, np.minimum(counts, width), plain & regular)
    if (regular | ~plain).all():
        return cells
    # The reader places the words of any other line under the columns, where those line up.
    blank = data == _BLANK
    gapped = lines.having(blank & np.roll(blank, 1))
    placed = gapped & bool(rules.extents)
    if wide:
        plain &= ~lines.having(blank & ~white)
    short = plain & (counts < width)
    certain = np.array([not (count and rules.may_have_gap(count)) for count in range(width)] + [False])
    cells.plain |= short & ~placed & certain[cells.counts]
    lined_up = short & placed & _lined_up(lines, cells, rules)
    cells.plain |= lined_up
    cells.counts[lined_up] = width
    if rules.layout.delimiter == SPACE and width - 1 not in rules.columns.roles.values():
        # A description runs to the end of the line.
        rows = np.flatnonzero(plain & (counts > width) & ~gapped & ~lines.having(data == _TAB))
        start, end = bounds[-1]
        following = data[starts[first[rows] + width]]
        rows = rows[_LETTERS[data[start[rows]]] & _LETTERS[data[start[rows] + 1]] & ~among(b"#/")[following]]
        end[rows] = ends[first[rows] + counts[rows] - 1]
        cells.plain[rows] = True
    return cells


def _may_have_angles(lines: Lines) -> Array:
    """Two hemispheres or a degree sign may join several words in one cell."""
    data, found = lines.data, np.ones(len(lines), bool)
    for letters in (b"NS", b"EWO"):
        at = np.concatenate([np.flatnonzero(data == letter) for letter in letters])
        found &= lines.at(at[~(_LETTERS[data[at - 1]] | _LETTERS[data[at + 1]])])
        if not found.any():
            break
    return found | lines.having(data == 0xC2)


def _may_lack_height(lines: Lines, bounds: list[tuple[Array, Array]], rules: OddRows) -> Array:
    left, right = rules.heights
    lacking = np.full(len(lines), left < right)
    if left < right:
        for start, end in bounds:
            lacking &= (start >= lines.starts + right) | (end <= lines.starts + left)
        lacking &= lines.ends > lines.starts + left
        # There, bytes do not count characters; and a cell may hold a single blank.
        for line in np.flatnonzero(lines.foreign | (right - left == 1)).tolist():
            lacking[line] = rules.has_gap(lines[line].decode(errors="replace"))
    return lacking


def _lined_up(lines: Lines, cells: Cells, rules: OddRows) -> Array:
    """Whether each cell stands under its own column, and under no other."""
    found = ~lines.foreign
    for column, (start, end) in enumerate(cells.bounds if rules.extents else ()):
        for other, (left, right) in enumerate(rules.extents):
            under = (start < lines.starts + right) & (end > lines.starts + left)
            found &= (under == (other == column)) | (column >= cells.counts)
    return found
