"""datumfit export"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..core import export
from ..core.base import landing
from ..core.base.choices import EXPORT_FORMATS
from ..core.base.errors import InputError
from ..core.base.text import tr
from ..core.exports import FORMATS
from .common.console import give, tell
from .common.saved import add_fit, read_fit
from .common.systems import AREA

SUMMARY = "write a transformation for other software"


def add_arguments(parser: ArgumentParser) -> None:
    add_fit(parser)
    parser.add_argument(
        "--format", choices=EXPORT_FORMATS, default="proj", metavar="F", help=", ".join(EXPORT_FORMATS)
    )
    parser.add_argument("--inverse", action="store_true", help="from the target to the source")
    parser.add_argument(
        "--authority-order", action="store_true", help="for proj: axes as the CRSs define them"
    )
    parser.add_argument("--area", metavar="W,S,E,N", help=f"where to refit or lay a grid: {AREA}")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")


def run(options: Namespace) -> None:
    if FORMATS[options.format].binary and not options.output:
        raise InputError(
            tr(
                "A grid is a binary file. Name it with -o, such as grid.{suffix}.",
                suffix=FORMATS[options.format].suffix,
            )
        )
    made = export(
        read_fit(options),
        options.format,
        inverse=options.inverse,
        authority_order=options.authority_order,
        area=options.area,
    )
    if options.output:
        landing.write(options.output, made.file_content)
    else:
        give(str(made.file_content))
    tell(made.notes)
