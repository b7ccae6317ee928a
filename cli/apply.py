"""datumfit apply"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from ..core.base.errors import TransformError
from ..core.base.files import is_stream
from ..core.base.landing import Landing
from ..core.base.text import tr
from ..core.crs.systems import System
from ..core.datafiles.checks import for_data, require_declared_crs, require_input_crs
from ..core.datafiles.lists import open_list, write_list
from ..core.results.fit import Fit
from .common.console import give, tell
from .common.progress import Bar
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
    parser.add_argument("--crs", help="the data's own; a fit of heights serves any on its datum")
    parser.add_argument("--ignore-crs", action="store_true", help="disregard the CRS that the file declares")
    parser.add_argument("-o", "--output", metavar="OUT", help="for a point file, by default standard output")
    add_reading(parser)
    add_drawing_options(parser)


def run(options: Namespace) -> None:
    fit = replace(read_fit(options, whole=options.uncertainty), epsg_reverse=options.epsg_reverse)
    require_suitable_options(options)
    if options.crs:
        system = System.of(options.crs)
        fit = for_data(fit, options.inverse, system)
        require_input_crs(fit.direction(options.inverse), Path(options.points).name, system)
    try:
        tell((apply_to_whole_file if is_whole_file(options.points) else _apply_to_list)(fit, options))
    except TransformError as error:
        if fit.moves_plan or options.crs:
            raise
        raise TransformError(f"{error} {tr('See --crs.')}") from error


def _apply_to_list(fit: Fit, options: Namespace) -> list[str]:
    way, reading = fit.direction(options.inverse), read_options(options)
    with Bar() as feedback:
        points = open_list(
            fit,
            options.inverse,
            options.points,
            reading,
            options.swap_xy,
            not options.ignore_reading,
            feedback,
        )
    file = points.file
    declared = declared_system(options.points, None if options.ignore_crs else file.crs, "--ignore-crs")
    own = for_data(fit, options.inverse, declared)
    if own is not fit and not (options.crs or is_stream(options.points)):
        # Its CRS has a say in how it is read.
        return _apply_to_list(own, options)
    tell([file.description])
    require_declared_crs(way, file.points.name, declared)
    # The bar is wiped before the list lands, since that may be on the same terminal.
    with Landing() as landing, Bar() as feedback:
        return write_list(
            landing, fit, options.inverse, points, options.output or give, options.uncertainty, feedback
        )
