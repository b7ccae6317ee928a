"""Pairs in the fitting space, with what is known of their errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.affine import Affine
from ..base.arrays import Array, transposed, turned
from ..base.moments import Moments
from ..crs.frames import east_north_up_at


@dataclass(frozen=True, eq=False)
class Observations:
    """Residuals are judged along local axes: east, north, up in a geocentric space, else x, y, z."""

    source: Array
    target: Array
    #: 2 where heights play no part in the statistics.
    dimension: int = 3
    #: (n, 3, 3) local axes at the target points; None for the space's own.
    axes: Array | None = None
    #: (n, 3): which local components count; None for all of `dimension`.
    partial: Array | None = None
    #: (n, 3, 3) covariances in the fitting space. With neither, the target has unit variance.
    source_covariance: Array | None = None
    target_covariance: Array | None = None
    #: Without heights, both sides lie at height 0, and that is "observed" with this many times the plan
    #: standard deviation. It holds the parameters that positions alone leave almost free.
    hold: float | None = None
    #: (n, 3) unit vectors along which a source point's place is unknown; zero where it has a height.
    source_gaps: Array | None = None
    #: (n,): the target point has no height.
    target_gaps: Array | None = None
    #: The error that rounding of the given coordinates, or a model's last digits, could explain.
    grain: float = 0.0
    #: The target has no CRS but looks like geocentric X, Y, Z, so its own axes are neither plan nor height.
    earth_centred: bool = False

    def __len__(self) -> int:
        return len(self.source)

    def take(self, rows: Array) -> Observations:
        if rows.dtype == bool and rows.all():
            return self
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(
            self, **{name: value[rows] for name, value in values.items() if isinstance(value, Array)}
        )

    def held_as(self, details: Mapping[str, Any]) -> Observations:
        """With the hold that the estimate with these details settled on."""
        return replace(self, hold=float(details["hold"])) if self.hold and "hold" in details else self

    @property
    def weighted(self) -> bool:
        return self.source_covariance is not None or self.target_covariance is not None

    @property
    def complete(self) -> bool:
        """Every point counts along every axis of the model."""
        return self.hold is None and (self.partial is None or bool(self.partial[:, : self.dimension].all()))

    @cached_property
    def counts(self) -> Array:
        if self.partial is not None:
            return self.partial
        return np.broadcast_to(np.arange(3) < self.dimension, self.source.shape)

    @property
    def measured(self) -> Array:
        """(n, 3): the components that have a residual, whether it counts or not."""
        known = np.tile(np.arange(3) < self.dimension, (len(self), 1))
        if self.source_gaps is not None:
            known[:, 2] &= ~self.source_gaps.any(axis=1)
        if self.target_gaps is not None:
            known[:, 2] &= ~self.target_gaps
        return known

    @cached_property
    def resolution(self) -> float:
        """Residuals below this are rounding in the arithmetic, not in the survey."""
        before, after = (float(np.ptp(side, axis=0).max()) for side in (self.source, self.target))
        # The source's rounding arrives in the target times the scale.
        source = float(np.abs(self.source).max()) * (after / before if before else 1.0)
        return 2e-13 * max(float(np.abs(self.target).max()), source) + 1e-300

    @property
    def least_error(self) -> float:
        """No test presumes a coordinate more precise than this."""
        return max(self.resolution, self.grain)

    @property
    def least_miss(self) -> float:
        """The same for a point that is predicted from its neighbours."""
        return max(100 * self.resolution, self.grain)

    def levelling(self, rows: slice | Array) -> Array | None:
        """(n, 3, 3) from the local axes to east, north and up; None where they are taken to be that."""
        return east_north_up_at(self.target[rows]) if self.earth_centred else None

    def levelled(self, local: Array) -> Array:
        """(n, 3) or (n, 3, k), with two rows for the plan and one for height."""
        levelling = self.levelling(slice(None))
        return local if levelling is None else np.einsum("nij,nj...->ni...", levelling, local)

    def to_local(self, vectors: Array) -> Array:
        return vectors if self.axes is None else turned(self.axes, vectors)

    def from_local(self, vectors: Array) -> Array:
        return vectors if self.axes is None else turned(transposed(self.axes), vectors)

    def filled(self, affine: Affine) -> Observations:
        """Give a source point without a height the one that takes it to its target's height."""
        if self.source_gaps is None or self.target_gaps is None:
            return self
        rise = self.to_local(self.source_gaps @ affine.matrix.T)[:, 2]
        misfit = self.to_local(self.target - affine.apply(self.source))[:, 2]
        solvable = ~self.target_gaps & (np.abs(rise) > 1e-3 * np.linalg.norm(affine.matrix, 2))
        lift = np.divide(misfit, rise, out=np.zeros(len(self)), where=solvable)
        return replace(self, source=self.source + lift[:, None] * self.source_gaps)

    def whitening(self, matrix: Array) -> Array:
        """(n, 3, 3) W with WᵀW the weight of a local residual, under Gauss–Helmert: (Ct + A·Cs·Aᵀ)⁻¹.

        Rows of components that do not count are zero.
        """
        active = self.counts | (self.hold is not None and np.arange(3) == 2)
        if not self.weighted:
            distinct = active[:1] if self.partial is None else active
            diagonals = distinct / np.array([1.0, 1.0, self.hold or 1.0])
            return np.broadcast_to(np.eye(3) * diagonals[:, None, :], (len(self), 3, 3))
        covariance = np.zeros((len(self), 3, 3))
        if self.target_covariance is not None:
            covariance += self.target_covariance
        if self.source_covariance is not None:
            covariance += matrix @ self.source_covariance @ matrix.T
        if self.axes is not None:
            covariance = self.axes @ covariance @ transposed(self.axes)
        if self.hold is not None:
            covariance[:, 2, :] = covariance[:, :, 2] = 0.0
            covariance[:, 2, 2] = self.hold**2 * (covariance[:, 0, 0] + covariance[:, 1, 1]) / 2
        covariance = np.where(active[:, :, None] & active[:, None, :], covariance, np.eye(3))
        return np.linalg.inv(np.linalg.cholesky(covariance)) * active[:, :, None]

    def start_moments(self, moments: Moments) -> Moments:
        """The equal-weight `moments`, reweighted so that their closed form lies near the optimum."""
        if not self.weighted and self.complete:
            return moments
        weights = np.where(self.counts[:, : self.dimension].all(axis=1), 1.0, 1e-6)
        if self.weighted:
            squared_scale = moments.size_ratio**2 if moments.radius else 1.0
            sides = ((self.source_covariance, squared_scale), (self.target_covariance, 1.0))
            weights = weights / sum(k * np.einsum("nii->n", c) for c, k in sides if c is not None)
        return Moments.of(self.source, self.target, weights)
