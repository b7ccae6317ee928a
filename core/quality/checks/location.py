"""Whether points lie where their CRS says they can."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...control.points import PointSet
from ...crs.areas import at_surface, outside_area
from ...findings import Finding, finding
from ..assessed import Assessed


def area_of_use(fit: Assessed) -> list[Finding]:
    control = fit.require_control()
    return [
        found
        for side in ("source", "target")[: 1 + fit.moves_plan]
        for found in _located(getattr(control.pairs, side), side, control.used)
    ]


def _located(side: PointSet, key: str, used: Array) -> list[Finding]:
    points, system = side.coordinates[used], side.system
    near = at_surface(np.nan_to_num(points) * system.unit)
    if system.kind == "geocentric" and not near.any():
        return [finding("outside-crs/not-geocentric", name=side.name)]
    if system.kind == "projected" and near.all() and np.abs(points[:, 2]).max() > 2e4:
        return [finding("outside-crs/geocentric", name=side.name)]
    if not system.on_earth:
        return []
    outside = outside_area(system, points)
    if not outside.any():
        return []
    ids = [side.ids[row] for row in np.flatnonzero(used)[outside].tolist()]
    if system.kind != "geocentric" and not outside_area(system, points[outside][:, (1, 0, 2)]).any():
        return [finding("outside-crs/swapped", ids, {f"{key}_swap": True}, name=side.name, crs=system.label)]
    return [finding("outside-crs", ids, name=side.name, crs=system.label)]
