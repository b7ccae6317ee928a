"""A fit of heights, with any geoid under it, as one grid: GTX, or PROJ's GeoTIFF."""

from __future__ import annotations

import struct
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.errors import OutputError
from ..base.text import length, tr
from ..crs.frames import geodetic
from ..fitting.transformation import Transformation
from ..results.summarised import has_control
from .base import Export, Request
from .lattices import (
    MOST_NODES,
    Band,
    Lattice,
    as_geotiff,
    box_around,
    from_greenwich,
    given_step,
    node_count,
    on_ellipsoid,
)
from .readers import needs, needs_proj

# Arc-seconds. Geoid grids have their nodes at multiples of these, and are then copied without any loss.
STEPS = (900, 300, 150, 60, 30, 15, 7.5, 3, 1.5, 0.75, 0.3, 0.15, 0.06, 0.03)
# Metres from the fit, whatever its own error: receivers and offices must get the same heights.
CLOSE = 0.0007
PROBED_CELLS = 4000
_GTX_NO_DATA = -88.8888


def _separation(way: Transformation, degrees: Array) -> Array:
    """Metres by which a height of the input is above that of the output; NaN beyond a geoid grid."""
    points = on_ellipsoid(way.input, degrees)
    points[:, 2] = 0.0
    heights = way.apply_unchecked(points)[:, 2] * way.output.z_factor
    return np.where(np.isfinite(heights), -heights, np.nan)


def _margin(size: float) -> float:
    """Degrees: a quarter of a site's size and at least 500 m, and a tenth of a country's."""
    return max(0.005, min(0.25 * size, 0.25), 0.1 * size)


def _probes(grid: Lattice) -> Array:
    """All over the cells where the surface bends most, which is where the grid follows it worst."""
    values = grid.values[:, :, 0]
    bends = np.abs(np.diff(values, 2, axis=0))[:, 1:-1] + np.abs(np.diff(values, 2, axis=1))[1:-1]
    count = min(PROBED_CELLS, bends.size - 1)
    worst = np.argpartition(-np.nan_to_num(bends), count, axis=None)[:count]
    rows, columns = np.unravel_index(worst, bends.shape)
    generator = np.random.default_rng(0)
    around = np.repeat(np.column_stack([columns, rows]), 16, axis=0) + generator.uniform(
        0, 2, (16 * count, 2)
    )
    places = np.vstack([around, generator.uniform(0, np.array(values.shape[::-1]) - 1, (4 * count, 2))])
    return (places * grid.step + (grid.west, grid.south)) / 3600


def _sample(request: Request) -> tuple[Lattice, list[str], float]:
    way = request.transformation
    if not way.input.on_earth or way.input.mirrored:
        raise OutputError(
            tr("A height grid lies on latitude and longitude, so the positions need a CRS. Use package.")
        )
    places = geodetic(way.input, request.source_sample())
    low, high = box_around(places, lambda size: _margin(size) * (request.area is None))
    steps = [np.full(2, step) for step in STEPS if 400 <= node_count(low, high, step) <= MOST_NODES]
    steps = [given_step(low, high, request.spacing)] if request.spacing else steps or [np.full(2, STEPS[-1])]
    for step in steps:
        grid = Lattice.of(partial(_separation, way), low, high, step)
        grid = replace(grid, values=grid.values.astype(np.float32))
        probes = _probes(grid)
        differences = np.abs(grid.at(probes)[:, 0] - _separation(way, probes))
        if np.isnan(differences).all():
            raise OutputError(tr("The area lies outside the geoid grid. Give another one."))
        if (largest := float(np.nanmax(differences))) < CLOSE:
            break
    notes = [
        request.title,
        tr(
            "The grid holds the whole surface, with any geoid and correction, in metres, {extent}. The "
            "largest difference from the fit is {difference}.",
            extent=grid.extent,
            difference=length(largest),
        ),
        tr("Subtract it from a height to get the new one, as a geoid is taken off a GNSS height."),
    ]
    if has_control(request.fit):
        notes.append(
            tr("It reaches beyond the benchmarks, where the error that the fit states does not hold.")
        )
    if _ends_on_ellipsoid(way):
        notes.append(
            tr(
                "Warning: this direction goes from levelled heights to ellipsoidal ones, so the grid is a "
                "geoid with its sign turned. For a receiver, or as a geoid grid, export with --inverse."
            )
        )
    if largest > 0.001 and not request.spacing:
        notes.append(tr("A finer grid would be too large. For one, give a smaller --area."))
    if np.isnan(grid.values).any():
        notes.append(
            tr("It has no values beyond the geoid grid, and may differ more in the cells along that edge.")
        )
    return grid, notes, largest


def _ends_on_ellipsoid(way: Transformation) -> bool:
    start, end = way.input, way.output
    if start.geoid and not (end.geoid or end.vertical_name):
        return True
    return end.has_ellipsoidal_heights and not start.has_ellipsoidal_heights


def _usage(name: str) -> str:
    return tr(
        "In PROJ, that is +proj=vgridshift +grids={name} on longitude, latitude and metres; +inv goes back.",
        name=name,
    )


def gtx(request: Request) -> Export:
    grid, notes, largest = _sample(request)
    values = grid.values[:, :, 0]
    if np.nanmax(np.abs(values)) > 1000:
        raise OutputError(
            tr("The heights differ by over 1,000 m, which PROJ takes for no data in a GTX. Use geotiff.")
        )
    # A true value that happens to be the one for no data is moved by its last digit.
    values = np.where(values == np.float32(_GTX_NO_DATA), np.float32(_GTX_NO_DATA + 1e-5), values)
    across, up = grid.step / 3600
    head = struct.pack(">4d2i", grid.south / 3600, grid.west / 3600, up, across, *values.shape)
    content = head + np.nan_to_num(values, nan=_GTX_NO_DATA).astype(">f4").tobytes()
    return Export(content, (*notes, needs("PROJ 6.1"), _usage("FILE.gtx")), largest)


def geotiff(request: Request) -> Export:
    grid, notes, largest = _sample(request)
    way = request.transformation
    about = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"}
    if way.output.vertical is not None and (code := way.output.vertical.to_epsg()):
        about["target_crs_epsg_code"] = str(code)
    content = as_geotiff(grid, from_greenwich(way.input), about, [Band("geoid_undulation", "metre")], "gtx")
    return Export(content, (*notes, needs_proj((7, 0)), _usage("FILE.tif")), largest)
