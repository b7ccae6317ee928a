"""Feet or millimetres beside metres, and CRSs that cannot both be right, which a fit would absorb."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...base.choices import Z_UNITS
from ...base.moments import Moments, spreads_of
from ...base.text import length, tr
from ...base.titles import unit_titles
from ...crs.systems import System
from ...estimation.tilt import principal_design
from ...findings import Finding, finding
from ...fitting.model_choice import SAME_SCALE, by_evidence
from ...fitting.solution import CONTROL
from ..assessed import Assessed

# Published datum shifts stay below about 2 km.
LARGEST_DATUM_SHIFT = 5000.0


def _unit_names() -> dict[str, str]:
    # No scale tells the two feet apart.
    return {**unit_titles(), "ft": tr("feet")}


def _unit_near(metres: float, within: float, other: System | None = None) -> str | None:
    """No scale tells the two feet apart, so the other side's is taken."""
    near = [name for name, size in Z_UNITS.items() if abs(metres / size - 1) < within]
    own = [name for name in near if other and abs(other.unit / Z_UNITS[name] - 1) < 1e-9]
    return next(iter(own + near), None)


def _moments(fit: Assessed) -> Moments:
    space, observations = fit.fitting_space, fit.adjustment.observations
    moments = observations.start_moments(Moments.of(observations.source, observations.target))
    solid = fit.formula.model.dimension == 3 and (
        space.heights or space.source.geocentric or space.target.geocentric
    )
    return moments if solid else moments.plane()


def _height_ratio(fit: Assessed) -> float | None:
    """Of the target's height differences to the source's, where they rise and fall together."""
    control, space = fit.require_control(), fit.fitting_space
    sides = control.pairs.source, control.pairs.target
    if not space.heights or any(side.system.kind == "geocentric" for side in sides):
        return None
    z = np.column_stack([side.coordinates[control.used, 2] * side.system.z_factor for side in sides])
    z = z[np.isfinite(z).all(axis=1)]
    if len(z) < 4 or not z.std(axis=0).all() or np.corrcoef(z.T)[0, 1] < 0.99:
        return None
    return float(z[:, 1].std() / z[:, 0].std())


def units(fit: Assessed) -> Iterator[Finding]:
    found = list(_scale(fit)) if fit.moves_plan else []
    yield from found
    if not any(key.endswith("z_unit") for each in found for key in each.remedy):
        yield from _z_units(fit)


def _scale(fit: Assessed) -> Iterator[Finding]:
    moments, space = _moments(fit), fit.fitting_space
    if not (moments.radius and moments.size_ratio):
        return
    ratio, systems = moments.size_ratio, (space.source.system, space.target.system)
    found = _other_unit(fit, ratio) if abs(ratio - 1) > 0.05 else None
    datums = space.name != "cartesian" and "local" not in (system.kind for system in systems)
    if found:
        yield found
    elif datums and abs(ratio - 1) > (0.002 if space.name == "geocentric" else 0.05):
        yield finding("datums-differ/scale", percent=100 * (ratio - 1))
    apart = float(np.linalg.norm(moments.target_centre - moments.source_centre))
    if space.name == "geocentric" and apart > LARGEST_DATUM_SHIFT:
        yield finding("datums-differ/place", distance=length(apart))


def _other_unit(fit: Assessed, ratio: float) -> Finding | None:
    source, target = fit.fitting_space.source.system, fit.fitting_space.target.system
    sides = ("source", tr("source"), source, target, 1), ("target", tr("target"), target, source, -1)
    for key, label, system, other, power in sides:
        unit = _unit_near(system.unit * ratio**power, 0.005, other)
        if unit and system.kind == "local":
            remedy, heights = {f"{key}_unit": unit}, _height_ratio(fit)
            if heights and not system.z_unit:
                z_unit = _unit_near(abs(system.z_factor) * heights**power, 0.05, other)
                remedy.update({f"{key}_z_unit": z_unit} if z_unit and z_unit[-2:] != unit[-2:] else {})
            options = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in remedy.items())
            return finding(
                "unit/offer", (), remedy, ratio=ratio, side=label, unit=_unit_names()[unit], options=options
            )
    for _, label, _, _, power in sides:
        if _unit_near(ratio**power, 0.005) == "ft":
            return finding("unit/crs", ratio=ratio, side=label, unit=_unit_names()["ft"])
    return None


