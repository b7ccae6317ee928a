"""Transform a scan, an orthophoto or an elevation model."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.base.errors import CrsError, InputError, OutputError
from ...core.base.landing import Landing, writing
from ...core.base.text import tr
from ...core.crs.systems import System
from ...core.datafiles.checks import require_input_crs
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ...core.exports.commands import LOCAL_CRS
from ...core.fitting.transformation import Transformation
from ...core.quality.coverage import outside_warning
from ...core.results.fit import Fit
from ..common.gdal_calls import checked, configured
from ..common.sidecars import Dataset, require_apart
from .placement import Placement

# Where QGIS draws a raster without georeferencing, and so where control points were picked on it.
_UNREFERENCED = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".png": "PNG", ".img": "HFA"}
_TIFF_OPTIONS = ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"]
_METRES_IN = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "us survey foot", "ftus", "us-ft"), 0.3048),
    "cm": 0.01,
    "mm": 0.001,
}
#: Ranges of heights that stand for no height.
Voids = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Raster:
    #: What GDAL opens.
    source: str
    #: The layer's, which may override the file's; empty for none.
    crs: str
    #: The no-data that was added in the layer's properties, which its file knows nothing of.
    voids: Voids = ()


def transform_raster(
    landing: Landing,
    given: Raster,
    fit: Fit,
    destination: str,
    *,
    inverse: bool = False,
    resampling: str = "near",
    elevation: bool = False,
    north_up: bool = False,
    ignore_crs: bool = False,
    feedback: Feedback | None = None,
) -> list[str]:
    """The first note says what was done."""
    source, path = given.source, Path(destination)
    way, name = fit.direction(inverse), Path(source).name
    if "geocentric" in (way.input.kind, way.output.kind):
        raise CrsError(
            tr("A raster cannot have geocentric coordinates. Fit between projected or geographic CRSs.")
        )
    if not ignore_crs:
        require_input_crs(way, name, System.of(given.crs))
    driver = _DRIVERS.get(path.suffix.lower())
    if driver is None:
        raise OutputError(
            tr("Name the output .tif, .png or .img: formats that keep pixels and georeferencing.")
        )
    with checked(InputError, tr("Cannot read {path}", path=source)):
        raster = gdal.Open(source)
        parts = raster.GetFileList() or [source]
    require_apart(path, parts)
    placement = _placement(raster, name, way if elevation else way.for_flat_data())
    notes = []
    if raster.GetRasterBand(1).GetColorTable() and resampling not in ("near", "mode"):
        resampling = "near"
        notes.append(tr("A colour table's indices cannot be averaged, so the nearest pixel is taken."))

    def progress(start: float) -> Callable[..., int]:
        def report(done: float, *_: Any) -> int:
            if feedback is not None:
                feedback.setProgress(start + (100 - start) * done)
            return int(feedback is None or not feedback.isCanceled())

        return report

    landing.steps.append(output := Dataset(landing, path))
    with writing(path):
        draft, folder = output.draft, landing.folder(output.final)
        try:
            with checked(OutputError, tr("Cannot write {path}", path=path)):
                if elevation:
                    raster, placement = _with_new_heights(
                        raster, placement, fit, folder, notes, feedback, given.voids
                    )
                geotransform, exact = placement.closest_geotransform()
                upright = (
                    geotransform[0, 1] > 0 > geotransform[1, 2] and not geotransform[[0, 1], [2, 1]].any()
                )
                if exact and (upright or not north_up):
                    view = _relabelled(raster, geotransform, "", folder)
                    notes.insert(
                        0, tr("{name} was given new georeferencing; nothing was resampled.", name=name)
                    )
                else:
                    labelled = _relabelled(raster, placement.geotransform, LOCAL_CRS, folder)
                    view, _warped = _warp(labelled, placement, resampling)
                    notes.insert(0, tr("{name} was resampled ({method}).", name=name, method=resampling))
                view.SetProjection("" if way.output.crs is None else way.output.crs.to_wkt())
                # Or it would try to save itself later, when its folder is gone.
                view.FlushCache()
                _store(view, draft, driver, progress(50 * elevation))
                _read_back(view, draft)
        finally:
            # The files must be closed before their folders can go.
            raster = view = labelled = _warped = None
            stop_if_cancelled(feedback)
    pixels = placement.sample()[::64]
    reach = (
        placement.moved(pixels)
        if inverse
        else np.column_stack([placement.coordinates(pixels), np.zeros(len(pixels))])
    )
    return notes + outside_warning(fit, name, reach)


def _placement(raster: gdal.Dataset, name: str, way: Transformation) -> Placement:
    if not raster.RasterCount:
        raise InputError(tr("{name} has no bands. Choose one of its subdatasets.", name=name))
    geotransform = raster.GetGeoTransform(can_return_null=True)
    if geotransform is None and (raster.GetGCPCount() or raster.GetMetadata("RPC")):
        raise InputError(
            tr("{name} is placed by ground control points or RPCs. Warp it to a grid first.", name=name)
        )
    return Placement(
        way, np.reshape(geotransform or _UNREFERENCED, (2, 3)), (raster.RasterXSize, raster.RasterYSize)
    )


def _relabelled(raster: gdal.Dataset, geotransform: np.ndarray, crs: str, folder: Path) -> gdal.Dataset:
    """It has a file, because a warp opens its source again by name."""
    view = gdal.Translate(str(folder / "input.vrt"), raster, format="VRT")
    view.SetGeoTransform(geotransform.ravel().tolist())
    view.SetProjection(crs)
    view.FlushCache()
    return view


def _warp(raster: gdal.Dataset, placement: Placement, resampling: str) -> tuple[gdal.Dataset, gdal.Dataset]:
    """A view of the result, and the dataset that it reads from."""
    bounds, (width, height) = placement.north_up_grid()
    bands = [raster.GetRasterBand(i + 1) for i in range(raster.RasterCount)]
    has_alpha = bands[-1].GetColorInterpretation() == gdal.GCI_AlphaBand
    # With neither no-data nor alpha, the corners outside the input would pass for real zeros.
    masked = not has_alpha and any(band.GetNoDataValue() is None for band in bands)
    # Under a local CRS on both sides, GDAL swaps no axes and adds no height shift of its own.
    warped = gdal.Warp(
        "",
        raster,
        format="VRT",
        srcSRS=LOCAL_CRS,
        dstSRS=LOCAL_CRS,
        coordinateOperation=placement.warp_pipeline(),
        outputBounds=bounds,
        width=width,
        height=height,
        errorThreshold=0,
        resampleAlg=resampling,
        dstAlpha=masked,
        overviewLevel="NONE",
    )
    view = warped
    if masked:
        view = gdal.Translate(
            "", warped, format="VRT", bandList=list(range(1, len(bands) + 1)), maskBand=len(bands) + 1
        )
    for index, band in enumerate(bands, 1):
        _copy_description(band, view.GetRasterBand(index))
    return view, warped


def _copy_description(band: gdal.Band, copy: gdal.Band) -> None:
    copy.SetDescription(band.GetDescription())
    copy.SetColorInterpretation(band.GetColorInterpretation())
    copy.SetUnitType(band.GetUnitType())
    copy.SetScale(band.GetScale() or 1.0)
    copy.SetOffset(band.GetOffset() or 0.0)
    if band.GetCategoryNames():
        copy.SetCategoryNames(band.GetCategoryNames())


def _store(view: gdal.Dataset, draft: Path, driver: str, progress: Callable[..., int]) -> None:
    with configured(GDAL_TIFF_INTERNAL_MASK="YES"):
        # Strictly, so that a format that would change the data type refuses.
        options = _TIFF_OPTIONS if driver == "GTiff" else []
        gdal.GetDriverByName(driver).CreateCopy(str(draft), view, 1, options, progress).FlushCache()
    if driver == "PNG":
        _write_world_file(view, draft)


def _write_world_file(view: gdal.Dataset, draft: Path) -> None:
    """A world file outranks the .aux.xml, so one of its own keeps a neighbour's .wld from placing a PNG."""
    left, a, b, top, c, d = view.GetGeoTransform()
    numbers = (a, c, b, d, left + (a + b) / 2, top + (c + d) / 2)
    draft.with_suffix(".pgw").write_text("".join(f"{number!r}\n" for number in numbers))


