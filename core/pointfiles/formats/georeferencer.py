"""The `.points` files of the QGIS Georeferencer: `mapX,mapY,sourceX,sourceY[,enable[,dX,dY,residual]]`."""

from __future__ import annotations

import re

import numpy as np

from ...base.text import shorten, tr
from ...control.points import PointSet, RowNumbers
from ..text.decoding import Text
from ..text.layout import find_layout
from ..text.options import ColumnChoice, delimiter_of, mark_of
from ..text.point_list import PointFile, read_list
from ..text.roles import Columns
from ..text.splitting import is_comment
from ..text.table import read_table
from ..text.values import numbers_in
from .base import Content, Format, Links, Side

HEADER = re.compile(r"\W*mapX\W+mapY\W+(?:pixel|source)X\W+(?:pixel|source)Y\b", re.IGNORECASE)
_NAMES = ("mapX", "mapY", "sourceX", "sourceY")
_SWITCH = {
    **dict.fromkeys(("1", "1.0", "1,0", "true"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false"), False),
}


def _recognises(content: Content) -> bool:
    return any(map(HEADER.match, content.head.splitlines()[:20]))


def _header_index(text: Text) -> int:
    return next((index for index, line in enumerate(text.lines[:20]) if HEADER.match(line)), 0)


def _points(content: Content, side: Side) -> PointFile:
    text = content.text(side.options.encoding)
    if side.options.columns:
        return read_list(text, side.options, side.system_of)
    raise text.error(
        _header_index(text),
        tr(
            "this is a QGIS Georeferencer file, which holds both the source and the target. Give it alone, "
            "in place of two point files, or pick one side with --columns."
        ),
    )


def _links(content: Content, source_side: Side, target_side: Side) -> Links:
    """The rows are numbered from 1. Only the encoding, the delimiter and the decimal mark can be given."""
    options = source_side.options
    text = content.text(options.encoding)
    index = _header_index(text)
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
    crs = _crs(text, index)
    system = target_side.system_of(crs)
    source = PointSet(
        ids,
        coordinates[:, (2, 3, 4)],
        source_side.system_of(None),
        name=text.name,
        faults=table.faults,
        notes=tuple(table.notes),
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
    return Links(
        PointFile(source, description, {}, None, False),
        PointFile(target, description, {}, crs, False),
        description,
        {"exclude": tuple(disabled)},
    )


def _crs(text: Text, end: int) -> str | None:
    for line in text.lines[:end]:
        label, _, definition = line.partition(":")
        if is_comment(line) and label.strip("# \t").upper() == "CRS":
            return definition.strip(",; \t") or None
    return None


GEOREFERENCER = Format(_recognises, _points, _links)
