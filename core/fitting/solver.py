"""From pairs and settings to a solution, refusing control that cannot give one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ..base.arrays import Array
from ..base.errors import ControlError, InputError
from ..base.moments import Moments
from ..base.text import listing, tr
from ..control.levels import in_one_plan, is_levels
from ..control.pairing import select
from ..control.points import Pairs
from ..estimation import determinacy, tilt
from ..estimation.adjustment import Linearisation
from ..estimation.least_squares import starts
from ..estimation.methods.base import Method
from ..estimation.observations import Observations
from ..estimation.outliers import prediction_severities
from ..estimation.problem import Problem
from ..estimation.robust import find_inliers
from ..findings import finding
from ..models.base import Model
from ..models.formula import Formula
from ..models.height import HEIGHT
from . import handedness, registry, units
from .correcting import correct
from .distortion import find_pattern
from .model_choice import choose_model
from .reduction import observe
from .settings import Settings
from .solution import CHECK, CONTROL, EXCLUDED, REJECTED, Control, Solution
from .space import Space, choose_space, have_heights
from .zero_heights import without_zero_heights


def solve(pairs: Pairs, settings: Settings) -> Solution:
    levels = settings.model == "height" or (settings.model == "auto" and is_levels(pairs))
    for side in (pairs.source, pairs.target):
        if side.heights_alone and not levels:
            message = tr("{name} has heights and no positions. Give those, or choose the model height.")
            raise InputError(message.format(name=side.name))
    pairs, notes = in_one_plan(pairs) if levels else (pairs, [])
    model_alone = partial(_solve, levels=levels)
    pairs, zeros = without_zero_heights(pairs, settings, model_alone)
    result = model_alone(pairs, settings)
    result = replace(result, notes=(*notes, *zeros, *result.notes))
    return _corrected(result, model_alone) if settings.correct else result


def _corrected(result: Solution, model_alone: Callable[[Pairs, Settings], Solution]) -> Solution:
    """Distortion can hide a blunder from the robust fit; the correction holds it against its neighbours."""
    correction, settings, control = correct(result), result.settings, result.require_control()
    rejected = correction.outliers | (control.roles == REJECTED)
    if not (settings.robust and correction.outliers.any()):
        return replace(result, correction=correction)
    fewer = replace(settings, robust=False, exclude=(*settings.exclude, *control.pairs.named(rejected)))
    again = model_alone(control.pairs, fewer)
    roles = np.where(rejected, REJECTED, control.roles).astype(np.int8)
    again = replace(
        again, settings=settings, control=replace(again.require_control(), roles=roles), notes=result.notes
    )
    return replace(again, correction=correct(again))


def _solve(pairs: Pairs, settings: Settings, levels: bool) -> Solution:
    roles = _assign_roles(pairs, settings)
    if levels:
        roles[_without_heights(pairs, settings, roles == CONTROL)] = EXCLUDED
    used = roles == CONTROL
    if not used.any():
        raise ControlError(tr("Too few pairs: none is left for the fit. Include some points."))
    for side in (pairs.source, pairs.target):
        units.require_angles_in_range(side, used)
    units.require_no_degrees(pairs, used)
    model, choice = (
        (HEIGHT, "levels" * (settings.model == "auto")) if levels else choose_model(pairs, settings, used)
    )
    space = choose_space(pairs, model, settings, used)
    method = _method_for(model, settings)
    observations = observe(pairs, model, space, settings, used)
    whole = _problem(model, settings, observations, used, space)
    _require_usable(method, whole)
    if not settings.robust:
        return _estimated(whole, Control(pairs, observations, roles), space, settings, choice)

    def without(rejected: Array) -> Solution:
        control = Control(pairs, observations, np.where(rejected, REJECTED, roles).astype(np.int8))
        problem = _problem(model, settings, observations, control.used, space)
        handedness.require_no_mirrored_majority(whole, problem, space)
        return _estimated(problem, control, space, settings, choice)

    # The checks of shape come after this, since one wild pair makes the rest look like a point.
    rejected = used.copy()
    rejected[used] = ~_inliers(whole, space, settings, _ids(pairs, used))
    result = without(rejected)
    explained = _explained_by_distortion(result, rejected)
    return without(rejected & ~explained) if explained.any() else result


def _explained_by_distortion(result: Solution, rejected: Array) -> Array:
    """Sound points at the edge of a distorted network are far from the model, not from their neighbours."""
    if not rejected.any():
        return rejected
    others = result.require_control().observations.take(rejected)
    severities = prediction_severities(result.components, others, result.settings.alpha, len(rejected))
    suspects = np.zeros((len(rejected), 2), bool)
    severities = np.nan_to_num(severities)
    suspects[rejected] = severities >= np.minimum(severities.max(axis=1, keepdims=True), 1.0)
    return find_pattern(result, suspects).explained


def _estimated(problem: Problem, control: Control, space: Space, settings: Settings, choice: str) -> Solution:
    pairs, used, method = control.pairs, control.used, registry.METHODS[settings.method]
    ids = _ids(pairs, used)
    determinacy.require_determined(problem, ids)
    if space.name == "geocentric" and not settings.fixed:
        for side, label in ((pairs.source, tr("source")), (pairs.target, tr("target"))):
            determinacy.require_off_line(side, used, space.heights, problem.formula, label)
    notes = handedness.check_handedness(problem, space)
    try:
        estimate = method.estimate(problem)
    except ControlError:
        # An iteration that fails on a line of points should blame the line.
        determinacy.require_wider_than_noise(problem, starts(problem)[0], ids)
        raise
    values, details = dict(problem.formula.tied(estimate.values)), estimate.details
    require_invertible(problem.formula, values)
    determinacy.require_wider_than_noise(problem, values, ids)
    if estimate.exposed:
        name, ratio = ids[estimate.exposed[0]], estimate.exposed[1]
        notes.append(finding("triples", [name], {"exclude": [name]}, ratio=ratio))
        details = {**details, "exposed": name}
    result = Solution(
        settings,
        problem.formula,
        space,
        method.name,
        values,
        control,
        details,
        estimate.columns,
        tuple(notes),
        choice=choice,
        undetermined=tuple(name for name in problem.fixed if name not in settings.fixed),
    )
    return replace(result, level=_level(result, problem))


def _level(fit: Solution, problem: Problem) -> float:
    """The control's own height, where a tilt that is only noise would move data without Z from Z = 0."""
    space, control = fit.fitting_space, fit.require_control()
    cartesian = space.name != "geocentric" and space.source.system.kind != "geocentric"
    if not (cartesian and space.heights and fit.formula.model.dimension == 3) or fit.looks_geocentric:
        return 0.0
    rows = slice(None, None, len(problem.observations) // 1000 + 1)
    heights = control.pairs.source.coordinates[np.flatnonzero(control.used)[rows], 2]
    if np.isnan(heights).all():
        return 0.0
    level = float(np.nanmedian(heights))
    sample = problem.observations.take(np.arange(len(problem.observations))[rows])
    state = Linearisation.at(fit.formula, fit.parameters, fit.fixed, sample)
    source, target = (
        np.eye(3) if axes is None else axes[0]
        for axes in (
            space.source.local_axes(state.centre[None]),
            space.target.local_axes(state.affine.apply(state.centre)[None]),
        )
    )
    return level if tilt.is_noise(state, level * space.source.system.z_factor * source[2], target) else 0.0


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


def _without_heights(pairs: Pairs, settings: Settings, used: Array) -> Array:
    """The pairs that have nothing to give to a fit of heights."""
    if not have_heights(pairs, used, settings) and used.any():
        raise InputError(
            tr(
                "A fit of heights needs them on both sides. For a list of ids and heights without a header, "
                "give --target-columns id,z. If one side's are really 0 throughout, give --use-heights."
            )
        )
    lacking = np.isnan(pairs.source.coordinates[:, 2] + pairs.target.coordinates[:, 2])
    return lacking | select(pairs, settings.plan_only)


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


def _problem(
    model: Model, settings: Settings, observations: Observations, used: Array, space: Space
) -> Problem:
    observations = observations.take(used)
    moments = Moments.of(observations.source, observations.target)
    formula = formula_for(model, settings, moments.source_centre)
    require_parameters(formula, settings.fixed)
    problem = Problem(formula, observations, moments, settings.fixed)
    return tilt.with_heights_held(problem, settings.height_model, space.has_geoid)


def formula_for(model: Model, settings: Settings, centroid: Array) -> Formula:
    formula = Formula(model, settings.form, "carry" if model.levelled else settings.height_model)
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
    negative = any(name.startswith("scale") and value < 1e-4 - 1e6 for name, value in values.items())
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
