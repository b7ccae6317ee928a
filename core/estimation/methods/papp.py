"""Papp: Gauss–Newton on (q0, q1, q2, q3, λ) under the unit-norm constraint."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.errors import ControlError
from ...base.moments import Moments
from ...base.rotations import from_quaternion, skew
from ...base.text import tr
from ..problem import Estimate, Problem
from .base import Method

TOLERANCE = 1e-9
MOST_STEPS = 200
# Where the misfit is so large that the iteration circles the minimum, another start does not help.
MOST_EXHAUSTED = 10


def _rotation_and_partials(q: Array) -> tuple[Array, list[Array]]:
    """R = I + 2·q0·[v]× + 2·[v]×², the form whose derivatives are the paper's B, and those derivatives."""
    v = skew(q[1:])
    partials = [2 * v, *(2 * (q[0] * axis + axis @ v + v @ axis) for axis in skew(np.eye(3)))]
    return np.eye(3) + 2 * q[0] * v + 2 * v @ v, partials


def _iterate(x: Array, moments: Moments) -> tuple[Array | None, int]:
    size = np.trace(moments.xx)
    for steps in range(1, MOST_STEPS + 1):
        rotation, partials = _rotation_and_partials(x[:4])
        # Each column of B is a matrix times the centred source, so BᵀB and Bᵀl follow from the moments.
        columns = np.array([*(x[4] * partial for partial in partials), rotation])
        # BᵀB is singular at the identity, so the bordered system stands in for (33).
        bordered = np.zeros((6, 6))
        bordered[:5, :5] = np.einsum("kij,lij->kl", columns @ moments.xx, columns) / size
        bordered[5, :4] = bordered[:4, 5] = x[:4]
        misfit = (moments.yx - x[4] * rotation @ moments.xx) / size
        vector = np.append(np.einsum("kij,ij->k", columns, misfit), (1 - x[:4] @ x[:4]) / 2)
        try:
            change = np.linalg.solve(bordered, vector)[:5]
        except np.linalg.LinAlgError:
            break
        x = x + change
        if not np.abs(x).max() < 1e30:
            break
        if np.abs(change[:4]).max() < TOLERANCE and abs(change[4]) < TOLERANCE * abs(x[4]):
            return x, steps
    return None, steps


def _is_minimum(x: Array, moments: Moments) -> bool:
    """Not a mirror image (a negative scale), and not a saddle: no further turn improves the fit."""
    aligned = from_quaternion(x[:4]).T @ moments.yx
    curvature = np.trace(aligned) * np.eye(3) - (aligned + aligned.T) / 2
    return bool(x[4] > 0 and np.linalg.eigvalsh(curvature)[0] > -1e-12 * abs(np.trace(aligned)))


def estimate(problem: Problem) -> Estimate:
    moments = problem.moments
    # The paper's start first; after it, unit quaternions spread over all rotations, at the right size.
    others = np.vstack([np.eye(4), np.random.default_rng(3).normal(size=(60, 4))])
    starts = [np.ones(5), *(np.append(q / np.linalg.norm(q), moments.size_ratio) for q in others)]
    exhausted = 0
    for restarts, start in enumerate(starts):
        x, steps = _iterate(start, moments)
        if x is not None and _is_minimum(x, moments):
            matrix = x[4] * from_quaternion(x[:4])
            source, target = problem.centred()
            m0 = np.sqrt(((target - source @ matrix.T) ** 2).sum() / (3 * len(source) - 7))
            quaternion = x[:4] * (1 if x[0] >= 0 else -1)
            details = {"iterations": steps, "restarts": restarts, "quaternion": quaternion.tolist()}
            return Estimate(problem.values(matrix), {**details, "scale": float(x[4]), "m0": float(m0)})
        exhausted += steps == MOST_STEPS
        if exhausted == MOST_EXHAUSTED:
            break
    raise ControlError(
        tr("Papp's iteration does not converge on these pairs. Use least squares, and look for blunders.")
    )


PAPP = Method(
    "papp",
    tr("Papp: Gauss–Newton on a unit quaternion and the scale, from a fixed start."),
    ("helmert",),
    estimate,
    labels={
        "iterations": tr("Iterations"),
        "restarts": tr("Restarts after a mirror image or no convergence"),
        "quaternion": tr("Iterated q0, q1, q2, q3"),
        "scale": tr("Scale λ"),
        "m0": tr("m0 (m)"),
    },
)
