"""What the control, by its number and layout, cannot show."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...base.moments import spreads_of
from ...base.text import length, tr
from ...crs.charts import Hull
from ...estimation import determinacy
from ...estimation.components import LEAST_DOF, by_group
from ...estimation.places import CHECKED
from ...estimation.tilt import USUAL_SLOPE
from ...findings import Finding, finding
from ..assessed import Assessed

_TILTS = {"rx", "ry", "a31", "a32", "slope_x_ppm", "slope_y_ppm"}


def _has_none(fit: Assessed) -> bool:
    plane = fit.formula.model.dimension == 2 and fit.moves_plan
    return fit.sigma0 is None or (plane and fit.components.dof[0] <= LEAST_DOF)


def redundancy(fit: Assessed) -> Iterator[Finding]:
    if _has_none(fit):
        yield finding("no-redundancy", where="" if fit.sigma0 is None else tr(" in plan"))
        return
    control = fit.require_control()
    plan, height = np.isnan(fit.tests.severities).T
    untested = control.used & np.where(control.observations.counts[:, 0], plan, height)
    if untested.any():
        yield finding("few-points", control.pairs.named(untested))


def unchecked(fit: Assessed) -> Iterator[Finding]:
    """Places that the fit follows wherever they are put, although their points may check each other."""
    if _has_none(fit):
        return
    control, left_out = fit.require_control(), fit.left_out
    weak = by_group(left_out.variances(left_out.places.together)) / (2, 1) > CHECKED
    for key, own in zip(("plan", "tilt" if _TILTS & set(fit.adjustment.free) else "height"), weak.T):
        if own.any():
            yield finding(f"unchecked/{key}", control.ids_of(left_out.rows[own]))


def reach_of_heights(fit: Assessed) -> Iterator[Finding]:
    """The verdict holds inside the whole outline, where its error comes from the points with heights."""
    left_out, stated = fit.left_out, fit.expected.vertical
    state, components = left_out.state, fit.components
    levelled = state.observations.counts[:, 2]
    if stated is None or levelled.all() or not levelled.any():
        return
    rises = state.observations.levelled(state.jacobians(slice(None)))[:, 2]
    squares = components.height_variance[0] * np.einsum("np,pq,nq->n", rises, components.cofactor, rises)
    if _TILTS.isdisjoint(state.free) or fit.formula.tie:
        plan = left_out.places.plan
        squares += (USUAL_SLOPE * Hull.of(plan[levelled]).distance(plan)) ** 2
    weak = ~levelled & (squares > (2 * stated) ** 2)
    if weak.any():
        ids = fit.require_control().ids_of(left_out.rows[weak])
        yield finding("unchecked/reach", ids, doubt=length(np.sqrt(squares[weak].max())))


def shape(fit: Assessed) -> Iterator[Finding]:
    observations, formula = fit.adjustment.observations, fit.formula
    size = formula.model.dimension
    spread = spreads_of(observations.source[:, :size])
    if determinacy.directions_needed(formula) >= 2 and spread[1] < determinacy.WEAK * spread[0]:
        yield finding("collinear", width=length(spread[1]), length=length(spread[0]))
        return
    if size == 3 and len(formula.model.linear) > 4 and spread[2] < determinacy.WEAK * spread[0]:
        sizes = {"depth": length(spread[2]), "length": length(spread[0])}
        yield finding("coplanar", (), {"model": "helmert"}, model=fit.model, **sizes)
    # The points that count in height may lie along a line although the control as a whole does not.
    levelled = observations.source[observations.counts[:, 2], :size]
    if _TILTS & set(fit.adjustment.free) and formula.tie is None and len(levelled) > 2:
        spread = spreads_of(levelled)
        if spread[1] < determinacy.WEAK * spread[0]:
            yield finding("collinear/heights", width=length(spread[1]), length=length(spread[0]))


def correlations(fit: Assessed) -> Iterator[Finding]:
    state, model = fit.adjustment, fit.formula.model
    if not (model.has_angles and not model.pivoted and np.linalg.norm(state.centre) > 100 * state.radius):
        return
    names, correlation = fit.precision.correlated, np.abs(fit.precision.correlation)
    shifts = [i for i, name in enumerate(names) if name in model.shifts]
    others = [i for i in range(len(names)) if i not in shifts]
    if shifts and others:
        yield finding("small-area", correlation=correlation[np.ix_(shifts, others)].max())
