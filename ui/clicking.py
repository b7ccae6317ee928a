"""The tools for pairs that are made on the map, put together."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QAction, QWidget

from ..core.base.errors import DatumFitError
from ..core.base.text import tr
from ..layers.common.crs import crs_from, definition
from ..layers.common.options import SIDES
from ..layers.control.points import system_for
from .canvas.pair_picker import Picker
from .dialogs.edit_pair import PairDialog
from .panels.click_bar import ClickBar
from .state.workbench import Workbench
from .widgets.form import Form
from .widgets.labels import action
from .widgets.message_bar import Messages


class Clicking:
    def __init__(
        self, canvas: Any, parent: QWidget, form: Form, bench: Workbench, messages: Messages
    ) -> None:
        self._canvas, self._parent, self._form, self._messages = canvas, parent, form, messages
        picker = self.picker = Picker(canvas, bench)
        self.bar, pairs = ClickBar(picker, form), picker.pairs
        self.pick = action(parent, tr("Add pairs"), "mActionCapturePoint", self._toggle)
        self.pick.setCheckable(True)
        self.pick.setToolTip(tr("Click pairs on the map, or drag their marks"))
        self.undo = action(parent, tr("Undo the last change of the pairs"), "mActionUndo", pairs.undo)
        self.redo = action(parent, tr("Redo"), "mActionRedo", pairs.redo)
        self.clear = action(
            parent, tr("Remove all pairs"), "mActionDeleteSelected", lambda: pairs.remove(pairs.names)
        )
        picker.warned.connect(messages.warn)
        picker.given.relabelled.connect(
            lambda text: messages.offer(text, tr("Convert them instead"), self._convert)
        )
        picker.stepped.connect(self._show)
        picker.deactivated.connect(self._left)
        bench.layersChanged.connect(self._follow_origin)
        bench.reset.connect(self.stop)
        self._show()

    @property
    def keys(self) -> list[tuple[Any, QAction]]:
        """For the table of pairs, where they act on clicked ones."""
        return [(QKeySequence.StandardKey.Undo, self.undo), (QKeySequence.StandardKey.Redo, self.redo)]

    def start(self) -> None:
        self._form.edit("origin", "clicks")
        self._canvas.setMapTool(self.picker)
        self._canvas.setFocus()

    def stop(self) -> None:
        self._canvas.unsetMapTool(self.picker)
        self.picker.cancel()

    def _convert(self) -> None:
        with self.picker.refusing():
            self.picker.given.convert()

    def _toggle(self) -> None:
        (self.start if self.pick.isChecked() else self.stop)()

    def _follow_origin(self) -> None:
        if self._form.values["origin"] != "clicks":
            self.stop()

    def _left(self) -> None:
        self.pick.setChecked(False)
        self.bar.setVisible(self.picker.pending is not None)

    def _show(self) -> None:
        pairs, active = self.picker.pairs, self._canvas.mapTool() is self.picker
        self.pick.setChecked(active)
        self.bar.setVisible(active or self.picker.pending is not None)
        for each, able in (
            (self.undo, pairs.undoable),
            (self.redo, pairs.redoable),
            (self.clear, pairs.rows),
        ):
            each.setEnabled(bool(able))

    def edit(self, name: str) -> None:
        values = self._form.values
        if name not in self.picker.pairs.names:
            return
        try:
            systems = [
                system_for(values, side, definition(crs_from(text)))
                for side, text in zip(SIDES, values["click_crs"])
            ]
        except DatumFitError as error:
            self._messages.error(error)
            return
        PairDialog(self._parent, self.picker.pairs, name, systems).open()

    def shut_down(self) -> None:
        self.stop()
        self.picker.view.shut_down()
        self._canvas.removeEventFilter(self.bar)
        self.bar.deleteLater()
        self.picker.deleteLater()
