"""Make pairs by clicking on the map."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointLocator,
    QgsPointXY,
    QgsProject,
    QgsWkbTypes,
)
from qgis.gui import (
    QgsMapCanvas,
    QgsMapCanvasSnappingUtils,
    QgsMapMouseEvent,
    QgsMapTool,
    QgsRubberBand,
    QgsSnapIndicator,
)
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.base.errors import CrsError
from ...core.base.text import tr
from ...layers.common.compat import snap_to_vertices
from ...layers.common.crs import is_site_grid, is_undefined, own_crs, wkt_of
from ...layers.common.project_entries import is_preview
from ..state.values import Values


class _NotThePreview(QgsPointLocator.MatchFilter):
    def acceptMatch(self, match: QgsPointLocator.Match) -> bool:
        return match.layer() is None or not is_preview(match.layer())


def _text(crs: QgsCoordinateReferenceSystem) -> str:
    if is_undefined(crs):
        return ""
    wkt = "WKT:" + wkt_of(crs)
    return str(crs.authid() if crs.authid().startswith("EPSG:") else wkt)


class Picker(QgsMapTool):
    """The first click of a side fixes its CRS: that of the layer snapped to, else the project's."""

    failed = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas, form: Values) -> None:
        super().__init__(canvas)
        self._form = form
        self._start: tuple[list[Any], str, QgsPointXY] | None = None
        self._links: QgsRubberBand | None = None
        self._indicator: QgsSnapIndicator | None = None
        self._snapping: QgsMapCanvasSnappingUtils | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)
        form.changed.connect(self._draw)

    def activate(self) -> None:
        super().activate()
        # Its own snapping, which works whether or not the project's is switched on.
        self._snapping = QgsMapCanvasSnappingUtils(self.canvas())
        self._snapping.setConfig(snap_to_vertices())
        self._indicator = QgsSnapIndicator(self.canvas())
        self._links = QgsRubberBand(self.canvas(), QgsWkbTypes.GeometryType.LineGeometry)
        self._links.setColor(QColor(0, 114, 178))
        self._links.setLineStyle(Qt.PenStyle.DashLine)
        self._draw()

    def deactivate(self) -> None:
        if self._links is not None:
            self.canvas().scene().removeItem(self._links)
        self._start = self._links = self._indicator = self._snapping = None
        super().deactivate()

    def _match(self, event: QgsMapMouseEvent) -> QgsPointLocator.Match:
        if self._snapping is None or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return QgsPointLocator.Match()
        return self._snapping.snapToMap(event.originalMapPoint(), _NotThePreview())

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._indicator is not None:
            self._indicator.setMatch(self._match(event))
        if self._start:
            self._draw(event.originalMapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        start, self._start = self._start, None
        if event.button() == Qt.MouseButton.LeftButton:
            try:
                picked = self._pick(event, 1 if start else 0)
            except QgsCsException:
                self.failed.emit(CrsError(tr("That place lies outside the CRS of the earlier clicks.")))
                return
            if start is None:
                self._start = picked
            else:
                clicks = self._form.values["clicks"]
                name = str(1 + max((int(click[0]) for click in clicks), default=0))
                self._form.update(
                    {"clicks": [*clicks, [name, *start[0], *picked[0]]], "click_crs": [start[1], picked[1]]}
                )
        self._draw()

    def _pick(self, event: QgsMapMouseEvent, side: int) -> tuple[list[Any], str, QgsPointXY]:
        match, values = self._match(event), self._form.values
        layer = match.layer() if match.hasVertex() else None
        own = _text(self.canvas().mapSettings().destinationCrs() if layer is None else own_crs(layer))
        crs = values["click_crs"][side] if values["clicks"] else own
        place = event.originalMapPoint() if layer is None else match.point()
        if layer is not None and own == crs:
            # As stored, with its Z, and untouched by the datum shift through which QGIS draws it.
            vertex = layer.getFeature(match.featureId()).geometry().vertexAt(match.vertexIndex())
            return [vertex.x(), vertex.y(), None if math.isnan(vertex.z()) else vertex.z()], crs, place
        point = self._transform(side, crs).transform(place, Qgis.TransformDirection.Reverse)
        return [point.x(), point.y(), None], crs, place

    def _transform(self, side: int, crs: str) -> QgsCoordinateTransform:
        """As the canvas draws that side. Once the project uses a fit, the source has a CRS of its own."""
        project, drawn = QgsProject.instance(), QgsCoordinateReferenceSystem(crs)
        placed = [layer for layer in project.mapLayers().values() if is_site_grid(layer.crs())]
        if side == 0 and self._form.values["fit_in_use"] and self._form.values["clicks"] and placed:
            drawn = placed[0].crs()
        return QgsCoordinateTransform(drawn, self.canvas().mapSettings().destinationCrs(), project)

    def _draw(self, cursor: QgsPointXY | None = None) -> None:
        if self._links is None:
            return
        source, target = map(self._transform, (0, 1), self._form.values["click_crs"])
        try:
            lines = [
                [source.transform(*click[1:3]), target.transform(*click[4:6])]
                for click in self._form.values["clicks"]
            ]
        except QgsCsException:
            lines = []
        if self._start and cursor is not None:
            lines.append([self._start[2], cursor])
        self._links.setToGeometry(QgsGeometry.fromMultiPolylineXY(lines), None)
