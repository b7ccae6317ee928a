"""What `auto` takes, and why: the model that a surveyor would choose for these two sides."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.errors import ControlError, CrsError
from ..base.moments import Moments
from ..base.text import tr
from ..control.pairing import select
from ..control.points import Pairs, PointSet
from ..crs.frames import Frame
from ..estimation.components import presumed
from ..estimation.observations import Observations
from ..estimation.problem import Problem
from ..estimation.robust import find_inliers
from ..estimation.tilt import plan_misfit, principal_design
from ..models.base import Model
from ..models.formula import Formula
from ..models.site import SITE
from ..models.spatial import HELMERT
from . import registry
from .reduction import observe
from .settings import Settings
from .space import choose_space, have_heights, space_name

#: By key, the model and the reason for it.
CHOICES = {
    "datums": ("helmert", tr("the sides are two datums")),
    "no-heights": ("helmert2d", tr("the points are plane, and heights are missing or ignored on a side")),
    "no-crs": (
        "helmert",
        tr("neither side has a CRS, so nothing says that Z is plumb; if it is, choose site"),
    ),
    "method": ("helmert", tr("the method does not estimate a site calibration")),
    "tilted": ("helmert", tr("one side is tilted, or is a Cartesian frame that does not follow the Earth")),
    "scaled": ("helmert", tr("the sides differ in scale, so Z is taken to differ likewise")),
    "site": ("site", tr("both sides have plumb heights, and nearly the same scale in plan")),
    "height-model": ("site", tr("a height model was asked for")),
    "few-heights": ("site", tr("fewer than three points have heights, too few for a 3D fit")),
    "levels": ("height", tr("the points have one position and two heights")),
}

# Projection and altitude give a site up to about 1,200 ppm.
SAME_SCALE = 0.003
# Radians. No geoid slopes so, but a wrong height on a small site can seem to.
PLUMB = 0.001
# Metres: the error of a coordinate, where there are too few points to tell.
USUAL_ERROR = 0.02
SURE = 0.999
SAMPLE = 1000


def choose_model(pairs: Pairs, settings: Settings, used: Array) -> tuple[Model, str]:
    """And the key of the reason, which is empty where the user chose."""
    if settings.model != "auto":
        return registry.MODELS[settings.model], ""
    key = _reason(pairs, settings, used)
    return registry.MODELS[CHOICES[key][0]], key


def _reason(pairs: Pairs, settings: Settings, used: Array) -> str:
    systems = pairs.source.system, pairs.target.system
    space, local = space_name(settings.space, *systems, plane=False), [s.kind == "local" for s in systems]
    if space == "geocentric":
        return "datums"
    if not have_heights(pairs, used, settings):
        return "no-heights"
    if not any(local) and not (systems[0].kind == "projected" and systems[0].same_plane(systems[1])):
        return "datums"
    if not registry.METHODS[settings.method].estimates("site"):
        return "method"
    if settings.height_model != "carry":
        return "height-model"
    few = _too_few_heights(pairs, settings, used)
    if all(local):
        plane = few and _plan_fits(pairs, used) and by_evidence(pairs, settings, used) == "site"
        return "few-heights" if plane else "no-crs"
    key = by_evidence(pairs, settings, used)
    return "few-heights" if few and key != "site" else key


def _too_few_heights(pairs: Pairs, settings: Settings, used: Array) -> bool:
    """For a 3D fit."""
    heights = ~np.isnan(pairs.source.coordinates[:, 2] + pairs.target.coordinates[:, 2]) & used
    count = np.count_nonzero(heights & ~select(pairs, settings.plan_only))
    return not settings.fixed and bool(count < 3 <= used.sum())


def _plan_fits(pairs: Pairs, used: Array) -> bool:
    plan = Moments.of(
        *(np.nan_to_num(side.coordinates[used]) for side in (pairs.source, pairs.target))
    ).plane()
    return bool(plan.radius and plan.similarity_misfits()[0] < 1e-5 * np.trace(plan.yy))


def by_evidence(pairs: Pairs, settings: Settings, used: Array) -> str:
    """`site`, `tilted` or `scaled`."""
    rows = np.flatnonzero(used)
    if len(rows) > SAMPLE:
        rows = np.random.default_rng(0).choice(rows, SAMPLE, replace=False)
    part = Pairs(pairs.source.take(rows), pairs.target.take(rows))
    plan, height = (
        part.named(select(pairs, ids)[rows]) for ids in (settings.plan_only, settings.height_only)
    )
    settings = replace(settings, ignore_std=True, height_model="carry", plan_only=plan, height_only=height)
    kept = np.ones(len(rows), bool)

    def seen_by(model: Model) -> Observations:
        return observe(part, model, choose_space(part, model, settings, kept), settings, kept)

    solid = seen_by(HELMERT)
    try:
        level = seen_by(SITE)
    except CrsError:
        # No one transverse Mercator holds the points.
        return "tilted"
    if settings.robust:
        with suppress(ControlError):
            moments = Moments.of(solid.source, solid.target)
            kept = find_inliers(Problem(Formula(HELMERT), solid, moments), settings.alpha)
    solid, level = solid.take(kept), level.take(kept)
    flat, tilted, dof = _misfits(level, solid)
    # The better model tells how noisy the points are.
    share = min(1.0, tilted / flat)
    grid = _grid_scale(part.target, kept) / _grid_scale(part.source, kept)
    is_better = dof > 0 and flat - tilted > tilted / dof * max(40.0, 3 * special.fdtri(1, dof, SURE))
    if _is_scaled(solid, level, share, grid):
        return "scaled"
    # A real tilt shortens the plan too. One that does not is a wrong height.
    return "tilted" if is_better or (tilted < 100 * flat and _is_tilted(level, share)) else "site"


def _misfits(level: Observations, solid: Observations) -> tuple[float, float, int]:
    """The sums of squares of a site calibration and of a 3D similarity, and their degrees of freedom."""
    whole = level.counts.all(axis=1)
    count, costs = int(whole.sum()), []
    for model, observations in ((SITE, level), (HELMERT, solid)):
        source, target = observations.source[whole], observations.target[whole]
        if count < 3 or not np.ptp(source, axis=0).any():
            return 1.0, 1.0, 0
        moments = Moments.of(source, target)
        with np.errstate(invalid="ignore", divide="ignore"):
            cost = np.square(target - moments.affine(model.solve(moments)).apply(source)).sum()
        costs.append(max(np.nan_to_num(cost, nan=1e300), 3 * count * level.least_error**2))
    return costs[0], costs[1], 3 * count - 7


def _grid_scale(side: PointSet, rows: Array) -> float:
    """A length on the side's map grid over the same on the ground; 1.5 in a Mercator at mid-latitudes."""
    system = replace(side.system, geoid=None)
    if system.kind != "projected" or not system.on_earth:
        return 1.0
    plan = side.coordinates[rows] * [1.0, 1.0, 0.0]
    centre = np.median(np.nan_to_num(plan), axis=0)
    ends = Frame.of(system, "geocentric", False).forward(centre + np.array([[0.0, 0, 0], [70, 70, 0]]))
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = float(np.hypot(70, 70) * system.unit / np.linalg.norm(ends[1] - ends[0]))
    return scale if 0.1 < scale < 20 else 1.0


