"""Tell the user through QGIS's message bar, which would read any text as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any, Callable

from qgis.core import Qgis
from qgis.PyQt.QtWidgets import QPushButton

from ...core.base.errors import Cancelled, DatumFitError
from ...core.base.flags import without_flags
from ...core.base.text import tr

Level = Qgis.MessageLevel


class Messages:
    def __init__(self, iface: Any) -> None:
        self._bar = iface.messageBar()

    def done(self, text: str, notes: Sequence[str] = (), seconds: int = 6) -> None:
        """With notes, the message is a warning, and stays until it is closed."""
        text, notes = without_flags(text), [without_flags(note) for note in notes]
        if not notes:
            self._bar.pushMessage("DatumFit", escape(text), Level.Success, seconds)
        elif len(notes) == 1:
            self._bar.pushMessage("DatumFit", escape(f"{text} {notes[0]}"), Level.Warning, 0)
        else:
            summary = tr("{text} There are {count} warnings.", text=text, count=len(notes))
            self._bar.pushMessage("DatumFit", escape(summary), "\n\n".join(notes), Level.Warning, 0)

    def guarded(self, act: Callable[[], Any]) -> None:
        try:
            act()
        except DatumFitError as error:
            self.error(error)

    def warn(self, text: str) -> None:
        self._bar.pushMessage("DatumFit", escape(text), Level.Warning, 15)

    def offer(self, text: str, label: str, act: Callable[[], Any]) -> None:
        """A warning with a button, which serves once."""
        item, button = self._bar.createMessage("DatumFit", escape(text)), QPushButton(label)
        button.clicked.connect(lambda: act())
        button.clicked.connect(lambda: self._bar.popWidget(item))
        item.layout().addWidget(button)
        self._bar.pushWidget(item, Level.Warning, 30)

    def error(self, error: DatumFitError) -> None:
        level, seconds = (Level.Info, 6) if isinstance(error, Cancelled) else (Level.Critical, 0)
        self._bar.pushMessage("DatumFit", escape(without_flags(str(error))), level, seconds)
