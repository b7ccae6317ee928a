"""The classes of a map of lengths: round limits, and their captions."""

from __future__ import annotations

import math
from itertools import count

import numpy as np

from ...core.base.arrays import Array
from ...core.base.text import figure, length, tr

#: Below a hundredth of a millimetre, differences are rounding noise.
_NOISE = 5e-6


def classes(values: Array, near: Array) -> list[tuple[float, float, str]]:
    """Lower limit, upper limit and caption of up to six, half of which go to the values marked as `near`.

    Equal steps would leave those in one class wherever the others are many times larger.
    """
    known = np.isfinite(values)
    values, near = values[known], near[known]
    least, most = float(values.min()), float(values.max())
    if most < _NOISE or most - least < most / 1000:
        return [(0.999 * least, 1.001 * most, tr("{size} everywhere", size=length(most)))]
    limits = _limits(least, most, _cuts(values, near))
    unit, name = (1000, "mm") if most < 1 else (1, "m")
    return [
        (lower, upper, f"{figure(lower * unit)} – {figure(upper * unit)} {name}")
        for lower, upper in zip(limits, limits[1:])
    ]


def _cuts(values: Array, near: Array) -> list[float]:
    inner = np.quantile(values[near], (0.3, 0.6, 0.9)) if near.any() else [math.inf]
    beyond = values[values > inner[-1]]
    if len(beyond) < len(values) / 4:
        return list(np.quantile(values, np.arange(1, 6) / 6))
    return [*inner, *np.quantile(beyond, (1 / 3, 2 / 3))]


def _limits(least: float, most: float, cuts: list[float]) -> list[float]:
    """Each cut moves to a round number, by at most a quarter, and less than halfway to its neighbours."""
    kept = [least]
    for cut in cuts:
        if kept[-1] * 1.0001 < cut < most / 1.0001:
            kept.append(cut)
    kept.append(most)
    gaps = 0.45 * np.diff(kept)
    inner = [
        _roundest(cut, cut - min(below, cut / 4), cut + min(above, cut / 4))
        for cut, below, above in zip(kept[1:], gaps, gaps[1:])
    ]
    first = _roundest(least, max(least - 2 * gaps[0], 0), least)
    return [first, *inner, _roundest(most, most, most + 2 * gaps[-1])]


def _roundest(wanted: float, low: float, high: float) -> float:
    """The nearest multiple within the bounds of the largest step of 5 or 1 times a power of ten.

    >>> _roundest(0.0372, 0.031, 0.044), _roundest(0.0372, 0.036, 0.039)
    (0.04, 0.037)
    """
    if low <= 0:
        return 0.0
    steps = ((digit, power) for power in count(math.floor(math.log10(high)), -1) for digit in (5, 1))
    multiples = (
        float(f"{digit * whole}e{power}")
        for digit, power in steps
        for whole in _either_side(wanted / (digit * 10.0**power))
    )
    return next(value for value in multiples if low <= value <= high)


def _either_side(value: float) -> list[int]:
    return sorted((math.floor(value), math.ceil(value)), key=lambda whole: abs(whole - value))
