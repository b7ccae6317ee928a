"""The outputs of one run: where each goes, and how a layer gets there without harm to what exists."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ...core.base import files
from ...core.base.errors import OutputError
from ...core.base.landing import Action, Landing, twice, writing
from ...core.datafiles.progress import stop_if_cancelled
from ...layers.common.compat import close_removed_layers
from ...layers.common.locations import Location, require_apart
from ...layers.common.project_entries import mark_as_copy
from ...layers.output import opening
from ...layers.output.appending import Appending
from ...layers.output.opening import Style
from ...layers.output.sinks import Batches, Written, fill
from ...layers.output.writer import file_and_table, split_destination, write
from ...layers.vector.descriptions import all_lost, define_layer, give_metadata, layer_losses
from ...layers.vector.formats import Schema


class Outputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        inputs: list[Location],
    ) -> None:
        self.algorithm, self.parameters = algorithm, parameters
        self.inputs: list[Location] = []
        self.context, self.feedback = context, feedback
        self.landing = Landing(lambda: stop_if_cancelled(feedback))
        #: The results that QGIS names only once it has written them.
        self.named_late: dict[str, str] = {}
        self.keep_off(inputs)
        close_removed_layers()

    def destination(self, name: str) -> str:
        """Empty for an output that is skipped. One that is not mentioned is temporary."""
        given = self.parameters.setdefault(name, QgsProcessing.TEMPORARY_OUTPUT)
        given = given.sink if isinstance(given, QgsProcessingOutputLayerDefinition) else given
        if isinstance(given, QgsProperty):
            given = given.valueAsString(self.context.expressionContext())[0]
        return str(given or "")

    def keep_off(self, inputs: Iterable[Location]) -> None:
        """Before anything is written: no output may land on these inputs, or on another output."""
        self.inputs += inputs
        taken: list[Location] = []
        for parameter in self.algorithm.destinationParameterDefinitions():
            destination = self.destination(parameter.name())
            provider, uri = split_destination(destination)
            if destination in ("", QgsProcessing.TEMPORARY_OUTPUT) or provider == "memory":
                continue
            if provider != "ogr":
                require_apart(Location.from_uri(provider, uri), self.inputs)
                continue
            path, table = file_and_table(uri) if parameter.type() == "sink" else (Path(uri), "")
            place = Location(provider, str(path), table.lower())
            require_apart(place, self.inputs)
            if any(
                files.same_file(path, other.path)
                and (place.table == other.table or "" in (table, other.table))
                for other in taken
            ):
                raise twice(path)
            taken.append(place)

    def file(self, name: str) -> str | None:
        """The path to write to; None for an output that is skipped."""
        if not self.destination(name):
            return None
        path = str(self.algorithm.parameterAsFileOutput(self.parameters, name, self.context))
        # QGIS may have added a suffix.
        require_apart(Location("file", path), self.inputs)
        with writing(path):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        return path

    def layer(self, name: str, schema: Schema, batches: Batches, style: Style | None = None) -> str | None:
        """Write a layer, and return what Processing knows it by; None for an output that is skipped."""
        destination, defined = self.destination(name), self._definition(name)
        if not destination:
            return None
        if destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:"):
            if not schema.mixed:
                return self._to_memory(name, schema, batches, style)
            # A memory layer holds one kind of geometry.
            destination = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg")
        elif defined is not None and defined.useRemapping():
            return self._announce(name, self._append(destination, schema, batches, defined), schema, None)
        if split_destination(destination)[0] not in ("ogr", "postgres"):
            return self._to_sink_at_last(name, destination, schema, list(batches), style)
        return self._announce(
            name, write(self.landing, destination, schema, batches, self.inputs), schema, style
        )

    def drafted(self, name: str, path: str, schema: Schema) -> str:
        """For a layer output whose file is already in the landing."""
        return self._announce(name, Written(path, "ogr", 0, ()), schema, None)

    def _definition(self, name: str) -> QgsProcessingOutputLayerDefinition | None:
        given = self.parameters[name]
        return given if isinstance(given, QgsProcessingOutputLayerDefinition) else None

    def _to_memory(self, name: str, schema: Schema, batches: Batches, style: Style | None) -> str:
        uri = self._to_sink(name, schema, batches, style)
        layer = QgsProcessingUtils.mapLayerFromString(uri, self.context)
        if isinstance(layer, QgsVectorLayer):
            define_layer(layer, schema.definitions)
            _dress(layer, schema, style)
            self._warn(layer_losses(layer, schema.definitions))
        return uri

    def _warn(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.feedback.pushWarning(note)

    def _to_sink(self, name: str, schema: Schema, batches: Batches, style: Style | None) -> str:
        """Through Processing's own sink, which also arranges for the layer to be loaded."""
        sink, uri = self.algorithm.parameterAsSink(
            self.parameters, name, self.context, schema.fields, schema.wkb_type, schema.crs
        )
        if sink is None:
            raise OutputError(self.algorithm.invalidSinkError(self.parameters, name))
        fill(sink, batches, uri)
        if self.context.willLoadLayerOnCompletion(uri):
            self._dress_when_loaded(uri, schema, style)
        return str(uri)

    def _to_sink_at_last(
        self,
        name: str,
        destination: str,
        schema: Schema,
        batches: list[list[QgsFeature]],
        style: Style | None,
    ) -> str:
        """Opening this sink changes what is there, so everything else that can fail comes first."""

        def fill_sink() -> None:
            self.named_late[name] = self._to_sink(name, schema, batches, style)

        self._warn(all_lost(schema.definitions, split_destination(destination)[0]))
        self.landing.steps.append(Action(schema.name, fill_sink))
        return destination

    def _append(
        self, destination: str, schema: Schema, batches: Batches, defined: QgsProcessingOutputLayerDefinition
    ) -> Written:
        provider, uri = split_destination(destination)
        step = Appending(provider, uri, file_and_table(uri)[0] if provider == "ogr" else None)
        self.landing.steps.append(step)
        return step.take(schema, batches, defined.remappingDefinition(), self.context.expressionContext())

    def _announce(self, name: str, written: Written, schema: Schema, style: Style | None) -> str:
        """A file or a table that will land with the others."""
        self._warn(written.notes)
        result = written.uri
        if written.provider != "ogr":
            result = QgsProcessingUtils.encodeProviderKeyAndUri(written.provider, written.uri)
        self.landing.afterwards.append(lambda: self._hand_over(name, written, result, schema, style))
        return str(result)

    def _hand_over(
        self, name: str, written: Written, result: str, schema: Schema, style: Style | None
    ) -> None:
        if style and written.provider == "ogr":
            stored = opening.open_quietly(written.uri, schema.name)
            style(stored)
            opening.keep_style(stored)
        defined = self._definition(name)
        if defined and defined.destinationProject:
            parts = opening.parts(written, schema)
            for uri, label in parts if len(parts) > 1 else [(result, defined.destinationName or schema.name)]:
                details = QgsProcessingContext.LayerDetails(label, defined.destinationProject, name)
                self.context.addLayerToLoadOnCompletion(uri, details)
                self._dress_when_loaded(uri, schema, style)

    def _dress_when_loaded(self, uri: str, schema: Schema, style: Style | None) -> None:
        self.context.layerToLoadOnCompletionDetails(uri).setPostProcessor(_Finish(schema, style))


def _dress(layer: QgsMapLayer, schema: Schema, style: Style | None) -> None:
    layer.setCrs(schema.crs)
    mark_as_copy(layer, schema.copied_from)
    give_metadata(layer, schema.definitions)
    if style:
        style(layer)


class _Finish(QgsProcessingLayerPostProcessorInterface):
    """Runs on a layer once Processing has loaded it."""

    # QGIS keeps the C++ half only, and the Python half must last until it is called.
    waiting: set[_Finish] = set()  # noqa: RUF012

    def __init__(self, schema: Schema, style: Style | None) -> None:
        super().__init__()
        self._schema, self._style = schema, style
        self.waiting.add(self)

    def postProcessLayer(self, layer: QgsMapLayer, _context: Any, _feedback: Any) -> None:
        _dress(layer, self._schema, self._style)
        self.waiting.discard(self)
