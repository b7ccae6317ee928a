"""Rasters to transform, without QGIS."""

import numpy as np
from osgeo import gdal, osr

from datumfit.core import define
from datumfit.core.base.landing import Landing
from datumfit.layers.raster.transformed import Raster, transform_raster

GRID = (4e5, 2, 0, 3e5, 0, -2)
TURN = define("helmert2d", {"tx": 5, "rotation": 36000}, source_crs=27700, target_crs=27700)
KINDS = {"uint8": gdal.GDT_Byte, "uint16": gdal.GDT_UInt16, "float32": gdal.GDT_Float32}


def photograph(height=300, width=400):
    rows, columns = np.indices((height, width))
    grain = np.random.default_rng(0).integers(0, 6, (3, height, width))
    return (120 + 90 * np.sin([rows / 20, columns / 30, (rows + columns) / 25]) + grain).astype("uint8")


def in_memory(values, geotransform=GRID, epsg=27700):
    count, height, width = values.shape
    raster = gdal.GetDriverByName("MEM").Create("", width, height, count, KINDS[values.dtype.name])
    raster.WriteRaster(0, 0, width, height, values.tobytes())
    for index in range(count * (count > 2)):
        raster.GetRasterBand(index + 1).SetColorInterpretation(gdal.GCI_RedBand + index if index < 3 else 0)
    raster.SetGeoTransform(geotransform)
    raster.SetProjection(osr.GetUserInputAsWKT(f"EPSG:{epsg}") if epsg else "")
    return raster


def stored(path, raster, options="", driver="GTiff"):
    raster = in_memory(raster) if isinstance(raster, np.ndarray) else raster
    gdal.GetDriverByName(driver).CreateCopy(str(path), raster, 0, options.split()).FlushCache()
    return path


def moved(source, fit=TURN, name="out.tif", feedback=None, **options):
    """The result, and the notes as one text."""
    output = source.with_name(name)
    with Landing() as landing:
        given = Raster(str(source), "")
        notes = transform_raster(
            landing, given, fit, str(output), ignore_crs=True, feedback=feedback, **options
        )
    return gdal.Open(str(output)), " ".join(notes)


def values_of(band):
    return np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(band.YSize, band.XSize)


def centres(raster):
    """The coordinates of every pixel."""
    rows, columns = np.indices((raster.RasterYSize, raster.RasterXSize)).reshape(2, -1) + 0.5
    return (
        np.column_stack([np.ones(len(rows)), columns, rows]) @ np.reshape(raster.GetGeoTransform(), (2, 3)).T
    )
