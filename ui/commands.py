"""What the user can do with the fit that the dock shows."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QWidget

from ..core import files, save_fit
from ..core.comparison import Comparison
from ..core.errors import DatumFitError
from ..core.report import html
from ..core.result import Fit
from ..core.text import listing, tr
from ..layers import on_the_fly, options, surfaces
from ..layers.crs import definition
from ..layers.pointlists import PointList
from ..layers.residual_style import style_residuals
from ..layers.residuals import Residuals
from ..layers.sources import Feedback, Location
from . import setup
from .apply_dialog import ApplyDialog
from .dialogs import ask_for_file
from .export_dialog import ExportDialog
from .import_dialog import ImportDialog
from .known_dialog import KnownDialog
from .layer_list import LayerList, LayersDialog
from .messages import Messages
from .outcome import is_saved_fit
from .preview import look_of
from .producing import Product, transforming
from .workbench import Workbench


class Commands:
    def __init__(self, iface: Any, parent: QWidget, bench: Workbench, messages: Messages) -> None:
        self._iface, self._parent, self._bench, self._messages = iface, parent, bench, messages
        self.actions: dict[str, QAction] = {}
        self._needs: dict[str, Callable[[Fit], Any]] = {}
        self._add("open", tr("Open a saved fit…"), "mActionFileOpen", self._open)
        self._add("import", tr("Import a point list…"), "mActionAddDelimitedTextLayer", self._import)
        self._add("define", tr("Define from known parameters…"), "", lambda: self._known(False))
        self._add("convert", tr("Convert Bursa–Wolf to Helmert…"), "", lambda: self._known(True))
        for name, text, icon, slot, need in (
            ("save", tr("Save the transformation…"), "mActionFileSave", self._save, bool),
            ("report", tr("Write a report…"), "mActionNewReport", self._report, bool),
            ("export", tr("Export for other software…"), "mActionSharingExport", self._export, bool),
            ("apply", tr("Apply to layers…"), "mActionStart", self._apply, bool),
            ("use", tr("Use in this project"), "mActionSetProjection", self._use, bool),
            ("keep", tr("Keep the residuals as a layer…"), "", self._keep, lambda fit: fit.control),
            (
                "uncertainty",
                tr("Map the uncertainty"),
                "",
                lambda fit: self._map(fit, surfaces.uncertainty_map),
                lambda fit: fit.control,
            ),
            (
                "correction",
                tr("Map the correction"),
                "",
                lambda fit: self._map(fit, surfaces.correction_field),
                lambda fit: fit.correction,
            ),
        ):
            self._add(name, text, icon, lambda slot=slot: slot(bench.outcome.fit))
            self._needs[name] = need
        bench.stateChanged.connect(self._enable)
        self._enable()

    def _add(self, name: str, text: str, icon: str, slot: Callable[..., None]) -> None:
        action = self.actions[name] = QAction(text, self._parent)
        if icon:
            action.setIcon(QgsApplication.getThemeIcon(f"/{icon}.svg"))
        action.triggered.connect(lambda: self._guarded(slot))

    def _guarded(self, slot: Callable[[], None]) -> None:
        try:
            slot()
        except DatumFitError as error:
            self._messages.error(error)

    def _enable(self) -> None:
        """Never on a fit that the set-up or the data have left behind."""
        fit = self._bench.outcome.fit if self._bench.current else None
        for name, need in self._needs.items():
            self.actions[name].setEnabled(fit is not None and bool(need(fit)))

    def _inputs(self) -> list[Location]:
        """All that the project has open. The saved fit under edit may be saved again."""
        path = self._bench.values["file"]
        return [
            *map(Location.of, QgsProject.instance().mapLayers().values()),
            Location("file", "" if is_saved_fit(path) else path),
        ]

    def _write(
        self, title: str, name: str, file_filter: str, writer: Callable[[str], Any], show: bool = False
    ) -> None:
        path = ask_for_file(self._parent, title, name, file_filter)
        if not path:
            return
        files.require_apart(path, (each.path for each in self._inputs()))

        def done(_: Any) -> None:
            self._messages.done(tr("Saved {path}.", path=path))
            if show:
                QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        self._bench.runner.start(title, lambda _: writer(path), done, self._messages.error)

    def _produce(self, title: str, work: Callable[[Feedback], Product]) -> None:
        def done(product: Product) -> None:
            layers = product.add_to_project()
            if layers:
                self._messages.done(
                    tr("Added {names}.", names=listing(layer.name() for layer in layers)), product.notes
                )
            for error in product.errors:
                self._messages.error(error)

        self._bench.runner.start(title, work, done, self._messages.error)

    def _open(self) -> None:
        path = ask_for_file(self._parent, tr("Open a saved fit"), "", options.fit_filter(), saving=False)
        if path:
            self._bench.open_file(path)

    def _known(self, converting: bool) -> None:
        dialog = KnownDialog(self._parent, self._bench.runner, converting)
        dialog.saved.connect(self._bench.open_file)
        dialog.open()

    def _import(self) -> None:
        def add(points: PointList, path: str) -> None:
            inputs = [*self._inputs(), Location("file", points.path)]

            def work(task: Feedback) -> Product:
                product = Product(notes=list(points.notes))
                product.add_vector(points.schema, points.batches(task), path, inputs)
                return product

            self._produce(tr("importing"), work)

        dialog = ImportDialog(self._parent, self._bench.runner)
        dialog.chosen.connect(add)
        dialog.open()

    def _save(self, fit: Fit) -> None:
        self._write(
            tr("Save the transformation"),
            f"{fit.model}.json",
            options.fit_filter(),
            lambda path: save_fit(fit, path),
        )

    def _report(self, fit: Fit) -> None:
        self._write(
            tr("Write a report"),
            "report.html",
            "HTML (*.html)",
            lambda path: files.write(path, html.fit_report(fit)),
            True,
        )

    def report_comparison(self, comparison: Comparison) -> None:
        def write(path: str) -> None:
            files.write(path, html.comparison_report(comparison))

        self._guarded(
            lambda: self._write(tr("Write a report"), "comparison.html", "HTML (*.html)", write, True)
        )

    def _export(self, fit: Fit) -> None:
        inputs = [self._bench.values["file"], *(each.path for each in self._inputs())]
        ExportDialog(self._parent, self._bench.runner, fit, inputs).open()

    def _apply(self, fit: Fit) -> None:
        suitable, target = (
            on_the_fly.source_layers(QgsProject.instance(), fit),
            setup.layers(self._bench.values).get("target"),
        )
        selected = self._iface.layerTreeView().selectedLayers()
        dialog = ApplyDialog(
            self._parent, fit, [layer for layer in selected if layer in suitable and layer != target]
        )
        dialog.chosen.connect(
            lambda jobs, values: self._guarded(
                lambda: self._produce(tr("transforming"), transforming(fit, jobs, values))
            )
        )
        dialog.open()

    def _use(self, fit: Fit) -> None:
        project, values = QgsProject.instance(), self._bench.values
        control = setup.layers(values) if values["origin"] == "layers" else {}

        def use(layers: list[Any]) -> None:
            own = definition(control["source"].crs()) if "source" in control else ""
            notes = on_the_fly.use_in_project(project, fit, layers)
            # The control must go on meaning what it meant, under whatever CRS it is now drawn.
            if (
                own
                and control["source"] in layers
                and not (values["source_crs"] or values["source_ellipsoid"])
            ):
                self._bench.form.update({"source_crs": own})
            self._iface.mapCanvas().refresh()
            self._messages.done(" ".join(notes), seconds=20)

        on_the_fly.require_drawable(fit)
        candidates = [
            layer for layer in on_the_fly.source_layers(project, fit) if layer != control.get("target")
        ]
        if not on_the_fly.needs_own_crs(fit):
            use([])
            return
        dialog = LayersDialog(
            self._parent, tr("Use in this project"), LayerList(candidates, [*control.values()][:1])
        )
        dialog.note.setText(
            tr(
                "Tick the layers that are in the source system. In this project they get a CRS of their "
                "own; their files are not changed."
            )
        )
        dialog.accepted.connect(lambda: self._guarded(lambda: use(dialog.layers.ticked())))
        dialog.open()

    def _keep(self, fit: Fit) -> None:
        path = ask_for_file(
            self._parent, tr("Keep the residuals as a layer"), "residuals.gpkg", "GeoPackage (*.gpkg)"
        )
        look, inputs = look_of(self._bench.values), self._inputs()

        def work(task: Feedback) -> Product:
            residuals, product = Residuals(fit), Product()
            product.add_vector(
                residuals.schema,
                residuals.batches(task),
                path,
                inputs,
                lambda layer: style_residuals(layer, residuals.drawing, look),
            )
            return product

        if path:
            self._produce(tr("writing residuals"), work)

    def _map(self, fit: Fit, make: Callable[[Fit], surfaces.Surface]) -> None:
        def work(_: Feedback) -> Product:
            surface, product = make(fit), Product()
            product.add_vector(surface.schema, surface.batches(), "", style=surface.style)
            return product

        self._produce(tr("mapping"), work)
