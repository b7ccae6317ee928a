"""The dock: its panels put together."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget, QgsFieldComboBox
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDockWidget,
    QMenu,
    QSizePolicy,
    QTabWidget,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..core.base.errors import DatumFitError
from ..core.base.text import tr
from ..layers.common import project_entries
from ..layers.common.options import SIDES
from .canvas.click_sides import SOURCE
from .canvas.residual_preview import Preview
from .clicking import Clicking
from .commands import Commands, show_manual
from .examples import Opener, examples, open_example
from .panels.banner import Banner
from .panels.compare import ComparePanel
from .panels.findings import FindingsPanel
from .panels.inputs import Inputs
from .panels.options import OptionsPanel
from .panels.parameters import ParametersPanel
from .panels.points import PointsPanel
from .panels.welcome import Welcome
from .state import dropping, setup
from .state.workbench import Workbench
from .widgets.form import Form
from .widgets.labels import action
from .widgets.message_bar import Messages

_AREA = Qt.DockWidgetArea.RightDockWidgetArea


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("DatumFit", iface.mainWindow())
        self.setObjectName("DatumFitDock")
        self.setAcceptDrops(True)
        self._iface, self._messages = iface, Messages(iface)
        self.form = Form(setup.defaults(), self)
        bench = self.bench = Workbench(self.form, self)
        self.preview = Preview(iface, bench)
        self.commands = Commands(iface, self, self.form, bench, self._messages, self.preview)
        self.clicking = Clicking(iface.mapCanvas(), self, self.form, bench, self._messages)
        self._out_of_view = self._zoom_next = False
        self._build()

        # A quick refit should not make the verdict blink.
        self._slow = QTimer(self)
        self._slow.setSingleShot(True)
        self._slow.setInterval(400)
        self._slow.timeout.connect(self.banner.show_busy)
        bench.stateChanged.connect(lambda: self._slow.stop() if bench.current else self._slow.start())
        bench.updated.connect(self._show_outcome)
        bench.advised.connect(self._show_findings)
        bench.layersChanged.connect(self._show_inputs)
        bench.failed.connect(self._messages.error)
        bench.reset.connect(self._close_dialogs)
        bench.lookChanged.connect(self._show_verdict)
        self.form.edited.connect(self._edited)
        bench.opened.connect(partial(self._edited, "file"))
        self.preview.moved.connect(self._map_moved)
        self.preview.replaced.connect(self._hide_previews)
        self.banner.asked.connect(self._do)
        for panel in (self.banner, self.findings):
            panel.mended.connect(self._mend)
        self.findings.pointed.connect(self._point_out)
        self.findings.explained.connect(partial(show_manual, "findings"))
        self.compare.report.clicked.connect(self._report_comparison)
        self.points.edited.connect(self.clicking.edit)
        self.points.removed.connect(self.clicking.picker.pairs.remove)
        self.points.view.keys.extend(self.clicking.keys)
        self.openedStateChanged.connect(self._opened)
        bench.load()

    def _build(self) -> None:
        bench, tools, actions = self.bench, self.clicking, self.commands.actions
        exchange = action(self, tr("Exchange source and target"), "", bench.exchange_sides)
        exchange.setIconText("⇅")
        self.inputs = Inputs(self.form, exchange, (tools.pick, tools.undo, tools.redo, tools.clear))
        self.examples = [
            action(self, title, "", partial(self._open_example, opener))
            for title, opener in examples().items()
        ]
        self.welcome = Welcome(
            actions["files"],
            action(self, tr("Click pairs on a drawing or a scan"), "mActionCapturePoint", tools.start),
            action(self, tr("Open an example"), "mActionNewBookmark", self.examples[0].trigger),
            self.examples,
            actions["help"],
        )
        self.banner, self.findings, self.parameters = Banner(), FindingsPanel(), ParametersPanel()
        self.points = PointsPanel(self.form, bench, self.preview)
        self.compare, self.options = ComparePanel(bench), OptionsPanel(self.form)
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.tabBar().setStyleSheet("QTabBar::tab { padding: 3px 6px }")
        for panel, title in (
            (self.points, tr("Points")),
            (self.findings, tr("Findings")),
            (self.parameters, tr("Parameters")),
            (self.compare, tr("Compare")),
            (self.options, tr("Options")),
        ):
            self.tabs.addTab(panel, title)
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.setSpacing(2)
        for widget in (self._toolbar(), self.inputs, self.banner):
            layout.addWidget(widget)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.welcome, 1)
        self.setWidget(body)

    def _toolbar(self) -> QToolBar:
        actions, bar = self.commands.actions, QToolBar()
        bar.setIconSize(self._iface.iconSize(True))
        bar.addActions([actions["open"], actions["save"], actions["import"]])
        bar.addSeparator()
        bar.addActions([actions["report"], actions["export"], actions["use"]])
        menu, more = QMenu(self), QToolButton()
        for group in ("apply_file points", "keep uncertainty correction", "define convert"):
            menu.addActions([actions[name] for name in group.split()])
            menu.addSeparator()
        menu.addMenu(tr("Open an example")).addActions(self.examples)
        more.setText(tr("More"))
        more.setMenu(menu)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        bar.addWidget(more)
        bar.addAction(actions["help"])
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        bar.addWidget(gap)
        bar.addAction(actions["apply"])
        actions["apply"].setIconText(tr("Apply to layers…"))
        bar.widgetForAction(actions["apply"]).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return bar

    def take_place(self) -> None:
        """Where the user last had it; else as a tab beside the Processing toolbox, with the whole height."""
        window = self._iface.mainWindow()
        if window.restoreDockWidget(self):
            return
        self._iface.addDockWidget(_AREA, self)
        docks = window.findChildren(QDockWidget, options=Qt.FindChildOption.FindDirectChildrenOnly)
        beside = [
            dock
            for dock in docks
            if dock is not self and window.dockWidgetArea(dock) == _AREA and not dock.isFloating()
        ]
        beside.sort(key=lambda dock: (dock.objectName() != "ProcessingToolbox", dock.isHidden()))
        if beside:
            window.tabifyDockWidget(beside[0], self)
        window.resizeDocks([self], [28 * self.fontMetrics().height()], Qt.Orientation.Horizontal)

    def _show_outcome(self) -> None:
        outcome, values = self.bench.outcome, self.bench.values
        if self._zoom_next and outcome.residuals is not None:
            self._zoom_next = False
            # After QGIS's own zoom to a project's first layer.
            QTimer.singleShot(0, self.preview.bring_into_view)
        self._show_findings()
        for panel in (self.inputs, self.parameters, self.options):
            panel.show_outcome(outcome)
        self._count(self.options, tr("Options"), len(setup.hidden_options(values)))
        if outcome.fit is not None and outcome.pairs is None:
            self.tabs.setCurrentWidget(self.parameters)

    def _count(self, panel: QWidget, title: str, count: int) -> None:
        self.tabs.setTabText(self.tabs.indexOf(panel), f"{title} ({count})" if count else title)

    def _show_findings(self) -> None:
        self._show_verdict()
        self.findings.show_outcome(self.bench.outcome)
        self._count(self.findings, tr("Findings"), len(self.bench.outcome.all_findings))

    def _mend(self, changes: dict[str, Any]) -> None:
        if "published" in changes:
            self._messages.guarded(self.commands.layers.use_published)
        else:
            self.bench.mend(changes)

    def _show_verdict(self) -> None:
        self._out_of_view = self.preview.out_of_view()
        self.banner.show_outcome(self.bench.outcome, self.bench.values["fit_in_use"], self._out_of_view)

    def _map_moved(self) -> None:
        if self.bench.current and self.preview.out_of_view() != self._out_of_view:
            self._show_verdict()

    def _edited(self, key: str) -> None:
        # A file has no layer that the user would have looked at already.
        if key in ("file", *setup.FILE_KEYS) or (key == "target_crs" and setup.files(self.bench.values)):
            self._zoom_next = True

    def _show_inputs(self) -> None:
        values = self.bench.values
        layers, blank = setup.layers(values), setup.is_blank(values)
        for combo in self.findChildren(QgsFieldComboBox):
            self.form.offer_fields(combo, layers.get(combo.objectName().partition("_")[0]))
        self.inputs.show_origin()
        self.options.show_origin()
        for widget in (self.banner, self.tabs, self.welcome):
            widget.hide()
        for widget in (self.welcome,) if blank else (self.banner, self.tabs):
            widget.show()

    def _hide_previews(self) -> None:
        self.inputs.hide_layers(project_entries.previews(QgsProject.instance()))

    def _point_out(self, ids: list[str]) -> None:
        self.tabs.setCurrentWidget(self.points)
        self.points.select(ids)

    def _do(self, name: str) -> None:
        bench, systems = self.bench, self.inputs.systems
        {
            "findings": partial(self.tabs.setCurrentWidget, self.findings),
            "options": partial(self.tabs.setCurrentWidget, self.options),
            "flagged": partial(self._point_out, bench.outcome.flagged),
            "zoom": partial(self.preview.zoom, []),
            "cancel": bench.cancel,
            "use": self.commands.actions["use"].trigger,
            "reopen": partial(bench.open_file, bench.values["file"]),
            "again": bench.data_changed,
            **{f"{side}_crs": systems[side].ask for side in SIDES},
        }[name]()

    def _report_comparison(self) -> None:
        if self.compare.comparison is not None:
            self.commands.report_comparison(self.compare.comparison)

    def _open_example(self, opener: Opener) -> None:
        try:
            values = open_example(self._iface, opener)
        except DatumFitError as error:
            self._messages.error(error)
            return
        for key, value in values.items():
            self.form.edit(key, value)
        self.tabs.setCurrentWidget(self.points)
        self._zoom_next = bool(values) and "drawing_layer" not in values
        if "drawing_layer" in values:
            self.clicking.start()
            self.clicking.picker.view.look_at(SOURCE, whole=True)

    def dragEnterEvent(self, event: Any) -> None:
        dropping.accept(event)

    def dropEvent(self, event: Any) -> None:
        at = event.position().toPoint() if hasattr(event, "position") else event.pos()
        rows: list[tuple[str, QWidget]] = [*self.inputs.sides.items()]
        rows += self.inputs.systems.items() if self.bench.values["origin"] == "layers" else ()
        under = (name for name, row in rows if row.isVisible() and row.rect().contains(row.mapFrom(self, at)))
        dropping.take(event, next(under, ""), self.bench)

    def _opened(self, opened: bool) -> None:
        self.bench.set_active(opened)
        self.clicking.picker.view.set_shown(opened)
        if not opened:
            self.clicking.stop()
            self._close_dialogs()
            self.preview.remove()

    def _close_dialogs(self) -> None:
        for dialog in self.findChildren(QDialog):
            dialog.reject()

    def shut_down(self) -> None:
        """Leaves nothing on the canvas, and no work running."""
        self.openedStateChanged.disconnect(self._opened)
        self._close_dialogs()
        self.clicking.shut_down()
        self.bench.shut_down()
        self.preview.shut_down()
        self._slow.stop()
