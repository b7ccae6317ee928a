"""A layer's attribute table, read as a sheet is: by the rules for point files, in the words of a GIS."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Union

import numpy as np

from ..base.errors import InputError
from ..base.text import listing, shorten, tr
from ..control.points import PointSet
from ..findings import finding
from .cells.angles import is_value
from .cells.column_names import name_of, names_both_axes
from .formats.heights import read_height_list
from .formats.workbook import written
from .reader import with_axes
from .text.decoding import Text
from .text.layout import Layout
from .text.options import ROLES, ColumnChoice, ReadOptions, roles_by_position
from .text.point_list import PointFile, SystemOf, layout_of, read_list
from .text.splitting import COMMENTS, looks_like_point

#: NULL is empty text.
Value = Union[str, int, float]
_UNNAMED = re.compile(r"field_?\d+", re.IGNORECASE)
_OPTION = r"(?<![\w-])--[a-z]"
_LONGEST_CELL = 1000
_DEVIATIONS = ("sx", "sy", "sz")


@dataclass(frozen=True, eq=False)
class AttributeTable:
    name: str
    fields: list[str]
    #: For each field, its values.
    columns: list[list[Value]]
    #: The feature id of each row.
    features: list[int]
    #: The decimal mark of numbers that are stored as text.
    mark: str = "."

    @cached_property
    def named(self) -> bool:
        """A list that was loaded without a header has field_1, field_2 and so on."""
        return not all(map(_UNNAMED.fullmatch, self.fields))

    def text(self, id_column: int | None = None) -> Text:
        """The names, and a line for each feature."""
        columns = []
        for at, (field, values) in enumerate(zip(self.fields, self.columns)):
            role = name_of(field).role
            # Ids such as 1,1 stay as they were typed.
            is_id = at == id_column or role in ("id", "spare") or (self.named and not at and role is None)
            mark = "." if is_id else self.mark
            # A year for a name would make the header look like a point.
            head = "" if not self.named else f"_{field}" if is_value(field) else field
            columns.append([_cell(value, mark, self.named) for value in (head, *values)])
        fractions = frozenset(
            at
            for at, values in enumerate(self.columns)
            if any(isinstance(value, float) and value % 1 for value in values)
        )
        lines = list(map("\t".join, zip(*columns)))
        return Text(self.name, lines, tr("table"), (), fractions, [0, *self.features])


@dataclass(frozen=True, eq=False)
class TablePoints:
    file: PointFile
    #: The feature id of each point.
    features: list[int]
    #: The field of each role.
    fields: dict[str, str]


def _cell(value: Value, mark: str, named: bool) -> str:
    if not isinstance(value, str):
        # Without names, only their decimals tell coordinates from ids.
        return repr(value).removesuffix(".0") if named else repr(value)
    cell = written(value[:_LONGEST_CELL].replace("\0", ""), mark)
    # A feature is never a comment.
    return f'"{cell}"' if cell.startswith((*COMMENTS, "```")) else cell


def read_attributes(table: AttributeTable, chosen: Mapping[str, int], system_of: SystemOf) -> TablePoints:
    """`chosen` has the columns that the user gave a role, other than x and y."""
    try:
        file = with_axes(read_as_written(table, chosen, system_of))
    except InputError:
        if not (heights := _as_heights(table, chosen, system_of)):
            raise
        file = heights
    roles = file.points.reading.roles
    # The names may be in a row below a title.
    labels = {role: table.fields[at] for role, at in roles.items()} | file.points.reading.labels
    told = ", ".join(f"{role} = {shorten(labels[role])}" for role in ROLES if role in roles)
    notes = (finding("columns-read/fields", name=table.name, fields=told), *file.points.notes)
    return TablePoints(
        replace(file, points=replace(file.points, notes=notes)),
        [table.features[index - 1] for index in file.indices],
        {role: table.fields[at] for role, at in roles.items()},
    )


def _as_heights(table: AttributeTable, chosen: Mapping[str, int], system_of: SystemOf) -> PointFile | None:
    _refuse_point_as_names(table)
    columns = ",".join(f"{role}={table.fields[at]}" for role, at in chosen.items()) if table.named else ""
    return read_height_list(table.text(chosen.get("id")), ReadOptions(columns), system_of)


def read_as_written(table: AttributeTable, chosen: Mapping[str, int], system_of: SystemOf) -> PointFile:
    """Before the CRS has had its say on the axes."""
    if not (table.features and table.fields):
        raise InputError(tr("{name} has no points.", name=table.name))
    _refuse_point_as_names(table)
    text = table.text(chosen.get("id"))
    try:
        layout = layout_of(text, ReadOptions())
        if table.named and layout.header is None:
            raise _no_axes(table.name)
        file = _read(text, layout, _one_role_each(chosen), system_of)
    except InputError as error:
        raise InputError(_for_layers(str(error))) from error
    points = _with_shared_deviations(file.points, chosen)
    notes = [note for note in points.notes if note.code != "lines-skipped"]
    taken = {0, layout.header_index, *file.indices}
    if passed := [at for at, line in enumerate(text.lines) if at not in taken and line.strip()]:
        notes.append(finding("lines-skipped/features", name=table.name, features=text.places(passed)))
    faults = {row: _without_hints(cause) for row, cause in points.faults.items()}
    return replace(file, points=replace(points, notes=tuple(notes), faults=faults))


def _refuse_point_as_names(table: AttributeTable) -> None:
    """A first point that became the names is no feature, and QGIS may have changed its numbers."""
    if names_both_axes(table.fields):
        return
    # QGIS adds _1 to a name that it has had already.
    if looks_like_point([re.sub(r"_\d+$", "", field) for field in table.fields]):
        raise InputError(
            tr(
                "The field names of {name} look like its first point: {fields}. Load it again without “First "
                "record has field names”, or use “Import a point list”.",
                name=table.name,
                fields=listing(table.fields),
            )
        )


def _no_axes(name: str) -> InputError:
    return InputError(tr("Choose the fields that hold X and Y of {name}.", name=name))


def _one_role_each(chosen: Mapping[str, int]) -> dict[str, int | None]:
    """One field may serve several deviations. It is read for the first, and the others are not guessed."""
    roles: dict[str, int | None] = dict(chosen)
    if chosen.keys() & {"sx", "sy"}:
        roles = {"sx": None, "sy": None, **roles}
    for at, role in enumerate(_DEVIATIONS):
        if role in chosen and chosen[role] in map(chosen.get, _DEVIATIONS[:at]):
            roles[role] = None
    return roles


def _with_shared_deviations(points: PointSet, chosen: Mapping[str, int]) -> PointSet:
    if points.std is None:
        return points
    plan = chosen.get("sx", chosen.get("sy"))
    given = list(map(chosen.get, _DEVIATIONS))
    wanted = [chosen.get("sx", plan), chosen.get("sy", plan), chosen.get("sz")]
    read = [axis if column is None else given.index(column) for axis, column in enumerate(wanted)]
    return replace(points, std=np.take(points.std, read, axis=1))


def _read(text: Text, layout: Layout, chosen: dict[str, int | None], system_of: SystemOf) -> PointFile:
    if layout.header is not None:
        header = dict(enumerate(layout.header))
        headers = {role: "-" if at is None else header.get(at, "") for role, at in chosen.items()}
        # The fit keeps them as the option that they stand for, which applying it recalls.
        columns = ",".join(f"{role}={name}" for role, name in headers.items())
        file = read_list(text, ReadOptions(), system_of, ColumnChoice(headers=headers))
        reading = replace(file.points.reading, options={"columns": columns} if columns else {})
        return replace(file, points=replace(file.points, reading=reading))
    guessed = read_list(text, ReadOptions(), system_of)
    found = guessed.points.reading.roles
    roles = {role: at for role, at in found.items() if at not in chosen.values()}
    roles |= {role: at for role, at in chosen.items() if at is not None}
    if roles == found:
        return guessed
    if not roles.keys() >= {"x", "y"}:
        raise _no_axes(text.name)
    file = read_list(text, ReadOptions(roles_by_position(roles)), system_of)
    # Nobody has said which axis is which.
    return replace(file, points=replace(file.points, axes=guessed.points.axes))


def _without_hints(message: str) -> str:
    return re.sub(rf" \([^()]*{_OPTION}[^()]*\)", "", message)


def _for_layers(message: str) -> str:
    """The sentences that name an option of the command give way to what can be done with a layer."""
    sentences = re.split(r"(?<=\.) (?=[^\W\d_a-z])", _without_hints(message))
    kept = [sentence for sentence in sentences if not re.search(_OPTION, sentence)]
    if "--packed-dms" in message:
        # Fields that are chosen would be read as decimal degrees.
        kept.append(
            tr("If they are DD.MMSS, use “Import a point list”; if not, choose the X, Y and Z fields.")
        )
    elif kept != sentences:
        kept.append(tr("Choose its id, X, Y and Z fields, or read its file with “Import a point list”."))
    return " ".join(kept)
