"""The nine-parameter model of Paláncz & Zaletnyik (2011): a rotation, then a scale along each target axis."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.spatial.transform import Rotation

from ..base.arrays import Array
from ..base.moments import Moments
from ..base.rotations import AngleForm, nearest_rotation
from .base import ANGLES, Model, Values, factor, to_ppm
from .spatial import named_angles, radians, solve_general

SCALES = ("scale_x_ppm", "scale_y_ppm", "scale_z_ppm")

SEARCHED_ROTATIONS = 4000
REFINED_ROTATIONS = 8


def _matrix(values: Values, form: AngleForm) -> Array:
    return np.array([factor(values, name) for name in SCALES])[:, None] * form.matrix(radians(values))


def _decompose(matrix: Array, form: AngleForm) -> dict[str, float]:
    scales = np.linalg.norm(matrix, axis=1)
    # An axis that has collapsed leaves a row of zeros, for which the other two decide.
    rotation = matrix / scales[:, None] if scales.all() else nearest_rotation(matrix)
    return {**named_angles(form.angles(rotation)), **dict(zip(SCALES, map(to_ppm, scales)))}


@lru_cache(maxsize=1)
def _spread_of_rotations() -> Array:
    return Rotation.from_quat(np.random.default_rng(9).normal(size=(SEARCHED_ROTATIONS, 4))).as_matrix()


def _best_scales(rotations: Array, moments: Moments) -> tuple[Array, Array]:
    """For a given rotation the scales separate. Returns them, never negative, and the variance explained."""
    along = np.maximum((rotations * moments.yx).sum(axis=-1), 0.0)
    extent = ((rotations @ moments.xx) * rotations).sum(axis=-1)
    scales = along / np.maximum(extent, 1e-30 * moments.xx.trace())
    return scales, (scales * along).sum(axis=-1)


def _solve(moments: Moments) -> Array:
    """The global optimum: the misfit has several minima in the rotation, so search first and refine after."""
    from scipy.optimize import least_squares

    general = solve_general(moments)
    # The misfit of a matrix A exceeds that of the general matrix G by |(A − G)·root|².
    variances, axes = np.linalg.eigh(moments.xx)
    root = axes * np.sqrt(np.clip(variances, 0.0, None) / np.trace(moments.yy))

    def matrix(turn: Array, start: Array) -> Array:
        rotation = Rotation.from_rotvec(turn).as_matrix() @ start
        return _best_scales(rotation, moments)[0][:, None] * rotation

    def excess(turn: Array, start: Array) -> Array:
        return ((matrix(turn, start) - general) @ root).ravel()

    rows = general / np.maximum(np.linalg.norm(general, axis=1, keepdims=True), 1e-300)
    spread = _spread_of_rotations()
    promising = np.argsort(-_best_scales(spread, moments)[1])[:REFINED_ROTATIONS]
    starts = [nearest_rotation(moments.yx), nearest_rotation(rows), *spread[promising]]
    results = [
        least_squares(excess, np.zeros(3), args=(start,), method="lm", xtol=1e-15, ftol=1e-15, gtol=1e-15)
        for start in starts
    ]
    best = int(np.argmin([result.cost for result in results]))
    return matrix(results[best].x, starts[best])


AFFINE9 = Model(
    "affine9",
    "X′ = t + diag(1 + sx, 1 + sy, 1 + sz)·R·X",
    dimension=3,
    minimum_pairs=3,
    linear=(*ANGLES, *SCALES),
    matrix=_matrix,
    decompose=_decompose,
    solve=_solve,
    rotates=True,
)
