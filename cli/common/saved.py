"""The saved fit that a command starts from."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core.results.fit import Fit
from ...core.saved import load_fit, load_for_applying
from .output import require_outputs_apart


def add_fit(parser: ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT.json")


def read_fit(options: Namespace, whole: bool = True) -> Fit:
    """Unless `whole`, it serves only to move data."""
    fit = (load_fit if whole else load_for_applying)(options.fit)
    require_outputs_apart(options, fit.transformation.geoids)
    return fit
