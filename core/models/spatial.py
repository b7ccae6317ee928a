"""The 3D models, but for the nine-parameter one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.moments import Moments
from ..base.rotations import ARCSECOND, AngleForm, nearest_rotation, skew
from .base import ANGLES, Model, Values, elements, factor, to_ppm


def radians(values: Values) -> Array:
    return np.array([values[name] for name in ANGLES]) * ARCSECOND


def named_angles(angles: Array) -> dict[str, float]:
    return dict(zip(ANGLES, (angles / ARCSECOND).tolist()))


def axial(matrix: Array) -> Array:
    """The vector v of the antisymmetric part [v]× of a matrix."""
    return (matrix - matrix.T)[(2, 0, 1), (1, 2, 0)] / 2


def _similarity(values: Values, form: AngleForm) -> Array:
    return factor(values) * form.matrix(radians(values))


def _decompose_similarity(matrix: Array, form: AngleForm) -> dict[str, float]:
    scale = float(np.sqrt((matrix**2).sum() / 3))
    return {**named_angles(form.angles(matrix / scale)), "scale_ppm": to_ppm(scale)}


def solve_similarity(moments: Moments) -> Array:
    """Works in the plane too."""
    rotation = nearest_rotation(moments.yx)
    return (rotation * moments.yx).sum() / np.trace(moments.xx) * rotation


def _solve_small_angle(moments: Moments) -> Array:
    """Both Bursa–Wolf forms are a·I + [w]×, linear in a and w."""
    size = np.trace(moments.xx)
    w = np.linalg.lstsq(size * np.eye(3) - moments.xx, 2 * axial(moments.yx), rcond=None)[0]
    return np.trace(moments.yx) / size * np.eye(3) + skew(w)


def _decompose_small_angle(matrix: Array, form: AngleForm, scaled: bool) -> dict[str, float]:
    scale = float(np.trace(matrix)) / 3
    return {**named_angles(form.sign * axial(matrix) / (scale if scaled else 1)), "scale_ppm": to_ppm(scale)}


def solve_general(moments: Moments) -> Array:
    return np.linalg.lstsq(moments.xx, moments.yx.T, rcond=None)[0].T


TRANSLATION = Model(
    "translation",
    "X′ = t + X",
    dimension=3,
    minimum_pairs=1,
    linear=(),
    matrix=lambda values, form: np.eye(3),
    decompose=lambda matrix, form: {},
    solve=lambda moments: np.eye(3),
    proj="helmert",
)

RIGID = Model(
    "rigid",
    "X′ = t + R·X",
    dimension=3,
    minimum_pairs=3,
    linear=ANGLES,
    matrix=_similarity,
    decompose=lambda matrix, form: named_angles(form.angles(matrix)),
    solve=lambda moments: nearest_rotation(moments.yx),
    rotates=True,
    proj="helmert",
)

HELMERT = replace(
    RIGID,
    name="helmert",
    formula="X′ = t + (1 + s)·R·X",
    linear=(*ANGLES, "scale_ppm"),
    decompose=_decompose_similarity,
    solve=solve_similarity,
)

MOLODENSKY_BADEKAS = replace(
    HELMERT,
    name="molodensky-badekas",
    formula="X′ = t + P + (1 + s)·R·(X − P)",
    pivoted=True,
    proj="molobadekas",
)

# Ruffhead (2021), equations 37 and 38. PROJ inverts its small-angle Helmert only approximately, so these
# two go into pipelines as matrices.
BURSA_WOLF = Model(
    "bursa-wolf",
    "X′ = t + (1 + s)·(I + [r]×)·X",
    dimension=3,
    minimum_pairs=3,
    linear=HELMERT.linear,
    matrix=lambda values, form: factor(values) * (np.eye(3) + skew(form.sign * radians(values))),
    decompose=lambda matrix, form: _decompose_small_angle(matrix, form, scaled=True),
    solve=_solve_small_angle,
)

BURSA_WOLF_LINEAR = replace(
    BURSA_WOLF,
    name="bursa-wolf-linear",
    formula="X′ = t + ((1 + s)·I + [r]×)·X",
    matrix=lambda values, form: factor(values) * np.eye(3) + skew(form.sign * radians(values)),
    decompose=lambda matrix, form: _decompose_small_angle(matrix, form, scaled=False),
)

AFFINE12 = Model(
    "affine12",
    "X′ = t + A·X",
    dimension=3,
    minimum_pairs=4,
    linear=tuple(elements(3)),
    matrix=lambda values, form: np.array([values[name] for name in elements(3)]).reshape(3, 3),
    decompose=lambda matrix, form: {name: float(matrix[at]) for name, at in elements(3).items()},
    solve=solve_general,
    mirrors=True,
)
