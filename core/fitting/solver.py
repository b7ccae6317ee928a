"""From pairs and settings to a solution, refusing control that cannot give one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import ControlError, InputError
from ..base.moments import Moments
from ..base.text import listing, tr
from ..control.pairing import select
from ..control.points import Pairs
from ..estimation import determinacy
from ..estimation.least_squares import starts
from ..estimation.methods.base import Method
from ..estimation.observations import Observations
from ..estimation.problem import Problem
from ..estimation.robust import find_inliers
from ..models.base import Model
from ..models.formula import Formula
from . import handedness, registry, units
from .distortion import correct
from .reduction import observe
from .settings import Settings
from .solution import CHECK, CONTROL, EXCLUDED, REJECTED, Control, Solution
from .space import Space, choose_space


def solve(pairs: Pairs, settings: Settings) -> Solution:
    roles = _assign_roles(pairs, settings)
    used = roles == CONTROL
    if not used.any():
        raise ControlError(tr("Too few pairs: none is left for the fit. Include some points."))
    for side in (pairs.source, pairs.target):
        units.require_angles_in_range(side, used)
    units.require_no_degrees(pairs, used)
    model, space = choose_space(pairs, settings, used)
    method = _method_for(model, settings)
    observations = observe(pairs, model, space, settings, used)
    problem = _problem(model, settings, observations, used)
    _require_usable(method, problem)
    if settings.robust:
        # The checks of shape come after this, since one wild pair makes the rest look like a point.
        whole = problem
        roles[np.flatnonzero(used)[~_inliers(problem, space, settings, _ids(pairs, used))]] = REJECTED
        used = roles == CONTROL
        problem = _problem(model, settings, observations, used)
        handedness.require_no_mirrored_majority(whole, problem, space)
    determinacy.require_determined(problem, _ids(pairs, used))
    if space.name == "geocentric" and not settings.fixed:
        for side, label in ((pairs.source, tr("source")), (pairs.target, tr("target"))):
            determinacy.require_off_line(side, used, space.heights, problem.formula, label)
    notes = handedness.check_handedness(problem, space)

    try:
        estimate = method.estimate(problem)
    except ControlError:
        # An iteration that fails on a line of points should blame the line.
        determinacy.require_wider_than_noise(problem, starts(problem)[0], _ids(pairs, used))
        raise
    require_invertible(problem.formula, estimate.values)
    notes += units.unit_warnings(problem.observations.start_moments(problem.moments), space)
    control = Control(pairs, observations, roles)
    result = Solution(
        settings,
        problem.formula,
        space,
        method.name,
        estimate.values,
        control,
        estimate.details,
        estimate.columns,
        tuple(notes),
    )
    determinacy.require_wider_than_noise(problem, result.parameters, _ids(pairs, used))
    if settings.correct:
        result = replace(result, correction=correct(result))
    return result


def _inliers(problem: Problem, space: Space, settings: Settings, ids: Sequence[str]) -> Array:
    try:
        return find_inliers(problem, settings.alpha)
    except ControlError:
        # These name the cause, where it lies in the whole set.
        determinacy.require_determined(problem, ids)
        handedness.check_handedness(problem, space)
        raise


def _ids(pairs: Pairs, used: Array) -> Sequence[str]:
    return pairs.ids if used.all() else pairs.named(used)


def _assign_roles(pairs: Pairs, settings: Settings) -> Array:
    roles = np.full(len(pairs), CONTROL, np.int8)
    if settings.check or settings.exclude:
        check, excluded = select(pairs, settings.check), select(pairs, settings.exclude)
        if (check & excluded).any():
            raise InputError(
                tr(
                    "These points are both excluded and check points: {ids}.",
                    ids=listing(pairs.named(check & excluded)),
                )
            )
        roles[check], roles[excluded] = CHECK, EXCLUDED
    return roles


def _method_for(model: Model, settings: Settings) -> Method:
    method = registry.METHODS[settings.method]
    if not method.estimates(model.name):
        raise InputError(
            tr(
                "The method {method} estimates {models}, not {model}. For {model}, use {methods}.",
                method=method.name,
                models=listing(method.models or ()),
                model=model.name,
                methods=listing(registry.methods_for(model.name), 20),
            )
        )
    return method


def _problem(model: Model, settings: Settings, observations: Observations, used: Array) -> Problem:
    observations = observations.take(used)
    moments = Moments.of(observations.source, observations.target)
    formula = formula_for(model, settings, moments.source_centre)
    require_parameters(formula, settings.fixed)
    return Problem(formula, observations, moments, settings.fixed)


def formula_for(model: Model, settings: Settings, centroid: Array) -> Formula:
    formula = Formula(model, settings.form, settings.height_model)
    if settings.pivot is None:
        return replace(formula, pivot=centroid) if formula.has_pivot else formula
    if not formula.has_pivot:
        raise InputError(
            tr("A pivot goes with molodensky-badekas or an inclined plane, not {model}.", model=model.name)
        )
    if len(settings.pivot) < model.dimension:
        raise InputError(tr("The pivot of {model} needs X, Y and Z in the fitting space.", model=model.name))
    return replace(formula, pivot=np.array([*settings.pivot, 0.0][:3]))


def require_parameters(formula: Formula, given: Any) -> None:
    unknown = [name for name in given if name not in formula.names]
    if unknown:
        raise InputError(
            tr(
                "{model} has no parameter {unknown}. Its parameters are {names}.",
                model=formula.model.name,
                unknown=listing(unknown),
                names=", ".join(formula.names),
            )
        )
    if any(name.startswith("scale") and value <= -1e6 for name, value in given.items()):
        raise InputError(tr("A scale must be above −1,000,000 ppm, or it collapses or mirrors the points."))


def require_invertible(formula: Formula, values: dict[str, float]) -> None:
    matrix = formula.affine(values).matrix
    size = formula.model.dimension
    negative = any(name.startswith("scale") and value <= -1e6 for name, value in values.items())
    if negative or not np.isfinite(matrix).all() or np.linalg.cond(matrix[:size, :size]) > 1e9:
        raise ControlError(
            tr(
                "The best {model} collapses or mirrors the points, so it has no inverse. Check that the "
                "pairs belong together and that X and Y are not swapped; for large rotations choose "
                "helmert.",
                model=formula.model.name,
            )
        )


def _require_usable(method: Method, problem: Problem) -> None:
    """A method must not quietly ignore what the user asked for."""
    if method.weights == "any":
        return
    observations = problem.observations
    given = [c for c in (observations.source_covariance, observations.target_covariance) if c is not None]
    variances = [np.einsum("nii->n", covariance)[:, None, None] / 3 for covariance in given]
    round_errors = all((np.abs(c - v * np.eye(3)) <= 1e-9 * v).all() for c, v in zip(given, variances))
    equal = observations.source_covariance is None and all(np.ptp(v) <= 1e-9 * v.max() for v in variances)
    if problem.fixed:
        unusable = tr("fixed parameters")
    elif not observations.complete:
        unusable = tr("points without heights, or that count in plan or height only")
    elif not round_errors:
        unusable = tr("standard deviations that differ by axis (you can ignore standard deviations)")
    elif not equal and method.weights == "equal":
        unusable = tr(
            "weights that differ by point, or errors in the source (you can ignore standard deviations)"
        )
    else:
        return
    raise InputError(
        tr("The method {method} cannot use {what}. Use least-squares.", method=method.name, what=unusable)
    )
