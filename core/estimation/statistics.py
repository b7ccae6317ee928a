"""How good a fit is: residuals, the precision of the parameters, and how well each point is checked.

Everything is linear in the number of points: the largest matrices are 3 × 3 a point and 12 × 12 in all.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..base.arrays import Array, blocks, transposed, turned
from ..models.base import PARAMETERS
from ..models.formula import Formula
from .adjustment import Linearisation
from .components import LEAST_DOF, Components

SIGNIFICANCE = 0.05
# A redundancy below this is none: the other points do not check this one.
UNCHECKED = 1e-7


@dataclass(frozen=True)
class Rms:
    """√(Σ|v|²/n), each over the n points that have such a residual."""

    total: float | None
    horizontal: float | None
    vertical: float | None

    @classmethod
    def of(cls, local: Array, counts: Array) -> Rms:
        """Over the components that count and are not NaN."""
        sums, points = np.zeros(3), np.zeros(3)
        for rows in blocks(len(local)):
            x, y, z = present = (counts[rows] & ~np.isnan(local[rows])).T
            squares = [np.square(axis[chosen]).sum() for axis, chosen in zip(local[rows].T, present)]
            sums += sum(squares), sum(squares[:2]), squares[2]
            points += [np.count_nonzero(chosen) for chosen in (x | y | z, x | y, z)]
        return cls(*(float(np.sqrt(total / count)) if count else None for total, count in zip(sums, points)))


@dataclass(frozen=True)
class GlobalTest:
    """Whether sigma0 lies where the given standard deviations put it, two-sided at 5 %."""

    lower: float
    upper: float
    passed: bool


@dataclass(frozen=True, eq=False)
class Precision:
    sigma0: float | None
    dof: int
    #: Scaled by sigma0. None without redundancy, and for an angle at gimbal lock; 0 for a fixed parameter.
    std: Mapping[str, float | None]
    #: Between the parameters in `correlated`.
    correlation: Array
    correlated: tuple[str, ...]
    #: Whether each differs from its neutral value, by a t test at 5 %.
    significant: Mapping[str, bool | None]
    global_test: GlobalTest | None


def _real_cost_and_redundancy(state: Linearisation) -> tuple[float, float]:
    """vᵀPv and the degrees of freedom. Heights that only hold the fit are no observations."""
    counts = state.observations.counts
    if state.observations.hold is None:
        return state.cost, float(counts.sum() - len(state.free))
    plan = state.whitening[:, :2]
    leverage = sum(
        np.einsum("nij,nij->", plan[rows] @ state.local_cofactors(rows), plan[rows])
        for rows in blocks(len(plan))
    )
    return float((state.whitened[:, :2] ** 2).sum()), float(counts.sum() - leverage)


def precision(
    state: Linearisation, formula: Formula, values: Mapping[str, float], apart: Components | None
) -> Precision:
    """`apart` is for a site, whose plan and heights are two adjustments side by side."""
    cost, redundancy = _real_cost_and_redundancy(state)
    dof = max(round(redundancy), 0)
    sigma0 = float(np.sqrt(cost / redundancy)) if dof else None
    names, cofactor = _parameter_cofactor(state, formula, values)
    spread = np.sqrt(np.diag(cofactor))
    std: dict[str, float | None] = dict.fromkeys(formula.names)
    significant: dict[str, bool | None] = dict.fromkeys(formula.names)
    test = None
    if sigma0 is not None:
        std.update(dict.fromkeys(state.fixed, 0.0))
        own = _scatter_by_parameter(apart) if apart else {}
        for name, size in zip(names, spread.tolist()):
            sigma, rest = own.get(name, (sigma0, dof))
            critical = special.stdtrit(rest, 1 - SIGNIFICANCE / 2) * max(sigma, _rounding(state))
            std[name] = sigma * size
            significant[name] = bool(abs(values[name] - PARAMETERS[name].neutral) > critical * size)
        if state.observations.weighted:
            lower, upper = np.sqrt(
                special.chdtri(dof, [1 - SIGNIFICANCE / 2, SIGNIFICANCE / 2]) / dof
            ).tolist()
            test = GlobalTest(lower, upper, lower <= sigma0 <= upper)
    return Precision(sigma0, dof, std, cofactor / np.outer(spread, spread), names, significant, test)


def _scatter_by_parameter(components: Components) -> dict[str, tuple[float, float]]:
    """Sigma0 and degrees of freedom of the plan or of the heights, whichever decides each."""
    scatter = list(zip(components.costs / (1.0, components.factor**2), components.dof))
    found = {}
    for name in components.state.free:
        cost, dof = scatter[name in ("tz", *components.state.formula.model.tilts)]
        if dof > LEAST_DOF:
            found[name] = float(np.sqrt(cost / dof)), float(dof)
    return found


def held_by_heights(state: Linearisation, formula: Formula, values: Mapping[str, float]) -> tuple[str, ...]:
    """Of a fit without heights, the parameters that owe most of their precision to the hold."""
    observations = state.observations
    if observations.hold is None:
        return ()
    looser = state.on(replace(observations, hold=10 * observations.hold))
    (names, firm), (_, loose) = (_parameter_cofactor(each, formula, values) for each in (state, looser))
    return tuple(name for name, ratio in zip(names, np.diag(loose) / np.diag(firm)) if ratio > 4)


def _rounding(state: Linearisation) -> float:
    """The sigma0 that rounding in the arithmetic alone could give."""
    return state.observations.resolution * float(np.sqrt(state.total_weight / state.whitened.size))


def _parameter_cofactor(
    state: Linearisation, formula: Formula, values: Mapping[str, float]
) -> tuple[tuple[str, ...], Array]:
    names = state.free
    if not names:
        return (), np.empty((0, 0))
    locked = formula.model.rotates and {"rx", "rz"} <= set(names) and abs(abs(values["ry"]) - 324_000) < 1e-3
    # At gimbal lock the angles have no derivatives worth the name, but the other parameters still do.
    source = (state.formula, state.values) if locked else (formula, values)
    basis, triangle = np.linalg.qr(source[0].derivatives(source[1], names, state.centre, state.radius))
    to_parameters = np.linalg.solve(triangle, basis.T)
    cofactor = to_parameters @ state.cofactor @ to_parameters.T
    keep = [i for i, name in enumerate(names) if not (locked and name in ("rx", "ry", "rz"))]
    return tuple(names[i] for i in keep), cofactor[np.ix_(keep, keep)]


def spread_over(used: Array, values: Array) -> Array:
    if used.all():
        return values
    full = np.full((len(used), *values.shape[1:]), np.nan)
    full[used] = values
    return full


def pseudo_inverses(matrices: Array) -> tuple[Array, Array]:
    """M⁺ and the rank, for (n, 3, 3) symmetric matrices with eigenvalues between 0 and 1."""
    (a, d, e), (_, b, f), (_, _, c) = matrices.transpose(1, 2, 0).copy()
    # An axis that plays no part has a row of zeros. A 1 on its diagonal leaves the others as they are.
    present = np.array(
        [(one != 0) | (two != 0) | (own != 0) for own, one, two in ((a, d, e), (b, d, f), (c, e, f))]
    )
    a, b, c = np.array([a, b, c]) + ~present
    adjugate = np.array(
        [
            [(b * c - f * f) * present[0], e * f - d * c, d * f - e * b],
            [e * f - d * c, (a * c - e * e) * present[1], d * e - a * f],
            [d * f - e * b, d * e - a * f, (a * b - d * d) * present[2]],
        ]
    )
    determinant = a * (b * c - f * f) + d * adjugate[0, 1] + e * adjugate[0, 2]
    # No eigenvalue is below the determinant, so above this Cramer's rule is sound. Nearly all points are.
    weak = determinant < 0.1
    inverses, rank = (adjugate / np.where(weak, 1.0, determinant)).T.copy(), present.sum(axis=0)
    if weak.any():
        eigenvalues, eigenvectors = np.linalg.eigh(matrices[weak])
        kept = eigenvalues > UNCHECKED
        scaled = eigenvectors / np.where(kept, eigenvalues, np.inf)[:, None]
        inverses[weak], rank[weak] = scaled @ transposed(eigenvectors), kept.sum(axis=1)
    return inverses, rank


@dataclass(frozen=True, eq=False)
class Reliability:
    """(n, 3) along the local axes; NaN where a figure does not exist."""

    redundancy: Array
    #: The residual that the point has when the fit is made without it.
    leave_one_out: Array

    @classmethod
    def of(cls, state: Linearisation, used: Array) -> Reliability:
        """With a row for every pair, of which the state has those `used`."""
        observations = state.observations
        measured = observations.measured
        redundancy, left_out = np.empty((2, len(observations), 3))
        for rows in blocks(len(observations)):
            whitening = state.whitening[rows]
            active = whitening.any(axis=2)
            gain = state.local_cofactors(rows) @ transposed(whitening)
            inverses, rank = pseudo_inverses(np.eye(3) * active[:, None, :] - whitening @ gain)
            unknown = (rank < active.sum(axis=1))[:, None] | ~measured[rows]
            moves = turned(gain, turned(inverses, state.whitened[rows]))
            left_out[rows] = np.where(unknown, np.nan, state.residuals[rows] + moves)
            shares = np.clip(1 - np.einsum("nij,nji->ni", gain, whitening), 0, None)
            redundancy[rows] = np.where(observations.counts[rows], shares, np.nan)
        return cls(spread_over(used, redundancy), spread_over(used, left_out))
