"""One run of an algorithm: its parameters as plain values, and its outputs written safely."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ..core import files, load_fit
from ..core.errors import CrsError, InputError, OutputError
from ..core.result import Fit
from ..core.settings import id_list
from ..core.text import tr
from ..layers import loading, options
from ..layers.compat import takes_all
from ..layers.crs import definition, is_undefined, system_of
from ..layers.formats import Schema
from ..layers.sinks import Batches, fill
from ..layers.sources import Features, Location, stop_if_cancelled
from ..layers.staging import require_apart
from ..layers.writing import split_destination, write
from .base import Algorithm


class _Finish(QgsProcessingLayerPostProcessorInterface):
    """Runs on a layer once Processing has loaded it."""

    # QGIS keeps the C++ half only, and the Python half must last until it is called.
    waiting: set[_Finish] = set()  # noqa: RUF012

    def __init__(self, schema: Schema, style: loading.Style | None) -> None:
        super().__init__()
        self._schema, self._style = schema, style
        self.waiting.add(self)

    def postProcessLayer(self, layer: QgsMapLayer, _context: Any, _feedback: Any) -> None:
        layer.setCrs(self._schema.crs)
        if self._style:
            self._style(layer)
        self.waiting.discard(self)


class Call:
    def __init__(
        self,
        algorithm: Algorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = (
            algorithm,
            dict(parameters),
            context,
            feedback,
        )
        self._inputs: list[Location] = []

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """`kind` ends the name of one of QGIS's `parameterAs…` methods."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every option by its key; the default for those that this algorithm does not offer."""
        return {
            **options.defaults(),
            **{option.key: self._value(option) for option in self.algorithm.options},
        }

    def _value(self, option: options.Option) -> Any:
        name = option.key.upper()
        if option.kind == "choice":
            return option.choices[self.get("Enum", name)]
        if option.kind == "crs":
            crs, given = self.get("Crs", name), self.parameters.get(name)
            if isinstance(given, str) and given.strip() and not crs.isValid():
                raise CrsError(tr("'{crs}' is not a CRS that QGIS knows.", crs=given))
            return definition(crs)
        if option.kind == "file":
            return self.path(name)
        value = self.get(
            {"flag": "Boolean", "rate": "Double", "count": "Int"}.get(option.kind, "String"), name
        )
        return id_list(value) if option.kind == "ids" else value

    def path(self, name: str) -> str:
        """Of a file to read."""
        path = str(self.get("File", name))
        self._inputs.append(Location("file", path))
        return path

    def fit(self) -> Fit:
        return load_fit(self.path("TRANSFORMATION"))

    def features(self, name: str) -> Features:
        source = self.get("Source", name)
        if source is None:
            raise InputError(self.algorithm.invalidSourceError(self.parameters, name))
        given, whole = self.parameters[name], True
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given, whole = given.source, takes_all(given)
        layer = self.algorithm.parameterAsVectorLayer({name: given}, name, self.context)

        def get(request: QgsFeatureRequest) -> Any:
            # An invalid polygon moves as well as any other, and skipping it would lose it.
            return source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)

        features = Features(
            source.sourceName() or (name if layer is None else layer.name()),
            source.fields(),
            source.sourceCrs(),
            source.wkbType(),
            source.featureCount(),
            get,
        ).stored_as(layer, whole)
        self._inputs.append(features.location)
        return features

    def warn(self, notes: Any) -> None:
        for note in notes:
            self.feedback.pushWarning(note)

    def destination(self, name: str) -> str:
        """Empty for an output that is skipped. One that is not mentioned is temporary."""
        given = self.parameters.setdefault(name, QgsProcessing.TEMPORARY_OUTPUT)
        given = given.sink if isinstance(given, QgsProcessingOutputLayerDefinition) else given
        if isinstance(given, QgsProperty):
            given = given.valueAsString(self.context.expressionContext())[0]
        return str(given or "")

    def check_outputs(self) -> None:
        """Before anything is written: no output may land on an input, or on another output."""
        taken: list[Location] = []
        for parameter in self.algorithm.destinationParameterDefinitions():
            destination = self.destination(parameter.name())
            provider, uri = split_destination(destination)
            if destination in ("", QgsProcessing.TEMPORARY_OUTPUT) or provider == "memory":
                continue
            if provider != "ogr":
                require_apart(Location.from_uri(provider, uri), self._inputs)
                continue
            path, _, table = uri.partition("|layername=")
            place = Location(provider, path, table)
            require_apart(place, self._inputs)
            if any(
                files.same_file(path, other.path) and (table == other.table or "" in (table, other.table))
                for other in taken
            ):
                raise OutputError(
                    tr("Two outputs would both go to {path}. Give each a name of its own.", path=path)
                )
            taken.append(place)

    def file_output(self, name: str) -> str | None:
        stop_if_cancelled(self.feedback)
        self.check_outputs()
        if not self.destination(name):
            return None
        path = str(self.get("FileOutput", name))
        # QGIS may have added a suffix.
        require_apart(Location("file", path), self._inputs)
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                tr("Cannot write {path}: {cause}.", path=path, cause=files.cause_of(error))
            ) from error
        return path

    def write(
        self, name: str, schema: Schema, batches: Batches, style: loading.Style | None = None
    ) -> str | None:
        self.check_outputs()
        destination, given = self.destination(name), self.parameters[name]
        if not destination:
            return None
        defined = given if isinstance(given, QgsProcessingOutputLayerDefinition) else None
        temporary = destination == QgsProcessing.TEMPORARY_OUTPUT or destination.startswith("memory:")
        if defined and defined.useRemapping():
            self.parameters[name] = self._appending(defined, destination, schema)
        if temporary and schema.mixed:
            # A memory layer holds one kind of geometry.
            destination, temporary = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg"), False
        if (
            temporary
            or (defined and defined.useRemapping())
            or split_destination(destination)[0] not in ("ogr", "postgres")
        ):
            uris = [self._into_sink(name, schema, batches, temporary)]
            result = uris[0]
        else:
            written = write(destination, schema, batches, self._inputs)
            self.warn(written.notes)
            if style and written.provider == "ogr":
                stored = loading.open_quietly(written.uri, schema.name)
                style(stored)
                loading.keep_style(stored)
            result = (
                written.uri
                if written.provider == "ogr"
                else QgsProcessingUtils.encodeProviderKeyAndUri(written.provider, written.uri)
            )
            uris = []
            if defined and defined.destinationProject:
                parts = loading.parts(written, schema)
                for uri, label in (
                    parts if len(parts) > 1 else [(result, defined.destinationName or schema.name)]
                ):
                    self.context.addLayerToLoadOnCompletion(
                        uri, QgsProcessingContext.LayerDetails(label, defined.destinationProject, name)
                    )
                    uris.append(uri)
        for uri in filter(self.context.willLoadLayerOnCompletion, uris):
            self.context.layerToLoadOnCompletionDetails(uri).setPostProcessor(_Finish(schema, style))
        if temporary:
            layer = QgsProcessingUtils.mapLayerFromString(result, self.context)
            if isinstance(layer, QgsVectorLayer):
                layer.setCrs(schema.crs)
                if style:
                    style(layer)
        return str(result)

    def _appending(
        self, defined: QgsProcessingOutputLayerDefinition, destination: str, schema: Schema
    ) -> QgsProcessingOutputLayerDefinition:
        """QGIS would reproject what it appends, with a datum shift of its own choosing."""
        provider, uri = split_destination(destination)
        crs = loading.open_quietly(uri, "", provider).crs()
        found, made = system_of(crs), system_of(schema.crs)
        if not (is_undefined(crs) or is_undefined(schema.crs) or found.same_plane(made)):
            raise OutputError(
                tr(
                    "The layer to append to has {found}, but the result has {made}. Write a new layer.",
                    found=found.label,
                    made=made.label,
                )
            )
        copy = QgsProcessingOutputLayerDefinition(defined)
        remapping = copy.remappingDefinition()
        remapping.setSourceCrs(QgsCoordinateReferenceSystem())
        copy.setRemappingDefinition(remapping)
        return copy

    def _into_sink(self, name: str, schema: Schema, batches: Batches, temporary: bool) -> str:
        if not temporary:
            # Opening this sink changes what is there, so everything that can fail comes first.
            batches = list(batches)
        sink, uri = self.get("Sink", name, schema.fields, schema.wkb_type, schema.crs)
        if sink is None:
            raise OutputError(self.algorithm.invalidSinkError(self.parameters, name))
        fill(sink, batches, uri)
        return str(uri)
