"""From a line to its cells."""

from __future__ import annotations

import csv
import re

from ...base.text import tr
from ..cells.angles import is_value
from ..cells.numerals import is_number

SPACE = " "
#: Two or more spaces, so that a cell may hold single ones.
WIDE = "  "
COMMENTS = ("#", "//")
MOST_LINES_IN_A_CELL = 50
# #REF!, #NAME? or #N/A in the first cell is a damaged point, not a comment.
_SPREADSHEET_ERROR = re.compile(r"\s*#(?:[A-Z/0]{3,8}[!?]|N/A|NV)[,;\t]")

# Not \s: a no-break space stands between thousands.
_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_GAP = re.compile(r"[ \t]{2,}|\t")
_WIDE_CELL = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_DECIMALS = r"(?:[.,]\d{1,20})?"
_WITH_SIGNS = (
    rf"[+-]?\d{{1,3}}{_DECIMALS}[°º](?: {{0,2}}\d\d?{_DECIMALS}['′’]"
    rf"(?: {{0,2}}\d\d?{_DECIMALS}(?:[\"″”]|['′’]{{2}}))?)?"
)
_BARE = rf"(?:\d{{1,3}}(?: {{1,2}}\d\d?){{2}}{_DECIMALS}|(?:\d{{1,3}} {{1,2}}\d\d?|\d{{1,3}})[.,]\d{{1,20}})"
_ANGLE = rf"(?:{_WITH_SIGNS}|{_BARE})"
# Only a pair of them is safe to join: one letter after three numbers may be the code of a point.
_ANGLE_PAIRS = [
    re.compile(rf"(?<!\S)({form.replace('@', first)})[ \t]+({form.replace('@', second)})(?!\S)")
    for form in (f"{_ANGLE} ?@", f"@ ?{_ANGLE}")
    for first, second in (("[NS]", "[EWO]"), ("[EWO]", "[NS]"))
] + [re.compile(rf"(?<!\S)({_WITH_SIGNS})[ \t]+({_WITH_SIGNS})(?!\S)")]
_MAY_HAVE_ANGLES = re.compile(r"[°º]|\d ?[NS](?!\S)|(?<!\S)[NS] ?\d")


def label(delimiter: str) -> str:
    names = {
        ",": tr("commas"),
        ";": tr("semicolons"),
        "\t": tr("tabs"),
        SPACE: tr("spaces"),
        WIDE: tr("spaces"),
    }
    return names.get(delimiter, f"'{delimiter}'")


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENTS) and not _SPREADSHEET_ERROR.match(line)


def split(line: str, delimiter: str) -> list[str]:
    """The cells, which may have spaces around them."""
    if delimiter == SPACE:
        return _split_at_spaces(line)
    if delimiter == WIDE:
        cells = _GAP.split(line.strip())
        return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def cells_of(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in split(line, delimiter)]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def looks_like_point(cells: list[str]) -> bool:
    values = filter(is_value, cells)
    return next(values, None) is not None and next(values, None) is not None


def has_joined_cells(cells: list[str], grouped: bool = False) -> bool:
    """Whether a single space parts two columns, as in "A 100.5", and not two words, as in "TP 1".

    `grouped` says that the file has spaces between thousands.
    """
    for cell, following in zip(cells[:4], [*cells[1:], ""]):
        *rest, last = cell.split(" ")
        if not rest or (grouped and is_number(cell)):
            continue
        alike = following.lstrip("-").isdigit() and len(following) < len(last) + 2
        if is_value(last) and (alike or not last.isdigit()):
            return True
        if is_value(rest[0]) and (not is_value(cell) or is_number(cell)):
            return True
    return False


def quoted_record(lines: list[str], index: int, delimiter: str) -> tuple[list[str], int] | None:
    """The cells of a record that starts at `index`, and its number of lines. None if a quote is left open."""
    cells = split(lines[index] + "\n", delimiter)
    if not cells[-1].endswith("\n"):
        return cells, 1
    following = (line + "\n" for line in lines[index : index + MOST_LINES_IN_A_CELL])
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    # Two stray quotes would swallow the points between them.
    inside = (line for cell in cells if "\n" in cell for line in cell.split("\n"))
    if any(looks_like_point([part.strip() for part in line.split(delimiter)]) for line in inside):
        return None
    return cells, reader.line_num


def spans(line: str, delimiter: str) -> list[tuple[int, int]]:
    """Where the cells of a line with spaces begin and end."""
    return [token.span() for token in (_WIDE_CELL if delimiter == WIDE else _TOKEN).finditer(line)]


def _split_at_spaces(line: str) -> list[str]:
    if ("N" in line or "S" in line or not line.isascii()) and _MAY_HAVE_ANGLES.search(line):
        for pair in _ANGLE_PAIRS:
            found = pair.search(line)
            if found:
                return [*_tokens(line[: found.start()]), found[1], found[2], *_tokens(line[found.end() :])]
    return _tokens(line)


def _tokens(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _TOKEN.findall(line)]
