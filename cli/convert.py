"""datumfit convert"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..core import to_conformal
from ..core.base.choices import BURSA_WOLF_FORMS
from .common.known import add_known, read_known
from .common.output import deliver
from .common.systems import AREA

SUMMARY = "find the conformal transformation closest to published parameters"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "parameters", nargs="+", metavar="NAME=VALUE", help="tx, ty, tz, rx, ry, rz, scale_ppm"
    )
    parser.add_argument("--form", choices=BURSA_WOLF_FORMS, default=BURSA_WOLF_FORMS[0], help="their formula")
    parser.add_argument("--area", required=True, metavar="W,S,E,N", help=AREA)
    parser.add_argument("--ellipsoid", help="such as intl or bessel; default: that of the source CRS")
    add_known(parser)


def run(options: Namespace) -> None:
    parameters, shared = read_known(options)
    shared.update(ellipsoid=options.ellipsoid, form=options.form)
    deliver(options, to_conformal(parameters, options.area, **shared))
