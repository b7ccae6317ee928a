"""How well a fit places any point."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..base.arrays import Array, as_points, transposed, with_z
from ..base.errors import ControlError
from ..base.text import tr
from ..correction.correction import fade
from ..crs.charts import Hull
from ..crs.pipelines import run
from ..estimation.tilt import SLOPE_ON_GRID, USUAL_SLOPE
from ..fitting.distortion import COMPONENTS
from ..fitting.solution import CONTROL
from .assessed import Assessed


def uncertainty(fit: Assessed, points: Any, inverse: bool = False) -> Array:
    """(n, 3) standard deviations in metres that the transformation gives to these points.

    They run east, north and up, or along x, y and z of a plane; up is NaN where heights were not fitted.
    The points are source coordinates, or target coordinates if `inverse`. Their own errors come on top.
    """
    std = np.sqrt(np.einsum("nii->ni", covariances(fit, with_z(as_points(points, tr("points"))), inverse)))
    space = fit.fitting_space
    if not space.heights:
        std[:, 2] = np.nan
    return std[:, (1, 0, 2)] if (space.source if inverse else space.target).system.mirrored else std


def variance_factor(fit: Assessed) -> float:
    if fit.sigma0 is not None:
        return fit.sigma0**2
    if fit.adjustment.observations.weighted:
        return 1.0
    raise ControlError(
        tr("Without redundancy or standard deviations, the uncertainty is unknown. Add points to the fit.")
    )


def covariances(fit: Assessed, points: Array, inverse: bool = False) -> Array:
    """(n, 3, 3) along the local axes of the side that the points end up on."""
    state, space = fit.adjustment, fit.fitting_space
    start = space.target if inverse else space.source
    if inverse and space.heights:
        points = _at_source_level(fit, points)
    heights = np.nan_to_num(points[:, 2], nan=0.0 if inverse else fit.level)
    surface = run(start.to_surface, np.column_stack([points[:, :2], heights]))
    if not space.heights:
        surface = surface * [1.0, 1.0, 0.0]
    with np.errstate(invalid="ignore"):
        given = run(start.to_space, surface)
        source = state.affine.inverse().apply(given) if inverse else given
        target = state.affine.apply(source)
        axes = space.target.local_axes(target)
        local = _with_distortion(fit, _propagated(fit, source, axes), target)
        local[:, 2, 2] += _unseen_slope(fit, source) ** 2
        if not inverse:
            return local
        back = state.affine.inverse().matrix
        back = back if axes is None else back @ transposed(axes)
        source_axes = space.source.local_axes(source)
        back = back if source_axes is None else source_axes @ back
        return back @ local @ transposed(back)


def _at_source_level(fit: Assessed, points: Array) -> Array:
    """Target points without a height get the one at which the inverse takes them to lie."""
    way, flat = fit.transformation, np.isnan(points[:, 2])
    if not flat.any() or "geocentric" in (way.input.kind, way.output.kind):
        return points
    raised = points.copy()
    level = way.inverse().apply_unchecked(points[flat])
    level[:, 2] = way.level
    raised[flat, 2] = way.apply_unchecked(level)[:, 2]
    return raised


def _propagated(fit: Assessed, source: Array, axes: Array | None) -> Array:
    """From the parameters; with a variance each for plan and height, where those clearly differ."""
    state, components = fit.adjustment, fit.components
    if not components.differ:
        return variance_factor(fit) * state.prediction_cofactors(state.reduced(source), axes)
    # The fit itself weighs them alike, so its errors are not those of the reweighted one.
    normals = components.normals / np.array([1.0, components.factor**2])[:, None, None]
    variances = components.variances / np.array([1.0, components.factor**2])
    inverse = np.linalg.inv(normals.sum(axis=0))
    moves = state.derivatives(state.reduced(source), axes)
    return moves @ (inverse @ np.tensordot(variances, normals, 1) @ inverse) @ transposed(moves)


def _unseen_slope(fit: Assessed, source: Array) -> Array | float:
    """Metres. A slope that was held for want of control is not known to be 0, which shows beyond it."""
    if not fit.fitting_space.heights or set(fit.formula.model.tilts).isdisjoint(fit.undetermined):
        return 0.0
    observations = fit.adjustment.observations
    if not observations.counts[:, 2].any():
        return 0.0
    beyond = Hull.of(observations.source[observations.counts[:, 2]]).distance(source)
    return beyond * (SLOPE_ON_GRID if fit.fitting_space.has_geoid else USUAL_SLOPE)


def _with_distortion(fit: Assessed, propagated: Array, target: Array) -> Array:
    """Distortion outweighs the parameters' errors: what a correction leaves of it, or all of it."""
    control, local = fit.require_control(), propagated.copy()
    residuals = fit.rms_of(CONTROL)
    squares = np.fmax(fit.model_squares, np.square([residuals.horizontal or 0, residuals.vertical or 0]))
    for group, (name, axes) in enumerate(COMPONENTS.items()):
        unit = np.eye(3)[axes, axes] / (2 - group)
        if fit.correction and name in fit.correction.covariances:
            chart = fit.correction.grid.chart
            places = chart.from_space(target)
            share = fade(Hull.of(chart.from_space(control.observations.target[control.used])), places)
            outside = propagated[:, axes, axes] + squares[group] * unit
            most = np.maximum(np.einsum("nii->n", outside), fit.falloffs[group].left_out)
            inside = np.minimum(fit.falloffs[group].at(places), most)[:, None, None] * unit
            local[:, axes, axes] = outside + share[:, None, None] * (inside - outside)
            local[:, :2, 2] = local[:, 2, :2] = 0.0
        elif not fit.correction and name in fit.pattern.components:
            local[:, axes, axes] += squares[group] * unit
    return local


def ellipses(covariance: Array) -> Array:
    """(n, 3): the standard ellipses' semi-axes in plan, and the major one's degrees from x towards y."""
    xx, yy, xy = covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1]
    mean, swing = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    angle = np.degrees(np.arctan2(2 * xy, xx - yy) / 2)
    return np.column_stack([np.sqrt(mean + swing), np.sqrt(np.clip(mean - swing, 0, None)), angle])
