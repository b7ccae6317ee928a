"""What users type into an option: numbers, lists of ids, name=value terms, one of several choices."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from typing import Any

from .errors import InputError
from .text import decimal_mark, shorten, tr


def require_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if value not in choices:
        raise InputError(
            tr(
                "'{value}' is not a known {name}. Choose from: {choices}.",
                value=shorten(str(value)),
                name=name.replace("_", " "),
                choices=", ".join(choice for choice in choices if choice),
            )
        )


def finite(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e100:
        raise InputError(tr("{name} must be a number, not '{value}'.", name=name, value=shorten(str(value))))
    return number


def numbers(given: Any, name: str, counts: Sequence[int]) -> tuple[float, ...]:
    """From a number, a sequence, or text with commas between the values."""
    if isinstance(given, str):
        given = given.split(",")
    values = tuple(finite(value, name) for value in (given if hasattr(given, "__iter__") else [given]))
    if len(values) not in counts:
        raise InputError(
            tr(
                "{name} takes {counts} values with commas between them, not {count}.",
                name=name,
                counts=tr(" or ").join(map(str, counts)),
                count=len(values),
            )
        )
    return values


def standard_form(typed: str, counts: Sequence[int] = ()) -> str:
    """Numbers as the user's locale writes them, in the form that is stored: decimal points, commas between.

    Semicolons separate in any locale, and the stored form is understood in any. Commas also separate in any
    where that gives one of `counts` whole numbers.

    >>> standard_form("0,02; 0,05"), standard_form("rz=1,5;"), standard_form("0.02, 0.05")
    ('0.02,0.05', 'rz=1.5', '0.02,0.05')
    """
    typed = typed.strip().replace("−", "-")
    if ";" in typed:
        if decimal_mark() != "," and re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", typed):
            # 1,500 may be one and a half, or a thousand times that. As it is, no parser takes it.
            return typed
        return ",".join(part.strip().replace(",", ".") for part in typed.split(";") if part.strip())
    parts = re.split(r",(?![\d,])\s*|(?<=\d)\s+(?=[-+\d])", typed)
    complete = typed.count(",") + 1 in counts and all(len(part.split()) == 1 for part in typed.split(","))
    if decimal_mark() == "," and "." not in typed and not complete:
        parts = [part.replace(",", ".") if part.count(",") == 1 else part for part in parts]
    return ",".join(parts)


def local_form(stored: str) -> str:
    """The other way round, with semicolons in any locale."""
    if ";" in stored:
        return stored
    return stored.replace(",", "; ").replace(".", "," if decimal_mark() == "," else ".")


def assignments(text: str) -> dict[str, float]:
    """
    >>> assignments("scale_ppm=0, rz = 1.5")
    {'scale_ppm': 0.0, 'rz': 1.5}
    """
    values: dict[str, float] = {}
    for term in filter(str.strip, text.split(",")):
        name, equals, value = (part.strip() for part in term.partition("="))
        if not equals or name in values:
            raise InputError(
                tr(
                    "'{term}' should be a new name=value, as in scale_ppm=0,rz=1.5. Use a decimal point.",
                    term=shorten(term.strip()),
                )
            )
        values[name] = finite(value, name)
    return values


def id_list(given: Any) -> tuple[str, ...]:
    """From a sequence, or text with commas between the ids. There an id with a comma goes in double quotes.

    >>> id_list('A, "B,1",, 7')
    ('A', 'B,1', '7')
    """
    if isinstance(given, str):
        names = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
        return tuple(name.strip() for name in names if name.strip())
    if given is None:
        return ()
    return tuple(str(name) for name in (given if hasattr(given, "__iter__") else [given]))
