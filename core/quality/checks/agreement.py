"""Whether the points agree with the fit, and the fit with what the job allows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from ...base.arrays import Array
from ...base.moments import Moments
from ...base.text import length, listing, tr
from ...estimation.adjustment import Linearisation
from ...estimation.components import Components
from ...estimation.outliers import excess_severity, point_tests, prediction_severities
from ...estimation.problem import Problem
from ...estimation.ties import FEW, rivals
from ...estimation.tilt import with_heights_held
from ...findings import Finding, finding
from ...fitting.distortion import COMPONENTS, FEWEST_POINTS, relative_variances
from ...fitting.solution import CHECK, CONTROL, REJECTED
from ..assessed import Assessed
from ..tolerance import failing

# One error in twenty is larger than this many times the rms, in plan and in height.
ONE_IN_TWENTY = (1.73, 1.96)
# Times the rms of the other points. Sound corners often reach the first, and seldom the second.
ISOLATED, FAR_OUT = 6.0, 15.0
# Metres. Among nearly exact points, any ratio may be harmless.
TELLING_MISS = 0.1


def _where(*groups: int) -> str:
    return {(0,): tr("in plan"), (1,): tr("in height"), (0, 1): tr("in plan and in height")}[groups]


def unless_tolerated(fit: Assessed, found: Finding) -> Finding:
    """For a flaw that the expected error takes in: it needs no action where the job allows that error."""
    return replace(found, level="note") if fit.tolerance and fit.tolerance.passed else found


def outliers(fit: Assessed) -> Iterator[Finding]:
    control = fit.require_control()
    flagged = control.pairs.named(fit.flagged & control.used)
    if flagged:
        yield finding("outlier/neighbours" if fit.correction else "outlier", flagged, {"exclude": flagged})
    for group, found in fit.masked.items():
        ids = control.ids_of(found.rows)
        yield finding("outlier/masked", ids, {"exclude": ids}, where=_where(group), ratio=found.ratio)
    rejected = control.pairs.named(control.roles == REJECTED)
    if rejected:
        yield finding("rejected/many" if 3 * len(rejected) > control.used.sum() else "rejected", rejected)


def ties(fit: Assessed) -> Iterator[Finding]:
    control = fit.require_control()
    if control.used.sum() > FEW or fit.correction:
        return
    named: set[int] = set()
    suspects = np.flatnonzero(fit.outliers)
    for row in suspects[np.argsort(-np.nan_to_num(fit.tests.severity[suspects]))][:8].tolist():
        tied = [] if row in named else _rivals(fit, row)
        if tied:
            named.update(tied)
            yield finding("tie", [control.pairs.ids[each] for each in sorted([row, *tied])])


def _rivals(fit: Assessed, suspect: int) -> list[int]:
    """Of the fit with the suspect in it, even if that was rejected."""
    control = fit.require_control()
    rows = np.union1d(np.flatnonzero(control.used), [suspect])
    observations = control.observations.take(rows).held_as(fit.details)
    moments = Moments.of(observations.source, observations.target)
    problem = Problem(replace(fit.formula, tie=None), observations, moments, fit.settings.fixed)
    problem = with_heights_held(problem, fit.settings.height_model, fit.fitting_space.has_geoid)
    state = Linearisation.at(problem.formula, fit.parameters, problem.fixed, observations)
    severity = np.nan_to_num(point_tests(Components.of(state), fit.settings.alpha).severity)
    return rows[rivals(state, severity, int(np.searchsorted(rows, suspect)), fit.settings.alpha)].tolist()


def swapped_ids(fit: Assessed) -> Iterator[Finding]:
    """Two points each of which lands much nearer the other's target than its own."""
    from scipy.spatial import cKDTree

    if not fit.moves_plan:
        return
    control = fit.require_control()
    rows = np.flatnonzero(np.isfinite(fit.local_residuals[:, 0]))
    target = control.observations.target[rows]
    moved = target - control.observations.from_local(np.nan_to_num(fit.local_residuals))[rows]
    own = np.linalg.norm(moved - target, axis=1)
    # Only large residuals can be swaps, and searching among those alone keeps this quick.
    large = np.flatnonzero(own > max(2 * float(np.median(own)), fit.adjustment.observations.resolution))
    if len(large) < 2:
        return
    distance, nearest = cKDTree(target[large]).query(moved[large])
    near = distance < own[large] / 2
    suspect = (fit.outliers | ~control.used)[rows[large]] | (
        own[large] > 0.05 * np.sqrt(target.var(axis=0).sum())
    )
    index = np.arange(len(large))
    swapped = np.flatnonzero((nearest[nearest] == index) & (nearest > index) & near & near[nearest] & suspect)
    for i in swapped[:8]:
        a, b = control.pairs.ids[rows[large[i]]], control.pairs.ids[rows[large[nearest[i]]]]
        yield finding("swapped-ids", (a, b), a=a, b=b)


