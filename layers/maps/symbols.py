"""Pieces of symbology that the styles share."""

from __future__ import annotations

from qgis.core import (
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

#: The layer variable by which arrows are exaggerated.
EXAGGERATION = "datumfit_exaggeration"


def factor(default: float) -> str:
    """A style that is copied to another layer leaves the variable behind."""
    return f"to_real(coalesce(@{EXAGGERATION}, {default!r}))"


def offset_point(start: str, dx: str, dy: str, radians: float | None) -> str:
    """An expression. In a geographic CRS the offset follows a great circle, so it holds up to the poles."""
    if radians is None:
        return f"translate({start}, {dx}, {dy})"
    bindings = {
        "p": start,
        "e": f"({dx}) * {radians!r}",
        "n": f"({dy}) * {radians!r}",
        "arc": "min(sqrt(@e ^ 2 + @n ^ 2), 1)",
        "az": "atan2(@e, @n)",
        "lat": f"y(@p) * {radians!r}",
        "end": "asin(sin(@lat) * cos(@arc) + cos(@lat) * sin(@arc) * cos(@az))",
    }
    east = "atan2(sin(@az) * sin(@arc), cos(@lat) * cos(@arc) - sin(@lat) * sin(@arc) * cos(@az))"
    text = f"make_point(x(@p) + {east} / {radians!r}, @end / {radians!r})"
    for name, value in reversed(bindings.items()):
        text = f"with_variable('{name}', {value}, {text})"
    return text


def generated(expression: str, symbol: QgsLineSymbol | QgsFillSymbol) -> QgsGeometryGeneratorSymbolLayer:
    kind = "Fill" if isinstance(symbol, QgsFillSymbol) else "Line"
    layer = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": expression, "SymbolType": kind})
    layer.setSubSymbol(symbol)
    return layer


def legend_only(shape: dict[str, str], field: str = "drawn") -> QgsMarkerSymbol:
    """A legend cannot draw generated geometry, so this stands in for it, and is off for real features.

    They have `field`, which is never negative.
    """
    symbol = QgsMarkerSymbol.createSimple(shape)
    off = QgsProperty.fromExpression(f'"{field}" < 0')
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyLayerEnabled, off)
    return symbol


def line(colour: str, width: float) -> QgsLineSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width), "capstyle": "flat"})


def arrow(colour: str, width: float = 0.45, metres: str = "") -> QgsLineSymbol:
    """`metres` is an expression for the length as drawn, so that a short arrow is not all head."""
    symbol = line(colour, width)
    head = QgsMarkerLineSymbolLayer.create({"placement": "lastvertex", "rotate": "1"})
    size = 1.8 + 4 * width
    tip = QgsMarkerSymbol.createSimple(
        {"name": "filled_arrowhead", "color": colour, "outline_style": "no", "size": str(size)}
    )
    if metres:
        shrunk = QgsProperty.fromExpression(f"clamp({size / 2:g}, ({metres}) * 1000 / @map_scale, {size:g})")
        tip.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, shrunk)
    head.setSubSymbol(tip)
    symbol.appendSymbolLayer(head)
    return symbol


def cased_arrow(colour: str) -> QgsLineSymbol:
    """With a white edge, like a label's, so that it shows on a dark map."""
    symbol, edge = arrow(colour), line("white", 1.1)
    head = symbol.symbolLayer(1).clone()
    outline = head.subSymbol().symbolLayer(0)
    outline.setStrokeStyle(Qt.PenStyle.SolidLine)
    outline.setStrokeColor(QColor("white"))
    outline.setStrokeWidth(0.65)
    symbol.insertSymbolLayer(0, head)
    symbol.insertSymbolLayer(0, edge.symbolLayer(0).clone())
    return symbol


def label(expression: str, colour: str = "#222222") -> QgsPalLayerSettings:
    halo, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.8)
    text.setBuffer(halo)
    text.setSize(8.5)
    text.setColor(QColor(colour))
    settings.setFormat(text)
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 1.8
    return settings
