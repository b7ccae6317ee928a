"""Signs that numbers which could be read do not mean what they were read as."""

from __future__ import annotations

import math
import re

import numpy as np

from ...base.arrays import Array
from ...base.text import listing, shorten, tr
from ...crs.systems import System
from ...findings import Finding, finding
from ..cells import vocabulary as known
from ..cells.column_names import name_of
from ..cells.numerals import is_number
from .decoding import Text
from .layout import Layout
from .roles import Columns
from .splitting import cells_of, is_comment, looks_like_point
from .table import Table
from .values import Values

NO_DATA = (-999.0, -9999.0, -99999.0, -32768.0)
_WHOLE_PART = re.compile(r"^.*[.,]|^[^.,]*$")
_EXPONENT = re.compile(r"-?[0-9][.,]?([0-9]*)E\+([0-9]{1,3})")


def check_header(text: Text, layout: Layout, columns: Columns, skip: int) -> list[Finding]:
    """That the names stand over their columns, and that no point was taken for a title."""
    header = layout.header
    if header and columns.names and layout.spaced and layout.sample:
        longest = max(map(len, layout.sample.values()))
        if longest < len(header):
            raise text.error(
                layout.header_index,
                tr(
                    "the header has {count} words but the rows have {width} values. Give the roles by "
                    "position with --columns, such as id,x,y,z.",
                    count=len(header),
                    width=longest,
                ),
            )
    doubtful = []
    for index in range(skip, layout.header_index if header else layout.start):
        line = text.lines[index]
        if is_comment(line) or not line:
            continue
        if header and _is_point(line, layout, columns):
            raise text.error(
                index,
                tr(
                    "this looks like a point, but the header comes later. Move the header to the top, or "
                    "give --skip-rows {count}.",
                    count=layout.header_index,
                ),
            )
        if not header and looks_like_point(re.split(r"[\s;,|]+", line)):
            doubtful.append(index + 1)
    notes = []
    if doubtful:
        notes.append(
            finding(
                "lines-skipped/title",
                name=text.name,
                lines=listing(doubtful),
            )
        )
    if skip and _is_point(text.lines[skip - 1], layout, columns):
        notes.append(
            finding(
                "lines-skipped/on-request",
                name=text.name,
                line=skip,
            )
        )
    return notes


def _is_point(line: str, layout: Layout, columns: Columns) -> bool:
    cells = cells_of(line, layout.delimiter)
    return len(cells) == columns.width and looks_like_point([cells[columns.roles[axis]] for axis in "xy"])


def check_rows(text: Text, layout: Layout, table: Table, columns: Columns, values: Values) -> list[Finding]:
    """A lost or an added separator moves the values after it by one column. Such rows become faults."""
    at = {columns.roles[role]: numbers for role, numbers in values.numbers.items()}
    last = max(at)
    pushed: list[int] = []
    if last + 1 in columns.others:
        following = table.cells[last + 1]
        pushed = [row for row, cell in enumerate(following) if cell[-1:].isdigit() and is_number(cell)]
        pushed = pushed if 2 * len(pushed) < len(following) else []
    trusted = np.ones(len(table.indices), bool)
    trusted[[*table.short, *table.faults, *pushed]] = False
    ranges = {column: _range(numbers[trusted]) for column, numbers in at.items()}
    suspects = [(row, count - 1, count) for row, count in table.short.items()]
    for row, own, beside in suspects + [(row, last, last - 1) for row in pushed]:
        if own in at and beside in at:
            value = float(at[own][row])
            if _distance(value, ranges[beside]) < _distance(value, ranges[own]) / 2:
                table.fault(row, _moved())
    _check_split_cells(text, layout, table, columns, at)
    notes = _rounded(text, table, columns) + _cut_short(text, table, columns)
    ended = [
        table.indices[row] for row, count in table.short.items() if count <= last and row not in table.faults
    ]
    if ended and len(ended) < len(table.indices):
        notes.append(
            finding(
                "lines-short",
                name=text.name,
                lines=text.lines_at(ended, "short"),
            )
        )
    blanks = np.flatnonzero(np.isin(values.numbers.get("z", []), NO_DATA)).tolist()
    if blanks:
        lines = text.places((table.indices[row] for row in blanks), "no-data")
        notes.append(text.note("doubtful-values/no-data", lines=lines))
    return notes


def _moved() -> str:
    return tr("its values seem to have moved by a column (write - for a missing height)")


def _check_split_cells(
    text: Text, layout: Layout, table: Table, columns: Columns, at: dict[int, Array]
) -> None:
    """In "TP 1 100.5 200.5" and "A,100,5,200.5", a cell that falls in two makes up for a missing height."""
    x, y = sorted(columns.roles[axis] for axis in "xy")
    z = columns.roles.get("z")
    if z != y + 1 or not (layout.spaced or layout.delimiter == ","):
        return
    whole = [np.array([cell.isdigit() for cell in table.cells[column]]) for column in (x, y, z)]
    suspect = whole[0] & ~whole[1] if layout.spaced else whole[0] & whole[1] & ~whole[2]
    if layout.spaced and whole[0].all() and columns.roles.get("id") == x - 1 and not columns.placed:
        ids = table.cells[x - 1]
        if 2 * len(set(ids)) <= len(ids) == len(set(zip(ids, table.cells[x]))):
            raise text.error(
                table.indices[0],
                tr(
                    "'{id}' may be one id with a space in it. Put the ids in quotation marks, or give "
                    "--columns -,id,x,y.",
                    id=shorten(f"{ids[0]} {table.cells[x][0]}"),
                ),
            )
    if not layout.spaced and "" not in table.cells[z]:
        # Every point has a height, so only a surplus separator gives a row away.
        suspect &= np.isin(np.arange(len(suspect)), list(table.long))
    if not suspect.any():
        return
    ranges = {column: _range(at[column][~suspect]) for column in (x, y, z)}
    for row in np.flatnonzero(suspect).tolist():
        second, third = float(at[y][row]), float(at[z][row])
        # With no other height to go by, the row is judged on its y alone.
        lower = not _distance(third, ranges[y]) >= _distance(third, ranges[z]) / 2 and not math.isnan(third)
        if layout.spaced:
            astray = _distance(second, ranges[x]) < _distance(second, ranges[y]) / 2
        else:
            astray = _distance(third, ranges[y]) < _distance(second, ranges[y]) / 2
        if lower and astray:
            table.fault(row, _moved())


