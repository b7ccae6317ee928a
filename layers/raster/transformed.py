"""Transform a scan, an orthophoto or an elevation model."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.base.errors import CrsError, InputError, OutputError
from ...core.base.landing import Landing, writing
from ...core.base.text import tr
from ...core.crs.systems import System
from ...core.datafiles.checks import for_data, require_input_crs, unit_notes
from ...core.datafiles.progress import Feedback, Progress, stop_if_cancelled
from ...core.exports.site_grids.labels import in_older_terms
from ...core.fitting.transformation import Transformation
from ...core.quality.coverage import outside_warning
from ...core.results.fit import Fit
from ..common.gdal_calls import checked
from ..common.sidecars import Dataset, require_apart
from .classes import has_classes
from .description import Description
from .encoding import Encoding
from .heights import Voids, unit_of_heights, with_new_heights
from .placement import Placement
from .reading import opened, reading
from .storing import DRIVERS, Store
from .warping import Warp

# Where QGIS draws a raster without georeferencing, and so where control points were picked on it.
_UNREFERENCED = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)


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
    fit = fit if ignore_crs else for_data(fit, inverse, System.of(given.crs))
    way, name = fit.direction(inverse), Path(source).name
    if way.heights_only and not elevation:
        raise InputError(
            tr(
                "The fit changes heights only, so {name} would stay as it is. For an elevation model, tick "
                "“The values are heights”.",
                name=name,
            )
        )
    if "geocentric" in (way.input.kind, way.output.kind):
        raise CrsError(
            tr("A raster cannot have geocentric coordinates. Fit between projected or geographic CRSs.")
        )
    if not ignore_crs:
        require_input_crs(way, name, System.of(given.crs))
    if path.suffix.lower() not in DRIVERS:
        raise OutputError(
            tr("Name the output .tif, .png or .img: formats that keep pixels and georeferencing.")
        )
    notes: list[str] = []
    with reading(source):
        raster = opened(source)
        require_apart(path, raster.GetFileList() or [source])
        placement = _placement(raster, name, way if elevation else way.for_flat_data())
        if elevation and not ignore_crs:
            _require_heights(way, name, raster.GetProjection())
        description, encoding = Description(raster), Encoding.of(raster)
        classes = has_classes(raster) and not elevation
        colours = raster.GetRasterBand(1).GetColorInterpretation() == gdal.GCI_RedBand
        if raster.GetSubDatasets():
            notes.append(tr("{name} holds several images, and only the first was taken.", name=name))
    by_value = resampling in ("near", "mode")
    if classes and not by_value:
        resampling = "near"
        notes.append(
            tr("Classes and a colour table's indices cannot be averaged, so the nearest pixel is taken.")
        )
    # Who asks for the nearest pixel may have classes that the file does not declare.
    averaged = not classes and (colours or elevation or not by_value)

    pixels = placement.sample()[::64]
    places = np.column_stack([placement.coordinates(pixels), np.zeros(len(pixels))])
    system = in_older_terms(fit, inverse, lambda: places)
    crs = "" if system.crs is None else system.crs.to_wkt()

    landing.steps.append(output := Dataset(landing, path))
    with writing(path):
        folder, progress = landing.folder(output.final), Progress(feedback)
        try:
            with checked(OutputError, tr("Cannot write {path}", path=path)) as warnings:
                if elevation:
                    raster, placement = with_new_heights(
                        raster, placement, fit, given.voids, folder, notes, progress.part(0, 0.7)
                    )
                    description.take_heights(raster.GetRasterBand(1), unit_of_heights(way.output))
                    encoding, progress = encoding.for_heights(), progress.part(0.7, 1)
                store = Store(output.draft, folder, description, encoding, averaged, notes, warnings)
                geotransform, exact = placement.closest_geotransform()
                upright = (
                    geotransform[0, 1] > 0 > geotransform[1, 2] and not geotransform[[0, 1], [2, 1]].any()
                )
                if exact and (upright or not north_up):
                    done = tr("{name} was given new georeferencing; nothing was resampled.", name=name)
                    if way.heights_only:
                        done = tr("The heights of {name} were transformed; nothing was resampled.", name=name)
                    description.place(geotransform, crs)
                    store.relabelled(raster, not elevation, progress)
                else:
                    done = tr("{name} was resampled ({method}).", name=name, method=resampling)
                    warp = Warp(placement, resampling)
                    description.place(warp.geotransform, crs)
                    description.forget_statistics()
                    store.warped(raster, warp, classes, progress)
        finally:
            # The files must be closed before their folders can go.
            raster = None
            stop_if_cancelled(feedback)
    if elevation and way.output.z_factor != way.input.z_factor:
        notes += unit_notes(way.output)
    reach = placement.moved(pixels) if inverse else places
    return [done, *notes, *outside_warning(fit, name, reach)]


def _require_heights(way: Transformation, name: str, wkt: str) -> None:
    """By the file's own CRS, since QGIS 3.22 drops the vertical part of a layer's."""
    try:
        declared = System.of(wkt)
    except CrsError:
        return
    if declared.vertical_name and declared.same_plane(way.input):
        require_input_crs(way, name, declared)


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
