"""Numbers, with either decimal mark and with thousands separators."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import cache

import numpy as np

from ...base.arrays import Array
from ...base.text import tr

LONGEST_NUMBER = 80
#: Metres. No height is as large.
HIGHEST = 9000

_PLAIN_SIGNS = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2013", "-"),
        **dict.fromkeys("\xa0\u202f\u2009\u2007", " "),
        **dict.fromkeys("’‘′´分", "'"),
        **dict.fromkeys("”“″秒", '"'),
        **dict.fromkeys("º˚度", "°"),
        # Full-width forms. NFKC would also turn 10² into 102.
        **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},
    }
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*")


class Unreadable(ValueError):
    """One cell cannot be read. The message continues "x 'abc' …"."""


def plain(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)


def other(mark: str) -> str:
    return "," if mark == "." else "."


@cache
def _number(mark: str) -> re.Pattern[str]:
    # The second kind of grouping is the Indian one, 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}([{other(mark)} '])\d{{3}}(?:\1\d{{3}})*"
    if mark == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}(?=\.)"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def is_number(cell: str) -> bool:
    cell = plain(cell)
    return len(cell) <= LONGEST_NUMBER and bool(_number(".").fullmatch(cell) or _number(",").fullmatch(cell))


def is_undecided(cell: str) -> bool:
    """1.234.567 counts too: it is what a spreadsheet with other settings makes of 1234.567."""
    return bool(_GROUPED.fullmatch(plain(cell)))


def decimals_shown(cells: Iterable[str], mark: str, enough: int = 1000) -> int:
    """How many cells can only be read with this decimal mark."""
    count = 0
    for cell in cells:
        if mark in cell and not is_undecided(cell) and _number(mark).fullmatch(plain(cell)[:LONGEST_NUMBER]):
            count += 1
            if count == enough:
                break
    return count


def mark_shown(cells: list[str]) -> str | None:
    """The decimal mark that more of them show, and the point in a tie. None if none shows any."""
    comma, point = (decimals_shown(cells, mark) for mark in ",.")
    return "," if comma > point else "." if point else None


def mark_by_heights(heights: list[str]) -> str | None:
    """101.500 is no height of 101 km, so its mark is the decimal one."""
    found = [_GROUPED.fullmatch(plain(cell)) for cell in heights if cell]
    marks = [each[1] for each in found if each and len(each[0].lstrip("+-")) in (6, 7)]
    return marks[0] if len(set(marks)) == 1 and 2 * len(marks) > len(found) else None


def shows_grouping(cells: Iterable[str], mark: str) -> bool:
    """Whether a column has 1,234.5 and no 12,5, so that its 1,234 is a thousand and more."""
    cells = [cell for cell in cells if other(mark) in cell]
    return bool(decimals_shown(cells, mark, 1)) and not decimals_shown(cells, other(mark), 1)


def to_number(cell: str, mark: str, grouping: bool) -> float:
    """
    >>> to_number("1.234,5", ",", False), to_number("1 234.5", ".", False)
    (1234.5, 1234.5)
    """
    cell = plain(cell)
    if len(cell) > LONGEST_NUMBER or not _number(mark).fullmatch(cell):
        if is_number(cell):
            raise Unreadable(tr("has another decimal mark than the file is read with (see --decimal)"))
        raise Unreadable(tr("is not a number"))
    if not grouping and mark not in cell and is_undecided(cell):
        raise Unreadable(tr("may hold a decimal mark or a thousands separator (see --decimal)"))
    value = float(cell.replace(other(mark), "").replace(" ", "").replace("'", "").replace(mark, "."))
    if not math.isfinite(value):
        raise Unreadable(tr("is too large"))
    return value


def plain_numbers(cells: list[str], mark: str) -> Array | None:
    """The quick way for a column with nothing but bare numbers and empty cells, which become NaN."""
    # `float` alone would also take nan, inf, 1_000 and the digits of other scripts.
    joined = "".join(cells)
    if not joined.isascii() or joined.encode().translate(None, b"0123456789eE+-" + mark.encode()):
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        values = np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values