def _rounded(text: Text, table: Table, columns: Columns) -> list[Finding]:
    """A spreadsheet saves what it shows, and in a narrow column that is 4.16E+06."""
    lines = set()
    for cells in (table.cells[columns.roles[axis]] for axis in "xy"):
        if "E+" in "".join(cells):
            for row, found in enumerate(map(_EXPONENT.fullmatch, cells)):
                if found and len(found[1]) <= int(found[2]):
                    lines.add(table.indices[row])
    return [text.note("doubtful-values/rounded", lines=text.places(sorted(lines)))] if lines else []


def _cut_short(text: Text, table: Table, columns: Columns) -> list[Finding]:
    """A file that ends within a number has no last line break, and fewer decimals there than above."""
    rows = len(table.indices)
    if rows < 3 or table.indices[-1] != len(text.lines) - 1 or text.fractions is not None or text.features:
        return []
    last = table.short.get(rows - 1, columns.width) - 1
    if last not in (columns.roles.get(axis) for axis in "xyz"):
        return []
    cells = table.cells[last]
    *usual, own = (len(_WHOLE_PART.sub("", cell)) for cell in (*cells[: min(rows - 1, 20)], cells[-1]))
    if own < min(usual) == max(usual) and text.lines[-1].endswith(cells[-1]):
        return [finding("lines-short/cut", name=text.name, line=text.number(table.indices[-1]))]
    return []


def _range(numbers: Array) -> tuple[float, float]:
    numbers = numbers[~np.isnan(numbers)]
    return (float(numbers.min()), float(numbers.max())) if len(numbers) else (math.nan, math.nan)


def _distance(value: float, bounds: tuple[float, float]) -> float:
    """NaN where either is unknown."""
    return max(bounds[0] - value, value - bounds[1], 0.0)


def check_meaning(
    text: Text, layout: Layout, columns: Columns, values: Values, system: System
) -> list[Finding]:
    """That the kind of coordinates and the units in the header are those of the system."""
    names, index = columns.names, layout.header_index if layout.header else layout.start
    if values.angular and system.kind in ("projected", "geocentric"):
        raise text.error(
            index,
            tr(
                "the file has longitudes and latitudes, but {crs} is not a geographic CRS. Give the CRS that "
                "they are in.",
                crs=system.label,
            ),
        )
    notes = [
        finding("doubtful-values/feet", label=shorten(label), name=text.name)
        for at, label in enumerate(columns.labels)
        # A receiver in a project in feet gives even its ellipsoidal heights in those.
        if name_of(label).has({"unit", "units"})
        and {"ft", "usft", "ftus"} & {cell.lower() for cell in layout.column(at)}
        and "z" in columns.roles
        and system.kind == "geographic"
        and system.z_factor == 1
    ][:1]
    for role in (role for role in "xyz" if role in names):
        name, label = names[role], shorten(columns.labels[columns.roles[role]])
        if role != "z" and not values.dms and re.search(r"dms|mm\.?ss", label, re.IGNORECASE):
            raise text.error(
                index,
                tr(
                    "'{label}' holds bare numbers. If they are DD.MMSS, give --packed-dms; if they are "
                    "decimal degrees, list the roles by position with --columns.",
                    label=label,
                ),
            )
        if role != "z" and values.dms:
            continue
        if system.kind == "geocentric" and role != "z" and name.has(known.EAST | known.NORTH | {"e", "n"}):
            agrees = False
        elif role != "z" and system.kind == "geographic":
            agrees = name.unit(known.LENGTHS) is None and _same(name.unit(known.ANGLES), system.unit)
        elif system.crs is not None or system.xy_unit or (role == "z" and system.z_unit):
            agrees = _same(name.unit(known.LENGTHS), abs(system.z_factor) if role == "z" else system.unit)
        else:
            # Without a CRS any unit will do, as long as it is one unit.
            plane = names["x"].unit(known.LENGTHS)
            agrees = plane is None or _same(name.unit(known.LENGTHS), plane)
            if role == "z" and plane is None and not _same(name.unit(known.LENGTHS), 1):
                notes.append(
                    finding(
                        "doubtful-values/unit",
                        label=label,
                        name=text.name,
                    )
                )
        if not agrees:
            raise text.error(
                index,
                tr(
                    "'{label}' is not in the unit or of the kind expected with {crs}. Give the right CRS or "
                    "unit of Z. If the header is wrong, list the roles by position with --columns.",
                    label=label,
                    crs=system.label,
                ),
            )
    return notes


def _same(unit: float | None, expected: float) -> bool:
    # Loose enough for "ft" to stand for any foot.
    return unit is None or math.isclose(unit, expected, rel_tol=1e-4)
