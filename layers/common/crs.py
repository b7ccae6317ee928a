"""CRSs between QGIS and the core."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer

from ...core.crs.systems import System
from ...core.exports.base import registered_code
from ...core.exports.derived_crs import SITE_GRID

# What a GeoPackage calls a missing CRS.
_UNDEFINED = ("undefined geographic srs", "undefined cartesian srs", "undefined srs")
_OWN = "datumfit/own_crs"


def is_undefined(crs: QgsCoordinateReferenceSystem) -> bool:
    return not crs.isValid() or crs.description().lower() in _UNDEFINED


def is_site_grid(crs: QgsCoordinateReferenceSystem) -> bool:
    """One that DatumFit gave to a layer so that QGIS draws it in the right place."""
    return crs.description().startswith(SITE_GRID)


def crs_from(text: str) -> QgsCoordinateReferenceSystem:
    crs = QgsCoordinateReferenceSystem()
    if text:
        crs.createFromUserInput(text)
    return crs


def own_crs(layer: QgsMapLayer) -> QgsCoordinateReferenceSystem:
    """That of its coordinates, whatever CRS DatumFit has given it to be drawn by."""
    return crs_from(layer.customProperty(_OWN, "")) if is_site_grid(layer.crs()) else layer.crs()


def draw_by(layer: QgsMapLayer, site_grid: QgsCoordinateReferenceSystem) -> None:
    layer.setCustomProperty(_OWN, definition(own_crs(layer)))
    layer.setCrs(site_grid)


def definition(crs: QgsCoordinateReferenceSystem) -> str:
    """For PROJ; empty where the coordinates are in no known system."""
    if is_undefined(crs) or is_site_grid(crs):
        return ""
    # The code comes first, because QGIS 3.22 leaves the heights out of a compound CRS's WKT.
    if crs.authid().partition(":")[0] in ("EPSG", "ESRI", "IGNF", "OGC"):
        return crs.authid()
    return wkt_of(crs)


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    """As QGIS writes it into files."""
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def system_of(crs: QgsCoordinateReferenceSystem) -> System:
    return System.of(definition(crs))


def crs_of(system: System) -> QgsCoordinateReferenceSystem:
    if system.crs is None:
        return QgsCoordinateReferenceSystem()
    crs = QgsCoordinateReferenceSystem(registered_code(system) or "")
    return crs if crs.isValid() else QgsCoordinateReferenceSystem.fromWkt(system.crs.to_wkt())