def _read_back(view: gdal.Dataset, draft: Path) -> None:
    """The drivers do not always notice a full disk."""
    stored = gdal.Open(str(draft))
    bands = [stored.GetRasterBand(i + 1) for i in range(stored.RasterCount)]
    masked = view.GetRasterBand(1).GetMaskFlags() == gdal.GMF_PER_DATASET
    whole = bool(stored.GetProjection()) or not view.GetProjection()
    whole = whole and (not masked or bool(bands[0].GetMaskFlags() & gdal.GMF_PER_DATASET))
    (width, height), tiff = bands[0].GetBlockSize(), stored.GetDriver().ShortName == "GTiff"
    for row in range(math.ceil(stored.RasterYSize / height)):
        for band in bands + [bands[0].GetMaskBand()] * masked:
            rows = min(height, stored.RasterYSize - row * height)
            whole = whole and band.ReadRaster(0, row * height, stored.RasterXSize, rows) is not None
        # A tile that was never written reads as zeros, with no error.
        for column in range(math.ceil(stored.RasterXSize / width) * tiff):
            whole = whole and bool(bands[0].GetMetadataItem(f"BLOCK_OFFSET_{column}_{row}", "TIFF"))
    if not whole:
        raise RuntimeError(tr("it came out damaged, perhaps because the disk is full"))


