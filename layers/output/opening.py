"""Open what was written as layers, with their styles."""

from __future__ import annotations

from typing import Callable

from qgis.core import (
    Qgis,
    QgsMapLayer,
    QgsProviderRegistry,
    QgsReadWriteContext,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ..common.compat import save_default_style
from ..vector.formats import Schema
from .sinks import Written

Style = Callable[[QgsVectorLayer], None]
_Kinds = QgsMapLayer.StyleCategory
#: All that decides how a layer looks and is edited, but not its CRS, extent or metadata.
LOOKS = (
    _Kinds.Symbology
    | _Kinds.Labeling
    | _Kinds.Fields
    | _Kinds.Forms
    | _Kinds.Diagrams
    | _Kinds.Rendering
    | _Kinds.MapTips
)


def open_quietly(uri: str, name: str, provider: str = "ogr") -> QgsVectorLayer:
    """Without asking the user for a missing CRS, or giving it the project's."""
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    return QgsVectorLayer(uri, name, provider, options)


def parts(written: Written, schema: Schema) -> list[tuple[str, str]]:
    """URIs and names. A QGIS layer draws one kind of geometry, so mixed data make several."""
    found = []
    if schema.mixed and written.provider == "ogr":
        metadata = QgsProviderRegistry.instance().providerMetadata("ogr")
        found = metadata.querySublayers(written.uri, Qgis.SublayerQueryFlag.ResolveGeometryType)
    if len(found) < 2:
        return [(written.uri, schema.name)]
    return [(part.uri(), f"{schema.name} ({QgsWkbTypes.displayString(part.wkbType())})") for part in found]


def keep_style(layer: QgsVectorLayer) -> None:
    """A GeoPackage can carry its style, for whoever opens it later."""
    if layer.providerType() == "ogr" and layer.dataProvider().storageType() == "GPKG":
        save_default_style(layer, "DatumFit")


def style_of(layer: QgsMapLayer) -> QDomDocument:
    document = QDomDocument()
    layer.exportNamedStyle(document, QgsReadWriteContext(), LOOKS)
    return document
