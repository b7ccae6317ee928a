"""How firmly a fit without heights holds them.

Both sides are put at height 0, although two ellipsoids lie tens of metres apart. A firm hold keeps noise and
distortion out of the weak parameters, but bends the positions by a centimetre or two. So it is loosened
where the points are good enough to show that, and no further.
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
# Metres rms in plan that are not worth improving.
NEGLIGIBLE = 1e-4
# No two datums' ellipsoids lie further apart (metres), or are more tilted to each other (one arc-minute).
LARGEST_SEPARATION, LARGEST_TILT = 500.0, 3e-4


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
