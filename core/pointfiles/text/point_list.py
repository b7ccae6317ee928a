"""Read a list of points: text → layout → roles → cells → numbers → checks → points."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.text import shorten, tr
from ...control.points import PointSet
from ...control.reading import Axes, Reading
from ...crs.systems import System
from ...findings import Finding, finding
from ..cells.column_names import name_of
from ..cells.escaping import from_text
from ..cells.vocabulary import LENGTHS
from .declared_crs import declared_crs
from .decoding import Text
from .layout import Layout, find_layout
from .options import (
    ROLES,
    ColumnChoice,
    ReadOptions,
    choice_of,
    delimiter_of,
    mark_of,
    skip_of,
)
from .plausibility import check_header, check_meaning, check_rows
from .roles import Columns
from .split_angles import columns_with_angles
from .splitting import label
from .table import Table, read_table
from .values import Values, read_values

#: From the CRS that a file declares, if any, to the system to read it in.
SystemOf = Callable[[Optional[str]], System]
#: Ends the description of a file whose x and y changed places after it was read.
THEN_SWAPPED = tr("; then x and y swapped")


@dataclass(frozen=True, eq=False)
class Form:
    """What the reader made of an excerpt, by which the rest of its file can be read."""

    text: Text
    layout: Layout
    columns: Columns
    values: Values
    #: x and y are bare numbers in a column each.
    bare: bool
    #: The column of each of the file's `extra`.
    extra: Sequence[int]


@dataclass(frozen=True, eq=False)
class PointFile:
    points: PointSet
    #: One line that says how the file was read.
    description: str
    #: The columns without a role, by header.
    extra: dict[str, list[str]]
    #: The CRS that the file itself declares. It is not applied to `points`.
    crs: str | None
    #: x and y are evidently longitude and latitude.
    angular: bool
    #: Of a table: the index of each point's line.
    indices: Sequence[int] = ()
    #: Only of an excerpt.
    form: Form | None = None

    @property
    def spread(self) -> PointSet:
        """The points to judge the file's place by. An excerpt has more than its share of odd ones."""
        excerpt = self.form and self.form.text.excerpt
        if not excerpt:
            return self.points
        rows = np.flatnonzero([excerpt.numbers[index] in excerpt.spread for index in self.indices])
        return self.points.take(rows) if len(rows) else self.points

    @property
    def has_z(self) -> bool:
        """At least one point has a height."""
        return not np.isnan(self.points.coordinates[:, 2]).all()


def layout_of(text: Text, options: ReadOptions) -> Layout:
    delimiter = delimiter_of(options) if text.fractions is None else "\t"
    found, key = text.excerpt.layouts if text.excerpt else {}, (text.encoding, options)
    if key not in found:
        found[key] = find_layout(text, skip_of(options), delimiter, choice_of(options))
    return found[key]


def read_list(
    text: Text, options: ReadOptions, system_of: SystemOf, choice: ColumnChoice | None = None
) -> PointFile:
    """`choice` takes the place of the columns in `options`."""
    skip, choice = skip_of(options), choice or choice_of(options)
    mark = mark_of(options) if text.fractions is None else None
    layout = layout_of(text, options)
    crs = declared_crs(text.lines[: layout.first_point])
    system = system_of(crs)
    columns = columns_with_angles(text, layout, choice, system, skip)
    notes = [*text.notes, *columns.notes, *check_header(text, layout, columns, skip)]
    table = read_table(text, layout, columns)
    if not table.indices:
        raise text.error(layout.header_index, tr("there are no points below this header."))
    packed = options.packed_dms and system.kind not in ("projected", "geocentric")
    if options.packed_dms and not packed:
        notes.append(finding("columns-read/not-packed", name=text.name))
    values = read_values(text, table, columns, system, mark, layout.delimiter, packed)
    notes += table.notes + check_rows(text, layout, table, columns, values)
    notes += check_meaning(text, layout, columns, values, system)
    if "id" not in columns.roles:
        notes.append(finding("columns-read/no-ids", name=text.name))
    points = replace(
        _points(text, table, columns, values, system, notes),
        numbered="id" not in columns.roles,
        numeric_ids=columns.roles.get("id") in (text.fractions or ()),
        reading=Reading(tuple(layout.header or ()), columns.width, columns.roles, options.given),
        axes=Axes() if values.hemispheres else columns.axes,
    )
    require_a_point(points, tr("Check the file, or give --columns, --delimiter or --decimal."))
    extra = _extra(table, layout, columns, values)
    bare = not (values.dms or values.hemispheres or columns.parts)
    return PointFile(
        points,
        _describe(text, layout, columns, values, packed),
        {key: _texts(table.cells[column]) for key, column in extra.items()},
        crs,
        values.angular,
        table.indices,
        Form(text, layout, columns, values, bare, [*extra.values()]) if text.excerpt else None,
    )


