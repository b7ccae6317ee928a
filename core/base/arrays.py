"""The one gate for coordinate arrays."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .errors import InputError
from .text import listing, tr

Array = np.ndarray

# Far beyond any coordinate, yet small enough that sums of squares cannot overflow.
LARGEST_COORDINATE = 1e15
# Rows that stay in the processor's cache while they are worked on.
BLOCK = 8192


def blocks(count: int) -> Iterator[slice]:
    """At least one, so that no rows still give a result of the right shape."""
    return (slice(start, start + BLOCK) for start in range(0, max(count, 1), BLOCK))


def as_points(values: Any, label: str) -> Array:
    """`values` as an (n, 2) or (n, 3) array of floats."""
    try:
        points = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(tr("The {label} are not an array of numbers.", label=label)) from error
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(
            tr(
                "The {label} must have the shape (n, 2) or (n, 3), not {shape}.",
                label=label,
                shape=points.shape,
            )
        )
    return points


def unusable(points: Array) -> Array:
    """(n,). NaN in z is only a point without a height."""
    size = np.abs(points)
    return ~(size[:, :2] < LARGEST_COORDINATE).all(axis=1) | (size[:, 2:] >= LARGEST_COORDINATE).any(axis=1)


def is_height_alone(points: Array) -> Array:
    """(n,) of (n, 3)."""
    return np.isnan(points[:, 0]) & np.isnan(points[:, 1]) & (np.abs(points[:, 2]) < LARGEST_COORDINATE)


def require_finite(points: Array, label: str) -> None:
    """Refuse infinity, and NaN except for a height, naming the rows from 1."""
    if not points.size or (points.min() > -LARGEST_COORDINATE and points.max() < LARGEST_COORDINATE):
        return
    rows = np.flatnonzero(unusable(points)) + 1
    if len(rows):
        raise InputError(
            tr(
                "The {label} hold NaN, infinite or absurdly large values at these points: {rows}. "
                "Correct or remove them.",
                label=label,
                rows=listing(rows),
            )
        )


def with_z(points: Array) -> Array:
    """Three columns; NaN stands for a height that is not known."""
    if points.shape[1] == 3:
        return points
    return np.column_stack([points, np.full(len(points), np.nan)])


def turned(matrices: Array, vectors: Array) -> Array:
    """Each row of `vectors` (n, 3) times its own matrix (n, 3, 3)."""
    return np.einsum("nij,nj->ni", matrices, vectors)


def transposed(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)
