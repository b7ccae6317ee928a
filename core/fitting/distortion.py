"""The distortion that a model leaves: whether there is any, and which points it does not explain."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.errors import ControlError
from ..base.moments import Moments
from ..base.text import listing, tr
from ..correction.collocation import Covariance, Field
from ..correction.grid import GridChart
from ..correction.likelihood import likeliest
from ..crs.charts import Chart, Hull
from ..crs.pipelines import inverted, run
from ..estimation import least_squares
from ..estimation.observations import Observations
from ..estimation.problem import Problem
from .solution import Solution

FEWEST_POINTS = 6
# As a share of the typical spacing: nearer points are one station, such as a pillar and its witness marks.
STATION = 0.02
COMPONENTS = {"plan": slice(0, 2), "height": slice(2, 3)}
# Real distortion is rougher in places than a Gaussian field, so a test against neighbours must be emphatic.
EMPHATIC = 2.5
# Neighbours' residuals are alike where they correlate by this much, and by this many standard errors.
ALIKE, SURE = 0.25, 3.0
# By this many they may be, which is enough to hear them on a point that stands out.
LIKELY = 1.5
SAMPLE = 3000


def relative_variances(fit: Solution, name: str, rows: Array) -> Array:
    """Of these pairs in `plan` or `height`, as multiples of their median."""
    observations = fit.require_control().observations.take(rows)
    whitening = observations.whitening(fit.formula.affine(fit.parameters).matrix)
    variances = 1 / (whitening[:, :, COMPONENTS[name]] ** 2).sum(axis=(1, 2))
    return variances / np.median(variances)


@dataclass(frozen=True, eq=False)
class Distortion:
    """What a model leaves at every pair, on the target's chart."""

    fit: Solution
    chart: Chart
    #: Where the model puts each point, and from there to its target.
    places: Array
    gaps: Array
    diameter: float = 0.0
    station: float = 0.0

    @classmethod
    def of(cls, fit: Solution) -> Distortion:
        control, frame = fit.require_control(), fit.fitting_space.target
        used = control.used
        chart = GridChart.around(frame, run(inverted(frame.to_space), control.observations.target[used]))
        found = cls._on(fit, chart)
        if chart.centre is not None and not np.abs(found.places[used, :2]).max() < 7e6:
            raise ControlError(
                tr("The control spans too much of the Earth for one correction. Fit each region on its own.")
            )
        diameter = Hull.of(found.places[used]).diameter
        return replace(found, diameter=diameter, station=STATION * diameter / math.sqrt(used.sum()))

    @classmethod
    def _on(cls, fit: Solution, chart: Chart) -> Distortion:
        observations = fit.require_control().observations
        affine = fit.formula.affine(fit.parameters)
        places = chart.from_space(affine.apply(observations.filled(affine).source))
        with np.errstate(invalid="ignore"):
            return cls(fit, chart, places, chart.from_space(observations.target) - places)

    def away_from(self, row: int) -> Array:
        """(n,): the pairs of other stations."""
        return np.linalg.norm(self.places[:, :2] - self.places[row, :2], axis=1) > self.station

    def refitted(self, kept: Array) -> Distortion:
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

    def _from(self, rest: Observations) -> Distortion:
        fit = self.fit
        problem = Problem(fit.formula, rest, Moments.of(rest.source, rest.target), fit.fixed)
        other = self._on(replace(fit, parameters=least_squares.estimate(problem).values), self.chart)
        return replace(self, fit=other.fit, places=other.places, gaps=other.gaps)

    def field(self, name: str, rows: Array) -> Field:
        variances = relative_variances(self.fit, name, rows)
        return Field(self.places[rows, :2], self.gaps[rows, COMPONENTS[name]], variances, self.station)

    def tune(self, field: Field) -> tuple[Covariance, list[Covariance]]:
        return field.tune(self.diameter) if self.fit.moves_plan else likeliest(field, self.diameter)

    def stations(self, member: Array) -> int:
        """How many there are among these pairs (a mask, or rows), counted no further than needed."""
        left, count = self.places[member, :2], 0
        while len(left) and count < FEWEST_POINTS:
            left, count = left[np.linalg.norm(left - left[0], axis=1) > self.station], count + 1
        return count

    def severity(self, misses: Array, variances: Array, usual: Array, size: int, count: int) -> Array:
        """Of squared `misses` with relative `variances`, among `count` points; `usual` are such ratios."""
        fit = self.fit
        rate = -np.expm1(np.log1p(-fit.settings.alpha) / count)
        least = fit.adjustment.observations.least_miss**2
        scale = np.maximum(float(np.median(usual)) / special.chdtri(size, 0.5) * variances, least)
        # The median is worth about a third of the sample.
        return misses / scale / (size * special.fdtri(size, len(usual) * size / 3, 1 - rate))


