"""The top of the dock: where the pairs come from, the system of each side, and the model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsMapLayerProxyModel
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QObject, QSize, Qt
from qgis.PyQt.QtWidgets import (
    QAction,
    QFrame,
    QGridLayout,
    QLabel,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from ...core.base.text import tr
from ...core.report import everyday
from ...layers.common import options
from ..state import setup
from ..state.outcome import Outcome
from ..widgets.file_dialogs import ask_for_file, point_filter
from ..widgets.form import Form, side_by_side
from ..widgets.layer_or_file import LayerOrFile
from .system_row import SystemRow

_KINDS = QgsMapLayerProxyModel.Filter
_POINTS = _KINDS.PointLayer | _KINDS.NoGeometry


def _tool(action: QAction) -> QToolButton:
    button = QToolButton()
    button.setDefaultAction(action)
    return button


class Inputs(QScrollArea):
    """It gives way, and scrolls, before the table of pairs does."""

    def __init__(self, form: Form, exchange: QAction, clicking: Sequence[QAction]) -> None:
        """`clicking` are the tools for pairs on the map, of which the first is shown with its text."""
        super().__init__()
        self._form, body = form, QWidget()
        self._grid = QGridLayout(body)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(4)
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(1, 1)
        #: Each with the origins that show it; none for all.
        self._parts: list[tuple[list[str], QWidget]] = []
        self.systems: dict[str, SystemRow] = {}
        self.sides: dict[str, LayerOrFile] = {}
        self._add_origin(exchange, clicking)
        self._add("", "table", tr("Table"), self._layer_row("table_layer", _KINDS.VectorLayer))
        self._add("", "links", tr("Lines"), self._layer_row("links_layer", _KINDS.LineLayer))
        self._add("", "file", tr("File"), form.file("file", point_filter()))
        for side, name in options.side_names().items():
            self._add_side(side, name)
        self._add_model()
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.show_origin()

    def sizeHint(self) -> QSize:
        return self.widget().sizeHint() + 2 * QSize(self.frameWidth(), self.frameWidth())

    def minimumSizeHint(self) -> QSize:
        return QSize(self.widget().minimumSizeHint().width(), 2 * self.model.sizeHint().height())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A scroll area does not pass on that its content wants another size."""
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return bool(super().eventFilter(watched, event))

    def _only(self, origins: str, widget: QWidget) -> QWidget:
        self._parts.append((origins.split(), widget))
        return widget

    def _add(self, labelled: str, origins: str, label: str, widget: QWidget) -> None:
        """A row. Its label shows for the origins `labelled`, if that names any."""
        row = self._grid.rowCount()
        self._grid.addWidget(self._only(labelled or origins, QLabel(label)), row, 0)
        self._grid.addWidget(self._only(origins, widget), row, 1)

    def _add_origin(self, exchange: QAction, clicking: Sequence[QAction]) -> None:
        origins = {
            "layers": tr("Two layers or point files"),
            "table": tr("One table with both sets of coordinates"),
            "links": tr("Link lines"),
            "clicks": tr("Clicks on the map"),
            "file": tr("A saved fit, or one file with both systems"),
        }
        self.pick, *tools = (self._only("clicks", _tool(each)) for each in clicking)
        self.pick.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        parts = self._form.choice("origin", origins), self._only("layers", _tool(exchange)), self.pick, *tools
        self._add("", "", tr("Pairs"), side_by_side(*parts, stretch=(1,)))

    def _id(self, side: str) -> QWidget:
        selected = QToolButton()
        selected.setIcon(QgsApplication.getThemeIcon("/mIconSelected.svg"))
        selected.setCheckable(True)
        selected.setToolTip(tr("Selected features only"))
        selected.setAccessibleName(selected.toolTip())
        self._form.bind(
            f"{side}_selected", selected, selected.toggled, selected.isChecked, selected.setChecked
        )
        field = self._form.field(f"{side}_id")
        field.setToolTip(tr("The field that identifies a point. Left empty, it is found."))
        return side_by_side(QLabel(tr("Id")), field, selected, stretch=(0, 1))

    def _layer_row(self, key: str, filters: Any) -> QWidget:
        return side_by_side(self._form.layer(key, filters), self._id("source"), stretch=(3, 2))

    def _ask(self, key: str, title: str) -> None:
        if path := ask_for_file(self, title, "", point_filter(), saving=False):
            self._form.edit(key, path)

    def _add_side(self, side: str, name: str) -> None:
        form, ids = self._form, self._id(side)
        self.sides[side] = LayerOrFile(form, side, _POINTS, partial(self._ask, f"{side}_file", name))
        form.show_in(f"{side}_file", lambda path: ids.setVisible(not path))
        self._add("", "layers", name, side_by_side(self.sides[side], ids, stretch=(3, 2)))
        cells = [
            part
            for option in options.field_options(side)[:3]
            for part in (QLabel(option.key[-1].upper()), form.widget(option))
        ]
        self._add("", "table", name, side_by_side(*cells, stretch=(0, 1) * 3))
        if side == "source":
            empty = tr("the drawing or scan that you click first")
            clicked = form.layer("drawing_layer", _KINDS.HasGeometry | _KINDS.RasterLayer, empty)
        else:
            ask, empty = (
                partial(self._ask, "list_file", name),
                tr("clicked or typed, or from a list of points"),
            )
            clicked = self.sides["list"] = LayerOrFile(form, "list", _POINTS, ask, empty)
        self._add("", "clicks", name, clicked)
        self.systems[side] = SystemRow(form, side)
        self._add("links file", "", name, self.systems[side])

    def _add_model(self) -> None:
        form = self._form
        model, _method, robust, correct = options.model_options()
        self.model, self._automatic = form.widget(model), model.labels["auto"]
        tolerance = options.tolerance_option()
        self._tolerance = form.widget(tolerance)
        self._tolerance.setPlaceholderText(tr("plan; height"))
        # The button would hide half of the text.
        self._tolerance.setClearButtonEnabled(False)
        self._tolerance.setFixedWidth(self.fontMetrics().horizontalAdvance("0.000; 0.000") + 10)
        row = side_by_side(self.model, QLabel(tolerance.label), self._tolerance, stretch=(1,))
        self._add("", "", model.label, row)
        self._ticks = side_by_side(form.widget(robust), form.widget(correct), stretch=(0, 1))
        self._add("", "", "", self._ticks)

    def show_origin(self) -> None:
        for origins, widget in self._parts:
            widget.setVisible(not origins or self._form.values["origin"] in origins)

    def show_outcome(self, outcome: Outcome) -> None:
        fit, layers = outcome.fit, setup.layers(self._form.values)
        # Known parameters are taken as they are.
        for widget in (self.model, self._tolerance, self._ticks, *self.systems.values()):
            widget.setEnabled(fit is None or fit.control is not None)
        chosen = fit is not None and bool(fit.choice)
        name = tr("{model} (automatic)", model=everyday.model_name(fit.model)) if fit and chosen else ""
        self.model.setItemText(0, name or self._automatic)
        for side, row in self.systems.items():
            levels = outcome.pairs is not None and getattr(outcome.pairs, side).heights_alone
            row.show_system(outcome.system(side), layers.get(side), levels)

    def hide_layers(self, layers: list[Any]) -> None:
        for combo in self.findChildren(QgsMapLayerComboBox):
            combo.blockSignals(True)
            combo.setExceptedLayerList(layers)
            combo.blockSignals(False)
