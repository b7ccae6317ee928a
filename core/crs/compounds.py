"""One system's plan with another's heights."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from pyproj import CRS
from pyproj.crs import CompoundCRS

from .systems import System


@lru_cache(maxsize=16)
def without_heights(crs: CRS) -> CRS:
    """The 2D twin of a horizontal CRS, under its code where it has one."""
    if len(crs.axis_info) < 3:
        return crs
    parts = crs.to_json_dict()
    for each in filter(None, (parts, parts.get("base_crs"))):
        each.pop("id", None)
        del each["coordinate_system"]["axis"][2:]
    flat = CRS.from_json_dict(parts)
    code = flat.to_authority()
    return CRS.from_authority(*code) if code else flat


def in_plan_of(plan: System, heights: System) -> System:
    """x and y are those of `plan`. Z keeps the datum, unit and geoid that it has in `heights`."""
    same = heights.same_plane(plan) and heights.kind == plan.kind and not heights.is_vertical
    crs = heights.crs if same else None
    if not same and plan.horizontal is not None:
        crs = without_heights(plan.horizontal)
        if heights.vertical is not None:
            crs = CRS(CompoundCRS(f"{crs.name} + {heights.vertical.name}", [crs, heights.vertical]).to_wkt())
        elif plan.kind == "geographic" and (heights.has_ellipsoidal_heights or heights.kind == "geocentric"):
            crs = crs.to_3d()
    system = System(crs, heights.z_unit, heights.geoid, plan.mirrored, plan.xy_unit)
    size = abs(heights.z_factor)
    return system if abs(system.z_factor) == size else replace(system, z_unit=size)


def share_z_unit(system: System, other: System) -> System:
    """Z that is not scaled keeps its unit unless both sides say what that is."""
    if system.crs is None and system.z_unit is None and system.xy_unit is None:
        return replace(system, z_unit=abs(other.z_factor))
    return system
