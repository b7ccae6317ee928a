"""Centroids and second moments of paired points: all that the closed forms need."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .affine import Affine
from .arrays import BLOCK, Array, blocks


@dataclass(frozen=True, eq=False)
class Moments:
    """With x and y the centred source and target: `xx` = mean x·xᵀ, `yx` = mean y·xᵀ, `yy` = mean y·yᵀ."""

    source_centre: Array
    target_centre: Array
    xx: Array
    yx: Array
    yy: Array

    @classmethod
    def of(cls, source: Array, target: Array, weights: Array | None = None) -> Moments:
        # Coordinates are about 6e6 and residuals millimetres, so nothing is squared before it is centred.
        sample = slice(None, None, max(1, len(source) // 1000) if weights is None else 1)
        shares = np.ones(len(source[sample])) if weights is None else weights
        origin = np.concatenate([shares @ source[sample], shares @ target[sample]]) / shares.sum()
        # Six rows by seven, because BLAS takes a slower road for a small matrix times its own transpose.
        sums = np.zeros((6, 7))
        block = np.ones((7, min(BLOCK, len(source))))
        for rows in blocks(len(source)):
            part = block[:, : len(source[rows])]
            np.subtract(source[rows].T, origin[:3, None], out=part[:3])
            np.subtract(target[rows].T, origin[3:, None], out=part[3:6])
            sums += (part[:6] if weights is None else part[:6] * weights[rows]) @ part.T
        sums /= len(source) if weights is None else weights.sum()
        mean = sums[:, 6]
        second = (sums[:, :6] + sums[:, :6].T) / 2 - np.outer(mean, mean)
        centre = origin + mean
        return cls(centre[:3], centre[3:], second[:3, :3], second[3:, :3], second[3:, 3:])

    def plane(self) -> Moments:
        """The moments of x and y alone."""
        xy = np.s_[:2, :2]
        return Moments(self.source_centre[:2], self.target_centre[:2], self.xx[xy], self.yx[xy], self.yy[xy])

    def affine(self, matrix: Array) -> Affine:
        """The best shift for this matrix takes centroid to centroid."""
        return Affine.through(matrix, self.source_centre, self.target_centre)

    @property
    def radius(self) -> float:
        """The rms distance of the source points from their centroid."""
        return float(np.sqrt(max(np.trace(self.xx), 0.0)))

    @property
    def size_ratio(self) -> float:
        """Target size over source size: the scale, whatever the rotation."""
        return float(np.sqrt(np.trace(self.yy) / np.trace(self.xx)))

    def similarity_misfits(self) -> tuple[float, float]:
        """Mean squared residual of the best similarity, and of the best mirrored one."""
        singular = np.linalg.svd(self.yx, compute_uv=False)
        last = singular[-1] * np.sign(np.linalg.det(self.yx))
        total = float(np.trace(self.yy))
        proper, mirrored = (total - (singular[:-1].sum() + s) ** 2 / np.trace(self.xx) for s in (last, -last))
        # The subtraction leaves rounding noise of this size.
        return max(proper, 1e-14 * total), max(mirrored, 1e-14 * total)


def spreads(second_moments: Array) -> Array:
    """Rms extents along the principal axes, longest first."""
    return np.sqrt(np.clip(np.linalg.eigvalsh(second_moments)[::-1], 0.0, None))


def spreads_of(points: Array) -> Array:
    centred = points - points.mean(axis=0)
    return spreads(centred.T @ centred / len(points))
