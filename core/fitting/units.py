"""Recognise degrees taken for metres, and the reverse, before anything is fitted."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.errors import CrsError
from ..base.moments import Moments
from ..base.text import listing, tr
from ..control.points import Pairs, PointSet


def require_angles_in_range(side: PointSet, used: Array) -> None:
    if side.system.kind != "geographic":
        return
    degrees = np.degrees(np.abs(side.coordinates[:, :2]) * side.system.unit)
    outside = used & ((degrees[:, 0] > 360.000001) | (degrees[:, 1] > 90.000001))
    if outside.any():
        swapped = (degrees[used, 0] <= 90).all() and (degrees[used, 1] <= 360).all()
        raise CrsError(
            tr(
                "{name} has the geographic {crs}, but these points are not a longitude and a latitude: "
                "{ids}. {hint}",
                name=side.name,
                crs=side.system.label,
                ids=listing(side.ids[row] for row in np.flatnonzero(outside)),
                hint=tr("X and Y look swapped: X must be the longitude.")
                if swapped
                else tr("They look projected or geocentric: give their real CRS."),
            )
        )


def require_no_degrees(pairs: Pairs, used: Array) -> None:
    """Degrees pass for plane coordinates only by their size, which is about 100,000 times too small."""
    for side, other in ((pairs.source, pairs.target), (pairs.target, pairs.source)):
        first = side.coordinates[np.argmax(used), :2]
        if side.system.kind == "geographic" or used.sum() < 2 or np.abs(first).max() > 360:
            continue
        points, partners = side.coordinates[used], other.coordinates[used]
        largest = np.abs(points[:, :2]).max(axis=0)
        moments = Moments.of(np.nan_to_num(points), np.nan_to_num(partners))
        if largest.max() > 360 or largest.min() > 90 or not moments.plane().radius:
            continue
        ratio = moments.plane().size_ratio
        if other.system.kind == "geographic":
            # Both sides are in degrees. A site grid would be far larger in numbers.
            degrees = 0.5 < ratio < 2
        else:
            misfit = min(moments.similarity_misfits()[0], *moments.plane().similarity_misfits())
            exact = used.sum() > 2 and misfit < 1e-8 * np.trace(moments.yy)
            degrees = 1.5e4 < ratio < 4e5 and (side.system.crs is not None or not exact)
        if degrees:
            raise CrsError(
                tr(
                    "The coordinates of {name} look like degrees, but it is labelled with {crs}. Nothing is "
                    "fitted in degrees: give its geographic CRS, such as EPSG:4326.",
                    name=side.name,
                    crs=side.system.label,
                )
            )
