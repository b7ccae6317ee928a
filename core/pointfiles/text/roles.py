"""Decide which column has which role."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ...base.text import listing, shorten, tr
from ...control.reading import Axes, is_clean
from ...crs.systems import System
from ...findings import Finding, finding
from ..cells import vocabulary as known
from ..cells.angles import is_value
from ..cells.column_names import Name, names_of
from ..cells.numerals import is_number
from .decoding import Text
from .headerless import plain_roles
from .layout import Layout
from .options import ROLES, ColumnChoice, roles_by_position
from .receivers import suited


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
    axes: Axes = field(default_factory=Axes)
    #: For x and y, the columns of their minutes and seconds.
    parts: dict[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.labels)

    @property
    def others(self) -> list[int]:
        taken = {*self.roles.values(), *(column for part in self.parts.values() for column in part)}
        return [column for column in range(self.width) if column not in taken]


def find_columns(text: Text, layout: Layout, choice: ColumnChoice, system: System, skip: int) -> Columns:
    if choice.positions:
        return _by_position(text, layout, choice.positions)
    if layout.header is not None:
        return _by_name(text, layout, layout.header, choice, system)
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
    if any(axis in named and named[roles[axis] : roles[axis] + 1] != [axis] for axis in "xy"):
        columns.notes.append(
            finding(
                "columns-read/as-given",
                name=text.name,
                x=shorten(columns.labels[roles["x"]]),
                y=shorten(columns.labels[roles["y"]]),
            )
        )
    return columns


def _by_name(text: Text, layout: Layout, header: list[str], choice: ColumnChoice, system: System) -> Columns:
    given = choice.headers
    names = [Name() if at in choice.hidden else name for at, name in enumerate(names_of(header))]
    roles = {role: _find(text, layout, header, name) for role, name in given.items() if name != "-"}
    if len(set(roles.values())) < len(roles):
        raise text.error(layout.header_index, tr("--columns gives one column two roles."))
    free = [column for column in range(len(header)) if column not in (*roles.values(), *choice.hidden)]
    names, notes = suited(text, layout, names, roles, system)
    for role in (role for role in ROLES if role not in given):
        found = [column for column in free if names[column].role == role]
        found = [column for column in found if not names[column].rarer] or found
        if role == "id":
            found = _id_columns(header, names, free, found)
        elif role == "z" and len(found) == 1 and not names[found[0]].certain:
            # "Tree height" far from x and y is an attribute.
            found = found if found[0] - 1 in (roles.get("x"), roles.get("y")) else []
        elif len(found) > 1 and role == "z":
            beside = max(roles.get("x", 0), roles.get("y", 0)) + 1
            found = [column for column in found if names[column].certain or column == beside] or found
            found = [3] if is_clean(header) and header[3:4] == ["z"] and 3 in found else found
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
    columns.notes += _doubts(text, layout, columns, names, given)
    if not given.keys() & {"x", "y"} and not is_clean(header):
        columns.axes = _axes_of(names[roles["x"]], names[roles["y"]], roles["y"] < roles["x"])
        columns.axes = replace(columns.axes, firm=header[:3] == ["id", "y", "x"])
    return columns


def _axes_of(x: Name, y: Name, y_first: bool) -> Axes:
    if x.lettered and y.lettered:
        return Axes("letters", hinted=y_first or x.unknown != y.unknown)
    # Earlier releases knew only the letters of these, so their users ask for the swap.
    rarer = all(name.rarer or name.has(known.X_NORTH) for name in (x, y))
    return Axes(turned=rarer and x.letter == "y" and y.letter == "x")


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
    # Behind the coordinates, a rarer name is likelier a description.
    first = min((column for column, name in enumerate(names) if name.role in ("x", "y")), default=0)
    found, spare = (
        [at for at in each if not (names[at].rarer and at > first > 0)] for each in (found, spare)
    )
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
    return [text.note("columns-read/undulation", n=label)]


def _pair_deviations(names: list[Name], roles: dict[str, int], given: dict[str, str]) -> None:
    """sx belongs to the column called X, even where that is the northing."""
    if "sx" in given or "sy" in given or "sx" not in roles or "sy" not in roles:
        return
    x, y, sx = (names[roles[role]] for role in ("x", "y", "sx"))
    if (x.has({"y"}) and y.has({"x"})) if sx.has({"x"}) else (x.role, y.role) == ("y", "x"):
        roles["sx"], roles["sy"] = roles["sy"], roles["sx"]


def _doubts(
    text: Text, layout: Layout, columns: Columns, names: list[Name], given: dict[str, str]
) -> list[Finding]:
    roles, labels, notes = columns.roles, columns.labels, []
    if "id" in roles and "id" not in given:
        rivals = [column for column in columns.others if names[column].role == "id"]
        if (rivals or names[roles["id"]].role != "id") and not is_clean(labels):
            notes.append(text.note("columns-read/ids", label=shorten(labels[roles["id"]])))
    numeric = [labels[at] for at in columns.others if any(map(is_number, layout.column(at)))]
    if numeric and "z" not in roles and "z" not in given:
        notes.append(text.note("columns-read/no-heights", labels=listing(numeric)))
    return notes


def _by_default(text: Text, layout: Layout, skip: int) -> Columns:
    roles, sure = plain_roles(text, layout, skip)
    return without_header(text, layout, roles, "" if sure else "position")


def without_header(text: Text, layout: Layout, roles: dict[str, int], left_open: str) -> Columns:
    note = text.note("columns-read/no-header", order=roles_by_position(roles))
    return Columns(roles, _labels(layout, roles), notes=[note], axes=Axes(left_open))
