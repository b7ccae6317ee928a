"""Find the separator, the header and the first point."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from ...base.errors import InputError
from ...base.text import shorten, tr
from ..cells import vocabulary as known
from ..cells.angles import is_value
from ..cells.column_names import name_of, names_both_axes
from ..cells.numerals import is_number
from .decoding import Text
from .options import ColumnChoice
from .splitting import SPACE, WIDE, cells_of, has_joined_cells, is_comment, looks_like_point, trimmed

#: The layout is judged on this many lines, apart from comments; every later line is held to it.
SAMPLE = 300
MOST_COLUMNS = 2000
_MOST_LEADING_LINES = 10_000
_SAMPLE_CHARACTERS = 300_000
# The likeliest to be meant comes first: a file with tabs or semicolons may have commas and spaces too.
DELIMITERS = ("\t", ";", "|", ",", WIDE, SPACE)
_FRACTION = re.compile(r"-?[0-9]+[.,][0-9]+")
_UNITS = {*known.LENGTHS, *known.ANGLES, "dms", "dd", "us"}


@dataclass(frozen=True)
class Layout:
    delimiter: str
    #: The first rows that look like points, by index of the line.
    sample: dict[int, list[str]]
    #: Index of the first line after the title and the header.
    start: int
    header: list[str] | None = None
    header_index: int = 0

    @property
    def spaced(self) -> bool:
        return self.delimiter in (SPACE, WIDE)

    @property
    def usual_width(self) -> int:
        counts = Counter(map(len, self.sample.values()))
        return max(counts, key=lambda width: (counts[width], width), default=0)

    @property
    def first_point(self) -> int:
        return min(self.sample, default=self.start)

    @cached_property
    def grouped(self) -> bool:
        """A row that fills the header shows spaces between thousands."""
        full = (cells for cells in self.sample.values() if len(cells) == len(self.header or ()))
        return any(" " in cell and is_number(cell) for cells in full for cell in cells)

    def column(self, position: int) -> list[str]:
        """The sample's cells in a column, without the empty ones."""
        return [
            cells[position] for cells in self.sample.values() if position < len(cells) and cells[position]
        ]


def find_layout(text: Text, skip: int, delimiter: str | None, choice: ColumnChoice) -> Layout:
    lines = head_of(text, skip)
    if not lines:
        raise InputError(tr("{name} has no points: it is empty.", name=text.name))
    first = next(iter(lines))
    declared = re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*', lines[first].strip(" "), re.IGNORECASE)
    if declared:
        del lines[first]
        delimiter = delimiter or declared[1]
    candidates = DELIMITERS if delimiter is None else (WIDE, SPACE) if delimiter == SPACE else (delimiter,)
    layout = max((_try(lines, candidate, choice) for candidate in candidates), key=_merit)
    if not layout.sample and layout.header is None:
        raise _no_points(text, lines)
    if max(len(layout.header or ()), layout.usual_width) > MOST_COLUMNS:
        raise text.error(layout.start, tr("it has more than {most:,} columns.", most=MOST_COLUMNS))
    if layout.header is not None:
        return _with_units(lines, layout)
    return _without_header(lines, layout)


def header_cells(line: str, delimiter: str) -> list[str]:
    if is_comment(line):
        # A # that is a cell of its own heads the column of numbers.
        line = re.sub(r"^\s*(?:#+|//)(?![#,;|\t])", "", line)
    if delimiter != SPACE:
        return trimmed(cells_of(line, delimiter))
    cells: list[str] = []
    for cell in cells_of(line, delimiter):
        if cells and (cell.startswith(("(", "[")) or _is_compound(cells[-1], cell)):
            cells[-1] += " " + cell
        else:
            cells.append(cell)
    return cells


def _is_compound(first: str, second: str) -> bool:
    first, second = (" ".join(known.words(cell[:40])) for cell in (first, second))
    return any(first in before and second in after for before, after in known.COMPOUNDS)


