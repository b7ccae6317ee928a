"""The dock's actions, and when each can be used."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QWidget

from .. import resources
from ..core.base.text import tr
from ..core.results.comparison import Comparison
from ..core.results.fit import Fit
from ..layers.common import options
from .canvas.residual_preview import Preview
from .canvas.surface_layers import SurfaceLayers
from .dialogs.export import ExportDialog
from .dialogs.known_parameters import KnownDialog
from .dialogs.report import ReportDialog
from .file_commands import FileCommands
from .layer_commands import LayerCommands
from .state.workbench import Workbench
from .widgets.file_dialogs import ask_for_file, ask_for_files, point_filter
from .widgets.form import Form
from .widgets.labels import action
from .widgets.message_bar import Messages


def show_manual(page: str = "index") -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(resources.manual(page)))


class Commands:
    def __init__(
        self, iface: Any, parent: QWidget, form: Form, bench: Workbench, messages: Messages, preview: Preview
    ) -> None:
        self._parent, self._bench, self._messages = parent, bench, messages
        self._files, self._surfaces = FileCommands(parent, bench, messages), SurfaceLayers(iface, bench)
        layers = self.layers = LayerCommands(iface, parent, bench, messages, preview, self._files)
        self.actions: dict[str, QAction] = {}
        self._cover = ReportDialog(parent, form)
        self._cover.chosen.connect(
            lambda suffix: bench.when_current(
                partial(self._with_fit, "report", partial(self._files.write_report, suffix))
            )
        )
        self._needs: dict[str, Callable[[Fit], Any]] = {}
        self._add("open", tr("Open a saved fit…"), "mActionFileOpen", self._open)
        self._add("files", tr("Choose the files…"), "mActionFileOpen", self._choose_files)
        self._add("help", tr("Help"), "mActionHelpContents", show_manual)
        self._add("points", tr("Save the pairs as a .points file…"), "", self._files.save_points)
        self._add("import", tr("Import a point list…"), "mActionAddDelimitedTextLayer", layers.import_points)
        self._add("define", tr("Define from known parameters…"), "", lambda: self._known(False))
        self._add("convert", tr("Convert Bursa–Wolf to Helmert…"), "", lambda: self._known(True))
        for name, text, icon, slot, need in (
            ("save", tr("Save the transformation…"), "mActionFileSave", self._files.save, bool),
            ("report", tr("Write a report…"), "mActionNewReport", self._report, bool),
            ("export", tr("Export for other software…"), "mActionSharingExport", self._files.export, bool),
            ("apply", tr("Apply to layers…"), "mActionStart", layers.apply, bool),
            ("apply_file", tr("Apply to a file…"), "", layers.apply_to_file, bool),
            (
                "use",
                tr("Use in this project"),
                "mActionSetProjection",
                layers.use,
                lambda fit: fit.moves_plan,
            ),
            ("keep", tr("Keep the residuals as a layer…"), "", layers.keep, lambda fit: fit.control),
            (
                "uncertainty",
                tr("Map the uncertainty"),
                "",
                partial(self._surfaces.add, "uncertainty"),
                lambda fit: fit.control,
            ),
            (
                "correction",
                tr("Map the correction"),
                "",
                partial(self._surfaces.add, "correction"),
                lambda fit: fit.correction,
            ),
        ):
            self._add(name, text, icon, partial(bench.when_current, partial(self._with_fit, name, slot)))
            self._needs[name] = need
        bench.stateChanged.connect(self._enable)
        self._enable()

    def _add(self, name: str, text: str, icon: str, slot: Callable[..., None]) -> None:
        self.actions[name] = action(self._parent, text, icon, partial(self._messages.guarded, slot))

    def _current(self) -> Fit | None:
        """Never one that the set-up or the data have left behind."""
        fit = self._bench.outcome.fit if self._bench.current else None
        # Once saved, a correction's file for PROJ lies beside the fit, and exports should name that one.
        return saved[1] if (saved := self._files.saved) and saved[0] is fit else fit

    def _with_fit(self, name: str, slot: Callable[[Fit], None]) -> None:
        fit = self._current()
        if fit is not None and self.actions[name].isEnabled():
            self._messages.guarded(lambda: slot(fit))

    def _enable(self) -> None:
        fit = self._current()
        for name, need in self._needs.items():
            self.actions[name].setEnabled(fit is not None and bool(need(fit)))
        self.actions["points"].setEnabled(self._bench.current and self._bench.outcome.pairs is not None)
        for dialog in self._parent.findChildren(ExportDialog):
            dialog.follow(fit)

    def _open(self) -> None:
        path = ask_for_file(self._parent, tr("Open a saved fit"), "", options.fit_filter(), saving=False)
        if path:
            self._bench.open_file(path)

    def _choose_files(self) -> None:
        if paths := ask_for_files(self._parent, tr("Choose the source and the target"), point_filter()):
            self._bench.take_files(paths)

    def _known(self, converting: bool) -> None:
        dialog = KnownDialog(self._parent, self._bench.runner, converting)
        dialog.saved.connect(self._bench.open_file)
        dialog.open()

    def _report(self, _fit: Fit) -> None:
        self._bench.form.show(self._files.usual_cover())
        self._cover.open()

    def report_comparison(self, comparison: Comparison) -> None:
        self._messages.guarded(partial(self._files.report_comparison, comparison))
