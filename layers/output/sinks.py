"""Hand batches of features to QGIS, and never let a refusal pass."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsFeature, QgsFeatureSink, QgsMemoryProviderUtils, QgsVectorLayer

from ...core.base.errors import OutputError
from ...core.base.text import tr
from ..vector.descriptions import define_layer
from ..vector.formats import Schema

Batches = Iterable[list[QgsFeature]]


@dataclass(frozen=True)
class Written:
    uri: str
    provider: str
    count: int
    notes: tuple[str, ...] = ()


def fill(sink: Any, batches: Batches, name: Any) -> int:
    count = 0
    for batch in batches:
        add(sink, batch, name)
        count += len(batch)
    if not sink.flushBuffer():
        raise failure(name, sink.lastError())
    return count


def add(sink: Any, batch: list[QgsFeature], name: Any) -> None:
    done = sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert)
    # A data provider returns the features too.
    if not (done[0] if isinstance(done, tuple) else done):
        raise failure(name, sink.lastError())


def failure(name: Any, cause: str) -> OutputError:
    return OutputError(tr("Cannot write {path}: {cause}", path=name, cause=" ".join(cause.split())))


def memory_layer(schema: Schema, batches: Batches) -> QgsVectorLayer:
    layer = QgsMemoryProviderUtils.createMemoryLayer(schema.name, schema.fields, schema.wkb_type, schema.crs)
    # QGIS 3.22 has just put EPSG:4326 in place of a missing CRS.
    layer.setCrs(schema.crs)
    fill(layer.dataProvider(), batches, schema.name)
    layer.updateExtents()
    define_layer(layer, schema.definitions)
    return layer
