"""The plain rows that the reader must see, to judge an excerpt as it would the whole file.

Where the reader asks whether any row is so, one such row does; where it asks for a range, the two ends do.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Array
from ..text.plausibility import NO_DATA
from .digits import read_numbers
from .rows import Parser, Rows

#: What a row stands for, and how well. Of each kind, the file's highest is kept, and of equals the first.
Claims = dict[tuple[object, ...], tuple[float, int]]


def listed(rows: Rows, parser: Parser) -> dict[str, Array]:
    """The lines that notes count, by the kinds of `Excerpt.unlisted`."""
    last = max(parser.roles[role] for role in rows.numbers)
    kinds = {"short": rows.plain & (rows.cells.counts <= last)}
    if "z" in rows.numbers:
        kinds["no-data"] = rows.plain & np.isin(rows.numbers["z"].values, NO_DATA)
    return kinds


def witnesses(rows: Rows, parser: Parser) -> tuple[Claims, Array]:
    """The block's claims, and the lines whose values may have moved by a column."""
    at = {parser.roles[role]: numbers.values for role, numbers in rows.numbers.items()}
    plain, counts, last = rows.plain, rows.cells.counts, max(at)
    short, pushed = plain & (counts < parser.rules.width), _pushed(rows, parser, last + 1)
    split, trusted = _split(rows, parser), plain & ~short & ~pushed
    groups = {"trusted": trusted, "short": short, "pushed": pushed, "split": split}
    claims: Claims = {}
    for name, group in {**groups, "whole": plain & ~split}.items():
        for column, values in at.items() if group.any() else ():
            known = group & ~np.isnan(values)
            for sign in (1, -1) if known.any() else ():
                line = int(np.where(known, sign * values, -np.inf).argmax())
                claims[name, column, sign] = sign * float(values[line]), line
    for kind, mask in _kinds(rows, parser):
        if (mask := mask & plain).any():
            claims[kind] = 0.0, int(mask.argmax())
    doubted = np.zeros(len(plain), bool)
    suspects = [(short & (counts == own + 1), own, own + 1) for own in at] + [(pushed, last, last - 1)]
    for group, own, beside in suspects:
        if beside in at and group.any():
            doubted |= group & (_gap(at[own], at[beside][trusted]) < _gap(at[own], at[own][trusted]))
    if split.any():
        x, y, z = (at[column] for column in sorted(parser.roles[axis] for axis in "xyz"))
        rest = plain & ~split
        astray = _gap(y, x[rest]) if parser.form.layout.spaced else _gap(z, y[rest])
        doubted |= split & (astray < _gap(y, y[rest]))
    return claims, doubted


def _kinds(rows: Rows, parser: Parser) -> Iterator[tuple[tuple[object, ...], Array]]:
    yield ("foreign",), rows.raw.foreign
    for role, numbers in rows.numbers.items():
        yield (role, "empty"), np.isnan(numbers.values)
        yield (role, "zero"), numbers.values == 0
        yield (role, "not whole"), ~numbers.whole
        yield (role, "mark"), numbers.telling
    for column in parser.form.columns.others:
        starts, ends = rows.cells.bounds[column]
        yield (column, "filled"), starts < ends


def _pushed(rows: Rows, parser: Parser, column: int) -> Array:
    """A number follows the last coordinate."""
    found = np.zeros(len(rows.plain), bool)
    if column in parser.form.columns.others:
        (starts, ends), data = rows.cells.bounds[column], rows.lines.data
        lines = np.flatnonzero(rows.plain & (data[ends - 1] - np.uint8(48) < 10) & (data[starts] < ord("A")))
        for mark in ".,":
            values = read_numbers(data, starts[lines], ends[lines], mark).values
            found[lines] |= ~np.isnan(values)
            lines = lines[np.isnan(values)]
    return found


def _split(rows: Rows, parser: Parser) -> Array:
    """Whole numbers stand where the halves of a cell would."""
    roles, layout = parser.roles, parser.form.layout
    first, second = sorted("xy", key=roles.__getitem__)
    if roles.get("z") != roles[second] + 1 or not (layout.spaced or layout.delimiter == ","):
        return np.zeros(len(rows.plain), bool)
    x, y, z = (rows.numbers[role].whole for role in (first, second, "z"))
    return rows.plain & (x & ~y if layout.spaced else x & y & ~z)


def _gap(values: Array, others: Array) -> Array:
    """From their range; NaN where there is none."""
    low, high = (each.reduce(others, initial=np.nan) for each in (np.fmin, np.fmax))
    return np.maximum(np.maximum(low - values, values - high), 0.0)
