"""The clean form: `id,x,y[,z][,sx,sy[,sz]]`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..base.arrays import Array, as_points
from ..base.errors import OutputError
from ..base.text import listing, tr
from ..crs.systems import System
from .cells.column_names import KEPT, name_of
from .cells.escaping import as_text

# Also what a spreadsheet with other settings would split at, and what a reader would take for a comment.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s*(?:#|//)')
_EARTH_RADIUS = 6.4e6


def format_points(
    ids: Sequence[str],
    coordinates: Array,
    system: System,
    std: Array | None = None,
    extra: Mapping[str, Sequence[str]] | None = None,
) -> str:
    """CSV text that resolves 0.001 mm. NaN in z or `std` is written empty.

    >>> print(format_points(["A"], [[1, 2.5]], System()), end="")
    id,x,y
    A,1.000000,2.500000
    """
    points = as_points(coordinates, tr("coordinates"))
    extra = extra or {}
    if {len(ids), *map(len, extra.values()), len(points if std is None else std)} != {len(points)}:
        raise OutputError(tr("The columns to write differ in length."))
    broken = np.flatnonzero(np.isinf(points).any(axis=1) | np.isnan(points[:, :2]).any(axis=1)).tolist()
    if broken:
        raise OutputError(
            tr("These points have no finite coordinates: {ids}.", ids=listing(ids[row] for row in broken))
        )
    columns = {"id": texts(ids)}
    for axis, values, decimals in zip("xyz", points.T, decimals_in(system)):
        columns[axis] = numbers(values, decimals)
    if std is not None:
        for axis, values in zip(("sx", "sy", "sz"), np.asarray(std, float).T[: points.shape[1]]):
            columns[axis] = deviations(values)
    for header, cells in extra.items():
        if name_of(header).role not in (None, "id", "spare"):
            header = KEPT + header
        while header in columns:
            header += "_"
        columns[header] = texts(cells)
    return "\n".join([",".join(texts(columns)), *map(",".join, zip(*columns.values())), ""])


def decimals_in(system: System) -> list[int]:
    """Of x, y and z."""
    metres = system.unit * (_EARTH_RADIUS if system.kind == "geographic" else 1)
    return [6 + max(0, math.ceil(math.log10(unit))) for unit in (metres, metres, abs(system.z_factor))]


def deviations(values: Array) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.9g}" for value in values.tolist()]


def numbers(values: Array, decimals: int) -> list[str]:
    # Nothing is written as -0.000000.
    values = np.where(np.abs(values) <= 0.5 * 10.0**-decimals, 0.0, values)
    form = f".{decimals}f"
    return ["" if math.isnan(value) else format(value, form) for value in values.tolist()]


def texts(cells: Iterable[str]) -> list[str]:
    guarded = map(as_text, map(str, cells))
    return ['"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell for cell in guarded]
