"""How to write each vector format, and what it cannot keep."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFieldConstraints,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...core.base.errors import OutputError
from ...core.base.text import listing, shorten, tr
from ..common.crs import is_undefined, system_of
from .datasets import read_back
from .definitions import Definitions
from .wkb import Vertices

_OPTIONS = {
    "ESRI Shapefile": {"ENCODING": "UTF-8"},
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
# QGIS names a format for these, but writes another one, a folder, or a file that cannot be read back.
_NOT_WRITTEN = (".mif", ".dbf", ".tsv", ".psv", ".sql", ".txt", ".itf", ".shz")
_GPX_TYPES = (QgsWkbTypes.Type.Point, QgsWkbTypes.Type.LineString, QgsWkbTypes.Type.MultiLineString)


@dataclass(frozen=True, eq=False)
class Schema:
    name: str
    fields: QgsFields
    #: Unknown where the features differ.
    wkb_type: Any
    crs: QgsCoordinateReferenceSystem
    #: The types of the features themselves, where they may differ from the layer's.
    types: frozenset[Any] = frozenset()
    #: For a transformed copy, the original's CRS; empty if it has none.
    copied_from: str | None = None
    definitions: Definitions = field(default_factory=Definitions)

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
    suffix = path.suffix.lower()
    driver = "GeoJSON" if suffix == ".json" else QgsVectorFileWriter.driverForExtension(suffix)
    if suffix == ".gdb":
        raise OutputError(
            tr(
                "A File Geodatabase is a folder, which DatumFit does not write. Write a GeoPackage: ArcGIS "
                "opens that too."
            )
        )
    if not driver or suffix in _NOT_WRITTEN:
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
    if driver in ("ESRI Shapefile", "GPX") and schema.generic:
        raise OutputError(
            tr(
                "{name} mixes kinds of geometry, which one {format} layer cannot hold. Write a GeoPackage.",
                name=schema.name,
                format=driver,
            )
        )
    if driver == "GPX" and schema.has(
        lambda kind: QgsWkbTypes.flatType(QgsWkbTypes.linearType(kind)) not in _GPX_TYPES
    ):
        raise OutputError(tr("GPX holds single points and lines only. Write a GeoPackage."))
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


def dataset_options(driver: str) -> list[str]:
    # Without extensions, GPX takes no fields but its own.
    return (
        ["GPX_USE_EXTENSIONS=YES"] if driver == "GPX" else QgsVectorFileWriter.defaultDatasetOptions(driver)
    )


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
    if not count:
        return []
    stored, notes = read_back(draft, driver), []
    if stored.count < count:
        raise OutputError(
            tr(
                "Only {found} of {count} features could be read back from the {format} file, so it was not "
                "kept. The disk may be full, or the format cannot hold features without geometry. Try a "
                "GeoPackage.",
                found=stored.count,
                count=count,
                format=driver,
            )
        )
    names = {name.lower() for name in stored.fields}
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
        notes += crs_loss(stored.crs, driver, schema) + _coordinate_loss(stored.first, driver, schema, first)
    return notes


def crs_loss(stored: str, driver: str, schema: Schema) -> list[str]:
    found = QgsCoordinateReferenceSystem.fromWkt(stored)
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


def _coordinate_loss(stored: bytes | None, driver: str, schema: Schema, first: QgsGeometry) -> list[str]:
    if stored is None:
        raise OutputError(tr("{format} did not keep the geometry. Write a GeoPackage.", format=driver))
    before, after = (Vertices([wkb]).points for wkb in (bytes(first.asWkb()), stored))
    notes = []
    if np.isfinite(before[:, 2]).any() and np.isnan(after[:, 2]).all():
        notes.append(tr("{format} did not take Z, so the heights were dropped.", format=driver))
    # A format may turn rings or reorder parts, so the first vertex is sought among all.
    apart = float(np.abs(after[:, :2] - before[0, :2]).max(axis=1).min())
    if apart > (1e-10 if schema.crs.isGeographic() else 1e-5):
        notes.append(
            tr("{format} rounds coordinates: one moved by {apart:.1g} map units.", format=driver, apart=apart)
        )
    return notes
