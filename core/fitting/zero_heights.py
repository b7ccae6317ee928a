"""Recognise a height of 0 that stands for "not measured"."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.errors import DatumFitError
from ..control.points import Pairs, PointSet
from ..findings import Finding, finding
from .reduction import observe
from .settings import Settings
from .solution import Solution

# Such a height is off by this many times the other points' rms, and by at least this many metres.
FAR, LEAST = 10.0, 0.25
# Metres: the most that a wrong pole or antenna height explains.
POLE = 3.0


def without_zero_heights(
    pairs: Pairs, settings: Settings, solve: Callable[[Pairs, Settings], Solution]
) -> tuple[Pairs, list[Finding]]:
    """A fit without the zeros shows which of them are real, as that of a site's own benchmark is."""
    sides = pairs.source, pairs.target
    if settings.heights != "auto" or pairs.plain_heights:
        return pairs, []
    zeros = [_zeros(side) for side in sides]
    suspects = zeros[0] | zeros[1]
    if not suspects.any():
        return pairs, []
    try:
        trial = solve(_blanked(pairs, zeros), replace(settings, method="least-squares"))
        control, space, state = trial.require_control(), trial.fitting_space, trial.adjustment
        given = state.on(observe(pairs, trial.formula.model, space, settings, control.used))
    except DatumFitError:
        return pairs, []
    if not space.heights:
        return pairs, []
    cofactors = state.prediction_cofactors(state.reduced(given.observations.source), given.observations.axes)
    with np.errstate(invalid="ignore"):
        uncertainty = (trial.sigma0 or 0.0) * np.sqrt(np.abs(cofactors[:, 2, 2]))
        limit = np.maximum(FAR * np.maximum(uncertainty, trial.rms or 0.0), LEAST)
        # A pair that is as wrong in plan is a blunder of another kind.
        limit = np.fmax(limit, 5 * np.abs(trial.local_residuals[:, :2]).max(axis=1))
        unmeasured = suspects & (np.abs(given.residuals[:, 2]) > limit)
    apart = given.residuals[unmeasured & (zeros[0] != zeros[1]), 2]
    real = np.count_nonzero(state.observations.counts[:, 2])
    # Marks on a floor agree with each other. Where they are the majority, it is the others that are wrong.
    floor = len(apart) >= max(real, 2) and np.ptp(apart) < LEAST / 2 and abs(apart[0]) < POLE
    if floor or not unmeasured.any():
        return pairs, []
    found = [
        finding(
            "zero-heights" if trial.moves_plan else "zero-heights/levels",
            pairs.named(own & unmeasured),
            name=side.name,
        )
        for side, own in zip(sides, zeros)
        if (own & unmeasured).any()
    ]
    return _blanked(pairs, [own & unmeasured for own in zeros]), found


def _zeros(side: PointSet) -> Array:
    heights = side.coordinates[:, 2]
    zeros = heights == 0
    among_real = zeros.any() and side.system.kind != "geocentric" and np.nan_to_num(heights).any()
    return zeros if among_real else np.zeros(len(zeros), bool)


def _blanked(pairs: Pairs, zeros: list[Array]) -> Pairs:
    source, target = (
        replace(side, coordinates=np.where(rows[:, None] & (np.arange(3) == 2), np.nan, side.coordinates))
        for side, rows in zip((pairs.source, pairs.target), zeros)
    )
    return replace(pairs, source=source, target=target)
