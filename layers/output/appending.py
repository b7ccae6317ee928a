"""Add features to a layer that exists.

Not through Processing's sink, which would reproject them with a datum shift of its own choosing, commit
them one by one, and may take the CRS from another table than the one that it fills.
"""

from __future__ import annotations

from itertools import chain
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContext,
    QgsFeature,
    QgsFeatureStore,
    QgsProviderRegistry,
    QgsRemappingProxyFeatureSink,
    QgsRemappingSinkDefinition,
    QgsVectorDataProvider,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.base.errors import OutputError
from ...core.base.landing import Step, cannot_write, require_replaceable, writing
from ...core.base.text import listing, tr
from ..common.crs import is_undefined, system_of
from ..vector.field_types import NoFormulas
from ..vector.formats import Schema
from .opening import open_quietly
from .sinks import Batches, Written, add


class Appending(Step):
    """Holds the features in memory, and adds them in one call: a database makes that one transaction."""

    def __init__(self, provider: str, uri: str, file: Path | None) -> None:
        if file is not None:
            self.shared_folder = file.resolve().parent
            with writing(file):
                require_replaceable(file, file)
            uri = _with_table(uri, file)
        self.appends_to, self._provider, self._uri = file, provider, uri
        self._features: list[QgsFeature] = []

    def take(
        self,
        schema: Schema,
        batches: Batches,
        remapping: QgsRemappingSinkDefinition,
        context: QgsExpressionContext,
    ) -> Written:
        """`remapping` says which value goes into which field."""
        # A database's URI may hold a password.
        self.name = self._uri if self.appends_to else schema.name
        layer = self._layer()
        _require_same_crs(layer.crs(), schema.crs)
        remapping = QgsRemappingSinkDefinition(remapping)
        remapping.setSourceCrs(QgsCoordinateReferenceSystem())
        remapping.setDestinationFields(layer.dataProvider().fields())
        remapping.setDestinationWkbType(layer.wkbType())
        unused = QgsFeatureStore()
        mapper = QgsRemappingProxyFeatureSink(remapping, unused)
        # Without the fields, every expression would give NULL.
        context = QgsExpressionContext(context)
        context.setFields(schema.fields)
        mapper.setExpressionContext(context)
        for feature in chain.from_iterable(batches):
            feature.setFields(schema.fields, False)
            self._features += mapper.remapFeature(feature)
        guard = NoFormulas(remapping.destinationFields(), layer.storageType() == "CSV")
        guard.convert(self._features)
        notes = (*guard.notes, *_height_notes(layer, schema))
        return Written(self._uri, self._provider, len(self._features), notes)

    def _layer(self) -> QgsVectorLayer:
        layer = open_quietly(self._uri, "", self._provider)
        if not layer.isValid():
            raise cannot_write(self.name, tr("the layer to append to is missing, or cannot be opened"))
        if not layer.dataProvider().capabilities() & QgsVectorDataProvider.Capability.AddFeatures:
            raise cannot_write(self.name, tr("QGIS cannot add features to it. Write a new layer"))
        return layer

    def commit(self, last: bool) -> None:
        layer = self._layer()
        try:
            add(layer.dataProvider(), self._features, self.name)
        except OutputError as error:
            if layer.storageType() in ("GPKG", "SQLite") or self._provider in ("postgres", "spatialite"):
                raise
            raise OutputError(tr("{error} Some of the features may have been added.", error=error)) from error


def _with_table(uri: str, file: Path) -> str:
    """A file of several tables stands for the one of its own name, as it does everywhere in Processing."""
    if "|" in uri or not file.is_file():
        return uri
    tables = [
        part.name() for part in QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(uri)
    ]
    tables = [name for name in tables if name != "layer_styles"]
    if len(tables) < 2:
        return uri
    if file.stem not in tables:
        raise cannot_write(
            file, tr("it has the tables {names}. Name the one to append to", names=listing(tables))
        )
    return f"{uri}|layername={file.stem}"


def _require_same_crs(existing: QgsCoordinateReferenceSystem, result: QgsCoordinateReferenceSystem) -> None:
    if is_undefined(existing) or is_undefined(result):
        return
    found, made = system_of(existing), system_of(result)
    heights = {found.vertical_name, made.vertical_name} - {None}
    if len(heights) > 1 or not found.same_plane(made):
        raise OutputError(
            tr(
                "The layer to append to has {found}, but the result has {made}. Write a new layer.",
                found=found.label,
                made=made.label,
            )
        )


def _height_notes(layer: QgsVectorLayer, schema: Schema) -> list[str]:
    kept, given = QgsWkbTypes.hasZ(layer.wkbType()), schema.has(QgsWkbTypes.hasZ)
    if kept == given or layer.wkbType() == QgsWkbTypes.Type.Unknown:
        return []
    if given:
        return [tr("The layer to append to has no Z, so the heights were dropped.")]
    return [tr("The layer to append to has Z, so the new features were given Z = 0.")]
