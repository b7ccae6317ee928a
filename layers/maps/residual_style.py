"""The residual map as an ordinary style, which works in print layouts and without the plugin."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import (
    QgsCallout,
    QgsExpression,
    QgsExpressionContextUtils,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsRuleBasedRenderer,
    QgsSimpleLineCallout,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.base.text import round_length, tr
from ...core.report.columns import status_names
from ...core.report.plots import COLOURS
from . import symbols
from .residuals import Drawing

HEIGHT_COLOUR, ELLIPSE_COLOUR, INK = "#e69f00", "#56b4e9", "#222222"
MOST_LABELS = 500
# In the order of `status_names`. Each has a shape of its own, for readers who cannot tell the colours.
_STATUSES = (
    ('"role" = \'control\' AND "outlier" = 0', {"name": "circle", "size": "2.4"}),
    ("\"role\" = 'check'", {"name": "square", "size": "2.4"}),
    (
        "\"role\" = 'excluded'",
        {"name": "circle", "size": "2.2", "color": "white", "outline_color": COLOURS[2]},
    ),
    (
        "\"role\" = 'rejected'",
        {"name": "cross2", "size": "2.8", "outline_color": COLOURS[3], "outline_width": "0.6"},
    ),
    ('"role" = \'control\' AND "outlier" = 1', {"name": "triangle", "size": "3.6"}),
)


@dataclass(frozen=True)
class Look:
    #: None for the automatic one.
    exaggeration: float | None = None
    heights: bool = True
    ellipses: bool = False
    labels: bool = True


def style_residuals(layer: QgsVectorLayer, drawing: Drawing, look: Look | None = None) -> None:
    look = look or Look()
    exaggeration = look.exaggeration or drawing.exaggeration
    QgsExpressionContextUtils.setLayerVariable(layer, symbols.EXAGGERATION, exaggeration)
    factor = symbols.factor(exaggeration)

    def tip(dx: str, dy: str, start: str = "$geometry") -> str:
        return symbols.offset_point(start, f"({dx}) * {factor}", f"({dy}) * {factor}", drawing.radians)

    root = QgsRuleBasedRenderer.Rule(None)

    def rule(symbol: QgsMarkerSymbol, condition: str, name: str, active: bool = True) -> None:
        child = QgsRuleBasedRenderer.Rule(symbol, filterExp=condition, label=name)
        child.setActive(active)
        root.appendChild(child)

    turn = "cos(radians(@element))", "sin(radians(@element))"
    around = tip(*(f'"map_a{axis}" * {turn[0]} + "map_b{axis}" * {turn[1]}' for axis in "xy"))
    ring = f"make_line(array_foreach(generate_series(0, 360, 10), {around}))"
    ellipse = symbols.legend_only(
        {
            "name": "circle",
            "size": "3.5",
            "color": "transparent",
            "outline_color": ELLIPSE_COLOUR,
            "outline_width": "0.3",
        }
    )
    ellipse.appendSymbolLayer(symbols.generated(ring, symbols.line(ELLIPSE_COLOUR, 0.3)))
    if drawing.plan:
        rule(ellipse, '"drawn" > 0 AND "ell_major" > 0', tr("standard ellipse"), look.ellipses)
    thin = drawing.count > 300
    if drawing.heights:
        bar = symbols.legend_only(
            {"name": "line", "size": "3", "outline_color": HEIGHT_COLOUR, "outline_width": "1.3"}
        )
        upright = f"make_line($geometry, {tip('0', QgsExpression.quotedColumnRef('map_dz'))})"
        bar.appendSymbolLayer(symbols.generated(upright, symbols.line(HEIGHT_COLOUR, 0.6 if thin else 1.3)))
        rule(
            bar,
            '"drawn" > 0 AND "map_dz" IS NOT NULL AND "role" <> \'rejected\'',
            tr("height residual"),
            look.heights,
        )
    shaft = "make_line($geometry, " + tip('"map_dx"', '"map_dy"') + ")"
    for index, ((condition, shape), colour, name) in enumerate(zip(_STATUSES, COLOURS, status_names())):
        small = thin and index == 0
        marker = QgsMarkerSymbol.createSimple(
            {
                "color": colour,
                "outline_color": "white",
                "outline_width": "0.25",
                **shape,
                **({"size": "1.3"} if small else {}),
            }
        )
        if drawing.plan:
            arrow = symbols.arrow(colour, 0.15 if small else 0.45, f'"res_plan" * {factor}')
            marker.insertSymbolLayer(0, symbols.generated(shaft, arrow))
        rule(marker, f'"drawn" > 0 AND {condition}', name)
    corner = "make_point({!r}, {!r})".format(*drawing.corner)

    def end(start: str) -> str:
        return tip(repr(drawing.reference * drawing.per_metre), "0", start)

    scale = symbols.legend_only(
        {"name": "filled_arrowhead", "size": "4", "color": INK, "outline_style": "no"}
    )
    scale.appendSymbolLayer(
        symbols.generated(f"make_line({corner}, {end(corner)})", symbols.cased_arrow(INK))
    )
    size = round_length(drawing.reference)
    # For the legend, and for a layer whose labels are off. Otherwise the label's arrow covers it.
    rule(scale, '"drawn" = 2', tr("scale arrow: {size}", size=size))
    layer.setRenderer(QgsRuleBasedRenderer(root))

    labels = QgsRuleBasedLabeling.Rule(None)
    behind = symbols.label('"id"')
    behind.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    # On the side that the arrow leaves free, where there is room.
    order = (
        "array_to_string(array_foreach(if(\"map_dy\" > 0, array('B', 'T'), array('T', 'B')), "
        "@element || if(\"map_dx\" > 0, 'L', 'R'))) || ',L,R,T,B'"
    )
    behind.dataDefinedProperties().setProperty(
        QgsPalLayerSettings.Property.PredefinedPositionOrder, QgsProperty.fromExpression(order)
    )
    ids = QgsRuleBasedLabeling.Rule(behind, description=tr("ids"))
    ids.setFilterExpression('"outlier" = 1 AND "drawn" > 0' if drawing.count > MOST_LABELS else "")
    ids.setActive(look.labels)
    labels.appendChild(ids)
    text = f"{QgsExpression.quotedString(size + '  (× ')} || format_number({factor}, 0) || ')'"
    start = _in_view(corner)
    labels.appendChild(
        QgsRuleBasedLabeling.Rule(
            _scale_arrow(text, start, end(start)), filterExp='"drawn" > 0', description=tr("scale arrow")
        )
    )
    layer.setLabeling(QgsRuleBasedLabeling(labels))
    layer.setLabelsEnabled(True)
    layer.setDisplayExpression('"id"')
    layer.triggerRepaint()


def _in_view(place: str) -> str:
    """An expression in the layer's CRS: the place if the map shows it, else the map's lower left corner."""

    def converted(point: str, crss: str) -> str:
        # Without a CRS that expressions can name, the map is taken to be in the layer's coordinates.
        differ = "@map_crs <> '' AND @layer_crs <> '' AND @map_crs <> @layer_crs"
        return f"CASE WHEN {differ} THEN transform({point}, {crss}) ELSE {point} END"

    # The extent of a rotated map is the box around it, so only its middle is sure to be in view.
    middle = "0.15 * min(@map_extent_width, @map_extent_height)"
    left, down = (
        f"(CASE WHEN @map_rotation = 0 THEN {share} ELSE {middle} END)"
        for share in ("0.45 * @map_extent_width", "0.4 * @map_extent_height")
    )
    corner = converted(f"translate(@map_extent_center, -{left}, -{down})", "@map_crs, @layer_crs")
    shown = f"within({converted(place, '@layer_crs, @map_crs')}, @map_extent)"
    return f"CASE WHEN {shown} THEN {place} ELSE {corner} END"


def _scale_arrow(text: str, start: str, end: str) -> QgsPalLayerSettings:
    """A caption whose callout is the arrow, since a label can be left to whichever feature is first in view.

    Both ends are in the layer's CRS, like the residuals', so no map CRS can put it out of scale. A callout
    sees the layer's variables only as its expressions are prepared, and `if` and `try` prepare no arguments.
    """
    callout, keys = QgsSimpleLineCallout(), QgsCallout.Property
    callout.setEnabled(True)
    callout.setLineSymbol(symbols.cased_arrow(INK))
    for key, expression in (
        (keys.OriginX, f"x({start})"),
        (keys.OriginY, f"y({start})"),
        (keys.DestinationX, f"x({end})"),
        (keys.DestinationY, f"y({end})"),
    ):
        # Better no arrow than one that has missed the layer's exaggeration.
        guarded = f"CASE WHEN @layer_id IS NOT NULL THEN {expression} END"
        callout.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(guarded))
    caption = symbols.label(text)
    caption.geometryGenerator, caption.geometryGeneratorEnabled = start, True
    caption.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    caption.placement, caption.displayAll = QgsPalLayerSettings.Placement.OverPoint, True
    caption.quadOffset, caption.yOffset = QgsPalLayerSettings.QuadrantPosition.QuadrantBelowRight, 1.5
    # In a rotated map the arrow may point down, where the caption would cut it.
    places = QgsPalLayerSettings.Property
    for key, above in ((places.OffsetQuad, "2"), (places.OffsetXY, "'0,-1.5'")):
        turned = f"CASE WHEN sin(radians(@map_rotation)) > 0 THEN {above} END"
        caption.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(turned))
    caption.setCallout(callout)
    caption.thinningSettings().setLimitNumberLabelsEnabled(True)
    caption.thinningSettings().setMaximumNumberLabels(1)
    return caption
