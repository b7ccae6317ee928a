"""The commands that add layers to the project, or change how it draws them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Callable

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ..core.base.errors import CrsError, InputError
from ..core.base.text import listing, tr
from ..core.datafiles.progress import Feedback
from ..core.results.fit import Fit
from ..layers.common.crs import crs_of, is_site_grid, is_undefined
from ..layers.common.locations import Location, require_apart
from ..layers.common.project_entries import users_layers
from ..layers.control.point_lists import PointList
from ..layers.files import whole
from ..layers.maps import on_the_fly
from ..layers.maps.residual_style import style_residuals
from ..layers.maps.residuals import Residuals
from .canvas.click_sides import is_loose, parts_of
from .canvas.residual_preview import Preview, look_of, show_legend
from .dialogs.apply import ApplyDialog
from .dialogs.apply_file import ApplyFileDialog
from .dialogs.import_points import ImportDialog
from .dialogs.layer_list import LayerList, LayersDialog
from .file_commands import FileCommands
from .state import given_files, setup
from .state.new_layers import Job, Product, transforming
from .state.outcome import fingerprint
from .state.workbench import Workbench
from .widgets.file_dialogs import ask_for_file, data_filter
from .widgets.message_bar import Messages


class LayerCommands:
    def __init__(
        self,
        iface: Any,
        parent: QWidget,
        bench: Workbench,
        messages: Messages,
        preview: Preview,
        files: FileCommands,
    ) -> None:
        self._iface, self._parent, self._bench, self._messages = iface, parent, bench, messages
        self._preview, self._files = preview, files

    def _produce(self, title: str, work: Callable[[Feedback], Product]) -> None:
        def done(product: Product) -> None:
            layers = product.add_to_project()
            for layer in layers:
                show_legend(self._iface, layer)
            names = listing(layer.name() for layer in layers)
            if layers or product.done:
                self._messages.done(
                    " ".join(product.done) or tr("Added {names}.", names=names), product.notes
                )
            for error in product.errors:
                self._messages.error(error)

        self._bench.runner.start(title, work, done, self._messages.error)

    def _unless_changed(self, fit: Fit, act: Callable[..., None], *arguments: Any) -> None:
        """For a dialog's answer. The dock follows its files while the dialog is open."""

        def checked() -> None:
            now = self._bench.outcome.fit
            if now is None or fingerprint(now) != fingerprint(fit):
                raise InputError(
                    tr(
                        "The points changed while the dialog was open, so nothing was done. Look at the new "
                        "fit, and try again."
                    )
                )
            act(*arguments)

        self._bench.when_current(partial(self._messages.guarded, checked))

    def import_points(self) -> None:
        def add(points: PointList, path: str) -> None:
            inputs = [*self._files.inputs(), Location("file", points.path)]

            def work(task: Feedback) -> Product:
                product = Product(notes=list(points.notes))
                product.add_vector(points.schema, points.batches(task), path, inputs)
                return product

            self._produce(tr("importing"), work)

        dialog = ImportDialog(self._parent, self._bench.runner)
        dialog.chosen.connect(add)
        dialog.open()

    def _control_layers(self) -> tuple[list[QgsMapLayer], QgsMapLayer | None]:
        """The source's, and the target's."""
        values, project = self._bench.values, QgsProject.instance()
        if values["origin"] == "clicks":
            drawing = project.mapLayer(values["drawing_layer"])
            return [] if drawing is None else parts_of(drawing), project.mapLayer(values["list_layer"])
        control = setup.layers(values) if values["origin"] == "layers" else {}
        return [control["source"]] if "source" in control else [], control.get("target")

    def apply(self, fit: Fit) -> None:
        project, (source, target) = QgsProject.instance(), self._control_layers()
        if not users_layers(project.mapLayers().values()):
            self.apply_to_file(fit)
            return
        suitable = on_the_fly.source_layers(project, fit)
        clicked = self._bench.values["origin"] == "clicks"
        likely = (clicked and source) or self._iface.layerTreeView().selectedLayers()
        dialog = ApplyDialog(
            self._parent, fit, [each for each in likely if each in suitable and each != target]
        )
        dialog.chosen.connect(partial(self._unless_changed, fit, self._transform, fit))
        dialog.for_a_file.connect(lambda: self._unless_changed(fit, self.apply_to_file, fit))
        dialog.open()

    def apply_to_file(self, fit: Fit) -> None:
        values = self._bench.values
        own = setup.files(values).get("source") or Location.of(setup.layers(values).get("source")).path
        own = own if given_files.may_hold_points(own) else ""
        given = ask_for_file(self._parent, tr("Apply to a file"), own, data_filter(), saving=False)

        def transform(path: str, chosen: dict[str, Any]) -> None:
            require_apart(Location("file", path), self._files.inputs())
            self._produce(tr("transforming"), transforming(fit, [Job(path, file=given)], chosen))

        if kind := whole.kind_of(given):
            whole.require_readable(given)
            dialog = ApplyFileDialog(self._parent, fit, given, kind)
            dialog.chosen.connect(partial(self._unless_changed, fit, transform))
            dialog.open()
        elif given:
            self._unless_changed(fit, self._files.apply_to_points, fit, given)

    def _belongs(self, layer: QgsMapLayer) -> bool:
        """Whether it is the source, or was placed with it."""
        source = self._control_layers()[0]
        grids = [each.crs() for each in source if is_site_grid(each.crs())]
        return layer in source or layer.id() in self._bench.values["placed"] or layer.crs() in grids

    def _transform(self, fit: Fit, jobs: list[Job], values: dict[str, Any]) -> None:
        checked = (
            ()
            if values["ignore_crs"] or values["inverse"]
            else (layer for job in jobs for layer in job.layers)
        )
        foreign = [
            layer.name()
            for layer in checked
            if not self._belongs(layer) and on_the_fly.is_drawn_elsewhere(QgsProject.instance(), fit, layer)
        ]
        if foreign:
            raise CrsError(
                tr(
                    "The project draws {names} by another fit, and this one would put it elsewhere. Nothing "
                    "was written. If this fit is the right one, tick “Ignore the input's CRS”.",
                    names=listing(foreign),
                )
            )
        self._produce(tr("transforming"), transforming(fit, jobs, values))
        if self._bench.outcome.clicked and not values["inverse"]:
            self._preview.bring_into_view()

    def use(self, fit: Fit) -> None:
        project, target = QgsProject.instance(), self._control_layers()[1]

        def use(layers: list[Any]) -> None:
            unplaced = any(is_undefined(layer.crs()) for layer in layers)
            shown = users_layers(project.mapLayers().values())
            if unplaced and project.crs().isGeographic() and all(map(is_loose, shown)):
                # Only because QGIS begins with degrees, in which a plan looks sheared.
                project.setCrs(crs_of(fit.transformation.output))
            notes = on_the_fly.use_in_project(project, fit, layers)
            self._bench.form.update(
                {"fit_in_use": fingerprint(fit), "placed": [each.id() for each in layers]}
            )
            if unplaced or self._preview.out_of_view():
                # The layers have left the place that the map showed, which would now be blank.
                self._preview.zoom([])
            self._in_use(fit, notes)

        on_the_fly.require_drawable(fit)
        candidates = [layer for layer in on_the_fly.source_layers(project, fit) if layer != target]
        if not on_the_fly.needs_own_crs(fit):
            use([])
            return
        # Those that an earlier fit of this source placed would stay behind. Another source's must.
        ticked = list(filter(self._belongs, candidates))
        dialog = LayersDialog(self._parent, tr("Use in this project"), LayerList(candidates, ticked))
        dialog.note.setText(
            tr(
                "Tick the layers that are in the source system. In this project they get a CRS of their "
                "own; their files are not changed."
            )
        )
        dialog.accepted.connect(lambda: self._unless_changed(fit, use, dialog.layers.ticked()))
        dialog.open()

    def use_published(self) -> None:
        outcome = self._bench.outcome
        if self._bench.current and outcome.fit and (operation := outcome.advice.as_good):
            notes = on_the_fly.use_published(QgsProject.instance(), outcome.fit, operation)
            self._bench.form.update(setup.UNPLACED)
            self._in_use(outcome.fit, notes)

    def _in_use(self, fit: Fit, notes: list[str]) -> None:
        self._iface.mapCanvas().refresh()
        lost = [
            each.name() for each in self._control_layers()[0] if each.isSpatial() and is_undefined(each.crs())
        ]
        if lost and not on_the_fly.needs_own_crs(fit):
            hint = tr("To see {names} in place, set the layer's own CRS to {crs}.")
            notes = [hint.format(names=listing(lost), crs=fit.transformation.input.label), *notes]
        self._messages.done(" ".join(notes), seconds=20)

    def keep(self, fit: Fit) -> None:
        path = ask_for_file(
            self._parent, tr("Keep the residuals as a layer"), "residuals.gpkg", "GeoPackage (*.gpkg)"
        )
        look, inputs, shown = look_of(self._bench.values), self._files.inputs(), self._bench.outcome.residuals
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
