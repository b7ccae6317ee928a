"""Heights alone: an offset and an inclined plane. The plan passes through."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.moments import Moments
from ..base.rotations import AngleForm
from .base import PPM, SLOPES, Model, Values


def _inclined(slopes: Array) -> Array:
    matrix = np.eye(3, dtype=np.result_type(slopes, float))
    matrix[2, :2] = slopes
    return matrix


def solve_slopes(moments: Moments) -> Array:
    rises = moments.yx[2, :2] - moments.xx[2, :2]
    return np.linalg.lstsq(moments.xx[:2, :2], rises, rcond=1e-12)[0]


def _matrix(values: Values, form: AngleForm) -> Array:
    return _inclined(np.array([values[name] * PPM for name in SLOPES]))


HEIGHT = Model(
    "height",
    "z′ = z + tz + slope X·(x − Px) + slope Y·(y − Py); x and y stay",
    dimension=2,
    minimum_pairs=1,
    linear=SLOPES,
    matrix=_matrix,
    decompose=lambda matrix, form: dict(zip(SLOPES, (matrix[2, :2] / PPM).tolist())),
    solve=lambda moments: _inclined(solve_slopes(moments)),
    pivoted=True,
    tilts=SLOPES,
    moves_plan=False,
)
