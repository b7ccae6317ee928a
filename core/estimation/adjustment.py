"""The one rigorous least-squares adjustment, for any model, weights and constraints.

Every model is a family of 3 × 4 matrices acting on ((x − centre)/radius, 1). The normal equations are
formed once for those twelve numbers and then projected onto the directions in which the model can move.
The directions are made orthonormal first, so that neither the parameters' units nor the 6,000 km to the
origin reach the solver.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.affine import Affine
from ..base.arrays import Array, blocks, transposed, turned
from ..base.errors import ControlError
from ..base.text import tr
from ..models.base import Values
from ..models.formula import Formula
from ..models.spatial import named_angles
from .observations import Observations

MOST_ITERATIONS = 300
# A curved valley takes a few halvings a step. Those beyond are counted, because pairs that have nothing in
# common would crawl on for seconds before the same refusal.
USUAL_HALVINGS, MOST_HALVINGS = 8, 100


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The adjustment at one set of parameter values."""

    formula: Formula
    values: dict[str, float]
    fixed: Values
    observations: Observations
    centre: Array
    radius: float

    @classmethod
    def at(cls, formula: Formula, values: Values, fixed: Values, observations: Observations) -> Linearisation:
        observations = observations.filled(formula.affine(values))
        centre = observations.source.mean(axis=0)
        radius = float(np.sqrt(((observations.source - centre) ** 2).sum(axis=1).mean())) or 1.0
        return cls(*formula.rebased(values, fixed), fixed, observations, centre, radius)

    def on(self, observations: Observations) -> Linearisation:
        """The same map, seen from other points."""
        return replace(self, observations=observations.filled(self.affine))

    @cached_property
    def affine(self) -> Affine:
        return self.formula.affine(self.values)

    @property
    def free(self) -> list[str]:
        return [name for name in self.formula.names if name not in self.fixed]

    @cached_property
    def residuals(self) -> Array:
        """Target − transformed, along the local axes."""
        return self.observations.to_local(
            self.observations.target - self.affine.apply(self.observations.source)
        )

    @cached_property
    def whitening(self) -> Array:
        return self.observations.whitening(self.affine.matrix)

    @cached_property
    def whitened(self) -> Array:
        return turned(self.whitening, self.residuals)

    @cached_property
    def cost(self) -> float:
        return float((self.whitened**2).sum())

    @cached_property
    def total_weight(self) -> float:
        return sum(float((self.whitening[rows] ** 2).sum()) for rows in blocks(len(self.observations)))

    @cached_property
    def _space_whitening(self) -> Array:
        axes = self.observations.axes
        return self.whitening if axes is None else self.whitening @ axes

    @cached_property
    def _weighted_residuals(self) -> Array:
        return turned(transposed(self._space_whitening), self.whitened)

    @cached_property
    def design(self) -> Array:
        """(n, 4). Gauss–Helmert linearises at the adjusted source, or it would miss the minimum."""
        source, covariance = self.observations.source, self.observations.source_covariance
        if covariance is not None:
            source = source + turned(covariance, self._weighted_residuals @ self.affine.matrix)
        return self.reduced(source)

    def reduced(self, source: Array) -> Array:
        return np.column_stack([(source - self.centre) / self.radius, np.ones(len(source))])

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        return np.linalg.qr(self.formula.derivatives(self.values, self.free, self.centre, self.radius))

    def derivatives(self, design: Array, axes: Array | None) -> Array:
        """(n, 3, p): how each transformed point moves, along `axes`, with each direction of the model."""
        basis = self._directions[0]
        by_column = basis.reshape(3, 4, -1).transpose(1, 0, 2).reshape(4, -1) if self.free else basis[:4]
        moves = (design @ by_column).reshape(len(design), 3, len(self.free))
        return moves if axes is None else axes @ moves

    def jacobians(self, rows: slice | Array) -> Array:
        axes = self.observations.axes
        return self.derivatives(self.design[rows], None if axes is None else axes[rows])

    @cached_property
    def normal(self) -> Array:
        full = np.zeros((9, 16))
        for rows in blocks(len(self.design)):
            whitening = self._space_whitening[rows]
            full += (transposed(whitening) @ whitening).reshape(-1, 9).T @ _outer(self.design[rows])
        basis = self._directions[0]
        return basis.T @ full.reshape(3, 3, 4, 4).transpose(0, 2, 1, 3).reshape(12, 12) @ basis

    @cached_property
    def cofactor(self) -> Array:
        """(12, 12): the covariance of the 3 × 4 matrix for a unit variance factor."""
        basis = self._directions[0]
        return basis @ np.linalg.solve(self.normal, basis.T)

    def prediction_cofactors(self, design: Array, axes: Array | None) -> Array:
        """(n, 3, 3): the cofactor of each transformed point, along `axes`."""
        by_axes = self.cofactor.reshape(3, 4, 3, 4).transpose(1, 3, 0, 2).reshape(16, 9)
        cofactors = (_outer(design) @ by_axes).reshape(-1, 3, 3)
        return cofactors if axes is None else axes @ cofactors @ transposed(axes)

    def local_cofactors(self, rows: slice) -> Array:
        axes = self.observations.axes
        return self.prediction_cofactors(self.design[rows], None if axes is None else axes[rows])

    def along(self) -> tuple[Array, Array]:
        """The Gauss–Newton step along the model's directions, and the gradient that it follows."""
        gradient = self._directions[0].T @ (self._weighted_residuals.T @ self.design).ravel()
        return np.linalg.solve(self.normal, gradient), gradient

    def step(self) -> tuple[Array, Array, float]:
        """The Gauss–Newton step: in the parameters, in the centre's image, and as whitened length."""
        (basis, triangle), (along, gradient) = self._directions, self.along()
        return np.linalg.solve(triangle, along), (basis @ along)[3::4], float(np.sqrt(abs(along @ gradient)))

    def moved(self, change: Array, centre_shift: Array) -> Linearisation:
        values = {**self.values, **{n: self.values[n] + d for n, d in zip(self.free, change.tolist())}}
        # A rotation about a distant origin bends away from its tangent; the free shifts take that up.
        drift = self.formula.affine(values).apply(self.centre) - self.affine.apply(self.centre) - centre_shift
        for name, amount in zip(("tx", "ty", "tz"), drift.tolist()):
            if name in self.free:
                values[name] -= amount
        return Linearisation.at(self.formula, values, self.fixed, self.observations)


