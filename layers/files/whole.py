"""A drawing, a cloud or a GeoPackage through a transformation, and the result as layers."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.base.files import PathLike
from ...core.base.landing import Landing
from ...core.datafiles import clouds, drawings
from ...core.datafiles.checks import require_input_crs
from ...core.datafiles.drawings.dwg import closed_format
from ...core.datafiles.packages import require_for
from ...core.datafiles.passage import Passage
from ...core.datafiles.progress import Feedback
from ...core.fitting.transformation import Transformation
from ...core.results.fit import Fit
from ..common.crs import crs_of, definition, system_of
from ..common.locations import Location
from ..common.sources import Features
from ..geopackage.whole import transform_geopackage
from ..output.opening import open_quietly
from ..vector.formats import Schema

_KINDS = {
    **dict.fromkeys(drawings.SUFFIXES, "drawing"),
    **dict.fromkeys(clouds.SUFFIXES, "cloud"),
    ".gpkg": "package",
}


def kind_of(path: PathLike) -> str:
    """Empty for any other file."""
    return _KINDS.get(Path(path).suffix.lower(), "")


def file_of(layer: QgsMapLayer) -> str:
    """Empty unless it is a layer of such a file."""
    place = Location.of(layer)
    path = place.dataset or layer.source()
    suitable = isinstance(layer, QgsPointCloudLayer) or place.provider == "ogr"
    return path if suitable and kind_of(path) and Path(path).is_file() else ""


def is_whole_drawing(features: Features) -> bool:
    return features.is_whole and features.storage == "DXF" and Path(features.location.dataset).is_file()


def drawing_schema(features: Features, way: Transformation, ignore_crs: bool) -> Schema:
    """Of the result, without reading the drawing through GDAL, which fails on some."""
    if not ignore_crs:
        require_input_crs(way, features.name, system_of(features.crs))
    types = QgsWkbTypes.Type
    kinds = frozenset((types.PointZ, types.LineStringZ, types.PolygonZ))
    return Schema(
        features.name, features.fields, types.Unknown, crs_of(way.output), kinds, definition(features.crs)
    )


def require_readable(path: PathLike) -> None:
    """Before the user is asked anything about it."""
    name = Path(path).name
    if name.lower().endswith(".dwg"):
        raise closed_format(name)
    require_for(name, *{"drawing": ["ezdxf"], "cloud": ["laspy", "lazrs"]}.get(kind_of(path), ()))


def transform(
    landing: Landing,
    fit: Fit,
    source: Path,
    output: PathLike,
    values: Mapping[str, Any],
    feedback: Feedback | None,
    kind: str = "",
) -> tuple[list[str], list[str]]:
    """What was done, and notes. `values` has the options by their keys."""
    kind = kind or kind_of(source)
    if kind == "package":
        chosen = {key: values[key] for key in ("inverse", "ignore_crs", "rotation_fields", "rotation_kind")}
        return [], transform_geopackage(landing, source, fit, output, feedback=feedback, **chosen)
    passage = Passage(fit, source, values["inverse"], values["ignore_crs"])
    if kind == "cloud":
        notes = clouds.transform_cloud(landing, passage, output, feedback)
    else:
        chosen = {key: values[key] for key in ("zero_z", "keep_level")}
        notes = drawings.transform_drawing(landing, passage, output, feedback, **chosen)
    return notes[:1], notes[1:]


def _parts(path: str, flags: Any) -> list[Any]:
    found = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(path, flags)
    return [part for part in found if part.wkbType() != QgsWkbTypes.Type.NoGeometry]


def count_tables(path: str) -> int:
    """Of a GeoPackage, those with geometry."""
    return len(_parts(path, Qgis.SublayerQueryFlags()))


def part_of(layer: QgsMapLayer) -> tuple[str, Any]:
    """What tells the layers of one file apart."""
    table = Location.of(layer).table if kind_of(file_of(layer)) == "package" else ""
    return table, layer.geometryType() if isinstance(layer, QgsVectorLayer) else None


def layers_of(path: str) -> list[QgsMapLayer]:
    """None for a cloud, where QGIS has no PDAL."""
    name = Path(path).stem
    if kind_of(path) == "cloud":
        if "pdal" not in QgsProviderRegistry.instance().providerList():
            return []
        options = QgsPointCloudLayer.LayerOptions()
        options.skipCrsValidation = True
        return [layer for layer in [QgsPointCloudLayer(path, name, "pdal", options)] if layer.isValid()]
    parts = _parts(path, Qgis.SublayerQueryFlag.ResolveGeometryType)
    tables = [part.name() for part in parts]
    layers = []
    for part in parts:
        label = f"{name} — {part.name()}" if kind_of(path) == "package" else name
        if tables.count(part.name()) > 1:
            label += f" ({QgsWkbTypes.displayString(part.wkbType())})"
        layers.append(open_quietly(part.uri(), label))
    return layers
