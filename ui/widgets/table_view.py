"""A compact table whose content copies into a spreadsheet, and a model for the core's tables of text."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QFont, QIcon, QKeySequence
from qgis.PyQt.QtWidgets import QAbstractItemView, QAction, QApplication, QTableView

from ...core.base.text import tr
from ...core.report.plain import tab_separated
from ...core.report.tables import Row, Table

Roles = Qt.ItemDataRole
ROOT = QModelIndex()
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def bold() -> QFont:
    font = QFont()
    font.setBold(True)
    return font


class TextModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table = Table("", (), ())

    def set_table(self, table: Table | None) -> None:
        self.beginResetModel()
        self.table = table or Table("", (), ())
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.rows)

    def columnCount(self, parent: QModelIndex = ROOT) -> int:
        return len(self.table.header)

    def headerData(self, section: int, orientation: Any, role: Any = Roles.DisplayRole) -> Any:
        if role == Roles.TextAlignmentRole:
            return RIGHT if section in self.table.numeric else LEFT
        shown = role == Roles.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.table.header[section] if shown and section < len(self.table.header) else None

    def data(self, index: QModelIndex, role: Any = Roles.DisplayRole) -> Any:
        if role == Roles.DisplayRole:
            return self.table.rows[index.row()][index.column()]
        if role == Roles.TextAlignmentRole and index.column() in self.table.numeric:
            return RIGHT
        return bold() if role == Roles.FontRole and index.row() in self.table.marked else None

    def texts(self, rows: list[int]) -> list[Row]:
        return [self.table.header, *(self.table.rows[row] for row in rows)]


class TableView(QTableView):
    """Its model must have `texts(rows)`."""

    def __init__(self, model: QAbstractTableModel) -> None:
        super().__init__()
        model.setParent(self)
        self.setModel(model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        font = self.font()
        font.setPointSizeF(max(0.9 * font.pointSizeF(), 8))
        self.setFont(font)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(8)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 2)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.copy = QAction(
            QIcon(":/images/themes/default/mActionEditCopy.svg"), tr("Copy for a spreadsheet"), self
        )
        self.copy.setShortcut(QKeySequence.StandardKey.Copy)
        self.copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.copy.triggered.connect(self._copy)
        self.addAction(self.copy)
        #: What the standard keys do here.
        self.keys: list[tuple[Any, QAction]] = [(QKeySequence.StandardKey.Copy, self.copy)]
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    def _action_for(self, event: Any) -> QAction | None:
        usable = ((key, each) for key, each in self.keys if each.isEnabled() and each.isVisible())
        return next((each for key, each in usable if event.matches(key)), None)

    def keyPressEvent(self, event: Any) -> None:
        if (found := self._action_for(event)) is not None:
            found.trigger()
        else:
            super().keyPressEvent(event)

    def event(self, event: Any) -> bool:
        # QGIS's own shortcuts would take the key, and copy or delete features.
        if event.type() == event.Type.ShortcutOverride and self._action_for(event) is not None:
            event.accept()
            return True
        return bool(super().event(event))

    def selected_rows(self) -> list[int]:
        """By ranges, since asking for each selected cell is slow in a long table."""
        ranges = self.selectionModel().selection()
        return sorted({row for part in ranges for row in range(part.top(), part.bottom() + 1)})

    def _copy(self) -> None:
        rows = self.selected_rows() or list(range(self.model().rowCount()))
        QApplication.clipboard().setText(tab_separated(self.model().texts(rows)))

    def fit_columns(self) -> None:
        """More tightly than Qt, which keeps room for the sorting arrow in every heading."""
        metrics, sorted_by = (
            self.horizontalHeader().fontMetrics(),
            self.horizontalHeader().sortIndicatorSection(),
        )
        for column in range(self.model().columnCount()):
            title = metrics.horizontalAdvance(self.model().headerData(column, Qt.Orientation.Horizontal))
            wanted = max(title + 10 + 14 * (column == sorted_by), self.sizeHintForColumn(column) + 2)
            self.setColumnWidth(column, wanted if column else min(wanted, 150))

    def height_for(self, rows: int) -> int:
        """With room for a scroll bar below them."""
        frame = self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth()
        bar = self.horizontalScrollBar().sizeHint().height()
        return int(rows * self.verticalHeader().defaultSectionSize() + frame + bar)

    def fit_to_rows(self) -> None:
        self.setFixedHeight(self.height_for(self.model().rowCount()))
