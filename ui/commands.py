"""What the user can do with the fit that the dock shows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QWidget

from .. import resources
from ..core import save_fit
from ..core.base import files, landing
from ..core.base.errors import DatumFitError
from ..core.base.text import listing, tr
from ..core.crs.systems import System
from ..core.datafiles.checks import require_input_crs
from ..core.datafiles.point_lists import transform_file
from ..core.datafiles.recall import read_for
from ..core.exports.georeferencer import points_file
from ..core.pointfiles import ReadOptions
from ..core.report import html
from ..core.report.document import Cover
from ..core.results.comparison import Comparison
from ..core.results.fit import Fit
from ..layers.common import options, project_entries
from ..layers.common.crs import is_site_grid
from ..layers.common.locations import Location
from ..layers.common.progress import Feedback
from ..layers.control.point_lists import PointList
from ..layers.maps import on_the_fly
from ..layers.maps.residual_style import style_residuals
from ..layers.maps.residuals import Residuals
from ..layers.output.pdf import report_content
from .canvas.click_sides import parts_of
from .canvas.residual_preview import Preview, look_of, show_legend
from .canvas.surface_layers import SurfaceLayers
from .dialogs.apply import ApplyDialog
from .dialogs.export import ExportDialog
from .dialogs.files import ask_for_file, ask_for_files, point_filter
from .dialogs.import_points import ImportDialog
from .dialogs.known_parameters import KnownDialog
from .dialogs.layer_list import LayerList, LayersDialog
from .dialogs.report import ReportDialog
from .state import setup
from .state.given_files import is_saved_fit
from .state.new_layers import Product, transforming
from .state.outcome import fingerprint
from .state.workbench import Workbench
from .widgets.form import Form
from .widgets.labels import action
from .widgets.message_bar import Messages

_AUTHOR = "DatumFit/author"


def show_manual(page: str = "index") -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(resources.manual(page)))


class Commands:
    def __init__(
        self, iface: Any, parent: QWidget, form: Form, bench: Workbench, messages: Messages, preview: Preview
    ) -> None:
        self._iface, self._parent, self._bench, self._messages = iface, parent, bench, messages
        self._preview, self._surfaces = preview, SurfaceLayers(iface, bench)
        self.actions: dict[str, QAction] = {}
        self._cover = ReportDialog(parent, form)
        self._cover.chosen.connect(
            lambda suffix: bench.when_current(
                partial(self._with_fit, "report", partial(self._write_report, suffix))
            )
        )
        self._saved: tuple[Fit | None, Fit] | None = None
        self._needs: dict[str, Callable[[Fit], Any]] = {}
        self._add("open", tr("Open a saved fit…"), "mActionFileOpen", self._open)
        self._add("files", tr("Choose the files…"), "mActionFileOpen", self._choose_files)
        self._add("help", tr("Help"), "mActionHelpContents", show_manual)
        self._add("points", tr("Save the pairs as a .points file…"), "", self._save_points)
        self._add("import", tr("Import a point list…"), "mActionAddDelimitedTextLayer", self._import)
        self._add("define", tr("Define from known parameters…"), "", lambda: self._known(False))
        self._add("convert", tr("Convert Bursa–Wolf to Helmert…"), "", lambda: self._known(True))
        for name, text, icon, slot, need in (
            ("save", tr("Save the transformation…"), "mActionFileSave", self._save, bool),
            ("report", tr("Write a report…"), "mActionNewReport", self._report, bool),
            ("export", tr("Export for other software…"), "mActionSharingExport", self._export, bool),
            ("apply", tr("Apply to layers…"), "mActionStart", self._apply, bool),
            ("apply_file", tr("Apply to a point file…"), "", self._apply_to_file, bool),
            ("use", tr("Use in this project"), "mActionSetProjection", self._use, bool),
            ("keep", tr("Keep the residuals as a layer…"), "", self._keep, lambda fit: fit.control),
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
        self.actions[name] = action(self._parent, text, icon, partial(self._guarded, slot))

    def _current(self) -> Fit | None:
        """Never one that the set-up or the data have left behind."""
        fit = self._bench.outcome.fit if self._bench.current else None
        # Once saved, a correction's file for PROJ lies beside the fit, and exports should name that one.
        return self._saved[1] if self._saved and self._saved[0] is fit else fit

    def _with_fit(self, name: str, slot: Callable[[Fit], None]) -> None:
        fit = self._current()
        if fit is not None and self.actions[name].isEnabled():
            self._guarded(lambda: slot(fit))

    def _guarded(self, slot: Callable[[], None]) -> None:
        try:
            slot()
        except DatumFitError as error:
            self._messages.error(error)

    def _enable(self) -> None:
        fit = self._current()
        for name, need in self._needs.items():
            self.actions[name].setEnabled(fit is not None and bool(need(fit)))
        self.actions["points"].setEnabled(self._bench.current and self._bench.outcome.pairs is not None)
        for dialog in self._parent.findChildren(ExportDialog):
            dialog.follow(fit)

    def _inputs(self) -> list[Location]:
        """All that the project has open. The saved fit under edit may be saved again."""
        values, fit = self._bench.values, self._bench.outcome.fit
        path = values["file"]
        return [
            *(Location("file", grid) for grid in (fit.transformation.geoids if fit else ())),
            *map(Location.of, QgsProject.instance().mapLayers().values()),
            *(Location("file", values[key]) for key in (*setup.FILE_KEYS, "list_file")),
            Location("file", "" if is_saved_fit(path) else path),
        ]

    def _write(
        self,
        title: str,
        name: str,
        file_filter: str,
        writer: Callable[[str], Any],
        then: Callable[[str, Any], Any] | None = None,
    ) -> None:
        """Without `then`, what `writer` returns are notes for the user."""
        path = ask_for_file(self._parent, title, name, file_filter)
        if not path:
            return
        files.require_apart(path, (each.path for each in self._inputs()))

        def done(result: Any) -> None:
            self._messages.done(tr("Saved {path}.", path=path), () if then else result)
            if then:
                then(path, result)

        self._bench.runner.start(title, lambda _: writer(path), done, self._messages.error)

    def _produce(self, title: str, work: Callable[[Feedback], Product]) -> None:
        def done(product: Product) -> None:
            layers = product.add_to_project()
            for layer in layers:
                show_legend(self._iface, layer)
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

    def _choose_files(self) -> None:
        if paths := ask_for_files(self._parent, tr("Choose the source and the target"), point_filter()):
            self._bench.take_files(paths)

    def _save_points(self) -> None:
        pairs, settings = self._bench.outcome.pairs, self._bench.outcome.settings
        if pairs is None or settings is None:
            return
        text = points_file(pairs, (*settings.exclude, *settings.check, *settings.height_only))

        def write(path: str) -> list[str]:
            landing.write(path, text)
            return []

        self._write(tr("Save the pairs"), "pairs.points", f"{tr('Georeferencer points')} (*.points)", write)

    def _apply_to_file(self, fit: Fit) -> None:
        title, own = tr("Apply to a point file"), self._bench.values["source_file"]
        given = ask_for_file(self._parent, title, own, point_filter(), saving=False)

        def write(path: str) -> list[str]:
            files.require_apart(path, [given])
            file = read_for(fit, False, given, ReadOptions())
            require_input_crs(fit.transformation, file.points.name, System.of(file.crs))
            text, notes = transform_file(fit, False, file, False)
            landing.write(path, text)
            return notes

        if given:
            name = f"{Path(given).stem}_transformed.csv"
            self._write(tr("Save the transformed points"), name, "CSV (*.csv)", write)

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
        shown = self._bench.outcome.fit

        def saved(path: str, at_home: Fit) -> None:
            self._saved = shown, at_home
            self._enable()
            values = self._bench.values
            if values["origin"] == "file" and files.same_file(path, values["file"]):
                # The file now holds the edits, which must not be applied to it a second time.
                self._bench.open_file(path)

        self._write(
            tr("Save the transformation"),
            f"{fit.model}.json",
            options.fit_filter(),
            partial(save_fit, fit),
            saved,
        )

    def _write_page(self, name: str, page: Callable[[str], str | bytes]) -> None:
        def show(path: str, _: None) -> None:
            QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        suffix = Path(name).suffix
        kind = f"{suffix[1:].upper()} (*{suffix})"
        self._write(tr("Write a report"), name, kind, lambda path: landing.write(path, page(path)), show)

    def _report(self, _fit: Fit) -> None:
        values, project = self._bench.values, QgsProject.instance()
        usual = {"report_project": project.title(), "report_author": QgsSettings().value(_AUTHOR, "")}
        self._bench.form.show({key: values[key] or value for key, value in usual.items()})
        self._cover.open()

    def _write_report(self, suffix: str, fit: Fit) -> None:
        cover = Cover(**{key: self._bench.values[f"report_{key}"] for key in Cover.__dataclass_fields__})
        QgsSettings().setValue(_AUTHOR, cover.author)
        self._write_page(f"report.{suffix}", partial(report_content, fit, cover))

    def report_comparison(self, comparison: Comparison) -> None:
        self._guarded(
            lambda: self._write_page("comparison.html", lambda _: html.comparison_report(comparison))
        )

    def _export(self, fit: Fit) -> None:
        def inputs() -> list[str]:
            return [self._bench.values["file"], *(each.path for each in self._inputs())]

        shown = [dialog for dialog in self._parent.findChildren(ExportDialog) if dialog.isVisible()]
        dialog = shown[0] if shown else ExportDialog(self._parent, self._bench.runner, fit, inputs)
        dialog.show()
        dialog.raise_()

    def _control_layers(self) -> tuple[list[QgsMapLayer], QgsMapLayer | None]:
        """The source's, and the target's."""
        values, project = self._bench.values, QgsProject.instance()
        if values["origin"] == "clicks":
            drawing = project.mapLayer(values["drawing_layer"])
            return [] if drawing is None else parts_of(drawing), project.mapLayer(values["list_layer"])
        control = setup.layers(values) if values["origin"] == "layers" else {}
        return [control["source"]] if "source" in control else [], control.get("target")

    def _apply(self, fit: Fit) -> None:
        project, (source, target) = QgsProject.instance(), self._control_layers()
        if project.count() == len(project_entries.previews(project)):
            self._apply_to_file(fit)
            return
        suitable = on_the_fly.source_layers(project, fit)
        clicked = self._bench.values["origin"] == "clicks"
        likely = (clicked and source) or self._iface.layerTreeView().selectedLayers()
        dialog = ApplyDialog(
            self._parent, fit, [each for each in likely if each in suitable and each != target]
        )
        dialog.chosen.connect(
            lambda jobs, values: self._guarded(
                lambda: self._produce(tr("transforming"), transforming(fit, jobs, values))
            )
        )
        dialog.open()

    def _use(self, fit: Fit) -> None:
        project, values = QgsProject.instance(), self._bench.values
        source, target = self._control_layers()

        def use(layers: list[Any]) -> None:
            notes = on_the_fly.use_in_project(project, fit, layers)
            self._bench.form.update(
                {"fit_in_use": fingerprint(fit), "placed": [each.id() for each in layers]}
            )
            if self._preview.out_of_view():
                # The layers have left the place that the map showed, which would now be blank.
                self._preview.zoom([])
            self._iface.mapCanvas().refresh()
            self._messages.done(" ".join(notes), seconds=20)

        on_the_fly.require_drawable(fit)
        candidates = [layer for layer in on_the_fly.source_layers(project, fit) if layer != target]
        if not on_the_fly.needs_own_crs(fit):
            use([])
            return
        # Those that an earlier fit of this source placed would stay behind. Another source's must.
        grids = [layer.crs() for layer in source if is_site_grid(layer.crs())]
        ticked = [
            layer
            for layer in candidates
            if layer in source or layer.id() in values["placed"] or layer.crs() in grids
        ]
        dialog = LayersDialog(self._parent, tr("Use in this project"), LayerList(candidates, ticked))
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
        look, inputs, shown = look_of(self._bench.values), self._inputs(), self._bench.outcome.residuals
        if shown is not None:
            look = replace(look, exaggeration=look.exaggeration or shown.drawing.exaggeration)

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
