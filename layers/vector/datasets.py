"""What is done to a written file through GDAL itself. QGIS would keep the file open in a pool afterwards."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal, ogr

from ...core.base.errors import OutputError
from ...core.base.text import tr
from ..common.gdal_calls import checked, configured, has_thread_options, rows

#: These turn an empty point into a real one, at 0, 0 or far away.
INVENT_POINTS = ("CSV", "SQLite", "MapInfo File")


def as_draft() -> AbstractContextManager[None]:
    """A draft needs no journal, and its spatial index is built much sooner with room for it in memory."""
    if not has_thread_options():
        # The user's own files would lose their journals too.
        return nullcontext()
    return configured(OGR_SQLITE_JOURNAL="OFF", OGR_SQLITE_SYNCHRONOUS="OFF", OGR_SQLITE_CACHE="32")


def opened(path: Path, update: bool = False, options: Iterable[str] = ()) -> gdal.Dataset:
    flags = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR | gdal.OF_UPDATE * update
    return gdal.OpenEx(str(path), flags, open_options=list(options))


def quoted(name: str, mark: str = '"') -> str:
    """For SQL."""
    return mark + name.replace(mark, 2 * mark) + mark


@dataclass(frozen=True)
class Stored:
    count: int
    fields: list[str]
    #: WKT; empty for none.
    crs: str
    #: The first geometry that is not empty, as WKB.
    first: bytes | None


def read_back(draft: Path, driver: str) -> Stored:
    """Feature by feature, because only SQLite can be trusted to report a full disk while writing."""
    damaged = tr("The {format} file came out damaged, perhaps because the disk is full", format=driver)
    with checked(OutputError, damaged):
        with configured(GPX_ELE_AS_25D="YES") if driver == "GPX" else nullcontext():
            dataset = opened(draft)
        # A GPX file has a layer for each kind of geometry.
        for layer in map(dataset.GetLayer, range(max(dataset.GetLayerCount(), 1))):
            count = layer.GetFeatureCount() if driver == "GPKG" else sum(1 for _ in layer)
            if count:
                break
        layer.ResetReading()
        return Stored(
            count,
            [layer.GetFIDColumn(), *(each.GetName() for each in layer.schema)],
            crs_wkt(layer),
            next(filter(None, map(_wkb, layer)), None),
        )


def crs_wkt(layer: ogr.Layer) -> str:
    """Empty for none."""
    crs = layer.GetSpatialRef()
    return str(crs.ExportToWkt(["FORMAT=WKT2_2018"])) if crs else ""


def _wkb(feature: ogr.Feature) -> bytes | None:
    geometry = feature.GetGeometryRef()
    return None if geometry is None or geometry.IsEmpty() else bytes(geometry.ExportToIsoWkb(ogr.wkbNDR))


def restore_nulls(draft: Path, driver: str, ids: Iterable[int]) -> None:
    """QGIS's writer stores an empty geometry in place of a null one."""
    dataset = opened(draft, True, ["KEEP_GEOM_COLUMNS=NO"] * (driver == "CSV"))
    layer = dataset.GetLayer(0)
    layer.StartTransaction()
    for feature in map(layer.GetFeature, ids):
        stored = None if feature is None else feature.GetGeometryRef()
        if stored is not None and (stored.IsEmpty() or driver in INVENT_POINTS):
            feature.SetGeometry(None)
            layer.SetFeature(feature)
    layer.CommitTransaction()


def convert(package: Path, draft: Path, options: list[str]) -> None:
    gdal.VectorTranslate(str(draft), str(package), options=options).FlushCache()


def add_spatial_index(draft: Path, table: str, column: str) -> None:
    with as_draft():
        dataset = opened(draft, update=True)
        names = ", ".join(quoted(name, "'") for name in (table, column))
        rows(dataset, f"SELECT CreateSpatialIndex({names})")
        del dataset


def copy_table(draft: Path, target: gdal.Dataset, table: str, defaults: Mapping[str, str]) -> None:
    """The one table of `draft`, in place of any of that name. GDAL would misread some of its `defaults`."""
    source = opened(draft)
    layer = source.GetLayer(0)
    options = ["OVERWRITE=YES", f"FID={layer.GetFIDColumn()}", f"GEOMETRY_NAME={layer.GetGeometryColumn()}"]
    copy = target.CreateLayer(table, layer.GetSpatialRef(), layer.GetGeomType(), options)
    for given in layer.schema:
        # Not the field itself, whose domain may have to go by another name there.
        field = ogr.FieldDefn(given.GetName(), given.GetType())
        for trait in ("SubType", "Width", "Precision"):
            getattr(field, f"Set{trait}")(getattr(given, f"Get{trait}")())
        field.SetDefault(defaults.get(given.GetName()) or None)
        field.SetNullable(given.IsNullable())
        field.SetUnique(given.IsUnique())
        copy.CreateField(field)
    if any(copy.CreateFeature(feature) for feature in layer):
        raise RuntimeError(gdal.GetLastErrorMsg())
