"""The plain rows that the reader must see, to judge an excerpt as it would the whole file.

Where the reader asks whether any row is so, one such row does; where it asks for a range, the two ends do.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ..text.plausibility import NO_DATA
from .digits import read_numbers
from .rows import Parser, Rows

#: What a row stands for, and how well. Of each kind, the file's highest is kept, and of equals the first.
Claims = dict[tuple[object, ...], tuple[float, int]]
#: NaN where there is none.
Range = tuple[float, float]


def listed(rows: Rows, parser: Parser) -> dict[str, Array]:
    """The lines that notes count, by the kinds of `Excerpt.unlisted`."""
    last = max(parser.roles[role] for role in rows.numbers)
    kinds = {"short": rows.plain & (rows.cells.counts <= last)}
    if "z" in rows.numbers:
        kinds["no-data"] = rows.plain & np.isin(rows.numbers["z"].values, NO_DATA)
    return kinds


@dataclass(frozen=True)
class Doubt:
    """On the rows of `group` in which column `own` is twice as far from `usual` as `probe` from `beside`."""

    group: object
    probe: int
    beside: Range
    own: int
    usual: Range


def witnesses(rows: Rows, parser: Parser, doubts: Sequence[Doubt]) -> tuple[Claims, Array]:
    """The block's claims, and the lines that the `doubts` fall on."""
    negated = parser.form.values.negated
    at = {
        parser.roles[role]: -each.values if role in negated else each.values
        for role, each in rows.numbers.items()
    }
    plain, counts = rows.plain, rows.cells.counts
    short, pushed = plain & (counts < parser.rules.width), _pushed(rows, parser, max(at) + 1)
    split = _split(rows, parser)
    groups: dict[object, Array] = {("ends at", own): short & (counts == own + 1) for own in at}
    groups.update(trusted=plain & ~short & ~pushed, pushed=pushed, split=split, whole=plain & ~split)
    claims: Claims = {}
    for name, group in groups.items():
        for column, values in at.items() if group.any() else ():
            known = group & ~np.isnan(values)
            for sign in (1, -1) if known.any() else ():
                line = int(np.where(known, sign * values, -np.inf).argmax())
                claims[name, column, sign] = sign * float(values[line]), line
    for kind, mask in _kinds(rows, parser):
        if (mask := mask & plain).any():
            claims[kind] = 0.0, int(mask.argmax())
    doubted = np.zeros(len(plain), bool)
    for doubt in doubts:
        nearer = _gap(at[doubt.probe], doubt.beside) < _gap(at[doubt.own], doubt.usual) / 2
        doubted |= groups[doubt.group] & nearer
    return claims, doubted


def doubts_from(scores: Mapping[tuple[object, ...], float], parser: Parser) -> list[Doubt]:
    """Where the file's ranges leave it open that values have moved by a column, as `check_rows` tests."""

    def range_of(group: object, column: int) -> Range:
        return -scores.get((group, column, -1), np.nan), scores.get((group, column, 1), np.nan)

    at = {parser.roles[role]: values for role, values in parser.form.values.numbers.items()}
    last = max(at)
    tests: list[tuple[object, int, int, int, str]] = [
        (("ends at", own), own, own + 1, own, "trusted") for own in at
    ]
    tests.append(("pushed", last, last - 1, last, "trusted"))
    x, y = sorted(parser.roles[axis] for axis in "xy")
    tests.append(
        ("split", y, x, y, "whole") if parser.form.layout.spaced else ("split", y + 1, y, y, "whole")
    )
    doubts = []
    for group, probe, column, own, others in tests:
        if column in at:
            # The excerpt has the ends of every column, those of odd rows too.
            beside = np.fmin.reduce(at[column]), np.fmax.reduce(at[column])
            usual, (low, high) = range_of(others, own), range_of(group, probe)
            nearest = np.max([beside[0] - high, low - beside[1], 0.0])
            if nearest < _gap(np.array(range_of(group, own)), usual).max() / 2:
                doubts.append(Doubt(group, probe, beside, own, usual))
    return doubts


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


def _gap(values: Array, bounds: Range) -> Array:
    return np.maximum(np.maximum(bounds[0] - values, values - bounds[1]), 0.0)
