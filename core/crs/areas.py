"""Whether coordinates lie in their CRS's area of use, or on the Earth at all."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from .frames import geodetic
from .systems import System

#: Degrees. Grids are often used a little beyond their zone.
MARGIN = 2.0


def at_surface(points: Array) -> Array:
    """Whether each, taken as geocentric X, Y, Z in metres, is near the Earth's surface."""
    radii = np.linalg.norm(points, axis=1)
    return (radii > 6.3e6) & (radii < 6.4e6)


class Box(NamedTuple):
    """Degrees. Across the antimeridian, east is less than west."""

    west: float
    south: float
    east: float
    north: float

    @property
    def width(self) -> float:
        return (self.east - self.west) % 360 or 360.0

    def holds(self, lon: Any, lat: Any, margin: float, across: float | None = None) -> Any:
        """Of numbers or arrays. `across` is another margin for longitude."""
        across = margin if across is None else across
        within = ((lon - self.west + across) % 360 <= self.width + 2 * across) | (abs(lat) > 89)
        return within & (lat >= self.south - margin) & (lat <= self.north + margin)


def outside_area(system: System, points: Array, margin: float = MARGIN) -> Array:
    area = system.horizontal.area_of_use if system.horizontal is not None else None
    if area is None:
        return np.zeros(len(points), bool)
    lon, lat, _ = geodetic(system, points).T
    with np.errstate(invalid="ignore"):
        return np.asarray(~Box(*area.bounds).holds(lon, lat, margin))
