"""Attribute values as ids and numbers, however the field stores them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt

from ...core.base.arrays import Array
from ...core.base.text import shorten, tr
from ...core.crs.systems import System
from ...core.pointfiles.cells import angles, numerals
from ...core.pointfiles.cells.column_names import name_of
from .compat import is_null


def id_text(value: Any) -> str:
    """Empty for NULL. A whole number has no decimals, so that 12.0 is 12."""
    if isinstance(value, str):
        return value if value.strip() else ""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value)) if value.is_integer() else repr(value)
    if is_null(value):
        return ""
    return (
        value.toString(Qt.DateFormat.ISODate)
        if hasattr(value, "isNull") and hasattr(value, "toString")
        else str(value)
    )


def _texts(values: Iterable[Any]) -> list[str]:
    return [value.strip() for value in values if isinstance(value, str)]


def needs_mark(values: Sequence[Any]) -> bool:
    """Whether a column has numbers such as 101,500, and none that shows what they mean."""
    texts = _texts(values)
    return any(map(numerals.is_undecided, texts)) and not numerals.mark_shown(texts)


def table_mark(columns: Mapping[str, Sequence[Any]]) -> str | None:
    """Ids such as 1.10 say nothing about it."""
    roles = {name: name_of(name).role for name in columns}
    for chosen in (("x", "y", "z", "n?"), (None, "sx", "sy", "sz", "n")):
        if mark := numerals.mark_shown(
            [text for name in columns if roles[name] in chosen for text in _texts(columns[name])]
        ):
            return mark
    return numerals.mark_by_heights(
        [text for name in columns if roles[name] == "z" for text in _texts(columns[name])]
    )


def numbers(
    values: Sequence[Any],
    name: str,
    faults: dict[int, str],
    axis: str = "",
    system: System | None = None,
    mark: str | None = None,
) -> Array:
    """NaN for NULL and empty text. What cannot be read is noted in `faults`. `mark` is the whole table's.

    Text along the `axis` of a geographic `system` may be in degrees, minutes and seconds.
    """
    texts = _texts(values)
    mark = numerals.mark_shown(texts) or mark or "."
    grouping = numerals.shows_grouping(texts, mark)
    column = np.full(len(values), np.nan)
    for row, value in enumerate(values):
        if isinstance(value, (int, float)) and not isinstance(value, bool):
            column[row] = value
        elif text := id_text(value).strip():
            try:
                angle = angles.split_angle(text) if axis and system and system.kind == "geographic" else None
                if system and angle and angle.sexagesimal:
                    column[row] = angles.to_degrees(angle, axis) * (math.radians(1) / system.unit)
                else:
                    column[row] = numerals.to_number(text, mark, grouping)
            except numerals.Unreadable as cause:
                # The hints in brackets name options of the point-file reader.
                reason = str(cause).partition(" (")[0]
                faults.setdefault(
                    row, tr("{field} '{value}' {reason}", field=name, value=shorten(text, 30), reason=reason)
                )
    return column


def is_row_number(name: str) -> bool:
    """Row numbers match as well as real ids do, and would pair the wrong points."""
    return bool(re.fullmatch(r"(fid|ogc_fid|objectid|oid|gid|rowid)_?\d*", name, re.IGNORECASE))
