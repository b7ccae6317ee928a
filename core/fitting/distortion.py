"""Model the distortion that a fit leaves, and judge the result on points that it has not seen."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.errors import ControlError
from ..base.moments import Moments
from ..base.text import listing, tr
from ..correction.collocation import Covariance, Field
from ..correction.correction import GONE, Correction, fade
from ..correction.grid import STEEPEST, Grid, GridChart, Mesh
from ..crs.charts import Chart, Hull
from ..crs.pipelines import inverted, run
from ..estimation import least_squares
from ..estimation.observations import Observations
from ..estimation.problem import Problem
from .solution import Solution

FEWEST_POINTS = 6
# Up to this many points, cross-validation refits the model too. With more, one point hardly moves it.
REFITTED = 100
# As a share of the typical spacing: nearer points are one station, such as a pillar and its witness marks.
STATION = 0.02
COMPONENTS = {"plan": slice(0, 2), "height": slice(2, 3)}


def _mesh(hull: Hull, count: int) -> Mesh:
    """Fine over the control, coarser where the correction fades, then rings that shift nothing."""
    # PROJ reads at most 10 MB, which sets the upper limit.
    step = hull.diameter / np.clip(16 * math.sqrt(count), 60, 230)
    step = float(f"{step:.2g}")
    outwards = np.cumsum(np.linspace(0.25, 1.75, 12)) / 12 * GONE
    outwards = np.ceil(np.append(outwards, [1.0, 4.0, 16.0]) * hull.diameter / step)
    axes = []
    for low, high in zip(hull.corners.min(axis=0), hull.corners.max(axis=0)):
        first, last = math.floor(low / step), math.ceil(high / step)
        axes.append(
            np.unique(np.concatenate([first - outwards, range(first, last + 1), last + outwards])) * step
        )
    return Mesh(*(axis.round(7) for axis in axes))


@dataclass(frozen=True, eq=False)
class _Distortion:
    """What a model leaves at every pair, on the target's chart."""

    fit: Solution
    chart: Chart
    #: Where the model puts each point, and from there to its target.
    places: Array
    gaps: Array
    station: float = 0.0

    @classmethod
    def of(cls, fit: Solution, chart: Chart) -> _Distortion:
        observations = fit.require_control().observations
        affine = fit.formula.affine(fit.parameters)
        places = chart.from_space(affine.apply(observations.filled(affine).source))
        with np.errstate(invalid="ignore"):
            return cls(fit, chart, places, chart.from_space(observations.target) - places)

    def away_from(self, row: int) -> Array:
        """(n,): the pairs of other stations."""
        return np.linalg.norm(self.places[:, :2] - self.places[row, :2], axis=1) > self.station

    def refitted(self, kept: Array) -> _Distortion:
        fit, control = self.fit, self.fit.require_control()
        observations = control.observations
        rest = observations.take(control.used & kept)
        try:
            return self._from(rest)
        except ControlError:
            # Perhaps the model cannot spare a height. Then the positions at least can be left out.
            counts = observations.counts & (kept[:, None] | (np.arange(3) == 2))
        try:
            return self._from(replace(observations, partial=counts).take(control.used))
        except ControlError as error:
            raise ControlError(
                tr(
                    "A correction is judged by leaving points out, but {model} cannot be fitted without "
                    "{ids}. Add points like them, or turn the correction off.",
                    model=fit.model,
                    ids=listing(control.pairs.named(control.used & ~kept)),
                )
            ) from error

    def _from(self, rest: Observations) -> _Distortion:
        fit = self.fit
        problem = Problem(fit.formula, rest, Moments.of(rest.source, rest.target), fit.settings.fixed)
        return self.of(replace(fit, parameters=least_squares.estimate(problem).values), self.chart)

    def field(self, name: str, rows: Array) -> Field:
        observations, axes = self.fit.require_control().observations.take(rows), COMPONENTS[name]
        whitening = observations.whitening(self.fit.adjustment.affine.matrix)
        variances = 1 / (whitening[:, :, axes] ** 2).sum(axis=(1, 2))
        return Field(
            self.places[rows, :2], self.gaps[rows, axes], variances / np.median(variances), self.station
        )

    def stations(self, member: Array) -> int:
        """How many there are among these pairs, counted no further than needed."""
        left, count = member.copy(), 0
        while left.any() and count < FEWEST_POINTS:
            left, count = left & self.away_from(int(left.argmax())), count + 1
        return count


