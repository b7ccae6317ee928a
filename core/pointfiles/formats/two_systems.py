"""One table with both systems: by its headers, or as ArcGIS's link table, `[id] x y X Y`."""

from __future__ import annotations

import re
from dataclasses import replace

from ...base.errors import InputError
from ...base.text import listing, tr
from ...control.pairing import loosely
from ...control.reading import Axes
from ...crs.systems import System
from ..cells import vocabulary as known
from ..cells.angles import is_value
from ..cells.column_names import Name, names_of
from ..text.decoding import Text
from ..text.headerless import decimals
from ..text.layout import Layout
from ..text.options import ColumnChoice, choice_of, roles_by_position
from ..text.point_list import PointFile, layout_of, read_list
from ..text.splitting import cells_of
from .base import Links, Side

#: The columns of one system, by role.
Group = dict[str, int]
_OPTIONAL = ("z", "sx", "sy", "sz", "n")


def read_both(text: Text, source: Side, target: Side) -> Links:
    sides = source, target
    layout = layout_of(text, source.options)
    choices = [choice_of(side.options) for side in sides]
    if levels := _two_heights(layout, choices):
        choices = levels
    elif not all(choice.positions or {"x", "y"} <= choice.headers.keys() for choice in choices):
        groups = _by_header(text, layout, sides) if layout.header else _by_width(layout)
        if groups is None:
            raise InputError(
                tr(
                    "{name} does not show two sets of coordinates. Give a source file and a target file; "
                    "or, if it holds both, --source-columns and --target-columns. For one position with two "
                    "heights, each is z=NAME.",
                    name=text.name,
                )
            )
        choices = [_choice(layout, *each) for each in zip(choices, groups, groups[::-1])]
    files = [_read(text, layout, side, choice) for side, choice in zip(sides, choices)]
    plans = [set(file.points.reading.plan) for file in files]
    heights = {file.points.reading.roles.get("z") for file in files}
    one_plan = plans[0] == plans[1] and len(heights - {None}) == 2
    if one_plan:
        files[1] = replace(files[1], points=files[1].points.without_positions(), angular=False)
    elif plans[0] & plans[1]:
        raise InputError(
            tr(
                "Both sides would be read from the same columns of {name}. Give --source-columns and "
                "--target-columns.",
                name=text.name,
            )
        )
    if not layout.header and layout.usual_width > 5 and not any(side.options.columns for side in sides):
        # ArcGIS has x first, but its table has no heights.
        files = [replace(file, points=replace(file.points, axes=Axes("position"))) for file in files]
    form, _, first = files[0].description.rpartition("; ")
    description = tr(
        "{form}; source: {source}; target: {target}",
        form=form,
        source=first,
        target=files[1].description.rpartition("; ")[2],
    )
    files = [replace(file, points=replace(file.points, name=_name(text, file, one_plan))) for file in files]
    return Links(files[0], files[1], description)


def _two_heights(layout: Layout, given: list[ColumnChoice]) -> list[ColumnChoice] | None:
    """For one position with two heights, such as h and H. The ellipsoidal one is the source, or the first."""
    header = layout.header or []
    names = names_of(header)
    roles = [name.role for name in names]
    if roles.count("x") != 1 or roles.count("y") != 1 or any(choice.positions for choice in given):
        return None
    chosen = [choice.headers.get("z") for choice in given]
    levelled = [
        role == "z" or (role is None and name.has(known.LEVELLED)) for role, name in zip(roles, names)
    ]
    found = [at for at, is_height in enumerate(levelled) if is_height and header[at] not in chosen]
    if None in chosen and len(found) != chosen.count(None):
        return None

    def merit(at: int) -> tuple[int, ...]:
        said = (
            names[at].has(ours) - names[at].has(theirs) for ours, theirs in zip(known.SOURCE, known.TARGET)
        )
        ellipsoidal = names[at].has(known.ELLIPSOIDAL | known.GNSS) - names[at].has(known.LEVELLED)
        return next(said), ellipsoidal, bool(re.match(r"h(?![a-z])", header[at])), next(said)

    free = iter(sorted(found, key=merit, reverse=True))
    heights = [label or header[next(free)] for label in chosen]
    # One column of deviations is the source's, and an undulation is what the fit is to find.
    unread = {"n": "-"}, {"n": "-", "sx": "-", "sy": "-", "sz": "-"}
    return [ColumnChoice(headers={**no, **own.headers, "z": z}) for own, z, no in zip(given, heights, unread)]


def _name(text: Text, file: PointFile, by_heights: bool) -> str:
    """With its columns, so that every report shows which side is which."""
    reading = file.points.reading
    axes = "z" if by_heights else "xy"
    labels = [reading.labels.get(axis, "") for axis in axes]
    if all(reading.header.count(label) == 1 for label in labels):
        return f"{text.name} ({listing(labels)})"
    numbers = listing(reading.roles[axis] + 1 for axis in axes)
    return tr("{name} (columns {numbers})", name=text.name, numbers=numbers)


def _read(text: Text, layout: Layout, side: Side, choice: ColumnChoice) -> PointFile:
    file = read_list(text, side.options, side.system_of, choice)
    reading = file.points.reading
    # The same table, given to `apply`, is read by these.
    options = {"columns": roles_by_position(reading.roles), **reading.options}
    notes = tuple(note for note in file.points.notes if note.code != "columns-read" or file.points.undulated)
    return replace(file, points=replace(file.points, reading=replace(reading, options=options), notes=notes))