def _outer(design: Array) -> Array:
    return (design[:, :, None] * design[:, None, :]).reshape(-1, 16)


def adjust(formula: Formula, start: Values, fixed: Values, observations: Observations) -> tuple[dict, float]:
    """Gauss–Newton with step halving. Returns the parameters and vᵀPv."""
    state = Linearisation.at(formula, start, fixed, observations)
    if state.free:
        try:
            state = _descend(state)
        except np.linalg.LinAlgError as error:
            raise _no_convergence() from error
    values = state.values
    if state.formula is not formula and np.linalg.det(state.affine.matrix) > 0:
        values = formula.values(state.affine)
    elif state.formula is not formula:
        # Decomposing a reflection would drop the sign of its scale and give angles that mean nothing.
        values = {**values, **named_angles(formula.form.angles(state.formula.rotation(values)))}
    return {**values, **fixed}, state.cost


def _descend(state: Linearisation) -> Linearisation:
    resolution = state.observations.resolution / 50
    size, halved = np.inf, 0
    for _ in range(MOST_ITERATIONS):
        previous = size
        change, centre_shift, size = state.step()
        noise = resolution * float(np.sqrt(state.total_weight))
        # The cost cannot see a step this small through its own rounding, so the step is taken on trust.
        tiny = size <= 1e-3 * np.sqrt(state.cost) + noise
        for halvings in range(40):
            trial = state.moved(change / 2**halvings, centre_shift / 2**halvings)
            slack = 2 * noise * np.sqrt(state.cost) + noise**2 if not tiny else 1e-6 * state.cost + noise**2
            if trial.cost <= state.cost + slack or (tiny and state.observations.source_gaps is not None):
                break
        state, halved = trial, halved + max(halvings - USUAL_HALVINGS, 0)
        if size <= noise or (tiny and size >= previous):
            return state
        if halved > MOST_HALVINGS:
            break
    if not tiny:
        raise _no_convergence()
    return state


def _no_convergence() -> ControlError:
    return ControlError(
        tr(
            "The adjustment does not converge. Check that the pairs belong together, and that fixed "
            "parameters and standard deviations are plausible."
        )
    )
