"""Whether the control points are enough, and spread enough, to determine a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import ControlError
from ..base.moments import spreads
from ..base.text import listing, tr
from ..control.points import PointSet
from ..models.base import Values
from ..models.formula import Formula
from .adjustment import Linearisation
from .least_squares import starts
from .problem import Problem

# Points whose spread across a line or plane is below this fraction of their length lie on it: millimetre
# rounding over ten metres gives as much.
DEGENERATE = 1e-4
# Below this fraction, errors grow fifty times faster across the control than along it.
WEAK = 0.02


def directions_needed(formula: Formula) -> int:
    """In how many directions the points must extend."""
    return max(formula.model.minimum_pairs - 1, 2 if formula.height_model == "plane" else 0)


def require_enough(formula: Formula, fixed: int, ids: Sequence[str]) -> None:
    needed = 1 if fixed else directions_needed(formula) + 1
    if len(ids) < needed:
        raise ControlError(
            tr(
                "Too few pairs: {model} needs at least {needed}, and the fit has {count}{ids}. Add points, "
                "or choose a simpler model.",
                model=formula.model.name,
                needed=needed,
                count=len(ids),
                ids=f" ({listing(ids)})" if len(ids) else "",
            )
        )


def extents(problem: Problem) -> tuple[Array, Array]:
    """Principal spreads of the source and the target, in the model's dimensions."""
    moments = problem.moments if problem.formula.model.dimension == 3 else problem.moments.plane()
    return spreads(moments.xx), spreads(moments.yy)


def require_determined(problem: Problem, ids: Sequence[str]) -> None:
    formula, observations = problem.formula, problem.observations
    # A site's heights neither help its plan nor depend on it.
    apart = {"tz", *formula.model.tilts} if formula.model.levelled else set()
    fixed, linear = set(problem.fixed) - apart, set(formula.model.linear) - apart
    require_enough(formula, len(fixed), ids)
    if linear and not linear & fixed:
        needed = directions_needed(formula) if not fixed else formula.model.minimum_pairs - 1
    else:
        needed = int(bool(linear - fixed))
    centres = problem.moments.source_centre, problem.moments.target_centre
    for side, spread, centre in zip((tr("source"), tr("target")), extents(problem), centres):
        coincide = spread[0] <= 1e-13 * np.abs(centre).max()
        directions = 0 if coincide else int((spread > DEGENERATE * spread[0]).sum())
        if directions < needed:
            _require_no_strays(problem, ids)
            raise shape_error(directions, side, formula, ids)
    if observations.dimension == 3 and not observations.complete and not problem.fixed:
        _require_heights(problem)
    plain = observations.complete and not problem.fixed and formula.height_model != "plane"
    if not plain or formula.model.name == "affine9" or formula.model.levelled:
        _require_full_rank(problem, ids)


def _require_no_strays(problem: Problem, ids: Sequence[str]) -> None:
    """A mistyped digit puts one point so far away that all seem to lie on the line towards it."""
    size, observations = problem.formula.model.dimension, problem.observations
    for side, points in ((tr("source"), observations.source), (tr("target"), observations.target)):
        distances = np.linalg.norm(points[:, :size] - np.median(points[:, :size], axis=0), axis=1)
        typical = np.median(distances)
        strays = np.flatnonzero(distances > 100 * typical).tolist()
        if typical and strays:
            raise ControlError(
                tr(
                    "These {side} points lie far from all the others: {ids}. Check their coordinates, "
                    "exclude them, or fit robustly.",
                    side=side,
                    ids=listing(ids[row] for row in strays),
                )
            )


def shape_error(directions: int, side: str, formula: Formula, ids: Sequence[str]) -> ControlError:
    message = (
        tr("The {side} points all coincide ({ids}), which cannot determine {model}. Check the coordinates."),
        tr(
            "The {side} points lie on one line ({ids}), which cannot determine {model}. Add a point well off "
            "the line, or choose a simpler model."
        ),
        tr(
            "The {side} points lie in one plane ({ids}), which cannot determine {model}. Add points at other "
            "heights, or choose helmert or affine2d."
        ),
    )[directions]
    return ControlError(message.format(side=side, ids=listing(ids), model=formula.model.name))


def require_off_line(side: PointSet, used: Array, heights: bool, formula: Formula, label: str) -> None:
    """A straight line on the map bends with the Earth in geocentric space, but determines no more there."""
    if (
        side.system.kind not in ("projected", "geographic")
        or directions_needed(formula) < 2
        or used.sum() < 3
    ):
        return
    points = side.coordinates[used] * side.system.metres * [1, 1, heights]
    spread = spreads(np.cov(np.nan_to_num(points).T))
    if spread[0] and spread[1] < DEGENERATE / 10 * spread[0]:
        raise shape_error(1, label, formula, side.take(np.flatnonzero(used)).ids)


def _require_heights(problem: Problem) -> None:
    formula = problem.formula
    in_plan, _, in_height = problem.observations.counts.sum(axis=0).tolist()
    tilts = bool({"rx", "a31", "slope_x_ppm"} & set(formula.names))
    if formula.model.moves_plan and (in_height < (3 if tilts else 1) or not in_plan):
        raise ControlError(
            tr(
                "{plan} points count in plan and {height} in height, which cannot determine {model}. Tilts "
                "need three heights. Add some, fit without heights, or choose site, which needs one.",
                plan=in_plan,
                height=in_height,
                model=formula.model.name,
            )
        )


def _require_full_rank(problem: Problem, ids: Sequence[str]) -> None:
    """The general test, on the geometry alone: some change of the free parameters moves no observation."""
    observations = problem.observations
    bare = replace(
        observations, source_covariance=None, target_covariance=None, hold=observations.hold and 1.0
    )
    state = Linearisation.at(problem.formula, starts(problem)[0], problem.fixed, bare)
    if not state.free:
        return
    eigenvalues = np.linalg.eigvalsh(state.normal)
    if not eigenvalues[0] > DEGENERATE**2 / 100 * eigenvalues[-1]:
        raise ControlError(
            tr(
                "The points ({ids}) cannot determine all free parameters of {model}: they are too few, lie "
                "on a line or in a plane, or lack heights. Add points, fix parameters, or choose a simpler "
                "model.",
                ids=listing(ids),
                model=problem.formula.model.name,
            )
        )


def require_wider_than_noise(problem: Problem, values: Values, ids: Sequence[str]) -> None:
    """Points that stray from a line by no more than their errors still lie on it."""
    if directions_needed(problem.formula) < 2 or problem.fixed:
        return
    spread = extents(problem)[1]
    if spread[1] > WEAK / 10 * spread[0]:
        return
    state = Linearisation.at(problem.formula, values, {}, problem.observations)
    if spread[1] < 2 * np.sqrt(np.median(((state.residuals * problem.observations.counts) ** 2).sum(axis=1))):
        _require_no_strays(problem, ids)
        raise shape_error(1, tr("target"), problem.formula, ids)
