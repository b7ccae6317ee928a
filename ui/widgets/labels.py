"""Labels and buttons that keep their size whatever they say, so that nothing below them moves."""

from __future__ import annotations

from html import escape
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QSize, Qt
from qgis.PyQt.QtGui import QIcon, QPainter
from qgis.PyQt.QtWidgets import QAction, QApplication, QLabel, QSizePolicy, QToolBar


def is_dark() -> bool:
    return bool(QApplication.palette().window().color().lightness() < 128)


def button_text(text: str) -> str:
    """Qt would take the & of an id for a shortcut."""
    return text.replace("&", "&&")


def action(parent: QObject, text: str, icon: str, slot: Callable[[], Any]) -> QAction:
    made = QAction(text, parent)
    if icon:
        made.setIcon(QIcon(f":/images/themes/default/{icon}.svg"))
    made.triggered.connect(lambda: slot())
    return made


def small_toolbar() -> QToolBar:
    bar = QToolBar()
    bar.setIconSize(QSize(16, 16))
    bar.setStyleSheet("QToolBar { padding: 0; margin: 0; spacing: 1px; border: none }")
    return bar


def paragraph(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


class OneLine(QLabel):
    """Plain text, cut short where it does not fit. Its tooltip has the whole."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def say(self, text: str) -> None:
        self.setText(" ".join(text.splitlines()))
        self.setToolTip(f"<p>{escape(text)}</p>" if text else "")

    def paintEvent(self, _event: Any) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        QPainter(self).drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)
