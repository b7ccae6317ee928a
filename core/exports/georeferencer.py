"""Pairs as the `.points` file of the QGIS Georeferencer, which holds neither ids nor heights."""

from __future__ import annotations

from collections.abc import Collection

from ..control.pairing import select
from ..control.points import Pairs


def points_file(pairs: Pairs, disabled: Collection[str]) -> str:
    """The Georeferencer works out the residuals again, so they are written as 0."""
    crs = pairs.target.system.crs
    lines = [
        f"#CRS: {'' if crs is None else crs.to_wkt()}",
        "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual",
    ]
    sides = (side.coordinates[:, :2].tolist() for side in (pairs.target, pairs.source))
    for target, source, off in zip(*sides, select(pairs, disabled).tolist()):
        lines.append(",".join([*map(repr, (*target, *source)), str(int(not off)), "0", "0", "0"]))
    return "\n".join([*lines, ""])
