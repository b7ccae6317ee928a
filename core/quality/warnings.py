"""What to look out for in a solution, in plain words."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.moments import spreads
from ..base.text import length, listing, tr
from ..correction.correction import Correction
from ..estimation import determinacy
from ..estimation.statistics import excess_severity, prediction_severity
from ..fitting.distortion import FEWEST_POINTS
from ..fitting.solution import CHECK, CONTROL, REJECTED, Control, Solution
from ..fitting.space import z_conversion
from ..fitting.units import height_unit_warnings
from .location import location_warnings


def misfit_is_gross(fit: Solution) -> bool:
    return bool(
        fit.rms and fit.rms > 0.05 * np.sqrt(fit.adjustment.observations.target.var(axis=0).sum()) > 0
    )


def warnings_for(fit: Solution) -> list[str]:
    control = fit.control
    if control is None:
        return list(fit.notes)
    pairs, used = control.pairs, control.used
    return [
        *fit.notes,
        *_outliers(fit, control),
        *_redundancy(fit, control),
        *_shape(fit),
        *_tilts(fit),
        *location_warnings(pairs.source, used),
        *location_warnings(pairs.target, used),
        *height_unit_warnings(pairs, fit.fitting_space, used),
        *_heights(fit, control),
        *_model(fit),
        *(_correction(fit, fit.correction) if fit.correction else ()),
        *(
            tr(
                "{count} points of {name} have no partner: {ids}.",
                count=len(ids),
                name=side.name,
                ids=listing(ids),
            )
            if len(ids) > 1
            else tr("The point {id} of {name} has no partner.", id=listing(ids), name=side.name)
            for side, ids in ((pairs.source, pairs.only_source), (pairs.target, pairs.only_target))
            if ids
        ),
        *pairs.notes,
    ]


def _outliers(fit: Solution, control: Control) -> list[str]:
    pairs, warnings = control.pairs, []
    # A correction names its own outliers; what the model alone leaves may be distortion.
    if not fit.correction and fit.tests.outlier.any():
        warnings.append(
            tr(
                "The outlier test flags {ids}. Flagged points stay in the fit until you exclude them or fit "
                "robustly.",
                ids=listing(pairs.named(fit.tests.outlier)),
            )
        )
    rejected = pairs.named(control.roles == REJECTED)
    if rejected:
        warnings.append(
            tr(
                "The robust fit rejected {count} of the pairs: {ids}.",
                count=len(rejected),
                ids=listing(rejected),
            )
        )
    warnings += [
        tr("The ids {a} and {b} look swapped on one side.", a=a, b=b) for a, b in swapped_ids(fit)[:8]
    ]
    check = (control.roles == CHECK) & np.isfinite(fit.local_residuals[:, 0])
    if check.any():
        failed = check.copy()
        failed[check] = _check_severity(fit, control, check) > 1
        if failed.any():
            warnings.append(
                tr(
                    "These check points are further off than the fit explains: {ids}.",
                    ids=listing(pairs.named(failed)),
                )
            )
    test = fit.precision.global_test
    if test and not test.passed and fit.sigma0 is not None and not fit.correction:
        message = (
            tr(
                "The residuals are larger than the standard deviations allow: sigma0 is {sigma0:.2f}, above "
                "{upper:.2f}. Look for blunders or distortion, or give more realistic standard deviations."
            )
            if fit.sigma0 > test.upper
            else tr(
                "The residuals are smaller than the standard deviations suggest: sigma0 is {sigma0:.2f}, "
                "below {lower:.2f}."
            )
        )
        warnings.append(message.format(sigma0=fit.sigma0, upper=test.upper, lower=test.lower))
    return warnings


def _check_severity(fit: Solution, control: Control, check: Array) -> Array:
    """Above 1 for a check point that is further off than the control leads one to expect."""
    alpha, points = fit.settings.alpha, control.observations.take(check)
    if not fit.correction:
        return prediction_severity(fit.adjustment, points, alpha, len(points))
    errors = np.where(control.observations.counts, fit.errors, np.nan)
    floor = 100 * control.observations.resolution
    return excess_severity(errors[check], errors[control.used & ~fit.outliers], alpha, floor)


def swapped_ids(fit: Solution) -> list[tuple[str, str]]:
    """Two points each of which lands much nearer the other's target than its own."""
    from scipy.spatial import cKDTree

    control = fit.require_control()
    rows = np.flatnonzero(np.isfinite(fit.local_residuals[:, 0]))
    target = control.observations.target[rows]
    moved = target - control.observations.from_local(np.nan_to_num(fit.local_residuals))[rows]
    own = np.linalg.norm(moved - target, axis=1)
    # Only large residuals can be swaps, and searching among those alone keeps this quick.
    large = np.flatnonzero(own > max(2 * float(np.median(own)), fit.adjustment.observations.resolution))
    if len(large) < 2:
        return []
    distance, nearest = cKDTree(target[large]).query(moved[large])
    near = distance < own[large] / 2
    suspect = (fit.outliers | ~control.used)[rows[large]] | (
        own[large] > 0.05 * np.sqrt(target.var(axis=0).sum())
    )
    index = np.arange(len(large))
    swapped = np.flatnonzero((nearest[nearest] == index) & (nearest > index) & near & near[nearest] & suspect)
    return [(control.pairs.ids[rows[large[i]]], control.pairs.ids[rows[large[nearest[i]]]]) for i in swapped]


