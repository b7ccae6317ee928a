"""The two coordinate systems, and the convention of the angles between them."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from ...core.base.choices import CONVENTIONS, ROTATION_ORDERS, Z_UNITS
from ...core.base.errors import CrsError
from ...core.base.text import tr
from ...core.crs.systems import System

SIDES = ("source", "target")
_CRS = "a code such as EPSG:27700, WKT, a PROJ string, or an ellipsoid such as bessel or geocentric:bessel"
AREA = "west, south, east, north in degrees"


def add_systems(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("coordinate systems")
    for side in SIDES:
        group.add_argument(f"--{side}-crs", metavar="CRS", help=_CRS if side == "source" else "likewise")
    for side in SIDES:
        group.add_argument(f"--{side}-unit", choices=Z_UNITS, help="of a side without a CRS; Z follows it")
        group.add_argument(f"--{side}-z-unit", choices=Z_UNITS, help="if Z is in another unit")
        group.add_argument(
            f"--{side}-geoid", metavar="GRID", help="the geoid that this side's heights are above"
        )


def add_angles(parser: ArgumentParser) -> None:
    parser.add_argument("--convention", choices=CONVENTIONS, default=CONVENTIONS[0], help="of the angles")
    parser.add_argument(
        "--rotation-order", choices=ROTATION_ORDERS, help="default: PROJ's for the convention"
    )


def side_system(options: Namespace, side: str, declared: Any = None) -> System:
    given = vars(options)
    crs = declared if given[f"{side}_crs"] is None else given[f"{side}_crs"]
    mirrored = side == "source" and bool(given.get("mirror"))
    return System.of(crs, given[f"{side}_z_unit"], given[f"{side}_geoid"], mirrored, given[f"{side}_unit"])


def declared_system(path: str, crs: str | None, flag: str) -> System:
    try:
        return System.of(crs)
    except CrsError as error:
        raise CrsError(
            tr(
                "{path} declares a CRS: {error} To overrule it, give {flag}.",
                path=path,
                error=error,
                flag=flag,
            )
        ) from error
