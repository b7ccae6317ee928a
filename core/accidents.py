"""Recognise the usual mistakes with axes, units and CRSs, which a fit would otherwise absorb."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from .arrays import Array
from .errors import CrsError, MirrorError
from .frames import geodetic
from .methods.base import Problem
from .models.base import Model
from .models.plane import HELMERT2D
from .models.spatial import HELMERT
from .moments import Moments, spreads
from .points import Pairs, PointSet
from .robust import core_size, majority_misfits
from .rotations import nearest_rotation
from .spaces import Space
from .systems import System
from .text import length, listing, tr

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


def _mirror_advice() -> str:
    return tr(
        "X and Y are probably swapped on one side (northing first), or one axis points the other way. Swap "
        "X and Y of the side that was entered wrongly, or declare the source mirrored if its system is "
        "left-handed."
    )


def _mirror_error() -> MirrorError:
    return MirrorError(tr("The target is a mirror image of the source. {advice}", advice=_mirror_advice()))


def _shape_moments(problem: Problem, space: Space) -> Moments | None:
    """In as many dimensions as the fit sees; None where the points have no handedness."""
    if len(problem.observations) < 3 or not problem.moments.radius:
        return None
    curved = space.source.geocentric or space.target.geocentric
    moments = problem.observations.start_moments(problem.moments)
    if not (problem.formula.model.dimension == 3 and (space.heights or curved)):
        moments = moments.plane()
    return moments if moments.radius and np.trace(moments.yy) else None


def _misfits(model: Model, moments: Moments) -> tuple[float, float]:
    """Mean squared residual of the best map that keeps handedness, and of the best that does not."""
    if model.name != "affine9" or len(moments.xx) == 2 or np.linalg.det(moments.yx) >= 0:
        return moments.similarity_misfits()
    total, misfits = float(np.trace(moments.yy)), []
    for signed in (moments, replace(moments, yx=-moments.yx)):
        matrix = model.solve(signed)
        misfits.append(max(total + ((matrix @ signed.xx - 2 * signed.yx) * matrix).sum(), 1e-14 * total))
    return misfits[0], misfits[1]


def _clearly_worse(misfit: float, other: float, dof: int) -> bool:
    """By a factor of three in rms, and by more than chance gives once in a thousand times."""
    return bool(dof > 0 and misfit > other * max(9.0, special.fdtri(dof, dof, 0.999)))


def _dof(model: Model, moments: Moments, count: int) -> int:
    return 2 * count - 4 if len(moments.xx) == 2 else 3 * count - (9 if model.name == "affine9" else 7)


def check_handedness(problem: Problem, space: Space) -> list[str]:
    """No rotation undoes a mirror image, but on flat control a half turn, heights down, nearly does."""
    model, moments = problem.formula.model, _shape_moments(problem, space)
    if moments is None:
        return []
    if model.mirrors:
        mirrors = tr("The transformation mirrors. If that is not intended: {advice}", advice=_mirror_advice())
        return [mirrors] if np.linalg.det(model.solve(problem.moments)) < 0 else []
    proper, improper = _misfits(model, moments)
    if _clearly_worse(proper, improper, _dof(model, moments, len(problem.observations))):
        raise _mirror_error()
    notes = (
        _check_upside_down(moments, space, problem) if len(moments.xx) == 3 and proper * 4 > improper else []
    )
    if not notes and proper > 9 * improper and len(problem.observations) > len(moments.xx):
        return [tr("A mirror image would fit better. {advice}", advice=_mirror_advice())]
    return notes


def require_no_mirrored_majority(whole: Problem, kept: Problem, space: Space) -> None:
    """A robust fit to a mirror image keeps the pairs near one line or plane, where the mirror cannot show."""
    model = whole.formula.model
    before, after = _shape_moments(whole, space), _shape_moments(kept, space)
    if model.mirrors or before is None or after is None:
        return
    proper, improper = _misfits(model, before)
    achieved = _misfits(model, after)[0]
    dof = _dof(model, after, len(kept.observations))
    # Wild pairs can suit a mirror image by chance, but then far worse than the pairs kept suit the fit.
    if _clearly_worse(proper, improper, dof) and not _clearly_worse(improper, achieved, dof):
        raise _mirror_error()
    # With wrong pairs on top of a mirror image, nothing fits the whole set.
    similarity = HELMERT if len(after.xx) == 3 else HELMERT2D
    if achieved > 1e-5 * np.trace(after.yy):
        proper, improper = majority_misfits(whole, similarity)
        if proper > 100 * improper and _clearly_worse(proper, improper, _dof(model, after, core_size(whole))):
            raise _mirror_error()


def _check_upside_down(moments: Moments, space: Space, problem: Problem) -> list[str]:
    """For control so flat that its mirror image fits as well."""
    before, after = (
        np.array([0.0, 0.0, 1.0]) if axes is None else axes[0, 2]
        for axes in (
            space.source.local_axes(moments.source_centre[None]),
            space.target.local_axes(moments.target_centre[None]),
        )
    )
    upright = after @ nearest_rotation(moments.yx) @ before
    mirrored_upright = -after @ nearest_rotation(-moments.yx) @ before
    # On a slope, the half turn tips heights by less, while the mirror image leaves them as they were.
    tipped = upright < -0.9 or (upright < 0.9 and mirrored_upright > 0.999)
    spread = spreads(moments.xx)
    if not tipped or spread[1] < 0.02 * spread[0]:
        return []
    message = tr("The best fit turns heights upside down, or nearly. {advice}", advice=_mirror_advice())
    if "local" in (space.source.system.kind, space.target.system.kind) and problem.observations.hold is None:
        return [message]
    raise MirrorError(message)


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
