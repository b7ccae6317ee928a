"""The checks of a fit. Each gives findings, and holds no prose; a new one is a function and a line here."""

from __future__ import annotations

from ...findings import LEVELS, Finding
from ..assessed import Assessed
from . import agreement, heights, layout, levels, location, units

# Within a level, findings keep this order, so a cause stands before its effects.
CHECKS = (
    location.area_of_use,
    units.units,
    levels.geoid_side,
    layout.redundancy,
    agreement.outliers,
    agreement.ties,
    agreement.swapped_ids,
    agreement.misfit,
    agreement.fixed_values,
    agreement.distortion,
    agreement.correction,
    agreement.isolated,
    agreement.check_points,
    agreement.tolerance,
    agreement.standard_deviations,
    layout.shape,
    levels.across_road,
    layout.unchecked,
    layout.reach_of_heights,
    layout.correlations,
    heights.steep_plane,
    heights.site_suits,
    levels.height_suits,
    heights.plan_only,
    heights.gaps,
    heights.geoid,
    heights.scatter,
    levels.roughness,
    heights.level,
    agreement.method,
    agreement.pairing,
)
#: By code, the findings that would only be its effects, and mislead with their own advice.
EXPLAINS = {"unit": ("heights-disagree", "steep-plane"), "fixed-misfit": ("distortion",)}


def findings_for(fit: Assessed) -> list[Finding]:
    """The gravest first."""
    found = [*fit.notes, *(each for check in CHECKS if fit.control for each in check(fit))]
    effects = {code for each in found for code in EXPLAINS.get(each.code, ())}
    return sorted(
        (each for each in found if each.code not in effects), key=lambda each: -LEVELS.index(each.level)
    )
