"""The source, drawn faintly where the fit puts it. It is a picture on the canvas, and changes no layer."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsMapRendererParallelJob,
    QgsMapSettings,
    QgsPointLocator,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QSize, Qt, QTimer
from qgis.PyQt.QtGui import QColor, QPixmap, QTransform
from qgis.PyQt.QtWidgets import QGraphicsPixmapItem

from .click_sides import REACH, stored_vertex

_LONGEST = 2500


def _through(way: QTransform, point: QgsPointXY) -> QgsPointXY:
    return QgsPointXY(*way.map(point.x(), point.y()))


def _box_through(way: QTransform, box: QgsRectangle) -> QgsRectangle:
    return QgsRectangle(way.mapRect(box.toRectF()))


class SourceInPlace(QObject):
    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas = canvas
        self._layers: list[QgsMapLayer] = []
        #: From the source's coordinates to the map's, and back. None while nothing is shown.
        self._ways: tuple[QTransform, QTransform] | None = None
        self._locators: dict[str, QgsPointLocator] = {}
        self._job: QgsMapRendererParallelJob | None = None
        self.picture: QGraphicsPixmapItem | None = None
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._render)

    def show(self, layers: list[QgsMapLayer], way: QTransform | None) -> None:
        back, invertible = way.inverted() if way is not None and layers else (None, False)
        self._layers, self._ways = (layers, (way, back)) if invertible else ([], None)
        ids = {layer.id() for layer in self._layers}
        self._locators = {key: locator for key, locator in self._locators.items() if key in ids}
        self._clear()
        if self._ways:
            self._timer.start(30)

    def _clear(self) -> None:
        self._timer.stop()
        if self._job is not None:
            self._job.finished.disconnect(self._rendered)
            self._job.cancel()
        if self.picture is not None:
            self._canvas.scene().removeItem(self.picture)
        self._job = self.picture = None

    def _extent(self, margin: float) -> QgsRectangle:
        box = QgsRectangle(self._layers[0].extent())
        for layer in self._layers[1:]:
            box.combineExtentWith(layer.extent())
        return box.buffered(margin * max(box.width(), box.height()))

    def _pixel(self, back: QTransform) -> float:
        """The canvas's, in the source's units."""
        return float(self._canvas.mapUnitsPerPixel() * abs(back.determinant()) ** 0.5)

    def _render(self) -> None:
        if self._ways is None:
            return
        back = self._ways[1]
        box = _box_through(back, self._canvas.mapSettings().visibleExtent()).intersect(self._extent(0.05))
        if box.isEmpty():
            return
        pixel = max(self._pixel(back), box.width() / _LONGEST, box.height() / _LONGEST)
        settings = QgsMapSettings()
        settings.setLayers(self._layers)
        settings.setDestinationCrs(self._layers[0].crs())
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        settings.setOutputDpi(self._canvas.mapSettings().outputDpi())
        settings.setOutputSize(QSize(int(box.width() / pixel) + 1, int(box.height() / pixel) + 1))
        settings.setExtent(box)
        self._job = QgsMapRendererParallelJob(settings)
        self._job.finished.connect(self._rendered)
        self._job.start()

    def _rendered(self) -> None:
        if self._job is None or self._ways is None:
            return
        grid, screen = self._job.mapSettings().mapToPixel(), self._canvas.getCoordinateTransform()
        # From three of the picture's pixels, since the product of the matrices would lose digits.
        origin, right, down = (
            screen.transform(_through(self._ways[0], grid.toMapCoordinates(*pixel)))
            for pixel in ((0, 0), (1000, 0), (0, 1000))
        )
        steps = [
            value / 1000 for end in (right, down) for value in (end.x() - origin.x(), end.y() - origin.y())
        ]
        self.picture = QGraphicsPixmapItem(QPixmap.fromImage(self._job.renderedImage()))
        self.picture.setTransform(QTransform(*steps, origin.x(), origin.y()))
        self.picture.setTransformationMode(Qt.TransformationMode.SmoothTransformation)
        self.picture.setOpacity(0.5)
        self._canvas.scene().addItem(self.picture)

    def place_at(self, place: QgsPointXY) -> QgsPointXY | None:
        """The source's coordinates of what the picture shows there. None beside it."""
        point = _through(self._ways[1], place) if self._ways else None
        return point if point is not None and self._extent(0.05).contains(point) else None

    def scale(self) -> float:
        """A pixel of the picture, in the source's units."""
        return self._pixel(self._ways[1]) if self._ways else 0.0

    def vertex_at(self, point: QgsPointXY) -> list[Any] | None:
        """Near a point in the source's coordinates."""
        for layer in self._layers:
            if isinstance(layer, QgsVectorLayer) and layer.id() not in self._locators:
                self._locators[layer.id()] = QgsPointLocator(layer)
        matches = (locator.nearestVertex(point, REACH * self.scale()) for locator in self._locators.values())
        found = [match for match in matches if match.hasVertex()]
        return stored_vertex(min(found, key=lambda match: match.distance())) if found else None
