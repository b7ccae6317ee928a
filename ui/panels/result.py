"""The parameters above the table of pairs."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHeaderView, QLabel, QSplitter, QVBoxLayout, QWidget

from ...core.report import tables
from ..state.outcome import Outcome
from ..widgets.table_view import TableView, TextModel
from .points import PointsPanel


class ResultPanel(QSplitter):
    def __init__(self, points: PointsPanel) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.parameters = TableView(TextModel())
        self.parameters.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.parameters.horizontalHeader().setStretchLastSection(True)
        self.parameters.setMinimumHeight(40)
        points.view.setMinimumHeight(50)
        self.caption = QLabel()
        self.caption.setTextFormat(Qt.TextFormat.PlainText)
        self.caption.setWordWrap(True)
        top = QWidget()
        layout = QVBoxLayout(top)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.parameters)
        layout.addWidget(self.caption)
        self.addWidget(top)
        self.addWidget(points)
        self.setStretchFactor(1, 1)
        self._dragged, self._enlarge = False, points.enlarge
        self.splitterMoved.connect(lambda *_: setattr(self, "_dragged", True))
        points.enlarge.toggled.connect(
            lambda on: top.setVisible(not on and self.parameters.model().rowCount() > 0)
        )

    def show_outcome(self, outcome: Outcome) -> None:
        table = tables.parameters(outcome.fit) if outcome.fit else None
        self.parameters.model().set_table(table)
        lines = [tables.model_line(outcome.fit), table.caption] if outcome.fit and table else []
        self.caption.setText(" ".join(filter(None, lines)))
        self.caption.setVisible(bool(self.caption.text()))
        self.widget(0).setVisible(table is not None and not (self._enlarge.isChecked() and outcome.pairs))
        self.widget(1).setVisible(outcome.pairs is not None or table is None)
        self._share_height()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._share_height()

    def _share_height(self) -> None:
        """All the parameters, if that leaves a few rows for the points, until the user decides."""
        if self._dragged:
            return
        caption = self.caption.heightForWidth(self.width()) + 2 if self.caption.text() else 0
        share = min(self.parameters.full_height() + caption + 2, max(self.height() - 110, 40))
        self.setSizes([share, self.height() - share - self.handleWidth()])
