"""What both kinds of workbook share: a zip of XML, whose sheets are read as text with tabs."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Union

import numpy as np

from ...base.errors import InputError
from ...base.text import listing, shorten, tr
from ..cells import numerals
from ..cells.column_names import name_of
from ..text.decoding import LONGEST_LINE, Text
from ..text.layout import MOST_COLUMNS, SAMPLE
from ..text.options import ReadOptions, mark_of
from ..text.splitting import looks_like_point
from .base import Content, Format
from .markup import PIECE, Element, elements
from .table import table_format

#: Bytes: of all its parts, and of the text of its cells.
LARGEST_UNPACKED = 256 * 2**20
#: No sheet of points packs as tightly; it is asked only of those that unpack to over 16 MB.
TIGHTEST = 200
MOST_ROWS = 2**20
#: In place of the value of a formula that was never calculated, so that it is not taken for an empty cell.
NOT_CALCULATED = tr("formula with no stored value")
Cell = Union[str, float]
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, IndexError, ValueError, OverflowError)
_UNREADABLE = (NotImplementedError, RuntimeError, OSError)


@dataclass
class Sheet:
    name: str
    hidden: bool = False
    #: By row, then by column, both from 0. Empty cells are left out.
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)


class Workbook:
    def __init__(self, name: str, archive: zipfile.ZipFile, size: int) -> None:
        self.name, self._archive, self._room = name, archive, LARGEST_UNPACKED
        # zipfile gives no more of a part than the size that is stated here.
        unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > min(LARGEST_UNPACKED, max(16 * 2**20, TIGHTEST * size)):
            raise self.too_large()
        if {part.compress_type for part in archive.infolist()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise ValueError(tr("it is packed in an unknown way"))

    def too_large(self) -> InputError:
        return InputError(
            tr(
                "{name} unpacks beyond the limits for a workbook: {size} MB, {ratio} times its size, "
                "{rows:,} rows and {columns:,} columns. Save the points as CSV.",
                name=self.name,
                size=LARGEST_UNPACKED // 2**20,
                ratio=TIGHTEST,
                rows=MOST_ROWS,
                columns=MOST_COLUMNS,
            )
        )

    def elements(self, part: str, wanted: Collection[str], marks: Collection[str] = ()) -> Iterator[Element]:
        with self._archive.open(part) as file:
            yield from elements(self.name, iter(lambda: file.read(PIECE), b""), wanted, marks=marks)

    def put(self, sheet: Sheet, row: int, cells: dict[int, Cell], repeats: int = 1) -> None:
        """A few bytes can repeat a cell or a string without end, so what they stand for is counted."""
        if not cells:
            return
        size = 40 + max(cells) + sum(len(cell) if isinstance(cell, str) else 12 for cell in cells.values())
        self._room -= size * repeats
        if self._room < 0 or size > LONGEST_LINE or row + repeats > MOST_ROWS or max(cells) >= MOST_COLUMNS:
            raise self.too_large()
        if row < 0 or repeats < 1 or row in sheet.rows:
            raise ValueError(tr("row {row} is out of place", row=row + 1))
        sheet.rows.update(dict.fromkeys(range(row, row + repeats), cells))


def workbook_format(part: bytes, sheets_of: Callable[[Workbook], Iterable[Sheet]]) -> Format:
    """`part` is the name of one that only this kind has."""

    def text_of(content: Content, options: ReadOptions) -> Text:
        with _opened(content) as book:
            sheets = list(sheets_of(book))
        return _as_text(content.name, _chosen(content.name, sheets, options.sheet), mark_of(options))

    return table_format(
        lambda content: content.data.startswith(b"PK\x03\x04") and part in content.data, text_of
    )


@contextmanager
def _opened(content: Content) -> Iterator[Workbook]:
    try:
        with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
            yield Workbook(content.name, archive, len(content.data))
    except (*_DAMAGE, *_UNREADABLE) as error:
        raise InputError(
            tr(
                "{name} is damaged, cut short or protected by a password ({cause}). Save it again, or as "
                "CSV.",
                name=content.name,
                cause=shorten(str(error)),
            )
        ) from error


def _chosen(name: str, sheets: list[Sheet], wish: str | int | None) -> Sheet:
    if wish is None or wish == "":
        shown = [sheet for sheet in sheets if sheet.rows and not sheet.hidden]
        found = [sheet for sheet in shown if _has_points(sheet)] or shown
        if len(found) == 1:
            return found[0]
        if not found:
            raise InputError(tr("{name} has no points: its sheets are empty or hidden.", name=name))
        raise InputError(
            tr(
                "Each of the sheets {sheets} of {name} may hold the points. Choose one with --sheet; or one "
                "for each side, with --source-sheet and --target-sheet.",
                sheets=listing(f"'{sheet.name}'" for sheet in found),
                name=name,
            )
        )
    named = [sheet for sheet in sheets if isinstance(wish, str) and sheet.name.casefold() == wish.casefold()]
    found = named or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wish)]
    if not found:
        raise InputError(
            tr(
                "{name} has no sheet '{sheet}'. Its sheets are {sheets}.",
                name=name,
                sheet=shorten(str(wish)),
                sheets=listing((f"'{sheet.name}'" for sheet in sheets), 20),
            )
        )
    return found[0]


def _has_points(sheet: Sheet) -> bool:
    rows = list(sheet.rows.values())[:SAMPLE]
    return sum(looks_like_point([written(cell, ".") for cell in row.values()]) for row in rows) > 1


def _as_text(name: str, sheet: Sheet, mark: str | None) -> Text:
    """Line numbers are row numbers. Numbers that were typed as text get a decimal point, like the others."""
    rows = sheet.rows.values()
    texts = [cell.strip() for row in rows for cell in row.values() if isinstance(cell, str)]
    mark = mark or numerals.mark_shown(texts) or "."
    first = min((min(row) for row in rows), default=0)
    # Ids such as 1,1 stay as they were typed.
    head = [item for row in list(rows)[:20] for item in row.items() if isinstance(item[1], str)]
    ids = {at for at, cell in head if name_of(str(cell)).role in ("id", "spare")}
    lines = [""] * (max(sheet.rows, default=0) + 1)
    width = max((max(row) for row in rows), default=0) + 1
    for index, row in sheet.rows.items():
        # A row has no end of its own, but filling all to the widest could take any amount of memory.
        end = width if width * len(rows) < 2**24 else max(row) + 1
        lines[index] = "\t".join(
            written(row.get(at, ""), "." if at in ids else mark) for at in range(first, end)
        )
    fractions = {
        at - first for row in rows for at, cell in row.items() if isinstance(cell, float) and cell % 1
    }
    return Text(f"{name} [{sheet.name}]", lines, tr("workbook"), (), frozenset(fractions))


def written(cell: Cell, mark: str) -> str:
    """As a cell between tabs, with a decimal point where text has `mark`."""
    if isinstance(cell, float):
        # 15 digits are what a spreadsheet shows; the rest is the noise of its formulas.
        return np.format_float_positional(cell, 15, fractional=False, trim="-")
    cell = re.sub(r"[\t\r\n]+", " ", cell).strip()
    if (
        mark == ","
        and numerals.is_number(cell)
        and (numerals.decimals_shown([cell], ",") or numerals.is_undecided(cell))
    ):
        return cell.replace(".", "").replace(",", ".") if "," in cell else cell.replace(".", ",")
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell
