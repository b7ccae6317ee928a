"""Cut the lines into columns, and deal with the rows that do not fit them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from ...base.errors import InputError
from ...base.text import tr
from ...control.points import MOST_POINTS
from ...findings import Finding, finding
from ..cells.angles import is_value
from ..cells.column_names import names_both_axes
from ..cells.numerals import Unreadable, to_number
from ..cells.vocabulary import TOTALS
from .decoding import Text
from .layout import Layout
from .roles import Columns
from .splitting import (
    SPACE,
    WIDE,
    cells_of,
    has_joined_cells,
    is_comment,
    looks_like_point,
    quoted_record,
    spans,
    split,
    trimmed,
)

MOST_CELLS = 100_000_000


@dataclass
class Table:
    text: Text
    #: For each column, its cells without the spaces around them.
    cells: list[list[str]] = field(default_factory=list)
    #: For each row, the index of its line.
    indices: list[int] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    #: The number of cells in the rows that end early.
    short: dict[int, int] = field(default_factory=dict)
    #: The rows with empty cells beyond the last column.
    long: set[int] = field(default_factory=set)
    notes: list[Finding] = field(default_factory=list)

    def fault(self, row: int, cause: str) -> None:
        """The first cause found for a row is the one that is told."""
        if row not in self.faults:
            self.faults[row] = tr("{place}, {cause}", place=self.text.place(self.indices[row]), cause=cause)


def read_table(text: Text, layout: Layout, columns: Columns) -> Table:
    lines, delimiter, width = text.lines, layout.delimiter, columns.width
    count = len(lines) - layout.start - lines[layout.start :].count("")
    if count > MOST_POINTS:
        raise InputError(tr("{name} has more than {most:,} points.", name=text.name, most=MOST_POINTS))
    if count * width > MOST_CELLS:
        raise InputError(tr("{name} has more than {most:,} cells.", name=text.name, most=MOST_CELLS))
    table = Table(text)
    odd = OddRows(text, layout, columns, table)
    # One flat list: a list for each of a million rows would keep the garbage collector busy.
    flat: list[str] = []
    x, y, spaced, resume = columns.roles["x"], columns.roles["y"], layout.spaced, 0
    for index in range(layout.start, len(lines)):
        line = lines[index]
        if index < resume or not line:
            continue
        if ("#" in line or "//" in line) and is_comment(line):
            odd.comment(index)
            continue
        cells: list[str] | None
        if '"' in line and not spaced:
            record = quoted_record(lines, index, delimiter)
            if record is None:
                flat += odd.open_quote(index)
                continue
            cells, resume = record[0], index + record[1]
        else:
            cells = split(line, delimiter)
        if (
            len(cells) != width
            or not (cells[x][-1:].isdigit() or cells[y][-1:].isdigit())
            or (spaced and odd.has_gap(line))
        ):
            cells = odd.fit(index, cells)
        else:
            table.indices.append(index)
        flat += cells or ()
    odd.drop_totals(flat)
    table.cells = [list(map(str.strip, flat[column::width])) for column in range(width)]
    table.notes = odd.notes()
    return table


def _is_total(cell: str, above: list[str]) -> bool:
    """Whether a cell is no number at all, or the sum or the mean of those above it."""
    if not is_value(cell.strip()):
        return True
    for mark in ".,":
        try:
            *values, last = (to_number(each.strip(), mark, True) for each in (*above, cell) if each.strip())
        except Unreadable:
            continue
        rounding = 10.0 ** -len(cell.strip().partition(mark)[2])
        total = sum(values)
        if any(math.isclose(last, total / count, abs_tol=rounding * len(above)) for count in (1, len(above))):
            return True
    return False


class OddRows:
    """Each becomes a row of the right width, a fault, or a line that a note names."""

    def __init__(self, text: Text, layout: Layout, columns: Columns, table: Table) -> None:
        self.text, self.layout, self.columns, self.table = text, layout, columns, table
        self.width, self.usual_width = columns.width, layout.usual_width
        self.skipped: list[int] = []
        self.commented: list[int] = []
        self.extents = self._extents() if layout.spaced else []
        z = columns.roles.get("z", self.width)
        self.heights = self.extents[z] if z < len(self.extents) else (0, 0)
        self.numeric = [any(map(is_value, layout.column(column))) for column in range(self.width)]

    def comment(self, index: int) -> None:
        if looks_like_point(cells_of(self.text.lines[index].lstrip("#/ \t"), self.layout.delimiter)):
            self.commented.append(index)

    def has_gap(self, line: str) -> bool:
        """Whether nothing stands under the heights, although the words after them may fill the row."""
        start, end = self.heights
        return start < end and line[start:end].isspace()

    def open_quote(self, index: int) -> list[str]:
        cells = self.text.lines[index].replace('"', "").split(self.layout.delimiter)
        return self._add(index, cells, tr("a quotation mark is not closed"))

    def fit(self, index: int, cells: list[str]) -> list[str] | None:
        line = self.text.lines[index]
        cells = [cell.strip() for cell in cells]
        filled = trimmed(cells)
        if not filled or filled == self.layout.header:
            return None
        if not looks_like_point(filled) and self._is_text(index, filled):
            self.skipped += [index] if re.search(r"[^\W_]", line) else []
            return None
        if self.layout.spaced and (len(cells) != self.width or self.has_gap(line)):
            cells = filled = self._respaced(line)
        if len(filled) > self.width:
            return self._too_long(index, filled)
        if len(cells) > max(self.width, self.usual_width):
            self.table.long.add(len(self.table.indices))
        if len(cells) >= self.width:
            return self._add(index, cells)
        if self.layout.spaced and self.may_have_gap(len(cells)):
            return self._add(index, cells, tr("a value is missing, and spaces do not show which"))
        self.table.short[len(self.table.indices)] = len(cells)
        return self._add(index, cells)

    def drop_totals(self, flat: list[str]) -> None:
        """A spreadsheet's sums would pair up as a point called Total."""
        indices, roles = self.table.indices, self.columns.roles
        labels = {roles.get("id", 0), 0}
        end = len(flat)
        while end > self.width and any(
            flat[end - self.width + at].strip(" :").lower() in TOTALS for at in labels
        ):
            end -= self.width
        axes = [roles[axis] for axis in "xy"]
        while len(flat) > end:
            # Somme is also a place.
            if not all(_is_total(flat[at - self.width], flat[at : end : self.width]) for at in axes):
                break
            self.skipped.append(indices.pop())
            self.table.long.discard(len(indices))
            self.table.faults.pop(len(indices), None)
            self.table.short.pop(len(indices), None)
            del flat[-self.width :]

    def notes(self) -> list[Finding]:
        notes = []
        if self.skipped:
            notes.append(
                finding(
                    "lines-skipped/no-point",
                    name=self.text.name,
                    lines=self.text.lines_at(sorted(self.skipped)),
                )
            )
        if self.commented:
            notes.append(
                finding(
                    "lines-skipped/comments",
                    name=self.text.name,
                    lines=self.text.lines_at(self.commented),
                )
            )
        return notes

    def _add(self, index: int, cells: list[str], fault: str = "") -> list[str]:
        self.table.indices.append(index)
        if fault:
            self.table.fault(len(self.table.indices) - 1, fault)
        return cells[: self.width] + [""] * (self.width - len(cells))

    def _is_text(self, index: int, cells: list[str]) -> bool:
        """A heading, a rule or a footer, as against a damaged point."""
        if len(cells) >= 2 and names_both_axes(cells):
            raise self.text.error(
                index,
                tr("a second header begins here. Put each table in a file of its own, or give --skip-rows."),
            )
        line = self.text.lines[index]
        if not re.search(r"[^\W_]", line):
            return True
        if self.layout.spaced:
            return len(cells) != self.width and not re.search(r"\d", line)
        if len(cells) > 1 or looks_like_point(re.split(r"[\s;,|]+", line)):
            return False
        return " " in cells[0] or (self.layout.delimiter not in line and not re.search(r"\d", line))

    def _too_long(self, index: int, cells: list[str]) -> list[str]:
        last = self.width - 1
        if is_comment(cells[self.width]):
            return self._add(index, cells)
        if last not in self.columns.roles.values() and cells[last] and not is_value(cells[last]):
            joint = " " if self.layout.spaced else self.layout.delimiter
            return self._add(index, [*cells[:last], joint.join(cells[last:])])
        cause = tr(
            "it has {count} values for {width} columns (see --delimiter)", count=len(cells), width=self.width
        )
        return self._add(index, cells, cause)

    def may_have_gap(self, count: int) -> bool:
        """Whether the last number of a short row could as well belong to a later column."""
        roles = self.columns.roles
        if count <= max(roles["x"], roles["y"]) + 1:
            return False
        return self.numeric[count - 1] and self.numeric[count]

    def _extents(self) -> list[tuple[int, int]]:
        """Where each column lies, if the full rows line up."""
        last, z = self.width - 1, self.columns.roles.get("z")
        full = []
        for index, cells in self.layout.sample.items():
            row = spans(self.text.lines[index], self.layout.delimiter)
            fills = len(row) == self.width or (
                len(row) > self.width and not all(map(is_value, cells[last:][:1]))
            )
            if fills and (z is None or any(map(is_value, cells[z : z + 1]))):
                full.append(row)
        extents = [(min(a for a, _ in column), max(b for _, b in column)) for column in zip(*full)]
        extents = extents[: self.width]
        return extents if all(left[1] < right[0] for left, right in zip(extents, extents[1:])) else []

    def _respaced(self, line: str) -> list[str]:
        """Cells by their place under the full rows, which shows empty cells and ids with spaces."""
        cells = cells_of(line, self.layout.delimiter)
        delimiter = SPACE if has_joined_cells(cells, self.layout.grouped) else self.layout.delimiter
        placed = self._placed(line, delimiter) if self.extents and WIDE in line else None
        return placed or cells_of(line, delimiter)

    def _placed(self, line: str, delimiter: str) -> list[str] | None:
        cells, at = [""] * self.width, -1
        for start, end in spans(line, delimiter):
            under = [column for column, (a, b) in enumerate(self.extents) if start < b and end > a]
            if not under and at >= 0 and line[start - 2 : start] != WIDE:
                under = [at]
            if len(under) != 1:
                return None
            at = under[0]
            if cells[at] and (is_value(cells[at]) or re.fullmatch(r"-?\d+[.,]\d+", line[start:end])):
                return None
            cells[at] = f"{cells[at]} {line[start:end].strip(chr(34))}".strip()
        return cells
