"""Least-squares collocation of one field, from the nearest points, tuned by cross-validation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..crs.charts import Hull

# Nearer points screen farther ones, so this many give practically the solution from all of them,
# in time and memory that are linear in their number.
NEIGHBOURS = 48
TUNING_SAMPLE = 400
# Places solved at a time: few enough for their matrices to stay in the processor's cache.
BLOCK = 100

KERNELS = ("exponential", "matern-3/2")
# As shares of the control's diameter.
LENGTHS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
# Noise variance over signal variance. The largest leaves next to no correction.
NOISES = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 30.0)
# Control is clustered where its points are nearer each other than this share of a new point's distance.
CLUSTERED = 0.5


@dataclass(frozen=True)
class Covariance:
    kernel: str
    length: float
    noise: float

    def __call__(self, distances: Array) -> Array:
        falling = distances / -self.length
        values = np.exp(falling)
        if self.kernel == "matern-3/2":
            values *= np.subtract(1, falling, out=falling)
        elif self.kernel == "matern-5/2":
            values *= 1 - falling + falling**2 / 3
        return values


def _distances(first: Array, second: Array) -> Array:
    """(m, j, k) from (m, j, 2) and (m, k, 2)."""
    dx, dy = (first[:, :, None, axis] - second[:, None, :, axis] for axis in (0, 1))
    dx *= dx
    dx += np.square(dy, out=dy)
    return np.sqrt(dx, out=dx)


def _solve(signal: Array, noise: Array, right: Array) -> Array:
    """(signal + diag(noise))⁻¹·right for (m, k, k), (m, k) and (m, k, c). It overwrites `signal`'s diagonal.

    By Cholesky: OpenBLAS starts its threads for each small LU solve, ten times as slow on a busy machine.
    """
    from scipy.linalg.lapack import dposv

    diagonal = np.arange(signal.shape[1])
    signal[:, diagonal, diagonal] = 1 + np.maximum(noise, 1e-11)
    solved = np.empty(right.shape)
    for index, matrix in enumerate(signal):
        # Symmetric, so its transpose is the same matrix in the column order that LAPACK takes.
        _, solved[index], failed = dposv(matrix.T, right[index], lower=True)
        if failed:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
    return solved


@dataclass(frozen=True, eq=False)
class Field:
    """A signal of mean zero, seen with noise at scattered places."""

    places: Array
    #: (n, k): the components share one covariance function.
    values: Array
    #: (n,): each point's noise variance relative to the typical one.
    variances: Array
    #: Points this close are one station, and are left out together, or each would vouch for the other.
    station: float = 0.0

    def __len__(self) -> int:
        return len(self.places)

    def take(self, rows: Array) -> Field:
        return replace(
            self, places=self.places[rows], values=self.values[rows], variances=self.variances[rows]
        )

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(self.places)

    def nearest(self, places: Array) -> Array:
        """(m, k): the neighbours of each place, in the order of the points."""
        if len(self) <= NEIGHBOURS:
            return np.broadcast_to(np.arange(len(self)), (len(places), len(self)))
        return np.sort(self._tree.query(places, NEIGHBOURS)[1], axis=1)

    @cached_property
    def others(self) -> Array:
        """(n, k): each point's neighbours, nearest first, without itself."""
        found = self._tree.query(self.places, min(NEIGHBOURS + 1, len(self)))[1]
        own = found == np.arange(len(self))[:, None]
        return np.take_along_axis(found, np.argsort(own, axis=1, kind="stable"), axis=1)[:, :-1]

    def _signal(self, covariance: Covariance, sets: Array) -> Array:
        near = self.places[sets]
        return covariance(_distances(near, near))

    def _unseen(self, rows: Array) -> Array:
        """The relative noise of the neighbours of `rows`: overwhelming for those of the same station."""
        sets = self.others[rows]
        twins = _distances(self.places[rows, None], self.places[sets])[:, 0] <= self.station
        return np.where(twins, 1e20, self.variances[sets])

    def predict(self, covariance: Covariance, places: Array) -> Array:
        predicted = np.empty((len(places), self.values.shape[1]))
        for start in range(0, len(places), BLOCK):
            block = places[start : start + BLOCK]
            near = self.nearest(block)
            # Places next to each other mostly have the same neighbours.
            fresh = np.concatenate([[True], (near[1:] != near[:-1]).any(axis=1)])
            sets = near[fresh]
            noise = covariance.noise * self.variances[sets]
            solved = _solve(self._signal(covariance, sets), noise, self.values[sets])
            towards = covariance(_distances(block[:, None], self.places[near]))
            predicted[start : start + BLOCK] = (towards @ solved[np.cumsum(fresh) - 1])[:, 0]
        return predicted

    def uncertainty(self, covariance: Covariance, places: Array) -> Array:
        """(m,): the variance of what is predicted at each place, as a share of the signal's."""
        variances = np.empty(len(places))
        for start in range(0, len(places), BLOCK):
            block = places[start : start + BLOCK]
            sets = self.nearest(block)
            variances[start : start + BLOCK] = self.weights(covariance, block, sets, self.variances[sets])[1]
        return variances

    def weights(
        self, covariance: Covariance, places: Array, sets: Array, noise: Array
    ) -> tuple[Array, Array]:
        """(m, k) of the points `sets` with relative `noise`, for each place; and the variance left."""
        towards = covariance(_distances(self.places[sets], places[:, None]))
        weights = _solve(self._signal(covariance, sets), covariance.noise * noise, towards)
        return weights[:, :, 0], np.clip(1 - (weights * towards).sum(axis=(1, 2)), 0, None)

    @cached_property
    def gap(self) -> float:
        """How far a new point inside the outline typically is from the nearest of these."""
        return Hull.of(self.places).gap_from(self.places)

    def beyond(self, rows: Array, radius: float) -> tuple[Array, Array]:
        """(m, k): the nearest points further than `radius` from each of `rows`, and their relative noise."""
        sets = np.empty((len(rows), min(NEIGHBOURS, len(self) - 1)), int)
        noise = np.empty(sets.shape)
        for index, place in enumerate(self.places[rows]):
            distances = np.hypot(*(self.places - place).T)
            distances[distances <= radius] = np.inf
            sets[index] = near = np.argpartition(distances, sets.shape[1])[: sets.shape[1]]
            noise[index] = np.where(np.isinf(distances[near]), 1e20, self.variances[near])
        return sets, noise

    def misses(self, covariance: Covariance, rows: Array) -> tuple[Array, Array]:
        """The squared leave-one-out errors, and their relative variances."""
        predicted, variances = self.left_out(
            covariance, rows, self.places[rows, None], np.ones((len(rows), 1))
        )
        return ((self.values[rows] - predicted) ** 2).sum(axis=1), variances

    def left_out(
        self, covariance: Covariance, rows: Array, nodes: Array, shares: Array
    ) -> tuple[Array, Array]:
        """What the other points predict for each of `rows`, and the relative variance of that prediction.

        The prediction is a mix, by (m, j) `shares`, of those at (m, j, 2) `nodes`, as a grid makes it.
        """
        predicted, variances = np.empty((len(rows), self.values.shape[1])), np.empty(len(rows))
        for start in range(0, len(rows), BLOCK):
            part = slice(start, start + BLOCK)
            sets = self.others[rows[part]]
            near = self.places[sets]
            mixed = (shares[part, None] @ covariance(_distances(nodes[part], near)))[:, 0]
            own = covariance(_distances(self.places[rows[part], None], near))[:, 0]
            noise = covariance.noise * self._unseen(rows[part])
            weights = _solve(self._signal(covariance, sets), noise, np.stack([mixed, own], axis=2))
            predicted[part] = np.einsum("mk,mkc->mc", weights[:, :, 0], self.values[sets])
            variances[part] = np.clip(1 - (weights[:, :, 1] * own).sum(axis=1), 0, None)
        return predicted, variances + covariance.noise * self.variances[rows]

    def tune(self, diameter: float) -> tuple[Covariance, list[Covariance]]:
        """The covariance with the least mean leave-one-out error, which a few blunders hardly sway.

        Also, for a set that is small enough to be tuned whole, the choice that each point's own error had
        no say in.
        """
        rows = np.arange(len(self))
        if len(rows) > TUNING_SAMPLE:
            rows = np.random.default_rng(0).choice(rows, TUNING_SAMPLE, replace=False)
        shapes = [Covariance(kernel, share * diameter, 0.0) for kernel, share in product(KERNELS, LENGTHS)]
        candidates = [replace(shape, noise=noise) for shape in shapes for noise in NOISES]
        table = self._losses(shapes, rows, self.others[rows], self._unseen(rows))
        spacing = np.median(np.hypot(*(self.places[self.others[rows, 0]] - self.places[rows]).T))
        if spacing < CLUSTERED * self.gap:
            # New points lie mostly between the clusters, where a point's own neighbours are no help.
            between = self._losses(shapes, rows, *self.beyond(rows, self.gap))
            table = sum(part / max(part.sum(axis=1).min(), 1e-300) for part in (table, between))
        totals = table.sum(axis=1)
        best = candidates[int(totals.argmin())]
        if len(rows) < len(self):
            return best, [best] * len(self)
        return best, [candidates[choice] for choice in (totals[:, None] - table).argmin(axis=0)]

    def _losses(self, shapes: list[Covariance], rows: Array, sets: Array, unseen: Array) -> Array:
        """(shapes × noises, m): the error at each of `rows`, as predicted from its `sets`."""
        near, losses = self.places[sets], []
        among, towards = _distances(near, near), _distances(near, self.places[rows, None])
        for shape in shapes:
            signal, own = shape(among), shape(towards)
            for noise in NOISES:
                weights = _solve(signal, noise * unseen, own)
                errors = self.values[rows] - (weights * self.values[sets]).sum(axis=1)
                losses.append(np.linalg.norm(errors, axis=1) / np.sqrt(self.variances[rows]))
        return np.array(losses)
