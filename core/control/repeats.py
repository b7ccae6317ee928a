"""A point that is listed more than once."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.text import length, listing, shorten
from ..findings import Finding, finding
from .points import PointSet

#: Metres in plan and in height: what two RTK fixes on one mark may differ by, and what is worth a look.
SAME_MARK, UNREMARKABLE = (0.15, 0.25), (0.05, 0.08)
# On a small object, marks may themselves be closer than that.
_SHARE_OF_EXTENT = 0.01


def merged(side: PointSet) -> PointSet:
    """Identical rows count once, and measurements of one mark as their mean. Contradictory rows stay."""
    if len(set(side.ids)) == len(side.ids):
        return side
    groups = defaultdict(list)
    for row, name in enumerate(side.ids):
        groups[name].append(row)
    faults = side.all_faults()
    sound = np.delete(side.coordinates, list(faults), axis=0)
    if not len(sound):
        return side
    metres = _metres(side, sound)
    extent = np.inf if side.heights_alone else float(_spread(sound * metres)[0])
    coordinates, std = side.coordinates.copy(), None if side.std is None else side.std.copy()
    keep = np.ones(len(coordinates), bool)
    identical, spreads = [], {}
    for name, rows in groups.items():
        if len(rows) == 1 or not faults.keys().isdisjoint(rows):
            continue
        distinct = list({coordinates[row].tobytes(): row for row in reversed(rows)}.values())
        if len(distinct) == 1:
            identical.append(name)
        else:
            points, errors = coordinates[distinct], None if std is None else std[distinct]
            spread = _spread(points * metres)
            if (spread > _limits(errors, extent)).any():
                continue
            spreads[name] = spread
            coordinates[rows[0]], error = _mean(points, errors)
            if std is not None:
                std[rows[0]] = error
        keep[rows[1:]] = False
    kept = np.flatnonzero(keep)
    places = np.cumsum(keep) - 1
    return replace(
        replace(side, coordinates=coordinates, std=std).take(kept),
        faults={int(places[row]): cause for row, cause in side.faults.items()},
        notes=(*side.notes, *_findings(side.name, identical, spreads)),
    )


def _metres(side: PointSet, points: Array) -> Array:
    metres = np.abs(side.system.metres)
    if side.system.kind == "geographic" and not side.heights_alone:
        metres[0] *= abs(np.cos(np.nanmedian(points[:, 1]) * side.system.unit))
    return metres


def _spread(points: Array) -> Array:
    """Between the farthest, in plan and in height."""
    x, y, z = np.nan_to_num(np.fmax.reduce(points) - np.fmin.reduce(points))
    return np.array([np.hypot(x, y), z])


def _limits(std: Array | None, extent: float) -> Array:
    limits = np.minimum(SAME_MARK, _SHARE_OF_EXTENT * extent)
    if std is None:
        return limits
    x, y, z = np.nan_to_num(std).max(axis=0)
    return np.maximum(limits, 4 * np.sqrt(2) * np.array([max(x, y), z]))


def _mean(points: Array, std: Array | None) -> tuple[Array, Array]:
    """Weighted along each axis on which all have a standard deviation; and the mean's own."""
    std = np.full(points.shape, np.nan) if std is None else std
    given = ~np.isnan(points)
    weighted = ((std > 0) | ~given).all(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.where(given, np.where(weighted, std**-2.0, 1.0), 0.0)
        total = weights.sum(axis=0)
        mean = (weights * np.nan_to_num(points)).sum(axis=0) / total
        return mean, np.where(weighted & (total > 0), total**-0.5, np.fmax.reduce(std))


def _findings(name: str, identical: list[str], spreads: dict[str, Array]) -> list[Finding]:
    found = [finding("repeated/identical", identical, name=name)] if identical else []
    for key, wide in (("repeated/averaged", False), ("repeated/apart", True)):
        chosen = {point: each for point, each in spreads.items() if (each > UNREMARKABLE).any() == wide}
        widest = sorted(chosen, key=lambda point: -chosen[point].max())
        texts = [f"{shorten(point, 20)} {'/'.join(map(length, chosen[point]))}" for point in widest]
        found += [finding(key, chosen, name=name, spreads=listing(texts))] if chosen else []
    return found
