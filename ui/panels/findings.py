"""Every warning and note, each with the buttons that act on it."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QPushButton, QScrollArea, QVBoxLayout, QWidget

from ...core.base.flags import without_flags
from ...core.base.text import tr
from ...core.findings import Finding
from ..state import remedies
from ..state.outcome import Outcome
from ..widgets.labels import action, button_text, paragraph, small_toolbar
from .banner import COLOURS


class FindingsPanel(QScrollArea):
    mended = pyqtSignal(object)
    #: The ids of a finding's points.
    pointed = pyqtSignal(list)
    explained = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_outcome(self, outcome: Outcome) -> None:
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(0, 4, 2, 4)
        paired = set(outcome.pairs.ids) if outcome.pairs is not None and outcome.findings else set()
        for found in outcome.all_findings:
            layout.addWidget(self._card(found, outcome, not paired.isdisjoint(found.points)))
        if outcome.all_findings:
            more = QPushButton(tr("What the manual says"))
            more.clicked.connect(self.explained)
            layout.addWidget(more, 0, Qt.AlignmentFlag.AlignLeft)
        else:
            layout.addWidget(paragraph(tr("Nothing to report.") if outcome.fit else ""))
        layout.addStretch()
        # One of its buttons may still be at work.
        if (old := self.takeWidget()) is not None:
            old.deleteLater()
        self.setWidget(body)

    def _card(self, found: Finding, outcome: Outcome, in_table: bool) -> QFrame:
        card, levels = QFrame(), {"note": tr("Note"), "caution": tr("Caution"), "bad": tr("Problem")}
        colour = COLOURS.get(found.level, COLOURS[""])
        card.setObjectName("finding")
        card.setStyleSheet(f"#finding {{ background: transparent; border-left: 4px solid rgb({colour}) }}")
        text = paragraph(f"{levels[found.level]}: {without_flags(found.text)}")
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        text.setToolTip(tr("The manual lists this as “{code}”.", code=found.code))
        layout = QVBoxLayout(card)
        layout.setContentsMargins(9, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(text)
        offers = [
            (remedy.label, partial(self.mended.emit, remedy.changes))
            for remedy in remedies.for_finding(found, outcome)
        ]
        offers += [(tr("Select in the table"), partial(self.pointed.emit, list(found.points)))] * in_table
        if offers:
            bar = small_toolbar()
            for label, slot in offers:
                bar.addAction(made := action(bar, button_text(label), "", slot))
                bar.widgetForAction(made).setAutoRaise(False)
                bar.widgetForAction(made).setFocusPolicy(Qt.FocusPolicy.TabFocus)
            layout.addWidget(bar)
        return card
