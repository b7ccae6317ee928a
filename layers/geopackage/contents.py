"""What a GeoPackage holds besides its feature tables, when those have moved: it follows, goes or is named."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence

from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.errors import InputError
from ...core.base.text import listing, tr
from ..vector.datasets import quoted
from ..vector.definitions import Document
from ..vector.descriptions import QGIS_STANDARD, foreign_notes, is_precision, moved_xml
from .in_place import Table

# The columns in which the standard's tables and GDAL's name a table.
_REFERENCES = ("table_name", "tile_matrix_set_name", "tpudt_name", "f_table_name")
# How the geometry of a GeoPackage begins.
_GP = "475000"


def names(base: sqlite3.Connection, kind: str) -> list[str]:
    """Of all that is a `table`, or a `view`."""
    return [name for (name,) in base.execute("SELECT name FROM sqlite_master WHERE type = ?", [kind])]


def _columns(base: sqlite3.Connection, table: str) -> list[str]:
    return [name for (name,) in base.execute("SELECT name FROM pragma_table_info(?)", [table])]


def require_all_known(base: sqlite3.Connection, tables: Sequence[Table]) -> None:
    """Geometry that GDAL does not list would get the new CRS, and keep its old coordinates."""
    known = {(table.name.lower(), table.column.lower()) for table in tables}
    stored = {name.lower() for name in names(base, "table")}
    listed = base.execute("SELECT table_name, column_name FROM gpkg_geometry_columns").fetchall()
    unknown = [
        table
        for table, column in listed
        if table.lower() in stored and (table.lower(), column.lower()) not in known
    ]
    if unknown:
        raise InputError(
            tr("These tables have geometry that GDAL cannot read: {names}.", names=listing(unknown))
        )


def remove(base: sqlite3.Connection, kind: str, name: str) -> None:
    """A `TABLE` or a `VIEW`, and all entries for it."""
    base.execute(f"DROP {kind} IF EXISTS {quoted(name)}")
    for table in names(base, "table"):
        listed = table.startswith("gpkg_") or table == "layer_styles"
        for column in set(_REFERENCES) & set(_columns(base, table)) if listed else ():
            base.execute(f"DELETE FROM {quoted(table)} WHERE lower({column}) = lower(?)", [name])  # nosec B608


def remove_unmovable(base: sqlite3.Connection) -> list[str]:
    """Tiles and stored projects, which would stay in the old coordinates. Returns notes."""
    notes, tables = [], names(base, "table")
    query = "SELECT table_name FROM gpkg_contents WHERE data_type LIKE '%tiles' OR data_type LIKE '%coverage'"
    if tiles := [name for (name,) in base.execute(query)]:
        for name in tiles:
            remove(base, "TABLE" if name in tables else "VIEW", name)
        notes.append(
            tr(
                "These rasters or tiles were left out: {names}. Transform a raster with “Apply to a raster”.",
                names=listing(tiles, len(tiles)),
            )
        )
    if "qgis_projects" in tables:
        projects = [name for (name,) in base.execute("SELECT name FROM qgis_projects")]
        remove(base, "TABLE", "qgis_projects")
        note = tr(
            "These QGIS projects were left out, since they are set up for the old coordinates: {names}.",
            names=listing(projects, len(projects)),
        )
        notes += [note] * bool(projects)
    return notes


def view_sizes(base: sqlite3.Connection, tables: Sequence[Table]) -> dict[str, int | None]:
    """The rows of each view with geometry. None if it has any that is not just as a feature table has it."""
    own = " OR ".join(
        f"made IN (SELECT {quoted(each.column)} FROM {quoted(each.name)})"  # nosec B608
        for each in tables
    )
    views = {name.lower() for name in names(base, "view")}
    sizes: dict[str, int | None] = {}
    for view, column in base.execute("SELECT table_name, column_name FROM gpkg_geometry_columns").fetchall():
        if view.lower() in views:
            shown = f"SELECT {quoted(column)} AS made FROM {quoted(view)}"  # nosec B608
            counting = f"SELECT count(*), total(made IS NULL OR {own}) FROM ({shown})"  # nosec B608
            try:
                size, found = base.execute(counting).fetchone()
                sizes[view] = size if size == found else None
            except sqlite3.OperationalError:
                # It calls spatial functions, whose figures are of the old system.
                sizes[view] = None
    return sizes


def remove_views(base: sqlite3.Connection, views: Sequence[str]) -> list[str]:
    for name in views:
        remove(base, "VIEW", name)
    note = tr(
        "These views were left out, since they use spatial functions or geometry that did not move: {names}.",
        names=listing(views, len(views)),
    )
    return [note] if views else []


def spatial_view_notes(base: sqlite3.Connection) -> list[str]:
    """On the views that are kept, but may choose their rows by place."""

    def is_spatial(view: str) -> bool:
        try:
            steps = base.execute(f"EXPLAIN SELECT * FROM {quoted(view)}").fetchall()  # nosec B608
        except sqlite3.OperationalError:
            # Only GDAL has those functions.
            return True
        # A spatial index is a virtual table.
        return any(step[1] == "VOpen" for step in steps)

    views = list(filter(is_spatial, names(base, "view")))
    note = tr(
        "These views seem to use spatial functions or a spatial index: {names}. Any coordinates that are "
        "written in their SQL are the old ones.",
        names=listing(views, len(views)),
    )
    return [note] if views else []


def move_metadata(base: sqlite3.Connection, name: str, crs: QgsCoordinateReferenceSystem) -> list[str]:
    if "gpkg_metadata" not in names(base, "table"):
        return []
    # A document that was loaded from a file may be stored as bytes, in any encoding.
    stored = base.execute("SELECT id, md_standard_uri, CAST(metadata AS BLOB) FROM gpkg_metadata")
    documents = [(key, standard, (data or b"").decode(errors="replace")) for key, standard, data in stored]
    for key, standard, text in documents:
        if is_precision(text):
            base.execute("DELETE FROM gpkg_metadata_reference WHERE md_file_id = ?", [key])
            base.execute("DELETE FROM gpkg_metadata WHERE id = ?", [key])
        elif standard == QGIS_STANDARD:
            base.execute("UPDATE gpkg_metadata SET metadata = ? WHERE id = ?", [moved_xml(text, crs), key])
    return foreign_notes([Document(*each[1:]) for each in documents], name, True)


def unmoved_notes(base: sqlite3.Connection, tables: Sequence[Table]) -> list[str]:
    """On columns that hold places, but not as a feature table's geometry."""
    found = [f"{table.name}.{field}" for table in tables for field in table.coordinate_fields()]
    moved = {(table.name.lower(), table.column.lower()) for table in tables}
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%'"
    for (table,) in base.execute(query).fetchall():
        for column in _columns(base, table):
            held = quoted(column)
            first = f"SELECT hex(substr({held}, 1, 3)) FROM {quoted(table)} WHERE {held} NOTNULL LIMIT 1"  # nosec B608
            if (table.lower(), column.lower()) not in moved and base.execute(first).fetchall() == [(_GP,)]:
                found.append(f"{table}.{column}")
    note = tr(
        "These fields seem to hold coordinates, and keep their old values: {names}.",
        names=listing(found, len(found)),
    )
    return [note] if found else []
