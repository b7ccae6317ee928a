"""The pairs as a table. Cells are made when shown and sorted as arrays, so that size does not slow it."""

from __future__ import annotations

import re
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.base.arrays import Array
from ...core.base.text import tr
from ...core.control.pairing import select
from ...core.fitting.solution import CHECK, CONTROL, EXCLUDED, REJECTED
from ...core.report.columns import Column, status_names, statuses
from ...core.report.tables import Row
from ..widgets.table_view import RIGHT, ROOT, Roles, bold

if TYPE_CHECKING:
    from ..state.outcome import Outcome

_OUTLIER, _PLAN_ONLY, _HEIGHT_ONLY = 4, 5, 6
# Translucent, so that it suits light and dark themes.
_FLAGGED = QColor(213, 94, 0, 60)
_DIMMED = QColor(134, 134, 134)


def _naturally(name: str) -> str:
    """So that P2 comes before P10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


class PointsModel(QAbstractTableModel):
    #: An id, and whether it was ticked.
    ticked = pyqtSignal(str, bool)

    def __init__(self) -> None:
        super().__init__()
        self.ids: Any = []
        #: The pair in each row.
        self.order: Array = np.arange(0)
        self._status: Array = np.arange(0)
        self._columns: list[Column] = []
        self._sorting: tuple[int, Any] = (-1, Qt.SortOrder.AscendingOrder)
        self._by_id: Array | None = None
        self._names = (*status_names(), tr("plan only"), tr("height only"))

    def show(self, outcome: Outcome, advanced: bool) -> None:
        self.beginResetModel()
        pairs, settings = outcome.pairs, outcome.settings
        ids = pairs.ids if pairs is not None else []
        same, order = ids == self.ids, self.order
        self._by_id = self._by_id if same else None
        self.ids, self._status = ids, np.zeros(len(ids), int)
        if pairs is not None and settings is not None:
            self._status[select(pairs, settings.check)] = CHECK
            self._status[select(pairs, settings.exclude)] = EXCLUDED
            self._status = statuses(outcome.fit).astype(int) if outcome.fit else self._status
            for names, status in ((settings.plan_only, _PLAN_ONLY), (settings.height_only, _HEIGHT_ONLY)):
                self._status[select(pairs, names) & (self._status == CONTROL)] = status
        shown = (column for column in outcome.columns if advanced or not column.advanced)
        # Pass or fail comes first, where a narrow dock still shows it.
        self._columns = sorted(shown, key=lambda column: not column.words)
        self._arrange()
        # The rows stay under the mouse, although their figures change.
        if same and not np.array_equal(order, self.order):
            self.order, self._sorting = order, (-1, Qt.SortOrder.AscendingOrder)
        self.endResetModel()

    @property
    def is_sorted(self) -> bool:
        return self._sorting[0] >= 0

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        self._sorting = column, order
        self._arrange()
        self.endResetModel()

    def _arrange(self) -> None:
        column, order = self._sorting
        keys = np.arange(len(self.ids))
        if column == 0:
            if self._by_id is None:
                names = list(map(_naturally, self.ids))
                self._by_id = np.argsort(np.array(sorted(range(len(names)), key=names.__getitem__), int))
            keys = self._by_id
        elif 0 < column < self.columnCount():
            keys = self._status if column == 1 else self._columns[column - 2].values
        backwards = order == Qt.SortOrder.DescendingOrder and 0 <= column < self.columnCount()
        self.order = np.argsort(-keys if backwards else keys, kind="stable")

    def rowCount(self, parent: QModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex = ROOT) -> int:
        return 2 + len(self._columns)

    def _header(self) -> list[str]:
        return [tr("Id"), tr("Role"), *(column.title for column in self._columns)]

    def headerData(self, section: int, orientation: Any, role: Any = Roles.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= self.columnCount():
            return None
        if role == Roles.ToolTipRole:
            return (
                self._columns[section - 2].meaning if section > 1 else tr("Untick a point to leave it out.")
            )
        return self._header()[section] if role == Roles.DisplayRole else None

    def _text(self, pair: int, column: int) -> str:
        if column < 2:
            return str(self._names[self._status[pair]] if column else self.ids[pair])
        return self._columns[column - 2].text(pair)

    def data(self, index: QModelIndex, role: Any = Roles.DisplayRole) -> Any:
        pair, column = int(self.order[index.row()]), index.column()
        status = self._status[pair]
        if role == Roles.DisplayRole:
            return self._text(pair, column)
        if role == Roles.CheckStateRole and column == 0:
            return Qt.CheckState.Unchecked if status == EXCLUDED else Qt.CheckState.Checked
        if role == Roles.ToolTipRole and column == 0:
            return f"<p>{escape(self.ids[pair])}</p>"
        if role == Roles.TextAlignmentRole and column > 1:
            return RIGHT
        if role == Roles.ForegroundRole and status == EXCLUDED:
            return _DIMMED
        if status in (_OUTLIER, REJECTED):
            return _FLAGGED if role == Roles.BackgroundRole else bold() if role == Roles.FontRole else None
        return None

    def flags(self, index: QModelIndex) -> Any:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        return flags | Qt.ItemFlag.ItemIsUserCheckable if index.column() == 0 else flags

    def setData(self, index: QModelIndex, value: Any, role: Any = Roles.EditRole) -> bool:
        if role != Roles.CheckStateRole:
            return False
        pair, used = int(self.order[index.row()]), Qt.CheckState(value) == Qt.CheckState.Checked
        self._status[pair] = CONTROL if used else EXCLUDED
        self.dataChanged.emit(index, index.siblingAtColumn(self.columnCount() - 1))
        self.ticked.emit(self.ids[pair], used)
        return True

    def texts(self, rows: list[int]) -> list[Row]:
        columns = range(self.columnCount())
        return [
            [*self._header()[:2], *(f"{c.title} ({c.unit})" if c.unit else c.title for c in self._columns)],
            *([self._text(pair, column) for column in columns] for pair in self.order[rows].tolist()),
        ]
