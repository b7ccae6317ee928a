"""From the bytes of a file to its lines."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...base.errors import InputError
from ...base.text import listing, shorten, tr
from ...control.points import MOST_POINTS
from ...findings import Finding, finding
from ..cells.vocabulary import KNOWN, words

LARGEST_FILE = 512 * 2**20
LONGEST_LINE = 100_000
# Room for an empty line after every point.
MOST_LINES = 2 * MOST_POINTS + 1000

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"SQLite format", b"\x1f\x8b", b"%PDF", b"\x00\x00\x27\x0a")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp850", "cp1254", "cp1257", "cp1255", "cp1256"),
    *("gbk", "cp932", "cp950", "cp949"),
)
# Western text has its accents one or two at a time, and none of these signs inside a word.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\x00-\x7f]{4}|[\ufffdƒ†‡ˆ‰˜¤¦¨¬¯¸]|[^\W\d][³¹¼½¾„”][a-z]")


#: How many lines or points a message names before it counts the rest.
NAMED = 8


@dataclass(frozen=True)
class Excerpt:
    """Says that some lines stand for a long file. They begin with its head, unbroken."""

    #: Of each line, its number in the file.
    numbers: Sequence[int]
    #: Of each line, how many points above it are left out.
    left_out: Sequence[int]
    #: The numbers of the lines that are spread evenly over the file.
    spread: Collection[int]
    #: How many more lines there are of a kind that a note lists.
    unlisted: Mapping[str, int]
    #: Shared by the excerpts of a file, since finding a layout is slow and takes only the head.
    layouts: dict[object, Any]


def first_of(names: Sequence[object], count: int) -> str:
    """As `listing` would give all `count` of them."""
    if count <= NAMED:
        return listing(names)
    return tr("{shown} and {count} more", shown=listing(names[:NAMED]), count=count - NAMED)


@dataclass(frozen=True)
class Text:
    name: str
    lines: list[str]
    encoding: str
    notes: tuple[Finding, ...] = ()
    #: Of a workbook's sheet: the columns with numbers that are not whole. Its decimal mark is the point.
    fractions: frozenset[int] | None = None
    #: Of a layer's table: the feature id of each line, since its user sees no lines and has no --options.
    features: Sequence[int] | None = None
    excerpt: Excerpt | None = None

    def number(self, index: int) -> int:
        return self.excerpt.numbers[index] if self.excerpt else index + 1

    def place(self, index: int) -> str:
        if self.features is None:
            return tr("line {line}", line=self.number(index))
        return tr("feature {id}", id=self.features[index])

    def places(self, indices: Iterable[int], kind: str = "") -> str:
        if self.features is not None:
            return listing(self.features[index] for index in indices)
        return self.lines_at(indices, kind)

    def lines_at(self, indices: Iterable[int], kind: str = "") -> str:
        numbers = [self.number(index) for index in indices]
        return first_of(numbers, len(numbers) + (self.excerpt.unlisted.get(kind, 0) if self.excerpt else 0))

    def note(self, key: str, **values: object) -> Finding:
        """For the findings that have a second sentence, for layers."""
        return finding(key if self.features is None else f"{key}/layer", name=self.name, **values)

    def error(self, index: int, message: str) -> InputError:
        """A failure at `lines[index]`."""
        if self.features is not None:
            return InputError(tr("{name}: {message}", name=self.name, message=message))
        return InputError(
            tr("{name}, line {line}: {message}", name=self.name, line=self.number(index), message=message)
        )


def decode(name: str, content: bytes, encoding: str | None = None, excerpt: Excerpt | None = None) -> Text:
    if content.startswith(_NOT_TEXT):
        raise _not_text(name)
    encoding = marked_encoding(content, encoding)
    notes: tuple[Finding, ...] = ()
    try:
        text = content.decode(encoding or "utf-8")
        encoding = codecs.lookup(encoding or "utf-8").name
    except UnicodeDecodeError as error:
        if encoding:
            before = content[: error.start].decode("latin-1")
            raise _wrong_encoding(name, before, encoding, excerpt) from error
        text, encoding, notes = _from_code_page(name, content, excerpt)
    except (LookupError, ValueError) as error:
        raise InputError(
            tr(
                "--encoding cannot be '{value}'. Give a name such as utf-8, utf-16 or cp1250.",
                value=shorten(str(encoding)),
            )
        ) from error
    encoding = encoding.upper() if encoding.startswith("utf") else encoding
    result = Text(name, _lines(name, text), encoding, notes, excerpt=excerpt)
    if max(map(len, result.lines)) > LONGEST_LINE:
        index = next(index for index, line in enumerate(result.lines) if len(line) > LONGEST_LINE)
        raise result.error(
            index, tr("it is longer than the limit of {most:,} characters.", most=LONGEST_LINE)
        )
    return result


def marked_encoding(content: bytes, given: str | None = None) -> str | None:
    """A byte-order mark outranks what was `given`."""
    declared = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    return declared or given or _unmarked_utf16(content)


def _lines(name: str, text: str) -> list[str]:
    # Joined files have byte-order marks inside, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    # Not `splitlines`: it also breaks at characters that an editor shows inside a line.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_LINES:
        raise InputError(tr("{name} has more than {most:,} lines.", name=name, most=MOST_LINES))
    if "\0" in text:
        # Fixed-width exports pad text with NUL. After a digit, it may stand where digits were lost.
        if re.search(r"\0[^\0,;\t \n\"]|\.[0-9]{0,20}\0|\0{256}", text):
            raise _not_text(name)
        text = text.replace("\0", "")
    return text.split("\n")


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(
    name: str, content: bytes, excerpt: Excerpt | None
) -> tuple[str, str, tuple[Finding, ...]]:
    """The code page in which column names make sense, else the Western one if the text looks Western."""
    if content[:2000].count(0) > 20:
        raise _not_text(name)

    def sense(page: str) -> int:
        head = re.findall(r"[^\W\d_]{3,}|[\u4e00-\ud7a3]{2}", content[:2000].decode(page, "replace"))
        return sum(not word.isascii() and not KNOWN.isdisjoint(words(word)[:2]) for word in head)

    page = max(_CODE_PAGES, key=sense)
    if (before := before_doubt(content, page)) is not None:
        raise _wrong_encoding(name, before, "UTF-8", excerpt)
    note = finding(
        "encoding-guessed",
        name=name,
        page=page,
    )
    return content.decode(page), page, (note,)


def before_doubt(content: bytes, page: str) -> str | None:
    """The text up to the first sign that a guessed code page is wrong. None if there is none."""
    text = content.decode(page, "replace")
    if doubt := re.search(_NOT_WESTERN if page == "cp1252" else "\ufffd", text):
        return text[: doubt.start()]
    as_utf8 = content.decode("utf-8", "replace")
    if page == "cp1252" and re.search("[\xa0-\u017f\u2010-\u2033]", as_utf8):
        # Part of it is UTF-8, so no one encoding is right.
        return as_utf8.partition("\ufffd")[0]
    return None


def _wrong_encoding(name: str, before: str, encoding: str, excerpt: Excerpt | None) -> InputError:
    index = before.count("\n") or before.count("\r")
    return InputError(
        tr(
            "{name}, line {line}: the text is not valid {encoding}. Give the file's encoding with "
            "--encoding (such as cp1250, cp1251 or gbk), or save it as UTF-8.",
            name=name,
            line=excerpt.numbers[index] if excerpt else index + 1,
            encoding=encoding,
        )
    )


def _not_text(name: str) -> InputError:
    return InputError(
        tr("{name} is not a text file, or is damaged. Save the points as CSV, .xlsx or .ods.", name=name)
    )
