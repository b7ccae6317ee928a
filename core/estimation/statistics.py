"""How good a fit is: residuals, the precision of the parameters, and tests of each point.

Everything is linear in the number of points: the largest matrices are 3 × 3 a point and 12 × 12 in all.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..base.arrays import Array, blocks, transposed, turned
from ..models.base import PARAMETERS
from ..models.formula import Formula
from .adjustment import Linearisation
from .observations import Observations

SIGNIFICANCE = 0.05
POWER = 0.8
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


def precision(state: Linearisation, formula: Formula, values: Mapping[str, float]) -> Precision:
    cost, redundancy = _real_cost_and_redundancy(state)
    dof = max(round(redundancy), 0)
    sigma0 = float(np.sqrt(cost / redundancy)) if dof else None
    names, cofactor = _parameter_cofactor(state, formula, values)
    spread = np.sqrt(np.diag(cofactor))
    std: dict[str, float | None] = dict.fromkeys(formula.names)
    significant: dict[str, bool | None] = dict.fromkeys(formula.names)
    test = None
    if sigma0 is not None:
        std.update({**dict.fromkeys(state.fixed, 0.0), **dict(zip(names, (sigma0 * spread).tolist()))})
        critical = special.stdtrit(dof, 1 - SIGNIFICANCE / 2) * max(sigma0, _rounding(state))
        for name, size in zip(names, spread):
            significant[name] = bool(abs(values[name] - PARAMETERS[name].neutral) > critical * size)
        if state.observations.weighted:
            lower, upper = np.sqrt(
                special.chdtri(dof, [1 - SIGNIFICANCE / 2, SIGNIFICANCE / 2]) / dof
            ).tolist()
            test = GlobalTest(lower, upper, lower <= sigma0 <= upper)
    return Precision(sigma0, dof, std, cofactor / np.outer(spread, spread), names, significant, test)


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


@dataclass(frozen=True, eq=False)
class PointTests:
    """(n, 3) along the local axes unless said otherwise; NaN where a figure does not exist."""

    redundancy: Array
    #: Each residual over its own standard deviation.
    standardised: Array
    #: The smallest error that the outlier test finds four times in five.
    detectable: Array
    #: The residual that the point has when the fit is made without it.
    leave_one_out: Array
    #: (n,): the F statistic of the point over its critical value; above 1 is an outlier.
    severity: Array

    @property
    def outlier(self) -> Array:
        return self.severity > 1

    def spread_over(self, used: Array) -> PointTests:
        """With a row for every pair."""
        return PointTests(**{name: spread_over(used, values) for name, values in vars(self).items()})


def spread_over(used: Array, values: Array) -> Array:
    if used.all():
        return values
    full = np.full((len(used), *values.shape[1:]), np.nan)
    full[used] = values
    return full


def _critical(k: int, dof: float, alpha: float, count: int) -> float:
    """F(k, dof − k) at the rate for one point that gives `alpha` over `count` points (Šidák)."""
    rate, rest = -np.expm1(np.log1p(-alpha) / count), dof - k
    # Through the beta distribution, whose lower tail keeps its precision at tiny rates.
    return rest / k * (1 / special.betaincinv(rest / 2, k / 2, rate) - 1) if k and rest > 0.5 else np.nan


def _noncentrality(components: Array, dof: float, critical: Array) -> Array:
    """`critical` is by the number of components."""
    table = np.full(4, np.nan)
    for k in (1, 2, 3):
        if np.isfinite(critical[k]) and k in components:
            table[k] = _solve_power(k, dof - k, float(critical[k]))
    return table[components]


@lru_cache(maxsize=16)
def _solve_power(k: int, rest: float, critical: float) -> float:
    from scipy.optimize import brentq

    # Where the denominator's scatter dominates, SciPy's series is slow and this limit is exact enough.
    limit = k * critical * special.chdtri(rest, 1 - POWER) / rest
    if limit > 2000:
        return float(limit)
    return float(brentq(lambda nc: special.ncfdtr(k, rest, nc, critical) - (1 - POWER), 0.1, 3 * limit + 50))


def _pseudo_solve(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    """M⁺·v and the rank, for symmetric matrices with eigenvalues between 0 and 1."""
    (a, d, e), (_, b, f), (_, _, c) = matrices.transpose(1, 2, 0).copy()
    # An axis that plays no part has a row of zeros. A 1 on its diagonal leaves the others as they are.
    present = np.array(
        [(one != 0) | (two != 0) | (own != 0) for own, one, two in ((a, d, e), (b, d, f), (c, e, f))]
    )
    a, b, c = np.array([a, b, c]) + ~present
    adjugate = np.array(
        [
            [b * c - f * f, e * f - d * c, d * f - e * b],
            [e * f - d * c, a * c - e * e, d * e - a * f],
            [d * f - e * b, d * e - a * f, a * b - d * d],
        ]
    )
    determinant = a * adjugate[0, 0] + d * adjugate[0, 1] + e * adjugate[0, 2]
    # No eigenvalue is below the determinant, so above this Cramer's rule is sound. Nearly all points are.
    weak = determinant < 0.1
    solved = (adjugate * (vectors.T * present)).sum(axis=1).T / np.where(weak, 1.0, determinant)[:, None]
    rank = present.sum(axis=0)
    if weak.any():
        solved[weak], rank[weak] = _solve_by_eigenvectors(matrices[weak], vectors[weak])
    return solved, rank


def _solve_by_eigenvectors(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    eigenvalues, eigenvectors = np.linalg.eigh(matrices)
    present = eigenvalues > UNCHECKED
    along = np.divide(
        turned(transposed(eigenvectors), vectors), eigenvalues, out=np.zeros(vectors.shape), where=present
    )
    return turned(eigenvectors, along), present.sum(axis=1)


def point_tests(state: Linearisation, alpha: float) -> PointTests:
    """Each point is tested as a whole, against the scatter of the others (externally studentised)."""
    observations = state.observations
    count, measured = len(observations), observations.measured
    cost, dof = _real_cost_and_redundancy(state)
    sigma0, rounding = np.sqrt(cost / dof) if dof >= 0.5 else np.nan, _rounding(state)
    critical = np.array([_critical(k, dof, alpha, count) for k in range(4)])
    tests = PointTests(*(np.empty(shape) for shape in [(count, 3)] * 4 + [(count,)]))
    for rows in blocks(count):
        counts, whitening, whitened = observations.counts[rows], state.whitening[rows], state.whitened[rows]
        active = whitening.any(axis=2)
        gain = state.local_cofactors(rows) @ transposed(whitening)
        reliability = np.eye(3) * active[:, None, :] - whitening @ gain
        removed, rank = _pseudo_solve(reliability, whitened)
        unknown = (rank < active.sum(axis=1))[:, None] | ~measured[rows]
        tests.leave_one_out[rows] = np.where(unknown, np.nan, state.residuals[rows] + turned(gain, removed))
        if observations.hold is not None:
            removed, rank = _pseudo_solve(
                reliability * (counts[:, :, None] & counts[:, None, :]), whitened * counts
            )

        explained = (removed * whitened).sum(axis=1)
        # The diagonal of P·Qvv·P: how much of an error along each axis shows in the residuals.
        sensitivity = np.einsum("nij,nij->nj", reliability @ whitening, whitening)
        checked = counts & (sensitivity > UNCHECKED * np.einsum("nij,nij->nj", whitening, whitening))
        redundancy = np.clip(1 - np.einsum("nij,nji->ni", gain, whitening), 0, None)
        with np.errstate(invalid="ignore", divide="ignore"):
            rest = np.maximum((cost - explained) / (dof - rank), rounding**2)
            root = np.sqrt(np.where(checked, sensitivity, np.nan))
            tests.redundancy[rows] = np.where(counts, redundancy, np.nan)
            tests.standardised[rows] = turned(transposed(whitening), whitened) / root / max(sigma0, rounding)
            tests.detectable[rows] = sigma0 * np.sqrt(_noncentrality(rank, dof, critical))[:, None] / root
            tests.severity[rows] = explained / rank / rest / critical[rank]
    return tests


def prediction_severity(state: Linearisation, others: Observations, alpha: float, count: int) -> Array:
    """The same test for points outside the fit: how far each is from where the fit puts it."""
    cost, dof = _real_cost_and_redundancy(state)
    if dof < 0.5:
        return np.full(len(others), np.nan)
    seen = state.on(others)
    whitening = seen.whitening * others.counts[:, :, None]
    whitened = turned(whitening, seen.residuals)
    cofactors = state.prediction_cofactors(state.reduced(seen.observations.source), others.axes)
    spread = np.eye(3) + whitening @ cofactors @ transposed(whitening)
    explained = (whitened * np.linalg.solve(spread, whitened[..., None])[..., 0]).sum(axis=1)
    components = others.counts.sum(axis=1)
    critical = np.array([_critical(k, dof + k, alpha, count) for k in range(4)])[components]
    return explained / np.maximum(components, 1) / max(cost / dof, _rounding(state) ** 2) / critical


def excess_severity(errors: Array, usual: Array, alpha: float, floor: float) -> Array:
    """Errors against a sample of `usual` ones, where no covariance describes them. Plan and height apart."""
    severity = np.zeros(len(errors))
    for axes in (slice(0, 2), slice(2, 3)):
        sample = usual[:, axes][np.isfinite(usual[:, axes])]
        if len(sample):
            critical = special.fdtri(axes.stop - axes.start, len(sample), 1 - alpha / 2 / len(errors))
            variance = max(float((sample**2).mean()), floor**2)
            severity = np.fmax(severity, (errors[:, axes] ** 2).mean(axis=1) / variance / critical)
    return severity
