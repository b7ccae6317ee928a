"""How firmly a fit without heights holds them.

Both sides are put at height 0, although two ellipsoids lie tens of metres apart. A firm hold keeps noise and
distortion out of the weak parameters, but bends the positions by a centimetre or two. So it is loosened
where the points are good enough to show that, and no further. On a small site, which would otherwise tip
over, it is tightened.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from ..base.errors import ControlError
from .adjustment import Linearisation, adjust

# A fit without heights holds them at 0 with this many times the plan standard deviation: enough to steady
# the scale and the tilts, little enough to let positions decide the rest. With no free scale to absorb a
# height offset, the hold must be looser still. `loosened` eases either where the points demand it.
HOLD, HOLD_WITHOUT_SCALE = 100.0, 1000.0
LOOSER = (10.0, 100.0, 1000.0, 10_000.0)
# Of the strain at which a site tips over.
STEADY = 0.25
# Metres rms in plan that are not worth improving.
NEGLIGIBLE = 1e-4
# No two datums' ellipsoids lie further apart (metres), or are more tilted to each other (one arc-minute).
LARGEST_SEPARATION, LARGEST_TILT = 500.0, 3e-4


def steady(start: Linearisation) -> float:
    """The usual hold, or a firmer one where that would let the site tip over.

    A tilt θ foreshortens the plan by θ²/2, and costs θ²/hold² in the heights. So where noise asks for a
    strain above 1/hold², the best fit is tilted by degrees, at the end of a valley too flat to follow.
    """
    observations = start.observations
    hold = observations.hold or 1.0
    if not {"rx", "ry", "a13"} & set(start.free):
        return hold
    plan = observations.to_local(observations.target - observations.target.mean(axis=0))[:, :2]
    while hold > 1:
        state = start.on(replace(observations, hold=hold))
        with suppress(np.linalg.LinAlgError):
            left = state.residuals - state.jacobians(slice(None)) @ state.along()[0]
            strain = np.linalg.lstsq(plan, left[:, :2], rcond=1e-6)[0]
            if hold**2 * np.linalg.norm(strain + strain.T, 2) / 2 < STEADY:
                break
        hold /= 10
    return hold


def loosened(firm: Linearisation) -> float | None:
    """The firmest hold that fits positions about as well as any plausible one; None if `firm` does."""
    observations = firm.observations
    dof = 2 * len(observations) - len(firm.free)
    if not observations.hold or observations.axes is None or not firm.free or dof < 1:
        return None
    # Three directions are weak, and freeing them gains something by chance alone.
    clearly = max(2.0, 1 + 3 * special.fdtri(3, dof, 0.999) / dof)

    def suffices(state: Linearisation, least: float) -> bool:
        rms = np.sqrt((state.residuals[:, :2] ** 2).sum(axis=1).mean())
        return bool(rms < NEGLIGIBLE or _plan_cost(state) <= clearly * least)

    held = [replace(observations, hold=observations.hold * factor) for factor in LOOSER]
    # One linear step tells what could be gained at most, which spares nearly all real jobs the refits.
    with suppress(np.linalg.LinAlgError):
        loosest = firm.on(held[-1])
        if suffices(firm, loosest.cost - loosest.step()[2] ** 2):
            return None
    states = [firm]
    for looser in held:
        with suppress(ControlError):
            values, _ = adjust(firm.formula, firm.values, firm.fixed, looser)
            state = Linearisation.at(firm.formula, values, firm.fixed, looser)
            states += [state] * _is_plausible(state)
    least = min(map(_plan_cost, states))
    chosen = next(state for state in states if suffices(state, least))
    return None if chosen is firm else chosen.observations.hold


def _plan_cost(state: Linearisation) -> float:
    return float((state.whitened[:, :2] ** 2).sum())


def _is_plausible(state: Linearisation) -> bool:
    heights = state.residuals[:, 2]
    return bool(abs(heights.mean()) < LARGEST_SEPARATION and heights.std() < LARGEST_TILT * state.radius)
