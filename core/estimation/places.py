"""Control as places rather than points, and what the rest predicts when a whole place is left out.

Leaving out one point says nothing where its neighbours share its error, as a pillar's witness marks or the
points of one village do.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Array, transposed, turned
from ..crs.charts import Hull
from .adjustment import Linearisation

SAMPLE = 300
# The most that one place spans, as a share of the control's diameter.
PLACE = 0.05
# The others check a place if they predict it with at most this many times the variance of one point.
CHECKED = 30.0


def spread_sample(points: Array, most: int = SAMPLE) -> Array:
    """Rows from all over the area, so that a dense town does not crowd out the country."""
    if len(points) <= most:
        return np.arange(len(points))
    low, size = points.min(axis=0), np.ptp(points, axis=0).max() or 1.0
    cells = ((points - low) * (11.99 / size)).astype(np.int16) @ (
        12 ** np.arange(points.shape[1], dtype=np.int16)
    )
    shuffled = np.random.default_rng(0).permutation(len(points))
    rows = shuffled[np.argsort(cells[shuffled], kind="stable")]
    turns = np.arange(len(rows)) - np.searchsorted(cells[rows], cells[rows])
    return np.sort(rows[np.argpartition(turns, most)[:most]])


@dataclass(frozen=True, eq=False)
class Places:
    """Of at most a few hundred points, in two or three dimensions."""

    points: Array

    @cached_property
    def plan(self) -> Array:
        """In the points' own best plane, whichever way that lies."""
        centred = self.points - self.points.mean(axis=0)
        return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]

    @cached_property
    def _hull(self) -> Hull:
        return Hull.of(self.plan)

    @cached_property
    def _distances(self) -> Array:
        return np.linalg.norm(self.points[:, None] - self.points, axis=2)

    @cached_property
    def gap(self) -> float:
        return self._hull.gap_from(self.plan)

    def within(self, radius: float) -> Array:
        """(n, n): for each point, itself and those this near."""
        return self._distances <= radius

    @cached_property
    def together(self) -> Array:
        """(n, n): for each point, those of its place."""
        return self.within(min(self.gap, PLACE * self._hull.diameter))

    @property
    def count(self) -> int:
        left, count = np.ones(len(self.points), bool), 0
        while left.any():
            left, count = left & ~self.together[left.argmax()], count + 1
        return count


def _cofactors_without(jacobians: Array, groups: Array) -> Array:
    """(m, p, p) of the parameters, with each row's group left out."""
    count, _, size = jacobians.shape
    normals = (transposed(jacobians) @ jacobians).reshape(count, -1)
    # The ridge turns what the rest cannot determine into a huge variance.
    ridge = 1e-12 * np.square(jacobians).sum() * np.eye(size)
    return np.linalg.inv((~groups @ normals).reshape(count, size, size) + ridge)


def variances_without(jacobians: Array, groups: Array) -> Array:
    """(m, k) of what the rest predicts for each row of (m, k, p) `jacobians`, at variance 1."""
    return np.einsum("mkp,mkp->mk", jacobians @ _cofactors_without(jacobians, groups), jacobians)


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A sample of a fit's control, and the fit without parts of it, to first order."""

    state: Linearisation
    rows: Array
    places: Places

    @classmethod
    def of(cls, state: Linearisation) -> LeftOut:
        observations = state.observations
        points = observations.source[:, : state.formula.model.dimension]
        # Heights may be rare among the positions, or the reverse.
        kinds = [np.flatnonzero(observations.counts[:, axis]) for axis in (0, 2)[: 2 - observations.complete]]
        rows = np.unique(np.concatenate([kind[spread_sample(points[kind])] for kind in kinds]))
        return cls(state.on(observations.take(rows)), rows, Places(points[rows]))

    @cached_property
    def _jacobians(self) -> Array:
        return self.state.jacobians(slice(None))

    def variances(self, groups: Array) -> Array:
        """(m, 3) east, north and up, by the layout alone: rough points check a precise one too."""
        observations = self.state.observations
        bare = replace(observations, source_covariance=None, target_covariance=None)
        jacobians = observations.levelled(bare.whitening(np.eye(3)) @ self._jacobians)
        return variances_without(jacobians, groups) * observations.counts

    def steps(self, groups: Array) -> Array:
        """(m, p): how the fit changes, along the state's directions, without each row's group."""
        jacobians = self.state.whitening @ self._jacobians
        pulls = turned(transposed(jacobians), self.state.whitened)
        whole = turned(_cofactors_without(jacobians, np.zeros_like(groups)), pulls.sum(axis=0)[None])
        return turned(_cofactors_without(jacobians, groups), ~groups @ pulls) - whole

    def errors(self, groups: Array) -> Array:
        """(m, 3): each row's residual in the fit without its group."""
        return self.state.residuals - turned(self._jacobians, self.steps(groups))