def head_of(text: Text, skip: int) -> dict[int, str]:
    lines, count, size = {}, 0, 0
    for index, line in islice(enumerate(text.lines), skip, skip + _MOST_LEADING_LINES):
        if line.strip(" \t,;") and not line.startswith("```"):
            lines[index] = line
            count += not is_comment(line)
            size += len(line)
            if count == SAMPLE or size > _SAMPLE_CHARACTERS:
                break
    return lines


def _try(lines: dict[int, str], delimiter: str, choice: ColumnChoice) -> Layout:
    rows = {index: cells_of(line, delimiter) for index, line in lines.items() if not is_comment(line)}
    points = {index: cells for index, cells in rows.items() if looks_like_point(cells)}
    layout = Layout(delimiter, points, min(points, default=0))
    width = layout.usual_width
    filled = {len(trimmed(cells)) for cells in points.values()}
    found = None
    for index, line in lines.items():
        if index in points:
            if found:
                break
            continue
        cells = header_cells(line, delimiter)
        if is_comment(line):
            if index > layout.start or (found and not is_comment(lines[found.header_index])):
                continue
            if layout.spaced and len(cells) + 1 == width and re.match(r"\s*#\s", line):
                cells = ["#", *cells]
            if len(cells) not in filled:
                continue
        if _is_header(cells, layout.spaced, choice):
            sample = {at: row for at, row in points.items() if at > index}
            found = Layout(delimiter, sample, index + 1, cells, index)
    if found and (found.sample or not points):
        return found
    if delimiter == WIDE and any(map(has_joined_cells, points.values())):
        return replace(layout, sample={})
    return layout


def _is_header(cells: list[str], spaced: bool, choice: ColumnChoice) -> bool:
    if not 2 <= len(cells) <= MOST_COLUMNS + 1 or looks_like_point(cells):
        return False
    if spaced and any(cell.lower() in known.PROSE or cell.endswith((",", ";")) for cell in cells):
        return False
    wanted = {header.casefold() for header in choice.headers.values() if header != "-"}
    return bool(wanted and wanted <= {cell.casefold() for cell in cells}) or names_both_axes(cells)


def _merit(layout: Layout) -> tuple[bool, bool, bool, bool, int]:
    rows = list(layout.sample.values())
    # Cutting 100,5 200,5 at its commas gives numbers too, but not side by side.
    paired = [cells for cells in rows if any(map(_side_by_side, cells, cells[1:]))]
    named = layout.header is not None
    width = len(layout.header or ()) or layout.usual_width
    if layout.grouped and layout.spaced:
        paired = rows
    if layout.delimiter == "\t" and all(len(trimmed(cells)) <= width <= len(cells) for cells in rows):
        # Tabs that part every row alike are meant, whatever stands between them.
        paired = rows
    regular = sum(len(trimmed(cells)) <= width <= len(cells) for cells in paired or rows)
    if not layout.spaced and layout.delimiter != "\t":
        # Unlike tabs and spaces, these are not used to line columns up, so a ragged row is no doubt.
        regular = len(paired or rows)
    elif layout.delimiter == WIDE and not any(has_joined_cells(cells, layout.grouped) for cells in rows):
        # A short row has an empty cell. Cut at every space, "TP 1" would fill it.
        regular = sum(not named or len(cells) <= width for cells in paired or rows)
    return named and bool(rows), bool(paired), named, bool(rows), regular


def _side_by_side(first: str, second: str) -> bool:
    return all(is_value(cell) and not re.fullmatch(r"\d+ +\d+", cell) for cell in (first, second))


def _with_units(lines: dict[int, str], layout: Layout) -> Layout:
    """Add a row of units to the names above it."""
    index = next((index for index in lines if index >= layout.start), None)
    if index is None or layout.header is None:
        return layout
    cells = header_cells(lines[index], layout.delimiter)
    units = [cell for cell in cells if cell.strip("()[]") == "°" or _is_unit(cell)]
    if len(units) < 2 or any(map(is_value, cells)):
        return layout
    header = layout.header.copy()
    if layout.spaced and len(cells) != len(header):
        # The columns without a unit have left no cell.
        measured = [name_of(cell).role not in (None, "id", "spare") for cell in header]
        if sum(measured) != len(cells):
            return layout
        cells = [cells.pop(0) if has_unit else "" for has_unit in measured]
    for column, cell in enumerate(cells[: len(header)]):
        if _is_unit(cell) and name_of(header[column]).role not in ("id", "spare"):
            header[column] += f" ({cell.strip('()[]')})"
    return replace(layout, header=header, start=index + 1)


