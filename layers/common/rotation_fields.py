"""Which fields of a layer seem to hold a direction in plan, by their names and by the layer's style."""

from __future__ import annotations

import re
from collections.abc import Iterator

from qgis.core import (
    QgsExpression,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRenderContext,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from .compat import kind_of

_PLAIN = re.compile(r"rotat|azimut|bearing|orient|drehung|gisement|(?<!tri)(?<!rect)(?<!quadr)angle(?!r)")
# In a text field these are more often a title or a word.
_IF_NUMBER = {
    "rot",
    "ang",
    "az",
    "azi",
    "azim",
    "brg",
    "heading",
    "direction",
    "strike",
    "winkel",
    "richtung",
}
_NOT_IN_PLAN = {
    "dip",
    "slope",
    "zenith",
    "vertical",
    "vert",
    "tilt",
    "pitch",
    "roll",
    "elevation",
    "capacity",
}


def named_as_rotation(name: str, kind: str) -> bool:
    """`kind` is as `kind_of` gives it."""
    words = set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    if kind not in ("integer", "real", "text") or words & _NOT_IN_PLAN:
        return False
    return any(map(_PLAIN.search, words)) or (kind != "text" and bool(words & _IF_NUMBER))


def likely_rotation_fields(layer: QgsVectorLayer) -> list[str]:
    """In the layer's order. Call it on the layer's own thread."""
    fields, styled = layer.fields(), set()
    for rotation in _rotations(layer):
        columns = QgsExpression(rotation.asExpression()).referencedColumns() if rotation.isActive() else ()
        # Of several, some only choose between angles.
        if len(columns) == 1:
            styled.add(fields.lookupField(*columns))
    return [
        each.name()
        for index, each in enumerate(fields)
        if named_as_rotation(each.name(), kind_of(each))
        or (index in styled and kind_of(each) in ("integer", "real", "text"))
    ]


def _rotations(layer: QgsVectorLayer) -> Iterator[QgsProperty]:
    renderer, labeling = layer.renderer(), layer.labeling()
    for symbol in renderer.symbols(QgsRenderContext()) if renderer else ():
        yield from _of_symbol(symbol)
    for provider in labeling.subProviders() if labeling else ():
        settings = labeling.settings(provider)
        yield QgsProperty(
            settings.dataDefinedProperties().property(QgsPalLayerSettings.Property.LabelRotation)
        )


def _of_symbol(symbol: QgsSymbol | None) -> Iterator[QgsProperty]:
    for part in symbol.symbolLayers() if symbol is not None else ():
        yield QgsProperty(part.dataDefinedProperties().property(QgsSymbolLayer.Property.PropertyAngle))
        yield from _of_symbol(part.subSymbol())
