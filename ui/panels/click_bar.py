"""On the map while pairs are made: which side is next, where to look, and the boxes for a typed target."""

from __future__ import annotations

import re
from functools import partial
from html import escape
from typing import Any

from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QKeySequence, QPainter
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QComboBox,
    QCompleter,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QToolButton,
    QVBoxLayout,
)

from ...core.base.errors import DatumFitError, InputError
from ...core.base.text import fixed, tr
from ...core.crs.systems import System
from ..canvas.click_sides import SOURCE, TARGET
from ..canvas.pair_picker import Picker
from ..widgets.form import Form, shrinkable
from ..widgets.labels import action, is_dark
from ..widgets.typed_numbers import axis_names, typed_point

Keys = QKeySequence.StandardKey


class ClickBar(QFrame):
    """It lies on the canvas, where the user is looking, and takes no room from the dock's table."""

    def __init__(self, picker: Picker, form: Form) -> None:
        super().__init__(picker.canvas())
        self._picker, self._canvas = picker, picker.canvas()
        self.setCursor(Qt.CursorShape.ArrowCursor)
        # Or a click beside a button would reach the map.
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.prompt = QLabel()
        self.prompt.setTextFormat(Qt.TextFormat.RichText)
        self.prompt.setWordWrap(True)
        view = picker.view
        self.views = {
            "source": action(self, tr("Source"), "", partial(view.look_at, SOURCE)),
            "target": action(self, tr("Target"), "", self._look_at_target),
            "both": action(self, tr("Both"), "", view.look_at_both),
            "in_place": QAction(tr("In place"), self),
        }
        tips = (
            tr("Look at the source"),
            tr("Look at the target"),
            tr("Show both sides"),
            tr(
                "From two pairs on, draw the source faintly where the fit puts it. You can click its "
                "vertices there."
            ),
        )
        ghost = self.views["in_place"]
        ghost.setCheckable(True)
        form.bind("show_in_place", ghost, ghost.toggled, ghost.isChecked, ghost.setChecked)
        top, entry, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.prompt, 1)
        self._buttons = [QToolButton() for _ in tips]
        for each, tip, button in zip(self.views.values(), tips, self._buttons):
            each.setToolTip(f"<p>{escape(tip)}</p>")
            top.addWidget(button)
            button.setDefaultAction(each)
        self.list = shrinkable(QComboBox())
        self.list.setEditable(True)
        self.list.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.list.setToolTip(tr("Pick the target from the list, or name the point that you type"))
        self.list.completer().setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
        self.list.activated.connect(self._take_listed)
        self.list.lineEdit().returnPressed.connect(self._name_entered)
        self.boxes, self.add = [QLineEdit() for _ in range(3)], QToolButton()
        for widget, stretch in zip((self.list, *self.boxes, self.add), (3, 4, 4, 2, 0)):
            entry.addWidget(widget, stretch)
        self.add.setText(tr("Add"))
        for box in self.boxes:
            box.returnPressed.connect(self._take_typed)
        self.add.clicked.connect(self._take_typed)
        layout.setContentsMargins(6, 3, 4, 4)
        layout.setSpacing(3)
        layout.addLayout(top, 1)
        layout.addLayout(entry)
        picker.stepped.connect(self._show_step)
        picker.refused.connect(self._complain)
        for widget in (self._canvas, self.list, *self.boxes):
            widget.installEventFilter(self)
        self.hide()

    def paintEvent(self, _event: Any) -> None:
        """Some themes make frames transparent."""
        QPainter(self).fillRect(self.rect(), QApplication.palette().window())

    def _say(self, text: str) -> None:
        self.prompt.setText(f'<span style="color: {"white" if is_dark() else "black"}">{text}</span>')
        self._place()

    def _place(self) -> None:
        width, line = self._canvas.width(), self.fontMetrics().lineSpacing()
        buttons = sum(button.sizeHint().width() + 6 for button in self._buttons)
        prompt = max(2 * line + 6, self.prompt.heightForWidth(max(width - buttons - 16, 50)))
        height = prompt + self.list.sizeHint().height() + 12
        # QGIS's messages cover the top.
        self.setGeometry(0, self._canvas.height() - height, width, height)

    def _complain(self, text: str) -> None:
        again = tr("Try the target again, or press Esc.") if self._picker.pending else ""
        colour = "#ffb380" if is_dark() else "#b34700"
        self._say(f'<span style="color: {colour}">{escape(text)}</span> {escape(again)}')

    def _look_at_target(self) -> None:
        self._picker.view.look_at(TARGET)
        if self._picker.view.area(TARGET).isNull():
            self._say(escape(tr("Nothing says yet where the target is. Go there on the map, or type it.")))

    def _show_step(self) -> None:
        picker = self._picker
        pending, number = picker.pending, len(picker.pairs.rows) + 1
        try:
            system = picker.given.system()
        except DatumFitError:
            # The verdict says what is wrong with the CRS.
            system = System()
        used, ids = set(picker.pairs.names), picker.given.listed.points.ids if picker.given.listed else ()
        self.list.clear()
        for row, name in enumerate(ids if pending else ()):
            if name not in used:
                self.list.addItem(name, row)
        self.list.setCurrentIndex(-1)
        self.list.lineEdit().setPlaceholderText(
            tr("Pick a point") if self.list.count() else tr("Id (optional)")
        )
        expected = picker.view.predicted(pending.coordinates) if pending else None
        for at, (box, name) in enumerate(zip(self.boxes, axis_names(system))):
            hint = fixed(expected[at], 6 if system.kind == "geographic" else 1) if expected and at < 2 else ""
            box.setPlaceholderText(f"{name} ≈ {hint}" if hint else name)
            box.setAccessibleName(name)
            box.setToolTip(f"{name}, {system.label}")
            box.setText(box.text() if pending else "")
            # Not disabled, after which Qt leaves the hint too faint to read.
            box.setReadOnly(pending is None)
        if pending is None and self.isAncestorOf(self.window().focusWidget()):
            self._canvas.setFocus()
        for widget in (self.list, self.add):
            widget.setEnabled(pending is not None)
        if pending is None:
            step = tr("Pair {number}: click the source point.", number=number)
            more = tr("Drag a mark to move it.") if picker.pairs.rows else tr("Ctrl turns snapping off.")
        else:
            step = tr("Pair {number}: now its target.", number=number)
            more = tr("Click, pick or type it ({crs}). Esc cancels.", crs=system.code or system.label)
            if picker.typing and self.isVisible():
                (self.list if self.list.count() else self.boxes[0]).setFocus()
        self._say(f"<b>{escape(step)}</b> {escape(more)}")

    def _take_listed(self, index: int) -> None:
        with self._picker.refusing():
            if (row := self.list.itemData(index)) is not None:
                self._picker.take_listed(row)

    def _name_entered(self) -> None:
        if self._picker.pending and self.list.findText(self.list.currentText()) < 0:
            if self.list.count():
                self._complain(tr("The list has no free point “{name}”.", name=self.list.currentText()))
            self.boxes[0].setFocus()

    def _take_typed(self) -> None:
        texts = [box.text().strip() for box in self.boxes]
        if self._picker.pending is None:
            return
        # Pasted from a spreadsheet's row, or typed in one go.
        parts = re.split(r"\s*[;\t]\s*|,\s+", texts[0])
        parts = texts[0].split() if len(parts) == 1 and not re.search(r"[^\d\s.,+−-]", texts[0]) else parts
        if (
            not texts[1]
            and len(parts) in (2, 3)
            and not re.fullmatch(r"-?\d{1,3}( \d{3})+([.,]\d*)?", texts[0])
        ):
            for box, part in zip(self.boxes, parts):
                box.setText(part)
            # The user sees how it was split, and confirms.
            self.boxes[1].setFocus()
            return
        if texts[0] and not texts[1]:
            self.boxes[1].setFocus()
            return
        with self._picker.refusing():
            name = self.list.currentText().strip()
            if name in self._picker.pairs.names:
                raise InputError(tr("There is a pair {name} already.", name=name))
            self._picker.take_typed(typed_point(texts, self._picker.given.system()), name)

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        kind, on_map = event.type(), watched is self._canvas
        if kind == QEvent.Type.Resize and on_map:
            self._place()
        if kind not in (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride) or self.isHidden():
            return False
        act = self._on_key(event, on_map)
        if act is None:
            return False
        # Before QGIS's own shortcuts, which undo a layer's edits or switch its snapping.
        event.accept()
        if kind == QEvent.Type.KeyPress:
            act()
        return True

    def _on_key(self, event: Any, on_map: bool) -> Any:
        picker = self._picker
        if event.key() == Qt.Key.Key_Escape:
            return picker.cancel if picker.pending else partial(self._canvas.unsetMapTool, picker)
        if not on_map or self._canvas.mapTool() is not picker:
            return None
        if event.matches(Keys.Undo):
            return picker.cancel if picker.pending else picker.pairs.undo
        if event.matches(Keys.Redo):
            return picker.pairs.redo
        if picker.pending and re.fullmatch(r"[\w-]", event.text()):
            return partial(self._start_typing, event.text())
        return None

    def _start_typing(self, first: str) -> None:
        box = self.list.lineEdit() if self.list.count() or first.isalpha() else self.boxes[0]
        box.setFocus()
        box.setText(first)
