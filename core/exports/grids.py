"""The whole transformation as a grid of latitude and longitude shifts: NTv2, or PROJ's GeoTIFF."""

from __future__ import annotations

import math
import struct
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.errors import OutputError
from ..base.text import length, tr
from ..crs.frames import geodetic
from ..fitting.transformation import Transformation
from .base import Export, Request, longest_on_ground
from .datum_shift import geographic
from .lattices import Band, Lattice, as_geotiff, box_around, from_greenwich, given_step, on_ellipsoid
from .readers import needs, needs_proj

# The grid is refined through these numbers of cells along its longer side, until it is close to the fit.
CELLS = (20, 40, 70, 110, 160, 230, 330, 500, 750, 1100, 1600, 2400)
# Close is this share of the fit's own error, which then grows by half a percent; and at least these metres.
SHARE, CLOSEST = 0.1, 0.0007


def _seconds(before: Array, after: Array) -> Array:
    return (after[:, :2] - before[:, :2] + 180) % 360 * 3600 - 648_000


def _shift_at(way: Transformation, degrees: Array) -> Array:
    """As DatumFit moves 2D data."""
    points = on_ellipsoid(way.input, degrees)
    if way.input.kind != "geocentric":
        points[:, 2] = np.nan
    with np.errstate(invalid="ignore"):
        shifts = _seconds(degrees, geodetic(way.output, way.apply_unchecked(points)))
    if not np.isfinite(shifts).all():
        raise OutputError(
            tr("The grid would reach beyond what a CRS or the geoid covers. Give a smaller area.")
        )
    return shifts


def _metres(seconds: Array, degrees: Array) -> float:
    return longest_on_ground(seconds / 3600, degrees)


def _square_step(low: Array, high: Array, cells: int) -> Array:
    """For cells that are about square on the ground."""
    ground = np.array([math.cos(math.radians(low[1] + high[1]) / 2), 1.0])
    side = ((high - low) * ground).max() * 3600 / cells
    return np.array([float(f"{side / share:.2g}") for share in ground])


def _kinks(request: Request, low: Array, high: Array) -> Array:
    """Where a correction bends within the box, which is where another grid follows it worst."""
    way = request.transformation
    if way.grid is None:
        return np.empty((0, 2))
    nodes = way.grid.mesh.nodes + way.grid.shifts[:, :2]
    with np.errstate(invalid="ignore"):
        points = way.grid.chart.to_coordinates(np.column_stack([nodes, np.zeros(len(nodes))]))
        points = points if way.backwards else way.inverse().apply_unchecked(points)
        degrees = geodetic(way.input, points[np.isfinite(points).all(axis=1)])[:, :2]
        degrees[:, 0] = (degrees[:, 0] - low[0]) % 360 + low[0]
        return degrees[((degrees >= low) & (degrees <= high)).all(axis=1)]


def _sample(request: Request) -> tuple[Lattice, tuple[str, ...], float]:
    """The shifts of longitude and latitude, in arc-seconds."""
    way = request.transformation
    if any(system.kind == "local" or system.mirrored for system in (way.input, way.output)):
        raise OutputError(
            tr("A shift grid goes from datum to datum, so both sides need a CRS. Use prj or package.")
        )
    before, after = (geodetic(s, p) for s, p in zip((way.input, way.output), request.sample()))
    low, high = box_around(before, lambda size: 0.1 * size * (request.area is None))
    probes = np.vstack([np.random.default_rng(0).uniform(low, high, (50_000, 2)), _kinks(request, low, high)])
    wanted = _shift_at(way, probes)
    flat, tried, close = 0.0, 0, max(SHARE * request.accuracy, CLOSEST)
    for cells in CELLS[-1:] if request.spacing else CELLS:
        # The difference falls at best with the square of the spacing, so some sizes need no trial.
        if cells < CELLS[-1] and flat * (tried / cells) ** 2 > close:
            continue
        step = given_step(low, high, request.spacing) if request.spacing else _square_step(low, high, cells)
        shifts, tried = Lattice.of(partial(_shift_at, way), low, high, step), cells
        flat = _metres(shifts.at(probes) - wanted, probes)
        if flat < close:
            break
    # The file rounds each shift to single precision, and PROJ does so again in radians.
    flat += _metres(wanted, probes) * 2.0**-23
    shifts = replace(shifts, values=shifts.values.astype(np.float32))
    raised = _metres(_shift_at(way, before) - _seconds(before, after), before)
    notes = [
        request.title,
        tr(
            "The grid holds the whole transformation, on latitude and longitude from Greenwich, {extent}. "
            "For 2D data, the largest difference from the fit is {difference}.",
            extent=shifts.extent,
            difference=length(flat),
        ),
    ]
    if flat > 0.001 and close > CLOSEST and not request.spacing:
        notes.append(
            tr(
                "The fit is good to about {accuracy}, which warrants no finer grid. For one, give --spacing.",
                accuracy=length(request.accuracy),
            )
        )
    if way.height_moves_position:
        notes.append(
            tr(
                "It neither uses nor changes heights. At the heights of the control, that moves positions by "
                "up to {difference}.",
                difference=length(raised),
            )
        )
    return shifts, tuple(notes), flat


