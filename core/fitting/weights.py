"""The points' standard deviations as covariances in the fitting space."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, transposed
from ..base.errors import InputError
from ..base.text import listing, tr
from ..control.points import Pairs, PointSet
from ..crs.frames import Frame, east_north_up, geodetic


def covariance_of(
    side: PointSet, default: Sequence[float] | None, frame: Frame, points: Array, used: Array
) -> Array | None:
    """In the fitting space. Deviations mean east, north, up, unless the CRS is geocentric or absent."""
    given = side.std is not None and not np.isnan(side.std).all()
    if not given and default is None:
        return None
    std = side.std.copy() if side.std is not None else np.full((len(points), 3), np.nan)
    std = np.where(np.isnan(std), np.nan if default is None else default, std)
    # Without a figure of its own, a height is as good as the position.
    std[:, 2] = np.where(np.isnan(std[:, 2]), np.sqrt((std[:, :2] ** 2).mean(axis=1)), std[:, 2])
    bad = ~((std >= 0) & (std < 1e12)).all(axis=1)
    if (bad & used).any():
        raise InputError(
            tr(
                "These points of {name} have an empty or negative standard deviation: {ids}. Fill it in, "
                "give one value for such points, or ignore standard deviations.",
                name=side.name,
                ids=listing(side.ids[row] for row in np.flatnonzero(bad & used)),
            )
        )
    if side.system.mirrored:
        std = std[:, (1, 0, 2)]
    # A check point without figures is judged as if it were as good as the usual control point.
    std[bad] = np.median(std[used], axis=0)
    covariance = np.eye(3) * (std**2)[:, None, :]
    if side.system.kind == "geocentric":
        if frame.geocentric:
            return covariance
        axes = east_north_up(geodetic(side.system, side.coordinates))
        return axes @ covariance @ transposed(axes)
    local = frame.local_axes(points)
    return covariance if local is None else transposed(local) @ covariance @ local


def rule_out_exact(pairs: Pairs, covariances: list[Array | None], used: Array, dimension: int) -> None:
    """An error-free pair is refused as control. Any other gets the errors of a typical control pair."""
    given = [covariance for covariance in covariances if covariance is not None]
    if not given:
        return
    # Each side has axes of its own, so one side alone must be uncertain in every direction.
    spectra = [np.linalg.eigvalsh(np.nan_to_num(each[:, :dimension, :dimension])) for each in given]
    exact = ~np.any([(s[:, 0] > 1e-14 * s[:, -1]) & (s[:, 0] > 1e-24) for s in spectra], axis=0)
    if (exact & used).any():
        raise InputError(
            tr(
                "A standard deviation of 0 would give these points infinite weight: {ids}. Give a small "
                "positive value instead.",
                ids=listing(pairs.named(exact & used)),
            )
        )
    if exact.any():
        rows = np.flatnonzero(used)
        typical = rows[np.argsort(np.sum(spectra, axis=(0, 2))[rows])[len(rows) // 2]]
        for covariance in given:
            covariance[exact] = covariance[typical]
