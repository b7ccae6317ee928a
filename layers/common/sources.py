"""Features to read, in a form that a background task may hold after the layer is gone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Callable

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsFieldConstraints,
    QgsFields,
    QgsLayerMetadata,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from .compat import is_placeholder, is_simple
from .completeness import SQLITE_DRIVERS, reading_layer, require_whole_pages
from .crs import own_crs
from .locations import Location
from .rotation_fields import likely_rotation_fields

# Besides aggregates, the functions of an expression that look into a layer.
_FROM_LAYERS = ("get_feature", "overlay_", "raster_", "layer_property", "represent_", "display_expression")


def _is_whole(layer: QgsVectorLayer) -> bool:
    if layer.providerType() != "ogr" or layer.isEditable():
        return False
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    return (
        not layer.subsetString()
        and {key for key, value in parts.items() if value} <= {"path", "layerName", "layerId"}
        # Joined and virtual fields are not in the table.
        and layer.fields().names() == layer.dataProvider().fields().names()
        and all(map(is_simple, layer.fields()))
    )


def _defaults(layer: QgsVectorLayer) -> dict[int, str]:
    """By field index. For a file, QGIS gives them without their quotes, so GDAL is asked later."""
    provider = layer.dataProvider()
    if layer.providerType() == "ogr":
        return {}
    found = map(provider.fieldNameIndex, layer.fields().names())
    return {index: provider.defaultValueClause(own) or "" for index, own in enumerate(found) if own >= 0}


def _needs_layers(layer: QgsVectorLayer) -> bool:
    """Whether its values come from layers, which no snapshot keeps, so that it must be read at once."""
    fields = layer.fields()
    virtual = (
        i for i in range(len(fields)) if fields.fieldOrigin(i) == QgsFields.FieldOrigin.OriginExpression
    )
    expressions = map(QgsExpression, map(layer.expressionField, virtual))
    names = {name for each in expressions for name in each.referencedFunctions()}
    return (
        layer.providerType() == "virtual"
        or any(name.startswith(_FROM_LAYERS) for name in names)
        or any(
            "Aggregates" in QgsExpression.Functions()[QgsExpression.functionIndex(name)].groups()
            for name in names
        )
        or any(_needs_layers(join.joinLayer()) for join in layer.vectorJoins() if join.joinLayer())
    )


def _reader(layer: QgsVectorLayer, chosen: QgsFeatureRequest) -> Callable[[QgsFeatureRequest], Any]:
    source = QgsVectorLayerFeatureSource(layer)
    if _needs_layers(layer):
        held = list(source.getFeatures(chosen))
        return lambda _: (QgsFeature(feature) for feature in held)

    def get(request: QgsFeatureRequest) -> Any:
        narrowed = QgsFeatureRequest(chosen)
        # An expression may need any field, and the geometry.
        if not chosen.filterExpression():
            narrowed.setSubsetOfAttributes(request.subsetOfAttributes()).setFlags(request.flags())
        return source.getFeatures(narrowed)

    return get


@dataclass(frozen=True, eq=False)
class Features:
    name: str
    fields: QgsFields
    crs: QgsCoordinateReferenceSystem
    wkb_type: Any
    #: Negative where it is unknown.
    count: int
    get: Callable[[QgsFeatureRequest], Any]
    location: Location
    #: By field index, what unsaved features hold in place of a value that their database will give them.
    placeholders: dict[int, str] = field(default_factory=dict)
    #: They are just the rows of a file's table, with values that QGIS passes on as they are.
    is_whole: bool = False
    #: GDAL's name for the format, and the encoding that the layer reads its text in.
    storage: str = ""
    encoding: str = ""
    #: The indices of the fields that are the table's key.
    keys: tuple[int, ...] = ()
    #: By field index, a database's defaults in its own SQL.
    defaults: dict[int, str] = field(default_factory=dict)
    metadata: QgsLayerMetadata = field(default_factory=QgsLayerMetadata)
    #: The fields that seem to hold a rotation.
    likely_rotations: tuple[str, ...] = ()

    @classmethod
    def of(cls, layer: QgsVectorLayer, selected_only: bool = False) -> Features:
        """A snapshot with the layer's filter and unsaved edits. Make it on the layer's own thread."""
        if selected_only and layer.isValid() and not layer.selectedFeatureCount():
            raise InputError(
                tr("Nothing is selected in {name}. Select features, or use all of them.", name=layer.name())
            )
        return cls.filtered(layer, selected_only)

    @classmethod
    def filtered(
        cls, layer: QgsVectorLayer, selected_only: bool, expression: str = "", limit: int = -1
    ) -> Features:
        """The same through the filters that Processing offers, which may leave nothing."""
        if not layer.isValid():
            raise InputError(tr("The data of {name} cannot be opened. Repair its source.", name=layer.name()))
        location = Location.of(layer)
        if layer.storageType() in SQLITE_DRIVERS or location.provider == "spatialite":
            with reading_layer(layer.name()):
                require_whole_pages(gdal.OpenEx(location.dataset, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR))
        chosen, count = QgsFeatureRequest().setLimit(limit), layer.featureCount()
        if selected_only:
            chosen.setFilterFids(layer.selectedFeatureIds())
            count = layer.selectedFeatureCount()
        if expression:
            # QGIS would apply a request's expression in place of its ids.
            only = ",".join(map(str, layer.selectedFeatureIds())) or "NULL"
            chosen.setFilterExpression(
                f"({expression}\n) AND $id IN ({only})" if selected_only else expression
            )
            chosen.setExpressionContext(layer.createExpressionContext())
            count = -1
        features = cls(
            layer.name(),
            layer.fields(),
            own_crs(layer),
            layer.wkbType(),
            count if limit < 0 else min(count, limit),
            _reader(layer, chosen),
            location,
            is_whole=not (selected_only or expression or limit >= 0) and _is_whole(layer),
            storage=layer.storageType(),
            encoding=layer.dataProvider().encoding(),
            keys=tuple(layer.primaryKeyAttributes()),
            defaults=_defaults(layer),
            metadata=QgsLayerMetadata(layer.metadata()),
            likely_rotations=tuple(likely_rotation_fields(layer)),
        )
        return features._with_edits(layer) if layer.isModified() else features

    def _with_edits(self, layer: QgsVectorLayer) -> Features:
        fields, placeholders, provider = QgsFields(), {}, layer.dataProvider()
        for index, each in enumerate(self.fields):
            # Until edits are saved, nothing keeps a key filled and unique.
            each.setConstraints(QgsFieldConstraints())
            fields.append(each)
            if clause := provider.defaultValueClause(provider.fieldNameIndex(each.name())):
                placeholders[index] = clause
        return replace(self, fields=fields, placeholders=placeholders)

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
        if done == 0 < self.count or (self.falls_short(done) and self._count_again() != done):
            raise InputError(
                tr(
                    "Reading {name} stopped after {read} of {count} features. QGIS's message log may have "
                    "the cause.",
                    name=self.name,
                    read=done,
                    count=self.count,
                )
            )

    def falls_short(self, read: int) -> bool:
        """When a database fails in mid-read, QGIS just stops. Its count may be an estimate, though."""
        return read < self.count and self.location.provider not in ("ogr", "memory")

    def _count_again(self) -> int:
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setNoAttributes()
        return sum(1 for _ in self.get(request))

    def _take(self, iterator: Any, count: int) -> list[QgsFeature]:
        # At a damaged record QGIS just stops, or gives no geometry. Only GDAL's error handler hears of it.
        with reading_layer(self.name):
            batch = list(islice(iterator, count))
        for index, clause in self.placeholders.items():
            for feature in batch:
                if feature.id() < 0 and is_placeholder(feature.attribute(index), clause):
                    feature.setAttribute(index, None)
        return batch
