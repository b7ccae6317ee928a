"""A point list through a transformation, with its standard deviations and its other columns."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, transposed
from ..base.errors import CrsError, InputError, TransformError
from ..base.text import tr
from ..control.pairing import describe_faults
from ..crs.frames import Frame, east_north_up, geodetic
from ..fitting.transformation import Transformation
from ..pointfiles import PointFile, format_points
from ..pointfiles.cells.escaping import count_guarded, guard_notes
from ..pointfiles.text.decoding import first_of
from ..quality.coverage import outside_warning
from ..quality.uncertainty import uncertainty
from ..results.fit import Fit
from .checks import height_kinds, height_notes, require_input_crs


def _std_axes(frame: Frame, points: Array) -> Array:
    """Rows: the directions that a side's standard deviations refer to, in the fitting space."""
    points = np.nan_to_num(points)
    if frame.system.kind == "geocentric":
        return np.eye(3) if frame.geocentric else transposed(east_north_up(geodetic(frame.system, points)))
    axes = frame.local_axes(frame.forward(points))
    axes = np.eye(3) if axes is None else axes
    return axes[..., (1, 0, 2), :] if frame.system.mirrored else axes


def moved_std(way: Transformation, before: Array, after: Array, std: Array) -> Array:
    """Standard deviations turn and scale with their points."""
    start, end = (way.target, way.source) if way.backwards else (way.source, way.target)
    matrix = (way.affine.inverse() if way.backwards else way.affine).matrix
    shares = (_std_axes(end, after) @ matrix @ transposed(_std_axes(start, before))) ** 2
    # As in the fit, a coordinate without a figure of its own is as good as the others.
    given = np.maximum((~np.isnan(std)).sum(axis=1, keepdims=True), 1)
    filled = np.where(np.isnan(std), np.sqrt(np.nansum(std**2, axis=1, keepdims=True) / given), std)
    moved = np.sqrt((shares * filled[:, None, :] ** 2).sum(axis=-1))
    return np.where(np.isnan(std), np.nan, moved.round(7))


def require_movable(way: Transformation, file: PointFile) -> None:
    points = file.points
    require_input_crs(way, points.name, points.system)
    if file.angular and way.input.kind != "geographic":
        raise CrsError(
            tr(
                "{name} has longitudes and latitudes, but the transformation starts from {crs}.",
                name=points.name,
                crs=way.input.label,
            )
        )
    faults = points.all_faults()
    if faults:
        causes = describe_faults(points.ids, faults)
        raise InputError(
            tr("{name} has points that cannot be read. {causes}.", name=points.name, causes=causes)
        )


def not_moved(way: Transformation, ids: Sequence[str], count: int) -> TransformError:
    return TransformError(
        tr("These points {cause}: {ids}.", cause=way.failure_cause(), ids=first_of(ids, count))
    )


def written_axes(way: Transformation, file: PointFile) -> str:
    return "xyz" if file.has_z or way.output.kind == "geocentric" else "xy"


def reading_notes(fit: Fit, way: Transformation, file: PointFile) -> list[str]:
    points = file.points
    notes = [note.text for note in points.notes]
    return notes + height_notes(fit, way, points.name, height_kinds(points.coordinates))


def transform_file(fit: Fit, inverse: bool, file: PointFile, with_uncertainty: bool) -> tuple[str, list[str]]:
    """The clean CSV of the transformed points, and notes for the user."""
    way, points = fit.direction(inverse), file.points
    require_movable(way, file)
    try:
        moved = way.apply(points.coordinates)
    except TransformError as error:
        if not error.rows:
            raise
        raise not_moved(way, [points.ids[row] for row in error.rows], len(error.rows)) from error
    axes, extra = written_axes(way, file), dict(file.extra)
    if with_uncertainty:
        for axis, values in zip(axes, uncertainty(fit, points.coordinates, inverse).T):
            extra[f"fit_u{axis}"] = [
                f"{value:.6f}" if math.isfinite(value) else "" for value in values.tolist()
            ]
    std = None if points.std is None else moved_std(way, points.coordinates, moved, points.std)
    notes = reading_notes(fit, way, file)
    notes += outside_warning(fit, points.name, moved if inverse else points.coordinates)
    text = format_points(points.ids, moved[:, : len(axes)], way.output, std, extra)
    return text, notes + guard_notes(count_guarded(text.encode(errors="replace")))
