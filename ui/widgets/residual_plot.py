"""The residuals about zero, in plan and in height, which shows a bias, a direction or a stray point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QEvent, QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QToolTip, QWidget

from ...core.base.arrays import Array
from ...core.base.text import round_length, tr
from ...core.report import arrows
from ...core.report.columns import norms, statuses
from ...core.report.plots import COLOURS
from ...core.results.fit import Fit
from .labels import is_dark

_MOST_DRAWN = 1500


@dataclass(frozen=True, eq=False)
class _Dots:
    ids: Sequence[str]
    #: (n, 3), in shares of the plot's reach. What lies beyond is on its rim.
    places: Array
    status: Array
    drawn: Array
    #: The circle's radius, in metres and as such a share.
    ring: float
    share: float
    #: Without a plan, the heights take the whole plot, in the order of the pairs.
    plan: bool


def _dots(fit: Fit) -> _Dots:
    errors, status = fit.errors, statuses(fit)
    # By the model alone, as for the arrows on the map.
    reach = 1.6 * arrows.typical(fit, norms(fit.local_residuals))
    plan = errors[:, :2] / np.maximum(norms(errors[:, :2]), reach)[:, None]
    places = np.column_stack([plan, np.clip(errors[:, 2] / reach, -1, 1)])
    if not fit.moves_plan:
        places = np.column_stack(
            [np.linspace(-1, 1, len(errors)), places[:, 2], np.full(len(errors), np.nan)]
        )
    sample = np.arange(0, len(errors), len(errors) // _MOST_DRAWN + 1)
    ring = arrows.round_down(0.9 * reach)
    drawn = np.concatenate([sample, np.flatnonzero(status)[:_MOST_DRAWN]])
    return _Dots(fit.require_control().pairs.ids, places, status, drawn, ring, ring / reach, fit.moves_plan)


class ResidualPlot(QWidget):
    #: The id of the pair that was clicked.
    picked = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._dots: _Dots | None = None
        self.selected: list[int] = []
        self.setAccessibleName(tr("Plot of the residuals"))
        self.setMinimumSize(90, 90)

    def sizeHint(self) -> QSize:
        return QSize(120, 120)

    def show_fit(self, fit: Fit | None) -> None:
        self._dots, self.selected = _dots(fit) if fit is not None and fit.control else None, []
        self.update()

    def select(self, pairs: list[int]) -> None:
        self.selected = pairs[:_MOST_DRAWN]
        self.update()

    def _frame(self, dots: _Dots) -> tuple[QPointF, float, float | None]:
        """The middle, the radius, and the x of the heights' strip if there are any."""
        strip = 16 * bool(np.isfinite(dots.places[dots.drawn, 2]).any())
        radius = min(self.width() - strip, self.height() - self.fontMetrics().height()) / 2 - 5
        middle = QPointF((self.width() - strip) / 2, radius + 5)
        return middle, radius, middle.x() + radius + 12 if strip else None

    def pixels(self, pairs: Any) -> Array:
        """(2, n, 2): in plan, and on the strip. NaN where a pair has no such residual."""
        if self._dots is None:
            return np.empty((2, 0, 2))
        middle, radius, strip = self._frame(self._dots)
        x, y, z = self._dots.places[pairs].T * radius
        across = np.full(len(z), np.nan if strip is None else strip)
        return np.stack([[middle.x() + x, middle.y() - y], [across, middle.y() - z]]).transpose(0, 2, 1)

    def _points(self, pairs: Any) -> list[QPointF]:
        pixels = self.pixels(pairs).reshape(-1, 2)
        return [QPointF(x, y) for x, y in pixels[np.isfinite(pixels).all(axis=1)].tolist()]

    def paintEvent(self, _event: Any) -> None:
        if (dots := self._dots) is None:
            return
        painter, ink = QPainter(self), QColor("white" if is_dark() else "black")
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        middle, radius, strip = self._frame(dots)
        painter.setPen(QColor(128, 128, 128, 150))
        across, up = QPointF(radius, 0), QPointF(0, radius)
        painter.drawLine(middle - across, middle + across)
        if dots.plan:
            painter.drawEllipse(middle, radius * dots.share, radius * dots.share)
            painter.drawLine(middle - up, middle + up)
        for level in () if dots.plan else (middle - up * dots.share, middle + up * dots.share):
            painter.drawLine(level - across, level + across)
        if strip is not None:
            painter.drawLine(QPointF(strip, middle.y() - radius), QPointF(strip, middle.y() + radius))
            for y in (middle.y() + side * radius * dots.share for side in (-1, 0, 1)):
                painter.drawLine(QPointF(strip - 4, y), QPointF(strip + 4, y))
        for status in np.unique(dots.status[dots.drawn]).tolist():
            size = (6 if len(dots.drawn) < 100 else 3) + 2 * bool(status)
            painter.setPen(QPen(QColor(COLOURS[status]), size, cap=Qt.PenCapStyle.RoundCap))
            painter.drawPoints(QPolygonF(self._points(dots.drawn[dots.status[dots.drawn] == status])))
        painter.setPen(QPen(ink, 1.5))
        for point in self._points([row for row in self.selected if row < len(dots.ids)]):
            painter.drawEllipse(point, 5, 5)
        font = painter.font()
        font.setPointSizeF(max(0.85 * font.pointSizeF(), 7.5))
        painter.setFont(font)
        box = QRectF(0, middle.y() + radius + 3, self.width(), self.fontMetrics().height())
        caption = tr("circle: {radius}") if dots.plan else tr("lines: ± {radius}")
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, caption.format(radius=round_length(dots.ring)))

    def _at(self, position: Any) -> str | None:
        if self._dots is None:
            return None
        apart = np.linalg.norm(self.pixels(self._dots.drawn) - [position.x(), position.y()], axis=2)
        nearest = np.nan_to_num(apart, nan=np.inf).min(axis=0)
        return self._dots.ids[self._dots.drawn[nearest.argmin()]] if nearest.min() < 8 else None

    def mousePressEvent(self, event: Any) -> None:
        if (name := self._at(event.pos())) is not None:
            self.picked.emit(name)

    def event(self, event: Any) -> bool:
        if event.type() != QEvent.Type.ToolTip:
            return bool(super().event(event))
        what = tr("The residuals in plan, with those in height on the right.")
        if self._dots and not self._dots.plan:
            what = tr("The residuals in height, in the order of the points.")
        more = tr("Larger ones lie on the rim. Click one to find its row.")
        text = self._at(event.pos()) or f"{what} {more}"
        QToolTip.showText(event.globalPos(), f"<p>{escape(text)}</p>", self)
        return True
