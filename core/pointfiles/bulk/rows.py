"""The plain rows of a block: those that the reader would take as they stand."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ...base.arrays import LARGEST_COORDINATE, Array
from ..cells.vocabulary import NO_VALUE
from ..text.decoding import LONGEST_LINE, before_doubt
from ..text.point_list import Form
from ..text.splitting import is_comment
from ..text.table import OddRows, Table
from .cutting import Cells, Lines, cut_lines
from .digits import Numbers, cut, read_numbers

# What the reader strips or drops, beyond ASCII.
_UNUSUAL = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff]")
_NO_VALUE = np.array([word.encode() for word in NO_VALUE])


@dataclass(frozen=True, eq=False)
class Rows:
    """Every array has an entry for each line, which means something only where that is `plain`."""

    #: As in the file, and as UTF-8.
    raw: Lines
    lines: Lines
    cells: Cells
    #: By role.
    numbers: dict[str, Numbers]
    plain: Array
    delimiter: int


class Parser:
    def __init__(self, form: Form) -> None:
        self.form, self.roles, self.mark = form, form.columns.roles, form.values.mark
        self.rules = OddRows(form.text, form.layout, form.columns, Table(form.text))
        self._guessed = any(note.code == "encoding-guessed" for note in form.text.notes)

    @property
    def key(self) -> tuple[object, ...]:
        """Parsers with the same find the same rows."""
        form = self.form
        return form.text.encoding, form.layout, self.roles, form.columns.width, self.mark, form.values.negated

    def rows(self, block: bytes) -> Rows:
        raw = Lines(block)
        lines, sound = (raw, True) if block.isascii() else self._decoded(raw)
        data, cells = lines.data, cut_lines(lines, self.rules)
        plain = cells.plain & sound & (lines.ends - lines.starts <= LONGEST_LINE)
        plain &= ~lines.having((data < 32) & (data != ord("\n")) & (data != ord("\t")))
        numbers = {}
        for role, column in self.roles.items():
            starts, ends = cells.bounds[column]
            if role == "id":
                # ="" is an empty id too.
                plain &= (starts < ends) & (data[starts] != ord("="))
                continue
            numbers[role] = read_numbers(data, starts, ends, self.mark)
            read = np.abs(numbers[role].values) < LARGEST_COORDINATE
            plain &= read if role in ("x", "y") else read | _without_value(data, starts, ends, ~read)
        if "n" in numbers and "z" in numbers:
            plain &= np.isnan(numbers["z"].values) | ~np.isnan(numbers["n"].values)
        if b"#" in block or b"//" in block:
            plain &= ~_comments(lines, cells)
        return Rows(raw, lines, cells, numbers, plain, ord(self.form.layout.delimiter[0]))

    def _decoded(self, raw: Lines) -> tuple[Lines, Array | bool]:
        """The block in UTF-8, and the lines whose text is beyond doubt."""
        encoding = self.form.text.encoding
        try:
            text = raw.raw.decode(encoding)
        except UnicodeDecodeError:
            return raw, ~raw.foreign
        lines = raw if encoding == "UTF-8" else Lines(text.encode())
        if self._guessed and before_doubt(_foreign_words(raw), encoding) is not None:
            return lines, ~raw.foreign
        # An accent may combine with the letter before it.
        foreign = lines.data > 127
        if _is_usual(lines.data[foreign | np.roll(foreign, -1)].tobytes().decode()):
            return lines, True
        return lines, np.array([_is_usual(line) for line in text.split("\n")[:-1]])


def _is_usual(text: str) -> bool:
    return text.isascii() or (not _UNUSUAL.search(text) and unicodedata.is_normalized("NFC", text))


def _foreign_words(raw: Lines) -> bytes:
    """Each once, since the search for doubts is slow. No character of a code page holds a digit."""
    data = raw.data
    near = data > 127
    for _ in range(2):
        near = near | np.roll(near, 1) | np.roll(near, -1)
    words = np.where(near & (data > ord("9")), data, ord(" ")).astype(np.uint8)
    return b" ".join(set(words[near | np.roll(near, 1)].tobytes().split()))


def _without_value(data: Array, starts: Array, ends: Array, among: Array) -> Array:
    found = starts == ends
    rows = np.flatnonzero(among & ~found & (ends - starts <= _NO_VALUE.itemsize))
    if len(rows):
        text = cut(data, starts[rows], ends[rows])
        text[(text >= ord("A")) & (text <= ord("Z"))] += 32
        found[rows] = np.isin(text.view(f"S{text.shape[1]}").ravel(), _NO_VALUE)
    return found


def _comments(lines: Lines, cells: Cells) -> Array:
    found, leading = np.zeros(len(lines), bool), np.ones(len(lines), bool)
    for starts, ends in cells.bounds:
        found |= leading & (starts < ends) & np.isin(lines.data[starts], list(b"#/"))
        leading &= starts == ends
    for line in np.flatnonzero(found).tolist():
        found[line] = is_comment(lines[line].decode(errors="replace"))
    return found