def _is_scaled(solid: Observations, level: Observations, share: float, grid: float) -> bool:
    """Clearly: wrong pairs spoil the scale, but their misfit shows that it is unknown."""
    rows = level.counts[:, 0]
    if rows.sum() < 2:
        return False
    whole = share < 1 and level.counts[rows].all()
    seen = solid if whole else level
    moments = Moments.of(seen.source[rows], seen.target[rows])
    moments = moments if whole else moments.plane()
    if not moments.radius:
        return False
    cost, dof = plan_misfit(level)
    error = np.sqrt(share * cost / dof) * special.stdtrit(dof, SURE) if dof else 3 * USUAL_ERROR
    off = min(abs(moments.size_ratio - usual) for usual in (1.0, grid))
    return bool(off > SAME_SCALE * grid + error / (moments.radius * np.sqrt(rows.sum())))


def _is_tilted(level: Observations, share: float) -> bool:
    rows = level.counts[:, 2]
    count = int(rows.sum())
    if count < 2:
        return False
    design, _, spreads = principal_design(level.target[rows, :2])
    rises = level.target[rows, 2] - level.source[rows, 2]
    terms = rises @ design / count
    cost, dof = plan_misfit(level)
    costs = share * np.array([cost, np.square(rises - design @ terms).sum()])
    variance, rest = presumed(costs, np.array([dof, count - 1 - np.count_nonzero(spreads)]))
    error = np.sqrt(variance) * special.stdtrit(rest, SURE) if rest > 0 else 10 * USUAL_ERROR
    doubt = max(error, level.least_error) / np.sqrt(count)
    # The least slope that the heights allow, in any direction.
    slopes = np.maximum(np.abs(terms[1:]) - doubt / np.sqrt(2), 0.0) / np.where(spreads > 0, spreads, np.inf)
    return bool(np.hypot(*slopes) > PLUMB and np.hypot(*terms[1:]) > doubt)
