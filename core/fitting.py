"""From two sets of points to a fit. The dock, the toolbox and the command all come through here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from . import accidents, geometry, registry, spaces
from .arrays import Array, as_points, require_finite, with_z
from .errors import ControlError, InputError
from .formula import Formula
from .matching import match, select
from .methods.base import Method, Problem
from .methods.least_squares import starts
from .models.base import Model
from .moments import Moments
from .observations import Observations
from .observing import observe
from .points import Pairs, PointSet, RowNumbers
from .result import CHECK, CONTROL, EXCLUDED, REJECTED, Control, Fit
from .robust import find_inliers
from .settings import Settings
from .spaces import Space
from .systems import System
from .text import listing, tr


def fit(
    source: Any,
    target: Any,
    model: str = "auto",
    method: str = "least-squares",
    *,
    source_crs: Any = None,
    target_crs: Any = None,
    ids: Sequence[str] | None = None,
    **options: Any,
) -> Fit:
    """Estimate the transformation that takes `source` to `target`.

    Both are (n, 2) or (n, 3) arrays paired row by row, with x the easting or longitude, in their CRS's own
    units; or both come from `read_points` and are paired by id. `options` are the fields of `Settings`;
    `source_std` and `target_std` may also be arrays with a row for each point. Up to three values in a flat
    list are read by axis, so give those of three points as a column.

    >>> result = fit([[0, 0], [10, 0], [0, 10]], [[100, 50], [100, 70], [80, 50]])
    >>> result.model, round(result.parameters["rotation"] / 3600, 6)
    ('helmert2d', 90.0)
    >>> result.transformation.apply([[5, 5]]).round(9).tolist()
    [[90.0, 60.0]]
    """
    pairs, settings = prepare(
        source, target, source_crs, target_crs, ids, {"model": model, "method": method, **options}
    )
    return fit_pairs(pairs, settings)


def prepare(
    source: Any,
    target: Any,
    source_crs: Any,
    target_crs: Any,
    ids: Sequence[str] | None,
    options: dict[str, Any],
) -> tuple[Pairs, Settings]:
    """The arguments of the Python interface as pairs and settings."""
    unknown = set(options) - {field.name for field in fields(Settings)}
    if unknown:
        raise InputError(tr("Unknown options: {names}.", names=listing(sorted(unknown))))
    if isinstance(source, PointSet) and isinstance(target, PointSet):
        settings = Settings(**options)
        source, target = (_with_crs(side, crs) for side, crs in ((source, source_crs), (target, target_crs)))
        return match(source, target, settings.exclude), settings
    source = _from_array(source, source_crs, ids, "source", options)
    target = _from_array(target, target_crs, ids, "target", options)
    if len(source.ids) != len(target.ids):
        raise InputError(
            tr(
                "The source has {left} points and the target {right}.",
                left=len(source.ids),
                right=len(target.ids),
            )
        )
    settings = Settings(**options)
    return (Pairs(source, target) if ids is None else match(source, target, settings.exclude)), settings


def _with_crs(side: PointSet, crs: Any) -> PointSet:
    old = side.system
    return side if crs is None else replace(side, system=System.of(crs, old.z_unit, old.geoid, old.mirrored))


def _from_array(
    values: Any, crs: Any, ids: Sequence[str] | None, side: str, options: dict[str, Any]
) -> PointSet:
    name = tr("the source") if side == "source" else tr("the target")
    label = tr("points of {name}", name=name)
    # A copy, because statistics are computed later and the caller's array may have changed by then.
    points = as_points(values, label).copy()
    require_finite(points, label)
    if ids is not None and len(ids) != len(points):
        raise InputError(
            tr("There are {ids} ids for {count} {label}.", ids=len(ids), count=len(points), label=label)
        )
    std = _std_by_point(options.get(f"{side}_std"), len(points), name)
    if std is not None:
        del options[f"{side}_std"]
    names = RowNumbers(len(points)) if ids is None else [str(name) for name in ids]
    return PointSet(names, with_z(points), System.of(crs), std, name)


def _std_by_point(given: Any, count: int, name: str) -> Array | None:
    """None where the same values hold for every point."""
    if given is None or isinstance(given, str):
        return None
    try:
        std = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(tr("The standard deviations of {name} are not numbers.", name=name)) from error
    if std.ndim < 2 and std.size <= 3:
        return None
    if len(std) != count:
        raise InputError(tr("The standard deviations of {name} need a row for each point.", name=name))
    std = np.repeat(std.reshape(-1, 1), 3, axis=1) if std.size == count else std
    return with_z(as_points(std, tr("standard deviations")))


def fit_pairs(pairs: Pairs, settings: Settings) -> Fit:
    roles = _assign_roles(pairs, settings)
    used = roles == CONTROL
    if not used.any():
        raise ControlError(tr("Too few pairs: none is left for the fit. Include some points."))
    for side in (pairs.source, pairs.target):
        accidents.require_angles_in_range(side, used)
    accidents.require_no_degrees(pairs, used)
    model, space = spaces.choose(pairs, settings, used)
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
        accidents.require_no_mirrored_majority(whole, problem, space)
    geometry.require_determined(problem, _ids(pairs, used))
    if space.name == "geocentric" and not settings.fixed:
        for side, label in ((pairs.source, tr("source")), (pairs.target, tr("target"))):
            geometry.require_off_line(side, used, space.heights, problem.formula, label)
    notes = accidents.check_handedness(problem, space)

    try:
        estimate = method.estimate(problem)
    except ControlError:
        # An iteration that fails on a line of points should blame the line.
        geometry.require_wider_than_noise(problem, starts(problem)[0], _ids(pairs, used))
        raise
    require_invertible(problem.formula, estimate.values)
    notes += accidents.unit_warnings(problem.observations.start_moments(problem.moments), space)
    control = Control(pairs, observations, roles)
    result = Fit(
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
    geometry.require_wider_than_noise(problem, result.parameters, _ids(pairs, used))
    if settings.correct:
        from .correction.correcting import correct

        result = replace(result, correction=correct(result))
    return result


def _inliers(problem: Problem, space: Space, settings: Settings, ids: Sequence[str]) -> Array:
    try:
        return find_inliers(problem, settings.alpha)
    except ControlError:
        # These name the cause, where it lies in the whole set.
        geometry.require_determined(problem, ids)
        accidents.check_handedness(problem, space)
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
