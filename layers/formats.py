"""How to write each vector format, and what it cannot keep."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsFieldConstraints,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.errors import OutputError
from ..core.text import listing, tr
from .crs import is_undefined, system_of
from .wkb import Vertices

_OPTIONS = {
    # QGIS would leave the geometry out.
    "CSV": {"GEOMETRY": "AS_WKT", "CREATE_CSVT": "YES", "STRING_QUOTING": "IF_AMBIGUOUS"},
    "GeoJSON": {"COORDINATE_PRECISION": "15", "RFC7946": "NO"},
    # With an index, the features are reordered and those without geometry are dropped.
    "FlatGeobuf": {"SPATIAL_INDEX": "NO"},
}
_KEEP_CURVES = ("GPKG", "FlatGeobuf", "CSV", "GML", "SQLite")
_KEEP_M = ("GPKG", "FlatGeobuf", "CSV", "ESRI Shapefile", "SQLite")
# Writing these would put the result through a datum shift of QGIS's choosing.
_ONLY_WGS84 = ("KML", "LIBKML", "GPX", "GeoJSONSeq", "GeoRSS")


@dataclass(frozen=True, eq=False)
class Schema:
    name: str
    fields: QgsFields
    #: Unknown where the features differ.
    wkb_type: Any
    crs: QgsCoordinateReferenceSystem
    has_z: bool = False
    has_m: bool = False
    has_curves: bool = False

    @property
    def mixed(self) -> bool:
        return bool(self.wkb_type == QgsWkbTypes.Type.Unknown)


def driver_for(path: Path, schema: Schema) -> str:
    driver = QgsVectorFileWriter.driverForExtension(path.suffix.lower())
    if not driver:
        raise OutputError(
            tr("No vector format goes with '{name}'. End the name in .gpkg, say.", name=path.name)
        )
    if driver in _ONLY_WGS84 and schema.crs.authid() not in ("EPSG:4326", "EPSG:4979", "OGC:CRS84"):
        raise OutputError(
            tr(
                "{format} holds WGS 84 degrees only, and the result is not in them. Write a GeoPackage.",
                format=driver,
            )
        )
    collections = QgsWkbTypes.flatType(schema.wkb_type) == QgsWkbTypes.Type.GeometryCollection
    if driver == "ESRI Shapefile" and (schema.mixed or collections):
        raise OutputError(
            tr(
                "{name} mixes kinds of geometry, which a Shapefile cannot hold. Write a GeoPackage.",
                name=schema.name,
            )
        )
    return str(driver)


def key_is_kept(fields: QgsFields) -> bool:
    """Whether a `fid` field can be the GeoPackage's key. Merged layers often repeat its values."""
    index = fields.lookupField("fid")
    unique = QgsFieldConstraints.Constraint.ConstraintUnique
    return (
        index >= 0
        and fields.at(index).isNumeric()
        and bool(fields.at(index).constraints().constraints() & unique)
    )


def free_name(wanted: str, taken: list[str]) -> str:
    lowered = {name.lower() for name in taken}
    names = (wanted if i == 1 else f"{wanted}_{i}" for i in range(1, len(taken) + 2))
    return next(name for name in names if name.lower() not in lowered)


def layer_options(driver: str, fields: QgsFields) -> list[str]:
    options = dict(_OPTIONS.get(driver, {}))
    if driver == "GPKG":
        options["GEOMETRY_NAME"] = free_name("geom", fields.names())
        if not key_is_kept(fields):
            options["FID"] = free_name("fid", fields.names())
    if driver == "CSV" and fields.lookupField("WKT") >= 0:
        raise OutputError(
            tr(
                "A CSV keeps its geometry in a column WKT, and the input has a field of that name. Rename "
                "or drop it."
            )
        )
    return [f"{key}={value}" for key, value in options.items()]


def losses(draft: Path, driver: str, schema: Schema, count: int, first: QgsGeometry | None) -> list[str]:
    """Reads the file back. `first` is the first geometry that went in."""
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation, options.loadDefaultStyle = True, False
    layer = QgsVectorLayer(str(draft), "", "ogr", options)
    found = layer.featureCount() if layer.isValid() else 0
    if found < count:
        raise OutputError(
            tr(
                "Only {found} of {count} features could be read back from the {format} file, so it was not "
                "kept. The disk may be full, or the format cannot hold features without geometry. Try a "
                "GeoPackage.",
                found=max(found, 0),
                count=count,
                format=driver,
            )
        )
    if not count:
        return []
    notes = []
    names = {name.lower() for name in layer.fields().names()}
    changed = [name for name in schema.fields.names() if name.lower() not in names]
    if changed:
        notes.append(
            tr("{format} renames or drops these fields: {names}.", format=driver, names=listing(changed))
        )
    if schema.has_curves and driver not in _KEEP_CURVES:
        notes.append(
            tr("{format} has no curves, so they were written as short straight lines.", format=driver)
        )
    if schema.has_m and driver not in _KEEP_M:
        notes.append(tr("{format} has no M values, so they were dropped.", format=driver))
    if first is not None:
        notes += _crs_loss(layer.crs(), driver, schema) + _coordinate_loss(layer, driver, schema, first)
    return notes


def _crs_loss(found: QgsCoordinateReferenceSystem, driver: str, schema: Schema) -> list[str]:
    if is_undefined(found):
        lost = tr(
            "The {format} file does not record its CRS. Set it wherever you open the file.", format=driver
        )
        return [] if is_undefined(schema.crs) else [lost]
    if found == schema.crs or system_of(found).same_plane(system_of(schema.crs)):
        return []
    return [
        tr(
            "{format} cannot record the result's CRS, and the file will open as {crs}, which is wrong. Set "
            "the CRS by hand, or write a GeoPackage.",
            format=driver,
            crs=found.authid() or found.description(),
        )
    ]


def _coordinate_loss(layer: QgsVectorLayer, driver: str, schema: Schema, first: QgsGeometry) -> list[str]:
    request = QgsFeatureRequest().setNoAttributes()
    geometries = (feature.geometry() for feature in layer.getFeatures(request))
    stored = next((geometry for geometry in geometries if not geometry.isEmpty()), None)
    if stored is None:
        raise OutputError(tr("{format} did not keep the geometry. Write a GeoPackage.", format=driver))
    before, after = (Vertices([bytes(geometry.asWkb())]).points for geometry in (first, stored))
    notes = []
    if np.isfinite(before[:, 2]).any() and np.isnan(after[:, 2]).all():
        notes.append(tr("{format} has no Z, so the heights were dropped.", format=driver))
    # A format may turn rings or reorder parts, so the first vertex is sought among all.
    apart = float(np.abs(after[:, :2] - before[0, :2]).max(axis=1).min())
    if apart > (1e-10 if schema.crs.isGeographic() else 1e-5):
        notes.append(
            tr("{format} rounds coordinates: one moved by {apart:.1g} map units.", format=driver, apart=apart)
        )
    return notes
