"""Whether two lists of points have the same shape, before anything is fitted to them."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.moments import Moments
from ..crs.frames import centre_of, east_north_up, geodetic
from .points import PointSet

#: Points enough to judge by.
SAMPLE = 500


def sample_of(rows: Array) -> Array:
    return rows[:: len(rows) // SAMPLE + 1]


def clearly_worse(misfit: float, other: float, dof: int) -> bool:
    """By a factor of three in rms, and by more than chance gives once in a thousand times."""
    return bool(dof > 0 and misfit > other * max(9.0, special.fdtri(dof, dof, 0.999)))


def plan_of(side: PointSet, rows: Array, swapped: bool = False) -> Array:
    """(n, 3), with x and y true to shape as seen from above. NaN where there is no such place."""
    system, points = side.system, side.coordinates[rows][:, (1, 0, 2) if swapped else (0, 1, 2)]
    if system.kind not in ("geographic", "geocentric") or not len(points):
        return points[:, (1, 0, 2) if system.left_handed != system.mirrored else (0, 1, 2)]
    degrees = geodetic(system, points)
    if not (np.isfinite(degrees).all() and (np.abs(degrees[:, 1]) <= 90).all()):
        return np.full(points.shape, np.nan)
    turn = east_north_up(np.array([[*centre_of(degrees), 0.0]]))[0]
    return east_north_up(degrees)[:, 2] @ turn.T


def misfits(source: Array, target: Array, solid: bool = False) -> tuple[float, float]:
    """The shares of the target's variance that a similarity leaves, and that a mirrored one does."""
    if not solid:
        source, target = (np.column_stack([side[:, :2], np.zeros(len(side))]) for side in (source, target))
    if len(source) < 3 or not np.isfinite(source + target).all():
        return 1.0, 1.0
    moments = Moments.of(source, target) if solid else Moments.of(source, target).plane()
    total = float(np.trace(moments.yy))
    if not (moments.radius and total > 0):
        return 1.0, 1.0
    proper, mirrored = moments.similarity_misfits()
    return proper / total, mirrored / total


def alike(source: PointSet, target: PointSet, left: Array, right: Array) -> bool:
    """Whether these rows are the same points, as three or more can show, to a hundredth of their spread."""
    sound = ~np.isnan(source.coordinates[left, 0] + target.coordinates[right, 0])
    left, right = sample_of(left[sound]), sample_of(right[sound])
    # Swapped degrees are no mirror image: a degree east is shorter than one north.
    plans = [
        (plan_of(source, left, swapped), plan_of(target, right, other))
        for swapped, other in ((False, False), (True, False), (False, True))
    ]
    solid = misfits(source.coordinates[left], target.coordinates[right], solid=True)
    return min(*solid, *(min(misfits(*each)) for each in plans)) < 1e-4
