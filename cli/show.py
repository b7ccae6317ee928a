"""datumfit show"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..core import load_fit
from .common.output import add_outputs, deliver

SUMMARY = "print a saved fit, or write its report"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT.json")
    add_outputs(parser, save=False)


def run(options: Namespace) -> None:
    deliver(options, load_fit(options.fit))
