"""Transformations from known parameters, and Ruffhead's conversion of Bursa–Wolf parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.choices import BURSA_WOLF_FORMS
from ..base.errors import CrsError, InputError
from ..base.parsing import finite, numbers, require_choice
from ..base.rotations import from_quaternion
from ..base.text import tr
from ..control.levels import systems_in_one_plan
from ..crs.frames import Frame
from ..crs.systems import System, parse_crs
from ..findings import finding
from ..fitting import registry
from ..fitting.settings import Settings
from ..fitting.solution import KNOWN
from ..fitting.solver import formula_for, require_invertible, require_parameters
from ..fitting.space import Space, space_name
from ..models.base import ANGLES, PARAMETERS
from ..models.spatial import named_angles
from .arguments import described
from .fit import Fit, fit

LABELS = {
    "misfit_rms": tr("Rms difference from the Bursa–Wolf formula (m)"),
    "misfit_max": tr("Largest difference (m)"),
    "area": tr("Area: west, south, east, north (°)"),
}


def _system(given: Any) -> System:
    return given if isinstance(given, System) else System.of(given)


def define(
    model: str,
    parameters: Mapping[str, float],
    *,
    quaternion: Sequence[float] | str | None = None,
    source_crs: Any = None,
    target_crs: Any = None,
    space: str = "auto",
    convention: str = "position-vector",
    rotation_order: str | None = None,
    pivot: Sequence[float] | str | None = None,
    source_unit: str | None = None,
    source_z_unit: str | None = None,
    target_unit: str | None = None,
    target_z_unit: str | None = None,
) -> Fit:
    """A transformation from known parameters, in the units of a fit's. Those left out change nothing.

    A quaternion (q0, q1, q2, q3) may stand in for the angles; it turns position vectors in either convention.

    >>> turn = define("helmert", {"tx": 100}, quaternion=(0, 0, 0, 1))
    >>> turn.transformation.apply([[1, 2, 3]]).round(6).tolist()
    [[99.0, -2.0, 3.0]]
    """
    require_choice("model", model, tuple(registry.MODELS))
    chosen = registry.MODELS[model]
    values = {name: finite(value, name) for name, value in parameters.items()}
    plane = chosen.dimension == 2
    height_model = "carry"
    if plane and not chosen.levelled and any(name == "tz" or name.startswith("slope") for name in values):
        height_model = "plane" if any(name.startswith("slope") for name in values) else "offset"
    point = None if pivot is None else numbers(pivot, "pivot", (2, 3))
    settings = Settings(
        model,
        space=space,
        convention=convention,
        rotation_order=rotation_order,
        height_model=height_model,
        pivot=point,
    )
    formula = formula_for(chosen, settings, np.zeros(3))
    if formula.has_pivot and pivot is None and (chosen.moves_plan or any(map(values.get, chosen.tilts))):
        raise InputError(tr("These parameters act about a pivot. Give its coordinates in the fitting space."))
    if quaternion is not None:
        values.update(_angles_of(quaternion, values, settings))
    require_parameters(formula, values)
    values = {name: values.get(name, PARAMETERS[name].neutral) for name in formula.names}
    require_invertible(formula, values)
    systems = (
        described(_system(source_crs), None, source_unit, source_z_unit),
        described(_system(target_crs), None, target_unit, target_z_unit),
    )
    if not chosen.moves_plan:
        systems = systems_in_one_plan(*systems, systems[systems[0].horizontal is None])
    if (systems[0].kind == "local") != (systems[1].kind == "local") and space == "auto" and not plane:
        raise CrsError(
            tr(
                "Only one side has a CRS. Give both for a datum shift, or choose the cartesian space for a "
                "local system."
            )
        )
    heights = not plane or chosen.levelled or height_model != "carry"
    fitting_space = Space.of(space_name(space, *systems, plane), chosen, systems, heights)
    notes = []
    if space == "auto" and not plane and fitting_space.name == "cartesian" and systems[0].kind == "projected":
        notes.append(finding("known-parameters/same-crs", (), {"space": "geocentric"}))
    return Fit(settings, formula, fitting_space, KNOWN, values, notes=tuple(notes))


def _angles_of(quaternion: Any, values: Mapping[str, float], settings: Settings) -> dict[str, float]:
    if not registry.MODELS[settings.model].rotates:
        raise InputError(tr("{model} takes no quaternion. Choose helmert.", model=settings.model))
    if any(values.get(name) for name in ANGLES):
        raise InputError(tr("Give the rotation as angles or as a quaternion, not both."))
    parts = np.array(numbers(quaternion, "quaternion", (4,)))
    if abs(np.linalg.norm(parts) - 1) > 1e-3:
        raise InputError(
            tr(
                "The quaternion has length {length:.6g}, not 1. Check q0, q1, q2, q3.",
                length=np.linalg.norm(parts),
            )
        )
    return named_angles(settings.form.angles(from_quaternion(parts)))


def to_conformal(
    parameters: Mapping[str, float],
    area: Sequence[float] | str,
    *,
    ellipsoid: Any = None,
    form: str = "bursa-wolf-linear",
    source_crs: Any = None,
    target_crs: Any = None,
    convention: str = "position-vector",
    rotation_order: str | None = None,
) -> Fit:
    """The Helmert transformation closest to published Bursa–Wolf parameters over an area (Ruffhead 2021).

    `area` is west, south, east, north in degrees from Greenwich, on `ellipsoid` or else that of `source_crs`.
    `convention` holds for the angles that go in and those that come out.
    """
    require_choice("form", form, BURSA_WOLF_FORMS)
    west, south, east, north = box = numbers(area, "area", (4,))
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360 and west != east):
        raise InputError(tr("The area must be west, south, east, north in degrees, with south below north."))
    shape = System(parse_crs(ellipsoid)) if ellipsoid else _system(source_crs)
    if shape.kind == "local":
        raise CrsError(tr("Give the source ellipsoid, such as intl or bessel, or the source CRS."))
    lon, lat = np.meshgrid(np.linspace(west, east + 360 * (east < west), 6), np.linspace(south, north, 5))
    degrees = np.column_stack([lon.ravel(), lat.ravel(), np.zeros(lon.size)])
    virtual = Frame.of(System.of(f"+proj=longlat {shape.ellipsoid} +type=crs"), "geocentric", False).forward(
        degrees
    )
    moved = define(form, parameters, convention=convention).transformation.apply(virtual)
    angles: dict[str, Any] = {"convention": convention, "rotation_order": rotation_order}
    closest = fit(virtual, moved, "helmert", "ruffhead", heights="use", **angles)
    largest = float(np.linalg.norm(closest.residuals, axis=1).max())
    sides = _system(source_crs), _system(target_crs)
    space, notes = "geocentric", []
    if "local" in (sides[0].kind, sides[1].kind):
        space, sides = "auto", (System(), System())
        notes.append(finding("known-parameters/geocentric"))
    result = define(
        "helmert", closest.parameters, source_crs=sides[0], target_crs=sides[1], space=space, **angles
    )
    return replace(
        result,
        details={"misfit_rms": closest.rms, "misfit_max": largest, "area": list(box)},
        notes=tuple(notes),
    )
