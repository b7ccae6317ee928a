"""Tilts: how much of an inclined plane a site's control can support and check, and when one is only noise."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.moments import Moments
from ..models.plane import HELMERT2D
from ..models.site import tilt_axes
from .adjustment import Linearisation
from .components import Components, presumed
from .observations import Observations
from .places import CHECKED, Places, spread_sample, variances_without
from .problem import Problem

# Control that is narrower than this share of its length says little of the slope across it.
NARROW = 0.1
# A slope that the layout hardly checks is still taken where chance gives such a gain this seldom.
NEEDED = 0.05
# The plumb line leaves the ellipsoid's normal by about 1′ at most, in high mountains.
STEEPEST_GEOID = 3e-4
# Of the geoid against the ellipsoid: 10″, as in hilly country. And of what a geoid grid leaves.
USUAL_SLOPE, SLOPE_ON_GRID = 5e-5, 5e-6


def principal_design(plan: Array) -> tuple[Array, Array, Array]:
    """Columns 1, along and across, each of rms 1 or 0; the axes as rows; and the spreads along them."""
    centred = plan - plan.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(plan))
    axes, spreads = axes.T[::-1], np.sqrt(np.clip(variances[::-1], 0.0, None))
    spreads[spreads <= 1e-7 * spreads[0]] = 0.0
    design = centred @ axes.T / np.where(spreads > 0, spreads, np.inf)
    return np.column_stack([np.ones(len(plan)), design]), axes, spreads


def plan_misfit(observations: Observations) -> tuple[float, float]:
    """The sum of squares that a plane similarity leaves, and its degrees of freedom."""
    rows = observations.counts[:, 0]
    if rows.sum() < 3:
        return 0.0, 0.0
    moments = Moments.of(observations.source[rows], observations.target[rows])
    if not moments.plane().radius:
        return 0.0, 0.0
    moved = moments.affine(HELMERT2D.solve(moments)).apply(observations.source[rows])
    return float(np.square(observations.target[rows] - moved)[:, :2].sum()), 2.0 * rows.sum() - 4


def supported_slopes(observations: Observations, expected: bool = True) -> Array:
    """(k, 2) directions in the source's plan: none for an offset, one for a slope along a line, or two.

    A slope that is not `expected` is taken only where the heights need it.
    """
    rows = np.flatnonzero(observations.counts[:, 2])
    if len(rows) < 3:
        return np.empty((0, 2))
    observations = observations.take(rows[spread_sample(observations.source[rows, :2])])
    design, axes, spreads = principal_design(observations.source[:, :2])
    places = Places(observations.source[:, :2])

    def checked(slopes: int) -> bool:
        return expected and variances_without(design[:, None, : slopes + 1], places.together).max() <= CHECKED

    narrow, count = spreads[1] < NARROW * spreads[0], places.count
    if count >= 4 and not narrow and checked(2):
        return axes
    rises = observations.target[:, 2] - observations.source[:, 2]
    # The columns are orthogonal, so each slope gains on its own.
    gains = (rises @ design) ** 2 / len(rises)
    cost, dof = plan_misfit(observations)
    costs = np.array([cost, max(rises @ rises - gains.sum(), 0.0)])
    variance, rest = presumed(costs, np.array([dof, len(rises) - 3]))
    if not rest > 0:
        rest = np.array(len(rises) - 1 - np.count_nonzero(spreads))
        variance = costs[1] / max(int(rest), 1)

    def needed(gain: Array) -> bool:
        least = np.maximum(variance, observations.least_error**2)
        return bool(gain.mean() > least * special.fdtri(len(gain), rest, 1 - NEEDED))

    if count >= 4 and spreads[1] and needed(gains[2:] if narrow else gains[1:]):
        return axes
    along = count >= 3 and narrow and (checked(1) or needed(gains[1:2]))
    return axes[: int(along)]


def with_heights_held(problem: Problem, height_model: str, on_geoid: bool) -> Problem:
    """Holding those height parameters of a levelled model that the control or the user rules out."""
    observations, formula, model = problem.observations, problem.formula, problem.formula.model
    if not model.levelled:
        return problem
    held = dict.fromkeys(model.tilts, 0.0)
    if not observations.counts[:, 2].any():
        held["tz"] = 0.0
    elif height_model == "plane":
        held = {}
    elif height_model != "offset":
        # A geoid grid has the slope in it already, and another on top would only fit the noise.
        slopes = supported_slopes(observations, model.moves_plan or not on_geoid)
        if len(slopes) == 2:
            held = {}
        elif len(slopes) and not set(model.tilts) & set(problem.fixed):
            (first, second), (a, b) = model.tilts, slopes[0].tolist()
            if model.moves_plan:
                # The plane rises by (−ry, rx), which is to point along the line.
                x, y = (tilt_axes(problem.closed_form[1][:2, :2], formula.form) @ slopes[0]).tolist()
                a, b = y, -x
            tie = (first, a / b, second) if abs(b) > abs(a) else (second, b / a, first)
            formula, held = replace(formula, tie=tie), {tie[0]: 0.0}
    return replace(problem, formula=formula, fixed={**held, **problem.fixed})


def slope_beyond_geoid(components: Components) -> float | None:
    """That of a site's inclined plane, where it is clearly steeper than any geoid."""
    state = components.state
    slopes, scale = state.affine.matrix[2, :2], float(np.hypot(*state.affine.matrix[:2, 0]))
    slope = float(np.hypot(*slopes))
    if not slope > STEEPEST_GEOID * scale:
        return None
    moves = state.derivatives(np.append(slopes / slope / state.radius, (0.0, 0.0))[None], None)[0, 2]
    variance, dof = components.height_variance
    error = np.sqrt(variance * moves @ components.cofactor @ moves)
    real = slope > error * np.sqrt(2 * special.fdtri(2, dof, 0.99))
    return slope / scale if real and slope - 2 * error > STEEPEST_GEOID * scale else None


def is_noise(state: Linearisation, rise: Array, axes: Array) -> bool:
    """Whether `rise`, a plumb line in the source, moves the plan along `axes` notably, by chance."""
    turned = axes @ state.affine.matrix @ rise
    shift = float(np.hypot(*turned[:2]))
    scatter = np.sqrt(np.square(state.residuals * state.observations.counts)[:, :2].sum(axis=1).mean())
    if not max(scatter, 0.001) < shift < 0.01 * abs(turned[2]):
        return False
    components = Components.of(state)
    moves = state.derivatives(np.append(rise / state.radius, 0.0)[None], axes[None])[0, :2]
    variance, dof = components.height_variance
    covariance = variance * moves @ components.cofactor @ moves.T + np.eye(2) * (1e-6 * shift) ** 2
    return bool(
        dof > 0 and turned[:2] @ np.linalg.solve(covariance, turned[:2]) < 2 * special.fdtri(2, dof, 0.999)
    )
