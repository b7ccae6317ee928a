"""datumfit define"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..core import define
from ..core.base import choices
from ..core.fitting import registry
from .common.known import add_known, read_known
from .common.output import deliver

SUMMARY = "make a transformation from known parameters"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "parameters", nargs="*", metavar="NAME=VALUE", help="such as tx=446.448 rx=0.15 scale_ppm=-20"
    )
    parser.add_argument(
        "--model", choices=registry.MODELS, default="helmert", metavar="M", help="default: helmert"
    )
    parser.add_argument("--quaternion", metavar="Q0,Q1,Q2,Q3", help="in place of rx, ry, rz")
    parser.add_argument("--pivot", metavar="X,Y,Z", help="of molodensky-badekas")
    parser.add_argument("--space", choices=choices.SPACES, default="auto", help="where the parameters act")
    add_known(parser)


def run(options: Namespace) -> None:
    parameters, shared = read_known(options)
    shared.update(quaternion=options.quaternion, pivot=options.pivot, space=options.space)
    deliver(options, define(options.model, parameters, **shared))
