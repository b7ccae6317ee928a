"""Degrees, minutes and seconds."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...base.text import tr
from .numerals import LONGEST_NUMBER, Unreadable, is_number, plain

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_SMALL = r"(\d{1,2}(?:[.,]\d+)?)"
_LETTER = r"([NSEWOnsewo])?"
_FORMS = [
    re.compile(rf"{_LETTER} *([+-])? *{body} *{_LETTER}", re.ASCII)
    for body in (
        # In 12d30m15s the s is for seconds; in 12°30'15s it is for south.
        rf"{_PART} *[d°] *{_SMALL} *m(?: *{_SMALL}(?: ?s)?)?",
        rf"{_PART} *D *{_SMALL} *M(?: *{_SMALL}S)?",
        rf"{_PART} *[°d](?: *{_SMALL}(?: *'(?: *{_SMALL} *(?:\"|'')?)?)?)?",
        rf"{_PART}(?:(?: +|[:-]){_SMALL}(?:(?: +|[:-]){_SMALL})?)?",
    )
]
_PACKED = re.compile(rf"{_LETTER} *([+-])?(\d{{1,3}})(?:[.,](\d*))? *{_LETTER}", re.ASCII)
_RUSSIAN = re.compile(r"([сю](?=\. ?ш)|[вз](?=\. ?д))\. ?[шд]\.?$")
AXIS_OF_LETTER = {"N": "y", "S": "y", "E": "x", "W": "x", "O": "x"}


class Angle(NamedTuple):
    sign: str
    parts: tuple[str, ...]
    letter: str
    #: It has minutes or a degree sign, so it is in degrees whatever the unit of the CRS.
    sexagesimal: bool
    #: It cannot be a date, a time or a name such as N12.
    evident: bool


def split_angle(cell: str) -> Angle | None:
    """The parts of an angle that is more than a bare number."""
    if len(cell) > LONGEST_NUMBER or is_number(cell):
        return None
    cell = plain(cell)
    if cell[-1:] in (".", "ш", "д"):
        cell = _RUSSIAN.sub(lambda found: "NSEW"["сювз".index(found[1])], cell)
    for form in _FORMS:
        found = form.fullmatch(cell)
        if found and not (found[1] and found[6]):
            parts = tuple(part for part in found.group(3, 4, 5) if part)
            letter = (found[1] or found[6] or "").upper()
            evident = "°" in cell or (len(parts) > 1 and "d" in cell.lower())
            evident = evident or bool(letter and (len(parts) == 3 or not parts[-1].isdigit()))
            return Angle(found[2] or "", parts, letter, len(parts) > 1 or form is not _FORMS[-1], evident)
    return None


def split_packed(cell: str) -> Angle | None:
    """DD.MMSSsss, by its digits: as a float, 10.3 is 10°29'99.99…"."""
    found = _PACKED.fullmatch(plain(cell)) if len(cell) <= LONGEST_NUMBER else None
    if not found or (found[1] and found[5]):
        return None
    digits = (found[4] or "").ljust(5, "0")
    parts = (found[3], digits[:2], f"{digits[2:4]}.{digits[4:]}")
    return Angle(found[2] or "", parts, (found[1] or found[5] or "").upper(), True, True)


def to_degrees(angle: Angle, axis: str, meaning_of_o: str = "") -> float:
    """
    >>> to_degrees(split_angle("0°30'W"), "x"), to_degrees(split_packed("-10.3"), "y")
    (-0.5, -10.5)
    """
    if not all(part.isdigit() for part in angle.parts[:-1]):
        raise Unreadable(tr("has decimals before its last part"))
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in (*angle.parts, "0", "0")[:3])
    # Programs that round 59.9996" print 60.000". More than that is no angle.
    if minutes >= 60 or seconds > 60:
        raise Unreadable(tr("has 60 or more minutes or seconds"))
    if angle.letter and AXIS_OF_LETTER[angle.letter] != axis:
        raise Unreadable(tr("has the hemisphere letter of the other axis (see --columns)"))
    letter = meaning_of_o if angle.letter == "O" else angle.letter
    if angle.letter and not letter:
        raise Unreadable(tr("has the letter O, which is east in some languages and west in others"))
    if letter and angle.sign:
        raise Unreadable(tr("has both a sign and a hemisphere letter"))
    value = degrees + minutes / 60 + seconds / 3600
    if value > (360 if axis == "x" else 90):
        raise Unreadable(
            tr("is too large for a longitude") if axis == "x" else tr("is too large for a latitude")
        )
    return -value if angle.sign == "-" or letter in ("S", "W") else value


def is_value(cell: str) -> bool:
    """Whether a cell may be a coordinate."""
    if is_number(cell):
        return True
    angle = split_angle(cell)
    return angle is not None and (angle.evident or len(angle.parts) == 3)
