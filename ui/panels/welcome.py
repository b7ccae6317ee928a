"""What an empty dock shows: the ways to begin."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QFrame, QMenu, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...core.base.text import tr
from ..widgets.form import side_by_side
from ..widgets.labels import paragraph


def _button(action: QAction) -> QToolButton:
    button = QToolButton()
    button.setDefaultAction(action)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    button.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    button.setMinimumHeight(button.fontMetrics().height() + 14)
    return button


class Welcome(QWidget):
    def __init__(
        self, files: QAction, clicks: QAction, example: QAction, examples: Sequence[QAction], help: QAction
    ) -> None:
        super().__init__()
        self.files, self.clicks, self.example, self.help = map(_button, (files, clicks, example, help))
        menu = QMenu(self)
        menu.addActions(examples)
        self.example.setMenu(menu)
        self.example.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        zone = QFrame()
        zone.setObjectName("drop")
        zone.setStyleSheet("#drop { border: 2px dashed rgba(128, 128, 128, 160); border-radius: 6px }")
        title = paragraph(tr("Drop two point files here"))
        font = title.font()
        font.setBold(True)
        title.setFont(font)
        text = paragraph(
            tr(
                "They hold the same points: one in the system that you have, and one in the system that you "
                "want. Or choose two layers above."
            )
        )
        inside = QVBoxLayout(zone)
        inside.addStretch()
        for label in (title, text):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            inside.addWidget(label)
        inside.addWidget(self.files, 0, Qt.AlignmentFlag.AlignCenter)
        inside.addStretch()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 6)
        layout.addWidget(zone, 1)
        layout.addWidget(self.clicks)
        layout.addWidget(side_by_side(self.example, self.help, stretch=(1, 1)))
