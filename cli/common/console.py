"""Standard output and standard error, whatever their code page and whether or not anything reads them."""

from __future__ import annotations

import codecs
import errno
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from ...core.base.files import cause_of
from ...core.base.landing import cannot_write
from ...core.base.text import tr
from ...core.report import plain

# A code page lacks these signs, or a reader of the pipe takes them for others.
_IN_ASCII = str.maketrans(
    {
        **dict(zip("–—−′″‘’“”×·\u00a0", "---'\"''\"\"x* ")),
        "°": " deg",
        "±": "+/-",
        "…": "...",
        "→": "->",
        "≈": "~",
        "≤": "<=",
        "≥": ">=",
        "²": "^2",
        "³": "^3",
        "√": "sqrt",
        "χ": "chi",
        "σ": "sigma",
        "Σ": "sum",
        "λ": "lambda",
        "ᵀ": "^T",
    }
)


def _is_unicode(stream: TextIO) -> bool:
    return codecs.lookup(stream.encoding or "utf-8").name.startswith("utf")


def _put(stream: TextIO | None, text: str) -> None:
    """UTF-8 with bare line feeds, as in our files. A terminal gets what it can show."""
    if stream is None:
        return
    try:
        if stream.isatty() or not hasattr(stream, "buffer"):
            encoding = stream.encoding or "utf-8"
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        else:
            stream.buffer.write(text.encode("utf-8", "replace"))
        stream.flush()
    except OSError as error:
        # Or Python would try again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        # The reader has seen enough. Windows calls that an invalid argument.
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
            raise


def _legible(stream: TextIO | None, text: str) -> str:
    return text if stream is None or _is_unicode(stream) else text.translate(_IN_ASCII)


def give(data: str) -> None:
    """Points, JSON or an export, for a program to read."""
    try:
        _put(sys.stdout, data)
    except OSError as error:
        raise cannot_write(tr("the output"), cause_of(error)) from error


def say(text: str) -> None:
    """A result for people to read."""
    give(_legible(sys.stdout, text) + "\n")


def tell(lines: Iterable[str]) -> None:
    """Notes, which must never stop the work."""
    with suppress(OSError):
        _put(sys.stderr, "".join(_legible(sys.stderr, plain.printable(line)) + "\n" for line in lines))
