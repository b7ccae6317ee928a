"""The `.points` files of the QGIS Georeferencer: `mapX,mapY,sourceX,sourceY[,enable[,dX,dY,residual]]`."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..base.errors import CrsError, InputError
from ..base.files import PathLike
from ..base.text import shorten, tr
from ..control.points import PointSet, RowNumbers
from ..crs.systems import System
from .text.decoding import Text, read_text
from .text.layout import find_layout
from .text.options import ColumnChoice, ReadOptions, delimiter_of, mark_of
from .text.roles import Columns
from .text.splitting import is_comment
from .text.table import read_table
from .text.values import numbers_in

HEADER = re.compile(r"\W*mapX\W+mapY\W+(?:pixel|source)X\W+(?:pixel|source)Y\b", re.IGNORECASE)
_NAMES = ("mapX", "mapY", "sourceX", "sourceY")
_SWITCH = {
    **dict.fromkeys(("1", "1.0", "1,0", "true"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false"), False),
}


@dataclass(frozen=True, eq=False)
class Links:
    """Every row of the file, with the ids "1", "2", … on both sides."""

    source: PointSet
    target: PointSet
    #: The ids of the rows that are switched off.
    disabled: tuple[str, ...]
    description: str


def header_index(text: Text) -> int | None:
    return next((index for index, line in enumerate(text.lines[:20]) if HEADER.match(line)), None)


def read_georeferencer(path: PathLike, options: ReadOptions | None = None) -> Links:
    """Of `options`, the encoding, the delimiter and the decimal mark apply."""
    options = options or ReadOptions()
    text = read_text(path, options.encoding)
    index = header_index(text)
    if index is None:
        raise InputError(
            tr(
                "{name} is not a QGIS Georeferencer file: it has no header mapX,mapY,sourceX,sourceY. Give "
                "a source file and a target file.",
                name=text.name,
            )
        )
    layout = find_layout(text, index, delimiter_of(options), ColumnChoice())
    header = layout.header or []
    if len(header) < 4 or layout.header_index != index:
        raise text.error(index, tr("the rows below do not fit this header."))
    # Every column is given a role, so that none is taken for a description with commas in it.
    roles = {"x": 0, "y": 1, **{str(column): column for column in range(2, len(header))}}
    table = read_table(text, layout, Columns(roles, header))
    if not table.indices:
        raise text.error(index, tr("there are no points below this header."))
    for row in table.short:
        table.fault(row, tr("it ends early"))
    numbers = numbers_in(text, table, dict(zip(_NAMES, table.cells)), layout.delimiter, mark_of(options))
    ids = list(RowNumbers(len(table.indices)))
    disabled = []
    if len(header) > 4 and header[4].lower() == "enable":
        for row, cell in enumerate(table.cells[4]):
            if cell.lower() not in _SWITCH:
                table.fault(row, tr("enable '{value}' is not 0 or 1", value=shorten(cell, 30)))
            elif not _SWITCH[cell.lower()]:
                disabled.append(ids[row])
    coordinates = np.column_stack([*numbers, np.full(len(ids), np.nan)])
    coordinates[list(table.faults)] = np.nan
    system = _system(text, index)
    source = PointSet(
        ids, coordinates[:, (2, 3, 4)], name=text.name, faults=table.faults, notes=tuple(table.notes)
    )
    target = PointSet(ids, coordinates[:, (0, 1, 4)], system, name=text.name, faults=table.faults)
    description = tr(
        "{name}: QGIS Georeferencer points, {encoding}; source = {source}, target = {target} in {crs}",
        name=text.name,
        encoding=text.encoding,
        source=", ".join(header[2:4]),
        target=", ".join(header[:2]),
        crs=system.label,
    )
    return Links(source, target, tuple(disabled), description)


def _system(text: Text, end: int) -> System:
    for index, line in enumerate(text.lines[:end]):
        label, _, definition = line.partition(":")
        if is_comment(line) and label.strip("# \t").upper() == "CRS":
            try:
                return System.of(definition.rstrip(",; \t"))
            except CrsError as error:
                raise text.error(index, str(error)) from error
    return System()
