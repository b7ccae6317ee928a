"""The list of commands, and the parser that is built from it."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any

from ..core.base.version import __version__
from . import apply, compare, convert, define, export, fit, identify, show
from .common.console import say, tell

#: Each module has `SUMMARY`, `add_arguments(parser)` and `run(options)`. The help lists them in this order.
COMMANDS = {
    "fit": fit,
    "apply": apply,
    "export": export,
    "compare": compare,
    "identify": identify,
    "define": define,
    "convert": convert,
    "show": show,
}


class _Parser(ArgumentParser):
    def _print_message(self, message: str, file: Any = None) -> None:
        """All that argparse prints passes here."""
        if file is sys.stdout:
            say(message.removesuffix("\n"))
        else:
            tell(message.splitlines())


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="datumfit",
        description="Estimate and apply coordinate transformations. A clean point file has the header "
        "id,x,y[,z][,sx,sy[,sz]], with x and y as QGIS stores them: nearly always east, then north.",
    )
    parser.add_argument("--version", action="version", version=f"datumfit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        # An abbreviation would stop working when a later release adds an option that begins alike.
        sentence = f"{command.SUMMARY[0].upper()}{command.SUMMARY[1:]}."
        own = commands.add_parser(name, help=command.SUMMARY, description=sentence, allow_abbrev=False)
        command.add_arguments(own)
    return parser


def join_negative_values(arguments: Sequence[str]) -> list[str]:
    """argparse would take the list in `--area -138.7,-10.6,…` for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d|-,", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
