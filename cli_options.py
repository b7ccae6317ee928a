"""The options of the `datumfit` command."""

from __future__ import annotations

import re
from argparse import SUPPRESS, ArgumentParser
from collections.abc import Sequence
from typing import Any

from . import __version__
from .core import choices, registry
from .core.choices import BURSA_WOLF_FORMS, CONVENTIONS, EXPORT_FORMATS, ROTATION_ORDERS, Z_UNITS

SIDES = ("source", "target")
_CRS = "a code such as EPSG:27700, WKT, a PROJ string, or an ellipsoid such as bessel or geocentric:bessel"
_AREA = "west, south, east, north in degrees"
#: By field of `ReadOptions`.
READING: dict[str, dict[str, Any]] = {
    "columns": {"help": "roles by position (id,y,x,z,-), letters (PNEZD), or x=East,y=North"},
    "delimiter": {"help": "tab, space, comma, semicolon, or a character"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark"},
    "encoding": {"help": "such as cp1250"},
    "packed_dms": {"action": "store_true", "help": "angles are written DD.MMSS"},
    "skip_rows": {"type": int, "metavar": "N", "help": "lines to skip at the top"},
}


def join_negative_values(arguments: Sequence[str]) -> list[str]:
    """argparse would take the list in `--area -138.7,-10.6,…` for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d|-,", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _reading(parser: ArgumentParser, sides: Sequence[str] = ()) -> None:
    text = "Needed only where a file is ambiguous."
    if sides:
        text += " Each holds for both files; as --source-columns, --target-decimal and so on, for one."
    group = parser.add_argument_group("reading point files", text)
    for name, settings in READING.items():
        flag = name.replace("_", "-")
        group.add_argument(f"--{flag}", default=None, **settings)
        for side in sides:
            group.add_argument(f"--{side}-{flag}", default=None, **{**settings, "help": SUPPRESS})


def _systems(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("coordinate systems")
    for side in SIDES:
        group.add_argument(f"--{side}-crs", metavar="CRS", help=_CRS if side == "source" else "likewise")
    for side in SIDES:
        group.add_argument(f"--{side}-z-unit", choices=Z_UNITS, help="if Z is not in the CRS's unit")
        group.add_argument(f"--{side}-geoid", metavar="GRID", help="a grid that makes heights ellipsoidal")


def _angles(parser: ArgumentParser) -> None:
    parser.add_argument("--convention", choices=CONVENTIONS, default=CONVENTIONS[0], help="of the angles")
    parser.add_argument(
        "--rotation-order", choices=ROTATION_ORDERS, help="default: PROJ's for the convention"
    )


def _outputs(parser: ArgumentParser, save: bool = True) -> None:
    group = parser.add_argument_group("output")
    if save:
        group.add_argument("-o", "--output", metavar="FIT.json", help="save the transformation")
    group.add_argument("--report", metavar="REPORT.html", help="write a report")
    group.add_argument("--json", action="store_true", help="print JSON instead of the summary")


def _fitting(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="a point file, or a Georeferencer .points file alone"
    )
    parser.add_argument("target", metavar="TARGET", nargs="?", help="the same points in the other system")
    models, methods = registry.MODEL_CHOICES, registry.METHOD_CHOICES
    parser.add_argument("--model", choices=models, default=models[0], metavar="M", help=", ".join(models))
    parser.add_argument("--method", choices=methods, default=methods[0], metavar="M", help=", ".join(methods))
    parser.add_argument("--space", choices=choices.SPACES, default="auto", help="the fitting space")
    _angles(parser)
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
        help="what a plane model does with Z",
    )
    parser.add_argument("--fix", action="append", default=[], metavar="NAME=VALUE,…", help="hold parameters")
    parser.add_argument("--pivot", metavar="X,Y,Z", help="of molodensky-badekas; default: the centroid")
    parser.add_argument("--robust", action="store_true", help="find and reject wrong pairs")
    parser.add_argument("--correct", action="store_true", help="add a smooth correction for distortion")
    parser.add_argument("--alpha", default=0.05, help="the outlier test's false-alarm rate (default 0.05)")
    _systems(parser)
    group = parser.add_argument_group("points")
    for flag, text in (
        ("--exclude", "leave these out"),
        ("--check", "keep these out of the fit, and report them apart"),
        ("--plan-only", "count these in plan only"),
        ("--height-only", "count these in height only"),
    ):
        group.add_argument(flag, action="append", default=[], metavar="ID,…", help=text)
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
    _reading(parser, SIDES)


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="datumfit",
        description="Estimate and apply coordinate transformations. A clean point file has the header "
        "id,x,y[,z][,sx,sy[,sz]], with x the easting or longitude.",
    )
    parser.add_argument("--version", action="version", version=f"datumfit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> ArgumentParser:
        # An abbreviation would stop working when a later release adds an option that begins alike.
        return commands.add_parser(name, help=text, description=text.capitalize() + ".", allow_abbrev=False)

    fit = command("fit", "estimate a transformation from points known in two systems")
    _fitting(fit)
    _outputs(fit)

    apply = command("apply", "transform a point file")
    apply.add_argument("fit", metavar="FIT.json")
    apply.add_argument("points", metavar="POINTS")
    apply.add_argument("--inverse", action="store_true", help="from the target to the source")
    apply.add_argument(
        "--uncertainty", action="store_true", help="add the fit's standard deviations, in metres"
    )
    apply.add_argument("--swap-xy", action="store_true", help="x and y of the file are the wrong way round")
    apply.add_argument("--ignore-crs", action="store_true", help="disregard the CRS that the file declares")
    apply.add_argument("-o", "--output", metavar="OUT.csv", help="default: standard output")
    _reading(apply)

    export = command("export", "write a transformation for other software")
    export.add_argument("fit", metavar="FIT.json")
    export.add_argument(
        "--format", choices=EXPORT_FORMATS, default="proj", metavar="F", help=", ".join(EXPORT_FORMATS)
    )
    export.add_argument("--inverse", action="store_true", help="from the target to the source")
    export.add_argument(
        "--authority-order", action="store_true", help="for proj: axes as the CRSs define them"
    )
    export.add_argument("--area", metavar="W,S,E,N", help=f"where to refit or lay a grid: {_AREA}")
    export.add_argument("-o", "--output", metavar="FILE", help="default: standard output")

    compare = command("compare", "fit every applicable model and method, and recommend one")
    _fitting(compare)
    _outputs(compare, save=False)

    define = command("define", "make a transformation from known parameters")
    define.add_argument(
        "parameters", nargs="*", metavar="NAME=VALUE", help="such as tx=446.448 rx=0.15 scale_ppm=-20"
    )
    define.add_argument(
        "--model", choices=registry.MODELS, default="helmert", metavar="M", help="default: helmert"
    )
    define.add_argument("--quaternion", metavar="Q0,Q1,Q2,Q3", help="in place of rx, ry, rz")
    define.add_argument("--pivot", metavar="X,Y,Z", help="of molodensky-badekas")
    define.add_argument("--space", choices=choices.SPACES, default="auto", help="where the parameters act")

    convert = command("convert", "find the conformal transformation closest to published parameters")
    convert.add_argument(
        "parameters", nargs="+", metavar="NAME=VALUE", help="tx, ty, tz, rx, ry, rz, scale_ppm"
    )
    convert.add_argument(
        "--form", choices=BURSA_WOLF_FORMS, default=BURSA_WOLF_FORMS[0], help="their formula"
    )
    convert.add_argument("--area", required=True, metavar="W,S,E,N", help=_AREA)
    convert.add_argument("--ellipsoid", help="such as intl or bessel; default: that of the source CRS")
    for known in (define, convert):
        _angles(known)
        _systems(known)
        _outputs(known)

    show = command("show", "print a saved fit, or write its report")
    show.add_argument("fit", metavar="FIT.json")
    _outputs(show, save=False)
    return parser
