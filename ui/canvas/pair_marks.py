"""The clicked pairs on the canvas: a ring at each source and a cross at each target, with their ids."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QPainterPath, QPen, QPixmap
from qgis.PyQt.QtWidgets import QGraphicsPixmapItem

# Okabe and Ito's, like the residuals'.
_COLOURS = {"source": "#0072b2", "target": "#d55e00", "pending": "#0072b2", "predicted": "#009e73"}


class Mark(NamedTuple):
    kind: str
    place: QgsPointXY
    #: The pair's id, or what to write beside it.
    name: str = ""


class PairMarks:
    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.marks: list[Mark] = []
        #: The kinds of marks that the residual layer names already.
        self.unnamed: tuple[str, ...] = ()
        self._item: QGraphicsPixmapItem | None = None

    def pixel(self, place: QgsPointXY) -> QPointF:
        return self._canvas.getCoordinateTransform().transform(place).toQPointF()

    def near(self, position: QPointF) -> list[Mark]:
        """The ends of pairs within reach of the mouse, the nearest first."""
        ends = (mark for mark in self.marks if mark.kind in ("source", "target"))
        found = [((self.pixel(mark.place) - position).manhattanLength(), mark) for mark in ends]
        return [mark for distance, mark in sorted(found, key=lambda each: round(each[0])) if distance <= 10]

    def show(self, marks: Iterable[Mark]) -> None:
        if self._item is not None:
            self._canvas.scene().removeItem(self._item)
        self.marks, self._item = list(marks), None
        if not self.marks:
            return
        # As one picture, since the canvas draws its items without smoothing.
        view = self._canvas.viewport()
        picture = QPixmap(view.size() * view.devicePixelRatioF())
        picture.setDevicePixelRatio(view.devicePixelRatioF())
        picture.fill(Qt.GlobalColor.transparent)
        painter = QPainter(picture)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for mark in self.marks:
            if QRectF(view.rect()).contains(at := self.pixel(mark.place)):
                _draw(painter, mark, at, mark.kind not in self.unnamed)
        painter.end()
        self._item = QGraphicsPixmapItem(picture)
        self._item.setZValue(100)
        self._canvas.scene().addItem(self._item)


def _draw(painter: QPainter, mark: Mark, at: QPointF, named: bool) -> None:
    shape, text, colour = QPainterPath(), QPainterPath(), QColor(_COLOURS[mark.kind])
    _add_shape(shape, mark.kind, at)
    text.addText(at + QPointF(11, 20 if mark.kind == "target" else -10), QFont(), mark.name * named)
    # On a white rim, which shows on an orthophoto.
    for path in (shape, text):
        painter.strokePath(path, QPen(QColor("white"), 4))
    painter.strokePath(shape, QPen(colour, 2))
    painter.fillPath(text, colour)


def _add_shape(path: QPainterPath, kind: str, at: QPointF) -> None:
    """Each leaves its middle free, where the point is."""
    if kind != "target":
        radius = 7 if kind == "source" else 11
        path.addEllipse(at, radius, radius)
    for step in (QPointF(1, 0), QPointF(-1, 0), QPointF(0, 1), QPointF(0, -1)) if kind != "source" else ():
        path.moveTo(at + step * 4)
        path.lineTo(at + step * (11 if kind == "target" else 16))
