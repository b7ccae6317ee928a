"""Write features to a file, a GeoPackage table or PostGIS, where they appear when the landing ends."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsDataSourceUri

from ...core.base.errors import OutputError
from ...core.base.landing import Landing, writing
from ...core.base.text import tr
from ..common.compat import notice_new_table
from ..common.locations import Location, require_apart
from ..common.sidecars import Dataset
from ..vector import formats
from ..vector.formats import Schema
from .drafts import write_draft
from .postgis import write_postgis
from .sinks import Batches, Written
from .tables import Tables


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


def file_and_table(uri: str) -> tuple[Path, str]:
    """The file that is written for an OGR destination, and the table in it if one is named."""
    name, _, table = uri.partition("|layername=")
    path = Path(name if Path(name).suffix else f"{name}.gpkg")
    # GDAL writes no other spelling.
    return path.with_suffix(".shp") if path.suffix.lower() == ".shp" else path, table


def write(
    landing: Landing, destination: str, schema: Schema, batches: Batches, inputs: Sequence[Location] = ()
) -> Written:
    provider, uri = split_destination(destination)
    if provider == "postgres":
        require_apart(Location.from_uri(provider, uri), inputs)
        return write_postgis(landing, QgsDataSourceUri(uri), schema, batches)
    path, table = file_and_table(uri)
    require_apart(Location(provider, str(path), table), inputs)
    driver = formats.driver_for(path, schema)
    if driver == "SQLite" and re.search("[-#']", table):
        # GDAL would store it under another name, and replace any table of that one.
        raise OutputError(tr("A table in an SQLite file cannot have - or # or ' in its name. Use _ instead."))
    if table and driver in ("GPKG", "SQLite"):
        draft = Tables.of(landing, path).draft_of(table)
        landing.afterwards.append(lambda: notice_new_table(str(path)))
    elif table and path.exists():
        raise OutputError(tr("A layer can be added to a GeoPackage, but not to {path}.", path=path))
    else:
        landing.steps.append(
            dataset := Dataset(landing, path, (each.path for each in inputs if each.provider == "ogr"))
        )
        draft, table = dataset.draft, ""
    with writing(path):
        written = write_draft(draft, driver, table or path.stem, schema, batches, path)
    return replace(written, uri=f"{path}|layername={table}" if table else str(path))
