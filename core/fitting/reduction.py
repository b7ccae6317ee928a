"""Convert pairs into the fitting space, with their standard deviations and gaps."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.errors import CrsError, InputError
from ..base.text import listing, tr
from ..control.pairing import select
from ..control.points import Pairs, PointSet
from ..crs import pipelines
from ..crs.frames import Frame
from ..estimation.height_constraint import HOLD, HOLD_WITHOUT_SCALE
from ..estimation.observations import Observations
from ..models.base import Model
from .settings import Settings
from .space import Space
from .weights import covariance_of, rule_out_exact

# Metres: the coarsest rounding that is allowed for.
COARSEST = 0.001


def observe(pairs: Pairs, model: Model, space: Space, settings: Settings, used: Array) -> Observations:
    """Pairs outside `used` may be unusable; they become NaN instead of an error."""
    source, source_gaps = _to_space(pairs, pairs.source, space.source, space.heights, used)
    target, target_gaps = _to_space(pairs, pairs.target, space.target, space.heights, used)
    dimension = 3 if space.heights else 2
    gaps = space.heights and bool(source_gaps.any() or target_gaps.any())

    partial = None
    if not model.moves_plan:
        # The way through a geoid grid and back rounds the last digit.
        target = np.column_stack([source[:, :2], target[:, 2]])
        partial = np.outer(~(source_gaps | target_gaps), [False, False, True])
    elif gaps or settings.plan_only or settings.height_only:
        plan_only, height_only = select(pairs, settings.plan_only), select(pairs, settings.height_only)
        no_height = plan_only | source_gaps | target_gaps | (not space.heights)
        if (height_only & no_height & used).any():
            raise InputError(
                tr(
                    "These points are to count in height only, but have no height in this fit: {ids}.",
                    ids=listing(pairs.named(height_only & no_height & used)),
                )
            )
        partial = np.column_stack([~height_only, ~height_only, ~no_height])

    covariances: list[Array | None] = [None, None]
    if not settings.ignore_std:
        covariances = [
            covariance_of(side, default, frame, points, used)
            for side, default, frame, points in (
                (pairs.source, settings.source_std, space.source, source),
                (pairs.target, settings.target_std, space.target, target),
            )
        ]
        rule_out_exact(pairs, covariances, used, 3 if model.dimension == 3 else dimension)

    source_axes = space.source.local_axes(source) if gaps else None
    upwards = np.array([0.0, 0.0, 1.0]) if source_axes is None else source_axes[:, 2]
    held = model.dimension == 3 and not space.heights
    scaled = model.has_scale and not any(name.startswith("scale") for name in settings.fixed)
    first = int(used.argmax())
    return Observations(
        source,
        target,
        dimension,
        space.target.local_axes(target),
        partial,
        source_covariance=covariances[0],
        target_covariance=covariances[1],
        hold=(HOLD if scaled else HOLD_WITHOUT_SCALE) if held else None,
        source_gaps=source_gaps[:, None] * upwards if gaps else None,
        target_gaps=target_gaps if gaps else None,
        grain=_grain(pairs, source, target, used),
        earth_centred=space.heights and space.target.system.kind == "local" and _is_on_earth(target[first]),
    )


def _is_on_earth(point: Array) -> bool:
    return bool(6.0e6 < np.linalg.norm(point) < 6.4e6 and abs(point[2]) > 2e4)


def _grain(pairs: Pairs, source: Array, target: Array, used: Array) -> float:
    """Half the last digit given, or half a ppm of the area: what noise-free data may still be off by."""
    stride = np.count_nonzero(used) // 100 + 1
    rows = np.union1d(stride * np.flatnonzero(used[::stride]), [used.argmax()])
    before, after = (
        float(np.median(np.abs(side[rows] - side[rows[0]]).max(axis=1))) for side in (source, target)
    )
    steps = [1e-6 * after]
    for side, scale in ((pairs.source, after / before if before else 1.0), (pairs.target, 1.0)):
        shifted = side.coordinates[rows, :2].reshape(-1, 1) * 10.0 ** np.arange(12)
        whole = (np.abs(shifted - shifted.round()) <= 4e-16 * np.abs(shifted)).all(axis=0)
        step = 10.0 ** -float(whole.argmax()) * side.system.metres[0] * scale
        # Coarser figures are more likely a design's round ones than rounded.
        steps += [step] * bool(whole.any() and step < 1.2 * COARSEST)
    return min(max(steps), COARSEST) / 2


def _to_space(pairs: Pairs, side: PointSet, frame: Frame, heights: bool, used: Array) -> tuple[Array, Array]:
    """The points, and which of them lack a height."""
    points = side.coordinates
    gaps = np.zeros(len(points), bool) if pairs.plain_heights else np.isnan(points[:, 2])
    if gaps.any():
        if side.system.kind == "geocentric" and (gaps & used).any():
            raise InputError(
                tr(
                    "{name} is geocentric, so every point needs Z. These have none: {ids}.",
                    name=side.name,
                    ids=listing(pairs.named(gaps & used)),
                )
            )
        points = points.copy()
        # A median, since a wild height that is later rejected must not reach the others through it.
        known = points[used & ~gaps, 2]
        points[gaps, 2] = np.median(known) if len(known) else 0.0
        if side.system.kind == "geocentric":
            points[gaps] = np.nan
    if heights:
        points = frame.forward(points)
    else:
        surface = pipelines.run(frame.to_surface, points).copy()
        surface[:, 2] = 0.0
        points = pipelines.run(frame.to_space, surface)
    if frame.steps:
        failed = ~np.isfinite(points).all(axis=1)
        if (failed & used).any():
            raise CrsError(
                tr(
                    "These points of {name} lie outside what {crs}{grid} covers: {ids}. Check the CRS, and "
                    "that X is the easting or longitude.",
                    name=side.name,
                    crs=side.system.label,
                    grid=tr(" or the geoid grid") if frame.system.geoid or frame.site_geoid else "",
                    ids=listing(pairs.named(failed & used)),
                )
            )
        points[failed] = np.nan
    return points, gaps
