"""The fast road from one GeoPackage to another: SQLite copies the rows, and only geometry passes Python.

It gives what QGIS's reader and writer give. Where that is in doubt it raises `Unusual`, and they take over.
A value that its field's type does not allow stays as it is stored, where they would cut or blank it.
"""

from __future__ import annotations

import re
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.base.errors import OutputError
from ...core.base.text import tr
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ..common import gdal_calls
from ..common.gdal_calls import checked
from ..common.sources import Features
from .datasets import add_spatial_index, quoted
from .formats import Schema, key_is_kept
from .geometry_types import stored_layer
from .geopackage_blobs import Blobs
from .vertex_batches import Mover, Unusual
from .wkb import Vertices

# In one statement, as every build of SQLite allows. A statement for each row would take twice as long.
MOST_VARIABLES = 999


@cache
def _one_sqlite() -> bool:
    """Two copies of SQLite in a process undo each other's locks. One copy shares its heap limit."""
    mark = 2**62
    with closing(sqlite3.connect(":memory:")) as own, checked(OutputError, "SQLite"):
        before = own.execute("PRAGMA soft_heap_limit").fetchone()[0]
        own.execute(f"PRAGMA soft_heap_limit = {mark}")
        try:
            theirs = gdal.GetDriverByName("SQLite").Create(":memory:", 0, 0, 0, gdal.GDT_Unknown)
            [[seen]] = gdal_calls.rows(theirs, "PRAGMA soft_heap_limit")
        finally:
            own.execute(f"PRAGMA soft_heap_limit = {before}")
    return bool(seen == mark)


def can_copy(features: Features, schema: Schema) -> bool:
    """As far as can be told before reading."""
    return (
        features.is_whole
        and features.storage == "GPKG"
        and features.count > 0
        and schema.types == {features.wkb_type}
        and sys.byteorder == "little"
        and _one_sqlite()
    )


def copy_rows(
    features: Features, schema: Schema, mover: Mover, draft: Path, feedback: Feedback | None
) -> QgsGeometry | None:
    """Fills and indexes the one table in `draft`, which is empty. Returns the first geometry."""
    try:
        with closing(sqlite3.connect(_uri(draft), uri=True, isolation_level=None)) as base:
            base.execute("PRAGMA main.journal_mode = OFF")
            base.execute("PRAGMA main.synchronous = OFF")
            base.execute("ATTACH ? AS source", [f"{_uri(Path(features.location.path))}?mode=ro"])
            base.execute("BEGIN")
            copy = _Copy(base, features, schema)
            # A cursor that is left open would keep both files open.
            with _uncounted(base, copy.table), closing(base.cursor()) as cursor:
                first = copy.run(cursor, mover, feedback)
            base.execute("COMMIT")
        with checked(OutputError, tr("Cannot write {path}", path=draft)):
            add_spatial_index(draft, copy.table, copy.column)
    except (sqlite3.Error, OutputError) as error:
        raise Unusual from error
    return first


def _uri(path: Path) -> str:
    """SQLite takes no host, so the server of a UNC path goes into the path."""
    return "file://" + re.sub("^file:(//(?=/))?", "", path.absolute().as_uri())


@contextmanager
def _uncounted(base: sqlite3.Connection, table: str) -> Iterator[None]:
    """GDAL's triggers count the features one by one, and make SQLite copy every row twice."""
    query = "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
    triggers = base.execute(query, [table]).fetchall()
    for name, _ in triggers:
        base.execute(f"DROP TRIGGER main.{quoted(name)}")
    yield
    count = base.execute(f"SELECT count(*) FROM main.{quoted(table)}").fetchone()[0]  # nosec B608
    base.execute("UPDATE main.gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?", [count, table])
    for _, definition in triggers:
        base.execute(definition)


