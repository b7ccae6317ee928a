"""Leica GSI-8 and GSI-16, after the chapter "Data format" of the TPS1100 manual.

A line is a block of words: an index, four signs of which the last gives the unit, a sign, and 8 or 16 places.
"""

from __future__ import annotations

import re

from ...base.text import listing, tr
from ...findings import finding
from ..text.point_list import PointFile
from .base import Content, Format, Side
from .records import FEET, METRES, Records, Unit

_START = re.compile(r"^\*?[14]1[0-9.]{4}[+-][^\r\n]{8}(?:[^\r\n]{8})? [0-9]{2}[0-9.]{4}[+-]", re.MULTILINE)
_WORDS = {size: re.compile(rf"([0-9]{{2}})([0-9.]{{4}})([+-])(.{{{size}}})(?: |$)") for size in (8, 16)}
#: Easting, northing and height: of a target, and of a station.
_COORDINATES = (("81", "82", "83"), ("84", "85", "86"))
#: The unit, and the decimals.
_UNITS = {"0": (METRES, 3), "1": (FEET, 3), "6": (METRES, 4), "7": (FEET, 4), "8": (METRES, 5)}
_ABSENT = re.compile(r"[0 ]*-{2,}")
#: By index: the four signs, the sign and the value.
Block = dict[str, tuple[str, str, str]]


def _block(line: str) -> Block | None:
    """None if the line is not made of whole words."""
    for size in (16,) if line.startswith("*") else (8, 16):
        words, at = [], int(line.startswith("*"))
        while word := _WORDS[size].match(line, at):
            words.append(word.groups())
            at = word.end()
        block = {index: (signs, sign, value) for index, signs, sign, value in words}
        # Levels have indices of three digits, which may begin alike.
        ours = [word[0] for word in words if word[0] == "11" or word[0].startswith("8")]
        if at == len(line) and len(set(ours)) == len(ours):
            return block
    return None


def _text(block: Block, index: str) -> str:
    return (block[index][2].strip().lstrip("0") or "0") if index in block else ""


def _cells(block: Block, indices: tuple[str, ...]) -> tuple[list[str], set[str]]:
    """The coordinates as numbers, and the codes of their units."""
    cells, codes = [], set()
    for index in indices:
        signs, sign, value = block.get(index, ("", "", "--"))
        if _ABSENT.fullmatch(value):
            cells.append("")
            continue
        codes.add(signs[3])
        sound = value.isascii() and value.isdigit() and signs[3] in _UNITS
        cells.append(f"{sign}{value}e-{_UNITS[signs[3]][1]}" if sound else f"{index}{signs}{sign}{value}?")
    return cells, codes


def _points(content: Content, side: Side) -> PointFile:
    text = content.text(side.options.encoding)
    records, passed = Records(text.name, notes=list(text.notes)), []
    unit: Unit | None = None
    any_flat = False
    for number, line in enumerate(text.lines, 1):
        if not line.strip():
            continue
        block = _block(line.rstrip())
        if block is None:
            name = re.match(r"\*?11[0-9.]{4}[+-]0*(\S+) ", line)
            records.add(number, name[1] if name else "", ("", "", ""), fault=tr("it is no whole GSI block"))
            continue
        indices = next((each for each in _COORDINATES if not block.keys().isdisjoint(each[:2])), ())
        flat = block.keys().isdisjoint(("83", "86"))
        # A last line without an end may have lost its height, unless others have no word for one either.
        cut = number == len(text.lines) and flat and bool(indices) and not any_flat
        cells, codes = _cells(block, indices or _COORDINATES[0])
        if not any(cells[:2]) and not cut:
            if "11" in block:
                passed.append(number)
            continue
        units = {_UNITS[code][0] for code in codes if code in _UNITS}
        unit = unit or next(iter(units), None)
        fault = tr("its unit is not that of the others") if units - {unit} else ""
        fault = tr("it is cut short") if cut else fault
        records.add(number, _text(block, "11"), cells, _text(block, "71").lstrip("0"), fault)
        any_flat = any_flat or flat
    if passed:
        records.notes.append(finding("lines-skipped/no-point", name=text.name, lines=listing(passed)))
    return records.on_grid(side, "Leica GSI", unit)


GSI = Format(lambda content: bool(_START.search(content.head[:4096])), _points)
