"""The table of pairs, with its tools, linked to the map both ways."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QSize, Qt
from qgis.PyQt.QtWidgets import (
    QAction,
    QLabel,
    QMenu,
    QSizePolicy,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...core.base.choices import ID_LISTS
from ...core.base.text import tr
from ...layers.control.sides import Sides
from ..canvas.residual_preview import Preview
from ..state import setup
from ..state.workbench import Workbench
from ..widgets.form import Form
from ..widgets.table_view import TableView
from .points_model import PointsModel


class PointsPanel(QWidget):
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

        self.roles, menu = {}, QMenu(self)
        for role, text in (
            ("control", tr("Use as control")),
            ("check", tr("Make a check point")),
            ("exclude", tr("Exclude")),
            ("plan_only", tr("Count in plan only")),
            ("height_only", tr("Count in height only")),
        ):
            self.roles[role] = self._action(text, "", partial(self._give_role, role))
        self.delete = self._action(tr("Remove the pair"), "/mActionDeleteSelected.svg", self._delete_clicks)
        everything = self._action(
            tr("Use all points as control"), "", lambda: form.update({key: [] for key in ID_LISTS})
        )
        menu.addActions([*self.roles.values(), self.delete])
        menu.addSeparator()
        menu.addAction(everything)
        button = QToolButton()
        button.setText(tr("Role"))
        button.setMenu(menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.zoom = self._action(
            tr("Zoom to the selected pairs, or to all"),
            "/mActionZoomToSelected.svg",
            lambda: preview.zoom(self.selected_pairs()),
        )
        self.flash = self._action(
            tr("Flash the selected pairs"),
            "/mActionHighlightFeature.svg",
            lambda: preview.flash(self.selected_pairs()),
        )
        self._on_map = self._action(
            tr("Select pairs on the map"), "/mActionSelectRectangle.svg", preview.start_selecting
        )
        advanced = QAction(QgsApplication.getThemeIcon("/mActionSum.svg"), tr("Show all statistics"), self)
        advanced.setCheckable(True)
        form.bind("all_statistics", advanced, advanced.toggled, advanced.isChecked, advanced.setChecked)
        self.enlarge = QAction(
            QgsApplication.getThemeIcon("/mActionArrowUp.svg"), tr("Enlarge this table"), self
        )
        self.enlarge.setCheckable(True)
        title = QLabel(tr("Residuals (m)"))
        title.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar = QToolBar()
        bar.setIconSize(QSize(16, 16))
        bar.addWidget(title)
        bar.addWidget(button)
        bar.addActions([self._on_map, self.zoom, self.flash, advanced, self.view.copy, self.enlarge])
        self.view.addActions([self.zoom, self.flash, *self.roles.values(), self.delete])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(bar)
        layout.addWidget(self.view)

        self.model.ticked.connect(self._ticked)
        self.model.modelReset.connect(lambda: self.select(self._selected, scroll=False))
        self.view.selectionModel().selectionChanged.connect(self._selection_changed)
        self.view.doubleClicked.connect(lambda _: self.zoom.trigger())
        preview.selected.connect(self.select)
        bench.featuresSelected.connect(self._features_selected)
        bench.updated.connect(self._show)
        bench.reset.connect(self._selected.clear)
        advanced.toggled.connect(self._show)

    def _action(self, text: str, icon: str, slot: Callable[[], Any]) -> QAction:
        action = QAction(text, self)
        if icon:
            action.setIcon(QgsApplication.getThemeIcon(icon))
        action.triggered.connect(lambda: slot())
        return action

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
        position = self.view.verticalScrollBar().value()
        self.model.show(self._bench.outcome, self._bench.values["all_statistics"])
        self.view.resizeColumnsToContents()
        self.view.setColumnWidth(0, min(self.view.columnWidth(0), 150))
        self.view.verticalScrollBar().setValue(position)
        self.delete.setVisible(self._bench.values["origin"] == "clicks")
        for action in (self.zoom, self._on_map):
            action.setEnabled(self._bench.outcome.residuals is not None)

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
        for action in (*self.roles.values(), self.delete, self.flash):
            action.setEnabled(bool(pairs))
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

    def _delete_clicks(self) -> None:
        gone = set(self.selected_ids())
        self._bench.set_role(gone, "control")
        self._form.update(
            {"clicks": [click for click in self._bench.values["clicks"] if click[0] not in gone]}
        )