def require_a_point(points: PointSet, remedy: str) -> None:
    if len(points.faults) == len(points.ids):
        raise InputError(
            tr(
                "No point of {name} can be read: {cause}. {remedy}",
                name=points.name,
                cause=points.faults[0],
                remedy=remedy,
            )
        )


def _points(
    text: Text, table: Table, columns: Columns, values: Values, system: System, notes: list[Finding]
) -> PointSet:
    numbers = values.numbers
    ids = _ids(table, columns.roles["id"]) if "id" in columns.roles else _row_numbers(text, table)
    coordinates, std, undulation = measures(numbers, columns, system)
    # What could be read of a faulty row may be in the wrong column. One without x and y keeps its height.
    faulty = [row for row in table.faults if any(table.cells[columns.roles[axis]][row] for axis in "xy")]
    coordinates[faulty] = np.nan
    if "n" in numbers:
        if "z" not in numbers:
            raise InputError(tr("--columns gives {name} an undulation n but no height z.", name=text.name))
        for row in np.flatnonzero(np.isnan(numbers["n"]) & ~np.isnan(coordinates[:, 2])).tolist():
            table.fault(row, tr("the undulation is empty"))
    points = PointSet(
        ids, coordinates, system, std, text.name, dict(sorted(table.faults.items())), tuple(notes)
    )
    return points if undulation is None else points.with_undulation(undulation)


def measures(
    numbers: Mapping[str, Array], columns: Columns, system: System
) -> tuple[Array, Array | None, Array | None]:
    """The coordinates; and in metres, any standard deviations and undulations."""
    empty = np.full(len(numbers["x"]), np.nan)

    def metres(role: str) -> np.ndarray:
        if role not in numbers:
            return empty
        name = name_of(columns.labels[columns.roles[role]])
        if name.has({"rms"}) and role in columns.names:
            # Receivers give them in the project's unit, and 0 for a point that was keyed in.
            unit = name.unit(LENGTHS) or abs(system.z_factor)
            return np.where(numbers[role] > 0, numbers[role] * unit, np.nan)
        return numbers[role] * (name.unit(LENGTHS) or 1.0)

    deviations = ("sx", "sy", "sz")
    std = np.column_stack([metres(role) for role in deviations]) if numbers.keys() & deviations else None
    coordinates = np.column_stack([numbers.get(role, empty) for role in "xyz"])
    return coordinates, std, metres("n") if "n" in numbers else None


def _row_numbers(text: Text, table: Table) -> list[str]:
    left_out = text.excerpt and text.excerpt.left_out
    return [str(row + (left_out[index] if left_out else 0)) for row, index in enumerate(table.indices, 1)]


def _ids(table: Table, column: int) -> list[str]:
    ids = _texts(table.cells[column])
    if not "".join(ids).isascii():
        ids = [unicodedata.normalize("NFC", name) for name in ids]
    if "" in ids:
        cause = (
            tr("the id is empty") if any(ids) else tr("the ids are empty (--columns id=- numbers the points)")
        )
        for row in (row for row, name in enumerate(ids) if not name):
            table.fault(row, cause)
            ids[row] = f"({table.text.place(table.indices[row])})"
    return ids


def _texts(cells: list[str]) -> list[str]:
    joined = "".join(cells)
    return list(map(from_text, cells)) if "'" in joined or "=" in joined else cells


def _extra(table: Table, layout: Layout, columns: Columns, values: Values) -> dict[str, int]:
    extra: dict[str, int] = {}
    header = layout.header or []
    for column in (column for column in columns.others if column not in values.hemispheres):
        if any(table.cells[column]) or any(header[column : column + 1]):
            key = from_text(columns.labels[column])
            extra[f"{key} ({column + 1})" if key in extra else key] = column
    return extra


def _describe(text: Text, layout: Layout, columns: Columns, values: Values, packed: bool) -> str:
    parts = [
        text.encoding,
        tr("separated by {separator}", separator=label(layout.delimiter)),
        tr("decimal point") if values.mark == "." else tr("decimal comma"),
    ]
    parts = parts if text.fractions is None else [text.encoding]
    if values.dms:
        parts.append(tr("packed DD.MMSS") if packed else tr("degrees, minutes and seconds"))
    if values.hemispheres:
        labels = " + ".join(shorten(columns.labels[column]) for column in values.hemispheres)
        parts.append(tr("hemispheres from {labels}", labels=labels))
    if values.negated:
        parts.append(tr("counted west or south as the header says"))
    if layout.header is None:
        parts.append(tr("no header, points from line {line}", line=layout.start + 1))
    else:
        parts.append(tr("header in line {line}", line=layout.header_index + 1))
    # Two columns may have one name.
    names = [
        shorten(name) + (f" ({at + 1})" if columns.labels.count(name) > 1 else "")
        for at, name in enumerate(columns.labels)
    ]
    roles = (f"{role} = {names[columns.roles[role]]}" for role in ROLES if role in columns.roles)
    return f"{text.name}: {', '.join(parts)}; {', '.join(roles)}"
