"""datumfit apply"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..core.base import landing
from ..core.base.errors import CrsError
from ..core.base.text import tr
from ..core.datafiles.checks import require_input_crs
from ..core.datafiles.point_lists import transform_file
from ..core.datafiles.recall import read_for
from .common.console import give, tell
from .common.reading import add_reading, read_options
from .common.saved import add_fit, read_fit
from .common.systems import declared_system
from .common.whole_files import (
    add_drawing_options,
    apply_to_whole_file,
    is_whole_file,
    require_suitable_options,
)

SUMMARY = "transform a point file, a DXF drawing or a LAS or LAZ cloud"


def add_arguments(parser: ArgumentParser) -> None:
    add_fit(parser)
    parser.add_argument("points", metavar="POINTS")
    parser.add_argument("--inverse", action="store_true", help="from the target to the source")
    parser.add_argument(
        "--epsg-reverse",
        action="store_true",
        help="with --inverse: reverse a datum shift as EPSG and PROJ do",
    )
    parser.add_argument(
        "--uncertainty", action="store_true", help="add the fit's standard deviations, in metres"
    )
    parser.add_argument("--swap-xy", action="store_true", help="x and y of the file are the wrong way round")
    parser.add_argument(
        "--ignore-reading", action="store_true", help="read the file as it stands, and not as the control was"
    )
    parser.add_argument("--ignore-crs", action="store_true", help="disregard the CRS that the file declares")
    parser.add_argument("-o", "--output", metavar="OUT", help="for a point file, by default standard output")
    add_reading(parser)
    add_drawing_options(parser)


def run(options: Namespace) -> None:
    require_suitable_options(options)
    fit = replace(read_fit(options), epsg_reverse=options.epsg_reverse)
    if is_whole_file(options.points):
        apply_to_whole_file(fit, options)
        return
    way = fit.direction(options.inverse)
    file = read_for(
        fit,
        options.inverse,
        options.points,
        read_options(options),
        options.swap_xy,
        not options.ignore_reading,
    )
    tell([file.description])
    if file.crs and not options.ignore_crs:
        declared = declared_system(options.points, file.crs, "--ignore-crs")
        try:
            require_input_crs(way, file.points.name, declared)
        except CrsError as error:
            raise CrsError(f"{error} {tr('See --ignore-crs and --inverse.')}") from error
    text, notes = transform_file(fit, options.inverse, file, options.uncertainty)
    if options.output:
        landing.write(options.output, text)
    else:
        give(text)
    tell(notes)