def _is_unit(cell: str) -> bool:
    parts = known.words(cell[:40])
    return bool(parts) and set(parts) <= _UNITS


def _without_header(lines: dict[int, str], layout: Layout) -> Layout:
    """Look above the first point for damaged points, and for names that are not understood."""
    above = [index for index in lines if index < layout.start]
    if (below := _without_code_lines(layout)).start > layout.start:
        return below
    widths = {len(trimmed(cells)) for cells in layout.sample.values()}
    for index in reversed(above):
        if is_comment(lines[index]):
            continue
        cells = header_cells(lines[index], layout.delimiter)
        values = [cell for cell in cells if is_value(cell)]
        # A year or a zone in a title is no damaged coordinate.
        values = [cell for cell in values if not (layout.spaced and cell.isdigit() and _words(cells) > 2)]
        if values and len(cells_of(lines[index], layout.delimiter)) == layout.usual_width:
            layout = replace(layout, start=index)
        elif layout.spaced and _is_title(cells):
            break
        elif len(cells) in widths or (not layout.spaced and sum(map(bool, cells)) >= max(2, min(widths))):
            return _with_units(lines, replace(layout, start=index + 1, header=cells, header_index=index))
        else:
            break
    return layout


def _words(cells: list[str]) -> int:
    return sum(not re.fullmatch(r"[\d.,+-]+", cell) for cell in cells)


def _is_title(words: list[str]) -> bool:
    """Between spaces, a title may by chance have a word for each column. It reads like a phrase."""
    names = [name_of(word) for word in words]
    if any(word.lower() in known.PROSE or word.isdigit() for word in words):
        return True
    if names[0].role in ("id", "spare") or any(name.role in ("x", "y", "z") for name in names):
        return False
    return any(name.role for name in names) or (words[0].istitle() and any(map(str.islower, words)))


def _without_code_lines(layout: Layout) -> Layout:
    """Lines of whole numbers above points that have decimals, such as a count and a zone."""
    sample = dict(layout.sample)
    for index, cells in list(sample.items())[: max(0, min(3, len(sample) - 3))]:
        if not _is_code_line(cells, list(sample.values())[1:4]):
            break
        del sample[index]
    return replace(layout, sample=sample, start=min(sample))


def _is_code_line(cells: list[str], below: list[list[str]]) -> bool:
    """A first point in round numbers, such as "A 0 0", has them under the coordinates and of their size."""
    columns = list(zip(*below))
    plan = [at for at, column in enumerate(columns) if all(map(_FRACTION.fullmatch, column))][:2]
    if len(plan) < 2 or any(is_value(cell) and not cell.lstrip("-").isdigit() for cell in cells):
        return False
    if not all(any(map(is_value, cells[at : at + 1])) for at in plan):
        return len(trimmed(cells)) not in {len(trimmed(row)) for row in below} or not is_value(cells[plan[0]])
    numbers = [at for at, column in enumerate(columns) if all(map(is_value, column))]
    if all(any(map(is_value, cells[at : at + 1])) for at in numbers if at > plan[0]):
        return False
    digits = [min(len(re.split("[.,]", cell.lstrip("-"))[0]) for cell in columns[at]) for at in plan]
    return all(cells[at] != "0" and len(cells[at]) + 2 <= size >= 6 for at, size in zip(plan, digits))


def _no_points(text: Text, lines: dict[int, str]) -> InputError:
    index = next((index for index, line in lines.items() if not is_comment(line)), None)
    if index is None:
        return InputError(tr("{name} has no points: every line is a comment.", name=text.name))
    return text.error(
        index,
        tr(
            "no points were found in '{content}' or the lines after it. A point needs two numbers. Give the "
            "separator with --delimiter, or pass over a long title with --skip-rows.",
            content=shorten(lines[index]),
        ),
    )
