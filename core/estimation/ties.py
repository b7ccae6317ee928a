"""Points that can stand in for each other as the wrong one.

Opposite corners of a flat square, say: a tilt turns an error in one into an error in the other.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..base.arrays import Array
from .adjustment import Linearisation
from .components import Components
from .outliers import point_tests

# Among more points than this, no two can stand in for each other.
FEW = 50


def clearly_noisier(these: Components, those: Components) -> bool:
    """By a factor of three, in plan or in height."""
    ours, theirs = (
        np.array([each.variances[0], each.height_variance[0] / each.factor**2]) for each in (these, those)
    )
    return bool((ours > 9 * theirs).any())


def _without(state: Linearisation, row: int, alpha: float) -> tuple[Components, Array]:
    others = np.arange(len(state.observations)) != row
    components = Components.of(state.on(state.observations.take(others)))
    return components, np.nan_to_num(point_tests(components, alpha).spread_over(others).severity)


def rivals(state: Linearisation, severity: Array, suspect: int, alpha: float) -> list[int]:
    """The rows that look wrong beside the suspect, where leaving out either of the two clears the other."""
    rows = [row for row in np.flatnonzero(severity > 0.5).tolist() if row != suspect]
    found: list[int] = []
    if not rows or len(severity) > FEW:
        return found
    # Raised where the rest does not determine the model.
    with suppress(np.linalg.LinAlgError):
        best, cleared = _without(state, suspect, alpha)
        for row in rows:
            if cleared[row] < severity[row] / 2:
                theirs, left = _without(state, row, alpha)
                if left[suspect] < min(1.0, severity[suspect] / 2) and not clearly_noisier(theirs, best):
                    found.append(row)
    return found
