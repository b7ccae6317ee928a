"""Angles, scales and signed figures as a surveyor writes them."""

from __future__ import annotations

import math

from ..base.text import decimal_mark, figure, fixed

# Beyond this a scale is a change of unit or of drawing scale, and parts per million say nothing.
NEAR_ONE = 0.01


def decimals_for(std: float | None, least: int, most: int) -> int:
    """Enough to show the first two digits of a standard deviation."""
    return min(max(1 - math.floor(math.log10(std)), least), most) if std else most


def signed(value: float, decimals: int, trim: bool = False) -> str:
    """With a true minus, which a spreadsheet does not take for the start of a formula."""
    text = fixed(value, decimals).replace("-", "−")
    return text.rstrip("0").rstrip(decimal_mark()) if trim and decimals else text


def angle(seconds: float, decimals: int = 0, trim: bool = False) -> str:
    """
    >>> angle(84239.2), angle(-3599.96, 1), angle(0.9985, 3), angle(125)
    ('23°23′59″', '−1°00′00.0″', '0.999″', '2′05″')
    """
    # Rounded as a whole number of steps, so that 59.96″ carries into the minutes.
    steps = 10**decimals
    count = math.floor(abs(seconds) * steps + 0.5)
    minutes, rest = divmod(count, 60 * steps)
    degrees, minutes = divmod(minutes, 60)
    text = signed(rest / steps, decimals, trim) + "″"
    if degrees or minutes:
        text = "0" * (rest < 10 * steps) + text
        text = f"{degrees}°{minutes:02}′{text}" if degrees else f"{minutes}′{text}"
    return f"−{text}" if seconds < 0 and count else text


def near_one(factor: float) -> bool:
    return abs(factor - 1) < NEAR_ONE


def significant(value: float, digits: int) -> int:
    """The decimals that give so many digits."""
    return max(digits - 1 - math.floor(math.log10(abs(value) or 1.0)), 0)


def short_scale(factor: float) -> str:
    """
    >>> short_scale(0.250292), short_scale(0.9996), short_scale(1000.2)
    ('0.2503', '0.999600', '1000')
    """
    if near_one(factor):
        return figure(factor, ".6f")
    return signed(factor, significant(factor, 4))
