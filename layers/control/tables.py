"""Hand a layer's attributes to the point-file reader: all of a table, or the heights of a 2D layer."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import QTime

from ...core.base.text import tr
from ...core.datafiles.progress import Feedback
from ...core.pointfiles.attribute_table import AttributeTable, TablePoints, Value, read_attributes
from ...core.pointfiles.cells.column_names import name_of
from ...core.pointfiles.height_field import Heights, heights_in, telling_fields
from ..common.attributes import id_text, is_row_number, needs_mark, table_mark
from ..common.crs import definition
from ..common.sources import Features
from .points import Values, mark_of, require_crs, row_order, system_for

#: The option that chooses each role's field.
_OPTIONS = {"id": "id", "z": "z", "sx": "sx", "sy": "sy", "sz": "sz", "n": "undulation"}


def _value(value: Any) -> Value:
    if type(value) in (str, int) or (isinstance(value, float) and not math.isnan(value)):
        return value
    if isinstance(value, bool):
        # Newer QGIS takes a column of 0 and 1, such as an angle's minutes, for no and yes.
        return int(value)
    text = id_text(value)
    # QGIS takes the angle 6:17:59.2015 for a time, and drops its last digits.
    return tr("time {time}", time=text) if text and isinstance(value, QTime) else text


def _attributes(features: Features, names: list[str], feedback: Feedback | None) -> AttributeTable:
    indices = [features.index(name) for name in names]
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes(indices)
    numbers, rows = [], []
    for batch in features.batches(feedback, request):
        numbers += [feature.id() for feature in batch]
        rows += [feature.attributes() for feature in batch]
    order = row_order(numbers).tolist()
    columns = [[_value(rows[row][at]) for row in order] for at in indices]
    return AttributeTable(features.name, names, columns, [numbers[row] for row in order])


def read_table(features: Features, values: Values, side: str, feedback: Feedback | None) -> TablePoints:
    """The fields that the user chose stand, and the reader finds the others."""
    every = features.fields.names()
    given = {role: values[f"{side}_{key}"] for role, key in _OPTIONS.items()}
    chosen = {role: every[features.index(name)] for role, name in given.items() if name}
    table = _attributes(
        features, [name for name in every if name in chosen.values() or not is_row_number(name)], feedback
    )
    kept = [
        (name, column)
        for name, column in zip(table.fields, table.columns)
        # QGIS gives a new layer a field id, which often stays empty.
        if name in chosen.values() or name_of(name).role != "id" or column.count("") < len(column)
    ]
    fields, columns = [name for name, _ in kept], [column for _, column in kept]
    table = replace(table, fields=fields, columns=columns, mark=table_mark(dict(kept)) or ".")
    roles = {role: fields.index(name) for role, name in chosen.items()}
    read = read_attributes(table, roles, partial(system_for, values, side))
    require_crs(read.file, values, side)
    return read


def read_heights(features: Features, values: Values, side: str, feedback: Feedback | None) -> Heights:
    names = telling_fields(features.fields.names())
    if not names:
        return Heights()
    table = _attributes(features, names, feedback)
    undecided = any(map(needs_mark, table.columns))
    mark = mark_of(features) if undecided else table_mark(dict(zip(names, table.columns)))
    return heights_in(replace(table, mark=mark or "."), system_for(values, side, definition(features.crs)))
