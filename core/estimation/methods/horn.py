"""Horn's (1987) quaternion solution, as Závoti & Kalmár (2015) give it in their section 7."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.rotations import from_quaternion
from ...base.text import tr
from ...models.spatial import axial
from ..problem import Estimate, Problem
from .base import Method


def best_quaternion(yx: Array) -> tuple[Array, float]:
    """The unit quaternion that maximises mean y·Rx, and that maximum: the top eigenpair of matrix (39)."""
    matrix = np.empty((4, 4))
    matrix[0, 0] = np.trace(yx)
    matrix[0, 1:] = matrix[1:, 0] = 2 * axial(yx)
    matrix[1:, 1:] = yx + yx.T - np.trace(yx) * np.eye(3)
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    quaternion = eigenvectors[:, -1]
    return (-quaternion if quaternion[0] < 0 else quaternion), float(eigenvalues[-1])


def estimate(problem: Problem) -> Estimate:
    quaternion, eigenvalue = best_quaternion(problem.moments.yx)
    scale = problem.moments.size_ratio
    details = {"quaternion": quaternion.tolist(), "eigenvalue": eigenvalue * len(problem.observations)}
    return Estimate(problem.values(scale * from_quaternion(quaternion)), {**details, "scale": scale})


HORN = Method(
    "horn",
    tr("Horn (1987): a quaternion from a 4 × 4 eigenproblem, and a scale that treats both sides alike."),
    ("helmert",),
    estimate,
    labels={
        "quaternion": tr("Eigenvector q0, q1, q2, q3"),
        "eigenvalue": tr("Largest eigenvalue (m²)"),
        "scale": tr("Symmetric scale"),
    },
)
