"""Pass or fail against what the job allows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..fitting.solution import CHECK, CONTROL, Solution
from .expectation import Expected


@dataclass(frozen=True)
class Tolerance:
    #: In metres; None for what is not fitted.
    horizontal: float | None
    vertical: float | None
    #: Every control and check point is within it, and so is the error to expect.
    passed: bool


def error_sizes(fit: Solution) -> tuple[Array, Array]:
    """(n,) in plan and in height, in metres. NaN where a pair does not count in it."""
    observations = fit.require_control().observations
    errors = np.where(observations.counts, observations.levelled(fit.errors), np.nan)
    return np.hypot(errors[:, 0], errors[:, 1]), np.abs(errors[:, 2])


def points_within(fit: Solution) -> Array:
    """(n,): 1 where a pair's error is within the tolerance, 0 where it is not, NaN where that is unknown."""
    if fit.settings.tolerance is None:
        return np.full(len(fit.require_control().observations), np.nan)
    shares = np.fmax(*(size / limit for size, limit in zip(error_sizes(fit), fit.settings.tolerance)))
    return np.where(np.isnan(shares), np.nan, np.nan_to_num(shares) <= 1)


def failing(fit: Solution) -> Array:
    """(n,): the pairs that fail the whole."""
    return (points_within(fit) == 0) & np.isin(fit.require_control().roles, (CONTROL, CHECK))


def judged(fit: Solution, expected: Expected) -> Tolerance | None:
    if fit.settings.tolerance is None or fit.control is None:
        return None
    plan, height = fit.settings.tolerance
    limits = plan if fit.moves_plan else None, height if fit.fitting_space.heights else None
    met = all(
        limit is None or (error is not None and error <= limit) for error, limit in zip(expected, limits)
    )
    return Tolerance(*limits, met and not failing(fit).any())
