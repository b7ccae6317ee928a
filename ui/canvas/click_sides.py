"""What a place on the map means as a source or as a target.

A source is in the coordinates of the layer that it was clicked on, however QGIS draws that layer. A target
never comes from anything that the fit has moved, or the pair would confirm itself.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsPointLocator,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapCanvasSnappingUtils

from ...core.base.errors import InputError
from ...core.base.text import tr
from ...layers.common.compat import snap_to_vertices
from ...layers.common.crs import crs_from, definition, is_site_grid, is_undefined, own_crs, wkt_of
from ...layers.common.locations import Location
from ...layers.common.project_entries import copied_from, drawn_crss, is_preview, users_layers
from ..state.clicked_pairs import End, is_drawing, is_same_source, may_lie_on

SOURCE, TARGET = 0, 1
#: In pixels, as for snapping.
REACH = 12
WEB_MERCATOR = "EPSG:3857"


class _Only(QgsPointLocator.MatchFilter):
    def __init__(self, wanted: Callable[[QgsMapLayer], bool]) -> None:
        super().__init__()
        self._wanted = wanted

    def acceptMatch(self, match: QgsPointLocator.Match) -> bool:
        return match.layer() is not None and not is_preview(match.layer()) and self._wanted(match.layer())


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    if is_undefined(crs):
        return ""
    return str(crs.authid() if crs.authid().startswith("EPSG:") else "WKT:" + wkt_of(crs))


def is_loose(layer: QgsMapLayer) -> bool:
    """Its numbers are in a system of its own, which says nothing about its place on the map."""
    return is_undefined(layer.crs()) or is_site_grid(layer.crs())


def stored_vertex(match: QgsPointLocator.Match) -> list[Any]:
    """With its Z, and untouched by the datum shift through which QGIS draws it."""
    vertex = match.layer().getFeature(match.featureId()).geometry().vertexAt(match.vertexIndex())
    return [vertex.x(), vertex.y(), None if math.isnan(vertex.z()) else vertex.z()]


def _drawn_alike(one: QgsMapLayer, other: QgsMapLayer) -> bool:
    return crs_text(one.crs()) == crs_text(other.crs()) and own_crs(one) == own_crs(other)


def parts_of(layer: QgsMapLayer) -> list[QgsMapLayer]:
    """With the other layers of its drawing, since QGIS opens one as points, lines and areas."""
    path = Location.of(layer).path
    if not is_drawing(path):
        return [layer]
    return [other for other in QgsProject.instance().mapLayers().values() if Location.of(other).path == path]


class ClickSides:
    """Its methods raise QgsCsException for a place that a CRS does not reach."""

    def __init__(self, canvas: QgsMapCanvas, values: Mapping[str, Any]) -> None:
        self._canvas, self._values = canvas, values
        #: Its own, which works whether or not the project's snapping is on. None while nobody clicks.
        self._snapping: QgsMapCanvasSnappingUtils | None = None

    def set_snapping(self, on: bool) -> None:
        self._snapping = QgsMapCanvasSnappingUtils(self._canvas) if on else None
        if self._snapping is not None:
            self._snapping.setConfig(snap_to_vertices())

    @property
    def drawing(self) -> QgsMapLayer | None:
        return QgsProject.instance().mapLayer(self._values["drawing_layer"])

    @property
    def map_crs(self) -> str:
        crs = self._canvas.mapSettings().destinationCrs()
        # A project takes the CRS of its first layer, which may be one that DatumFit made up.
        return "" if is_site_grid(crs) else crs_text(crs)

    def _crs_by_eye(self, place: QgsPointXY, drawing: QgsMapLayer | None) -> str:
        """For a click without a vertex: that of the image beneath it, else the map's."""
        images = (each for each in self.backdrop(drawing) if each.providerType() == "gdal")
        crs = next((crs_text(each.crs()) for each in images if self._covers(each, place)), self.map_crs)
        # Web Mercator stretches north and east differently, which no fit in its plane allows for.
        return "EPSG:4326" if crs == WEB_MERCATOR else crs

    def backdrop(self, drawing: QgsMapLayer | None) -> list[QgsMapLayer]:
        """The layers on the map that lie where their own CRS puts them, and are not the source."""
        own = parts_of(drawing) if drawing else []
        return [
            each
            for each in self._shown()
            if not (each in own or is_loose(each) or self.is_moved(each, drawing))
        ]

    def transform(self, side: int, crs: str | None = None) -> QgsCoordinateTransform:
        """From that side's coordinates to the map's."""
        if side == SOURCE and crs is None and self.drawing is not None:
            return self._canvas.mapSettings().layerTransform(self.drawing)
        own = crs_from(self._values["click_crs"][side] if crs is None else crs)
        return QgsCoordinateTransform(own, self._canvas.mapSettings().destinationCrs(), QgsProject.instance())

    def extent(self, layer: QgsMapLayer) -> QgsRectangle:
        """On the map."""
        return self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())

    def is_moved(self, layer: QgsMapLayer, drawing: QgsMapLayer | None) -> bool:
        """Whether a fit of this source has put the layer where it is."""
        values, project = self._values, QgsProject.instance()
        source = crs_text(own_crs(drawing)) if drawing is not None else values["click_crs"][SOURCE]
        if (copied := copied_from(layer)) is not None:
            return copied == definition(crs_from(source))
        if layer.id() in values["placed"]:
            return True
        if is_site_grid(layer.crs()):
            return drawing is None or _drawn_alike(layer, drawing)
        if not source or crs_text(layer.crs()) != source:
            return False
        # Earlier releases noted only that some fit is in use.
        in_use = values["fit_in_use"] and values["clicks"] and source != values["click_crs"][TARGET]
        return bool(in_use or definition(layer.crs()) in drawn_crss(project))

    def _snap(self, place: QgsPointXY, wanted: Callable[[QgsMapLayer], bool]) -> QgsPointLocator.Match:
        return self._snapping.snapToMap(place, _Only(wanted)) if self._snapping else QgsPointLocator.Match()

    def source_vertex(self, place: QgsPointXY) -> QgsPointLocator.Match:
        drawing = self.drawing
        if drawing is None:
            under = self._under(place)
            on_scan = isinstance(under, QgsRasterLayer) and is_loose(under)
            own = self._snap(place, lambda layer: not on_scan and is_loose(layer))
            return own if own.hasVertex() or on_scan else self._snap(place, lambda _: True)
        # Each scan has pixels of its own.
        scan = isinstance(drawing, QgsRasterLayer) and is_loose(drawing)
        match = self._snap(place, lambda layer: not scan and _drawn_alike(layer, drawing))
        if match.hasVertex() or self._values["clicks"] or (scan and self._covers(drawing, place)):
            return match
        return self._snap(place, lambda _: True)

    def target_vertex(self, place: QgsPointXY, drawing: QgsMapLayer | None) -> QgsPointLocator.Match:
        own = parts_of(drawing) if drawing is not None and is_loose(drawing) else []
        return self._snap(place, lambda layer: layer not in own and not self.is_moved(layer, drawing))

    def _covers(self, layer: QgsMapLayer, place: QgsPointXY, margin: float = 0.0) -> bool:
        """`margin` is a share of its size."""
        box = QgsRectangle(layer.extent())
        if box.isNull():
            return False
        box.grow(margin * max(box.width(), box.height()))
        return bool(box.contains(self._canvas.mapSettings().mapToLayerCoordinates(layer, place)))

    def _shown(self) -> list[QgsMapLayer]:
        """From the top."""
        return users_layers(self._canvas.layers())

    def _under(self, place: QgsPointXY) -> QgsMapLayer | None:
        """The scan, drawing or image that a click without a vertex is on."""
        shown, drawing = self._shown(), self.drawing
        images = [each for each in shown if each.providerType() == "gdal" and self._covers(each, place)]
        drawings = [
            each
            for each in shown
            if isinstance(each, QgsVectorLayer) and is_loose(each) and self._covers(each, place, 0.1)
        ]
        drawings.sort(key=lambda each: each != drawing)
        chosen = [drawing] if drawing in shown and self._covers(drawing, place, 0.1) else []
        return next(iter([*filter(is_loose, images), *drawings, *chosen, *images]), None)

    def require_no_target(self, place: QgsPointXY) -> None:
        """For a source without a vertex. Under a placed drawing lies the survey, whose point this may be."""
        drawing = self.drawing
        if isinstance(drawing, QgsVectorLayer) and is_site_grid(drawing.crs()):
            found = self.target_vertex(place, drawing)
            if found.hasVertex() and not is_loose(found.layer()):
                raise InputError(
                    tr(
                        "That is a point of {target}. Click on {source} first; hold Ctrl where it has no "
                        "vertex.",
                        target=found.layer().name(),
                        source=drawing.name(),
                    )
                )

    def is_on_drawing(self, place: QgsPointXY) -> bool:
        return self.drawing is not None and self._covers(self.drawing, place, 0.1)

    def source(self, place: QgsPointXY, match: QgsPointLocator.Match) -> End:
        values, drawing = self._values, self.drawing
        hit = match.layer() if match.hasVertex() else self._under(place)
        if not values["clicks"]:
            # One that still awaits its place is not given up for a stray click.
            meant = drawing is not None and (is_undefined(drawing.crs()) or self.is_on_drawing(place))
            if drawing is not None and meant and is_loose(drawing) and (hit is None or not is_loose(hit)):
                self._require_on(drawing, place, None)
                return self._free(place, crs_text(own_crs(drawing)), drawing)
            drawing = drawing if drawing is not None and hit in parts_of(drawing) else hit
            crs = (
                crs_text(own_crs(drawing))
                if drawing
                else values["source_crs"] or self._crs_by_eye(place, None)
            )
        else:
            crs = values["click_crs"][SOURCE]
            if drawing is None and hit is not None and is_loose(hit):
                drawing = self._adopted(hit)
            elif drawing is not None and not match.hasVertex():
                self._require_on(drawing, place, hit)
        if match.hasVertex() and (drawing is not None or crs_text(own_crs(hit)) == crs):
            return End(stored_vertex(match), crs, drawing.id() if drawing else "")
        return self._free(match.point() if match.hasVertex() else place, crs, drawing)

    def _free(self, place: QgsPointXY, crs: str, drawing: QgsMapLayer | None) -> End:
        way = self._canvas.mapSettings().layerTransform(drawing) if drawing else self.transform(SOURCE, crs)
        point = way.transform(place, Qgis.TransformDirection.Reverse)
        return End([point.x(), point.y(), None], crs, drawing.id() if drawing else "")

    def _adopted(self, layer: QgsMapLayer) -> QgsMapLayer:
        """For pairs whose layer is not known: it was removed, or an earlier release stored them."""
        mark = self._values["clicked_on"]
        if not (is_same_source(mark, layer.id()) if any(mark) else may_lie_on(self._values, layer)):
            raise InputError(self._elsewhere(layer))
        return layer

    def _elsewhere(self, layer: QgsMapLayer) -> str:
        return tr(
            "That is on {name}, and the pairs so far are not. To start on it, choose it as the source.",
            name=layer.name(),
        )

    def _require_on(self, drawing: QgsMapLayer, place: QgsPointXY, under: QgsMapLayer | None) -> None:
        parts, scan = parts_of(drawing), isinstance(drawing, QgsRasterLayer)
        if not (scan and under == drawing):
            foreign = self._snap(place, lambda layer: is_loose(layer) and not _drawn_alike(layer, drawing))
            under = foreign.layer() if foreign.hasVertex() else under
        if under is not None and under not in parts and is_loose(under):
            if scan or isinstance(under, QgsRasterLayer) or not _drawn_alike(under, drawing):
                raise InputError(self._elsewhere(under))
        elif is_loose(drawing) and not any(self._covers(part, place, 0 if scan else 1) for part in parts):
            raise InputError(
                tr(
                    "That is outside {name}. Press “Source” to see it, or choose another source.",
                    name=drawing.name(),
                )
            )

    def target(self, place: QgsPointXY, match: QgsPointLocator.Match, drawing: QgsMapLayer | None) -> End:
        values, layer = self._values, match.layer() if match.hasVertex() else None
        if layer is not None and not is_site_grid(layer.crs()):
            own = crs_text(layer.crs())
        else:
            layer, own = None, values["target_crs"] or self._crs_by_eye(place, drawing)
        crs = values["click_crs"][TARGET]
        crs = own if not values["clicks"] or (values["crs_assumed"] and not crs) else crs
        if layer is not None and own == crs:
            return End(stored_vertex(match), crs)
        place = match.point() if match.hasVertex() else place
        point = self.transform(TARGET, crs).transform(place, Qgis.TransformDirection.Reverse)
        return End([point.x(), point.y(), None], crs)

    def is_astray(self, place: QgsPointXY, drawing: QgsMapLayer | None) -> bool:
        """Whether a free target lies on a drawing that has no place yet, with nothing else near."""
        if drawing is None or not is_undefined(drawing.crs()) or not self._covers(drawing, place, 0.1):
            return False
        own = parts_of(drawing)
        return not any(self._covers(each, place, 1) for each in self._shown() if each not in own)

    def is_echo(self, place: QgsPointXY, echoes: list[QgsPointXY], drawing: QgsMapLayer | None) -> bool:
        """Whether a free target lies on something that the fit put there, such as one of the `echoes`."""
        reach = REACH * self._canvas.mapUnitsPerPixel()
        moved = self._snap(place, lambda layer: self.is_moved(layer, drawing))
        return bool(moved.hasVertex() or any(place.distance(echo) < reach for echo in echoes))

    def require_evidence(self, place: QgsPointXY, drawing: QgsMapLayer | None) -> None:
        """Something other than the source must be shown there."""
        own = parts_of(drawing) if drawing else []
        others = (each for each in self._shown() if each not in own and not self.is_moved(each, drawing))
        if not any(self._shows_something(each, place) for each in others):
            raise InputError(
                tr(
                    "Only the source is shown there, and it cannot be its own target. Click a surveyed "
                    "point, or type its coordinates."
                )
            )

    def _shows_something(self, layer: QgsMapLayer, place: QgsPointXY) -> bool:
        if not isinstance(layer, QgsVectorLayer):
            return self._covers(layer, place)
        side = 2 * REACH * self._canvas.mapUnitsPerPixel()
        box = self._canvas.mapSettings().mapToLayerCoordinates(
            layer, QgsRectangle.fromCenterAndSize(place, side, side)
        )
        shapes = (
            feature.geometry() for feature in layer.getFeatures(QgsFeatureRequest(box).setNoAttributes())
        )
        # The inside of an area shows nothing.
        return any(
            shape.intersects(box) and not shape.contains(QgsGeometry.fromRect(box)) for shape in shapes
        )
