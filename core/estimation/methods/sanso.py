"""Sansò (2018): errors in both systems, with one variance for each point and system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.affine import Affine
from ...base.arrays import Array
from ...base.moments import Moments
from ...base.rotations import from_quaternion
from ...base.text import tr
from ..problem import Estimate, Problem
from .base import Method
from .horn import best_quaternion


@dataclass(frozen=True, eq=False)
class _Model:
    source: Array
    target: Array
    #: ω² and σ² of the paper.
    source_variance: Array
    target_variance: Array

    def weights(self, scale: float) -> Array:
        return 1 / (self.target_variance + scale**2 * self.source_variance)

    def solve(self, scale: float) -> tuple[Moments, Array, float]:
        """Weighted barycentres (49) and the eigenproblem (56), with the weights of this scale."""
        moments = Moments.of(self.source, self.target, self.weights(scale))
        quaternion, eigenvalue = best_quaternion(moments.yx)
        return moments, from_quaternion(quaternion), eigenvalue

    def misfits(self, scale: float) -> tuple[Array, Array, Affine]:
        """η of (52), the rotated source, and the map that is best for this scale."""
        moments, rotation, _ = self.solve(scale)
        rotated = (self.source - moments.source_centre) @ rotation.T
        return (
            self.target - moments.target_centre - scale * rotated,
            rotated,
            moments.affine(scale * rotation),
        )

    def slope(self, scale: float) -> float:
        """Half the derivative of (37) by the scale, including the weights' own dependence on it."""
        misfit, rotated, _ = self.misfits(scale)
        weights = self.weights(scale)
        through_weights = scale * self.source_variance * weights * (misfit**2).sum(axis=1)
        return -float(weights @ ((misfit * rotated).sum(axis=1) + through_weights))


def _frozen_weights_scale(model: _Model) -> tuple[float, int]:
    """The paper's iteration: (46) to start, then (58) with the weights of the last scale."""
    source, target = (np.linalg.norm(side, axis=1) for side in (model.source, model.target))
    away = source > 1e-6 * source.max()
    scale, steps = float(np.mean(target[away] / source[away])), 0
    while steps < 100:
        moments, _, eigenvalue = model.solve(scale)
        scale, previous, steps = eigenvalue / float(np.trace(moments.xx)), scale, steps + 1
        if abs(scale - previous) < 1e-13 * scale:
            break
    return scale, steps


def _exact_scale(model: _Model, frozen: float) -> float:
    """Frozen weights stop short of the minimum of (37), so finish by finding where its slope is zero."""
    from scipy.optimize import brentq

    if np.ptp(model.source_variance) == np.ptp(model.target_variance) == 0:
        # (69), as it should read: ω²c·λ² + (σ²a − ω²b)·λ − σ²c = 0.
        omega, sigma = model.source_variance[0], model.target_variance[0]
        moments, _, c = model.solve(frozen)
        half = (sigma * np.trace(moments.xx) - omega * np.trace(moments.yy)) / 2
        root = np.sqrt(half**2 + omega * sigma * c**2)
        return float(sigma * c / (half + root) if half > 0 else (root - half) / (omega * c))
    width = 1e-9
    while width < 1e6 and not model.slope(frozen / (1 + width)) < 0 < model.slope(frozen * (1 + width)):
        width *= 10
    if width >= 1e6:
        return frozen
    return float(brentq(model.slope, frozen / (1 + width), frozen * (1 + width), xtol=1e-16 * frozen))


def estimate(problem: Problem) -> Estimate:
    observations = problem.observations
    source_variance, target_variance = (
        np.full(len(observations), absent) if covariance is None else np.einsum("nii->n", covariance) / 3
        for covariance, absent in (
            (observations.source_covariance, 0.0),
            (observations.target_covariance, float(not observations.weighted)),
        )
    )
    model = _Model(*problem.centred(), source_variance, target_variance)
    frozen, steps = _frozen_weights_scale(model)
    scale = _exact_scale(model, frozen)
    misfit, _, affine = model.misfits(scale)
    weighted = misfit * model.weights(scale)[:, None]
    shift = problem.moments.affine(affine.matrix).shift + affine.shift
    # The negatives of the errors (42) and (43), the latter turned back into the source frame.
    columns = {
        "source_correction": source_variance[:, None] * weighted @ affine.matrix,
        "target_correction": -target_variance[:, None] * weighted,
    }
    details = {"iterations": steps, "frozen_weights_scale": frozen, "scale": scale}
    return Estimate(problem.formula.values(Affine(affine.matrix, shift)), details, columns)


SANSO = Method(
    "sanso",
    tr("Sansò (2018): quaternions with errors in both systems, and the corrections to each."),
    ("helmert",),
    estimate,
    weights="point",
    labels={
        "iterations": tr("Iterations with frozen weights"),
        "frozen_weights_scale": tr("Scale with frozen weights"),
        "scale": tr("Scale at the exact minimum"),
        "source_correction": tr("Correction to the source (m)"),
        "target_correction": tr("Correction to the target (m)"),
    },
)
