"""One variance for the plan and one for height, estimated from the residuals (Helmert's variance components).

Heights are commonly three times as noisy as positions, so tests against one variance fire on sound heights.
The estimate is a linear step away from a fit, and serves its tests only: the parameters stay as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..base.arrays import Array, blocks, turned
from .adjustment import Linearisation

#: The local axes of the plan, and of height.
GROUPS = (slice(0, 2), slice(2, 3))
# Where few heights check each other, they are presumed this many times as noisy as a plan coordinate, and
# that counts for at most this many degrees of freedom.
USUAL_RATIO, PRESUMED_DOF = 3.0, 3.0
# Below this many degrees of freedom there is no variance.
LEAST_DOF = 0.5


def by_group(values: Array) -> Array:
    """(…, 2) sums of (…, 3) values."""
    return np.stack([values[..., 0] + values[..., 1], values[..., 2]], axis=-1)


def presumed(costs: Array, dof: Array, ratio: float = USUAL_RATIO) -> tuple[Array, Array]:
    """The variance of a height, steadied by that of the plan, and its degrees of freedom."""
    with np.errstate(invalid="ignore", divide="ignore"):
        lent = np.where(dof[..., 0] > LEAST_DOF, 1 / (1 / PRESUMED_DOF + 1 / dof[..., 0]), np.nan)
        total = np.maximum(dof[..., 1], 0) + lent
        return (costs[..., 1] + lent * ratio**2 * costs[..., 0] / dof[..., 0]) / total, total


def split_rows(state: Linearisation, rows: slice | Array) -> tuple[Array, Array, Array]:
    """Whitening, Jacobians and residuals, with two whitened rows for the plan and one for height."""
    whitening, levelling = state.whitening[rows], state.observations.levelling(rows)
    if levelling is not None and state.observations.complete:
        whitening = levelling @ whitening
    return whitening, whitening @ state.jacobians(rows), turned(whitening, state.residuals[rows])


@dataclass(frozen=True, eq=False)
class Components:
    """The adjustment with heights reweighted. Arrays that begin with 2 are for the plan and for height."""

    state: Linearisation
    #: On the whitened heights, which makes them about as noisy as the plan.
    factor: float
    #: From the state to the reweighted solution, and its cofactor, along the state's directions.
    step: Array
    cofactor: Array
    normals: Array
    gradients: Array
    costs: Array
    #: 0 for heights that take no part, or only hold the fit.
    dof: Array
    #: The variances that rounding alone could give.
    floors: Array

    @classmethod
    def of(cls, state: Linearisation) -> Components:
        observations, size = state.observations, len(state.free)
        normals, gradients = np.zeros((2, size, size)), np.zeros((2, size))
        costs, weights, counts = np.zeros(2), np.zeros(2), by_group(observations.counts.sum(axis=0))
        for rows in blocks(len(observations)):
            whitening, jacobians, whitened = split_rows(state, rows)
            for group, axes in enumerate(GROUPS):
                residuals = whitened[:, axes].ravel()
                design = jacobians[:, axes].reshape(len(residuals), size)
                normals[group] += design.T @ design
                gradients[group] += design.T @ residuals
                costs[group] += residuals @ residuals
                weights[group] += np.square(whitening[:, axes]).sum()
        floors = observations.least_error**2 * weights / np.maximum(counts, 1)

        def reweighted(factor: float) -> Components:
            shares = np.array([1.0, factor**2])
            own, pulls = normals * shares[:, None, None], gradients * shares[:, None]
            cofactor = np.linalg.inv(own.sum(axis=0))
            step = cofactor @ pulls.sum(axis=0)
            left = np.maximum(costs * shares - 2 * pulls @ step + own @ step @ step, 0.0)
            dof = np.maximum(counts - np.einsum("gij,ji->g", own, cofactor), 0.0)
            return cls(state, factor, step, cofactor, own, pulls - own @ step, left, dof, floors * shares)

        found = reweighted(1.0)
        for _ in range(4 if counts[1] and found.dof[0] > LEAST_DOF else 0):
            ratio = np.sqrt(found.variances[0] / found.height_variance[0])
            if np.isfinite(ratio):
                # Unbounded, a small set would let one group fit exactly at the cost of the other.
                found = reweighted(float(np.clip(found.factor * ratio, 0.1, 3.0)))
        return found

    @property
    def variances(self) -> Array:
        """(2,) of a whitened, reweighted coordinate; NaN without redundancy."""
        return np.maximum(self.costs / np.where(self.dof > LEAST_DOF, self.dof, np.nan), self.floors)

    @property
    def height_variance(self) -> tuple[float, float]:
        """Steadied by the plan's, if there is one, with its degrees of freedom."""
        if not self.state.formula.model.moves_plan:
            return float(self.variances[1]), float(self.dof[1])
        variance, dof = presumed(self.costs, self.dof, USUAL_RATIO * self.factor)
        return float(np.maximum(variance, self.floors[1])), float(dof)

    @property
    def ratio(self) -> float:
        """The error of a height over that of a plan coordinate, beyond what the weights say."""
        plan, height = self.variances
        return float(np.sqrt(height / plan) / self.factor)

    def ratio_exceeds(self, usual: float, rate: float = 0.01) -> bool:
        """By an F test."""
        return bool((self.ratio / usual) ** 2 > special.fdtri(self.dof[1], self.dof[0], 1 - rate))

    @property
    def differ(self) -> bool:
        """Whether plan and height are clearly not alike, either way."""
        inverse = special.fdtri(self.dof[0], self.dof[1], 0.995)
        return self.ratio_exceeds(1.0, 0.005) or bool(self.ratio**2 * inverse < 1)

    def rows(self, state: Linearisation, rows: slice | Array) -> tuple[Array, Array, Array]:
        """`split_rows` of this or other points, reweighted and at the reweighted solution."""
        scales = np.array([1.0, 1.0, self.factor])
        whitening, jacobians, whitened = split_rows(state, rows)
        jacobians = jacobians * scales[:, None]
        return whitening * scales[:, None], jacobians, whitened * scales - jacobians @ self.step
