"""Write features to PostGIS."""

from __future__ import annotations

import secrets

from qgis.core import (
    QgsDataSourceUri,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
)

from ..vector import formats
from ..vector.formats import Schema
from .sinks import Batches, Written, failure, fill


def write_postgis(uri: QgsDataSourceUri, schema: Schema, batches: Batches) -> Written:
    """Into a table of its own, which then takes the place of an earlier one."""
    space, table = uri.schema() or "public", uri.table()
    column = uri.geometryColumn() or "geom"
    try:
        connection = (
            QgsProviderRegistry.instance().providerMetadata("postgres").createConnection(uri.uri(False), {})
        )
        place = f"{_quoted(space)}.{_quoted(table)}"
        exists = connection.executeSql(f"SELECT to_regclass({_literal(place)}) IS NOT NULL")[0][0]
        draft = f"datumfit_{secrets.token_hex(6)}" if exists else table
        drafted = f"{_quoted(space)}.{_quoted(draft)}"
        # A field that is not known to be unique must not become the key.
        key = uri.keyColumn() or formats.free_name("id", schema.fields.names())
        uri.setDataSource(space, draft, column, "", key)
        try:
            exporter = QgsVectorLayerExporter(
                uri.uri(False), "postgres", schema.fields, schema.wkb_type, schema.crs, False
            )
            if exporter.errorCode():
                raise failure(place, exporter.errorMessage())
            try:
                count = fill(exporter, batches, place)
            finally:
                # Its destructor would send what is left to a table that is gone by then.
                exporter.flushBuffer()
            del exporter
            if exists:
                connection.executeSql(f"DROP TABLE {place}; ALTER TABLE {drafted} RENAME TO {_quoted(table)}")
        except BaseException:
            connection.executeSql(f"DROP TABLE IF EXISTS {drafted}")
            raise
    except QgsProviderConnectionException as error:
        raise failure(table, str(error)) from error
    uri.setDataSource(space, table, column, "", key)
    return Written(uri.uri(False), "postgres", count)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
