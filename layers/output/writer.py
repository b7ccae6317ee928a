"""Write features to a file, a GeoPackage table or PostGIS. A failure leaves what was there before."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsDataSourceUri,
    QgsFeature,
    QgsGeometry,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...core.base.errors import OutputError
from ...core.base.text import tr
from ..common.compat import no_crs_for_geopackage, notice_new_table
from ..common.gdal_calls import checked, configured
from ..common.sources import Location
from ..common.staging import require_apart, scratch, shares_prj, staged
from ..vector import formats
from ..vector.field_types import AsText, unfit_for, unrounded
from ..vector.formats import Schema
from ..vector.geopackage_blobs import Unusual
from ..vector.transformed import TransformedLayer
from .postgis import write_postgis
from .sinks import Batches, Written, add, failure

# These turn an empty point into a real one, at 0, 0 or far away.
_INVENT_POINTS = ("CSV", "SQLite", "MapInfo File")


def split_destination(destination: str) -> tuple[str, str]:
    """The provider and its URI, from any of the forms that Processing has for an output."""
    found = re.fullmatch(r"([a-z]{3,}):(?://)?(.*)", destination, re.DOTALL)
    if not found:
        return "ogr", destination
    provider, uri = found[1].replace("postgis", "postgres"), found[2]
    if provider == "ogr" and "dbname=" in uri:
        parts = QgsDataSourceUri(uri)
        uri = f"{parts.database()}|layername={parts.table()}" if parts.table() else parts.database()
    return provider, uri


def write(destination: str, schema: Schema, batches: Batches, inputs: Iterable[Location] = ()) -> Written:
    provider, uri = split_destination(destination)
    if provider == "postgres":
        require_apart(Location.from_uri(provider, uri), inputs)
        return write_postgis(QgsDataSourceUri(uri), schema, batches)
    name, _, table = uri.partition("|layername=")
    path = Path(name if Path(name).suffix else f"{name}.gpkg")
    if path.suffix.lower() == ".shp":
        # GDAL writes no other spelling.
        path = path.with_suffix(".shp")
    require_apart(Location(provider, str(path), table), inputs)
    driver = formats.driver_for(path, schema)
    if table and path.exists():
        if driver not in ("GPKG", "SQLite"):
            raise OutputError(tr("A layer can be added to a GeoPackage, but not to {path}.", path=path))
        with scratch(path) as folder:
            written = _write_file(folder / path.name, driver, table, schema, batches, path)
            _copy_table(folder / path.name, path, table)
        notice_new_table(str(path))
    else:
        with staged(path) as draft:
            written = _write_file(draft, driver, table or path.stem, schema, batches, path)
        if shares_prj(path):
            note = tr(
                "A Shapefile and a CSV named {name} share one .prj file, which holds the Shapefile's CRS. "
                "The CSV will open with that CRS, right or wrong.",
                name=path.stem,
            )
            written = replace(written, notes=(*written.notes, note))
    return replace(written, uri=f"{path}|layername={table}" if table else str(path))


def _write_file(
    draft: Path, driver: str, table: str, schema: Schema, batches: Batches, final: Path
) -> Written:
    if driver == "GPKG" and isinstance(batches, TransformedLayer) and batches.can_copy_rows:
        try:
            return _copy_rows(draft, table, schema, batches, final)
        except Unusual:
            draft.unlink()
    first: list[QgsGeometry] = []
    nulls: list[int] = []
    straighten = formats.needs_straightening(driver, schema)
    as_text = AsText(schema.fields, unfit_for(driver))
    warnings: list[str] = []
    keyed = driver == "GPKG" and formats.key_is_kept(schema.fields)

    def watched() -> Iterator[list[QgsFeature]]:
        # The feature ids that the format will give.
        start, key = int(driver != "GeoJSON"), schema.fields.lookupField("fid")
        for batch in batches:
            as_text.convert(batch)
            for feature in batch if driver in _INVENT_POINTS else ():
                if feature.geometry().isEmpty():
                    feature.clearGeometry()
            if not all(map(QgsFeature.hasGeometry, batch)):
                nulls.extend(
                    f.attribute(key) if keyed else i
                    for i, f in enumerate(batch, start)
                    if not f.hasGeometry()
                )
            start += len(batch)
            for feature in batch if straighten else ():
                geometry = feature.geometry()
                geometry.convertToStraightSegment()
                feature.setGeometry(geometry)
            if not first:
                first.extend(
                    [feature.geometry() for feature in batch if not feature.geometry().isEmpty()][:1]
                )
            yield batch

    direct = not (schema.generic or driver == "DXF")
    stored = replace(
        schema,
        fields=formats.told_apart(unrounded(as_text.fields, driver))[0],
        wkb_type=QgsWkbTypes.linearType(schema.wkb_type) if straighten else schema.wkb_type,
    )
    count = (_write_plain if direct else _write_through_geopackage)(
        draft, driver, table, stored, watched(), final, warnings
    )
    if nulls and direct and driver in ("GPKG", "GeoJSON", *_INVENT_POINTS):
        _restore_nulls(draft, nulls, final)
    notes = formats.losses(draft, driver, schema, count, first[0] if first else None)
    return Written(str(draft), "ogr", count, (*notes, *formats.cut_values(driver, warnings)))


def _copy_rows(draft: Path, table: str, schema: Schema, layer: TransformedLayer, final: Path) -> Written:
    stored = replace(schema, fields=unrounded(schema.fields, "GPKG"))
    _write_plain(draft, "GPKG", table, stored, (), final, [], "SPATIAL_INDEX=NO")
    first = layer.copy_rows(draft)
    return Written(
        str(draft), "ogr", layer.count, tuple(formats.losses(draft, "GPKG", schema, layer.count, first))
    )


def _write_plain(
    draft: Path,
    driver: str,
    table: str,
    schema: Schema,
    batches: Batches,
    final: Path,
    warnings: list[str],
    *more_options: str,
) -> int:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = driver, table, "UTF-8"
    options.layerOptions = [*formats.layer_options(driver, schema.fields), *more_options]
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    crs = no_crs_for_geopackage() if driver == "GPKG" and not schema.crs.isValid() else schema.crs
    with configured(**formats.DRAFT):
        # The file is closed when the writer goes, so only a list holds it: a traceback would keep a variable.
        writer = [
            QgsVectorFileWriter.create(
                str(draft), schema.fields, schema.wkb_type, crs, QgsCoordinateTransformContext(), options
            )
        ]

    def put(batch: list[QgsFeature]) -> None:
        with checked(OutputError, tr("Cannot write {path}", path=final)) as said:
            if writer[0].hasError() or not writer[0].addFeatures(batch):
                raise failure(final, writer[0].errorMessage())
        warnings.extend(said[:100])

    count = 0
    try:
        # One batch is written while the next is read and transformed.
        with ThreadPoolExecutor(1) as thread:
            pending = thread.submit(put, [])
            for batch in batches:
                pending.result()
                pending, count = thread.submit(put, batch), count + len(batch)
            pending.result()
        with checked(OutputError, tr("Cannot write {path}", path=final)):
            writer.clear()
    finally:
        writer.clear()
    return count


def _restore_nulls(draft: Path, ids: list[int], final: Path) -> None:
    """QGIS's writer stores an empty geometry in place of a null one."""
    with checked(OutputError, tr("Cannot write {path}", path=final)):
        dataset = gdal.OpenEx(
            str(draft),
            gdal.OF_VECTOR | gdal.OF_UPDATE,
            open_options=["KEEP_GEOM_COLUMNS=NO"] * (draft.suffix.lower() == ".csv"),
        )
        layer = dataset.GetLayer(0)
        layer.StartTransaction()
        for feature in map(layer.GetFeature, (each for each in ids if isinstance(each, int))):
            stored = None if feature is None else feature.GetGeometryRef()
            if stored is not None and (stored.IsEmpty() or dataset.GetDriver().ShortName in _INVENT_POINTS):
                feature.SetGeometry(None)
                layer.SetFeature(feature)
        layer.CommitTransaction()
        del layer, dataset


