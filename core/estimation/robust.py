"""Find the pairs that agree with each other when many do not.

Least trimmed squares (Rousseeuw 1984) finds the better half. Points are then admitted while the fit
predicts them, and the ordinary outlier test has the last word. Fixed seeds make it repeatable.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.errors import ControlError
from ..base.moments import Moments
from ..base.text import tr
from ..control.points import RowNumbers
from ..models.base import Model
from ..models.plane import HELMERT2D
from ..models.spatial import AFFINE12, HELMERT, TRANSLATION
from . import least_squares
from .adjustment import Linearisation
from .components import Components
from .determinacy import directions_needed, require_determined
from .observations import Observations
from .outliers import point_tests, prediction_severities
from .problem import Problem
from .ties import clearly_noisier, rivals

# With half the pairs wrong, all 400 draws of four points miss once in 10¹¹ runs.
DRAWS = 400
SAMPLE = 1000
REFINED = 5
# Up to this many pairs, the outlier test alone is heard as well.
FEW = 12


def core_size(problem: Problem) -> int:
    """A majority, and enough to have some redundancy of its own."""
    free = len(problem.formula.names) - len(problem.fixed)
    axes = 3 if problem.observations.hold else problem.observations.dimension
    checked = math.ceil((free + 2) / (axes if problem.formula.model.moves_plan else 1))
    return max(len(problem.observations) // 2 + 1, checked, directions_needed(problem.formula) + 1)


def find_inliers(problem: Problem, alpha: float) -> Array:
    count = len(problem.observations)
    if core_size(problem) >= count:
        raise ControlError(
            tr(
                "A robust fit of {model} needs more than {count} pairs, to tell the right ones from the "
                "wrong. Add points, or turn the robust fit off.",
                model=problem.formula.model.name,
                count=count,
            )
        )
    kept, components = _screened(problem, _grown(problem, _trimmed_core(problem), alpha), alpha)
    if not kept.all() and count <= FEW:
        # Three heights fit any plane, so a small core may hold the blunder and shut out sound points.
        with suppress(ControlError):
            more, theirs = _screened(problem, np.ones(count, bool), alpha)
            better = (more.sum(), -_tilt(theirs.state)) > (kept.sum(), -_tilt(components.state))
            if better and not clearly_noisier(theirs, components):
                return more
    return kept


def _grown(problem: Problem, kept: Array, alpha: float) -> Array:
    """With the pairs that a fit to those kept predicts."""
    observations = problem.observations
    while not kept.all():
        components = Components.of(_fit(problem, kept))
        severities = prediction_severities(components, observations.take(~kept), alpha, len(kept))
        # The core was chosen by the whole residual, which the noisier of plan and height rules.
        admitted = ~(severities > [_truncation_factor(kept.mean(), size) for size in (2, 1)]).any(axis=1)
        if not admitted.any():
            break
        kept[np.flatnonzero(~kept)[admitted]] = True
    return kept


def _screened(problem: Problem, kept: Array, alpha: float) -> tuple[Array, Components]:
    """Without the pairs that the outlier test flags."""
    components = Components.of(_fit(problem, kept))
    while kept.sum() > core_size(problem):
        severity = np.nan_to_num(point_tests(components, alpha).severity)
        # In a small set one blunder spoils its neighbours' residuals, so they go one at a time.
        rows, worst = np.flatnonzero(kept), int(severity.argmax())
        if not severity[worst] > 1:
            break
        tied = [worst, *rivals(components.state, severity, worst, alpha)]
        options = [rows[severity > 1]] if len(kept) > 200 else list(rows[tied])
        found = []
        for option in options:
            fewer = kept.copy()
            fewer[option] = False
            with suppress(ControlError):
                found.append((fewer, _fit(problem, fewer)))
        if not found:
            break
        # Where the data cannot say which point is wrong, the more level fit is the likelier.
        kept, state = min(found, key=lambda each: _tilt(each[1]))
        components = Components.of(state)
    return kept, components


def _tilt(state: Linearisation) -> float:
    matrix = state.affine.matrix
    return float(np.hypot(*matrix[2, :2]) / np.linalg.norm(matrix))


def _truncation_factor(share: float, dimension: int) -> float:
    """By how much the best `share` of normal errors understates their variance."""
    return share / special.chdtr(dimension + 2, special.chdtri(dimension, 1 - share))


def _fit(problem: Problem, kept: Array) -> Linearisation:
    observations = problem.observations.take(kept)
    part = replace(
        problem, observations=observations, moments=Moments.of(observations.source, observations.target)
    )
    require_determined(part, RowNumbers(len(observations)))
    estimate = least_squares.estimate(part)
    return Linearisation.at(part.formula, estimate.values, part.fixed, observations.held_as(estimate.details))


def _misfits(observations: Observations, whitening: Array, moved: Array) -> Array:
    """The mean squared whitened component of each point's residual."""
    whitened = np.einsum("nij,nj->ni", whitening, observations.to_local(observations.target - moved))
    return (whitened**2 * observations.counts).sum(axis=1) / observations.counts.sum(axis=1)


