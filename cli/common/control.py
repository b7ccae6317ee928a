"""The control of a fit: its two files, the part that each point plays, and the settings."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...core.base import choices
from ...core.base.errors import InputError
from ...core.base.parsing import assignments, id_list
from ...core.base.text import tr
from ...core.control.points import Pairs
from ...core.crs.systems import System
from ...core.fitting import registry
from ...core.fitting.settings import Settings
from ...core.pointfiles import PointFile, Side, read_file, read_links, require_crs_for_angles
from .console import tell
from .reading import READING, add_reading, read_options
from .systems import SIDES, add_angles, add_systems, declared_system, side_system


def add_control(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a point file, or alone a file with both systems")
    parser.add_argument("target", metavar="TARGET", nargs="?", help="the same points in the other system")
    models, methods = registry.MODEL_CHOICES, registry.METHOD_CHOICES
    parser.add_argument("--model", choices=models, default=models[0], metavar="M", help=", ".join(models))
    parser.add_argument("--method", choices=methods, default=methods[0], metavar="M", help=", ".join(methods))
    parser.add_argument("--space", choices=choices.SPACES, default="auto", help="the fitting space")
    add_angles(parser)
    heights = parser.add_mutually_exclusive_group()
    for flag, value, text in (
        ("--no-heights", "ignore", "fit in plan only, and pass Z through"),
        ("--use-heights", "use", "take Z as real even where it is 0 throughout"),
    ):
        heights.add_argument(
            flag, dest="heights", action="store_const", const=value, default="auto", help=text
        )
    parser.add_argument(
        "--height-model",
        choices=choices.HEIGHT_MODELS,
        default="carry",
        help="what a plane model does with Z; site and height decide unless told offset or plane",
    )
    parser.add_argument(
        "--fix", action="append", default=[], metavar="NAME=VALUE,...", help="hold parameters"
    )
    parser.add_argument("--pivot", metavar="X,Y,Z", help="of molodensky-badekas; default: the centroid")
    parser.add_argument("--robust", action="store_true", help="find and reject wrong pairs")
    parser.add_argument("--correct", action="store_true", help="add a smooth correction for distortion")
    parser.add_argument(
        "--tolerance",
        metavar="PLAN[,HEIGHT]",
        help="what the job allows, in metres; one value holds for both",
    )
    parser.add_argument("--alpha", default=0.05, help="the outlier test's false-alarm rate (default 0.05)")
    add_systems(parser)
    group = parser.add_argument_group("points")
    for flag, text in (
        ("--exclude", "leave these out"),
        ("--check", "keep these out of the fit, and report them apart"),
        ("--plan-only", "count these in plan only"),
        ("--height-only", "count these in height only"),
    ):
        group.add_argument(flag, type=id_list, action="extend", default=[], metavar="ID,...", help=text)
    for side in SIDES:
        group.add_argument(
            f"--{side}-std",
            metavar="METRES",
            help="for points without their own: one value, plan,height or x,y,z",
        )
    group.add_argument("--ignore-std", action="store_true", help="give all points the same weight")
    group.add_argument(
        "--swap-xy", choices=(*SIDES, "both"), help="x and y of this file are the wrong way round"
    )
    group.add_argument("--mirror", action="store_true", help="the source system is left-handed")
    add_reading(parser, SIDES)


def read_control(options: Namespace, bare_angles: bool = False) -> tuple[Pairs, Settings]:
    """`bare_angles` lets longitudes and latitudes go without a CRS."""
    chosen = {name: value for name, value in vars(options).items() if name in Settings.__dataclass_fields__}
    settings = Settings(**chosen, fixed=assignments(",".join(options.fix)))
    if options.target is None:
        links = read_links(options.source, *(_side(options, side, options.source) for side in SIDES))
        tell([links.description])
        files, settings = [links.source, links.target], settings.with_roles(links.roles)
    else:
        files = [_read(options, side) for side in SIDES]
    for side, file in zip(SIDES, files):
        if not (bare_angles and file.points.system.crs is None):
            require_crs_for_angles(file, tr("Give their CRS with --{side}-crs.", side=side))
    source, target = (
        file.points.swapped() if options.swap_xy in (side, "both") else file.points
        for side, file in zip(SIDES, files)
    )
    return settings.matched(source, target), settings


def _side(options: Namespace, side: str, path: str) -> Side:
    def system_of(crs: str | None) -> System:
        if getattr(options, f"{side}_crs") is None:
            return side_system(options, side, declared_system(path, crs, f"--{side}-crs").crs)
        return side_system(options, side)

    return Side(read_options(options, side), system_of, control=True)


def _read(options: Namespace, side: str) -> PointFile:
    path = getattr(options, side)
    try:
        file = read_file(path, _side(options, side, path))
    except InputError as error:
        shared = [name.replace("_", "-") for name in READING if getattr(options, name)]
        if not shared:
            raise
        hint = tr(
            "--{flag} holds for both files; for one, give --source-{flag} or --target-{flag}.", flag=shared[0]
        )
        raise InputError(f"{error} {hint}") from error
    tell([file.description])
    return file
