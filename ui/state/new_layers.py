"""Make layers in the background, and add them to the project."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.base.errors import Cancelled, DatumFitError, InputError
from ...core.base.files import same_file
from ...core.base.landing import Landing
from ...core.base.text import tr
from ...core.crs.systems import System
from ...core.datafiles.checks import for_data, require_input_crs
from ...core.datafiles.progress import Feedback
from ...core.fitting.transformation import Transformation
from ...core.results.fit import Fit
from ...layers.common.crs import crs_of, definition, own_crs, system_of
from ...layers.common.locations import Location
from ...layers.common.project_entries import mark_as_copy
from ...layers.common.sources import Features
from ...layers.files import whole
from ...layers.output import opening
from ...layers.output.sinks import Batches, memory_layer
from ...layers.output.writer import write
from ...layers.raster.source import raster_of
from ...layers.raster.transformed import transform_raster
from ...layers.vector import descriptions
from ...layers.vector.formats import Schema
from ...layers.vector.transformed import TransformedLayer

#: Runs on the main thread, and gives the layers to add.
Opener = Callable[[], list[QgsMapLayer]]


@dataclass(frozen=True)
class Job:
    #: Empty for a temporary layer.
    output: str
    #: One, unless they are parts of the `file`.
    layers: Sequence[QgsMapLayer] = ()
    #: A drawing, a cloud or a GeoPackage that is transformed whole.
    file: str = ""


@dataclass
class Product:
    openers: list[Opener] = field(default_factory=list)
    #: What was done, where the new layers do not say it.
    done: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[DatumFitError] = field(default_factory=list)

    def add_vector(
        self,
        schema: Schema,
        batches: Batches,
        path: str,
        inputs: Sequence[Location] = (),
        style: opening.Style | None = None,
    ) -> None:
        """An empty `path` makes a temporary layer."""
        made: Any = None
        written = None
        if path or schema.mixed:
            path = path or QgsProcessingUtils.generateTempFilename("transformed.gpkg")
            with Landing() as landing:
                written = write(landing, path, schema, batches, inputs)
            self.notes += (*written.notes, *landing.notes)
        else:
            made = memory_layer(schema, batches)
            self.notes += descriptions.layer_losses(made, schema.definitions)
            made.moveToThread(QgsApplication.instance().thread())

        def opener() -> list[QgsMapLayer]:
            layers = (
                [made]
                if written is None
                else [opening.open_quietly(*part) for part in opening.parts(written, schema)]
            )
            for layer in layers:
                layer.setCrs(schema.crs)
                mark_as_copy(layer, schema.copied_from)
                descriptions.give_metadata(layer, schema.definitions)
                if style:
                    style(layer)
            if style and written is not None and len(layers) == 1:
                opening.keep_style(layers[0])
            return layers

        self.openers.append(opener)

    def add_to_project(self) -> list[QgsMapLayer]:
        layers = [layer for opener in self.openers for layer in opener()]
        QgsProject.instance().addMapLayers(layers)
        return layers


class _Share:
    """One layer's part of a task's progress."""

    def __init__(self, task: Feedback, index: int, count: int) -> None:
        self._task, self._index, self._count = task, index, count

    def isCanceled(self) -> bool:
        return self._task.isCanceled()

    def setProgress(self, percent: float) -> None:
        self._task.setProgress((100 * self._index + percent) / self._count)


def transforming(fit: Fit, jobs: list[Job], values: Mapping[str, Any]) -> Callable[[Feedback], Product]:
    """Takes what it needs from the layers now. One that fails does not stop the others."""
    inputs = [Location.of(layer) for job in jobs for layer in job.layers]
    fit = replace(fit, epsg_reverse=values["inverse"] and values["epsg_reverse"])
    steps = [
        _whole(fit, job, values)
        if job.file
        else _raster(fit, job.layers[0], job.output, values)
        if isinstance(job.layers[0], QgsRasterLayer)
        else _vector(fit, job.layers[0], job.output, values, inputs)
        for job in jobs
    ]

    def work(task: Feedback) -> Product:
        product = Product()
        for index, step in enumerate(steps):
            try:
                step(product, _Share(task, index, len(steps)))
            except Cancelled as error:
                later = Cancelled(tr("Cancelled. The other layers were not written."))
                product.errors.append(later if product.openers else error)
                break
            except DatumFitError as error:
                product.errors.append(error)
        return product

    return work


def _name(layer: QgsMapLayer) -> str:
    return tr("{name} (transformed)", name=layer.name())


def _way(fit: Fit, values: Mapping[str, Any], system: System) -> Transformation:
    """For data in this system."""
    own = fit if values["ignore_crs"] else for_data(fit, values["inverse"], system)
    return own.direction(values["inverse"])


def _vector(
    fit: Fit, layer: QgsVectorLayer, path: str, values: Mapping[str, Any], inputs: list[Location]
) -> Callable[[Product, Feedback], None]:
    features, name = Features.of(layer, values["selected"]), _name(layer)
    document, kind = opening.style_of(layer), layer.geometryType()
    turned = [each for each in values["rotation_fields"] if each in layer.fields().names()]

    def style(made: QgsVectorLayer) -> None:
        if made.geometryType() == kind:
            made.importNamedStyle(document, opening.LOOKS)

    def step(product: Product, feedback: Feedback) -> None:
        moved = TransformedLayer(
            features,
            fit,
            values["inverse"],
            values["uncertainty"],
            values["ignore_crs"],
            feedback,
            rotation_fields=turned,
            rotation_kind=values["rotation_kind"],
        )
        product.add_vector(replace(moved.schema, name=name), moved, path, inputs, style)
        product.notes += moved.notes

    return step


def _whole(fit: Fit, job: Job, values: Mapping[str, Any]) -> Callable[[Product, Feedback], None]:
    source, chosen = Path(job.file), dict(values)
    path = job.output or QgsProcessingUtils.generateTempFilename(f"{source.stem}_transformed{source.suffix}")
    for layer in QgsProject.instance().mapLayers().values():
        if (
            isinstance(layer, QgsVectorLayer)
            and layer.isModified()
            and same_file(Location.of(layer).path, source)
        ):
            raise InputError(tr("{name} has unsaved edits. Save them first.", name=layer.name()))
    crss = [own_crs(layer) for layer in job.layers]
    way = _way(fit, values, system_of(crss[0]) if crss else System())
    for layer, crs in zip(job.layers, () if values["ignore_crs"] else crss):
        require_input_crs(way, layer.name(), system_of(crs))
    styles = {whole.part_of(layer): opening.style_of(layer) for layer in job.layers}
    if job.layers and whole.kind_of(job.file) == "package":
        # Those of the other ticked layers would be missed in this file.
        own = {name for layer in job.layers for name in layer.fields().names()}
        chosen["rotation_fields"] = [name for name in values["rotation_fields"] if name in own]

    def opener() -> list[QgsMapLayer]:
        layers = whole.layers_of(path)
        for layer in layers:
            # A fit of heights may have left a file, whose CRS nobody has looked at here, in its own.
            if crss or fit.moves_plan:
                layer.setCrs(crs_of(way.output))
            mark_as_copy(layer, definition(crss[0] if crss else crs_of(way.input)))
            if isinstance(layer, QgsVectorLayer) and whole.part_of(layer) in styles:
                layer.importNamedStyle(styles[whole.part_of(layer)], opening.LOOKS)
        return layers

    def step(product: Product, feedback: Feedback) -> None:
        with Landing() as landing:
            done, notes = whole.transform(landing, fit, source, path, chosen, feedback)
        product.done += [tr("Saved {path}.", path=Path(path).name), *done]
        product.notes += (*notes, *landing.notes)
        product.openers.append(opener)

    return step


def _raster(
    fit: Fit, layer: QgsRasterLayer, path: str, values: Mapping[str, Any]
) -> Callable[[Product, Feedback], None]:
    raster, name, document = raster_of(layer), _name(layer), opening.style_of(layer)
    path = path or QgsProcessingUtils.generateTempFilename("transformed.tif")
    chosen = {key: values[key] for key in ("inverse", "resampling", "elevation", "north_up", "ignore_crs")}

    def opener() -> list[QgsMapLayer]:
        options = QgsRasterLayer.LayerOptions()
        options.skipCrsValidation = True
        made = QgsRasterLayer(path, name, "gdal", options)
        made.setCrs(crs_of(_way(fit, values, System.of(raster.crs)).output))
        # New heights would fall outside the old style's range.
        if not values["elevation"]:
            alpha = made.renderer().alphaBand()
            made.importNamedStyle(document, opening.LOOKS)
            made.renderer().setAlphaBand(max(alpha, made.renderer().alphaBand()))
        mark_as_copy(made, raster.crs)
        return [made]

    def step(product: Product, feedback: Feedback) -> None:
        with Landing() as landing:
            notes = transform_raster(landing, raster, fit, path, feedback=feedback, **chosen)
        product.notes += notes[1:]
        product.openers.append(opener)

    return step
