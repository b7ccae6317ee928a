"""Where results go: the saved fit, the report, standard output, and notes on standard error."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from contextlib import nullcontext

from ...core import save_fit
from ...core.base import files
from ...core.base.errors import OutputError
from ...core.base.text import tr
from ...core.report import html, plain
from ...core.results.fit import Fit
from ...core.saved import to_json


def add_outputs(parser: ArgumentParser, save: bool = True) -> None:
    group = parser.add_argument_group("output")
    if save:
        group.add_argument("-o", "--output", metavar="FIT.json", help="save the transformation")
    group.add_argument("--report", metavar="REPORT.html", help="write a report")
    group.add_argument("--json", action="store_true", help="print JSON instead of the summary")


def require_outputs_apart(options: Namespace) -> None:
    given = vars(options)
    inputs = [
        given.get(name) for name in ("source", "target", "fit", "points", "source_geoid", "target_geoid")
    ]
    outputs = [given[name] for name in ("output", "report") if given.get(name)]
    for path in outputs:
        files.require_apart(path, inputs)
    if len(outputs) == 2 and files.same_file(*outputs):
        raise OutputError(tr("The saved fit and the report need different files."))


def deliver(options: Namespace, fit: Fit) -> None:
    # The report is opened first, so that a wrong path for it fails before a saved fit is replaced.
    with files.replacing(options.report) if options.report else nullcontext() as report:
        if getattr(options, "output", None):
            fit = save_fit(fit, options.output)
        if report:
            report.write(html.fit_report(fit).encode("utf-8", "replace"))
    print(to_json(fit).rstrip() if options.json else plain.summary(fit))


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(plain.printable(line), file=sys.stderr)
