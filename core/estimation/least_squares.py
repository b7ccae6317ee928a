"""Rigorous least squares for every model: a closed form, then the adjustment where that is needed."""

from __future__ import annotations

from dataclasses import replace

from ..base.errors import ControlError
from ..models.base import ANGLES
from .adjustment import Linearisation, adjust
from .height_constraint import loosened, steady
from .problem import Estimate, Problem

HALF_TURN = 648_000.0


def starts(problem: Problem) -> list[dict[str, float]]:
    """The closed form with the fixed values put in, still taking centroid to centroid where it may."""
    formula, fixed = problem.formula, problem.fixed
    moments, matrix = problem.closed_form
    free = formula.values(moments.affine(matrix))
    candidates = [free]
    if formula.model.rotates and any(name in fixed for name in ANGLES):
        # Every rotation has a second triple of angles, and the fixed angle may belong to that one. Where
        # the points leave a fixed rotation open, the closed form's choice is arbitrary, so try none too.
        twin = {name: free[name] - HALF_TURN * (1 if free[name] > 0 else -1) for name in ANGLES}
        candidates += [{**free, **twin, "ry": -twin["ry"]}, {**free, **dict.fromkeys(ANGLES, 0.0)}]
    if fixed:
        for values in candidates:
            values.update(fixed)
            gap = moments.target_centre - formula.affine(values).apply(moments.source_centre)
            for name, amount in zip(("tx", "ty", "tz"), gap.tolist()):
                if name in values and name not in fixed:
                    values[name] += amount
    return candidates


def estimate(problem: Problem) -> Estimate:
    observations, formula = problem.observations, problem.formula
    if observations.hold:
        return _without_heights(problem)
    closed = observations.complete and not observations.weighted and formula.height_model != "plane"
    # The nine-parameter search works on moments, which costs digits that the adjustment gives back.
    if closed and not problem.fixed and formula.model.name != "affine9":
        return Estimate(starts(problem)[0])
    return Estimate(_adjusted(problem))


def _adjusted(problem: Problem) -> dict[str, float]:
    candidates, results = starts(problem), []
    for start in candidates:
        try:
            results.append(adjust(problem.formula, start, problem.fixed, problem.observations))
        except ControlError:
            if start is candidates[-1] and not results:
                raise
    # A negative scale is a mirror image in disguise.
    results.sort(key=lambda result: (any(v <= -1e6 for n, v in result[0].items() if "scale" in n), result[1]))
    return results[0][0]


def _without_heights(problem: Problem) -> Estimate:
    observations, formula, fixed = problem.observations, problem.formula, problem.fixed
    usual = observations.hold
    hold = steady(Linearisation.at(formula, starts(problem)[0], fixed, observations))
    observations = replace(observations, hold=hold)
    values = _adjusted(replace(problem, observations=observations))
    looser = loosened(Linearisation.at(formula, values, fixed, observations))
    if looser is not None:
        values, hold = adjust(formula, values, fixed, replace(observations, hold=looser))[0], looser
    return Estimate(values, {} if hold == usual else {"hold": hold})
