"""datumfit fit"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..core.results.fit import fit_pairs
from .common.control import add_control, read_control
from .common.output import add_outputs, deliver

SUMMARY = "estimate a transformation from points known in two systems"


def add_arguments(parser: ArgumentParser) -> None:
    add_control(parser)
    add_outputs(parser)


def run(options: Namespace) -> None:
    deliver(options, fit_pairs(*read_control(options)))
