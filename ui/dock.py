"""The dock: its panels put together."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsDockWidget, QgsFieldComboBox
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QDialog,
    QMenu,
    QMessageBox,
    QSizePolicy,
    QTabWidget,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..core.base.choices import ID_LISTS
from ..core.base.text import tr
from ..layers.control.sides import Sides
from .canvas.pair_picker import Picker
from .canvas.residual_preview import Preview
from .commands import Commands
from .panels.banner import Banner
from .panels.compare import ComparePanel
from .panels.details import Details
from .panels.inputs import Inputs
from .panels.options import OptionsPanel
from .panels.points import PointsPanel
from .panels.result import ResultPanel
from .state import setup
from .state.workbench import Workbench
from .widgets.form import Form
from .widgets.message_bar import Messages


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("DatumFit", iface.mainWindow())
        self.setObjectName("DatumFitDock")
        self._canvas = iface.mapCanvas()
        self.form = Form(setup.defaults(), self)
        bench = self.bench = Workbench(self.form, self)
        messages = Messages(iface)
        self.preview = Preview(iface, bench)
        self.commands = Commands(iface, self, bench, messages, self.preview)
        self._out_of_view = False
        self.inputs, self.banner, self.details = Inputs(self.form), Banner(), Details()
        self.points = PointsPanel(self.form, bench, self.preview)
        self.result, self.compare, self.options = (
            ResultPanel(self.points),
            ComparePanel(bench),
            OptionsPanel(self.form),
        )
        self.picker = Picker(self._canvas, self.form)
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        for panel, title in (
            (self.result, tr("Result")),
            (self.details, tr("Details")),
            (self.compare, tr("Compare")),
            (self.options, tr("Options")),
        ):
            self.tabs.addTab(panel, title)
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.setSpacing(4)
        for widget in (self._toolbar(iface), self.inputs, self.banner):
            layout.addWidget(widget)
        layout.addWidget(self.tabs, 1)
        self.setWidget(body)

        # A quick refit should not make the verdict blink.
        self._slow = QTimer(self)
        self._slow.setSingleShot(True)
        self._slow.setInterval(400)
        self._slow.timeout.connect(self.banner.show_busy)
        bench.stateChanged.connect(lambda: self._slow.stop() if bench.current else self._slow.start())
        bench.updated.connect(self._show_outcome)
        bench.layersChanged.connect(self._show_inputs)
        bench.failed.connect(messages.error)
        bench.reset.connect(self._stop_interacting)
        self.preview.replaced.connect(
            lambda: self.inputs.hide_layers([self.preview.layer] * (self.preview.layer is not None))
        )
        self.banner.linkActivated.connect(self._follow_link)
        self.compare.report.clicked.connect(self._report_comparison)
        self.picker.failed.connect(messages.error)
        self.picker.deactivated.connect(lambda: self.inputs.pick.setChecked(False))
        self.inputs.pick.clicked.connect(
            lambda on: (self._canvas.setMapTool if on else self._canvas.unsetMapTool)(self.picker)
        )
        self.inputs.clear.clicked.connect(self._remove_clicks)
        bench.lookChanged.connect(self._show_verdict)
        self.preview.moved.connect(self._map_moved)
        self.openedStateChanged.connect(self._opened)
        bench.load()

    def _toolbar(self, iface: Any) -> QToolBar:
        actions, bar = self.commands.actions, QToolBar()
        bar.setIconSize(iface.iconSize(True))
        bar.addActions([actions["open"], actions["save"], actions["import"]])
        bar.addSeparator()
        bar.addActions([actions["report"], actions["export"], actions["use"]])
        menu, more = QMenu(self), QToolButton()
        menu.addActions([actions["keep"], actions["uncertainty"], actions["correction"]])
        menu.addSeparator()
        menu.addActions([actions["define"], actions["convert"]])
        more.setText(tr("More"))
        more.setMenu(menu)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        bar.addWidget(more)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(gap)
        bar.addAction(actions["apply"])
        actions["apply"].setIconText(tr("Apply to layers…"))
        bar.widgetForAction(actions["apply"]).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return bar

    def _show_outcome(self) -> None:
        outcome = self.bench.outcome
        self._show_verdict()
        for panel in (self.result, self.details):
            panel.show_outcome(outcome)
        # Known parameters are taken as they are.
        for panel in (self.inputs, self.options):
            panel.enable_fitting(outcome.fit is None or outcome.fit.control is not None)
        hidden = len(setup.hidden_options(self.bench.values))
        title = tr("Options ({count})", count=hidden) if hidden else tr("Options")
        self.tabs.setTabText(self.tabs.indexOf(self.options), title)
        self.options.show_automatic(outcome.residuals.drawing.exaggeration if outcome.residuals else None)

    def _show_verdict(self) -> None:
        self._out_of_view = self.preview.out_of_view()
        self.banner.show_outcome(self.bench.outcome, self.bench.values["fit_in_use"], self._out_of_view)

    def _map_moved(self) -> None:
        if self.bench.current and self.preview.out_of_view() != self._out_of_view:
            self._show_verdict()

    def _remove_clicks(self) -> None:
        count = len(self.bench.values["clicks"])
        question = tr("Remove all {count} pairs?", count=count)
        if count and QMessageBox.question(self, "DatumFit", question) == QMessageBox.StandardButton.Yes:
            self.form.update({key: [] for key in ("clicks", *ID_LISTS)})

    def _show_inputs(self) -> None:
        layers = setup.layers(self.bench.values)
        for combo in self.findChildren(QgsFieldComboBox):
            self.form.offer_fields(combo, layers.get(combo.objectName().partition("_")[0]))
        self.inputs.show_origin()
        self.options.show_origin()
        if self.bench.values["origin"] != "clicks":
            self._canvas.unsetMapTool(self.picker)

    def _follow_link(self, name: str) -> None:
        bench = self.bench
        if name == "warnings":
            self.tabs.setCurrentWidget(self.details)
            self.details.verticalScrollBar().setValue(0)
        elif name == "flagged":
            self.tabs.setCurrentWidget(self.result)
            self.points.select(bench.outcome.flagged)
        elif name == "zoom":
            self.preview.zoom([])
        elif name == "cancel":
            bench.cancel()
        elif name == "use":
            self.commands.actions["use"].trigger()
        elif name == "reopen":
            bench.open_file(bench.values["file"])
        elif name == "again":
            bench.data_changed()
        elif name == "unusable" and isinstance(bench.outcome.read, Sides):
            bench.set_role(bench.outcome.read.unusable(), "exclude")
        elif name in bench.values:
            self.form.edit(name, not bench.values[name])

    def _report_comparison(self) -> None:
        if self.compare.comparison is not None:
            self.commands.report_comparison(self.compare.comparison)

    def _opened(self, opened: bool) -> None:
        self.bench.set_active(opened)
        if not opened:
            self._canvas.unsetMapTool(self.picker)
            self.preview.remove()

    def _stop_interacting(self) -> None:
        self._canvas.unsetMapTool(self.picker)
        for dialog in self.findChildren(QDialog):
            dialog.reject()

    def shut_down(self) -> None:
        """Leaves nothing on the canvas, and no work running."""
        self.openedStateChanged.disconnect(self._opened)
        self._stop_interacting()
        self.bench.shut_down()
        self.preview.shut_down()
        self._slow.stop()
        self.picker.deleteLater()