def _least(misfits: Array, observations: Observations, size: int) -> Array:
    """The `size` best rows, and more where few count in plan or in height, lest the core lose those."""
    order = np.argsort(misfits, kind="stable")
    rows = order[:size]
    for axis in () if observations.complete else (0, 2):
        own = order[observations.counts[order, axis]]
        rows = np.union1d(rows, own[: max(3, len(own) // 2 + 1)])
    return rows


def _subsets(rows: Array, size: int, generator: np.random.Generator) -> Iterator[Array]:
    if math.comb(len(rows), size) <= DRAWS:
        return (np.array(subset) for subset in combinations(rows, size))
    return (generator.choice(rows, size, replace=False) for _ in range(DRAWS))


def _sample(problem: Problem) -> Problem:
    count = len(problem.observations)
    if count <= SAMPLE:
        return problem
    rows = np.random.default_rng(0).choice(count, SAMPLE, replace=False)
    return replace(problem, observations=problem.observations.take(rows))


def _drawn_cores(
    everything: Observations, models: Sequence[Model], size: int
) -> dict[tuple[int, ...], float]:
    """The `size` pairs that each fit to the fewest points suits best, with their misfit."""
    generator = np.random.default_rng(0)
    whole = np.flatnonzero(everything.counts[:, : everything.dimension].all(axis=1))
    rows = whole if len(whole) >= 2 * models[0].minimum_pairs else np.arange(len(everything))
    # The same weights for all draws, or a wild scale would earn itself lenient ones.
    whitening = everything.whitening(np.eye(3))
    cores: dict[tuple[int, ...], float] = {}
    for start in models:
        for subset in _subsets(rows, start.minimum_pairs, generator):
            moments = Moments.of(everything.source[subset], everything.target[subset])
            if start.linear and not (
                (moments if start.dimension == 3 else moments.plane()).radius and moments.yy.any()
            ):
                continue
            affine = moments.affine(start.solve(moments))
            filled = everything.filled(affine)
            misfits = _misfits(filled, whitening, affine.apply(filled.source))
            core = _least(misfits, everything, size)
            key = tuple(sorted(core.tolist()))
            cores[key] = min(cores.get(key, np.inf), float(misfits[core].sum()))
    return cores


def majority_misfits(problem: Problem, similarity: Model) -> tuple[float, float]:
    """How well a similarity, and how well a mirrored one, fits the better half of the pairs."""
    problem = _sample(problem)
    plain, flip = problem.observations, np.array([-1.0, 1.0, 1.0])
    gaps = None if plain.source_gaps is None else plain.source_gaps * flip
    proper, mirrored = (
        min(_drawn_cores(observations, [similarity], core_size(problem)).values(), default=np.inf)
        for observations in (plain, replace(plain, source=plain.source * flip, source_gaps=gaps))
    )
    return proper, mirrored


def _trimmed_core(problem: Problem) -> Array:
    everything, size, model = problem.observations, core_size(problem), problem.formula.model
    if len(everything) > SAMPLE:
        sample = _sample(problem)
        return _best(problem, _fit(sample, _trimmed_core(sample)), size)[0]

    # The nine-parameter search is too slow to repeat, and two points would give a site a wild slope.
    starts = {
        "affine9": (HELMERT, AFFINE12),
        "site": (HELMERT2D,),
        "height": (TRANSLATION, replace(model, minimum_pairs=3))[: 1 + (len(problem.fixed) < 2)],
    }.get(model.name, (model,))
    cores = _drawn_cores(everything, starts, size)
    refined: list[tuple[float, Array]] = []
    for key in sorted(cores, key=cores.__getitem__)[: 10 * REFINED]:
        with suppress(ControlError):
            refined.append(_concentrate(problem, np.isin(np.arange(len(everything)), key), size))
        if len(refined) == REFINED:
            break
    if not refined:
        raise ControlError(
            tr("The robust fit found no majority of pairs that determines the model. Add points.")
        )
    return min(refined, key=lambda result: result[0])[1]


def _best(problem: Problem, state: Linearisation, size: int) -> tuple[Array, float]:
    """The `size` pairs that this fit suits best, and their misfit."""
    seen = state.on(problem.observations)
    misfits = _misfits(seen.observations, seen.whitening, seen.affine.apply(seen.observations.source))
    core = np.zeros(len(misfits), bool)
    core[_least(misfits, problem.observations, size)] = True
    return core, float(misfits[core].sum())


def _concentrate(problem: Problem, core: Array, size: int) -> tuple[float, Array]:
    """Refit to the best half until it stays the same."""
    state = _fit(problem, core)
    for _ in range(5):
        better, cost = _best(problem, state, size)
        if (better == core).all():
            break
        try:
            state, core = _fit(problem, better), better
        except ControlError:
            break
    return cost, core
