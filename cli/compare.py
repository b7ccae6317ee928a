"""datumfit compare"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from ..core.base import landing
from ..core.report import html, plain
from ..core.results.comparison import compare_pairs
from .common.console import give, say
from .common.control import add_control, read_control
from .common.output import add_outputs

SUMMARY = "fit every applicable model and method, and recommend one"


def add_arguments(parser: ArgumentParser) -> None:
    add_control(parser)
    add_outputs(parser, save=False, cover=False)


def run(options: Namespace) -> None:
    comparison = compare_pairs(*read_control(options))
    if options.report:
        landing.write(options.report, html.comparison_report(comparison))
    if not options.json:
        say(plain.comparison_summary(comparison))
        return
    lists = {
        kind: [
            {
                "name": candidate.name,
                "failure": candidate.failure or None,
                "sigma0": candidate.fit and candidate.fit.sigma0,
                "rms": candidate.fit and candidate.fit.rms,
                "leave_one_out": asdict(candidate.leave_one_out),
                "difference": candidate.difference,
            }
            for candidate in getattr(comparison, kind)
        ]
        for kind in ("models", "methods")
    }
    give(
        json.dumps({"recommended": comparison.recommended, "reason": comparison.reason, **lists}, indent=2)
        + "\n"
    )
