"""From the cells of a table to numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.text import shorten, tr
from ...crs.systems import System
from ..cells import numerals
from ..cells.angles import AXIS_OF_LETTER, split_angle, split_packed, to_degrees
from ..cells.column_names import name_of
from ..cells.numerals import Unreadable
from ..cells.vocabulary import DESCRIPTIONS, GERMANIC_LONGITUDE, HEMISPHERES, MINUTES, NO_VALUE
from .decoding import Text
from .layout import SAMPLE
from .roles import Columns
from .split_angles import joined_angle
from .table import Table

_BELOW_SIXTY = re.compile(r"[0-5]?[0-9](?:[.,][0-9]*)?['′\"″]?")


@dataclass(frozen=True)
class Values:
    #: By role. NaN where a cell is empty or at fault.
    numbers: dict[str, Array]
    mark: str
    #: x and y are written as angles, and not as bare numbers.
    dms: bool
    angular: bool
    #: The columns that gave x and y their signs.
    hemispheres: list[int]
    #: The roles whose header says west or south, and whose cells have no sign of their own.
    negated: list[str]


def read_values(
    text: Text, table: Table, columns: Columns, system: System, mark: str | None, delimiter: str, packed: bool
) -> Values:
    """Cells that cannot be read become faults of `table`."""
    cells = {role: table.cells[column] for role, column in columns.roles.items() if role != "id"}
    named = all(name_of(columns.labels[columns.roles[axis]]).angular for axis in "xy")
    named = named or all(axis in columns.names and columns.names[axis].angular for axis in "xy")
    expected = named or packed or system.kind == "geographic" or bool(columns.parts)
    for axis, parts in columns.parts.items():
        pieces = zip(cells[axis], *(table.cells[column] for column in parts))
        cells[axis] = [joined_angle(each) if any(each) else "" for each in pieces]
    hemispheres = []
    if expected:
        _refuse_split_angles(text, table, columns)
        hemispheres = _join_hemispheres(text, table, columns, cells)
    head = [cell for axis in "xy" for cell in cells[axis][:SAMPLE] if cell]
    angles = [angle for angle in map(split_angle, head) if angle and (angle.evident or expected)]
    dms = packed or 2 * len(angles) > len(head)
    if mark == delimiter == ",":
        _require_quoted_commas(text, table, cells)
    angular = packed or system.kind == "geographic" or dms
    chosen = mark or _find_mark(text, table, cells, delimiter, angular, system.kind == "local")
    numbers, negated = {}, []
    for role, column in cells.items():
        is_angle = role in ("x", "y") and (expected or dms)
        # In grads, a bare number among degrees could be in either unit.
        strict = is_angle and (packed or (dms and _per_degree(system) != 1))
        values = None if strict else numerals.plain_numbers(column, chosen)
        if values is None:
            if role not in ("x", "y"):
                column = ["" if cell.lower() in NO_VALUE else cell for cell in column]
            grouping = mark is not None or numerals.shows_grouping(column, chosen)
            read = _number_reader(chosen, grouping)
            if is_angle:
                label = columns.labels[columns.roles[role]]
                read = _angle_reader(
                    role, _meaning_of_o(label, column), system, packed, None if strict else read
                )
            values = _each(table, role, column, read)
        if role in ("x", "y"):
            _require(table, role, values)
            unsigned = not (values < 0).any() and not re.search("[NSEWO]", "".join(column[:SAMPLE]))
            if unsigned and name_of(columns.labels[columns.roles[role]]).negative:
                values = -values
                negated.append(role)
        numbers[role] = values
    # Projected coordinates are often filed under Lat and Lon.
    in_range = 2 * int((np.abs(numbers["x"]) > 400).sum() + (np.abs(numbers["y"]) > 400).sum()) < len(
        cells["x"]
    )
    return Values(numbers, chosen, dms, dms or (named and in_range), hemispheres, negated)


def numbers_in(
    text: Text, table: Table, cells: dict[str, list[str]], delimiter: str, given: str | None
) -> list[Array]:
    """Columns of numbers in which no cell may be empty."""
    if given == delimiter == ",":
        _require_quoted_commas(text, table, cells)
    mark = given or _find_mark(text, table, cells, delimiter)
    numbers = []
    for name, column in cells.items():
        grouping = given is not None or numerals.shows_grouping(column, mark)
        numbers.append(_each(table, name, column, _number_reader(mark, grouping)))
        _require(table, name, numbers[-1])
    return numbers


def _require_quoted_commas(text: Text, table: Table, cells: dict[str, list[str]]) -> None:
    """--decimal comma, meant for the other file of a fit, would turn 123.456 into 123456."""
    joined = "".join(map("".join, cells.values()))
    if "." in joined and "," not in joined:
        raise text.error(
            table.indices[0],
            tr(
                "commas separate the columns, and no number has a decimal comma. If --decimal is meant for "
                "the other file, give --source-decimal or --target-decimal."
            ),
        )


def _require(table: Table, role: str, values: Array) -> None:
    for row in np.flatnonzero(np.isnan(values)).tolist():
        table.fault(row, tr("{role} is empty", role=role))


def _each(table: Table, role: str, cells: list[str], read: Callable[[str], float]) -> Array:
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell:
            try:
                values[row] = read(cell)
            except Unreadable as cause:
                table.fault(row, f"{role} '{shorten(cell, 30)}' {cause}")
    return values


def _number_reader(mark: str, grouping: bool) -> Callable[[str], float]:
    return lambda cell: numerals.to_number(cell, mark, grouping)


def _per_degree(system: System) -> float:
    """Units of the CRS in a degree."""
    factor = math.radians(1) / system.unit if system.kind == "geographic" else 1.0
    return 1.0 if math.isclose(factor, 1) else factor


def _angle_reader(
    axis: str, meaning_of_o: str, system: System, packed: bool, bare: Callable[[str], float] | None
) -> Callable[[str], float]:
    factor = _per_degree(system)

    def read(cell: str) -> float:
        angle = (split_packed(cell) if packed else None) or split_angle(cell)
        if angle is None and bare:
            return bare(cell)
        if angle is None:
            raise Unreadable(tr("is not DD.MMSS") if packed else tr("is not in degrees, as the others are"))
        if factor != 1 and not angle.sexagesimal:
            raise Unreadable(tr("may be in degrees or in the unit of the CRS"))
        return to_degrees(angle, axis, meaning_of_o) * factor

    return read


def _meaning_of_o(label: str, cells: list[str]) -> str:
    letters = {end.upper() for cell in cells for end in (cell[:1], cell[-1:])} & {"E", "W"}
    if name_of(label).has(GERMANIC_LONGITUDE) or letters == {"W"}:
        return "E"
    return ""


def _refuse_split_angles(text: Text, table: Table, columns: Columns) -> None:
    """Whole degrees with minutes in the next column would be read without their minutes."""
    axes = [columns.roles[axis] for axis in "xy" if axis not in columns.parts]
    named, numeric = [], []
    for column in axes:
        whole = all(re.fullmatch(r"[+-]?[0-9]{0,3}°?", cell) for cell in table.cells[column][:SAMPLE])
        if whole and column + 1 < columns.width and column + 1 not in axes:
            parts = name_of(columns.labels[column + 1]).words
            named.append(bool(parts) and parts[-1] in MINUTES and len(parts) <= 2)
            named[-1] &= column + 1 in columns.others
            following = [cell for cell in table.cells[column + 1][:SAMPLE] if cell]
            numeric.append(bool(following) and all(map(_BELOW_SIXTY.fullmatch, following)))
    if any(named) or numeric == [True, True]:
        raise text.error(
            table.indices[0],
            tr(
                "degrees and minutes seem to be in separate columns, but not in the same way for both angles "
                "or in all rows. Join them in one, as 49 55 20.15 N."
            ),
        )


def _join_hemispheres(text: Text, table: Table, columns: Columns, cells: dict[str, list[str]]) -> list[int]:
    """Another column may hold the sign of an angle, and the angle is wrong without it. Returns those used."""
    found: dict[str, dict[int, list[str]]] = {"x": {}, "y": {}}
    for column in columns.others:
        if name_of(columns.labels[column]).has(DESCRIPTIONS):
            continue
        letters = [HEMISPHERES.get(cell.lower(), "?") for cell in table.cells[column]]
        filled = len(letters) - table.cells[column].count("")
        for axis in "xy":
            if 2 * sum(AXIS_OF_LETTER.get(letter) == axis for letter in letters) > filled:
                found[axis][column] = letters
    paired = len(found["x"]) == len(found["y"]) == 1
    if (
        paired
        and not columns.names
        and (min(found["x"]) < min(found["y"])) != (columns.roles["x"] < columns.roles["y"])
    ):
        raise text.error(
            table.indices[0],
            tr(
                "the hemisphere letters show that x and y are the other way round. Give --columns, such as "
                "id,y,x."
            ),
        )
    used = []
    for axis, candidates in found.items():
        # On its own and far from the angle, a column of N or E may be a code.
        beside = columns.roles[axis] - 1, max(columns.parts.get(axis, [columns.roles[axis]])) + 1
        for column in (column for column in candidates if paired or column in beside):
            cells[axis] = [cell and f"{cell} {sign}" for cell, sign in zip(cells[axis], candidates[column])]
            used.append(column)
    return used


def _find_mark(
    text: Text,
    table: Table,
    cells: dict[str, list[str]],
    delimiter: str,
    angles: bool = False,
    local: bool = False,
) -> str:
    """The mark that most numbers show. Rows with the other one become faults.

    Coordinates below 1000 are plausible only on a `local` grid.
    """
    if text.fractions is not None:
        return "."
    present = [mark for mark in ".," if any(mark in "".join(column) for column in cells.values())]
    # A file that commas divide has no use for points between thousands.
    if not present or (present == ["."] and delimiter == ","):
        return "."
    shown = {
        mark: sum(numerals.decimals_shown(column, mark) for column in cells.values()) for mark in present
    }
    if angles:
        # No angle has thousands.
        for mark in present:
            shown[mark] += sum(mark in cell for axis in "xy" for cell in cells[axis][:SAMPLE])
    if len(present) == 2 and shown["."] == shown[","] > 0:
        # Both counts may have stopped early.
        shown = {mark: sum(mark in cell for column in cells.values() for cell in column) for mark in present}
    if any(shown.values()):
        return max(shown, key=shown.__getitem__)
    if local and numerals.mark_by_heights(cells.get("z", [])) and len(present) == 1:
        return present[0]
    for row, values in enumerate(zip(*cells.values())):
        for cell in filter(numerals.is_undecided, values):
            raise text.error(
                table.indices[row],
                tr(
                    "'{value}' may hold a decimal mark or a thousands separator, and no other number tells "
                    "which. Give --decimal point or --decimal comma.",
                    value=shorten(cell),
                ),
            )
    return "."
