"""Whether data suit a transformation, and what the user should be told about their heights."""

from __future__ import annotations

from ..base.errors import CrsError
from ..base.text import tr
from ..crs.systems import System
from ..fitting.space import z_conversion
from ..fitting.transformation import Transformation
from ..results.fit import Fit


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
