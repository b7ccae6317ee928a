"""Solutions from three points each, many at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array, transposed
from ...base.moments import Moments
from .cayley import cayley_rotations

MOST_TRIPLES = 20_000


@dataclass(frozen=True, eq=False)
class Solutions:
    """target = diag(scales)·rotation·source + shift, for the triples that have a solution."""

    triples: Array
    scales: Array
    rotations: Array
    shifts: Array

    @property
    def matrices(self) -> Array:
        return self.scales[:, :, None] * self.rotations

    def best(self, moments: Moments) -> int:
        """The one that fits all points best; the points must have been centred."""
        matrices = self.matrices
        misfits = ((matrices @ moments.xx - 2 * moments.yx) * matrices).sum(axis=(1, 2))
        return int(np.argmin(misfits + (self.shifts**2).sum(axis=1)))


def choose_triples(count: int) -> Array:
    """All of them, or a fixed sample in which every point appears equally often and so keeps its weight."""
    if math.comb(count, 3) <= MOST_TRIPLES:
        i, j, k = np.ogrid[:count, :count, :count]
        return np.argwhere((i < j) & (j < k))
    random = np.random.default_rng(0)
    orders = [random.permutation(count) for _ in range(max(1, MOST_TRIPLES // count))]
    return np.vstack([np.column_stack([order, np.roll(order, 1), np.roll(order, 2)]) for order in orders])


def _solutions(triples: Array, scales: Array, rotations: Array, source: Array, target: Array) -> Solutions:
    moved = scales * np.einsum("mij,mj->mi", rotations, source.mean(axis=1))
    return Solutions(triples, scales, rotations, target.mean(axis=1) - moved)


def _centred(corners: Array) -> Array:
    return corners - corners.mean(axis=1, keepdims=True)


def _is_triangle(corners: Array) -> Array:
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return np.linalg.norm(np.cross(first, second), axis=1) > 1e-7 * (first**2 + second**2).sum(axis=1)


def _laid_flat(corners: Array) -> tuple[Array, Array]:
    """Axes (as rows) in and across each centred triangle, and its corners there as complex numbers."""
    along = corners[:, 1] - corners[:, 0]
    normal = np.cross(along, corners[:, 2] - corners[:, 0])
    axes = np.stack([along, np.cross(normal, along), normal], axis=1)
    axes /= np.sqrt(np.einsum("mij,mij->mi", axes, axes))[..., None]
    flat = corners @ transposed(axes)
    return axes, flat[..., 0] + 1j * flat[..., 1]


def seven_parameters(source: Array, target: Array, triples: Array) -> Solutions:
    """The least-squares similarity of each triangle: plane onto plane, then a plane similarity."""
    triples = triples[_is_triangle(source[triples]) & _is_triangle(target[triples])]
    x, y = source[triples], target[triples]
    (before, p), (after, q) = _laid_flat(_centred(x)), _laid_flat(_centred(y))
    factor = np.einsum("mi,mi->m", p.conj(), q) / np.einsum("mi,mi->m", p.conj(), p).real
    scale = np.abs(factor)
    turned = (before[:, 0] + 1j * before[:, 1]) * (factor / scale)[:, None]
    rotations = transposed(after) @ np.stack([turned.real, turned.imag, before[:, 2]], axis=1)
    return _solutions(triples, np.repeat(scale[:, None], 3, axis=1), rotations, x, y)


def nine_parameters(source: Array, target: Array, triples: Array) -> Solutions:
    """The closed form of Paláncz & Zaletnyik (2011).

    Their polynomials amount to one linear equation for each side of the triangle,
    Σᵢ σᵢ²·Δtargetᵢ² = |Δsource|², with σ = 1/scale. That is singular when the triangle's plane contains a
    target axis, and has no real solution when a σ² is not positive; such triples are left out.
    """
    x, y = source[triples], target[triples]
    sides = (y - np.roll(y, 1, axis=1)) ** 2
    lengths = ((x - np.roll(x, 1, axis=1)) ** 2).sum(axis=2)
    solvable = np.abs(np.linalg.det(sides)) > 1e-12 * np.linalg.norm(sides, axis=1).prod(axis=1)
    squares = np.zeros((len(triples), 3))
    squares[solvable] = np.linalg.solve(sides[solvable], lengths[solvable, :, None])[..., 0]
    real = (squares > 0).all(axis=1) & _is_triangle(x)
    triples, x, y, sigma = triples[real], x[real], y[real], np.sqrt(squares[real])
    if not len(triples):
        return Solutions(triples, sigma, np.empty((0, 3, 3)), sigma)
    p, s = _centred(x), _centred(y) * sigma[:, None, :]
    rotations, _ = cayley_rotations(transposed(p) @ p, transposed(s) @ p, transposed(s) @ s)
    return _solutions(triples, 1 / sigma, rotations, x, y)
