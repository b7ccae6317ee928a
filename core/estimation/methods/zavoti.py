"""Závoti & Kalmár (2015): the scale from distances to the centroid, then a linear system for the rotation."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...base.rotations import to_cayley
from ...base.text import tr
from ..problem import Estimate, Problem
from .base import Method
from .cayley import cayley_rotations


def scales(problem: Problem) -> tuple[float, float, float]:
    """Equations 10, 12 and 13."""
    source, target = (np.linalg.norm(side, axis=1) for side in problem.centred())
    return (
        float(target.sum() / source.sum()),
        float(np.sqrt((target @ target) / (source @ source))),
        float((source @ target) / (source @ source)),
    )


def estimate(solution: int, problem: Problem) -> Estimate:
    estimates = scales(problem)
    scale, moments = estimates[solution - 1], problem.moments
    (rotation,), (turn,) = cayley_rotations(
        scale**2 * moments.xx[None], scale * moments.yx[None], moments.yy[None]
    )
    details = {f"scale_{k}": value for k, value in enumerate(estimates, 1)}
    turned = {"half_turn": "XYZ"[turn - 1]} if turn else {}
    return Estimate(problem.values(scale * rotation), {**details, "cayley": to_cayley(rotation), **turned})


_LABELS = {
    "scale_1": tr("Scale I (sum of distances)"),
    "scale_2": tr("Scale II (sum of squares)"),
    "scale_3": tr("Scale III (least squares on distances)"),
    "cayley": tr("Cayley parameters a, b, c"),
    "half_turn": tr("Source first turned half about"),
}

ZAVOTI_1, ZAVOTI_2, ZAVOTI_3 = (
    Method(
        f"zavoti-{solution}",
        summary,
        ("helmert",),
        partial(estimate, solution),
        labels=_LABELS,
    )
    for solution, summary in (
        (1, tr("Závoti & Kalmár (2015): scale from the sums of distances, then Cayley parameters.")),
        (2, tr("Závoti & Kalmár (2015): scale from the sums of squared distances, then Cayley parameters.")),
        (3, tr("Závoti & Kalmár (2015): scale by least squares on distances, then Cayley parameters.")),
    )
)
