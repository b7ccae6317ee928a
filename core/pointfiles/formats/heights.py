"""A list of ids and heights without positions, as levelling gives it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

from ...base.text import shorten, tr
from ...control.reading import Reading
from ..cells.angles import is_value
from ..cells.column_names import names_of
from ..cells.numerals import is_number
from ..text.decoding import Text
from ..text.layout import DELIMITERS, head_of, header_cells
from ..text.options import ColumnChoice, ReadOptions, choice_of, delimiter_of, skip_of
from ..text.point_list import PointFile, SystemOf, read_list
from ..text.splitting import cells_of, has_joined_cells, is_comment, label, trimmed

_ROLES = ("id", "z", "sz")


@dataclass(frozen=True)
class _Shape:
    delimiter: str
    #: The index of the first point's line, and the first rows from there.
    start: int
    rows: list[list[str]]
    header: list[str]

    @property
    def width(self) -> int:
        return len(self.header) or len(self.rows[0])

    def where(self, test: Callable[[str], object]) -> list[int]:
        """The columns in which most cells pass it."""
        columns = ([row[at] for row in self.rows if at < len(row)] for at in range(self.width))
        return [
            at for at, cells in enumerate(columns) if 2 * sum(map(bool, map(test, cells))) > len(self.rows)
        ]


def _may_be_coordinate(cell: str) -> bool:
    """As against an order or a year."""
    return is_value(cell) and not (cell.isdigit() and len(cell) < 5)


def _shape(lines: dict[int, str], delimiter: str) -> _Shape | None:
    rows = {index: cells_of(line, delimiter) for index, line in lines.items() if not is_comment(line)}
    points = {index: cells for index, cells in rows.items() if len(cells) > 1 and any(map(is_number, cells))}
    widths = [len(cells) for cells in points.values()]
    if 2 * len(points) < len(rows) - 2 or not points or all(map(has_joined_cells, points.values())):
        return None
    usual = max(widths, key=widths.count)
    # A title may have a year in it, but hardly stands above a line without any number.
    names = [index for index in lines if index not in points and index < max(points)]
    heads = ((index, header_cells(lines[index], delimiter)) for index in names)
    found = next(((at, cells) for at, cells in heads if len(cells) == usual and _is_header(cells)), None)
    start = found[0] + 1 if found else min(points)
    return _Shape(
        delimiter, start, [row for at, row in points.items() if at >= start], found[1] if found else []
    )


def _is_header(cells: list[str]) -> bool:
    return any(name.role in ("id", "spare", "z") for name in names_of(cells))


def _roles(shape: _Shape, choice: ColumnChoice) -> dict[str, int] | None:
    """None where the list may as well have positions that are not recognised."""
    if choice.positions:
        return {role: at for at, role in enumerate(choice.positions[2:]) if role in _ROLES}
    names, numeric = names_of(shape.header), shape.where(is_number)
    named = {role: [at for at, name in enumerate(names) if name.role == role] for role in (*_ROLES, "x", "y")}
    for role, wanted in choice.headers.items():
        named[role] = [at for at, cell in enumerate(shape.header) if cell == wanted]
    first = (named["id"] or [0])[0]
    others = [at for at in numeric if at != first and at not in named["sz"]]
    heights = [at for at in named["z"] if at in others] if named["z"] or "z" in choice.headers else others
    rest = set(shape.where(_may_be_coordinate)) - {first, *heights, *named["sz"]}
    unnamed = len(rest) < 2 or {"id", "z"} <= choice.headers.keys()
    sure = choice.headers.get("x") == "-" or (
        unnamed and {*named["x"], *named["y"]}.isdisjoint(shape.where(len))
    )
    if len(heights) != 1 or not sure or not (shape.header or heights == [1]):
        return None
    return {"id": first, "z": heights[0], **dict(zip(["sz"], named["sz"]))}


def _choice(options: ReadOptions) -> ColumnChoice | None:
    """None if it names a position."""
    text = (options.columns or "").strip().lower()
    if not text or "=" in text:
        choice = choice_of(options)
        return choice if {choice.headers.get(axis, "-") for axis in "xy"} == {"-"} else None
    roles = {role.strip() for role in text.split(",")}
    is_list = {"id", "z"} <= roles <= {*_ROLES, "-", ""}
    return choice_of(ReadOptions(f"x,y,{text}")) if is_list else None


def _as_points(text: Text, shape: _Shape, roles: dict[str, int], labels: dict[str, str]) -> Text:
    """The reader wants whole points, so the heights are given a plan of zeros. Lines keep their numbers."""
    lines = ["\t".join(["x", "y", *labels.values()]), *[""] * shape.start]
    for line in text.lines[shape.start :]:
        cells = [] if is_comment(line) else trimmed(cells_of(line, shape.delimiter))
        taken = {role: "".join(cells[at : at + 1]).replace("\t", " ") for role, at in roles.items()}
        if len(cells) > shape.width and any(map(is_number, cells[shape.width :])):
            # A separator too many has cut a number, or moved it.
            taken["z"] = " | ".join(cells[roles["z"] :])
        lines.append("\t".join(["0", "0", *taken.values()]) if len(cells) > 1 else "")
    features = text.features and [0, *text.features]
    return _Lifted(text.name, lines, text.encoding, text.notes, text.fractions and frozenset(), features)


class _Lifted(Text):
    """With a header above the file's first line."""

    def number(self, index: int) -> int:
        return index


def read_height_list(text: Text, options: ReadOptions, system_of: SystemOf) -> PointFile | None:
    """None if it is no such list."""
    choice, lines = _choice(options), head_of(text, skip_of(options))
    given = delimiter_of(options) if text.fractions is None else "\t"
    shapes = (_shape(lines, delimiter) for delimiter in ([given] if given else DELIMITERS))
    shape = next(filter(None, shapes), None) if choice else None
    roles = _roles(shape, choice) if shape and choice else None
    if shape is None or roles is None:
        return None
    names = {
        role: "".join(shape.header[at : at + 1]) or tr("column {n}", n=at + 1) for role, at in roles.items()
    }
    # No height has thousands, so a single kind of mark is the decimal one.
    heights = "".join(cell for row in shape.rows for cell in row[roles["z"] :][:1])
    marks = [mark for mark in ".," if mark in heights]
    lifted = ReadOptions(delimiter="tab", decimal=options.decimal or (marks[0] if len(marks) == 1 else None))
    columns = ColumnChoice(headers={"x": "x", "y": "y", **names})
    file = read_list(_as_points(text, shape, roles, names), lifted, system_of, columns)
    description = tr(
        "{name}: {encoding}, separated by {separator}, heights without positions; {roles}",
        name=text.name,
        encoding=text.encoding,
        separator=label(shape.delimiter),
        roles=", ".join(f"{role} = {shorten(name)}" for role, name in names.items()),
    )
    points = replace(
        file.points.without_positions(), reading=Reading(tuple(shape.header), shape.width, roles)
    )
    return replace(file, points=points, description=description, indices=[at - 1 for at in file.indices])
