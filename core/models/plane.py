"""The plane models. Their matrices are 3 × 3 and leave heights alone; `Formula` adds the height model."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.rotations import ARCSECOND, AngleForm, about, nearest_rotation
from .base import Model, Values, elements, factor, to_ppm
from .spatial import TRANSLATION, solve_general, solve_similarity


def _with_heights(block: Array) -> Array:
    matrix = np.eye(3, dtype=np.result_type(block, float))
    matrix[:2, :2] = block
    return matrix


def _similarity(values: Values, form: AngleForm) -> Array:
    return _with_heights(factor(values) * about(2, values["rotation"] * ARCSECOND)[:2, :2])


def _rotation(matrix: Array) -> float:
    return math.atan2(matrix[1, 0], matrix[0, 0]) / ARCSECOND


TRANSLATION2D = replace(
    TRANSLATION,
    name="translation2d",
    formula="x′ = t + x",
    dimension=2,
    proj=None,
)

RIGID2D = Model(
    "rigid2d",
    "x′ = t + R(θ)·x",
    dimension=2,
    minimum_pairs=2,
    linear=("rotation",),
    matrix=_similarity,
    decompose=lambda matrix, form: {"rotation": _rotation(matrix)},
    solve=lambda moments: _with_heights(nearest_rotation(moments.plane().yx)),
)

HELMERT2D = replace(
    RIGID2D,
    name="helmert2d",
    formula="x′ = t + (1 + s)·R(θ)·x",
    linear=("rotation", "scale_ppm"),
    decompose=lambda matrix, form: {
        "rotation": _rotation(matrix),
        "scale_ppm": to_ppm(math.hypot(matrix[0, 0], matrix[1, 0])),
    },
    solve=lambda moments: _with_heights(solve_similarity(moments.plane())),
)

AFFINE2D = Model(
    "affine2d",
    "x′ = t + A·x",
    dimension=2,
    minimum_pairs=3,
    linear=tuple(elements(2)),
    matrix=lambda values, form: _with_heights(np.array([values[name] for name in elements(2)]).reshape(2, 2)),
    decompose=lambda matrix, form: {name: float(matrix[at]) for name, at in elements(2).items()},
    solve=lambda moments: _with_heights(solve_general(moments.plane())),
    mirrors=True,
)
