"""Have the reader judge a long file by an excerpt: its head, a spread, the witnesses and every odd line."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.text import tr
from ...control.shapes import SAMPLE as SPREAD
from ..cells.vocabulary import TOTALS
from ..formats.base import Content
from ..formats.table import TEXT
from ..reader import format_of
from ..text.decoding import NAMED, Excerpt, marked_encoding
from ..text.layout import SAMPLE
from ..text.point_list import Form, PointFile
from ..text.splitting import MOST_LINES_IN_A_CELL, cells_of, split
from .blocks import Blocks, Unsuited, in_order
from .cutting import Lines
from .rows import Parser, Rows
from .witnesses import Claims, Doubt, doubts_from, listed, witnesses

#: What an excerpt may hold, in lines and in bytes.
MOST_LINES, _MOST_BYTES = 30_000, 2**22
#: Lines that may be points, with room for a title above those that the layout is judged on.
HEAD = SAMPLE + 100
# Later lines may overturn the encoding and the decimal mark, and their ranges may raise doubts.
_TRIES = 4
_MAY_BE_POINT = re.compile(rb"(?!\s*(?:#|//)).*\d")


@dataclass(frozen=True, eq=False)
class LongList:
    blocks: Blocks
    parser: Parser
    #: The numbers of the lines in the excerpt, in order. All others are plain or empty.
    excerpted: Array


def survey(
    blocks: Blocks, skip: int, read: Callable[[Content], PointFile], progress: Callable[[float], None]
) -> tuple[PointFile, LongList | None]:
    """The excerpt as `read`, and the way to the other rows; None for a file that has faults anyway."""
    head = _head(blocks, skip)
    excerpt = Excerpt(range(1, len(head) + 2), (), (), {}, {})
    content = Content(blocks.name, b"\n".join([*head, b""]), excerpt)
    if format_of(content) is not TEXT or marked_encoding(content.data) not in (None, "utf-8"):
        raise Unsuited(tr("{name} is not plain text in UTF-8 or a code page.", name=blocks.name))
    try:
        file = read(content)
    except InputError as error:
        # Later lines may settle it.
        raise Unsuited(str(error)) from error
    parser = _parser(file, len(head))
    filled = 0
    for block in blocks:
        progress(0.0)
        feeds = np.frombuffer(block, np.uint8) == ord("\n")
        filled += int(np.count_nonzero(feeds[1:] > feeds[:-1]))
    doubts: list[Doubt] = []
    for _ in range(_TRIES):
        picker = _Picker(parser, head, filled, doubts)
        for rows, found in in_order(picker.examine, blocks):
            progress(blocks.done)
            picker.take(rows, *found)
            if picker.full:
                break
        file = read(picker.content(content.name, excerpt.layouts, blocks.ends_open))
        used, parser = parser, _parser(file, len(head))
        if parser.key != used.key:
            doubts = []
            continue
        if not doubts and (doubts := doubts_from(picker.scores, parser)):
            continue
        if file.points.all_faults():
            return file, None
        if picker.full:
            break
        _require_no_total(parser.form, [file.indices[-1], picker.numbers.index(picker.last_plain)])
        return file, LongList(blocks, parser, np.array(picker.numbers))
    raise Unsuited(
        tr(
            "{name} has too many lines that are not plain rows of its table, from line {line} on.",
            name=blocks.name,
            line=picker.first_odd or len(head) + 1,
        )
    )


def _head(blocks: Blocks, skip: int) -> list[bytes]:
    head: list[bytes] = []
    wanted, size = HEAD, 0
    for line in _lines(blocks):
        head.append(line)
        wanted -= len(head) > skip and bool(_MAY_BE_POINT.match(line))
        size += len(line) + 1
        if not wanted or len(head) > MOST_LINES or size > _MOST_BYTES:
            break
    return head


def _lines(blocks: Blocks) -> Iterator[bytes]:
    for block in blocks:
        yield from block.split(b"\n")[:-1]


def _parser(file: PointFile, head: int) -> Parser:
    form, name = file.form, file.points.name
    if form is None or not form.bare:
        raise Unsuited(tr("The coordinates of {name} are not bare numbers.", name=name))
    # In some encodings, the bytes of ASCII stand for other characters or shift to them.
    sample = "\n" + form.layout.delimiter + "09.,+-\\~"
    if (
        not sample.isascii()
        or sample.encode(form.text.encoding, "replace") != sample.encode()
        or re.match("iso2022|UTF-7", form.text.encoding)
    ):
        raise Unsuited(tr("{name} is not plain text in UTF-8 or a code page.", name=name))
    if sum(index < head for index in file.indices) < SAMPLE:
        raise Unsuited(tr("{name} has too few points among its first lines.", name=name))
    return Parser(form)


def _require_no_total(form: Form, indices: Sequence[int]) -> None:
    """Only all the rows above a last one can show whether it is their sum."""
    for index in indices:
        cells = cells_of(form.text.lines[index], form.layout.delimiter)
        at = form.columns.roles.get("id", 0)
        if any(cell.strip(" :").lower() in TOTALS for cell in (*cells[:1], *cells[at : at + 1])):
            raise Unsuited(str(form.text.error(index, tr("this may be a total, and no point."))))


class _Picker:
    """One pass over the file."""

    def __init__(self, parser: Parser, head: list[bytes], filled: int, doubts: list[Doubt]) -> None:
        self._parser, self._head, self._doubts = parser, len(head), doubts
        #: By its number: a line, and how many up to it are not empty.
        self._lines: dict[int, tuple[bytes, int]] = {}
        self._best: dict[tuple[object, ...], tuple[float, int, bytes, int, list[str]]] = {}
        self._unlisted: Counter[str] = Counter()
        self._listed: Counter[str] = Counter()
        # The points are spread as the reader spreads them over a whole file.
        self._title = sum(map(bool, head[: parser.form.layout.start]))
        self._stride, self._filled = (filled - self._title) // SPREAD + 1, 0
        self._number, self._size, self._quoted_until = 1, 0, 0
        self._spread: set[int] = set()
        self.first_odd, self.last_plain = 0, 1

    @property
    def full(self) -> bool:
        return self._number > self._head and (len(self._lines) > MOST_LINES or self._size > _MOST_BYTES)

    def examine(self, block: bytes) -> tuple[Rows, tuple[Claims, Array, dict[str, Array]]]:
        rows = self._parser.rows(block)
        return rows, (*witnesses(rows, self._parser, self._doubts), listed(rows, self._parser))

    def take(self, rows: Rows, claims: Claims, doubted: Array, kinds: dict[str, Array]) -> None:
        raw, first = rows.raw, self._number
        filled = raw.ends > raw.starts
        counts = self._filled + np.cumsum(filled)
        odd = filled & ~rows.plain & (np.arange(len(raw)) + first > self._head)
        self.first_odd = self.first_odd or int(odd.any() and first + odd.argmax())
        kept = (filled & ~rows.plain) | doubted | self._in_quotes(raw, filled & ~rows.plain)
        kept[: max(self._head + 1 - first, 0)] = True
        spread = np.flatnonzero(filled)[(self._title - self._filled) % self._stride :: self._stride]
        kept[spread] = True
        self._spread.update((spread + first).tolist())
        for kind, mask in kinds.items():
            lines = np.flatnonzero(mask)
            kept[lines[: max(NAMED - self._listed[kind], 0)]] = True
            self._listed[kind] += len(lines)
        self._unlisted.update({kind: int((mask & ~kept).sum()) for kind, mask in kinds.items()})
        if rows.plain.any():
            last = int(np.flatnonzero(rows.plain)[-1])
            claims["last",], self.last_plain = (first, last), first + last
        for key, (score, line) in claims.items():
            if key not in self._best or score > self._best[key][0]:
                own = [kind for kind, mask in kinds.items() if mask[line]]
                self._best[key] = score, first + line, raw[line], counts[line], own
        for line in np.flatnonzero(kept).tolist():
            self._lines[first + line] = raw[line], counts[line]
        self._size += int((raw.ends - raw.starts)[kept].sum())
        self._number += len(raw)
        self._filled = int(counts[-1])

    def _in_quotes(self, raw: Lines, odd: Array) -> Array:
        """The lines into which a quoted cell may run on."""
        found, layout = np.zeros(len(raw), bool), self._parser.form.layout
        found[: max(self._quoted_until - self._number, 0)] = True
        if layout.spaced or b'"' not in raw.raw:
            return found
        for line in np.flatnonzero(odd & raw.having(raw.data == ord('"'))).tolist():
            text = raw[line][:100_000].decode(self._parser.form.text.encoding, "replace")
            if split(re.sub("[\0\ufeff]", "", text) + "\n", layout.delimiter)[-1].endswith("\n"):
                found[line : line + MOST_LINES_IN_A_CELL] = True
                self._quoted_until = self._number + line + MOST_LINES_IN_A_CELL
        return found

    def content(self, name: str, layouts: dict[object, Any], ends_open: bool) -> Content:
        for _, number, line, row, kinds in self._best.values():
            if number not in self._lines:
                self._lines[number] = line, row
                self._unlisted.subtract(kinds)
        numbers = self.numbers
        lines, rows = zip(*(self._lines[number] for number in numbers))
        left_out = np.array(rows) - np.cumsum([*map(bool, lines)])
        excerpt = Excerpt(
            [*numbers, numbers[-1] + 1], left_out.tolist(), self._spread, self._unlisted, layouts
        )
        closed = not (ends_open and numbers[-1] == self._number - 1)
        return Content(name, b"\n".join(lines) + b"\n" * closed, excerpt)

    @property
    def scores(self) -> dict[tuple[object, ...], float]:
        return {key: best[0] for key, best in self._best.items()}

    @property
    def numbers(self) -> list[int]:
        return sorted(self._lines)
