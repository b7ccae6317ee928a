"""Whether data suit a transformation, and what the user should be told about their heights."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.choices import Z_UNITS
from ..base.errors import CrsError
from ..base.text import fill, length, tr
from ..base.titles import unit_titles
from ..crs.compounds import in_plan_of
from ..crs.frames import Frame
from ..crs.pipelines import inverted, run
from ..crs.systems import SITE_GRID, System, names_site_grid
from ..fitting.space import z_conversion
from ..fitting.transformation import Transformation
from ..results.fit import Fit
from ..results.summarised import has_control, undulated


def _on_its_datum(system: System, start: System) -> bool:
    placed = system.on_earth and start.on_earth and system.kind != "geocentric" and not start.mirrored
    return placed and system.same_datum(start)


def for_data(fit: Fit, inverse: bool, system: System) -> Fit:
    """A fit of heights serves every CRS on its datum, and leaves data in their own. No other fit changes."""
    space, start = fit.fitting_space, fit.direction(inverse).input
    if fit.moves_plan or not _on_its_datum(system, start) or system.same_plane(start):
        return fit
    if system.z_factor != start.z_factor:
        # Data in feet seldom say whether their heights are too.
        return fit
    across = (*system.to_geodetic, *inverted(start.to_geodetic))

    def for_system(frame: Frame) -> Frame:
        own = in_plan_of(system, frame.system)
        if frame.system is start and start.has_ellipsoidal_heights and own.crs is not None:
            # So that data with levelled heights are still refused.
            own = replace(own, crs=own.crs.to_3d())
        return replace(frame, system=own, to_surface=(*across, *frame.to_surface))

    source, target = map(for_system, (space.source, space.target))
    fit = replace(fit, fitting_space=replace(space, source=source, target=target))
    if fit.control is None:
        return fit
    # Where the control lies tells which way round the data's axes are.
    source_points, target_points = (
        replace(side, coordinates=run(inverted(across), side.coordinates), system=frame.system)
        for side, frame in ((fit.control.pairs.source, source), (fit.control.pairs.target, target))
    )
    pairs = replace(fit.control.pairs, source=source_points, target=target_points)
    return replace(fit, control=replace(fit.control, pairs=pairs))


def require_input_crs(way: Transformation, name: str, system: System) -> None:
    """Data in another CRS would come out as plausible numbers in the wrong place."""
    if system.crs is None or (system.same_plane(way.input) and system.kind == way.input.kind):
        if system.vertical_name:
            _require_input_heights(way, name, system)
        return
    if way.input.crs is None and (system.kind == "local" or names_site_grid(system.crs.name)):
        return
    # A .prj stands in for a derived CRS where a file cannot hold that. Only its name has underscores.
    if (
        way.input.crs
        and way.input.crs.name.startswith(SITE_GRID)
        and system.crs.name.startswith(SITE_GRID.replace(" ", "_"))
    ):
        return
    hint = tr("Reproject it first; or, if its CRS is mislabelled, choose to ignore it.")
    if way.input.crs is None:
        hint = tr("If its coordinates are of the kind that was fitted, choose to ignore its CRS.")
    if way.heights_only and _on_its_datum(system, way.input) and system.z_factor != way.input.z_factor:
        hint = tr(
            "It would serve that CRS too, but the heights there are in another unit than the fit's. Make the "
            "fit from positions and heights in that CRS."
        )
    elif way.output.crs is not None and system.same_plane(way.output):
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


def _require_input_heights(way: Transformation, name: str, system: System) -> None:
    side, datum = way.input, system.vertical_datum
    if system.z_factor != side.z_factor and not side.z_unit:
        cause = tr("The heights of {name} ({crs}) are in another unit than the fit's ({expected}).")
    elif datum and (side.has_ellipsoidal_heights or side.vertical_datum not in (None, datum)):
        cause = tr("The heights of {name} ({crs}) have another datum than the fit's ({expected}).")
    else:
        return
    hint = tr("Convert them first; or, if they are mislabelled, choose to ignore its CRS.")
    expected = f"{side.label}, {side.heights_label}" if side.has_ellipsoidal_heights else side.label
    raise CrsError(f"{fill(cause, name=name, crs=system.label, expected=expected)} {hint}")


def require_declared_crs(way: Transformation, name: str, declared: System) -> None:
    """The same for the CRS that a file declares, with the options that overrule it."""
    try:
        require_input_crs(way, name, declared)
    except CrsError as error:
        raise CrsError(f"{error} {tr('See --ignore-crs and --inverse.')}") from error


def _level_note(fit: Fit, way: Transformation, name: str) -> str:
    if fit.epsg_reverse:
        return tr("Points of {name} without Z were taken to lie at height 0 of their own system.", name=name)
    note = tr(
        "Points of {name} without Z were taken to lie at height {level:.6g} of the fit's source.",
        name=name,
        level=way.level,
    )
    if (
        has_control(fit)
        and not way.level
        and fit.space != "geocentric"
        and fit.shift_at_zero > (fit.rms or 0) + 0.001
    ):
        shift = length(fit.shift_at_zero)
        note += " " + tr(
            "The fit's tilt puts them {shift} in plan from points at the control's height.", shift=shift
        )
    return note


def unit_notes(system: System) -> list[str]:
    """For data that are written with this system's CRS alone."""
    if system.crs is None or math.isclose(system.z_factor, System(system.crs).z_factor):
        return []
    size = abs(system.z_factor)
    names = (title for key, title in unit_titles().items() if math.isclose(Z_UNITS[key], size))
    unit = next(names, tr("a unit of {metres:.9g} m", metres=size))
    return [tr("The heights are in {unit}, which the output's CRS does not say.", unit=unit)]


def height_kinds(points: Array) -> set[str]:
    """Which kinds of points these are: `z`, `flat` without one, and `zero` at Z = 0."""
    flat = np.isnan(points[:, 2])
    kinds = {"z": not flat.all(), "flat": flat.any(), "zero": (points[:, 2] == 0).any()}
    return {kind for kind, found in kinds.items() if found}


def height_notes(fit: Fit, way: Transformation, name: str, kinds: Collection[str]) -> list[str]:
    notes, (with_z, without_z, at_zero) = [], (kind in kinds for kind in ("z", "flat", "zero"))
    if without_z and way.heights_only:
        notes.append(
            tr("The fit changes heights only, so points of {name} without Z are as they were.", name=name)
        )
    elif without_z and way.height_moves_position:
        notes.append(_level_note(fit, way, name))
    elif at_zero and fit.level:
        notes.append(
            tr(
                "{name} has points at Z = 0, far from the heights of the control. The fit's tilt, which is "
                "only noise, moves their plan by about {shift}. If Z = 0 means no height, drop Z, or fit "
                "with the model site.",
                name=name,
                shift=length(fit.shift_at_zero),
            )
        )
    if with_z and not fit.fitting_space.heights:
        carried = tr("The fit has no heights, so those of {name} were carried through.", name=name)
        notes.append(f"{carried} {z_conversion(fit.fitting_space)}".strip())
        if way.output.vertical_name not in (None, way.input.vertical_name):
            notes[-1] += " " + tr(
                "The result's CRS calls them {vertical}, which is wrong unless they already were.",
                vertical=way.output.vertical_name,
            )
    if with_z and fit.fitting_space.heights and undulated(fit):
        notes.append(tr("On a side that was fitted with undulations, heights are ellipsoidal."))
    return notes