def _choice(layout: Layout, given: ColumnChoice, own: Group, other: Group) -> ColumnChoice:
    if given.positions or {"x", "y"} <= given.headers.keys():
        return given
    if layout.header:
        ids = [at for at, name in enumerate(names_of(layout.header)) if name.role == "id" and "id" in own]
        return replace(given, hidden=frozenset([*other.values(), *ids]) - set(own.values()))
    roles = {column: role for role, column in own.items() if given.headers.get(role) != "-"}
    return ColumnChoice(positions=tuple(roles.get(column, "-") for column in range(max(roles) + 1)))


def _by_width(layout: Layout) -> list[Group] | None:
    width = layout.usual_width
    first, size = width % 2, width // 2
    columns = [layout.column(at) for at in range(width)]
    if size not in (2, 3) or not all(2 * sum(map(is_value, cells)) > len(cells) for cells in columns[first:]):
        return None
    groups = [dict(zip("xyz", range(start, start + size))) for start in (first, first + size)]
    # In "1 100.5 200.5 30.5" or "A 100.5 200.5 30.5 7", an id or a code would pass for a coordinate.
    places = [[decimals(columns[group[axis]]) for axis in "xy"] for group in groups]
    if any(min(each) == 0 and max(each) > 1 for each in places):
        return None
    return [{"id": 0, **group} for group in groups] if first else groups


def _by_header(text: Text, layout: Layout, sides: tuple[Side, Side]) -> list[Group] | None:
    """The source's, then the target's."""
    names = names_of(layout.header or [])
    found = {
        role: [at for at, name in enumerate(names) if name.role == role] for role in ("x", "y", *_OPTIONAL)
    }
    if len(found["x"]) > 2 or any(name.has({"base"}) for name in names):
        found = {
            role: [at for at in each if not names[at].has(known.STATION)] for role, each in found.items()
        }
    if not len(found["x"]) == len(found["y"]) == 2:
        return None
    groups = [{"x": x, "y": y} for x, y in zip(found["x"], found["y"])]
    if _stem(names[groups[0]["x"]]) != _stem(names[groups[0]["y"]]) == _stem(names[groups[1]["x"]]):
        groups[0]["y"], groups[1]["y"] = groups[1]["y"], groups[0]["y"]
    for role in _OPTIONAL:
        for column in found[role]:
            _owner(groups, names, column, role, len(found[role])).setdefault(role, column)
    ids = [at for at, name in enumerate(names) if name.role == "id"]
    if len(ids) == 2:
        # Two lists side by side pair by their ids. If those have nothing in common, the rows are the pairs.
        first, second = ({*map(loosely, layout.column(at))} for at in ids)
        groups[0]["id"], groups[1]["id"] = ids if first & second else (ids[0], ids[0])
    names = _under_captions(text, layout, names)
    systems = [side.system_of(None) for side in sides]
    return max(groups, groups[::-1], key=lambda order: _merit(order, names, systems))


def _under_captions(text: Text, layout: Layout, names: list[Name]) -> list[Name]:
    """With the words of a row above the header, each of which spans the columns up to the next."""
    above = cells_of(text.lines[layout.header_index - 1], layout.delimiter) if layout.header_index else []
    if layout.spaced or sum(map(bool, above)) < 2:
        return names
    captions = [next(filter(None, reversed(above[: at + 1])), "") for at in range(len(names))]
    return [
        replace(name, words=(*name.words, *known.words(each[:100]))) for name, each in zip(names, captions)
    ]


def _stem(name: Name) -> frozenset[str]:
    """What a name says beside its axis, such as "old" or "2"."""
    axes = known.KNOWN - known.DATUMS | known.DEVIATION | {*"xyzenh", *known.LENGTHS}
    return frozenset(name.words) - axes


def _owner(groups: list[Group], names: list[Name], column: int, role: str, count: int) -> Group:
    """By the kind of height; else the group that is named alike; else one before it that still lacks one."""
    degrees = [group for group in groups if names[group["x"]].angular]
    if len(degrees) == 1 and role == "z" and any(name.has(known.ELLIPSOIDAL) for name in names):
        ellipsoidal = names[column].has(known.ELLIPSOIDAL)
        return next(group for group in groups if (group is degrees[0]) == ellipsoidal)
    alike = [group for group in groups if _stem(names[group["x"]]) == _stem(names[column])]
    if len(alike) == 1:
        return alike[0]
    before = [group for group in groups if min(group["x"], group["y"]) < column and role not in group]
    return (before or groups)[0 if count == 2 else -1]


def _merit(order: list[Group], names: list[Name], systems: list[System]) -> list[int]:
    """By what the words say for certain, by the kind of CRS, and by what the words suggest."""
    source, target = (names[group["x"]] for group in order)
    certain, likely = (
        source.has(of_source) + target.has(of_target)
        for of_source, of_target in zip(known.SOURCE, known.TARGET)
    )
    kinds = sum(
        system.kind != "local" and name.angular == (system.kind == "geographic")
        for name, system in zip((source, target), systems)
    )
    return [certain, kinds, likely]
