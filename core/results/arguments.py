"""The arguments of the Python interface, arrays or point sets, as pairs and settings."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np

from ..base.arrays import Array, as_points, require_finite, with_z
from ..base.errors import InputError
from ..base.text import listing, tr
from ..control.points import Pairs, PointSet, RowNumbers
from ..crs.systems import System
from ..fitting.settings import Settings

#: The options that describe a side, after `source_` or `target_`.
OF_A_SIDE = ("unit", "z_unit", "geoid")


def prepare(
    source: Any,
    target: Any,
    source_crs: Any,
    target_crs: Any,
    ids: Sequence[str] | None,
    options: dict[str, Any],
) -> tuple[Pairs, Settings]:
    """The arguments of the Python interface as pairs and settings."""
    said = [[options.pop(f"{side}_{key}", None) for key in OF_A_SIDE] for side in ("source", "target")]
    unknown = set(options) - {field.name for field in fields(Settings)}
    if unknown:
        raise InputError(tr("Unknown options: {names}.", names=listing(sorted(unknown))))
    read = isinstance(source, PointSet) and isinstance(target, PointSet)
    if not read:
        source = _from_array(source, ids, "source", options)
        target = _from_array(target, ids, "target", options)
    source, target = (
        points.in_system(described(points.system, crs, *own))
        for points, crs, own in zip((source, target), (source_crs, target_crs), said)
    )
    if read:
        settings = Settings(**options)
        return settings.matched(source, target), settings
    if len(source.ids) != len(target.ids):
        raise InputError(
            tr(
                "The source has {left} points and the target {right}.",
                left=len(source.ids),
                right=len(target.ids),
            )
        )
    settings = Settings(**options)
    return (Pairs(source, target) if ids is None else settings.matched(source, target)), settings


def described(old: System, crs: Any, unit: Any, z_unit: Any, geoid: Any = None) -> System:
    """With what was given in place of what it had."""
    if crs is None and unit is None and z_unit is None and geoid is None:
        return old
    unit = unit or (old.xy_unit if crs is None else None)
    geoid = os.fspath(geoid) if geoid else old.geoid
    return System.of(old.crs if crs is None else crs, z_unit or old.z_unit, geoid, old.mirrored, unit)


def _from_array(values: Any, ids: Sequence[str] | None, side: str, options: dict[str, Any]) -> PointSet:
    name = tr("the source") if side == "source" else tr("the target")
    label = tr("points of {name}", name=name)
    # A copy, because statistics are computed later and the caller's array may have changed by then.
    levels = options.get("model") == "height"
    points = as_points(_with_empty_plan(values) if levels else values, label).copy()
    require_finite(np.nan_to_num(points, posinf=np.inf, neginf=np.inf) if levels else points, label)
    if ids is not None and len(ids) != len(points):
        raise InputError(
            tr("There are {ids} ids for {count} {label}.", ids=len(ids), count=len(points), label=label)
        )
    std = _std_by_point(options.get(f"{side}_std"), len(points), name)
    if std is not None:
        del options[f"{side}_std"]
    names = RowNumbers(len(points)) if ids is None else [str(name) for name in ids]
    return PointSet(names, with_z(points), System(), std, name)


def _with_empty_plan(values: Any) -> Any:
    """A plain list is of heights."""
    with suppress(TypeError, ValueError):
        heights = np.asarray(values, dtype=float)
        if heights.shape[1:] in ((), (1,)):
            return heights.reshape(-1, 1) * (np.nan, np.nan, 1.0)
    return values


def _std_by_point(given: Any, count: int, name: str) -> Array | None:
    """None where the same values hold for every point."""
    if given is None or isinstance(given, str):
        return None
    try:
        std = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(tr("The standard deviations of {name} are not numbers.", name=name)) from error
    if std.ndim < 2 and std.size <= 3:
        return None
    if len(std) != count:
        raise InputError(tr("The standard deviations of {name} need a row for each point.", name=name))
    std = np.repeat(std.reshape(-1, 1), 3, axis=1) if std.size == count else std
    return with_z(as_points(std, tr("standard deviations")))
