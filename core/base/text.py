"""Sentences and figures for the user: one hook for the language, one for the locale, and short lists."""

from __future__ import annotations

import math
import string
from collections.abc import Iterable
from typing import Any, Callable

_translate: Callable[[str], str] = str
_marks: Callable[[], tuple[str, str]] | None = None


def set_translator(translate: Callable[[str], str]) -> None:
    """Route all text through `translate`. The plugin passes Qt's; without it, text stays English."""
    global _translate
    _translate = translate


def set_number_marks(marks: Callable[[], tuple[str, str]] | None) -> None:
    """`marks` gives the user's decimal mark and thousands separator. Without it they are English."""
    global _marks
    _marks = marks


def decimal_mark() -> str:
    return _marks()[0] if _marks else "."


def figure(value: float, spec: str = "g") -> str:
    """A number for people, in their locale. Never for a file or another program."""
    text = format(value, spec)
    return text.translate(dict(zip(map(ord, ".,"), _marks()))) if _marks else text


class _Filler(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return figure(value, format_spec) if isinstance(value, (int, float)) else format(value, format_spec)


def fill(text: str, /, **values: object) -> str:
    """Fill the `{placeholders}` of a sentence."""
    return _Filler().format(text, **values) if _marks else text.format(**values)


def tr(text: str, /, **values: object) -> str:
    """Translate `text`, then fill it."""
    translated = _translate(text)
    return fill(translated, **values) if values else translated


def listing(names: Iterable[object], most: int = 8) -> str:
    """Name the first few and count the rest.

    >>> listing("abcde", most=3)
    'a, b, c and 2 more'
    """
    names = list(names)
    shown = ", ".join(shorten(str(name)) for name in names[:most])
    if len(names) <= most:
        return shown
    return tr("{shown} and {count} more", shown=shown, count=len(names) - most)


def shorten(text: str, most: int = 60) -> str:
    """Keep a value quoted in a message to one short line."""
    text = " ".join(text.splitlines())
    return text if len(text) <= most else text[: most - 1] + "…"


def fixed(value: float | None, decimals: int) -> str:
    """A figure for a table: a dash where there is none, and never a negative zero.

    >>> fixed(-0.00001, 3), fixed(None, 3)
    ('0.000', '–')
    """
    if value is None or not math.isfinite(value):
        return "–"
    return figure(round(float(value), decimals) + 0.0, f".{decimals}f")


def length(metres: float) -> str:
    """A length for a sentence, to about three figures.

    >>> length(0.00021), length(0.0772), length(2.24849), length(12345.0)
    ('0.21 mm', '77 mm', '2.25 m', '12.3 km')
    """
    if metres < 0.000005:
        return f"< {figure(0.01)} mm"
    if metres < 0.009995:
        return f"{fixed(metres * 1000, 2)} mm"
    if metres < 0.9995:
        return f"{metres * 1000:.0f} mm"
    if metres < 1000:
        return f"{fixed(metres, 2)} m" if metres < 100 else f"{metres:.0f} m"
    return f"{fixed(metres / 1000, 1)} km"


def round_length(metres: float) -> str:
    """For a legend, whose figures are exact.

    >>> round_length(200_000), round_length(1), round_length(0.0005)
    ('200 km', '1 m', '0.5 mm')
    """
    unit, factor = ("km", 1e-3) if metres >= 1000 else ("m", 1.0) if metres >= 1 else ("mm", 1e3)
    return f"{figure(metres * factor)} {unit}"
