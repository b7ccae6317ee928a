"""The way from one side's coordinates into the fitting space. It never includes a datum shift."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import CrsError
from ..base.text import tr
from . import pipelines
from .grid_files import for_proj, quoted
from .pipelines import Steps, inverted, number
from .systems import System

EARTH_RADIUS = 6.371e6


class Mercator(NamedTuple):
    """A transverse Mercator centred on the control."""

    lon: float
    lat: float
    scale: float = 1.0

    def step(self, system: System) -> str:
        scale = f" +k_0={number(self.scale)}" if self.scale != 1 else ""
        return f"+proj=tmerc +lat_0={number(self.lat)} +lon_0={number(self.lon)}{scale} {system.ellipsoid}"


@dataclass(frozen=True, eq=False)
class Frame:
    """coordinates → surface → fitting space.

    On the surface, the third coordinate is a height in metres and the first two say where: longitude and
    latitude, or plane metres. A fit without heights sets the height aside there.
    """

    system: System
    to_surface: Steps = ()
    to_space: Steps = ()
    geocentric: bool = False
    #: The other side's geoid grid, where that is a site grid: it has no place of its own to look it up at.
    site_geoid: str | None = None

    @classmethod
    def of(
        cls,
        system: System,
        space: str,
        plane: bool,
        origin: Mercator | None = None,
        site_geoid: str | None = None,
    ) -> Frame:
        """`origin` is the transverse Mercator that a plane model may need."""
        if site_geoid and not system.on_earth:
            raise CrsError(tr("A geoid grid needs a CRS on at least one side, to say where the points are."))
        levelling = inverted(_add_geoid(site_geoid))
        if space != "geocentric" and system.kind in ("local", "projected"):
            return cls(system, _to_plane(system, space == "projected", levelling), site_geoid=site_geoid)
        surface = to_ellipsoid(system) + levelling
        if not plane:
            return cls(system, surface, (f"+proj=cart {system.ellipsoid}",), True, site_geoid)
        if origin is None:
            raise CrsError(tr("A plane model on {crs} needs control points to centre on.", crs=system.label))
        return cls(system, surface, (origin.step(system),), site_geoid=site_geoid)

    @property
    def steps(self) -> Steps:
        return pipelines.simplified(self.to_surface + self.to_space)

    def forward(self, points: Array) -> Array:
        return pipelines.run(self.steps, points)

    def backward(self, points: Array) -> Array:
        return pipelines.run(inverted(self.steps), points)

    def local_axes(self, points: Array) -> Array | None:
        """Rows east, north, up at each point of a geocentric space; None where the space's own axes serve."""
        return east_north_up(pipelines.run(inverted(self.to_space), points)) if self.geocentric else None


def east_north_up(degrees: Array) -> Array:
    lon, lat = np.radians(degrees[:, 0]), np.radians(degrees[:, 1])
    return _axes(np.cos(lon), np.sin(lon), np.cos(lat), np.sin(lat))


def east_north_up_at(points: Array) -> Array:
    """At X, Y, Z on a sphere. Without trigonometry, which would slow a large fit."""
    x, y, z = points.T
    # The pole has no longitude of its own.
    x = x + 1e-9
    across = np.sqrt(x * x + y * y)
    radius = np.sqrt(across * across + z * z)
    return _axes(x / across, y / across, across / radius, z / radius)


def _axes(cos_lon: Array, sin_lon: Array, cos_lat: Array, sin_lat: Array) -> Array:
    east = -sin_lon, cos_lon, np.zeros(len(cos_lon))
    north = -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat
    up = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat
    return np.ascontiguousarray(np.array([east, north, up]).transpose(2, 0, 1))


def to_ellipsoid(system: System) -> Steps:
    """To longitude, latitude and ellipsoidal height."""
    if system.kind == "geocentric":
        return (*_scaled("xy", system.unit), *_z_to_metres(system), f"+inv +proj=cart {system.ellipsoid}")
    mirror = (pipelines.SWAP_XY,) if system.mirrored else ()
    return (*mirror, *_z_to_metres(system), *system.to_geodetic, *_add_geoid(system.geoid))


def geodetic(system: System, points: Array) -> Array:
    """Longitude and latitude in degrees from Greenwich, and the height; an unknown Z counts as 0."""
    bare = System(system.crs, system.z_unit, mirrored=system.mirrored) if system.geoid else system
    return pipelines.run(to_ellipsoid(bare), np.column_stack([points[:, :2], np.nan_to_num(points[:, 2])]))


def from_geodetic(system: System, degrees: Array) -> Array:
    """The way back from `geodetic`."""
    return Frame(system, to_ellipsoid(replace(system, geoid=None))).backward(degrees)


def centre_of(degrees: Array, robust: bool = False) -> tuple[float, float]:
    """Averaged as directions, so that the antimeridian and the poles are no special case."""
    x, y, z = (np.median if robust else np.mean)(east_north_up(degrees)[:, 2], axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(6).tolist()
    return lon, lat


def _to_plane(system: System, east_north: bool, levelling: Steps) -> Steps:
    steps: Steps = (pipelines.SWAP_XY,) if system.mirrored else ()
    steps += _z_to_metres(system)
    heights = () if system.kind == "local" else _add_geoid(system.geoid) + levelling
    if heights:
        steps += (*system.to_geodetic, *heights, *inverted(system.to_geodetic))
    steps += _scaled("xy", system.unit)
    return steps + _turned_east_north(system.directions) if east_north else steps


def _turned_east_north(directions: tuple[str, ...]) -> Steps:
    """Southing and westing are a left-handed pair, which no rotation takes to easting and northing."""
    order = [
        sign * (directions.index(name) + 1)
        for pair in (("east", "west"), ("north", "south"))
        for sign, name in zip((1, -1), pair)
        if directions.count(name) == 1
    ]
    return (f"+proj=axisswap +order={order[0]},{order[1]}",) if len(order) == 2 and order != [1, 2] else ()


def _scaled(axes: str, metres: float) -> Steps:
    return (f"+proj=unitconvert +{axes}_in={number(metres)} +{axes}_out=m",) if metres != 1 else ()


def _z_to_metres(system: System) -> Steps:
    downwards = ("+proj=axisswap +order=1,2,-3",) if system.z_factor < 0 else ()
    return (*_scaled("z", abs(system.z_factor)), *downwards)


def _add_geoid(grid: str | None) -> Steps:
    if not grid:
        return ()
    path = for_proj(grid)
    step = f"+proj=vgridshift +grids={quoted(path)} +multiplier=1"
    # To PROJ, @ makes a grid optional and a comma starts the next one.
    if path.startswith("@") or "," in path or not pipelines.is_valid(step):
        raise CrsError(
            tr(
                "The geoid grid {grid} is missing or unreadable. Give the path of a GeoTIFF or GTX grid. "
                "For a saved fit, put its grid beside it.",
                grid=grid,
            )
        )
    return (step,)
