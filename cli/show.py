"""datumfit show"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .common.output import add_outputs, deliver
from .common.saved import add_fit, read_fit

SUMMARY = "print a saved fit, or write its report"


def add_arguments(parser: ArgumentParser) -> None:
    add_fit(parser)
    add_outputs(parser, save=False)


def run(options: Namespace) -> None:
    deliver(options, read_fit(options))
