"""The Gauss–Jacobi combination: solve every triple, and average by the propagated covariances."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from ...base.affine import Affine
from ...base.arrays import Array, transposed
from ...base.rotations import skew
from ...base.text import tr
from ..problem import Estimate, Problem
from .base import Method
from .palancz import no_solution
from .triples import Solutions, choose_triples, nine_parameters, seven_parameters

SUSPECTS = 6
# Times the usual miss; more in a small set, whose few triples tell less.
STANDS_OUT = 4.0


def _jacobians(source: Array, scales: Array, rotation: Array, count: int) -> Array:
    """(n, 3, count): by the shift, a small turn after `rotation`, and the one or three scales."""
    rotated = source @ rotation.T
    by_scale = rotated[:, :, None] * (np.eye(3) if count == 9 else np.ones((3, 1)))
    by_shift = np.broadcast_to(np.eye(3), (len(source), 3, 3))
    return np.concatenate([by_shift, -scales[:, None] * skew(rotated), by_scale], axis=2)


def estimate(problem: Problem) -> Estimate:
    count = len(problem.formula.names)
    source, target = problem.centred()
    triples = choose_triples(len(source))
    solutions = (nine_parameters if count == 9 else seven_parameters)(source, target, triples)
    if not len(solutions.triples):
        raise no_solution()
    corners = solutions.triples
    own = source[corners] @ transposed(solutions.matrices) + solutions.shifts[:, None]
    turns = Rotation.from_matrix(solutions.rotations)

    # Angles can be averaged only as small turns from a reference: first the best triple, then the mean.
    best = solutions.best(problem.moments)
    shift, rotation, scales = solutions.shifts[best], solutions.rotations[best], solutions.scales[best]
    for _ in range(3):
        turn = (turns * Rotation.from_matrix(rotation.T)).as_rotvec()
        offsets = np.column_stack(
            [solutions.shifts - shift, turn, (solutions.scales - scales)[:, : count - 6]]
        )
        jacobians = _jacobians(source, scales, rotation, count)
        linear = np.stack(
            [np.einsum("mij,mj->mi", jacobians[corner], offsets) for corner in corners.T], axis=1
        )
        moved = scales * (source @ rotation.T) + shift
        # A nearly singular triple lands so far off that a propagated covariance no longer describes it.
        bend = np.abs(own - moved[corners] - linear).max(axis=(1, 2))
        noise = np.sqrt(((target - moved) ** 2).mean()) + problem.observations.resolution
        kept = bend <= max(0.1 * noise, float(np.median(bend)))
        # A triple's inverse covariance is JᵀJ over its corners, so both sums gather point by point.
        rows = corners[kept].ravel()
        uses = np.bincount(rows, minlength=len(source))
        pulls = np.column_stack(
            [np.bincount(rows, axis, len(source)) for axis in linear[kept].reshape(-1, 3).T]
        )
        normal = np.einsum("n,nik,nil->kl", uses, jacobians, jacobians, optimize=True)
        units = 1 / np.sqrt(np.diag(normal))
        vector = units * np.einsum("nik,ni->k", jacobians, pulls)
        mean = units * np.linalg.lstsq(normal * np.outer(units, units), vector, rcond=None)[0]
        shift, scales = shift + mean[:3], scales + mean[6:]
        rotation = Rotation.from_rotvec(mean[3:6]).as_matrix() @ rotation

    # A blunder shows as the point whose triples stray furthest from the mean.
    strays = np.repeat(
        ((own - (scales * (source @ rotation.T) + shift)[corners]) ** 2).sum(axis=2).mean(axis=1), 3
    )
    appearances = np.bincount(corners.ravel(), minlength=len(source))
    spread = np.sqrt(np.bincount(corners.ravel(), strays, len(source)) / np.maximum(appearances, 1))
    matrix = scales[:, None] * rotation
    affine = Affine(matrix, problem.moments.affine(matrix).shift + shift)
    details = {"possible": math.comb(len(source), 3), "tried": len(triples), "combined": int(kept.sum())}
    exposed = _exposed(source, target, solutions, spread, problem.observations.least_error)
    return Estimate(problem.formula.values(affine), details, {"triple_spread": spread}, exposed)


def _exposed(
    source: Array, target: Array, solutions: Solutions, spread: Array, least: float
) -> tuple[int, float] | None:
    """The point that the triples without it miss by far more than they miss each other's points."""
    if len(source) < 5:
        return None
    found = []
    for row in np.argsort(-spread)[:SUSPECTS].tolist():
        without = np.flatnonzero((solutions.triples != row).all(axis=1))[:: len(solutions.triples) // 500 + 1]
        rows = np.append(np.delete(np.arange(len(source)), row)[:: len(source) // 200 + 1], row)
        moved = source[rows] @ transposed(solutions.matrices[without]) + solutions.shifts[without, None]
        misses = np.linalg.norm(target[rows] - moved, axis=2)
        unseen = (solutions.triples[without, :, None] != rows[:-1]).all(axis=1)
        if unseen.any():
            # Medians, since a thin triple misses everything.
            usual = max(float(np.median(misses[:, :-1][unseen])), least)
            found.append((float(np.median(misses[:, -1])) / usual, row))
    ratio, row = max(found, default=(0.0, 0))
    return (row, ratio) if ratio > STANDS_OUT * (1 + 4 / (len(source) - 4)) else None


GAUSS_JACOBI = Method(
    "gauss-jacobi",
    tr("Every triple of points solved on its own, then averaged by covariance; exposes blunders."),
    ("helmert", "affine9"),
    estimate,
    labels={
        "possible": tr("Triples possible"),
        "tried": tr("Triples tried"),
        "combined": tr("Triples combined"),
        "exposed": tr("Outlier that the triples expose"),
        "triple_spread": tr("Rms departure of its triples from the mean (m)"),
    },
)
