"""The error to expect at new points inside the control's outline."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..correction.collocation import Covariance, Field
from ..correction.correction import Correction
from ..correction.grid import Mesh
from ..crs.charts import Hull
from ..estimation.components import GROUPS, LEAST_DOF, by_group
from ..estimation.places import LeftOut
from ..fitting.distortion import COMPONENTS, Distortion
from ..fitting.solution import CONTROL, Solution

# The variance, in those of one point, with which the rest predicts a point left out. Above the first, that
# is extrapolation, which no point inside suffers; above the second, it is no prediction at all.
EXTRAPOLATED, UNKNOWN = 8.0, 1000.0
# Few heights can agree by luck. They are then presumed this many times as rough as a plan coordinate, which
# counts for this many degrees of freedom.
ROUGHER, PRESUMED_DOF = 2.5, 2.0
# Metres: what is presumed in its place where there is no plan.
GNSS_HEIGHT = 0.02


class Expected(NamedTuple):
    """Rms in metres; None where the control cannot show it."""

    horizontal: float | None = None
    vertical: float | None = None

    @classmethod
    def of(cls, squares: Array) -> Expected:
        return cls(*(float(np.sqrt(value)) if np.isfinite(value) else None for value in squares))


def model_squares(fit: Solution, left_out: LeftOut) -> Array:
    """(2,) mean squares in plan and height: the worse of leaving out points, and all that lies near each."""
    places, observations = left_out.places, left_out.state.observations
    counts, squares = observations.counts[:, (0, 2)], np.zeros(2)
    for groups in (places.within(-1.0) | np.eye(len(counts), dtype=bool), places.within(places.gap)):
        errors = by_group(
            observations.levelled(np.where(observations.counts, left_out.errors(groups), 0.0)) ** 2
        )
        variances = by_group(left_out.variances(groups)) / (2, 1)
        errors *= np.minimum(1.0, (1 + EXTRAPOLATED) / (1 + variances))
        known = counts & (variances < UNKNOWN)
        squares = np.maximum(squares, (errors * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    if len(counts) < len(fit.adjustment.observations) and not fit.looks_geocentric:
        whole = fit.leave_one_out
        squares = np.maximum(squares, np.square([whole.horizontal or 0.0, whole.vertical or 0.0]))
    dof = fit.components.dof
    unchecked = (by_group(left_out.variances(places.together)) / (2, 1)).max(axis=0) > UNKNOWN
    squares[unchecked | (dof <= LEAST_DOF)] = np.nan
    # No further than luck once in a hundred jobs could explain.
    luck = max(squares[1], observations.least_error**2) * dof[1] / special.chdtri(max(dof[1], 1), 0.99)
    presumed = min(ROUGHER**2 * squares[0] / 2 if fit.moves_plan else GNSS_HEIGHT**2, luck)
    if presumed > squares[1]:
        squares[1] = (dof[1] * squares[1] + PRESUMED_DOF * presumed) / (dof[1] + PRESUMED_DOF)
    return squares


@dataclass(frozen=True, eq=False)
class Falloff:
    """A correction's mean squared error by place: `base` + `signal` × the collocation's own variance."""

    field: Field
    covariance: Covariance
    mesh: Mesh
    base: float
    signal: float
    #: That of the points left out one at a time, and the collocation's variance at them.
    left_out: float
    among: float

    @cached_property
    def _at_nodes(self) -> Array:
        """Filled as they are needed."""
        return np.full(len(self.mesh.nodes), np.nan)

    def at(self, places: Array) -> Array:
        nodes, shares = self.mesh.locate(np.nan_to_num(places))
        variances = self._at_nodes
        missing = np.unique(nodes[np.isnan(variances[nodes])])
        variances[missing] = self.field.uncertainty(self.covariance, self.mesh.nodes[missing])
        return self.base + self.signal * (shares * variances[nodes]).sum(axis=1)

    @property
    def inside(self) -> float:
        variances = self.field.uncertainty(self.covariance, Hull.of(self.field.places).inside())
        return self.left_out + self.signal * max(float(variances.mean()) - self.among, 0.0)


def falloffs(fit: Solution, correction: Correction, left_out: LeftOut) -> dict[int, Falloff]:
    """By group, where it is corrected. Predicting across gaps as wide as a new point's sizes the signal."""
    control, distortion, found = fit.require_control(), Distortion.of(fit), {}
    unseen = fit.rms_of(CONTROL, correction.errors)
    steps = left_out.steps(left_out.places.within(left_out.places.gap))
    for group, name in enumerate(COMPONENTS):
        if name not in correction.covariances:
            continue
        axes, covariance = GROUPS[group], correction.covariances[name]
        member = (control.observations.counts[:, axes.start] & ~correction.outliers)[control.used]
        field = distortion.field(name, np.flatnonzero(control.used)[member])
        sampled = member[left_out.rows]
        rows = (np.cumsum(member) - 1)[left_out.rows[sampled]]
        sets, noise = field.beyond(rows, field.gap)
        weights, variances = field.weights(covariance, field.places[rows], sets, noise)
        # The model has seen these points too, so it is moved to where it would be without them.
        both = np.column_stack([rows, sets])
        moves = fit.adjustment.jacobians(np.flatnonzero(member)[both.ravel()])[:, axes]
        moves = np.einsum("mkcp,mp->mkc", moves.reshape(*both.shape, *moves.shape[1:]), steps[sampled])
        values = field.values[both] - moves
        errors = np.square(values[:, 0] - np.einsum("mk,mkc->mc", weights, values[:, 1:])).sum(axis=1)
        signal = float(np.mean(errors / (variances + covariance.noise * field.variances[rows])))
        square = ((unseen.horizontal, unseen.vertical)[group] or 0.0) ** 2
        among = float(np.mean(field.misses(covariance, rows)[1] - covariance.noise * field.variances[rows]))
        base = max(square - signal * among, square / 4)
        found[group] = Falloff(field, covariance, correction.grid.mesh, base, signal, square, among)
    return found
