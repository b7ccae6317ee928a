"""The saved fit that a command starts from."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core import load_fit
from ...core.results.fit import Fit
from .output import require_outputs_apart


def add_fit(parser: ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT.json")


def read_fit(options: Namespace) -> Fit:
    fit = load_fit(options.fit)
    require_outputs_apart(options, fit.transformation.geoids)
    return fit
