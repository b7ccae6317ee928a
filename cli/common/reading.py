"""How to read a point file whose form is ambiguous."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from ...core.pointfiles import ReadOptions

#: By field of `ReadOptions`.
READING: dict[str, dict[str, Any]] = {
    "columns": {"help": "roles by position (id,y,x,z,-), letters (PNEZD), or x=East,y=North"},
    "delimiter": {"help": "tab, space, comma, semicolon, or a character"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark"},
    "encoding": {"help": "such as cp1250"},
    "packed_dms": {"action": "store_true", "help": "angles are written DD.MMSS"},
    "skip_rows": {"type": int, "metavar": "N", "help": "lines to skip at the top"},
    "sheet": {"metavar": "NAME", "help": "of a workbook: its name, or its number from 1"},
}


def add_reading(parser: ArgumentParser, sides: Sequence[str] = ()) -> None:
    text = "Needed only where a file is ambiguous."
    if sides:
        text += " Each holds for both files; as --source-columns, --target-decimal and so on, for one."
    group = parser.add_argument_group("reading point files", text)
    for name, settings in READING.items():
        flag = name.replace("_", "-")
        group.add_argument(f"--{flag}", default=None, **settings)
        for side in sides:
            group.add_argument(f"--{side}-{flag}", default=None, **{**settings, "help": SUPPRESS})


def read_options(options: Namespace, side: str = "") -> ReadOptions:
    """What is said of one side's file goes before what is said of both."""
    given = vars(options)
    chosen = {
        name: given[key] for name in READING for key in (name, f"{side}_{name}") if given.get(key) is not None
    }
    return ReadOptions(**chosen)
