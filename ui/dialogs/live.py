"""What the dialogs share: a form with a live result below it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QFontDatabase
from qgis.PyQt.QtWidgets import (
    QBoxLayout,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...core.base.errors import DatumFitError
from ...core.base.flags import without_flags
from ...layers.common import options
from ..state.tasks import Runner, Task
from ..widgets.form import Form


class LiveDialog(QDialog):
    """Subclasses fill `rows`, then call `refresh`. Their buttons work only while there is a `product`."""

    def __init__(self, parent: QWidget, runner: Runner, title: str, wide: bool = False) -> None:
        """A `wide` one has the result beside the form, which would be too tall for a small screen."""
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.form, self.rows = Form(options.defaults(), self), QFormLayout()
        self.product: Any = None
        self._runner = runner
        self._task: Task | None = None
        self._closed = False
        self._waiting: Callable[[], None] | None = None
        self._actions: list[QPushButton] = []
        self.text = QPlainTextEdit()
        self.text.setReadOnly(True)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.note = QLabel()
        self.note.setTextFormat(Qt.TextFormat.PlainText)
        self.note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.note.setWordWrap(True)
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self._buttons.rejected.connect(self.reject)
        self._buttons.buttons()[0].setAutoDefault(False)
        layout, result = (
            QBoxLayout(QBoxLayout.Direction.LeftToRight if wide else QBoxLayout.Direction.TopToBottom, self),
            QVBoxLayout(),
        )
        result.addWidget(self.note_area(), 0)
        result.addWidget(self.text, 1)
        result.addWidget(self._buttons)
        layout.addLayout(self.rows, int(wide))
        layout.addLayout(result, 1)
        self.form.changed.connect(self.refresh)
        self.finished.connect(self._stop)
        self.resize(*((1100, 480) if wide else (780, 420)))

    def note_area(self) -> QWidget:
        return self.note

    def make(self, values: dict[str, Any]) -> tuple[Any, str, Iterable[str]]:
        """The product, its text and notes on it. Runs in the background, so it must not touch a widget."""
        raise NotImplementedError

    def add_button(self, text: str, slot: Callable[[], None]) -> QPushButton:
        button = self._buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
        # Enter presses none of them, so none may look as if it would.
        button.setAutoDefault(False)
        button.clicked.connect(lambda: self._act(slot))
        self._actions.append(button)
        return button

    def keyPressEvent(self, event: Any) -> None:
        # Enter confirms a text field, and must not also close the dialog.
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def _act(self, slot: Callable[[], None]) -> None:
        """A click right after typing has to wait for the result of what was typed."""
        self.form.commit()
        self._waiting = slot if self._task else None
        if self._task is None and self.product is not None:
            try:
                slot()
            except DatumFitError as error:
                self.say([str(error)])

    def say(self, notes: Iterable[str]) -> None:
        self.note.setText(without_flags(" ".join(notes)))

    def _stop(self, *_: Any) -> None:
        self._closed = True
        self._runner.abandon(self._task)

    def refresh(self) -> None:
        # Once closed, it still gets signals until Qt deletes it, and a result would come after that.
        if self._closed:
            return
        self._runner.abandon(self._task)
        self.product = self._waiting = None
        values = dict(self.form.values)
        self._task = self._runner.start(
            self.windowTitle(),
            lambda _: self.make(values),
            self._show,
            lambda error: self._show((None, "", [str(error)])),
            True,
        )

    def _show(self, made: tuple[Any, str, Iterable[str]]) -> None:
        self.product, self._task = made[0], None
        self.text.setPlainText(made[1])
        self.say(made[2])
        for button in self._actions:
            button.setEnabled(self.product is not None)
        if self._waiting:
            QTimer.singleShot(0, partial(self._act, self._waiting))