def _redundancy(fit: Solution, control: Control) -> list[str]:
    if fit.sigma0 is None:
        return [
            tr("No redundancy: the residuals are zero whatever the errors are. Add points to check the fit.")
        ]
    untested = control.used & np.isnan(fit.tests.severity)
    if untested.any():
        return [
            tr(
                "Little redundancy: a blunder in {ids} could not be told from the others. Add points.",
                ids=listing(control.pairs.named(untested)),
            )
        ]
    return []


def _shape(fit: Solution) -> list[str]:
    state, formula = fit.adjustment, fit.formula
    size = formula.model.dimension
    centred = (state.observations.source - state.centre)[:, :size]
    spread = spreads(centred.T @ centred / len(centred))
    needed, warnings = determinacy.directions_needed(formula), []
    if needed >= 2 and spread[1] < determinacy.WEAK * spread[0]:
        warnings.append(
            tr(
                "The control is nearly collinear: {width} wide and {length} long (rms). The fit is weak "
                "away from that line; add a point beside it.",
                width=length(spread[1]),
                length=length(spread[0]),
            )
        )
    elif size == 3 and len(formula.model.linear) > 4 and spread[2] < determinacy.WEAK * spread[0]:
        warnings.append(
            tr(
                "The control is nearly coplanar: {depth} deep and {length} long (rms). {model} is weak away "
                "from that plane; helmert is not.",
                depth=length(spread[2]),
                length=length(spread[0]),
                model=fit.model,
            )
        )
    if (
        formula.model.has_angles
        and not formula.model.pivoted
        and np.linalg.norm(state.centre) > 100 * state.radius
    ):
        names, correlation = fit.precision.correlated, np.abs(fit.precision.correlation)
        shifts = [i for i, name in enumerate(names) if name in formula.model.shifts]
        others = [i for i in range(len(names)) if i not in shifts]
        if shifts and others:
            warnings.append(
                tr(
                    "The area is small for its distance from the origin, so shifts correlate with rotations "
                    "and scale (up to {correlation:.2f}). Use the parameters only together; "
                    "molodensky-badekas gives the same coordinates with independent shifts.",
                    correlation=correlation[np.ix_(shifts, others)].max(),
                )
            )
    return warnings


def _tilts(fit: Solution) -> list[str]:
    """The points that count in height may lie along a line although the control as a whole does not."""
    observations = fit.adjustment.observations
    tilts = {"rx", "ry", "a31", "a32", "slope_x_ppm", "slope_y_ppm"} & set(fit.adjustment.free)
    levelled = observations.source[observations.counts[:, 2], : fit.formula.model.dimension]
    if not tilts or not 2 < len(levelled) < len(observations):
        return []
    spread = spreads(np.cov(levelled.T, bias=True))
    if spread[1] >= determinacy.WEAK * spread[0]:
        return []
    return [
        tr(
            "The points with heights are nearly collinear: {width} wide and {length} long (rms). Heights are "
            "weak away from that line; add one beside it.",
            width=length(spread[1]),
            length=length(spread[0]),
        )
    ]


