"""How to write each vector format, and what it cannot keep."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal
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

from ...core.base.errors import OutputError
from ...core.base.text import listing, shorten, tr
from ..common.crs import is_undefined, system_of
from ..common.gdal_calls import checked
from .wkb import Vertices

_OPTIONS = {
    "ESRI Shapefile": {"ENCODING": "UTF-8"},
    # QGIS would leave the geometry out.
    "CSV": {"GEOMETRY": "AS_WKT", "CREATE_CSVT": "YES", "STRING_QUOTING": "IF_AMBIGUOUS"},
    "GeoJSON": {"COORDINATE_PRECISION": "15", "RFC7946": "NO"},
    # With an index, the features are reordered and those without geometry are dropped.
    "FlatGeobuf": {"SPATIAL_INDEX": "NO"},
}
# A draft needs no journal, and its spatial index is built much sooner with room for it in memory.
DRAFT = {"OGR_SQLITE_JOURNAL": "OFF", "OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_CACHE": "32"}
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
    #: The types of the features themselves, where they may differ from the layer's.
    types: frozenset[Any] = frozenset()

    def has(self, trait: Callable[[Any], bool]) -> bool:
        return any(map(trait, self.types or [self.wkb_type]))

    @property
    def mixed(self) -> bool:
        return bool(self.wkb_type == QgsWkbTypes.Type.Unknown)

    @property
    def generic(self) -> bool:
        """Neither points nor lines nor polygons."""
        return self.mixed or QgsWkbTypes.flatType(self.wkb_type) == QgsWkbTypes.Type.GeometryCollection


def needs_straightening(driver: str, schema: Schema) -> bool:
    return driver not in _KEEP_CURVES and schema.has(QgsWkbTypes.isCurvedType)


def drops_m(driver: str, schema: Schema) -> bool:
    return driver not in _KEEP_M and schema.has(QgsWkbTypes.hasM)


def driver_for(path: Path, schema: Schema) -> str:
    driver = QgsVectorFileWriter.driverForExtension(path.suffix.lower())
    # Asked for a .mif, QGIS writes a .tab.
    if not driver or path.suffix.lower() == ".mif":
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
    if driver == "ESRI Shapefile" and schema.generic:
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


def told_apart(given: QgsFields) -> tuple[QgsFields, list[str]]:
    """GDAL ignores case, and would fill `a` with the values of `A`. Also the names that had to change."""
    fields, changed = QgsFields(), []
    for each in given:
        if free_name(each.name(), fields.names()) != each.name():
            changed.append(each.name())
            each.setName(free_name(each.name(), [*fields.names(), *given.names()]))
        fields.append(each)
    return fields, changed


def cut_values(driver: str, warnings: list[str]) -> list[str]:
    """From what GDAL said while writing."""
    cut = [text for text in warnings if "has been truncated" in text or "not successfully written" in text]
    if not cut:
        return []
    return [
        tr(
            "{format} cut off values that are too long for it. Write a GeoPackage to keep them. {example}",
            format=driver,
            example=shorten(cut[0], 100),
        )
    ]


def layer_options(driver: str, fields: QgsFields) -> list[str]:
    options = dict(_OPTIONS.get(driver, {}))
    if driver == "GPKG":
        options["GEOMETRY_NAME"] = free_name("geom", fields.names())
        if not key_is_kept(fields):
            options["FID"] = free_name("fid", fields.names())
    if driver == "SQLite":
        options["FID"] = free_name("ogc_fid", fields.names())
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
    found = _count(draft, driver) if count else 0
    if found < count:
        raise OutputError(
            tr(
                "Only {found} of {count} features could be read back from the {format} file, so it was not "
                "kept. The disk may be full, or the format cannot hold features without geometry. Try a "
                "GeoPackage.",
                found=found,
                count=count,
                format=driver,
            )
        )
    if not count:
        return []
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation, options.loadDefaultStyle = True, False
    layer, notes = QgsVectorLayer(str(draft), "", "ogr", options), []
    names = {name.lower() for name in layer.fields().names()}
    fields, changed = told_apart(schema.fields)
    changed += [name for name in fields.names() if name.lower() not in names]
    if changed:
        notes.append(
            tr("{format} renames or drops these fields: {names}.", format=driver, names=listing(changed))
        )
    if needs_straightening(driver, schema):
        notes.append(
            tr("{format} has no curves, so they were written as short straight lines.", format=driver)
        )
    if drops_m(driver, schema):
        notes.append(tr("{format} has no M values, so they were dropped.", format=driver))
    if (
        driver == "FlatGeobuf"
        and schema.has(QgsWkbTypes.hasZ)
        and schema.has(lambda kind: not QgsWkbTypes.hasZ(kind))
    ):
        notes.append(
            tr("{format} has Z for all features or none, so those without were given Z = 0.", format=driver)
        )
    if first is not None and not (schema.generic and driver == "GPKG"):
        notes += _crs_loss(layer.crs(), driver, schema) + _coordinate_loss(layer, driver, schema, first)
    return notes


def _count(draft: Path, driver: str) -> int:
    """Feature by feature, because only SQLite can be trusted to report a full disk while writing."""
    with checked(
        OutputError, tr("The {format} file came out damaged, perhaps because the disk is full", format=driver)
    ):
        dataset = gdal.OpenEx(str(draft), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        layer = dataset.GetLayer(0)
        found = layer.GetFeatureCount() if driver == "GPKG" else sum(1 for _ in layer)
        del layer, dataset
    return int(found)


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
