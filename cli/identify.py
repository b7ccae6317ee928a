"""datumfit identify"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..core.identification.answers import identify_pairs
from ..core.identification.tables import summary, to_json
from .common.console import give, say
from .common.control import add_control, read_control

SUMMARY = "name the system of a side without a CRS, and rank the published transformations"


def add_arguments(parser: ArgumentParser) -> None:
    add_control(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of the tables")


def run(options: Namespace) -> None:
    found = identify_pairs(*read_control(options, bare_angles=True))
    if options.json:
        give(to_json(found))
    else:
        say(summary(found))
