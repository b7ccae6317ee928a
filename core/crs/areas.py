"""Whether coordinates lie in their CRS's area of use, or on the Earth at all."""

from __future__ import annotations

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


def outside_area(system: System, points: Array, margin: float = MARGIN) -> Array:
    area = system.horizontal.area_of_use if system.horizontal is not None else None
    if area is None:
        return np.zeros(len(points), bool)
    lon, lat, _ = geodetic(system, points).T
    width = (area.east - area.west) % 360 or 360.0
    with np.errstate(invalid="ignore"):
        within = ((lon - area.west + margin) % 360 <= width + 2 * margin) | (np.abs(lat) > 89)
    return ~(within & (lat >= area.south - margin) & (lat <= area.north + margin))
