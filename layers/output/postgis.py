"""Write features to PostGIS."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from qgis.core import (
    QgsDataSourceUri,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayerExporter,
)

from ...core.base.landing import Landing, Step
from ..vector import formats
from ..vector.datasets import quoted
from ..vector.descriptions import all_lost
from ..vector.formats import Schema
from .sinks import Batches, Written, failure, fill


class _Renaming(Step):
    """The drafts in one database take the places of earlier tables, in one transaction."""

    def __init__(self, uri: QgsDataSourceUri) -> None:
        self.name, self.database = uri.table(), uri.connectionInfo(False)
        metadata = QgsProviderRegistry.instance().providerMetadata("postgres")
        with _reported(uri.table()):
            self._connection = metadata.createConnection(uri.uri(False), {})
        self._statements: list[str] = []

    def draft_of(self, landing: Landing, space: str, table: str) -> str:
        draft = f"datumfit_{secrets.token_hex(6)}"
        drafted, place = (f"{quoted(space)}.{quoted(name)}" for name in (draft, table))
        self._statements += [
            f"DROP TABLE IF EXISTS {place}",
            f"ALTER TABLE {drafted} RENAME TO {quoted(table)}",
        ]
        landing.on_failure.callback(self._drop, drafted)
        return draft

    def _drop(self, drafted: str) -> None:
        # A lost connection must not hide why the run failed.
        with suppress(QgsProviderConnectionException):
            self._connection.executeSql(f"DROP TABLE IF EXISTS {drafted}")

    def commit(self, last: bool) -> None:
        with _reported(str(self.name)):
            self._connection.executeSql("; ".join(self._statements))


@contextmanager
def _reported(table: str) -> Iterator[None]:
    try:
        yield
    except QgsProviderConnectionException as error:
        raise failure(table, str(error)) from error


def write_postgis(landing: Landing, uri: QgsDataSourceUri, schema: Schema, batches: Batches) -> Written:
    space, table, column = uri.schema() or "public", uri.table(), uri.geometryColumn() or "geom"
    known = (step for step in landing.steps if isinstance(step, _Renaming))
    renaming = next((step for step in known if step.database == uri.connectionInfo(False)), None)
    if renaming is None:
        landing.steps.append(renaming := _Renaming(uri))
    # A field that is not known to be unique must not become the key.
    key = uri.keyColumn() or formats.free_name("id", schema.fields.names())
    uri.setDataSource(space, renaming.draft_of(landing, space, table), column, "", key)
    exporter = QgsVectorLayerExporter(
        uri.uri(False), "postgres", schema.fields, schema.wkb_type, schema.crs, False
    )
    if exporter.errorCode():
        raise failure(table, exporter.errorMessage())
    try:
        count = fill(exporter, batches, table)
    finally:
        # Its destructor would send what is left to a table that is gone by then.
        exporter.flushBuffer()
    uri.setDataSource(space, table, column, "", key)
    return Written(uri.uri(False), "postgres", count, tuple(all_lost(schema.definitions, "PostGIS")))
