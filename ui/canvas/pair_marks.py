"""The clicked pairs on the canvas: a ring at each source and a cross at each target, with their ids."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainterPath, QPen
from qgis.PyQt.QtWidgets import QGraphicsPathItem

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
        self._items: list[QGraphicsPathItem] = []

    def pixel(self, place: QgsPointXY) -> QPointF:
        return self._canvas.getCoordinateTransform().transform(place).toQPointF()

    def near(self, position: QPointF) -> list[Mark]:
        """The ends of pairs within reach of the mouse, the nearest first."""
        ends = (mark for mark in self.marks if mark.kind in ("source", "target"))
        found = [((self.pixel(mark.place) - position).manhattanLength(), mark) for mark in ends]
        return [mark for distance, mark in sorted(found, key=lambda each: round(each[0])) if distance <= 10]

    def show(self, marks: Iterable[Mark]) -> None:
        for item in self._items:
            self._canvas.scene().removeItem(item)
        self.marks, self._items = list(marks), []
        view = QRectF(self._canvas.viewport().rect())
        shapes = {kind: QPainterPath() for kind in _COLOURS}
        texts = {kind: QPainterPath() for kind in _COLOURS}
        named: dict[str, QPointF] = {}
        for mark in self.marks:
            at = self.pixel(mark.place)
            if not view.contains(at):
                continue
            _add_shape(shapes[mark.kind], mark.kind, at)
            if mark.name not in named or (named[mark.name] - at).manhattanLength() > 30:
                texts[mark.kind].addText(at + QPointF(10, -9), QFont(), mark.name)
                named[mark.name] = at
        for kind, colour in _COLOURS.items():
            self._add(shapes[kind], QPen(QColor(colour), 2), None)
            self._add(texts[kind], QPen(Qt.PenStyle.NoPen), QColor(colour))

    def _add(self, path: QPainterPath, pen: QPen, fill: Any) -> None:
        if path.isEmpty():
            return
        # On a white rim, which shows on an orthophoto.
        for own_pen, own_fill in ((QPen(QColor("white"), 4 if fill is None else 3), None), (pen, fill)):
            item = QGraphicsPathItem(path)
            item.setPen(own_pen)
            if own_fill is not None:
                item.setBrush(own_fill)
            item.setZValue(100)
            self._canvas.scene().addItem(item)
            self._items.append(item)


def _add_shape(path: QPainterPath, kind: str, at: QPointF) -> None:
    """Each leaves its middle free, where the point is."""
    if kind != "target":
        radius = 7 if kind == "source" else 11
        path.addEllipse(at, radius, radius)
    for step in (QPointF(1, 0), QPointF(-1, 0), QPointF(0, 1), QPointF(0, -1)) if kind != "source" else ():
        path.moveTo(at + step * 4)
        path.lineTo(at + step * (11 if kind == "target" else 16))
