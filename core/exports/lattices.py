"""Values on a lattice of latitude and longitude, of which the shift grids and the height grids are made."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
from pyproj import CRS

from ..base.arrays import Array
from ..base.errors import OutputError
from ..base.text import tr
from ..crs.frames import centre_of, from_geodetic
from ..crs.systems import System
from .datum_shift import geographic

#: NTv2 takes 16 bytes for each.
MOST_NODES = 16_000_000
BLOCK = 200_000


@dataclass(frozen=True, eq=False)
class Lattice:
    #: Arc-seconds, east and north positive.
    west: float
    south: float
    #: Along longitude and latitude.
    step: Array
    #: (rows from the south, columns from the west, bands).
    values: Array

    @classmethod
    def of(cls, values_at: Callable[[Array], Array], low: Array, high: Array, step: Array) -> Lattice:
        """Around a box in degrees, with nodes at whole multiples of the step."""
        x, y = (
            np.arange(math.floor(a * 3600 / size) - 1, b * 3600 / size + 2) * size
            for a, b, size in zip(low, high, step)
        )
        rows = max(BLOCK // len(x), 1)
        blocks = (np.meshgrid(x, y[start : start + rows]) for start in range(0, len(y), rows))
        values = [values_at(np.column_stack([lon.ravel(), lat.ravel()]) / 3600) for lon, lat in blocks]
        return cls(x[0], y[0], step, np.concatenate(values).reshape(len(y), len(x), -1))

    @property
    def east(self) -> float:
        return float(self.west + (self.values.shape[1] - 1) * self.step[0])

    @property
    def north(self) -> float:
        return float(self.south + (self.values.shape[0] - 1) * self.step[1])

    @property
    def extent(self) -> str:
        return tr(
            "every {across:g}″ × {up:g}″ from {west:.4f}°, {south:.4f}° to {east:.4f}°, {north:.4f}°",
            across=self.step[0],
            up=self.step[1],
            west=self.west / 3600,
            south=self.south / 3600,
            east=self.east / 3600,
            north=self.north / 3600,
        )

    def at(self, degrees: Array) -> Array:
        from scipy.ndimage import map_coordinates

        places = ((degrees[:, :2] * 3600 - (self.west, self.south)) / self.step).T[::-1]
        bands = self.values.astype(float).transpose(2, 0, 1)
        return np.column_stack([map_coordinates(band, places, order=1, mode="nearest") for band in bands])


def on_ellipsoid(system: System, degrees: Array) -> Array:
    """The system's coordinates at these longitudes and latitudes, and height 0."""
    level = np.column_stack([degrees[:, :2], np.zeros(len(degrees))])
    return from_geodetic(system, level).copy()


def box_around(degrees: Array, margin: Callable[[float], float]) -> tuple[Array, Array]:
    """The lowest and the highest corner. `margin` goes from the size of the points' box to that around it."""
    middle = centre_of(degrees)[0]
    places = np.column_stack([(degrees[:, 0] - middle + 180) % 360 + middle - 180, degrees[:, 1]])
    low, high = places.min(axis=0), places.max(axis=0)
    more = margin(float((high - low).max()))
    low, high = low - more, high + more
    if not 0 < (high - low).max() < 180 or max(-low[1], high[1]) > 89:
        raise OutputError(tr("A grid cannot cover a pole, a single point or half the Earth. Give the area."))
    return low, high


def node_count(low: Array, high: Array, spacing: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.prod((high - low) * 3600 / spacing + 4))


def given_step(low: Array, high: Array, spacing: float) -> Array:
    size = (high - low) * 3600
    if node_count(low, high, spacing) > MOST_NODES:
        raise OutputError(
            tr(
                "A --spacing of {spacing:g}″ would make a grid of over {most:,} nodes. Give a wider one, or "
                "a smaller --area.",
                spacing=spacing,
                most=MOST_NODES,
            )
        )
    if spacing > size.max():
        raise OutputError(
            tr(
                "A --spacing of {spacing:g}″ is wider than the whole grid, which is {size:.0f}″ across.",
                spacing=spacing,
                size=size.max(),
            )
        )
    return np.full(2, spacing)


def from_greenwich(system: System) -> CRS:
    """The CRS of a grid's latitudes and longitudes, which are degrees from Greenwich."""
    datum = geographic(system)
    if (datum.prime_meridian and datum.prime_meridian.longitude) or datum.axis_info[0].unit_name != "degree":
        return geographic(System.of(f"+proj=longlat {system.ellipsoid} +type=crs"))
    return datum


class Band(NamedTuple):
    name: str
    unit: str
    #: Its place among the lattice's.
    at: int = 0
    positive: str = ""


def as_geotiff(
    lattice: Lattice, datum: CRS, about: Mapping[str, str], bands: Sequence[Band], otherwise: str
) -> bytes:
    """As PROJ specifies it. `otherwise` is the format that needs no GDAL."""
    try:
        from osgeo import gdal
    except ImportError as error:
        raise OutputError(
            tr("A GeoTIFF needs GDAL's Python package, which QGIS has. Or use {format}.", format=otherwise)
        ) from error

    rows, columns, _ = lattice.values.shape
    path = f"/vsimem/datumfit-{secrets.token_hex(8)}.tif"
    options = ["COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND", "TILED=YES"]
    raster = gdal.GetDriverByName("GTiff").Create(path, columns, rows, len(bands), gdal.GDT_Float32, options)
    raster.SetProjection(datum.to_wkt())
    raster.SetMetadata({**about, "AREA_OR_POINT": "Point"})
    across, up = lattice.step / 3600
    left, top = lattice.west / 3600 - across / 2, lattice.north / 3600 + up / 2
    raster.SetGeoTransform((left, across, 0, top, 0, -up))
    for number, (name, unit, at, positive) in enumerate(bands, 1):
        band, values = raster.GetRasterBand(number), lattice.values[::-1, :, at].astype(np.float32)
        band.SetDescription(name)
        band.SetUnitType(unit)
        if positive:
            band.SetMetadataItem("positive_value", positive)
        if np.isnan(values).any():
            band.SetNoDataValue(-32768)
        band.WriteRaster(0, 0, columns, rows, np.nan_to_num(values, nan=-32768).tobytes())
    # GDAL writes the file when the last reference goes.
    del band, raster
    file = gdal.VSIFOpenL(path, "rb")
    content = bytes(gdal.VSIFReadL(1, gdal.VSIStatL(path).size, file))
    gdal.VSIFCloseL(file)
    gdal.Unlink(path)
    return content