@dataclass(frozen=True, eq=False)
class Pattern:
    #: The components, `plan` and `height`, in which neighbours have similar residuals.
    components: tuple[str, ...]
    #: (n,): the suspects whose residuals are only more of the same.
    explained: Array


def find_pattern(fit: Solution, suspects: Array) -> Pattern:
    """`suspects` is (n, 2): the pairs that stand out from the model in plan and in height."""
    control, doubted = fit.require_control(), suspects.any(axis=1)
    nothing = Pattern((), np.zeros(len(doubted), bool))
    trusted = control.used & ~doubted
    if trusted.sum() < FEWEST_POINTS + 2:
        return nothing
    try:
        distortion = Distortion.of(fit)
        if (doubted & control.used).any():
            # A blunder drags the model, which leaves a pattern of its own in the other residuals.
            distortion = distortion.refitted(trusted)
    except ControlError:
        return nothing
    observations, contradicted = control.observations, nothing.explained.copy()
    distortion = _levelled(distortion, observations, trusted)
    components: list[str] = []
    for group, (name, axes) in enumerate(COMPONENTS.items()):
        counts = observations.counts[:, axes.start]
        rows = np.flatnonzero(trusted & counts)
        if len(rows) > SAMPLE:
            rows = np.random.default_rng(0).choice(rows, SAMPLE, replace=False)
        enough = len(rows) >= FEWEST_POINTS + 2 and distortion.stations(rows) >= FEWEST_POINTS
        likeness = (
            _likeness(distortion.field(name, rows), fit.adjustment.observations.least_error)
            if enough
            else 0.0
        )
        components += [name] * (likeness > SURE)
        own = np.flatnonzero(suspects[:, group] & counts)
        if len(own) and likeness > LIKELY:
            limit = EMPHATIC if likeness > SURE else 1.0
            own = own[_against_neighbours(distortion, name, rows, own) > limit]
        contradicted[own] = True
    return Pattern(tuple(components), doubted & ~contradicted)


def _levelled(distortion: Distortion, observations: Observations, trusted: Array) -> Distortion:
    """Geocentric X, Y, Z without a CRS, seen from above."""
    rows = np.flatnonzero(trusted)
    axes = observations.levelling(rows[:: len(rows) // SAMPLE + 1])
    if axes is None:
        return distortion
    return replace(
        distortion,
        places=distortion.places @ axes.mean(axis=0).T,
        gaps=observations.levelled(distortion.gaps),
    )


def _likeness(field: Field, least: float) -> float:
    """Moran's I among each point's three nearest neighbours at other stations, in standard errors."""
    if not np.sqrt(np.square(field.values).mean()) > 4 * least:
        return 0.0
    values = field.values / np.sqrt(field.variances)[:, None]
    apart = np.linalg.norm(field.places[field.others] - field.places[:, None], axis=2) > field.station
    near = np.take_along_axis(field.others, np.argsort(~apart, axis=1, kind="stable")[:, :3], axis=1)
    second = values.T @ values / len(values)
    correlation = float(np.einsum("nc,nkc->nk", values, values[near]).mean() / second.trace())
    # A pair of mutual neighbours counts twice, and an axis by its share of the scatter.
    mutual = (near[near] == np.arange(len(near))[:, None, None]).any(axis=2)
    error = np.sqrt((1 + mutual.mean()) / near.size * np.square(second).sum()) / second.trace()
    return correlation / max(float(error), ALIKE / SURE)


def _against_neighbours(distortion: Distortion, name: str, rows: Array, suspects: Array) -> Array:
    both = distortion.field(name, np.concatenate([rows, suspects]))
    field, theirs = both.take(np.arange(len(rows))), both.take(np.arange(len(rows), len(both)))
    covariance = distortion.tune(field)[0]
    usual = np.divide(*field.misses(covariance, np.arange(len(field))))
    misses = np.square(theirs.values - field.predict(covariance, theirs.places)).sum(axis=1)
    variances = field.uncertainty(covariance, theirs.places) + covariance.noise * theirs.variances
    return distortion.severity(misses, variances, usual, field.values.shape[1], len(both))