def _record(key: str, value: str | int | float) -> bytes:
    if isinstance(value, str):
        return f"{key:8}{value:8.8}".encode("ascii", "replace")
    return f"{key:8}".encode() + (
        struct.pack("<i4x", value) if isinstance(value, int) else struct.pack("<d", value)
    )


def ntv2(request: Request) -> Export:
    shifts, notes, largest = _sample(request)
    way, (rows, columns, _) = request.transformation, shifts.values.shape
    header: dict[str, str | int | float] = {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": 1}
    header.update(GS_TYPE="SECONDS", VERSION="NTv2.0")
    datums = {"F": geographic(way.input), "T": geographic(way.output)}
    header.update({f"SYSTEM_{end}": crs.name for end, crs in datums.items()})
    for end, crs in datums.items():
        if crs.ellipsoid is not None:
            header[f"MAJOR_{end}"] = crs.ellipsoid.semi_major_metre
            header[f"MINOR_{end}"] = crs.ellipsoid.semi_minor_metre
    header.update(SUB_NAME="DATUMFIT", PARENT="NONE", CREATED="", UPDATED="")
    # NTv2 counts longitude positive to the west, and runs each row from the east.
    header.update(
        S_LAT=float(shifts.south),
        N_LAT=shifts.north,
        E_LONG=-shifts.east,
        W_LONG=-float(shifts.west),
        LAT_INC=float(shifts.step[1]),
        LONG_INC=float(shifts.step[0]),
        GS_COUNT=rows * columns,
    )
    # The last two bands are accuracies, for which −1 means unknown.
    nodes = np.full((rows, columns, 4), -1, "<f4")
    nodes[..., 0], nodes[..., 1] = shifts.values[:, ::-1, 1], -shifts.values[:, ::-1, 0]
    content = b"".join(_record(*item) for item in header.items()) + nodes.tobytes() + _record("END", 0.0)
    arcgis = tr(
        "For ArcGIS 9.3 or later, put it in a new folder below pedata/ntv2, and name it in the tool Create "
        "Custom Geographic Transformation, with the method NTv2."
    )
    return Export(content, (*notes, needs("PROJ 4.9"), _usage(), arcgis), largest)


def _usage() -> str:
    return tr("In PROJ, use it as +nadgrids or +proj=hgridshift +grids.")


def geotiff(request: Request) -> Export:
    shifts, notes, largest = _sample(request)
    datum, target = map(from_greenwich, (request.transformation.input, request.transformation.output))
    code = target.to_epsg(90)
    leads_to = {"target_crs_epsg_code": str(code)} if code else {"target_crs_wkt": target.to_wkt()}
    bands = Band("latitude_offset", "arc-second", 1), Band("longitude_offset", "arc-second", 0, "east")
    content = as_geotiff(shifts, datum, {"TYPE": "HORIZONTAL_OFFSET", **leads_to}, bands, "ntv2")
    return Export(content, (*notes, needs_proj((7, 0)), _usage()), largest)
