"""Choose the fitting space and the treatment of heights for two sides."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import numpy as np

from ..base.arrays import Array
from ..base.errors import CrsError, InputError
from ..base.moments import Moments
from ..base.text import tr
from ..control.points import Pairs, PointSet
from ..crs.compounds import share_z_unit
from ..crs.frames import EARTH_RADIUS, Frame, Mercator, centre_of, geodetic
from ..crs.systems import System
from ..models.base import Model
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Space:
    #: `geocentric`, `cartesian`, or `projected` where map grids are turned to east and north.
    name: str
    source: Frame
    target: Frame
    #: Whether heights take part in the fit. If not, Z passes through.
    heights: bool
    #: What a geographic side goes through, for a plane model.
    origin: Mercator | None = None

    @classmethod
    def of(
        cls,
        name: str,
        model: Model,
        systems: tuple[System, System],
        heights: bool,
        origin: Mercator | None = None,
    ) -> Space:
        source, target = systems
        plane = model.dimension == 2
        for system in systems:
            if system.is_vertical:
                raise CrsError(
                    tr(
                        "{crs} has heights only. Give the horizontal or compound CRS, or choose the model "
                        "height.",
                        crs=system.label,
                    )
                )
        if not heights:
            if not plane:
                source, target = replace(source, geoid=None), replace(target, geoid=None)
            source, target = share_z_unit(source, target), share_z_unit(target, source)
        source_frame, target_frame = (
            Frame.of(own, name, plane, origin, other.geoid if other.kind == "local" else None)
            for own, other in ((source, target), (target, source))
        )
        return cls(name, source_frame, target_frame, heights, origin)

    @property
    def has_geoid(self) -> bool:
        return bool(self.source.system.geoid or self.target.system.geoid)


def space_name(requested: str, source: System, target: System, plane: bool) -> str:
    local = "local" in (source.kind, target.kind)
    if requested == "geocentric":
        if plane:
            raise InputError(tr("A plane model cannot be fitted in geocentric space. Choose a 3D model."))
        if local:
            raise CrsError(tr("The geocentric space needs a CRS, or at least an ellipsoid, on both sides."))
        return requested
    if requested == "cartesian" or local or (source.kind == "projected" and source.same_plane(target)):
        return "cartesian"
    return "projected" if plane else "geocentric"


def choose_space(pairs: Pairs, model: Model, settings: Settings, used: Array) -> Space:
    """`used` marks the pairs that may enter the fit."""
    systems = pairs.source.system, pairs.target.system
    rows = slice(None) if used.all() else used
    heights, plane = have_heights(pairs, used, settings), model.dimension == 2
    if settings.height_model != "carry" and not plane:
        raise InputError(
            tr(
                "A height model goes with a plane model only, and {model} is 3D. Choose site, say.",
                model=model.name,
            )
        )
    if settings.height_model != "carry" and not heights:
        raise InputError(
            tr("A height model needs heights on both sides. Give them, or carry heights through.")
        )
    curved = [
        side for side in (pairs.target, pairs.source) if side.system.kind in ("geographic", "geocentric")
    ]
    on_ground = model.levelled and model.moves_plan
    origin = _mercator(curved[0], rows, on_ground, settings.robust) if plane and curved else None
    heights = heights and not (plane and settings.height_model == "carry" and not model.levelled)
    name = space_name(settings.space, *systems, plane)
    if settings.space == "auto" and _needs_east_north(pairs, rows, heights and not plane):
        name = "projected"
    return Space.of(name, model, systems, heights, origin)


def _mercator(side: PointSet, rows: Array | slice, on_ground: bool, robust: bool) -> Mercator:
    """`on_ground` makes it true to length at the control's height, so that a site's scale is its own."""
    points = side.coordinates[rows]
    degrees = geodetic(side.system, points)
    known = np.isfinite(degrees).all(axis=1)
    heights = degrees[known & ~np.isnan(points[:, 2]), 2]
    height = float(np.clip(np.median(heights), -1e4, 1e4)) if on_ground and len(heights) else 0.0
    return Mercator(*centre_of(degrees[known], robust), round(1 + height / EARTH_RADIUS, 9))


def _needs_east_north(pairs: Pairs, rows: Array | slice, solid: bool) -> bool:
    """Beside a left-handed CRS, a site grid runs east and north unless its points show that it does not."""
    systems = pairs.source.system, pairs.target.system
    beside = any(one.left_handed and other.kind == "local" for one, other in (systems, systems[::-1]))
    if not beside or systems[0].mirrored:
        return False
    source, target = (side.coordinates[rows] * side.system.metres for side in (pairs.source, pairs.target))
    if len(source) < 3:
        return True
    moments = Moments.of(np.nan_to_num(source), np.nan_to_num(target))
    if not (moments.plane().radius and moments.plane().yy.any()):
        return True
    if solid and len(source) > 3 and np.isfinite(source + target).all():
        same, mirrored = moments.similarity_misfits()
        if max(same, mirrored) > 100 * min(same, mirrored):
            return mirrored < same
    same, mirrored = moments.plane().similarity_misfits()
    return mirrored < 2 * same


def have_heights(pairs: Pairs, used: Array, settings: Settings) -> bool:
    rows = slice(None) if used.all() else used
    space = space_name(settings.space, pairs.source.system, pairs.target.system, plane=False)
    if settings.heights == "ignore":
        return False
    source, target = pairs.source.coordinates[rows], pairs.target.coordinates[rows]
    # The first row nearly always settles it, which matters at a million pairs.
    if np.nan_to_num(source[:1, 2]).any() and np.nan_to_num(target[:1, 2]).any():
        return True
    both = ~np.isnan(source[:, 2] + target[:, 2])
    if not both.any():
        if settings.heights == "use":
            raise InputError(tr("Heights were asked for, but no pair has a height on both sides."))
        return False
    source, target = source[both], target[both]
    if settings.heights == "use" or not (_all_zero(pairs.source, source) or _all_zero(pairs.target, target)):
        return True
    if space != "cartesian" or "geographic" in (pairs.source.system.kind, pairs.target.system.kind):
        return False
    # Z = 0 is real on a flat object, such as a façade or a target plate, that the other side sees at a tilt.
    moments = Moments.of(source, target)
    if len(source) < 3 or not moments.plane().radius:
        return False
    return moments.similarity_misfits()[0] < 0.01 * min(moments.plane().similarity_misfits())


def _all_zero(side: PointSet, coordinates: Array) -> bool:
    return side.system.kind != "geocentric" and not coordinates[:, 2].any()


def describe_heights(frame: Frame, fitted: bool, undulated: bool = False) -> str:
    """What Z was taken to be on one side."""
    system = frame.system
    # Its folder means nothing to whoever reads the report.
    grid = PureWindowsPath(system.geoid or "").name
    unit = (
        tr("metres") if abs(system.z_factor) == 1 else tr("units of {size:.7g} m", size=abs(system.z_factor))
    )
    if system.kind == "geocentric":
        return tr("geocentric Z") if fitted else tr("not fitted; the ellipsoidal height passes through")
    if system.geoid and system.kind == "local":
        return tr("levelled, in {unit}, from the geoid of the grid {grid}", unit=unit, grid=grid)
    if frame.site_geoid and not system.geoid:
        return tr("taken as ellipsoidal height in {unit}, and reduced to the site's geoid", unit=unit)
    if system.geoid:
        return tr("orthometric in {unit}, made ellipsoidal with the grid {grid}", unit=unit, grid=grid)
    if not fitted:
        return tr("not fitted; Z passes through, in {unit}", unit=unit)
    if undulated:
        return tr("orthometric in {unit}, made ellipsoidal with each point's undulation", unit=unit)
    if frame.geocentric and system.vertical_name:
        return tr(
            "{name} in {unit}, standing in for ellipsoidal height", name=system.vertical_name, unit=unit
        )
    if frame.geocentric:
        return tr("taken as ellipsoidal height in {unit}", unit=unit)
    return tr("{name} as given, in {unit}", name=system.vertical_name or "Z", unit=unit)


def z_conversion(space: Space) -> str:
    """A sentence on how Z changes although it is not fitted; empty where it keeps its number."""
    source, target = space.source.system, space.target.system
    if [source.kind, target.kind].count("geocentric") == 2:
        return tr("The ellipsoidal height passes through.")
    if "geocentric" in (source.kind, target.kind):
        return tr("Z stands for the ellipsoidal height of the geocentric side.")
    changes = []
    if abs(source.z_factor) != abs(target.z_factor):
        sizes = {"source": abs(source.z_factor), "target": abs(target.z_factor)}
        changes.append(tr("between units of {source:.7g} m and {target:.7g} m", **sizes))
    if source.z_factor * target.z_factor < 0:
        changes.append(tr("between height and depth"))
    if source.geoid or target.geoid:
        changes.append(tr("with the geoid grid"))
    return tr("Z is converted {how}.", how=", ".join(changes)) if changes else ""