def correct(fit: Solution) -> Correction:
    control, frame = fit.require_control(), fit.fitting_space.target
    observations, used = control.observations, control.used
    chart = GridChart.around(frame, run(inverted(frame.to_space), observations.target[used]))
    distortion = _Distortion.of(fit, chart)
    members = {name: used & observations.counts[:, axes.start] for name, axes in COMPONENTS.items()}
    _require_one_chart(distortion, used)
    diameter = Hull.of(distortion.places[used]).diameter
    distortion = replace(distortion, station=STATION * diameter / math.sqrt(used.sum()))
    _require_enough(distortion.stations(members["plan"]))

    outliers, covariances, choices = np.zeros(len(used), bool), {}, {}
    for name, member in members.items():
        if distortion.stations(member) >= FEWEST_POINTS:
            rows = np.flatnonzero(member)
            kept, covariances[name], choices[name] = _screen(distortion, name, rows, diameter)
            outliers[np.setdiff1d(rows, kept)] = True
            members[name] = kept

    hull = Hull.of(distortion.places[used & ~outliers])
    mesh = _mesh(hull, int(used.sum()))
    weights = fade(hull, mesh.nodes)
    shifts = np.zeros((len(weights), 3), np.float32)
    for name, covariance in covariances.items():
        predicted = distortion.field(name, members[name]).predict(covariance, mesh.nodes[weights > 0])
        shifts[weights > 0, COMPONENTS[name]] = predicted * weights[weights > 0, None]
    grid = Grid(chart, mesh, shifts)
    if not grid.steepness < STEEPEST:
        raise ControlError(
            tr(
                "The residuals change so sharply between neighbouring points that a correction could fold "
                "the map. Look for wrong pairs, or fit robustly."
            )
        )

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
        errors[members["height"], 2] = fit.tests.leave_one_out[members["height"], 2]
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


def _require_one_chart(distortion: _Distortion, member: Array) -> None:
    if distortion.chart.centre is not None and not np.abs(distortion.places[member, :2]).max() < 7e6:
        raise ControlError(
            tr("The control spans too much of the Earth for one correction. Fit each region on its own.")
        )


def _misses(field: Field, covariance: Covariance, rows: Array) -> tuple[Array, Array]:
    """The squared leave-one-out errors, and their relative variances."""
    predicted, variances = field.left_out(covariance, rows, field.places[rows, None], np.ones((len(rows), 1)))
    return ((field.values[rows] - predicted) ** 2).sum(axis=1), variances


def _supports_neighbours(field: Field, covariance: Covariance, suspects: Array, misses: Array) -> Array:
    """For each suspect, whether its neighbours are predicted worse without it, unlike those of a blunder.

    Very precise control is hard to predict at its edge, and would otherwise be peeled off point by point.
    """
    muted = replace(field, variances=np.where(suspects, 1e20, field.variances))
    near = field.others[suspects, :4]
    without = _misses(muted, covariance, near.ravel())[0].reshape(near.shape)
    return without.sum(axis=1) > 1.2 * misses[near].sum(axis=1)


def _screen(
    distortion: _Distortion, name: str, rows: Array, diameter: float
) -> tuple[Array, Covariance, list[Covariance]]:
    """Drop the points that their neighbours contradict. Returns the rest, and their tuned covariances."""
    fit = distortion.fit
    rate = -np.expm1(np.log1p(-fit.settings.alpha) / len(rows))
    fewest = max(FEWEST_POINTS, len(rows) * 3 // 4)
    for retunings in range(4, -1, -1):
        field = distortion.field(name, rows)
        covariance, choices = field.tune(diameter)
        before = len(rows)
        while retunings and len(rows) > fewest:
            misses, variances = _misses(field, covariance, np.arange(len(rows)))
            squares, size = misses / variances, field.values.shape[1]
            scale = max(
                float(np.median(squares)) / special.chdtri(size, 0.5),
                (100 * fit.adjustment.observations.resolution) ** 2 / float(variances.min()),
            )
            # The median is worth about a third of the sample.
            severity = squares / scale / (size * special.fdtri(size, len(rows) * size / 3, 1 - rate))
            # Real distortion is rougher in places than a Gaussian field, so one test alone must be emphatic.
            suspect = (severity > 2.5) | ((severity > 1) & fit.tests.outlier[rows])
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


def _left_out(
    distortion: _Distortion, name: str, rows: Array, choices: list[Covariance], mesh: Mesh
) -> Array:
    """Where each of `rows` lands when it has no part in the tuning or the grid."""
    field, landed = distortion.field(name, rows), distortion.places[rows, COMPONENTS[name]]
    nodes, shares = mesh.locate(field.places)
    for covariance in set(choices):
        part = np.flatnonzero([choice == covariance for choice in choices])
        landed[part] += field.left_out(covariance, part, mesh.nodes[nodes[part]], shares[part])[0]
    return landed


def _refitted_landings(
    distortion: _Distortion,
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
