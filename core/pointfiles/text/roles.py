"""Decide which column has which role."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ...base.text import listing, shorten, tr
from ...crs.systems import System
from ...findings import Finding, finding
from ..cells import vocabulary as known
from ..cells.angles import AXIS_OF_LETTER, is_value, split_angle
from ..cells.column_names import Name, names_of, says_north_first
from ..cells.numerals import is_number
from .decoding import Text
from .layout import Layout
from .options import ROLES, ColumnChoice
from .splitting import trimmed


@dataclass
class Columns:
    #: The position of each role that is read.
    roles: dict[str, int]
    #: For each column, its header or "column 5".
    labels: list[str]
    #: What the header says about a role. Empty where the user has placed the roles.
    names: dict[str, Name] = field(default_factory=dict)
    notes: list[Finding] = field(default_factory=list)
    #: The user has listed the roles by position.
    placed: bool = False

    @property
    def width(self) -> int:
        return len(self.labels)

    @property
    def others(self) -> list[int]:
        return [column for column in range(self.width) if column not in self.roles.values()]


def find_columns(text: Text, layout: Layout, choice: ColumnChoice, system: System, skip: int) -> Columns:
    if choice.positions:
        return _by_position(text, layout, choice.positions)
    if layout.header is not None:
        return _by_name(text, layout, layout.header, choice.headers, system)
    if set(choice.headers.values()) - {"-"} or choice.headers.keys() & {"id", "x", "y"}:
        raise text.error(
            layout.start,
            tr(
                "no header above it has the names {names}. Give --columns by position, such as id,x,y,z.",
                names=listing(choice.headers.values()),
            ),
        )
    columns = _by_default(text, layout, skip)
    columns.roles = {role: column for role, column in columns.roles.items() if role not in choice.headers}
    return columns


def _labels(layout: Layout, roles: dict[str, int]) -> list[str]:
    header = layout.header or []
    end = max(roles.values()) + 1
    width = max(len(header) or layout.usual_width, end)
    if not header:
        # The first text after the coordinates is a description; with spaces, it runs to the line's end.
        texts = (
            column
            for column in range(end if layout.spaced else width, width + 1)
            if not all(map(is_value, layout.column(column)))
        )
        width = next(texts, width - 1) + 1
    return [
        header[column] if column < len(header) and header[column] else tr("column {n}", n=column + 1)
        for column in range(width)
    ]


def _by_position(text: Text, layout: Layout, positions: tuple[str, ...]) -> Columns:
    width = max(map(len, [layout.header or [], *layout.sample.values()]))
    roles = {role: column for column, role in enumerate(positions) if role != "-"}
    # PNEZD is also said of files without heights.
    missing = [role for role, column in roles.items() if column >= width and role != "z"]
    if missing:
        raise text.error(
            min(layout.sample, default=layout.header_index),
            tr(
                "it has {count} columns, so there is none for {roles}. Check --columns and --delimiter.",
                count=width,
                roles=listing(missing),
            ),
        )
    columns = Columns(roles, _labels(layout, roles), placed=True)
    named = [name.role for name in names_of(layout.header or [])]
    if any(role in ("x", "y") and roles[role] != column for column, role in enumerate(named)):
        columns.notes.append(
            finding(
                "columns-read/as-given",
                name=text.name,
                x=shorten(columns.labels[roles["x"]]),
                y=shorten(columns.labels[roles["y"]]),
            )
        )
    return columns


def _by_name(text: Text, layout: Layout, header: list[str], given: dict[str, str], system: System) -> Columns:
    names = names_of(header)
    roles = {role: _find(text, layout, header, name) for role, name in given.items() if name != "-"}
    if len(set(roles.values())) < len(roles):
        raise text.error(layout.header_index, tr("--columns gives one column two roles."))
    free = [column for column in range(len(header)) if column not in roles.values()]
    notes = []
    for role in (role for role in ROLES if role not in given):
        found = [column for column in free if names[column].role == role]
        if role == "id":
            found = _id_columns(header, names, free, found)
        elif role == "z" and len(found) == 1 and not names[found[0]].certain:
            # "Tree height" far from x and y is an attribute.
            found = found if found[0] - 1 in (roles.get("x"), roles.get("y")) else []
        elif len(found) > 1 and role == "z":
            beside = max(roles.get("x", 0), roles.get("y", 0)) + 1
            found = [column for column in found if names[column].certain or column == beside] or found
        if len(found) > 1:
            raise text.error(
                layout.header_index,
                tr(
                    "each of the columns {headers} could be {role}. Choose one with --columns, such as "
                    "{role}={first}, or list the roles by position.",
                    headers=listing(f"'{header[column]}'" for column in found),
                    role=role,
                    first=shorten(header[found[0]]),
                ),
            )
        if found:
            roles[role] = found[0]
    if "x" not in roles or "y" not in roles:
        raise text.error(
            layout.header_index,
            tr(
                "the names {headers} do not tell which columns are x and y. Give --columns, such as "
                "id,x,y,z or PNEZD. If this line is a title, give --skip-rows {line}.",
                headers=listing(f"'{cell}'" for cell in header),
                line=layout.header_index + 1,
            ),
        )
    if "n" in roles and "n" not in given:
        notes += _check_undulation(text, layout, header, names, roles)
    _pair_deviations(names, roles, given)
    columns = Columns(roles, _labels(layout, roles), {role: names[at] for role, at in roles.items()}, notes)
    columns.notes += _doubts(text, layout, columns, names, given, system)
    return columns


def _find(text: Text, layout: Layout, header: list[str], name: str) -> int:
    # Case may be all that tells h from H.
    found = [column for column, cell in enumerate(header) if cell == name]
    found = found or [column for column, cell in enumerate(header) if cell.casefold() == name.casefold()]
    found = found or [column for column, cell in enumerate(header) if cell.startswith(name + " (")]
    if len(found) != 1:
        raise text.error(
            layout.header_index,
            tr(
                "--columns asks for '{name}', and {count} of the columns {headers} have that name. Correct "
                "it, or list the roles by position.",
                name=shorten(name),
                count=len(found),
                headers=listing(header, 12),
            ),
        )
    return found[0]


def _id_columns(header: list[str], names: list[Name], free: list[int], found: list[int]) -> list[int]:
    if 0 in found and [cell.lower() for cell in header[:3]] == ["id", "x", "y"]:
        return [0]  # the clean form, whatever it carries along
    spare = [column for column in free if names[column].role == "spare"]
    return found or spare or ([0] if 0 in free and names[0].role is None else [])


def _check_undulation(
    text: Text, layout: Layout, header: list[str], names: list[Name], roles: dict[str, int]
) -> list[Finding]:
    """Receivers list N beside heights that already include it. Drops the role where that is so."""
    label = shorten(header[roles["n"]])
    height = names[roles["z"]] if "z" in roles else None
    if height is None or height.has(known.ELLIPSOIDAL):
        del roles["n"]
        return []
    # Whole numbers under a bare N are likelier a count of observations.
    counts = names[roles["n"]].core == ("n",) and all(map(str.isdigit, layout.column(roles["n"])))
    if counts or not (height.has(known.ORTHOMETRIC) or height.core == ("z",)):
        raise text.error(
            layout.header_index,
            tr(
                "'{n}' may be a geoid undulation, and '{z}' may or may not include it. Give --columns n={n} "
                "to add it to the heights, or --columns n=- to leave them as they are.",
                n=label,
                z=shorten(header[roles["z"]]),
            ),
        )
    return [
        finding(
            "columns-read/undulation",
            n=label,
            name=text.name,
        )
    ]


def _pair_deviations(names: list[Name], roles: dict[str, int], given: dict[str, str]) -> None:
    """sx belongs to the column called X, even where that is the northing."""
    if "sx" in given or "sy" in given or "sx" not in roles or "sy" not in roles:
        return
    x, y, sx = (names[roles[role]] for role in ("x", "y", "sx"))
    if (x.has({"y"}) and y.has({"x"})) if sx.has({"x"}) else (x.role, y.role) == ("y", "x"):
        roles["sx"], roles["sy"] = roles["sy"], roles["sx"]


def _doubts(
    text: Text, layout: Layout, columns: Columns, names: list[Name], given: dict[str, str], system: System
) -> list[Finding]:
    roles, labels, notes = columns.roles, columns.labels, []
    if "id" in roles and "id" not in given:
        rivals = [column for column in columns.others if names[column].role == "id"]
        if rivals or names[roles["id"]].role != "id":
            notes.append(
                finding(
                    "columns-read/ids",
                    name=text.name,
                    label=shorten(labels[roles["id"]]),
                )
            )
    letters = (names[roles["y"]].core, names[roles["x"]].core) == (("y",), ("x",))
    if letters and roles["y"] < roles["x"] and "x" not in given and system.kind != "geocentric":
        notes.append(
            finding(
                "y-before-x",
                name=text.name,
                x=labels[roles["x"]],
                y=labels[roles["y"]],
            )
        )
    numeric = [labels[at] for at in columns.others if any(map(is_number, layout.column(at)))]
    if numeric and "z" not in roles and "z" not in given:
        notes.append(
            finding(
                "columns-read/no-heights",
                name=text.name,
                labels=listing(numeric),
            )
        )
    return notes


def _by_default(text: Text, layout: Layout, skip: int) -> Columns:
    width = max(len(trimmed(cells)) for cells in layout.sample.values())
    roles = {"x": 0, "y": 1} if width == 2 else {"id": 0, "x": 1, "y": 2}
    if any(map(is_number, layout.column(3))):
        roles["z"] = 3
    index = next(iter(layout.sample))
    axes = [_axis_by_letter(layout.column(roles[axis])) for axis in "xy"]
    if axes == ["y", "x"]:
        roles["x"], roles["y"] = roles["y"], roles["x"]
    cause = None
    if not all(_mostly_values(layout.column(roles[role])) for role in roles if role != "id"):
        cause = tr("its columns do not fit id,x,y,z")
    elif "z" in roles and any(map(is_number, layout.column(4))):
        index = next(at for at, cells in layout.sample.items() if any(map(is_number, cells[4:5])))
        cause = tr("there are numbers after the fourth column")
    elif "id" in roles and _may_be_coordinates(layout.column(0), layout.column(1), "z" in roles):
        cause = tr("the first column may hold ids or coordinates")
    elif None in axes and any(map(says_north_first, text.lines[skip : layout.start])):
        cause = tr("the text above speaks of northing before easting")
    if cause:
        raise text.error(
            index,
            tr(
                "the file has no header, and {cause}. Say what the columns are with --columns, such as "
                "id,x,y,z,- or x,y,z or PNEZD.",
                cause=cause,
            ),
        )
    note = finding(
        "columns-read/no-header",
        name=text.name,
        order=",".join(sorted(roles, key=roles.__getitem__)),
    )
    return Columns(roles, _labels(layout, roles), notes=[note])


def _mostly_values(cells: list[str]) -> bool:
    return 2 * sum(map(is_value, cells)) > len(cells)


def _axis_by_letter(cells: list[str]) -> str | None:
    axes = {AXIS_OF_LETTER[angle.letter] for angle in map(split_angle, cells) if angle and angle.letter}
    return axes.pop() if len(axes) == 1 else None


def _may_be_coordinates(first: list[str], second: list[str], has_z: bool) -> bool:
    if not _mostly_values(first):
        return False
    if 2 * sum(bool(re.fullmatch(r"[0-9]+(-[0-9]+)*", cell)) for cell in first) <= len(first):
        return True
    large = not has_z and all(len(cell) >= 5 for cell in first)
    if not large and not all(cell.lstrip("-").isdigit() for cell in second):
        return False
    # Among whole numbers, or numbers the size of an easting, only counting gives the ids away.
    numbers = sorted(int(cell) for cell in first if re.fullmatch("[0-9]{1,18}", cell))
    return 2 * sum(b - a == 1 for a, b in zip(numbers, numbers[1:])) < len(numbers) - 1
