"""What a user can say about a file, and the checks on it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ...base.errors import InputError
from ...base.text import shorten, tr

ROLES = ("id", "x", "y", "z", "sx", "sy", "sz", "n")

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
_LETTERS = {"p": "id", "e": "x", "x": "x", "n": "y", "y": "y", "z": "z", "h": "z", "d": "-", "c": "-"}


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left at None is taken from the file."""

    #: Roles by position (`id,y,x,z,-`), letters (`PNEZD`), or `role=Header` pairs.
    columns: str | None = None
    #: A character, or `tab`, `space`, `comma`, `semicolon`.
    delimiter: str | None = None
    #: `point` or `comma`.
    decimal: str | None = None
    encoding: str | None = None
    #: x and y are DD.MMSS.
    packed_dms: bool = False
    #: Lines at the top that are not part of the table.
    skip_rows: int = 0
    #: Of a workbook: its name, or its number from 1.
    sheet: str | int | None = None

    @property
    def given(self) -> dict[str, Any]:
        """All but the sheet, which says where the points are and not how they are written."""
        return {key: value for key, value in asdict(self).items() if value and key != "sheet"}


@dataclass(frozen=True)
class ColumnChoice:
    """`--columns`, in one of its two forms."""

    positions: tuple[str, ...] = ()
    #: The header for a role; `-` where the role is not to be read.
    headers: dict[str, str] = field(default_factory=dict)
    #: The columns of the other side, in a table that holds both.
    hidden: frozenset[int] = frozenset()


def delimiter_of(options: ReadOptions) -> str | None:
    if not options.delimiter:
        return None
    delimiter = _DELIMITERS.get(options.delimiter.lower(), options.delimiter)
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0.+-':
        raise InputError(
            tr(
                "--delimiter cannot be '{value}'. Give tab, space, comma, semicolon, or one character that "
                "is no part of a number.",
                value=shorten(options.delimiter),
            )
        )
    return delimiter


def skip_of(options: ReadOptions) -> int:
    if options.skip_rows < 0:
        raise InputError(tr("--skip-rows cannot be negative."))
    return min(options.skip_rows, 2**30)


def mark_of(options: ReadOptions) -> str | None:
    if options.decimal and options.decimal.lower() not in _MARKS:
        raise InputError(
            tr("--decimal cannot be '{value}'. Give point or comma.", value=shorten(options.decimal))
        )
    return _MARKS[options.decimal.lower()] if options.decimal else None


def choice_of(options: ReadOptions) -> ColumnChoice:
    """
    >>> choice_of(ReadOptions(columns="PNEZD")).positions
    ('id', 'y', 'x', 'z', '-')
    """
    text = (options.columns or "").strip()
    if not text:
        return ColumnChoice()
    if "=" in text:
        # A header may hold a comma, so only a comma before the next `role=` ends a pair.
        pairs = [pair.partition("=") for pair in re.split(r",(?=\s*\w+\s*=)", text)]
        roles = [role.strip().lower() for role, _, _ in pairs]
        _check_roles(roles, text, ROLES)
        return ColumnChoice(headers={role: pair[2].strip() or "-" for role, pair in zip(roles, pairs)})
    if set(text.lower()) <= set(_LETTERS):
        roles = [_LETTERS[letter] for letter in text.lower()]
    else:
        roles = [role.strip().lower() or "-" for role in text.split(",")]
    _check_roles(roles, text, (*ROLES, "-"))
    if "x" not in roles or "y" not in roles:
        raise InputError(tr("--columns {value} must name both x and y.", value=shorten(text)))
    return ColumnChoice(positions=tuple(roles))


def roles_by_position(roles: Mapping[str, int]) -> str:
    """
    >>> roles_by_position({"id": 0, "x": 3, "y": 2})
    'id,-,y,x'
    """
    at = {column: role for role, column in roles.items()}
    return ",".join(at.get(column, "-") for column in range(max(at) + 1))


def _check_roles(roles: list[str], text: str, known: tuple[str, ...]) -> None:
    for role in roles:
        if role not in known:
            raise InputError(
                tr(
                    "'{role}' in --columns is not a role. List id, x, y, z, sx, sy, sz, n or - by position "
                    "(id,y,x,z,-), give letters (PNEZD), or name headers (x=East,y=North).",
                    role=shorten(role),
                )
            )
        if role != "-" and roles.count(role) > 1:
            raise InputError(tr("--columns {value} names {role} twice.", value=shorten(text), role=role))
