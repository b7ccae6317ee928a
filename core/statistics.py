"""How good a fit is: residuals, the precision of the parameters, and tests of each point.

Everything is linear in the number of points: the largest matrices are 3 × 3 a point and 12 × 12 in all.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .adjustment import Linearisation
from .arrays import Array, root_mean_square, transposed, turned
from .formula import Formula
from .models.base import PARAMETERS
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
    def of(cls, local: Array) -> Rms:
        return cls(root_mean_square(local), root_mean_square(local[:, :2]), root_mean_square(local[:, 2:]))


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
    leverage = np.einsum("nij,nij->", plan @ state.local_cofactors, plan)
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
    return state.observations.resolution * float(np.sqrt((state.whitening**2).sum() / state.whitened.size))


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


def _critical(components: Array, dof: float, alpha: float, count: int) -> Array:
    """F(k, dof − k) at the rate for one point that gives `alpha` over `count` points (Šidák)."""
    rate = -np.expm1(np.log1p(-alpha) / count)
    # Through the beta distribution, whose lower tail keeps its precision at tiny rates.
    table = [np.nan]
    for k in (1, 2, 3):
        rest = dof - k
        table.append(rest / k * (1 / special.betaincinv(rest / 2, k / 2, rate) - 1) if rest > 0.5 else np.nan)
    return np.array(table)[components]


def _noncentrality(components: Array, dof: float, critical: Array) -> Array:
    table = np.full(4, np.nan)
    for k in (1, 2, 3):
        values = critical[components == k]
        if len(values) and np.isfinite(values[0]):
            table[k] = _solve_power(k, dof - k, float(values[0]))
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
    eigenvalues, eigenvectors = np.linalg.eigh(matrices)
    present = eigenvalues > UNCHECKED
    along = np.divide(
        turned(transposed(eigenvectors), vectors), eigenvalues, out=np.zeros(vectors.shape), where=present
    )
    return turned(eigenvectors, along), present.sum(axis=1)


def point_tests(state: Linearisation, alpha: float) -> PointTests:
    """Each point is tested as a whole, against the scatter of the others (externally studentised)."""
    observations = state.observations
    counts, whitening, cofactors = observations.counts, state.whitening, state.local_cofactors
    active = whitening.any(axis=2)
    cost, dof = _real_cost_and_redundancy(state)
    sigma0 = np.sqrt(cost / dof) if dof >= 0.5 else np.nan

    gain = cofactors @ transposed(whitening)
    reliability = np.eye(3) * active[:, None, :] - whitening @ gain
    removed, rank = _pseudo_solve(reliability, state.whitened)
    leave_one_out = state.residuals + turned(gain, removed)
    leave_one_out[(rank < active.sum(axis=1))[:, None] | ~observations.measured] = np.nan
    if observations.hold is not None:
        removed, rank = _pseudo_solve(
            reliability * (counts[:, :, None] & counts[:, None, :]), state.whitened * counts
        )

    explained = (removed * state.whitened).sum(axis=1)
    critical = _critical(rank, dof, alpha, len(observations))
    weighted = turned(transposed(whitening), state.whitened)
    # The diagonal of P·Qvv·P: how much of an error along each axis shows in the residuals.
    sensitivity = np.einsum("nij,nij->nj", reliability @ whitening, whitening)
    checked = counts & (sensitivity > UNCHECKED * (whitening**2).sum(axis=1))
    with np.errstate(invalid="ignore", divide="ignore"):
        rest = np.maximum((cost - explained) / (dof - rank), _rounding(state) ** 2)
        root = np.sqrt(np.where(checked, sensitivity, np.nan))
        return PointTests(
            redundancy=np.where(
                counts, np.clip(1 - np.einsum("nij,nji->ni", gain, whitening), 0, None), np.nan
            ),
            standardised=weighted / root / max(sigma0, _rounding(state)),
            detectable=sigma0 * np.sqrt(_noncentrality(rank, dof, critical))[:, None] / root,
            leave_one_out=leave_one_out,
            severity=explained / rank / rest / critical,
        )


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
    critical = np.array([_critical(np.array([k]), dof + k, alpha, count)[0] for k in range(4)])[components]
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
