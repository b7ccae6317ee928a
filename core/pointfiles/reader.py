"""Read a point file: text → layout → roles → cells → numbers → checks → points."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.files import PathLike
from ..base.text import shorten, tr
from ..control.points import PointSet, RowNumbers
from ..crs.systems import System
from ..findings import Finding, finding
from .cells.column_names import name_of
from .cells.escaping import from_text
from .cells.vocabulary import LENGTHS
from .georeferencer import header_index
from .text.declared_crs import declared_crs
from .text.decoding import Text, read_text
from .text.layout import Layout, find_layout
from .text.options import ROLES, ReadOptions, choice_of, delimiter_of, mark_of, skip_of
from .text.plausibility import check_header, check_meaning, check_rows
from .text.roles import Columns, find_columns
from .text.splitting import label
from .text.table import Table, read_table
from .text.values import Values, read_values

_DEFAULTS = ReadOptions()
_NO_CRS = System()


@dataclass(frozen=True, eq=False)
class PointFile:
    points: PointSet
    #: One line that says how the file was read.
    description: str
    #: At least one point has a height.
    has_z: bool
    #: The columns without a role, by header.
    extra: dict[str, list[str]]
    #: The CRS that the file itself declares. It is not applied to `points`.
    crs: str | None
    #: x and y are evidently longitude and latitude.
    angular: bool


def read_point_file(path: PathLike, options: ReadOptions = _DEFAULTS, system: System = _NO_CRS) -> PointFile:
    """Raises InputError where the whole file is in doubt. A doubtful row becomes a fault of its point."""
    return _read_list(read_text(path, options.encoding), options, system)


def read_points(path: PathLike, crs: Any = None, **options: Any) -> PointSet:
    """The points of a file, in `crs` or else in the CRS that the file declares. See `ReadOptions`."""
    chosen = ReadOptions(**options)
    if crs is None:
        return read_as_declared(path, chosen, System.of).points
    return read_point_file(path, chosen, System.of(crs)).points


def read_as_declared(
    path: PathLike, options: ReadOptions, system_of: Callable[[str | None], System]
) -> PointFile:
    """In the system that `system_of` makes of the file's own CRS. Opens the file once: it may be a pipe."""
    text = read_text(path, options.encoding)
    layout = find_layout(text, skip_of(options), delimiter_of(options), choice_of(options))
    return _read_list(text, options, system_of(declared_crs(text.lines[: layout.first_point])))


def _read_list(text: Text, options: ReadOptions, system: System) -> PointFile:
    links = header_index(text)
    if links is not None and not options.columns:
        raise text.error(
            links,
            tr(
                "this is a QGIS Georeferencer file, which holds both the source and the target. Give it "
                "alone, in place of two point files, or pick one side with --columns."
            ),
        )
    return _parse(text, options, system)


def _parse(text: Text, options: ReadOptions, system: System) -> PointFile:
    skip, choice, mark = skip_of(options), choice_of(options), mark_of(options)
    layout = find_layout(text, skip, delimiter_of(options), choice)
    columns = find_columns(text, layout, choice, system, skip)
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
    points = _points(text, table, columns, values, system, notes)
    if len(points.faults) == len(points.ids):
        raise InputError(
            tr(
                "No point of {name} can be read: {cause}. Check the file, or give --columns, --delimiter or "
                "--decimal.",
                name=text.name,
                cause=points.faults[0],
            )
        )
    return PointFile(
        points,
        _describe(text, layout, columns, values, packed),
        not np.isnan(points.coordinates[:, 2]).all(),
        _extra(table, layout, columns, values),
        declared_crs(text.lines[: layout.first_point]),
        values.angular,
    )


def _points(
    text: Text, table: Table, columns: Columns, values: Values, system: System, notes: list[Finding]
) -> PointSet:
    count, numbers = len(table.indices), values.numbers
    ids = _ids(table, columns.roles["id"]) if "id" in columns.roles else list(RowNumbers(count))
    empty = np.full(count, np.nan)
    coordinates = np.column_stack([numbers.get(role, empty) for role in "xyz"])
    # What could be read of a faulty row may be in the wrong column.
    coordinates[list(table.faults)] = np.nan

    def metres(role: str) -> np.ndarray:
        if role not in numbers:
            return empty
        return numbers[role] * (name_of(columns.labels[columns.roles[role]]).unit(LENGTHS) or 1.0)

    deviations = ("sx", "sy", "sz")
    std = np.column_stack([metres(role) for role in deviations]) if numbers.keys() & deviations else None
    if "n" in numbers:
        if "z" not in numbers:
            raise InputError(tr("--columns gives {name} an undulation n but no height z.", name=text.name))
        for row in np.flatnonzero(np.isnan(numbers["n"]) & ~np.isnan(coordinates[:, 2])).tolist():
            table.fault(row, tr("the undulation is empty"))
    points = PointSet(
        ids, coordinates, system, std, text.name, dict(sorted(table.faults.items())), tuple(notes)
    )
    return points.with_undulation(metres("n")) if "n" in numbers else points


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
            ids[row] = tr("(line {line})", line=table.indices[row] + 1)
    return ids


def _texts(cells: list[str]) -> list[str]:
    joined = "".join(cells)
    return list(map(from_text, cells)) if "'" in joined or "=" in joined else cells


def _extra(table: Table, layout: Layout, columns: Columns, values: Values) -> dict[str, list[str]]:
    extra: dict[str, list[str]] = {}
    header = layout.header or []
    for column in (column for column in columns.others if column not in values.hemispheres):
        if any(table.cells[column]) or any(header[column : column + 1]):
            key = from_text(columns.labels[column])
            extra[f"{key} ({column + 1})" if key in extra else key] = _texts(table.cells[column])
    return extra


def _describe(text: Text, layout: Layout, columns: Columns, values: Values, packed: bool) -> str:
    parts = [
        text.encoding,
        tr("separated by {separator}", separator=label(layout.delimiter)),
        tr("decimal point") if values.mark == "." else tr("decimal comma"),
    ]
    if values.dms:
        parts.append(tr("packed DD.MMSS") if packed else tr("degrees, minutes and seconds"))
    if values.hemispheres:
        labels = " + ".join(shorten(columns.labels[column]) for column in values.hemispheres)
        parts.append(tr("hemispheres from {labels}", labels=labels))
    if layout.header is None:
        parts.append(tr("no header, points from line {line}", line=layout.start + 1))
    else:
        parts.append(tr("header in line {line}", line=layout.header_index + 1))
    roles = (
        f"{role} = {shorten(columns.labels[columns.roles[role]])}" for role in ROLES if role in columns.roles
    )
    return f"{text.name}: {', '.join(parts)}; {', '.join(roles)}"
