"""The parameters in plain units, and below them the figures for geodesists and other software."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHeaderView, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ...core.base.flags import without_flags
from ...core.base.text import tr
from ...core.fitting.model_choice import CHOICES
from ...core.report import everyday
from ...core.results.fit import Fit
from ..state.outcome import Outcome
from ..widgets.labels import paragraph
from ..widgets.table_view import TableView, TextModel
from .details import Details


def _model_line(fit: Fit) -> str:
    name = everyday.model_name(fit.model)
    if not fit.choice:
        return f"{name}."
    return tr("{model}, because {reason}.", model=name, reason=without_flags(CHOICES[fit.choice][1]))


class ParametersPanel(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.table, self.details = TableView(TextModel()), Details()
        self.model, self.caption = paragraph(), paragraph()
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(0, 4, 2, 4)
        layout.setSpacing(4)
        for widget in (self.model, self.table, self.caption, self.details):
            layout.addWidget(widget)
        layout.addStretch()
        self.details.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_outcome(self, outcome: Outcome) -> None:
        fit = outcome.fit
        table = everyday.parameters(fit) if fit else None
        self.table.model().set_table(table)
        self.table.fit_to_rows()
        self.model.setText(_model_line(fit) if fit else "")
        self.caption.setText(table.caption if table else "")
        self.details.show_outcome(outcome)
        self.widget().setVisible(fit is not None)
