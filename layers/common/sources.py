"""Features to read, in a form that a background task may hold after the layer is gone."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, Callable, Protocol

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFieldConstraints,
    QgsFields,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ...core.base.errors import Cancelled, InputError
from ...core.base.text import tr
from .compat import is_placeholder, is_simple
from .crs import own_crs
from .gdal_calls import checked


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
    #: What GDAL opens, which for a file in an archive is more than the path.
    dataset: str = ""
    #: What a join, a virtual layer or a VRT reads from.
    beneath: tuple[Location, ...] = ()

    @classmethod
    def of(cls, layer: QgsMapLayer | None) -> Location:
        if layer is None:
            return cls()
        own = cls.from_uri(layer.providerType(), layer.source())
        joins = layer.vectorJoins() if isinstance(layer, QgsVectorLayer) else ()
        beneath = [cls.of(join.joinLayer()) for join in joins]
        if own.provider == "virtual":
            beneath += _queried(layer)
        if own.provider == "ogr" and own.path.lower().endswith(".vrt"):
            # The dock asks this of every layer in the project, and a broken one must not stop it.
            with suppress(InputError), checked(InputError, own.path):
                parts = gdal.OpenEx(own.dataset, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR).GetFileList()
                beneath += [cls("ogr", part) for part in parts or ()]
        return replace(own, beneath=tuple(beneath))

    @classmethod
    def from_uri(cls, provider: str, uri: str) -> Location:
        parts = QgsProviderRegistry.instance().decodeUri(provider, uri)
        if provider == "postgres":
            table = f"{parts.get('schema') or 'public'}.{parts.get('table')}"
            return cls(provider, str(parts.get("dbname") or parts.get("service") or ""), table)
        prefix, path, suffix, table = (
            str(parts.get(key) or "") for key in ("vsiPrefix", "path", "vsiSuffix", "layerName")
        )
        # A folder of Shapefiles opens as one dataset.
        if provider == "ogr" and table and os.path.isfile(Path(path, f"{table}.shp")):
            path = str(Path(path, f"{table}.shp"))
        if not prefix and path.lower().endswith((".zip", ".gz")):
            prefix = "/vsizip/" if path.lower().endswith(".zip") else "/vsigzip/"
        return cls(provider, path, table, int(parts.get("layerId") or 0), prefix + path + suffix)


def _queried(layer: QgsMapLayer) -> tuple[Location, ...]:
    """A virtual layer embeds its sources, or refers to layers of the project."""
    embedded = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers()
    project = layer.project() or QgsProject.instance()
    return (
        *(Location.from_uri(each.provider(), each.source()) for each in embedded if not each.isReferenced()),
        *(Location.of(project.mapLayer(each.layerId())) for each in layer.dependencies()),
    )


def _is_table(layer: QgsVectorLayer) -> bool:
    if layer.providerType() != "ogr" or layer.storageType() != "GPKG" or layer.isEditable():
        return False
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    return (
        not layer.subsetString()
        and {key for key, value in parts.items() if value} <= {"path", "layerName", "layerId"}
        # Joined and virtual fields are not in the table.
        and layer.fields().names() == layer.dataProvider().fields().names()
        and all(map(is_simple, layer.fields()))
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
    #: By field index, what unsaved features hold in place of a value that their database will give them.
    placeholders: dict[int, str] = field(default_factory=dict)
    #: They are just the rows of a GeoPackage's table, with values that QGIS passes on as they are.
    is_table: bool = False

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
        features = cls(layer.name(), layer.fields(), layer.crs(), layer.wkbType(), count, get)
        return features.stored_as(layer, whole=not selected_only)

    def stored_as(self, layer: QgsVectorLayer | None, whole: bool) -> Features:
        """With what only the layer behind them can tell. `whole` says that they are all its features."""
        if layer is None:
            return self
        stored = replace(
            self, location=Location.of(layer), crs=own_crs(layer), is_table=whole and _is_table(layer)
        )
        if not layer.isModified():
            return stored
        fields, placeholders, provider = QgsFields(), {}, layer.dataProvider()
        for index, each in enumerate(self.fields):
            # Until edits are saved, nothing keeps a key filled and unique.
            each.setConstraints(QgsFieldConstraints())
            fields.append(each)
            if clause := provider.defaultValueClause(provider.fieldNameIndex(each.name())):
                placeholders[index] = clause
        return replace(stored, fields=fields, placeholders=placeholders)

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
            while batch := self._take(iterator, size()):
                stop_if_cancelled(feedback)
                yield batch
                done += len(batch)
                if feedback is not None and self.count > 0:
                    feedback.setProgress(min(100 * done / self.count, 100))
        finally:
            iterator.close()
        stop_if_cancelled(feedback)
        if self.falls_short(done):
            self._count_again(done)

    def falls_short(self, read: int) -> bool:
        """When a database fails in mid-read, QGIS just stops. Its count may be an estimate, though."""
        return read < self.count and self.location.provider not in ("ogr", "memory")

    def _count_again(self, read: int) -> None:
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setNoAttributes()
        if sum(1 for _ in self.get(request)) != read:
            raise InputError(
                tr(
                    "Reading {name} stopped after {read} of {count} features. QGIS's message log may have "
                    "the cause.",
                    name=self.name,
                    read=read,
                    count=self.count,
                )
            )

    def _take(self, iterator: Any, count: int) -> list[QgsFeature]:
        # At a damaged record QGIS just stops, or gives no geometry. Only GDAL's error handler hears of it.
        with checked(InputError, tr("{name} cannot be read to its end, and may be damaged", name=self.name)):
            batch = list(islice(iterator, count))
        for index, clause in self.placeholders.items():
            for feature in batch:
                if feature.id() < 0 and is_placeholder(feature.attribute(index), clause):
                    feature.setAttribute(index, None)
        return batch
