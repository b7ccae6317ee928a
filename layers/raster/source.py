"""A raster layer in a form that a background task may hold after the layer is gone."""

from __future__ import annotations

from qgis.core import QgsRasterLayer

from ...core.base.errors import InputError
from ...core.base.text import tr
from ..common.crs import definition, own_crs
from .transformed import Raster


def raster_of(layer: QgsRasterLayer) -> Raster:
    """Call it on the layer's own thread."""
    if layer.providerType() != "gdal" or not layer.isValid():
        raise InputError(
            tr("{name} is not a raster file that can be read. Save it as a GeoTIFF first.", name=layer.name())
        )
    voids = [(each.min(), each.max()) for each in layer.dataProvider().userNoDataValues(1)]
    return Raster(str(layer.source()), definition(own_crs(layer)), voids)
