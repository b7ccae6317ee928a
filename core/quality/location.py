"""Whether points lie where their CRS says they can."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.text import listing, tr
from ..control.points import PointSet
from ..crs.frames import geodetic
from ..crs.systems import System


def location_warnings(side: PointSet, used: Array) -> list[str]:
    points, system = side.coordinates[used], side.system
    radii = np.linalg.norm(np.nan_to_num(points), axis=1) * (
        system.unit if system.kind != "geographic" else 0
    )
    at_surface = (radii > 6.3e6) & (radii < 6.4e6)
    if system.kind == "geocentric" and not at_surface.any():
        return [
            tr(
                "{name} has a geocentric CRS, but its points are not near the Earth's surface.",
                name=side.name,
            )
        ]
    if system.kind == "projected" and at_surface.all() and np.abs(points[:, 2]).max() > 2e4:
        return [tr("{name} has a projected CRS, but its points look geocentric.", name=side.name)]
    if not system.on_earth:
        return []
    outside = _outside_area(system, points)
    if not outside.any():
        return []
    swapped = system.kind != "geocentric" and not _outside_area(system, points[outside][:, (1, 0, 2)]).any()
    return [
        tr(
            "These points of {name} lie outside the area of {crs}: {ids}. {hint}",
            name=side.name,
            crs=system.label,
            ids=listing(side.ids[row] for row in np.flatnonzero(used)[outside]),
            hint=tr("With X and Y swapped they would lie inside.") if swapped else tr("Check the CRS."),
        )
    ]


def _outside_area(system: System, points: Array) -> Array:
    area = system.horizontal.area_of_use if system.horizontal is not None else None
    if area is None:
        return np.zeros(len(points), bool)
    lon, lat, _ = geodetic(system, points).T
    # Grids are often used a little beyond their zone.
    margin = 2.0
    width = (area.east - area.west) % 360 or 360.0
    with np.errstate(invalid="ignore"):
        within = ((lon - area.west + margin) % 360 <= width + 2 * margin) | (np.abs(lat) > 89)
    return ~(within & (lat >= area.south - margin) & (lat <= area.north + margin))
