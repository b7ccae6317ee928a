"""Features to read, in a form that a background task may hold after the layer is gone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Callable, Protocol

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..core.errors import Cancelled, InputError
from ..core.text import tr


class Feedback(Protocol):
    """A QgsFeedback or a QgsTask."""

    def isCanceled(self) -> bool: ...

    def setProgress(self, percent: float) -> None: ...


def stop_if_cancelled(feedback: Feedback | None) -> None:
    if feedback is not None and feedback.isCanceled():
        raise Cancelled(tr("Cancelled. Nothing was written."))


@dataclass(frozen=True)
class Location:
    """Where a layer is stored: a file or a database, and a table in it if it has several."""

    provider: str = ""
    path: str = ""
    table: str = ""
    #: The table's position in its file, where it goes by no name.
    index: int = 0

    @classmethod
    def of(cls, layer: QgsMapLayer | None) -> Location:
        return cls() if layer is None else cls.from_uri(layer.providerType(), layer.source())

    @classmethod
    def from_uri(cls, provider: str, uri: str) -> Location:
        parts = QgsProviderRegistry.instance().decodeUri(provider, uri)
        if provider == "postgres":
            table = f"{parts.get('schema') or 'public'}.{parts.get('table')}"
            return cls(provider, str(parts.get("dbname") or parts.get("service") or ""), table)
        return cls(
            provider,
            str(parts.get("path") or ""),
            str(parts.get("layerName") or ""),
            int(parts.get("layerId") or 0),
        )


@dataclass(frozen=True, eq=False)
class Features:
    name: str
    fields: QgsFields
    crs: QgsCoordinateReferenceSystem
    wkb_type: Any
    #: Negative where it is unknown.
    count: int
    get: Callable[[QgsFeatureRequest], Any]
    location: Location = Location()

    @classmethod
    def of(cls, layer: QgsVectorLayer, selected_only: bool = False) -> Features:
        """A snapshot with the layer's filter and unsaved edits. Make it on the layer's own thread."""
        if not layer.isValid():
            raise InputError(tr("The data of {name} cannot be opened. Repair its source.", name=layer.name()))
        source, selected = QgsVectorLayerFeatureSource(layer), sorted(layer.selectedFeatureIds())
        if selected_only and not selected:
            raise InputError(
                tr("Nothing is selected in {name}. Select features, or use all of them.", name=layer.name())
            )

        def get(request: QgsFeatureRequest) -> Any:
            return source.getFeatures(request.setFilterFids(selected) if selected_only else request)

        count = len(selected) if selected_only else layer.featureCount()
        return cls(layer.name(), layer.fields(), layer.crs(), layer.wkbType(), count, get, Location.of(layer))

    def index(self, name: str) -> int:
        index = self.fields.lookupField(name)
        if index < 0:
            raise InputError(
                tr(
                    "{name} has no field '{field}'. Its fields are {fields}.",
                    name=self.name,
                    field=name,
                    fields=", ".join(self.fields.names()) or "–",
                )
            )
        return index

    def batches(
        self,
        feedback: Feedback | None,
        request: QgsFeatureRequest | None = None,
        size: Callable[[], int] = lambda: 2000,
    ) -> Iterator[list[QgsFeature]]:
        """`size` is asked anew for each batch."""
        iterator, done = self.get(request or QgsFeatureRequest()), 0
        try:
            while batch := list(islice(iterator, size())):
                stop_if_cancelled(feedback)
                yield batch
                done += len(batch)
                if feedback is not None and self.count > 0:
                    feedback.setProgress(min(100 * done / self.count, 100))
        finally:
            iterator.close()
        stop_if_cancelled(feedback)
