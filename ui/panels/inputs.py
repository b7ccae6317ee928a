"""The top of the dock: where the pairs come from, and the model."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsMapLayerProxyModel
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QPushButton, QToolButton, QWidget

from ...core.base.text import tr
from ...core.fitting import registry
from ...layers.common import options
from ..widgets.form import Form, side_by_side

_FILES = "*.json *.points *.csv *.txt *.xlsx *.ods *.loc *.jxl"


class Inputs(QWidget):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self._form = form
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)
        self._grid.setColumnStretch(1, 1)
        self._rows: list[tuple[str, QWidget]] = []
        origins = {
            "layers": tr("Two layers with matching ids"),
            "table": tr("One table with both sets of coordinates"),
            "links": tr("Link lines"),
            "clicks": tr("Clicks on the map"),
            "file": tr("A saved fit, or one file with both systems"),
        }
        self._add("", tr("Pairs"), form.choice("origin", origins))
        kinds, names = QgsMapLayerProxyModel.Filter, options.side_names()
        for side, name in names.items():
            self._add(
                "layers", name, self._layer_row(f"{side}_layer", side, kinds.PointLayer | kinds.NoGeometry)
            )
        self._add("table", tr("Table"), self._layer_row("table_layer", "source", kinds.VectorLayer))
        for side, name in names.items():
            cells = [
                part
                for option in options.field_options(side)[:3]
                for part in (QLabel(option.key[-1].upper()), form.widget(option))
            ]
            self._add("table", name, side_by_side(*cells, stretch=(0, 1) * 3))
        self._add("links", tr("Lines"), self._layer_row("links_layer", "source", kinds.LineLayer))
        self._add(
            "file",
            tr("File"),
            form.file("file", f"{tr('Saved fits and files of pairs')} ({_FILES});;{tr('All files')} (*)"),
        )
        self.pick = QPushButton(QgsApplication.getThemeIcon("/mActionCapturePoint.svg"), tr("Add pairs"))
        self.pick.setCheckable(True)
        self.pick.setToolTip(
            tr("Clicks snap to vertices, unless you hold Ctrl. A right click drops a half-made pair.")
        )
        self.clear = QPushButton(QgsApplication.getThemeIcon("/mActionDeleteSelected.svg"), tr("Remove all"))
        self._add("clicks", "", side_by_side(self.pick, self.clear, stretch=(1, 1)))

        model, _method, robust, correct = options.model_options()
        titles = {name: f"{name} – {entry.title}" for name, entry in registry.MODELS.items()}
        self.model = form.choice("model", {"auto": tr("auto – site or Helmert"), **titles})
        self.model.setToolTip(model.help)
        for index, entry in enumerate(registry.MODELS.values(), 1):
            self.model.setItemData(index, entry.formula, Qt.ItemDataRole.ToolTipRole)
        tolerance = options.tolerance_option()
        self._tolerance = form.widget(tolerance)
        self._tolerance.setPlaceholderText(tr("plan,height"))
        # The button would hide half of the text.
        self._tolerance.setClearButtonEnabled(False)
        self._add(
            "",
            model.label,
            side_by_side(self.model, QLabel(tolerance.label), self._tolerance, stretch=(5, 0, 2)),
        )
        self._ticks = side_by_side(form.widget(robust), form.widget(correct), stretch=(0, 1))
        self._add("", "", self._ticks)
        self.show_origin()

    def _add(self, origin: str, label: str, widget: QWidget) -> None:
        """An empty `origin` is a row for all."""
        row = self._grid.rowCount()
        for column, part in enumerate((QLabel(label), widget)):
            self._grid.addWidget(part, row, column)
            self._rows.append((origin, part))

    def _layer_row(self, key: str, side: str, filters: Any) -> QWidget:
        selected = QToolButton()
        selected.setIcon(QgsApplication.getThemeIcon("/mIconSelected.svg"))
        selected.setCheckable(True)
        selected.setToolTip(tr("Selected features only"))
        selected.setAccessibleName(selected.toolTip())
        self._form.bind(
            f"{side}_selected", selected, selected.toggled, selected.isChecked, selected.setChecked
        )
        field = self._form.field(f"{side}_id")
        field.setToolTip(tr("The field that identifies a point"))
        return side_by_side(
            self._form.layer(key, filters), QLabel(tr("Id")), field, selected, stretch=(5, 0, 2)
        )

    def show_origin(self) -> None:
        for origin, widget in self._rows:
            widget.setVisible(origin in ("", self._form.values["origin"]))

    def enable_fitting(self, enabled: bool) -> None:
        for widget in (self.model, self._tolerance, self._ticks):
            widget.setEnabled(enabled)

    def hide_layers(self, layers: list[Any]) -> None:
        for combo in self.findChildren(QgsMapLayerComboBox):
            combo.blockSignals(True)
            combo.setExceptedLayerList(layers)
            combo.blockSignals(False)
