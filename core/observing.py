"""Convert pairs into the fitting space, with their standard deviations and gaps."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from . import pipelines
from .arrays import Array, transposed
from .errors import CrsError, InputError
from .frames import Frame, east_north_up, geodetic
from .matching import select
from .models.base import Model
from .observations import Observations
from .points import Pairs, PointSet
from .settings import Settings
from .spaces import Space
from .text import listing, tr

# A fit without heights holds them at 0 with this many times the plan standard deviation: enough to steady
# the scale and the tilts, little enough to let positions decide the rest. With no free scale to absorb a
# height offset, the hold must be looser still. `holding` loosens either where the points demand it.
HOLD, HOLD_WITHOUT_SCALE = 100.0, 1000.0


def observe(pairs: Pairs, model: Model, space: Space, settings: Settings, used: Array) -> Observations:
    """Pairs outside `used` may be unusable; they become NaN instead of an error."""
    source, source_gaps = _to_space(pairs, pairs.source, space.source, space.heights, used)
    target, target_gaps = _to_space(pairs, pairs.target, space.target, space.heights, used)
    dimension = 3 if space.heights else 2
    gaps = space.heights and bool(source_gaps.any() or target_gaps.any())

    partial = None
    if gaps or settings.plan_only or settings.height_only:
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
            _covariance(side, default, frame, points, used)
            for side, default, frame, points in (
                (pairs.source, settings.source_std, space.source, source),
                (pairs.target, settings.target_std, space.target, target),
            )
        ]
        _rule_out_exact(pairs, covariances, used, 3 if model.dimension == 3 else dimension)

    source_axes = space.source.local_axes(source) if gaps else None
    upwards = np.array([0.0, 0.0, 1.0]) if source_axes is None else source_axes[:, 2]
    held = model.dimension == 3 and not space.heights
    scaled = model.has_scale and not any(name.startswith("scale") for name in settings.fixed)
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
    )


def _to_space(pairs: Pairs, side: PointSet, frame: Frame, heights: bool, used: Array) -> tuple[Array, Array]:
    """The points, and which of them lack a height."""
    points = side.coordinates
    gaps = np.isnan(points[:, 2])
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
                    grid=tr(" or the geoid grid") if frame.system.geoid else "",
                    ids=listing(pairs.named(failed & used)),
                )
            )
        points[failed] = np.nan
    return points, gaps


def _covariance(
    side: PointSet, default: Sequence[float] | None, frame: Frame, points: Array, used: Array
) -> Array | None:
    """In the fitting space. Deviations mean east, north, up, unless the CRS is geocentric or absent."""
    given = side.std is not None and not np.isnan(side.std).all()
    if not given and default is None:
        return None
    std = side.std.copy() if side.std is not None else np.full((len(points), 3), np.nan)
    std = np.where(np.isnan(std), np.nan if default is None else default, std)
    # Without a figure of its own, a height is as good as the position.
    std[:, 2] = np.where(np.isnan(std[:, 2]), np.sqrt((std[:, :2] ** 2).mean(axis=1)), std[:, 2])
    bad = ~((std >= 0) & (std < 1e12)).all(axis=1)
    if (bad & used).any():
        raise InputError(
            tr(
                "These points of {name} have an empty or negative standard deviation: {ids}. Fill it in, "
                "give one value for such points, or ignore standard deviations.",
                name=side.name,
                ids=listing(side.ids[row] for row in np.flatnonzero(bad & used)),
            )
        )
    if side.system.mirrored:
        std = std[:, (1, 0, 2)]
    # A check point without figures is judged as if it were as good as the usual control point.
    std[bad] = np.median(std[used], axis=0)
    covariance = np.eye(3) * (std**2)[:, None, :]
    if side.system.kind == "geocentric":
        if frame.geocentric:
            return covariance
        axes = east_north_up(geodetic(side.system, side.coordinates))
        return axes @ covariance @ transposed(axes)
    local = frame.local_axes(points)
    return covariance if local is None else transposed(local) @ covariance @ local


def _rule_out_exact(pairs: Pairs, covariances: list[Array | None], used: Array, dimension: int) -> None:
    """An error-free pair is refused as control. Any other gets the errors of a typical control pair."""
    given = [covariance for covariance in covariances if covariance is not None]
    if not given:
        return
    # Each side has axes of its own, so one side alone must be uncertain in every direction.
    spectra = [np.linalg.eigvalsh(np.nan_to_num(each[:, :dimension, :dimension])) for each in given]
    exact = ~np.any([(s[:, 0] > 1e-14 * s[:, -1]) & (s[:, 0] > 1e-24) for s in spectra], axis=0)
    if (exact & used).any():
        raise InputError(
            tr(
                "A standard deviation of 0 would give these points infinite weight: {ids}. Give a small "
                "positive value instead.",
                ids=listing(pairs.named(exact & used)),
            )
        )
    if exact.any():
        rows = np.flatnonzero(used)
        typical = rows[np.argsort(np.sum(spectra, axis=(0, 2))[rows])[len(rows) // 2]]
        for covariance in given:
            covariance[exact] = covariance[typical]
