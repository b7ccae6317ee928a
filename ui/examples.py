"""The examples that ship with the plugin, each opened as a project to work on."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from .. import resources
from ..core.base.errors import OutputError
from ..core.base.text import tr

_GRID = "EPSG:25832"
#: Adds the layers from a folder of examples, and gives the set-up, key by key in order.
Opener = Callable[[Path], dict[str, Any]]


def _vector(uri: str, name: str, colour: str, provider: str = "ogr") -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsVectorLayer(uri, name, provider, options)
    symbol = QgsSymbol.defaultSymbol(layer.geometryType())
    symbol.setColor(QColor(colour))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return _added(layer)


def _added(layer: QgsMapLayer) -> Any:
    return QgsProject.instance().addMapLayer(layer)


def _two_files(folder: Path) -> dict[str, Any]:
    site = folder / "site-grid"
    files = {"source_file": str(site / "site.txt"), "target_file": str(site / "survey.csv")}
    return {**files, "target_crs": _GRID, "tolerance": "0.01,0.02"}


def _drawing(folder: Path) -> dict[str, Any]:
    site = folder / "site-grid"
    uri = f"{(site / 'survey.csv').as_uri()}?type=csv&xField=x&yField=y&zField=z&detectTypes=no&crs={_GRID}"
    survey = _vector(uri, "survey", "#d55e00", "delimitedtext")
    lines, _ = (
        _vector(f"{site / 'drawing.dxf'}|geometrytype={kind}", name, "#333333")
        for kind, name in (("LineString", "drawing"), ("Point", "drawing marks"))
    )
    return {"origin": "clicks", "list_layer": survey.id(), "drawing_layer": lines.id()}


def _scan(folder: Path) -> dict[str, Any]:
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    plan = _added(QgsRasterLayer(str(folder / "site-grid" / "plan.png"), "plan", "gdal", options))
    return {"origin": "clicks", "drawing_layer": plan.id()}


def _old_datum(folder: Path) -> dict[str, Any]:
    colours = {"pipelines": "#a0a0a4", "old_points": "#999999", "gnss_points": "#555555"}
    package = folder / "old-datum" / "old-datum.gpkg"
    _, old, gnss = (_vector(f"{package}|layername={name}", name, colour) for name, colour in colours.items())
    return {"source_layer": old.id(), "target_layer": gnss.id()}


def _laser_scan(folder: Path) -> dict[str, Any]:
    scan = folder / "laser-scan"
    files = {"source_file": str(scan / "scan.csv"), "target_file": str(scan / "survey.csv")}
    return {**files, "target_crs": _GRID, "model": "rigid"}


def _local_geoid(folder: Path) -> dict[str, Any]:
    geoid = folder / "local-geoid"
    files = {"source_file": str(geoid / "gnss.csv"), "target_file": str(geoid / "levels.csv")}
    return {**files, "source_crs": "EPSG:4937"}


def examples() -> dict[str, Opener]:
    """By title. The first is the one to see first."""
    return {
        tr("Two point files"): _two_files,
        tr("A CAD drawing, by clicks"): _drawing,
        tr("A scanned plan, with typed coordinates"): _scan,
        tr("An old datum to GNSS"): _old_datum,
        tr("A laser scan with wrong pairs"): _laser_scan,
        tr("A local geoid from benchmarks"): _local_geoid,
    }


def _own_copy() -> Path:
    """In the user's profile, where they may be edited and outlast an update of the plugin."""
    shipped, folder = Path(resources.path("examples")), Path(QgsApplication.qgisSettingsDirPath())
    folder = folder.absolute() / "datumfit-examples"
    try:
        for file in filter(Path.is_file, shipped.rglob("*")):
            if not (copy := folder / file.relative_to(shipped)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
    except OSError as error:
        raise OutputError(
            tr("The examples cannot be copied to {path}: {cause}.", path=folder, cause=error.strerror)
        ) from error
    return folder


def open_example(iface: Any, opener: Opener) -> dict[str, Any]:
    """In a new project. Empty if the user would rather stay in the one that is open."""
    folder = _own_copy()
    if not iface.newProject(True):
        return {}
    values = opener(folder)
    # QGIS gives a new project the CRS of its first layer, a moment later.
    QgsApplication.processEvents()
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(_GRID))
    return values
