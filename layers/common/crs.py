"""CRSs between QGIS and the core."""

from __future__ import annotations

import os

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsMapLayer

from ...core.base.errors import CrsError
from ...core.base.text import tr
from ...core.crs.systems import System, names_site_grid
from ...core.exports.base import registered_code

# What a GeoPackage calls a missing CRS.
_UNDEFINED = ("undefined geographic srs", "undefined cartesian srs", "undefined srs")
_OWN = "datumfit/own_crs"


def is_undefined(crs: QgsCoordinateReferenceSystem) -> bool:
    return not crs.isValid() or crs.description().lower() in _UNDEFINED


def is_site_grid(crs: QgsCoordinateReferenceSystem) -> bool:
    """One that DatumFit gave to a layer or a file, so that it is drawn in the right place."""
    return names_site_grid(crs.description())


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


def grid_folders() -> list[str]:
    """Where QGIS installs grids for the user. Its own PROJ looks there, and that of pyproj does not."""
    return [os.path.join(QgsApplication.qgisSettingsDirPath(), "proj")]


def system_of(crs: QgsCoordinateReferenceSystem) -> System:
    return System.of(definition(crs))


def add_user_crs(wkt: str, name: str) -> QgsCoordinateReferenceSystem:
    """To the profile's list, unless it is there already. Returns it as it is listed."""
    crs, registry = (
        QgsCoordinateReferenceSystem.fromWkt(wkt),
        QgsApplication.coordinateReferenceSystemRegistry(),
    )
    listed = {each.name: each for each in registry.userCrsList()}
    number = next((each.id for each in listed.values() if wkt_of(each.crs) == wkt_of(crs)), None)
    if number is None and name in listed:
        # Projects that use the earlier one would move.
        raise CrsError(tr("QGIS has another CRS called {name}. Choose another name.", name=name))
    number = registry.addUserCrs(crs, name) if number is None else number
    if number < 0:
        raise CrsError(tr("QGIS could not save the CRS. Its profile may be write-protected."))
    return QgsCoordinateReferenceSystem(f"USER:{number}")


def crs_of(system: System) -> QgsCoordinateReferenceSystem:
    if system.crs is None:
        return QgsCoordinateReferenceSystem()
    crs = QgsCoordinateReferenceSystem(registered_code(system) or "")
    return crs if crs.isValid() else QgsCoordinateReferenceSystem.fromWkt(system.crs.to_wkt())
