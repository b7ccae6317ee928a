"""What goes with moving data: the point list that comes out, and what the user should be told."""

from __future__ import annotations

import numpy as np

from .arrays import Array, transposed
from .coverage import outside_warning
from .errors import CrsError, InputError, TransformError
from .frames import Frame, east_north_up, geodetic
from .matching import describe_faults
from .pointfiles import PointFile, format_points
from .propagation import uncertainty
from .result import Fit
from .spaces import z_conversion
from .systems import System
from .text import fixed, listing, tr
from .transformation import Transformation


def direction(fit: Fit, inverse: bool) -> Transformation:
    return fit.transformation.inverse() if inverse else fit.transformation


def require_input_crs(way: Transformation, name: str, system: System) -> None:
    """Data in another CRS would come out as plausible numbers in the wrong place."""
    if system.crs is None or (system.same_plane(way.input) and system.kind == way.input.kind):
        if system.vertical_name and system.z_factor != way.input.z_factor and not way.input.z_unit:
            raise CrsError(
                tr(
                    "The heights of {name} ({crs}) are in another unit than the fit's ({expected}).",
                    name=name,
                    crs=system.label,
                    expected=way.input.label,
                )
            )
        return
    if way.input.crs is None and system.kind == "local":
        return
    hint = tr("Reproject it first; or, if its CRS is mislabelled, choose to ignore it.")
    if way.input.crs is None:
        hint = tr("If its coordinates are of the kind that was fitted, choose to ignore its CRS.")
    if way.output.crs is not None and system.same_plane(way.output):
        hint = tr("That is where this direction ends. Did you mean the other direction?")
    raise CrsError(
        tr(
            "{name} has {crs}, but the transformation starts from {expected}. {hint}",
            name=name,
            crs=system.label,
            expected=way.input.label,
            hint=hint,
        )
    )


def height_notes(fit: Fit, way: Transformation, name: str, with_z: bool, without_z: bool) -> list[str]:
    """`with_z` and `without_z` say which kinds of points the data hold."""
    notes = []
    if without_z and way.height_moves_position:
        notes.append(
            tr("Points of {name} without Z were taken to lie at height 0 of the fit's source.", name=name)
        )
    if with_z and not fit.fitting_space.heights:
        carried = tr("The fit has no heights, so those of {name} were carried through.", name=name)
        notes.append(f"{carried} {z_conversion(fit.fitting_space)}".strip())
    pairs = fit.control.pairs if fit.control else None
    if with_z and pairs and fit.fitting_space.heights and (pairs.source.undulated or pairs.target.undulated):
        notes.append(tr("On a side that was fitted with undulations, heights are ellipsoidal."))
    return notes


def _std_axes(frame: Frame, points: Array) -> Array:
    """Rows: the directions that a side's standard deviations refer to, in the fitting space."""
    points = np.nan_to_num(points)
    if frame.system.kind == "geocentric":
        return np.eye(3) if frame.geocentric else transposed(east_north_up(geodetic(frame.system, points)))
    axes = frame.local_axes(frame.forward(points))
    axes = np.eye(3) if axes is None else axes
    return axes[..., (1, 0, 2), :] if frame.system.mirrored else axes


def _moved_std(way: Transformation, before: Array, after: Array, std: Array) -> Array:
    """Standard deviations turn and scale with their points."""
    start, end = (way.target, way.source) if way.backwards else (way.source, way.target)
    matrix = (way.affine.inverse() if way.backwards else way.affine).matrix
    shares = (_std_axes(end, after) @ matrix @ transposed(_std_axes(start, before))) ** 2
    # As in the fit, a coordinate without a figure of its own is as good as the others.
    given = np.maximum((~np.isnan(std)).sum(axis=1, keepdims=True), 1)
    filled = np.where(np.isnan(std), np.sqrt(np.nansum(std**2, axis=1, keepdims=True) / given), std)
    moved = np.sqrt((shares * filled[:, None, :] ** 2).sum(axis=-1))
    return np.where(np.isnan(std), np.nan, moved.round(7))


def transform_file(fit: Fit, inverse: bool, file: PointFile, with_uncertainty: bool) -> tuple[str, list[str]]:
    """The clean CSV of the transformed points, and notes for the user."""
    way, points = direction(fit, inverse), file.points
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
    try:
        moved = way.apply(points.coordinates)
    except TransformError as error:
        if not error.rows:
            raise
        ids = listing(points.ids[row] for row in error.rows)
        raise TransformError(
            tr("These points {cause}: {ids}.", cause=way.failure_cause(), ids=ids)
        ) from error
    size = 3 if file.has_z or way.output.kind == "geocentric" else 2
    extra = dict(file.extra)
    if with_uncertainty:
        for axis, values in zip("xyz"[:size], uncertainty(fit, points.coordinates, inverse).T):
            extra[f"fit_u{axis}"] = [fixed(value, 6).replace("–", "") for value in values.tolist()]
    std = None if points.std is None else _moved_std(way, points.coordinates, moved, points.std)
    flat = np.isnan(points.coordinates[:, 2])
    notes = [*points.notes, *height_notes(fit, way, points.name, file.has_z, bool(flat.any()))]
    notes += outside_warning(fit, points.name, moved if inverse else points.coordinates)
    return format_points(points.ids, moved[:, :size], way.output, std, extra), notes