def _z_units(fit: Assessed) -> Iterator[Finding]:
    space = fit.fitting_space
    if not space.heights:
        return
    matrix, heights = fit.adjustment.affine.matrix, _height_ratio(fit)
    solid = fit.formula.model.dimension == 3
    stretch = float(np.cbrt(abs(np.linalg.det(matrix)))) if solid else 1.0
    if heights and not fit.model.startswith("affine"):
        unit = _unit_near(min(heights / stretch, stretch / heights), 0.05)
        if unit and unit != "m":
            yield finding("unit/heights", ratio=heights / stretch, unit=_unit_names()[unit])
            return
    yield from () if fit.moves_plan else _better_unit(fit)
    local = "local" in (space.source.system.kind, space.target.system.kind)
    upright = space.source.geocentric or space.target.geocentric or matrix[2, 2] > 0.99 * stretch
    doubts = (
        list(_assumed_z_scales(fit, stretch)) if local and fit.moves_plan and (upright or not solid) else []
    )
    if doubts and _is_flat(fit, stretch):
        yield from doubts


def _better_unit(fit: Assessed) -> Iterator[Finding]:
    """On flat land the geoid's slope hides a ratio of heights, but another unit still fits clearly better."""
    control, observations = fit.require_control(), fit.adjustment.observations
    rises = observations.target[:, 2] - observations.source[:, 2]
    given = control.pairs.target.coordinates[control.used, 2] * control.pairs.target.system.z_factor
    design = principal_design(observations.source[:, :2])[0][:, : 3 if len(rises) > 5 else 1]

    def misfit(factor: float) -> float:
        values = rises + (factor - 1) * given
        left = values - design @ (values @ design) / len(values)
        return float(max(np.mean(left**2), observations.least_error**2))

    foot = min(Z_UNITS["ft"], 1 / Z_UNITS["ft"], key=misfit)
    dof = len(rises) - design.shape[1]
    # A gross blunder shrinks with the unit too, but then stays far over a metre.
    if dof > 1 and misfit(foot) < min(1.0, misfit(1.0) / max(4.0, special.fdtri(dof, dof, 0.99))):
        yield finding("unit/heights", ratio=1 / foot, unit=_unit_names()["ft"])


def _assumed_z_scales(fit: Assessed, stretch: float) -> Iterator[Finding]:
    """What the fit takes for granted of Z, and only relief can confirm."""
    control, space = fit.require_control(), fit.fitting_space
    if abs(stretch - 1) > SAME_SCALE:
        yield finding("z-scale", scale=stretch)
    plan = float(np.hypot(*fit.adjustment.affine.matrix[:2, 0]))
    plan_alone = fit.formula.model.levelled and abs(plan - 1) > SAME_SCALE
    if plan_alone and by_evidence(control.pairs, fit.settings, control.used) == "scaled":
        yield finding("z-scale/unscaled", scale=plan)
    for key, system in (("source", space.source.system), ("target", space.target.system)):
        # Drawings in millimetres often have their levels in metres. Surveys in feet seldom do.
        if (system.xy_unit or 1.0) < 0.1 and not system.z_unit:
            yield finding("z-scale/unit", unit=length(system.unit), option=f"--{key}-z-unit")


def _is_flat(fit: Assessed, stretch: float) -> bool:
    """Too flat to show whether Z has the right scale."""
    observations = fit.adjustment.observations
    levelled = observations.source[observations.counts[:, 2]]
    if len(levelled) < 4:
        return True
    spread = stretch * spreads_of(levelled)
    noise = max(fit.rms_of(CONTROL).vertical or 0.0, observations.least_error)
    return bool(spread[2] < min(5 * noise, 0.02 * spread[0]))
