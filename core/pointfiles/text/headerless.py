"""The columns of a list without a header, as far as their sizes and their decimals make them plain."""

from __future__ import annotations

import re
from statistics import median

from ...base.text import tr
from ..cells.angles import AXIS_OF_LETTER, is_value, split_angle
from ..cells.column_names import says_north_first
from ..cells.numerals import HIGHEST, is_number
from .decoding import Text
from .layout import Layout
from .splitting import trimmed

_DECIMAL = re.compile(r"([+-]?[0-9]{1,15})(?:[.,]([0-9]{1,20}))?")


def plain_roles(text: Text, layout: Layout, skip: int) -> tuple[dict[str, int], bool]:
    """The roles, and whether anything but the order tells x from y."""
    width = max(len(trimmed(cells)) for cells in layout.sample.values())
    columns = [layout.column(at) for at in range(max(width, 5))]
    roles = {"x": 0, "y": 1} if width == 2 else {"id": 0, "x": 1, "y": 2}
    if any(map(is_number, columns[3])):
        roles["z"] = 3
    index, cause = next(iter(layout.sample)), None
    if not all(_mostly_values(columns[roles[role]]) for role in roles if role != "id"):
        cause = tr("its columns do not fit id,x,y,z")
    elif "z" in roles and any(map(is_number, columns[4])):
        index = next(at for at, cells in layout.sample.items() if any(map(is_number, cells[4:5])))
        cause = tr("there are numbers after the fourth column")
    elif "id" in roles and _may_be_coordinates(columns[0], columns[1], "z" in roles):
        cause = tr("the first column may hold ids or coordinates")
    if (cause or _is_code(columns)) and (plain := _by_size(columns, len(layout.sample))):
        roles, cause = plain, None
    axes = [_axis_by_letter(columns[roles[axis]]) for axis in "xy"]
    if axes == ["y", "x"]:
        roles["x"], roles["y"] = roles["y"], roles["x"]
    if not cause and None in axes and any(map(says_north_first, text.lines[skip : layout.start])):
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
    return roles, None not in axes


def decimals(cells: list[str]) -> float:
    """The usual number of them; 0 for text."""
    found = [_DECIMAL.fullmatch(cell) for cell in cells]
    return median(len(each[2] or "") if each else 0 for each in found) if cells else 0


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells if _DECIMAL.fullmatch(cell)] or [0.0]


def _size(cells: list[str]) -> float:
    return median(map(abs, _numbers(cells)))


def _spread(cells: list[str]) -> float:
    return max(_numbers(cells)) - min(_numbers(cells))


def _is_code(columns: list[list[str]]) -> bool:
    """As the 20 in "1 20 637200.12 486300.34", whose last number is no height."""
    return _size(columns[1]) < HIGHEST < min(map(_size, columns[2:4])) and not decimals(columns[1])


def _by_size(columns: list[list[str]], count: int) -> dict[str, int] | None:
    """Coordinates stand side by side and have decimals. Ids and codes have none, or are text."""
    measured = [decimals(cells) > 0 for cells in columns]
    x = next((at for at in range(3) if measured[at] and measured[at + 1]), None)
    if x is None or count < 3:
        return None
    roles, after = {"x": x, "y": x + 1}, [*columns[x + 2 :], []]
    if x:
        # In "TP 1 …", the first column is half an id.
        if 2 * len(set(columns[0])) <= len(columns[0]) or _may_be_round_eastings(columns, x):
            return None
        roles["id"] = 0
    if _mostly_values(after[0]):
        roles["z"], heights, after = x + 2, after[0], after[1:]
        # A number that could as well be the height, or a coordinate of a second system, must be asked about.
        later = [cells for cells in after if _mostly_values(cells)]
        few = x or (len(later) == 1 and _size(columns[0]) > HIGHEST)
        if later and not (few and decimals(heights) and all(_is_quality(cells, heights) for cells in later)):
            return None
    if not x:
        if _mostly_values(columns[2]) and not _starts_with_x(columns):
            return None
        names = after[0]
        if len(set(names)) == len(names) == count and not any(map(is_value, names)):
            roles["id"] = len(roles)
    return roles


def _may_be_round_eastings(columns: list[list[str]], x: int) -> bool:
    """Of the whole numbers before `x`, which would make y a height."""
    before, first, second = columns[x - 1 : x + 2]
    if not _mostly_values(before) or _size(second) > HIGHEST:
        return False
    if x > 1:
        return True
    return not _mostly_values(columns[3]) and (decimals(first) < 2 or _size(first) > HIGHEST)


def _is_quality(cells: list[str], heights: list[str]) -> bool:
    """A code, a count, a dilution of precision or a standard deviation."""
    if not decimals(cells):
        return _size(cells) < HIGHEST
    return _size(cells) < 0.5 < _size(heights) or (decimals(cells) < decimals(heights) and _size(cells) < 10)


def _starts_with_x(columns: list[list[str]]) -> bool:
    """As against ids such as 1.01, which hardly differ, before two coordinates."""
    first, second, third = columns[:3]
    if decimals(first) != decimals(second) or not _spread(second) < 100 * _spread(first) < 1e4 * _spread(
        second
    ):
        return False
    if not decimals(third):
        # It is as likely a code as a height.
        return False
    geocentric = 6.3e6 < sum(_size(cells) ** 2 for cells in (first, second, third)) ** 0.5 < 6.4e6
    in_degrees = decimals(first) > decimals(third) + 1
    flat = _size(third) < min(HIGHEST, _size(first), _size(second)) and 2 * _spread(third) < max(
        _spread(first), _spread(second)
    )
    return geocentric or in_degrees or flat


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
