"""What geometry a layer really holds, which is not always what QGIS says."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core.base.errors import InputError
from ...core.base.text import listing, tr
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ..common.gdal_calls import checked
from ..common.sources import Features

Types = QgsWkbTypes.Type


@contextmanager
def stored_dataset(features: Features) -> Iterator[tuple[gdal.Dataset, ogr.Layer]]:
    where = features.location
    with checked(InputError, tr("Cannot read {path}", path=where.path)):
        dataset = gdal.OpenEx(where.dataset, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        yield dataset, dataset.GetLayer(where.table or where.index)


@contextmanager
def stored_layer(features: Features) -> Iterator[ogr.Layer]:
    with stored_dataset(features) as (_, layer):
        yield layer


def spatial_layers(dataset: gdal.Dataset) -> list[ogr.Layer]:
    layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    return [layer for layer in layers if layer.GetGeomType() != ogr.wkbNone]


def _has_fixed_type(features: Features) -> bool:
    """Of a DXF or a generic table, QGIS reports the first feature's type; a memory layer checks no Z."""
    where = features.location
    if where.provider != "ogr" or not where.dataset.lower().endswith((".gpkg", ".shp", ".fgb")):
        return False
    with stored_layer(features) as layer:
        return ogr.GT_Flatten(layer.GetGeomType()) not in (ogr.wkbUnknown, ogr.wkbGeometryCollection)


def _recover(features: Features, ids: set[int]) -> dict[int, QgsGeometry]:
    """QGIS 3.22 reads a collection with Z, such as a DXF block, as no geometry at all."""
    found = {}
    with stored_layer(features) as layer:
        for feature in layer:
            stored = feature.GetGeometryRef()
            if feature.GetFID() in ids and stored is not None and not stored.IsEmpty():
                found[feature.GetFID()] = QgsGeometry()
                found[feature.GetFID()].fromWkb(bytes(stored.ExportToIsoWkb(ogr.wkbNDR)))
    lost = [key for key, geometry in found.items() if geometry.isNull()]
    if lost:
        raise InputError(
            tr(
                "QGIS cannot read the geometry of these features of {name}: {ids}.",
                name=features.name,
                ids=listing(lost),
            )
        )
    return found


def survey(features: Features, feedback: Feedback | None) -> tuple[set[Any], dict[int, QgsGeometry]]:
    """The types of the features, and the geometries that QGIS failed to read, by feature id."""
    if _has_fixed_type(features):
        return {features.wkb_type}, {}
    types: set[Any] = set()
    without: set[int] = set()
    for batch in features.batches(None, QgsFeatureRequest().setNoAttributes(), lambda: 500):
        stop_if_cancelled(feedback)
        found = set(map(QgsGeometry.wkbType, map(QgsFeature.geometry, batch)))
        types |= found
        if Types.Unknown in found:
            without.update(feature.id() for feature in batch if not feature.hasGeometry())
    recovered = _recover(features, without) if without and features.location.provider == "ogr" else {}
    types = (types - {Types.Unknown}) | set(map(QgsGeometry.wkbType, recovered.values()))
    # Single parts and straight lines are at home in a layer of multiple parts or curves.
    if not types or common_type(types | {features.wkb_type}) == features.wkb_type != Types.Unknown:
        types.add(features.wkb_type)
    return types, recovered


def common_type(types: set[Any]) -> Any:
    """One type that holds them all with their Z and M as they are, else Unknown."""
    if len(types) == 1:
        return next(iter(types))
    traits = {
        (QgsWkbTypes.geometryType(kind), QgsWkbTypes.hasZ(kind), QgsWkbTypes.hasM(kind)) for kind in types
    }
    if len(traits) > 1:
        return Types.Unknown
    _, has_z, has_m = traits.pop()
    curved, multiple = (any(map(test, types)) for test in (QgsWkbTypes.isCurvedType, QgsWkbTypes.isMultiType))
    common = QgsWkbTypes.flatType(next(iter(types)))
    if curved:
        common = QgsWkbTypes.curveType(QgsWkbTypes.linearType(common))
    return QgsWkbTypes.zmType(QgsWkbTypes.multiType(common) if multiple else common, has_z, has_m)
