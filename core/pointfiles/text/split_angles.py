"""Angles whose degrees, minutes and seconds have a column each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ...base.errors import InputError
from ...crs.systems import System
from ..cells import vocabulary as known
from ..cells.angles import AXIS_OF_LETTER
from ..cells.column_names import names_both_axes
from ..cells.numerals import is_number
from .decoding import Text
from .layout import Layout
from .options import ColumnChoice
from .roles import Columns, find_columns, without_header

_DEGREES = re.compile(r"[NSEW]?[+-]?(?:[0-2]?[0-9]?[0-9]|3[0-5][0-9])[°º]?[NSEW]?")
_MINUTES = re.compile(r"[0-5]?[0-9]['′’]?")
_LAST = re.compile(r"(?:[0-5]?[0-9]|60)(?:[.,][0-9]*)?(?:['′’\"″”]|'')?[NSEW]?")
_SIGNS = "°º'′’\"″”"
#: The columns of one angle.
Run = tuple[int, ...]


def joined_angle(cells: Sequence[str]) -> str:
    """
    >>> joined_angle(["-0", "30'", "15.5"]), joined_angle(["52N", "", "1"])
    ('-0 30 15.5', '52 ? 1 N')
    """
    degrees, *rest = (cell.translate(dict.fromkeys(map(ord, _SIGNS))) or "?" for cell in cells)
    return " ".join([degrees[:-1], *rest, degrees[-1]] if degrees[-1] in "NSEW" else [degrees, *rest])


def columns_with_angles(
    text: Text, layout: Layout, choice: ColumnChoice, system: System, skip: int
) -> Columns:
    """The roles are found as if each angle were in one column."""
    if system.kind in ("geographic", "local"):
        named = layout.header is not None
        for size in (3, 2) if named or system.kind == "geographic" else (3,):
            found = [_columns(text, layout, choice, system, skip, runs) for runs in _runs(layout, size)]
            sound = [columns for columns in found if columns]
            if len(sound) == 1:
                return sound[0]
    return find_columns(text, layout, choice, system, skip)


def _runs(layout: Layout, size: int) -> list[tuple[Run, Run]]:
    """Two angles side by side, with nothing but a hemisphere between them."""

    def mostly(column: int, form: re.Pattern[str]) -> bool:
        return 2 * sum(bool(form.fullmatch(cell)) for cell in layout.column(column)) > len(layout.sample)

    forms = (_DEGREES, _MINUTES, _LAST) if size == 3 else (_DEGREES, _LAST)
    starts = [
        at
        for at in range(min(layout.usual_width, 60))
        if all(mostly(at + part, form) for part, form in enumerate(forms))
    ]
    return [
        (tuple(range(first, first + size)), tuple(range(second, second + size)))
        for first in starts
        for second in starts
        if second == first + size or (second == first + size + 1 and _hemisphere(layout, first + size))
    ]


def _hemisphere(layout: Layout, column: int) -> str | None:
    """The axis that a column of hemispheres belongs to."""
    axes = {AXIS_OF_LETTER.get(known.HEMISPHERES.get(cell.lower(), "")) for cell in layout.column(column)}
    return axes.pop() if len(axes) == 1 else None


def _columns(
    text: Text, layout: Layout, choice: ColumnChoice, system: System, skip: int, runs: tuple[Run, Run]
) -> Columns | None:
    """None unless those two angles turn out to be x and y."""
    dropped = {column for run in runs for column in run[1:]}
    kept = [at for at in range(max(layout.usual_width, len(layout.header or ())) + 50) if at not in dropped]
    header = layout.header and _header(layout, runs, kept)
    if layout.header and header is None:
        return None
    sample = {index: [cells[at] for at in kept if at < len(cells)] for index, cells in layout.sample.items()}
    joined = replace(layout, sample=sample, header=header if header and names_both_axes(header) else None)
    degrees = [kept.index(run[0]) for run in runs]
    positions = choice.positions
    if positions:
        # They count the columns as they stand.
        axes = all(positions[run[0] : run[0] + 1] in (("x",), ("y",)) for run in runs)
        if not axes or any(role != "-" for at, role in enumerate(positions) if at in dropped):
            return None
        choice = replace(choice, positions=tuple(positions[at] for at in kept if at < len(positions)))
    columns: Columns | None
    try:
        if joined.header or choice.positions:
            hidden = frozenset(kept.index(at) for at in choice.hidden if at in kept)
            columns = find_columns(text, joined, replace(choice, hidden=hidden), system, skip)
        else:
            columns = _unnamed(text, layout, joined, runs, degrees, system)
    except InputError:
        return None
    if columns is None or sorted(columns.roles[axis] for axis in "xy") != degrees:
        return None
    labels = [""] * (kept[columns.width - 1] + 1 if columns.width > degrees[1] + 1 else runs[1][-1] + 1)
    for at, label in zip(kept, columns.labels):
        labels[at] = label if joined.header else re.sub(r"\d+", str(at + 1), label)
    roles = {role: kept[at] for role, at in columns.roles.items()}
    parts = {axis: run[1:] for axis in "xy" for run in runs if run[0] == roles[axis]}
    return replace(columns, roles=roles, labels=labels, parts=parts)


def _header(layout: Layout, runs: tuple[Run, Run], kept: list[int]) -> list[str] | None:
    """With one name for each angle. None if it calls their columns something else."""
    header = layout.header or []
    if layout.spaced and len(header) <= layout.usual_width - 2 * (len(runs[0]) - 1):
        return header
    header = header + [""] * (runs[1][-1] + 1 - len(header))
    for run in runs:
        words = [known.words(header[at][:100]) for at in run]
        stems = [[word for word in each if word not in known.ANGLE_PARTS] for each in words]
        named = [stem for stem in stems if stem]
        if any(stem != named[0] for stem in named):
            return None
        if stems[0] != words[0] or not stems[0]:
            header[run[0]] = " ".join(named[0]) if named else ""
    return [header[at] for at in kept if at < len(header)]


def _unnamed(
    text: Text, layout: Layout, joined: Layout, runs: tuple[Run, Run], degrees: list[int], system: System
) -> Columns | None:
    """Latitude first, as is the custom, unless hemispheres say otherwise."""
    seconds = [cell for run in runs for cell in layout.column(run[-1])]
    first, second = degrees
    whole = all(cell.isdigit() for cell in seconds)
    # "1 10 50 0" is a point on a graticule, and no two angles.
    if (whole and system.kind != "geographic") or (len(runs[0]) == 2 and (whole or not first)):
        return None
    before = first > 0 and _hemisphere(joined, first - 1)
    inside = {
        AXIS_OF_LETTER[sign]
        for at in runs[0]
        for cell in layout.column(at)
        for sign in cell
        if sign in "NSEW"
    }
    between = second > first + 1 and _hemisphere(joined, first + 1)
    axis = before or between or (inside.pop() if len(inside) == 1 else None)
    roles = {"x": first, "y": second} if axis == "x" else {"x": second, "y": first}
    if first > bool(before):
        roles["id"] = 0
    after = second + 1 + bool(_hemisphere(joined, second + 1))
    if any(map(is_number, joined.column(after))):
        roles["z"] = after
    return without_header(text, joined, roles, "" if axis else "custom")
