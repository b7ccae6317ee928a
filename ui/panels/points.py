"""The table of pairs, with its tools, linked to the map and the plot both ways."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QAction,
    QMenu,
    QSizePolicy,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core.base.choices import ID_LISTS
from ...core.base.text import tr
from ...core.report import everyday, tables
from ...layers.control.sides import Sides
from ..canvas.residual_preview import Preview
from ..state import setup
from ..state.workbench import Workbench
from ..widgets.form import Form, side_by_side
from ..widgets.labels import OneLine, action, small_toolbar
from ..widgets.residual_plot import ResidualPlot
from ..widgets.table_view import TableView
from .points_model import PointsModel


class PointsPanel(QWidget):
    #: For clicked pairs: the id to edit, and the ids to remove.
    edited = pyqtSignal(str)
    removed = pyqtSignal(list)

    def __init__(self, form: Form, bench: Workbench, preview: Preview) -> None:
        super().__init__()
        self._form, self._bench, self._preview = form, bench, preview
        self._selected: set[str] = set()
        self._unticked: dict[str, str] = {}
        self._syncing = False
        self.model = PointsModel()
        self.view = TableView(self.model)
        self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.view.setSortingEnabled(True)
        self.view.setMinimumHeight(self.view.height_for(6))
        self.plot, self.title, self.gist = ResidualPlot(), OneLine(), OneLine()

        self.roles, menu = {}, QMenu(self)
        for role, text in (
            ("control", tr("Use as control")),
            ("check", tr("Make a check point")),
            ("exclude", tr("Exclude")),
            ("plan_only", tr("Count in plan only")),
            ("height_only", tr("Count in height only")),
        ):
            self.roles[role] = action(self, text, "", partial(self._give_role, role))
        self.edit = action(
            self,
            tr("Edit the pair…"),
            "mActionToggleEditing",
            lambda: self.edited.emit(self.selected_ids()[0]),
        )
        self.delete = action(
            self,
            tr("Remove the pair"),
            "mActionDeleteSelected",
            lambda: self.removed.emit(self.selected_ids()),
        )
        self.view.keys.append((QKeySequence.StandardKey.Delete, self.delete))
        everything = action(
            self, tr("Use all points as control"), "", lambda: form.update({key: [] for key in ID_LISTS})
        )
        menu.addActions([*self.roles.values()])
        menu.addSeparator()
        menu.addAction(everything)
        button = QToolButton()
        button.setText(tr("Role"))
        button.setMenu(menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.zoom = action(
            self,
            tr("Zoom to the selected pairs, or to all"),
            "mActionZoomToSelected",
            lambda: preview.zoom(self.selected_pairs()),
        )
        self.flash = action(
            self,
            tr("Flash the selected pairs"),
            "mActionHighlightFeature",
            lambda: preview.flash(self.selected_pairs()),
        )
        self._on_map = action(
            self, tr("Select pairs on the map"), "mActionSelectRectangle", preview.start_selecting
        )
        advanced = QAction(QgsApplication.getThemeIcon("/mActionSum.svg"), tr("Show all statistics"), self)
        advanced.setCheckable(True)
        form.bind("all_statistics", advanced, advanced.toggled, advanced.isChecked, advanced.setChecked)
        bar = small_toolbar()
        bar.addActions([self.edit, self.delete])
        bar.addWidget(button)
        bar.addActions([self._on_map, self.zoom, advanced, self.view.copy])
        bar.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.view.addActions([self.zoom, self.flash, *self.roles.values(), self.edit, self.delete])
        both = QSplitter()
        both.addWidget(self.view)
        both.addWidget(self.plot)
        both.setStretchFactor(0, 1)
        both.setCollapsible(0, False)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(side_by_side(self.title, bar, stretch=(1,)))
        layout.addWidget(both, 1)
        layout.addWidget(self.gist)

        self.model.ticked.connect(self._ticked)
        self.model.modelReset.connect(lambda: self.select(self._selected, scroll=False))
        self.view.selectionModel().selectionChanged.connect(self._selection_changed)
        self.view.horizontalHeader().sortIndicatorChanged.connect(lambda *_: self.view.fit_columns())
        self.view.doubleClicked.connect(lambda _: self.zoom.trigger())
        preview.selected.connect(self.select)
        self.plot.picked.connect(lambda name: self.select([name]))
        bench.featuresSelected.connect(self._features_selected)
        bench.updated.connect(self._show)
        bench.reset.connect(self._selected.clear)
        advanced.toggled.connect(self._show)

    def _ticked(self, name: str, used: bool) -> None:
        """Ticking a point again gives it back the role that it had."""
        if not used:
            self._unticked[name] = next(
                (key for key in ID_LISTS if name in self._bench.values[key]), "control"
            )
        self._bench.set_role([name], self._unticked.pop(name, "control") if used else "exclude")

    def _give_role(self, role: str) -> None:
        self._bench.set_role(self.selected_ids(), role)

    def _show(self) -> None:
        outcome, header = self._bench.outcome, self.view.horizontalHeader()
        fit, position, count = outcome.fit, self.view.verticalScrollBar().value(), self.model.rowCount()
        self.plot.show_fit(fit)
        self.model.show(outcome, self._bench.values["all_statistics"])
        if not self.model.is_sorted:
            header.blockSignals(True)
            header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            header.blockSignals(False)
        self.view.fit_columns()
        self.view.verticalScrollBar().setValue(position)
        clicked = self._bench.values["origin"] == "clicks"
        if clicked and self.model.rowCount() == count + 1:
            self.view.scrollToBottom()
        for each in (self.edit, self.delete):
            each.setVisible(clicked)
        for each in (self.zoom, self._on_map):
            each.setEnabled(outcome.residuals is not None)
        title = ""
        if fit is not None and fit.control:
            unit, pairs = everyday.residual_unit(fit), tables.matching_line(fit)
            title = tr("Residuals in {unit}. {pairs}", unit=unit, pairs=pairs)
        self.title.say(title)
        self.gist.say(everyday.gist(fit) if fit else "")

    def selected_pairs(self) -> list[int]:
        return self.model.order[self.view.selected_rows()].tolist()

    def selected_ids(self) -> list[str]:
        return [self.model.ids[pair] for pair in self.selected_pairs()]

    def select(self, ids: Collection[str], scroll: bool = True) -> None:
        wanted, model = set(ids), self.model
        chosen = np.array(
            [name in wanted for name in model.ids] if wanted else np.zeros(len(model.ids)), bool
        )[model.order]
        edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
        selection = QItemSelection()
        for first, after in zip(edges[::2], edges[1::2]):
            selection.select(model.index(first, 0), model.index(after - 1, model.columnCount() - 1))
        self._syncing = True
        self.view.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._syncing = False
        self._selection_changed(flash=False)
        if edges and scroll:
            self.view.scrollTo(model.index(edges[0], 0))

    def _selection_changed(self, *_: Any, flash: bool = True) -> None:
        if self._syncing:
            return
        pairs = self.selected_pairs()
        self._selected.clear()
        self._selected.update(self.model.ids[pair] for pair in pairs)
        for each in (*self.roles.values(), self.delete, self.flash):
            each.setEnabled(bool(pairs))
        self.edit.setEnabled(len(pairs) == 1)
        self.plot.select(pairs)
        self._preview.select(pairs)
        if flash and len(pairs) == 1:
            self._preview.flash(pairs)

    def _features_selected(self, side: str) -> None:
        outcome, layer = self._bench.outcome, setup.layers(self._bench.values).get(side)
        if layer is not None and isinstance(outcome.read, Sides) and outcome.pairs is not None:
            chosen, numbers = set(layer.selectedFeatureIds()), outcome.read.features.get(side, {})
            own = getattr(outcome.pairs, side).ids
            self.select(
                [name for name, on_side in zip(outcome.pairs.ids, own) if numbers.get(on_side) in chosen]
            )