def misfit(fit: Assessed) -> Iterator[Finding]:
    rms = fit.rms_of(CONTROL, fit.errors).total
    gross = (
        fit.moves_plan
        and rms
        and rms > 0.05 * np.sqrt(fit.adjustment.observations.target.var(axis=0).sum()) > 0
    )
    # Of an old map, that much is distortion.
    if gross and not (
        "plan" in fit.pattern.components and not fit.outliers[fit.require_control().used].any()
    ):
        yield finding("misfit", (), {"robust": True})


def fixed_values(fit: Assessed) -> Iterator[Finding]:
    """Held against the control, as a scale of 1 is on a map grid."""
    if not fit.settings.fixed or fit.correction:
        return
    state, held = fit.adjustment, fit.components
    try:
        kept = {name: value for name, value in fit.fixed.items() if name not in fit.settings.fixed}
        freed = Components.of(Linearisation.at(fit.formula, fit.parameters, kept, state.observations))
    except np.linalg.LinAlgError:
        return
    ratios = held.variances / freed.variances * (1, (freed.factor / held.factor) ** 2)
    for group in np.flatnonzero(ratios > np.fmax(4, special.fdtri(held.dof, freed.dof, 0.99))).tolist():
        said = {"names": listing(fit.settings.fixed), "where": _where(group), "ratio": ratios[group] ** 0.5}
        yield unless_tolerated(fit, finding("fixed-misfit", (), {"fixed": ""}, **said))


def distortion(fit: Assessed) -> Iterator[Finding]:
    if not fit.correction and fit.pattern.components:
        where = _where(*map(list(COMPONENTS).index, fit.pattern.components))
        key = "distortion" if fit.moves_plan else "distortion/levels"
        yield unless_tolerated(fit, finding(key, (), {"correct": True}, where=where))


def correction(fit: Assessed) -> Iterator[Finding]:
    if not fit.correction:
        return
    if fit.fitting_space.heights and "height" not in fit.correction.covariances:
        yield finding("heights-uncorrected", needed=FEWEST_POINTS)
    with_it, without = fit.rms_of(CONTROL, fit.errors), fit.leave_one_out
    pairs = (with_it.horizontal, without.horizontal), (with_it.vertical, without.vertical)
    useless = [
        (group, after, before)
        for group, (name, (after, before)) in enumerate(zip(COMPONENTS, pairs))
        if name in fit.correction.covariances and after is not None and before
        if after + fit.adjustment.observations.resolution > 0.9 * before
    ]
    wholly = len(useless) == len(fit.correction.covariances)
    for group, after, before in useless:
        # The noise of a benchmark is in both figures, so a height surface may gain much more than they show.
        idle = wholly and (fit.moves_plan or after >= before)
        key, remedy = (
            ("correction-useless", {"correct": False}) if idle else ("correction-useless/partly", None)
        )
        yield finding(key, (), remedy, where=_where(group), after=length(after), before=length(before))


