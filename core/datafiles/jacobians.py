"""The matrix that a transformation comes down to near a point."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array, transposed


def jacobians(move: Callable[[Array], Array], points: Array, steps: Array) -> Array:
    """(n, 3, 3), by central differences over `steps`, which are (3,) or (n, 3).

    >>> jacobians(lambda at: at**2, np.array([[1.0, 2.0, 3.0]]), np.ones(3))[0].diagonal().tolist()
    [2.0, 4.0, 6.0]
    """
    steps = np.broadcast_to(steps, points.shape)
    offsets = steps[:, :, None] * np.eye(3)
    ahead, behind = (
        move((points[:, None] + sign * offsets).reshape(-1, 3)).reshape(-1, 3, 3) for sign in (1, -1)
    )
    with np.errstate(invalid="ignore"):
        return transposed((ahead - behind) / (2 * steps[:, :, None]))
