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
)

from ..core.errors import OutputError
from ..core.text import tr
from . import formats
from .compat import no_crs_for_geopackage
from .formats import Schema
from .gdal_calls import checked
from .postgis import write_postgis
from .sinks import Batches, Written, add, failure
from .sources import Location
from .staging import require_apart, scratch, staged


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
    require_apart(Location(provider, str(path), table), inputs)
    driver = formats.driver_for(path, schema)
    if table and path.exists():
        if driver not in ("GPKG", "SQLite"):
            raise OutputError(tr("A layer can be added to a GeoPackage, but not to {path}.", path=path))
        with scratch(path) as folder:
            written = _write_file(folder / path.name, driver, table, schema, batches, path)
            _copy_table(folder / path.name, path, table)
    else:
        with staged(path) as draft:
            written = _write_file(draft, driver, table or path.stem, schema, batches, path)
    return replace(written, uri=f"{path}|layername={table}" if table else str(path))


def _write_file(
    draft: Path, driver: str, table: str, schema: Schema, batches: Batches, final: Path
) -> Written:
    first: list[QgsGeometry] = []

    def watched() -> Iterator[list[QgsFeature]]:
        for batch in batches:
            if not first:
                first.extend(
                    [feature.geometry() for feature in batch if not feature.geometry().isEmpty()][:1]
                )
            yield batch

    count = (_write_mixed if schema.mixed else _write_plain)(draft, driver, table, schema, watched(), final)
    notes = formats.losses(draft, driver, schema, count, first[0] if first else None)
    return Written(str(draft), "ogr", count, tuple(notes))


def _write_plain(draft: Path, driver: str, table: str, schema: Schema, batches: Batches, final: Path) -> int:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = driver, table, "UTF-8"
    options.layerOptions = formats.layer_options(driver, schema.fields)
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    options.skipAttributeCreation = driver == "DXF"
    crs = no_crs_for_geopackage() if driver == "GPKG" and not schema.crs.isValid() else schema.crs
    # The file is closed when the writer goes, so only this list holds it: a traceback would keep a variable.
    writer = [
        QgsVectorFileWriter.create(
            str(draft), schema.fields, schema.wkb_type, crs, QgsCoordinateTransformContext(), options
        )
    ]

    def put(batch: list[QgsFeature]) -> str:
        return "" if writer[0].addFeatures(batch) else writer[0].errorMessage() or "?"

    count, cause = 0, writer[0].errorMessage() if writer[0].hasError() else ""
    try:
        # One batch is written while the next is read and transformed.
        with ThreadPoolExecutor(1) as thread:
            pending = thread.submit(str, cause)
            for batch in batches:
                if pending.result():
                    break
                pending, count = thread.submit(put, batch), count + len(batch)
            cause = pending.result()
    except BaseException:
        writer.clear()
        raise
    with checked(OutputError, tr("Cannot write {path}", path=final)):
        writer.clear()
        if cause:
            raise failure(final, cause)
    return count


def _write_mixed(draft: Path, driver: str, table: str, schema: Schema, batches: Batches, final: Path) -> int:
    """QGIS's writer drops Z from features of no fixed type. Its GeoPackage provider and GDAL do not."""
    with scratch(draft) as folder:
        package = draft if driver == "GPKG" else folder / "mixed.gpkg"
        _write_plain(package, "GPKG", table, schema, (), final)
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
            options = formats.layer_options(driver, schema.fields)
            with checked(OutputError, tr("Cannot write {path}", path=final)):
                gdal.VectorTranslate(
                    str(draft),
                    str(package),
                    format=driver,
                    layerCreationOptions=options,
                    options=["-select", ""] * (driver == "DXF"),
                ).FlushCache()
    return count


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
            del source, target
