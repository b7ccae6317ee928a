"""Keep text from running as a formula when a spreadsheet opens the file."""

from __future__ import annotations

import re

from ...base.text import tr

# Text that already looks guarded is guarded again, so that taking one apostrophe off is always right.
_FORMULA = re.compile(r"['\s]*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GUARDED = re.compile(rb"""(?:^|,)"?'['\s]*[=+\-@]""", re.MULTILINE)
_EXCEL_TEXT = re.compile(r'="([^"]*)"')


def as_text(text: str) -> str:
    """
    >>> as_text("=A1"), as_text("-12"), as_text("TP01")
    ("'=A1", '-12', 'TP01')
    """
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def count_guarded(csv: bytes) -> int:
    """The cells that `as_text` has changed."""
    return len(_GUARDED.findall(csv)) if b"'" in csv else 0


def guard_notes(count: int) -> list[str]:
    note = tr(
        "Text that a spreadsheet would run as a formula, such as -BL, was given a leading apostrophe "
        "({count:,} cells). Remove it for a program that reads those as codes.",
        count=count,
    )
    return [note] if count else []


def from_text(cell: str) -> str:
    """Undo `as_text`, and the ="007" with which other programs keep leading zeros."""
    if cell.startswith("'"):
        return cell[1:] if as_text(cell[1:]) == cell else cell
    wrapped = cell.startswith("=") and _EXCEL_TEXT.fullmatch(cell)
    return wrapped[1] if wrapped else cell
