"""How much to exaggerate residuals, on the canvas and in the report alike."""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array
from ..results.fit import Fit


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten.

    >>> round_down(730), round_down(0.02)
    (500.0, 0.02)
    """
    power = math.floor(math.log10(value) + 1e-9)
    return next(float(f"{d}e{power}") for d in (5, 2, 1) if float(f"{d}e{power}") <= value * (1 + 1e-8))


def typical(fit: Fit, lengths: Array) -> float:
    """A long residual among the sound ones, so that a blunder does not shrink the rest to dots."""
    control = fit.require_control()
    sound = lengths[control.used & ~fit.outliers & np.isfinite(lengths)]
    size = float(np.percentile(sound, 90)) if len(sound) else 0.0
    # Rounding noise drawn large would look like a finding.
    return size if size > max(100 * fit.adjustment.observations.resolution, 1e-7) else 0.001


def exaggeration(size: float, extent: float, count: int) -> float:
    """Such that a residual of `size` is drawn a little shorter than the points' spacing."""
    share = min(0.12, max(0.7 / math.sqrt(count), 0.01))
    wanted = share * extent / size
    return max(float(f"{wanted:.1g}"), 1.0)