def isolated(fit: Assessed) -> Iterator[Finding]:
    """Far from its neighbours, a point passes their test with an error that the correction then follows."""
    if not fit.correction:
        return
    control = fit.require_control()
    for group, (name, axes) in enumerate(COMPONENTS.items()):
        rows = np.flatnonzero(control.used & ~fit.outliers & control.observations.counts[:, axes.start])
        if name not in fit.correction.covariances or len(rows) < 2:
            continue
        misses = np.linalg.norm(fit.errors[rows, axes], axis=1)
        # A point that is said to be rough may miss by more, and the correction hardly follows it.
        squares = misses**2 / np.maximum(relative_variances(fit, name, rows), 1)
        others = (squares.sum() - squares) / (len(rows) - 1)
        ratios = np.sqrt(squares / np.maximum(others, control.observations.least_miss**2))
        if (far := ratios > ISOLATED).any():
            ids = [control.pairs.ids[row] for row in rows[far].tolist()]
            said = {"miss": length(misses[far].max()), "usual": length(np.sqrt(np.mean(misses[~far] ** 2)))}
            found = finding("isolated", ids, where=_where(group), **said)
            grave = ((ratios > FAR_OUT) & (misses > TELLING_MISS)).any()
            yield unless_tolerated(fit, found) if grave else replace(found, level="note")


def check_points(fit: Assessed) -> Iterator[Finding]:
    control = fit.require_control()
    failed = (control.roles == CHECK) & np.isfinite(fit.local_residuals[:, 0])
    if failed.any():
        failed[failed] = _check_severity(fit, failed) > 1
    if failed.any():
        yield finding("check-points", control.pairs.named(failed))


def _check_severity(fit: Assessed, check: Array) -> Array:
    """Above 1 for a check point that is further off than the control leads one to expect."""
    control, alpha = fit.require_control(), fit.settings.alpha
    if not fit.correction:
        points = control.observations.take(check).held_as(fit.details)
        return np.fmax(*prediction_severities(fit.components, points, alpha, len(points)).T)
    errors = np.where(control.observations.counts, fit.errors, np.nan)
    usual = errors[control.used & ~fit.outliers]
    return excess_severity(errors[check], usual, alpha, control.observations.least_miss)


def tolerance(fit: Assessed) -> Iterator[Finding]:
    if fit.tolerance is None:
        return
    systems = fit.fitting_space.source.system, fit.fitting_space.target.system
    if all(system.kind == "local" and not system.xy_unit for system in systems) and not fit.looks_geocentric:
        yield finding("tolerance/unit")
    failed = fit.require_control().pairs.named(failing(fit))
    if failed:
        yield finding("tolerance/points", failed)
    for group, (error, limit) in enumerate(
        zip(fit.expected, (fit.tolerance.horizontal, fit.tolerance.vertical))
    ):
        if limit is None:
            continue
        if error is None:
            yield finding("tolerance/unknown", where=_where(group))
        elif error > limit:
            yield finding("tolerance/expected", where=_where(group), error=length(error), limit=length(limit))
        elif error * ONE_IN_TWENTY[group] > limit and fit.tolerance.passed:
            yield finding("tolerance/narrow", where=_where(group), limit=length(limit))


def standard_deviations(fit: Assessed) -> Iterator[Finding]:
    test = fit.precision.global_test
    if test and not test.passed and fit.sigma0 is not None and not fit.correction:
        key = "global-test/above" if fit.sigma0 > test.upper else "global-test/below"
        yield finding(key, sigma0=fit.sigma0, upper=test.upper, lower=test.lower)


def method(fit: Assessed) -> Iterator[Finding]:
    model = fit.formula.model
    small_angles = model.has_angles and not model.rotates
    if small_angles and np.linalg.norm([fit.parameters[name] for name in ("rx", "ry", "rz")]) > 200:
        yield finding("large-rotation", (), {"model": "helmert"})
    if fit.method == "sanso" and fit.adjustment.observations.source_covariance is None:
        yield finding("exact-source")


def pairing(fit: Assessed) -> Iterator[Finding]:
    pairs = fit.require_control().pairs
    for side, ids in ((pairs.source, pairs.only_source), (pairs.target, pairs.only_target)):
        if ids:
            yield finding("unpaired", ids, name=side.name)
    yield from pairs.notes
