"""Drawings and point clouds, which `apply` writes in their own formats."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...core.base.choices import ZERO_Z
from ...core.base.errors import InputError, OutputError
from ...core.base.landing import Landing
from ...core.base.text import tr
from ...core.datafiles import clouds, drawings
from ...core.datafiles.passage import Passage
from ...core.pointfiles import ReadOptions
from ...core.results.fit import Fit
from .progress import Bar
from .reading import read_options

_FOR_QGIS = (".gpkg", ".shp", ".fgb", ".geojson", ".tif", ".tiff", ".jpg", ".jpeg", ".jp2", ".png", ".img")


def add_drawing_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a DXF drawing")
    group.add_argument(
        "--zero-z",
        choices=ZERO_Z,
        default=ZERO_Z[0],
        help="what Z = 0 is: a height, or none; default: none if the whole drawing lies there",
    )
    group.add_argument(
        "--keep-level", action="store_true", help="do not tilt level polylines, arcs and hatches"
    )


def is_whole_file(path: str | None) -> bool:
    return Path(path or "").suffix.lower() in (*drawings.SUFFIXES, *clouds.SUFFIXES)


def require_suitable_options(options: Namespace) -> None:
    """An option that would do nothing is refused, since the user counts on it."""
    name = Path(options.points).name
    drawing = Path(name).suffix.lower() in drawings.SUFFIXES
    if not drawing and (options.keep_level or options.zero_z != ZERO_Z[0]):
        raise InputError(
            tr("--zero-z and --keep-level are for DXF drawings, and {name} is not one.", name=name)
        )
    if Path(name).suffix.lower() in _FOR_QGIS:
        raise InputError(
            tr(
                "{name} is a layer, which takes QGIS: use DatumFit's dock or toolbox, or qgis_process.",
                name=name,
            )
        )
    if not is_whole_file(name):
        if is_whole_file(options.output):
            raise OutputError(
                tr(
                    "{name} is not a DXF, LAS or LAZ file, so it is read as a point list and written as CSV. "
                    "Name the output .csv.",
                    name=name,
                )
            )
    elif options.uncertainty or read_options(options) != ReadOptions():
        raise InputError(
            tr(
                "--uncertainty and the options for reading are for point lists, and {name} is not one.",
                name=name,
            )
        )


def apply_to_whole_file(fit: Fit, options: Namespace) -> list[str]:
    swap = options.swap_xy or (False if options.ignore_reading else None)
    passage = Passage(fit, Path(options.points), options.inverse, options.ignore_crs, swap)
    output = options.output or ""
    with Landing() as landing, Bar() as progress:
        if passage.path.suffix.lower() in clouds.SUFFIXES:
            notes = clouds.transform_cloud(landing, passage, output, progress)
        else:
            notes = drawings.transform_drawing(
                landing, passage, output, progress, zero_z=options.zero_z, keep_level=options.keep_level
            )
    return [*notes, *landing.notes]