def _heights(fit: Solution, control: Control) -> list[str]:
    space, pairs, warnings = fit.fitting_space, control.pairs, []
    passage = z_conversion(space) or tr("Z passes through unchanged.")
    if fit.transformation.plan_only:
        warnings.append(
            tr(
                "Fitted in plan only, without heights. The parameters that need heights are held. {z}",
                z=passage,
            )
        )
        warnings += [
            tr(
                "The geoid grid of {name} is not applied, because this 3D fit has no heights. A plane model "
                "applies it.",
                name=side.name,
            )
            for side in (pairs.source, pairs.target)
            if side.system.geoid
        ]
    elif (
        not space.heights
        and fit.settings.model == "auto"
        and not all(np.isnan(side.coordinates[:, 2]).all() for side in (pairs.source, pairs.target))
    ):
        warnings.append(tr("Fitted in plan only, without heights. {z}", z=passage))
    gaps = control.used & ~control.observations.measured[:, 2]
    if space.heights and gaps.any():
        warnings.append(
            tr("These points lack a height and count in plan only: {ids}.", ids=listing(pairs.named(gaps)))
        )
    for side, frame in ((pairs.source, space.source), (pairs.target, space.target)):
        if side.undulated and space.heights:
            warnings.append(
                tr(
                    "Undulations were added to the heights of {name}, so on that side the transformation "
                    "takes and gives ellipsoidal heights. To move orthometric heights, use a geoid grid.",
                    name=side.name,
                )
            )
        elif space.heights and frame.geocentric and side.system.vertical_name and not side.system.geoid:
            warnings.append(
                tr(
                    "The heights of {name} ({vertical}) stand in for ellipsoidal ones. The fit absorbs the "
                    "geoid's offset and slope, but not its bumps; a geoid grid would.",
                    name=side.name,
                    vertical=side.system.vertical_name,
                )
            )
    return warnings


def _model(fit: Solution) -> list[str]:
    model, warnings = fit.formula.model, []
    if model.has_angles and not model.rotates:
        angle = float(np.linalg.norm([fit.parameters[name] for name in ("rx", "ry", "rz")]))
        if angle > 200:
            warnings.append(
                tr("The rotation is too large for a small-angle formula, which distorts shapes. Use helmert.")
            )
    if fit.method == "sanso" and fit.adjustment.observations.source_covariance is None:
        warnings.append(
            tr("The source has no standard deviations, so it counts as error-free and gets no corrections.")
        )
    if misfit_is_gross(fit):
        warnings.append(
            tr(
                "The residuals are over 5 % of the size of the area. Some pairs are wrong, or the model "
                "does not suit them."
            )
        )
    return warnings


def _correction(fit: Solution, correction: Correction) -> list[str]:
    warnings = []
    if correction.outliers.any():
        warnings.append(
            tr(
                "These points disagree with their neighbours and were kept out of the correction: {ids}. "
                "They still count in the model until you exclude them.",
                ids=listing(fit.require_control().pairs.named(correction.outliers)),
            )
        )
    if fit.fitting_space.heights and "height" not in correction.covariances:
        warnings.append(
            tr(
                "Heights are not corrected, because fewer than {needed} control points well apart have them.",
                needed=FEWEST_POINTS,
            )
        )
    with_it, without = fit.rms_of(CONTROL, correction.errors), fit.leave_one_out
    for name, where, after, before in (
        ("plan", tr("in plan"), with_it.horizontal, without.horizontal),
        ("height", tr("in height"), with_it.vertical, without.vertical),
    ):
        rounding = fit.adjustment.observations.resolution
        if (
            name in correction.covariances
            and after is not None
            and before
            and after + rounding > 0.9 * before
        ):
            warnings.append(
                tr(
                    "The correction does not help {where}: left-out points are off by {after} rms with "
                    "it, and {before} without.",
                    where=where,
                    after=length(after),
                    before=length(before),
                )
            )
    return warnings
