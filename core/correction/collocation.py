"""Least-squares collocation of one field, from the nearest points, tuned by cross-validation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..base.arrays import Array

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
        sets = self.others[rows]
        near = self.places[sets]
        among, towards = _distances(near, near), _distances(near, self.places[rows, None])
        candidates, losses, unseen = [], [], self._unseen(rows)
        for kernel, share in product(KERNELS, LENGTHS):
            shape = Covariance(kernel, share * diameter, 0.0)
            signal, own = shape(among), shape(towards)
            for noise in NOISES:
                weights = _solve(signal, noise * unseen, own)
                errors = self.values[rows] - (weights * self.values[sets]).sum(axis=1)
                candidates.append(replace(shape, noise=noise))
                losses.append(np.linalg.norm(errors, axis=1) / np.sqrt(self.variances[rows]))
        table = np.array(losses)
        totals = table.sum(axis=1)
        best = candidates[int(totals.argmin())]
        if len(rows) < len(self):
            return best, [best] * len(self)
        return best, [candidates[choice] for choice in (totals[:, None] - table).argmin(axis=0)]
