"""Transform the values of an elevation model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.crs.systems import System
from ...core.datafiles.progress import Progress
from ...core.results.fit import Fit
from .placement import Placement
from .reading import pixels_of, reading
from .workers import Window, share, windows

_METRES_IN = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "us survey foot", "ftus", "us-ft"), 0.3048),
    "cm": 0.01,
    "mm": 0.001,
}
#: Ranges of heights that stand for no height.
Voids = Sequence[tuple[float, float]]
_NAMES = {1.0: "m", 0.3048: "ft", 1200 / 3937: "US survey foot", 0.01: "cm", 0.001: "mm"}


def unit_of_heights(system: System) -> str:
    return next((name for metres, name in _NAMES.items() if math.isclose(metres, abs(system.z_factor))), "")


def with_new_heights(
    raster: gdal.Dataset,
    placement: Placement,
    fit: Fit,
    voids: Voids,
    folder: Path,
    notes: list[str],
    progress: Progress,
) -> tuple[gdal.Dataset, Placement]:
    """The same pixels with transformed heights, placed at their mean height."""
    _check(raster, placement, fit, notes)
    source, band, (width, height) = raster.GetDescription(), raster.GetRasterBand(1), placement.size
    kind = gdal.GDT_Float64 if band.DataType == gdal.GDT_Float64 else gdal.GDT_Float32
    result = gdal.GetDriverByName("GTiff").Create(
        str(folder / "heights.tif"), width, height, 1, kind, ["BIGTIFF=IF_SAFER"]
    )
    nodata = band.GetNoDataValue()
    # A no-data value such as 0 could be met by a new height.
    nodata = nodata if nodata is not None and 9000 < -nodata < 3.41e38 else math.nan
    result.GetRasterBand(1).SetNoDataValue(nodata)
    # The count, sum, least and greatest of the old heights in each window.
    summaries: list[tuple[int, float, float, float]] = []

    def start() -> gdal.Dataset:
        with reading(source):
            return gdal.Open(source)

    def move(own: gdal.Dataset, window: Window) -> tuple[Array, Array]:
        with reading(source):
            old = _heights(own.GetRasterBand(1), window, voids)
        valid, new = np.flatnonzero(np.isfinite(old)), np.full(len(old), nodata)
        if len(valid):
            pixels = np.column_stack([valid % width, window[1] + valid // width]) + 0.5
            new[valid] = placement.moved(pixels, old[valid])[:, 2]
        return old[valid], new

    def write(window: Window, heights: tuple[Array, Array]) -> None:
        old, new = heights
        result.WriteRaster(*window, new.tobytes(), buf_type=gdal.GDT_Float64)
        result.FlushCache()
        if len(old):
            summaries.append((len(old), old.sum(), old.min(), old.max()))

    share(windows((0, 0, width, height), width, max(200_000 // width, 1)), start, move, write, progress)
    if not summaries:
        raise InputError(tr("The raster has no heights: every pixel is no-data."))
    counts, sums, lows, highs = zip(*summaries)
    placement = replace(placement, level=sum(sums) / sum(counts))
    _warn_of_tilt(placement, min(lows), max(highs), notes)
    return result, placement


def _heights(band: gdal.Band, window: Window, voids: Voids) -> Array:
    """NaN where there is none."""
    z = np.frombuffer(pixels_of(band, window, buf_type=gdal.GDT_Float64)) * (band.GetScale() or 1.0)
    z += band.GetOffset() or 0.0
    for low, high in voids:
        # An open end is NaN. The margin lets a typed -99.9 meet its single-precision twin.
        z[~((z < low - 1e-7 * abs(low)) | (z > high + 1e-7 * abs(high)))] = math.nan
    z[np.frombuffer(pixels_of(band.GetMaskBand(), window), np.uint8) == 0] = math.nan
    return z


def _check(raster: gdal.Dataset, placement: Placement, fit: Fit, notes: list[str]) -> None:
    band = raster.GetRasterBand(1)
    if raster.RasterCount != 1 or band.GetColorTable():
        raise InputError(
            tr("An elevation model has one band and no colour table. Leave heights alone for this raster.")
        )
    if not fit.fitting_space.heights:
        raise InputError(tr("The transformation was fitted without heights, so it cannot transform them."))
    declared, assumed = _METRES_IN.get(band.GetUnitType().lower()), abs(placement.way.input.z_factor)
    if declared and not math.isclose(declared, assumed, rel_tol=1e-5):
        notes.append(
            tr(
                "The raster gives '{unit}' as the unit of its heights, but they were read in the "
                "transformation's unit of Z, {metres:.4g} m. If the raster is right, the new heights are "
                "wrong: convert its values first, or fit again with its unit if the control is in that too.",
                unit=band.GetUnitType(),
                metres=assumed,
            )
        )


def _warn_of_tilt(placement: Placement, lowest: float, highest: float, notes: list[str]) -> None:
    centre = np.tile(np.array(placement.size) / 2, (3, 1))
    ends = placement.moved(centre, np.array([placement.level, lowest, highest]))[:, :2]
    lean = np.linalg.norm(ends[1:] - ends[0], axis=1).max() / np.linalg.norm(
        placement.closest_geotransform()[0][:, 1:], -2
    )
    if lean > 0.1:
        notes.append(
            tr(
                "The transformation tilts the vertical, and a grid can be placed at one height only. The "
                "highest or lowest pixels lie up to {pixels:.1f} pixels from their true place.",
                pixels=lean,
            )
        )