def _write_through_geopackage(
    draft: Path, driver: str, table: str, schema: Schema, batches: Batches, final: Path, warnings: list[str]
) -> int:
    """QGIS's writer drops Z from mixed features, and fails on DXF. Its provider and GDAL do neither."""
    with scratch(draft) as folder:
        package = draft if driver == "GPKG" else folder / "draft.gpkg"
        kind = QgsWkbTypes.Type.Unknown if schema.generic else schema.wkb_type
        _write_plain(package, "GPKG", table, replace(schema, wkb_type=kind), (), final, warnings)
        count = 0
        provider = QgsProviderRegistry.instance().createProvider("ogr", str(package))
        try:
            for batch in batches:
                for feature in () if formats.key_is_kept(schema.fields) else batch:
                    feature.setAttributes([None, *feature.attributes()])
                add(provider, batch, final)
                count += len(batch)
        finally:
            del provider
        if driver != "GPKG":
            _convert(package, draft, driver, schema, final)
    return count


def _convert(package: Path, draft: Path, driver: str, schema: Schema, final: Path) -> None:
    options = ["-f", driver]
    for option in formats.layer_options(driver, schema.fields):
        options += ["-lco", option]
    if driver == "DXF":
        # It takes no fields but its own.
        kept = [name for name in schema.fields.names() if name in ("Layer", "Text")]
        options += ["-select", ",".join(kept or [formats.free_name("geom", schema.fields.names())])]
    if driver == "FlatGeobuf":
        options += [
            "-nlt",
            "GEOMETRY" + "Z" * schema.has(QgsWkbTypes.hasZ) + "M" * schema.has(QgsWkbTypes.hasM),
        ]
    elif formats.drops_m(driver, schema):
        options += ["-dim", "XYZ" if schema.has(QgsWkbTypes.hasZ) else "XY"]
    with checked(OutputError, tr("Cannot write {path}", path=final)):
        gdal.VectorTranslate(str(draft), str(package), options=options).FlushCache()


def _copy_table(draft: Path, path: Path, table: str) -> None:
    """In one transaction, so that the other tables and an earlier one of this name survive a failure."""
    with checked(OutputError, tr("Cannot write {path}", path=path)):
        source, target = (
            gdal.OpenEx(str(draft), gdal.OF_VECTOR),
            gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE),
        )
        layer = source.GetLayer(0)
        options = [
            "OVERWRITE=YES",
            f"FID={layer.GetFIDColumn()}",
            f"GEOMETRY_NAME={layer.GetGeometryColumn()}",
        ]
        target.StartTransaction()
        try:
            copy = target.CreateLayer(table, layer.GetSpatialRef(), layer.GetGeomType(), options)
            copy.CreateFields(layer.schema)
            if any(copy.CreateFeature(feature) for feature in layer):
                raise RuntimeError(gdal.GetLastErrorMsg())
        except BaseException:
            target.RollbackTransaction()
            raise
        else:
            target.CommitTransaction()
        finally:
            # Layers keep their dataset open.
            source = target = layer = copy = None