def _with_new_heights(
    raster: gdal.Dataset,
    placement: Placement,
    fit: Fit,
    folder: Path,
    notes: list[str],
    feedback: Feedback | None,
    voids: Voids,
) -> tuple[gdal.Dataset, Placement]:
    """The same pixels with transformed heights, placed at their mean height."""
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
                "wrong: fit again with its unit.",
                unit=band.GetUnitType(),
                metres=assumed,
            )
        )
    width, height = placement.size
    kind = gdal.GDT_Float64 if band.DataType == gdal.GDT_Float64 else gdal.GDT_Float32
    result = gdal.GetDriverByName("GTiff").Create(
        str(folder / "heights.tif"), width, height, 1, kind, ["BIGTIFF=IF_SAFER"]
    )
    nodata = band.GetNoDataValue()
    # A no-data value such as 0 could be met by a new height.
    nodata = nodata if nodata is not None and 9000 < -nodata < 3.41e38 else math.nan
    result.GetRasterBand(1).SetNoDataValue(nodata)
    result.GetRasterBand(1).SetDescription(band.GetDescription())
    total, count, lowest, highest, rows = 0.0, 0, math.inf, -math.inf, max(200_000 // width, 1)
    for top in range(0, height, rows):
        stop_if_cancelled(feedback)
        window = (0, top, width, min(rows, height - top))
        z = np.frombuffer(band.ReadRaster(*window, buf_type=gdal.GDT_Float64)) * (band.GetScale() or 1.0)
        z += band.GetOffset() or 0.0
        for low, high in voids:
            # An open end is NaN. The margin lets a typed -99.9 meet its single-precision twin.
            z[~((z < low - 1e-7 * abs(low)) | (z > high + 1e-7 * abs(high)))] = math.nan
        valid = np.flatnonzero(
            (np.frombuffer(band.GetMaskBand().ReadRaster(*window), np.uint8) > 0) & np.isfinite(z)
        )
        new = np.full(len(z), nodata)
        if len(valid):
            z = z[valid]
            new[valid] = placement.moved(np.column_stack([valid % width, top + valid // width]) + 0.5, z)[
                :, 2
            ]
            total, count = total + z.sum(), count + len(z)
            lowest, highest = min(lowest, z.min()), max(highest, z.max())
        result.GetRasterBand(1).WriteRaster(*window, new.tobytes(), buf_type=gdal.GDT_Float64)
        if feedback is not None:
            feedback.setProgress(50 * top / height)
    if not count:
        raise InputError(tr("The raster has no heights: every pixel is no-data."))
    result.FlushCache()
    placement = replace(placement, level=total / count)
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
    return result, placement
