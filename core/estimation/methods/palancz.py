"""Paláncz & Zaletnyik (2011): nine parameters from three points, and from there least squares on more."""

from __future__ import annotations

from typing import Any

from ...base.errors import ControlError
from ...base.rotations import to_cayley
from ...base.text import tr
from ..adjustment import adjust
from ..problem import Estimate, Problem
from .base import Method
from .triples import choose_triples, nine_parameters


def no_solution() -> ControlError:
    return ControlError(
        tr(
            "No three of the points give a solution: their plane contains an axis of the target, or no three "
            "positive scales fit their sides. Add points off that plane, or use least squares."
        )
    )


def estimate(problem: Problem) -> Estimate:
    source, target = problem.centred()
    solutions = nine_parameters(source, target, choose_triples(len(source)))
    if not len(solutions.triples):
        raise no_solution()
    best = solutions.best(problem.moments)
    values = problem.values(solutions.matrices[best])
    details: dict[str, Any] = {
        "inverse_scales": (1 / solutions.scales[best]).tolist(),
        "cayley": to_cayley(solutions.rotations[best]),
    }
    if len(source) > 3:
        values, _ = adjust(problem.formula, values, {}, problem.observations)
        details["use"] = tr("start of least squares on all points")
    return Estimate(values, details)


PALANCZ = Method(
    "palancz",
    tr("Paláncz & Zaletnyik (2011): the three-point closed form; with more points it starts least squares."),
    ("affine9",),
    estimate,
    labels={
        "inverse_scales": tr("Three-point σ1, σ2, σ3 (1/scale)"),
        "cayley": tr("Three-point Cayley parameters a, b, c"),
        "use": tr("The best triple served as"),
    },
)
