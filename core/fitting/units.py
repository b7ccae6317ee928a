"""Recognise degrees taken for metres, and feet beside metres, which a fit would otherwise absorb."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.errors import CrsError
from ..base.moments import Moments
from ..base.text import length, listing, tr
from ..control.points import Pairs, PointSet
from .space import Space

FOOT = 0.3048


# Published datum shifts stay below about 2 km.
LARGEST_DATUM_SHIFT = 5000.0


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


def unit_warnings(moments: Moments, space: Space) -> list[str]:
    if not space.heights and not (space.source.geocentric or space.target.geocentric):
        moments = moments.plane()
    if not moments.radius:
        return []
    warnings = []
    ratio = moments.size_ratio
    if min(abs(ratio / FOOT - 1), abs(ratio * FOOT - 1)) < 0.005:
        warnings.append(
            tr(
                "The scale is {ratio:.4f}, the ratio of feet and metres: the {side} seems to be in feet. "
                "A model with a scale absorbs that in X and Y; check the CRS and the unit of Z.",
                ratio=ratio,
                side=tr("source") if ratio < 1 else tr("target"),
            )
        )
    elif space.name != "cartesian" and abs(ratio - 1) > (0.002 if space.name == "geocentric" else 0.05):
        warnings.append(
            tr(
                "The sides differ in scale by {percent:.2f} %, far more than two datums do. Check the CRSs, "
                "and look for wrong pairs.",
                percent=100 * (ratio - 1),
            )
        )
    apart = float(np.linalg.norm(moments.target_centre - moments.source_centre))
    if space.name == "geocentric" and apart > LARGEST_DATUM_SHIFT:
        warnings.append(
            tr(
                "The two sides lie {distance} apart on the Earth, far more than two datums do. Check the "
                "CRSs, and whether X and Y are swapped.",
                distance=length(apart),
            )
        )
    return warnings


def height_unit_warnings(pairs: Pairs, space: Space, used: Array) -> list[str]:
    """Heights in feet beside positions in metres, or the reverse."""
    frames = space.source, space.target
    if not space.heights or any(frame.system.kind == "geocentric" for frame in frames):
        return []
    z = np.column_stack(
        [side.coordinates[used, 2] * side.system.z_factor for side in (pairs.source, pairs.target)]
    )
    z = z[np.isfinite(z).all(axis=1)]
    if len(z) < 4 or not z.std(axis=0).all() or np.corrcoef(z.T)[0, 1] < 0.99:
        return []
    ratio = float(z[:, 1].std() / z[:, 0].std())
    if min(abs(ratio / FOOT - 1), abs(ratio * FOOT - 1)) > 0.05:
        return []
    return [
        tr(
            "Height differences are {ratio:.2f} times as large in the target: one side's Z seems to be in "
            "feet.",
            ratio=ratio,
        )
    ]
