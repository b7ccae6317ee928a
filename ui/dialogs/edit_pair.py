"""The id and the coordinates of one clicked pair."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLabel, QLineEdit, QWidget

from ...core.base.errors import DatumFitError
from ...core.base.text import figure, tr
from ...core.crs.systems import System
from ...layers.common import options
from ..state.clicked_pairs import ClickedPairs, end_of
from ..widgets.labels import paragraph
from ..widgets.typed_numbers import axis_names, typed_point


def _shown(value: float | None, system: System) -> str:
    return "" if value is None else figure(value, ".9f" if system.kind == "geographic" else ".4f")


class PairDialog(QDialog):
    def __init__(self, parent: QWidget, pairs: ClickedPairs, name: str, systems: Sequence[System]) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Edit the pair"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._pairs, self._name, self._systems = pairs, name, systems
        self._ends = [end_of(pairs.rows[pairs.names.index(name)], side) for side in (0, 1)]
        self.name, self.note, grid = QLineEdit(name), paragraph(), QGridLayout(self)
        self.boxes = [[QLineEdit(_shown(value, s)) for value in end] for end, s in zip(self._ends, systems)]
        grid.addWidget(QLabel(tr("Id")), 0, 0)
        grid.addWidget(self.name, 0, 1)
        for side, (title, system) in enumerate(zip(options.side_names().values(), systems)):
            grid.addWidget(QLabel(title), 2 + 2 * side, 0)
            for column, (box, axis) in enumerate(zip(self.boxes[side], axis_names(system)), 1):
                box.setMinimumWidth(box.fontMetrics().horizontalAdvance("-00000000.00000") + 10)
                grid.addWidget(QLabel(axis), 1 + 2 * side, column)
                grid.addWidget(box, 2 + 2 * side, column)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        grid.addWidget(self.note, 5, 0, 1, 4)
        grid.addWidget(buttons, 6, 0, 1, 4)

    def _end(self, side: int) -> list[float | None]:
        """What was not touched keeps all of its digits."""
        texts, system = [box.text() for box in self.boxes[side]], self._systems[side]
        values = zip(texts, self._ends[side], typed_point(texts, system))
        return [old if text == _shown(old, system) else new for text, old, new in values]

    def accept(self) -> None:
        try:
            self._pairs.edit(self._name, self.name.text().strip(), self._end(0), self._end(1))
        except DatumFitError as error:
            self.note.setText(str(error))
            return
        super().accept()
