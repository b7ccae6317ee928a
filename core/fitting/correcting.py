"""Correct the distortion that a model leaves, and judge the result on points that it has not seen."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ..base.arrays import Array
from ..base.errors import ControlError
from ..base.text import tr
from ..correction.collocation import Covariance, Field
from ..correction.correction import GONE, Correction, fade
from ..correction.grid import STEEPEST, Grid, Mesh
from ..crs.charts import Hull
from .distortion import COMPONENTS, EMPHATIC, FEWEST_POINTS, Distortion
from .solution import Solution

# Up to this many points, cross-validation refits the model too. With more, one point hardly moves it.
REFITTED = 100


def _mesh(hull: Hull, cells: float) -> Mesh:
    """Fine over the control, coarser where the correction fades, then rings that shift nothing."""
    step = float(f"{hull.diameter / cells:.2g}")
    outwards = np.cumsum(np.linspace(0.25, 1.75, 12)) / 12 * GONE
    outwards = np.ceil(np.append(outwards, [1.0, 4.0, 16.0]) * hull.diameter / step)
    axes = []
    for low, high in zip(hull.corners.min(axis=0), hull.corners.max(axis=0)):
        first, last = math.floor(low / step), math.ceil(high / step)
        axes.append(
            np.unique(np.concatenate([first - outwards, range(first, last + 1), last + outwards])) * step
        )
    return Mesh(*(axis.round(7) for axis in axes))


def _grid(
    distortion: Distortion, hull: Hull, members: dict[str, Array], covariances: dict[str, Covariance]
) -> tuple[Grid, dict[str, Covariance]]:
    """As fine as it can be without the risk of folding the map, and the covariances that gave it."""
    fields = {name: distortion.field(name, members[name]) for name in covariances}
    across = math.sqrt(distortion.fit.require_control().used.sum())
    # PROJ reads at most 10 MB, which sets the upper limit.
    cells = float(np.clip(16 * across, 60, 230))
    while True:
        mesh = _mesh(hull, cells)
        weights = fade(hull, mesh.nodes)
        shifts = np.zeros((len(weights), 3), np.float32)
        for name, covariance in covariances.items():
            predicted = fields[name].predict(covariance, mesh.nodes[weights > 0])
            shifts[weights > 0, COMPONENTS[name]] = predicted * weights[weights > 0, None]
        grid = Grid(distortion.chart, mesh, shifts)
        if grid.steepness < STEEPEST:
            return grid, covariances
        # Wider cells take off the peaks at the points. After that, more noise flattens the whole.
        if cells > max(3 * across, 30):
            cells /= 2
        else:
            plan = covariances["plan"]
            covariances = {**covariances, "plan": replace(plan, noise=max(3 * plan.noise, 0.01))}


def correct(fit: Solution) -> Correction:
    control, distortion = fit.require_control(), Distortion.of(fit)
    observations, used, chart = control.observations, control.used, distortion.chart
    members = {name: used & observations.counts[:, axes.start] for name, axes in COMPONENTS.items()}
    _require_enough(distortion.stations(members["plan" if fit.moves_plan else "height"]))

    outliers, covariances, choices = np.zeros(len(used), bool), {}, {}
    for name, member in members.items():
        if distortion.stations(member) >= FEWEST_POINTS:
            rows = np.flatnonzero(member)
            kept, covariances[name], choices[name] = _screen(distortion, name, rows)
            outliers[np.setdiff1d(rows, kept)] = True
            members[name] = kept

    hull = Hull.of(distortion.places[used & ~outliers])
    grid, smoothed = _grid(distortion, hull, members, covariances)
    mesh = grid.mesh
    if smoothed != covariances:
        covariances, choices["plan"] = smoothed, [smoothed["plan"]] * len(members["plan"])

    with np.errstate(invalid="ignore"):
        seen = distortion.places + grid.shift_at(distortion.places)
        if used.sum() > REFITTED:
            for name in covariances:
                rows = members[name]
                seen[rows, COMPONENTS[name]] = _left_out(distortion, name, rows, choices[name], mesh)
        else:
            for row, name, landed in _refitted_landings(distortion, members, choices, mesh, used & ~outliers):
                seen[row, COMPONENTS[name]] = landed
        errors = observations.to_local(observations.target - chart.to_space(seen))
    if "height" not in covariances:
        # The model has seen these heights, and would flatter itself.
        errors[members["height"], 2] = fit.reliability.leave_one_out[members["height"], 2]
    errors[:, :2] *= fit.moves_plan
    errors[~observations.measured | ~np.isfinite(errors)] = np.nan
    return Correction(grid, errors, outliers, covariances)


def _require_enough(distinct: int) -> None:
    if distinct < FEWEST_POINTS:
        raise ControlError(
            tr(
                "A correction needs at least {needed} control points well apart, and the fit has {count}. "
                "Add points, or turn the correction off.",
                needed=FEWEST_POINTS,
                count=distinct,
            )
        )


def _supports_neighbours(field: Field, covariance: Covariance, suspects: Array, misses: Array) -> Array:
    """For each suspect, whether its neighbours are predicted worse without it, unlike those of a blunder.

    Very precise control is hard to predict at its edge, and would otherwise be peeled off point by point.
    """
    muted = replace(field, variances=np.where(suspects, 1e20, field.variances))
    near = field.others[suspects, :4]
    without = muted.misses(covariance, near.ravel())[0].reshape(near.shape)
    return without.sum(axis=1) > 1.2 * misses[near].sum(axis=1)


def _screen(distortion: Distortion, name: str, rows: Array) -> tuple[Array, Covariance, list[Covariance]]:
    """Drop the points that their neighbours contradict. Returns the rest, and their tuned covariances."""
    fit, count = distortion.fit, len(rows)
    fewest = max(FEWEST_POINTS, len(rows) * 3 // 4)
    for retunings in range(4, -1, -1):
        field = distortion.field(name, rows)
        covariance, choices = distortion.tune(field)
        before = len(rows)
        while retunings and len(rows) > fewest:
            misses, variances = field.misses(covariance, np.arange(len(rows)))
            severity = distortion.severity(
                misses, variances, misses / variances, field.values.shape[1], count
            )
            suspect = (severity > EMPHATIC) | ((severity > 1) & fit.tests.outlier[rows])
            # A blunder spoils its neighbours' predictions too, so only the worst in a neighbourhood goes.
            worst = suspect & (severity >= severity[field.others].max(axis=1))
            if worst.any():
                worst[worst] = ~_supports_neighbours(field, covariance, worst, misses)
            if not worst.any() or len(rows) - worst.sum() < fewest:
                break
            rows, field = rows[~worst], field.take(~worst)
        if len(rows) == before:
            break
    return rows, covariance, choices


def _left_out(distortion: Distortion, name: str, rows: Array, choices: list[Covariance], mesh: Mesh) -> Array:
    """Where each of `rows` lands when it has no part in the tuning or the grid."""
    field, landed = distortion.field(name, rows), distortion.places[rows, COMPONENTS[name]]
    nodes, shares = mesh.locate(field.places)
    for covariance in set(choices):
        part = np.flatnonzero([choice == covariance for choice in choices])
        landed[part] += field.left_out(covariance, part, mesh.nodes[nodes[part]], shares[part])[0]
    return landed


def _refitted_landings(
    distortion: Distortion,
    members: dict[str, Array],
    choices: dict[str, list[Covariance]],
    mesh: Mesh,
    outlined: Array,
) -> Iterator[tuple[int, str, Array]]:
    """The same for each row and component, with no part in the model or the outline either."""
    chosen = {name: dict(zip(members[name].tolist(), choices[name])) for name in choices}
    for row in dict.fromkeys(chain(*chosen.values())):
        kept = distortion.away_from(row)
        rest = distortion.refitted(kept)
        nodes, shares = mesh.locate(rest.places[[row]])
        corners = mesh.nodes[nodes[0]]
        weights = shares[0] * fade(Hull.of(rest.places[outlined & kept]), corners)
        for name in (name for name in chosen if row in chosen[name]):
            rows = members[name]
            shift = weights @ rest.field(name, rows[kept[rows]]).predict(chosen[name][row], corners)
            yield row, name, rest.places[row, COMPONENTS[name]] + shift