class _Copy:
    def __init__(self, base: sqlite3.Connection, features: Features, schema: Schema) -> None:
        self._base, self._total = base, features.count
        with stored_layer(features) as layer:
            table, key, column = layer.GetName(), layer.GetFIDColumn(), layer.GetGeometryColumn()
        self.table, self.column, srs_id = base.execute(
            "SELECT table_name, column_name, srs_id FROM main.gpkg_geometry_columns"
        ).fetchone()
        kind = schema.wkb_type
        code = int(QgsWkbTypes.flatType(kind)) + 1000 * QgsWkbTypes.hasZ(kind) + 2000 * QgsWkbTypes.hasM(kind)
        self._blobs = Blobs(code, srs_id)

        names = features.fields.names()
        # A view has no key here. And SQLite would take the name of a column that it lacks for a string.
        keys = dict(base.execute("SELECT name, pk FROM pragma_table_info(?, 'source')", [table]))
        if not keys.get(key) or not {*names, column} <= set(keys):
            raise Unusual
        if key_is_kept(schema.fields) and key.lower() != "fid":
            raise Unusual

        # Every name is quoted, and every value is bound.
        source, key = f"source.{quoted(table)}", quoted(key)
        # QGIS refuses text that is longer than its field.
        usual = [f"{key} >= 0"] + [
            f"ifnull(length({quoted(each.name())}), 0) <= {each.length()}"
            for each in features.fields
            if each.length() > 0 and not each.isNumeric()
        ]
        counting = f"SELECT count(*) FROM {source} WHERE {' AND '.join(usual)}"  # nosec B608
        if base.execute(counting).fetchone()[0] != self._total:
            raise Unusual
        self._select = f"SELECT {key}, {quoted(column)} FROM {source} ORDER BY {key}"  # nosec B608
        into = ", ".join(map(quoted, [*schema.fields.names(), self.column]))
        made = [f"made.column{2 + i}" for i in range(len(schema.fields) - len(names) + 1)]
        values = ", ".join([*(f"old.{quoted(name)}" for name in names), *made])
        self._around_values = (
            f"INSERT INTO main.{quoted(self.table)} ({into}) SELECT {values} FROM (VALUES ",  # nosec B608
            f") AS made CROSS JOIN {source} AS old ON old.{key} = made.column1",
        )

    def _insert(self, rows: list[tuple[Any, ...]]) -> None:
        """Each row is a key of the source, the values of new fields, and a geometry."""
        marks, step = f"({','.join('?' * len(rows[0]))})", MOST_VARIABLES // len(rows[0])
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            self._base.execute(",".join([marks] * len(some)).join(self._around_values), list(chain(*some)))

    def _batches(
        self, cursor: sqlite3.Cursor, mover: Mover, feedback: Feedback | None
    ) -> Iterator[tuple[list[Any], Vertices]]:
        cursor.execute(self._select)
        while rows := cursor.fetchmany(mover.batch_size):
            stop_if_cancelled(feedback)
            yield rows, self._blobs.read([row[1] for row in rows])

    def run(self, cursor: sqlite3.Cursor, mover: Mover, feedback: Feedback | None) -> QgsGeometry | None:
        first, low, high = None, np.full(2, np.inf), np.full(2, -np.inf)
        for rows, moved in mover.stream(self._batches(cursor, mover, feedback), itemgetter(0)):
            blobs = self._blobs.write(moved.vertices, moved.points)
            std = zip(*moved.std_values()) if mover.std_axes else ()
            self._insert(list(zip(map(itemgetter(0), rows), *std, blobs)))
            if len(moved.points):
                plan = moved.points[:, :2].T
                low = np.minimum(low, [axis.min() for axis in plan])
                high = np.maximum(high, [axis.max() for axis in plan])
                if first is None:
                    first = QgsGeometry()
                    first.fromWkb(next(filter(None, moved.vertices.replaced(moved.points))))
            if feedback is not None:
                feedback.setProgress(100 * mover.count / self._total)
        stop_if_cancelled(feedback)
        if mover.count != self._total:
            raise Unusual
        if first is not None:
            self._base.execute(
                "UPDATE main.gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name "
                "= ?",
                [*low.tolist(), *high.tolist(), self.table],
            )
        return first
