"""The tests of each point, in plan and in height, each against the scatter of the other points.

Everything is linear in the number of points: the largest matrices are 3 × 12 a point.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..base.arrays import Array, blocks, transposed, turned
from .components import GROUPS, LEAST_DOF, USUAL_RATIO, Components, by_group, presumed
from .observations import Observations
from .statistics import UNCHECKED, pseudo_inverses, spread_over

POWER = 0.8
# Of a height's false-alarm rate, for its second test.
SECOND_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class PointTests:
    """NaN where a figure does not exist."""

    #: (n, 3): each residual over its own standard deviation.
    standardised: Array
    #: (n, 3): the smallest error that the outlier test finds four times in five.
    detectable: Array
    #: (n, 2): the F statistics of plan and height over their critical values; above 1 is an outlier.
    severities: Array

    @property
    def severity(self) -> Array:
        return np.fmax(*self.severities.T)

    @property
    def outlier(self) -> Array:
        return self.severity > 1

    def spread_over(self, used: Array) -> PointTests:
        """With a row for every pair."""
        return PointTests(**{name: spread_over(used, values) for name, values in vars(self).items()})


def _rate(components: Components, alpha: float, count: int) -> float:
    """For one test, so that `count` points have the chance `alpha` of any false alarm (Šidák)."""
    heights = components.state.observations.counts[:, 2].any()
    both = heights and components.state.formula.model.moves_plan
    return float(-np.expm1(np.log1p(-alpha) / (count * (2 + SECOND_SHARE if both else 1))))


def _critical(sizes: Array, dof: Array, rate: float) -> Array:
    """F(size, dof) at this rate. The points share a few values, each of which is computed once."""
    critical = np.full(len(sizes), np.nan)
    left = (sizes > 0) & (dof > LEAST_DOF)
    while left.any():
        size, rest = sizes[left.argmax()], dof[left.argmax()]
        same = (sizes == size) & (dof == rest)
        # Through the beta distribution, whose lower tail keeps its precision at tiny rates.
        critical[same] = rest / size * (1 / special.betaincinv(rest / 2, size / 2, rate) - 1)
        left &= ~same
    return critical


def _statistics(errors: Array, covariances: Array, counts: Array) -> tuple[Array, Array]:
    """(n, 2) eᵀC⁺e of the plan and of the height, and how many directions each tests.

    The covariances are of whitened errors, so at least 1 in every direction that the others can check.
    """
    (a, b), d = covariances[:, 0, :2].T, covariances[:, 1, 1]
    mean, swing, angle = (a + d) / 2, np.hypot((a - d) / 2, b), np.arctan2(2 * b, a - d) / 2
    (x, y, z), cos, sin = errors.T, np.cos(angle), np.sin(angle)
    along = np.column_stack([cos * x + sin * y, cos * y - sin * x, z])
    variances = np.column_stack([mean + swing, mean - swing, covariances[:, 2, 2]])
    tested = counts & (variances > 0.5)
    return by_group(tested * along**2 / np.maximum(variances, 0.5)), by_group(tested.astype(int))


def _severities(
    components: Components, statistics: Array, sizes: Array, costs: Array, dof: Array, rate: float
) -> Array:
    """All (n, 2). `costs` and `dof` are those of the other points."""
    floors = components.floors
    with np.errstate(invalid="ignore", divide="ignore"):
        scatter = statistics / sizes / np.maximum(costs / dof, floors)
        plan, own = (scatter[:, i] / _critical(sizes[:, i], dof[:, i], rate) for i in (0, 1))
        # A handful of heights can hardly convict one of their own, so the plan's scatter is heard too.
        variance, steadied = presumed(costs, dof, USUAL_RATIO * components.factor)
        helped = (
            statistics[:, 1]
            / np.maximum(variance, floors[1])
            / _critical(sizes[:, 1], steadied, SECOND_SHARE * rate)
        )
    return np.column_stack([plan, np.fmax(own, helped)])


@lru_cache(maxsize=16)
def _noncentrality(size: int, dof: float, rate: float) -> float:
    """At which the test has its power."""
    from scipy.optimize import brentq

    critical = float(_critical(np.array([size]), np.array([dof]), rate)[0])
    if not np.isfinite(critical):
        return np.nan
    # Where the denominator's scatter dominates, SciPy's series is slow and this limit is exact enough.
    limit = size * critical * special.chdtri(dof, 1 - POWER) / dof
    if limit > 2000:
        return float(limit)
    return float(
        brentq(lambda nc: special.ncfdtr(size, dof, nc, critical) - (1 - POWER), 0.1, 3 * limit + 50)
    )


def point_tests(components: Components, alpha: float) -> PointTests:
    """Each point is left out whole, so that an error in its height cannot hide one in its position."""
    state = components.state
    observations, count = state.observations, len(state.observations)
    rate = _rate(components, alpha, count)
    # X, Y and Z of the Earth's own axes each hold some plan and some height.
    groups = [0, 0, 0] if observations.earth_centred else [0, 0, 1]
    sigmas = np.sqrt(components.variances)[groups]
    powers = np.array([_noncentrality(k, float(dof - k), rate) for k, dof in zip((2, 1), components.dof)])
    steadied, dof = components.height_variance
    second = steadied * _noncentrality(1, dof - 1, SECOND_SHARE * rate)
    detectable = np.sqrt(np.fmin(components.variances * powers, (np.nan, second)))[groups]
    tests = PointTests(*(np.empty((count, width)) for width in (3, 3, 2)))
    for rows in blocks(count):
        counts = observations.counts[rows]
        whitening, jacobians, whitened = components.rows(state, rows)
        gains = jacobians @ components.cofactor
        both = counts[:, :, None] & counts[:, None, :]
        reliability = (np.eye(3) - gains @ transposed(jacobians)) * both
        covariances = pseudo_inverses(reliability)[0]
        errors = turned(covariances, whitened * counts)
        statistics, sizes = _statistics(errors, covariances, counts)
        moves = turned(transposed(gains), errors)
        costs = components.costs + 2 * moves @ components.gradients.T - by_group(errors**2)
        costs += np.column_stack([((moves @ normal) * moves).sum(axis=1) for normal in components.normals])
        tests.severities[rows] = _severities(
            components, statistics, sizes, np.maximum(costs, 0.0), components.dof - sizes, rate
        )

        # The diagonal of P·Qvv·P: how much of an error along each axis shows in the residuals.
        sensitivity = np.einsum("nij,nij->nj", reliability @ whitening, whitening)
        checked = counts & (sensitivity > UNCHECKED * np.einsum("nij,nij->nj", whitening, whitening))
        root = np.sqrt(np.where(checked, sensitivity, np.nan))
        tests.standardised[rows] = turned(transposed(whitening), whitened) / root / sigmas
        tests.detectable[rows] = detectable / root
    return tests


def prediction_severities(components: Components, others: Observations, alpha: float, count: int) -> Array:
    """(n, 2): the same tests for points outside the fit, as if they were among `count`."""
    _, jacobians, errors = components.rows(components.state.on(others), slice(None))
    covariances = np.eye(3) + jacobians @ components.cofactor @ transposed(jacobians)
    statistics, sizes = _statistics(errors, covariances, others.counts)
    costs, dof = (np.broadcast_to(values, sizes.shape) for values in (components.costs, components.dof))
    return _severities(components, statistics, sizes, costs, dof, _rate(components, alpha, count))


def excess_severity(errors: Array, usual: Array, alpha: float, floor: float) -> Array:
    """Errors against a sample of `usual` ones, where no covariance describes them."""
    severity = np.zeros(len(errors))
    for axes in GROUPS:
        sample = usual[:, axes][np.isfinite(usual[:, axes])]
        if len(sample):
            critical = special.fdtri(axes.stop - axes.start, len(sample), 1 - alpha / 2 / len(errors))
            variance = max(float((sample**2).mean()), floor**2)
            severity = np.fmax(severity, (errors[:, axes] ** 2).mean(axis=1) / variance / critical)
    return severity
