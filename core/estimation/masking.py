"""Blunders that hide each other: each swells the scatter that the other is tested against."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from ..base.arrays import Array, transposed, turned
from .components import GROUPS, Components

MOST_POINTS = 1000
# Up to this many sets of one size are all tried.
ALL_TRIED = 500
# Of the outlier test's false-alarm rate.
SHARE = 0.05
# The rest must agree this many times better, so that a few rough points are no blunders.
BETTER = 4.0


class Masked(NamedTuple):
    rows: Array
    #: The scatter of all points over that of the rest.
    ratio: float


@dataclass(frozen=True, eq=False)
class _Regression:
    """The plan or the heights alone: (n, k, p) and (n, k)."""

    design: Array
    values: Array

    def misfits(self, kept: Array) -> Array:
        """(m, n) squared residuals in the fit to each of (m, n) choices of points."""
        count, _, size = self.design.shape
        normals = (kept @ (transposed(self.design) @ self.design).reshape(count, -1)).reshape(-1, size, size)
        pulls = kept @ turned(transposed(self.design), self.values)
        # The design is orthonormal, and the ridge settles what the rest cannot determine.
        steps = np.linalg.solve(normals + 1e-9 * np.eye(size), pulls[:, :, None])[:, :, 0]
        return np.square(self.values - np.einsum("nkp,mp->mnk", self.design, steps)).sum(axis=2)

    def best_without(self, size: int) -> tuple[Array, float]:
        """The points to keep, all but `size`, and their cost."""
        count = len(self.values)
        if math.comb(count, size) <= ALL_TRIED:
            gone = np.array(list(combinations(range(count), size)))
            kept = (gone[:, :, None] != np.arange(count)).all(axis=1)
        else:
            kept = np.ones((1, count), bool)
            for _ in range(4):
                kept = self.misfits(kept).argsort().argsort() < count - size
        costs = (self.misfits(kept) * kept).sum(axis=1)
        return kept[costs.argmin()], float(costs.min())


def _regression(components: Components, group: int, rows: Array) -> _Regression | None:
    """Along the directions that this group decides more than the other does."""
    root = np.linalg.cholesky(components.cofactor)
    shares, directions = np.linalg.eigh(root.T @ components.normals[group] @ root)
    own = shares > 0.5
    if not own.any():
        return None
    _, jacobians, whitened = components.rows(components.state, rows)
    basis = root @ directions[:, own] / np.sqrt(shares[own])
    return _Regression(jacobians[:, GROUPS[group]] @ basis, whitened[:, GROUPS[group]])


def _sizes(count: int) -> Iterator[int]:
    """From two to a third of the points."""
    size = 2
    while size <= count // 3:
        yield size
        size += 1 + size // 8


def masked(components: Components, group: int, alpha: float) -> Masked | None:
    """The set whose absence most clearly improves the rest, by an F test that allows for all such sets."""
    rows = np.flatnonzero(components.state.observations.counts[:, GROUPS[group].start])
    count, sizes = len(rows), list(_sizes(len(rows)))
    regression = _regression(components, group, rows) if sizes and count <= MOST_POINTS else None
    if regression is None:
        return None
    _, width, free = regression.design.shape
    whole, found, clearest = regression.misfits(np.ones((1, count), bool)).sum(), None, 0.0
    for size in reversed(sizes):
        dof = width * (count - size) - free
        if dof < 1:
            continue
        kept, cost = regression.best_without(size)
        cost = max(cost, dof * components.floors[group])
        ratio = math.sqrt(whole / (dof + width * size) / (cost / dof))
        # With fewer left out, the rest agree no better.
        if not ratio > BETTER:
            break
        margin = math.log(SHARE * alpha / 2 / len(sizes)) - _log_chance(cost / whole, dof, width * size)
        margin -= math.log(math.comb(count, size))
        if margin > clearest:
            found, clearest = Masked(rows[~kept], ratio), margin
    return found


def _log_chance(share: float, rest: int, gone: int) -> float:
    """That so small a share of the cost is left. An upper bound, since the beta tail itself underflows."""
    a, b = rest / 2, gone / 2
    return float(a * math.log(share) - math.log(a) - special.betaln(a, b))
