"""Give a table in a GeoPackage or an SQLite file its definitions, once its rows are in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from osgeo import gdal, ogr

from ..common.gdal_calls import rows
from ..vector.datasets import quoted
from ..vector.definitions import FOREIGN, Column, Definitions, Domain, domain_of, has_table, literal

# As the GeoPackage standard has them, by the extension that they belong to.
_TABLES = {
    "schema": {
        "gpkg_data_columns": "table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, "
        "description TEXT, mime_type TEXT, constraint_name TEXT, "
        "CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name), "
        "CONSTRAINT gdc_tn UNIQUE (table_name, name)",
        "gpkg_data_column_constraints": "constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, "
        "value TEXT, min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, "
        "description TEXT, CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value)",
    },
    "metadata": {
        "gpkg_metadata": "id INTEGER CONSTRAINT m_pk PRIMARY KEY ASC NOT NULL, "
        "md_scope TEXT NOT NULL DEFAULT 'dataset', md_standard_uri TEXT NOT NULL, "
        "mime_type TEXT NOT NULL DEFAULT 'text/xml', metadata TEXT NOT NULL DEFAULT ''",
        "gpkg_metadata_reference": "reference_scope TEXT NOT NULL, table_name TEXT, column_name TEXT, "
        "row_id_value INTEGER, timestamp DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')), "
        "md_file_id INTEGER NOT NULL, md_parent_id INTEGER, "
        "CONSTRAINT crmr_mfi_fk FOREIGN KEY (md_file_id) REFERENCES gpkg_metadata(id), "
        "CONSTRAINT crmr_mpi_fk FOREIGN KEY (md_parent_id) REFERENCES gpkg_metadata(id)",
    },
}
_EXTENSIONS = (
    "table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL, "
    "scope TEXT NOT NULL, CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name)"
)
_QUOTED = r""""[^"]*"|'[^']*'"""


def constrain(draft: gdal.Dataset, table: str, columns: Mapping[str, Column]) -> None:
    """Defaults, and those constraints that the rows obey. Close `draft` next, so that SQLite sees them.

    Added last, a default cannot take the place of a NULL, and unsaved edits cannot make the run fail.
    """
    name, columns = quoted(table), {key.lower(): column for key, column in columns.items()}
    own = f"type = 'table' AND name = {literal(table)}"
    [[before]] = rows(draft, f"SELECT sql FROM sqlite_master WHERE {own}")  # nosec B608
    start = len(re.findall(rf"(?:{_QUOTED}|[^(])*\(", before)[0])
    clauses = re.findall(rf"(?:{_QUOTED}|\([^)]*\)|[^,])+", before[start : before.rindex(")")])
    for index, field, _, _, _, is_key in rows(draft, f"PRAGMA table_info({literal(table)})"):
        column, held = Column() if is_key else columns.get(field.lower(), Column()), quoted(field)
        nulls = f"SELECT 1 FROM {name} WHERE {held} IS NULL LIMIT 1"  # nosec B608
        repeats = f"SELECT 1 FROM {name} GROUP BY {held} HAVING count({held}) > 1 LIMIT 1"  # nosec B608
        if column.required and not rows(draft, nulls):
            clauses[index] += " NOT NULL"
        if column.default not in ("", FOREIGN):
            clauses[index] += f" DEFAULT {column.default}"
        if column.unique and not rows(draft, repeats):
            rows(draft, f"CREATE UNIQUE INDEX {quoted(f'{table}_{field}_unique')} ON {name} ({held})")
    after = f"{before[:start]}{','.join(clauses)})"
    if after != before:
        # SQLite's own procedure for a change that leaves the rows as they are.
        rows(draft, "PRAGMA writable_schema = ON")
        rows(draft, f"UPDATE sqlite_master SET sql = {literal(after)} WHERE {own}")  # nosec B608


def describe(package: gdal.Dataset, table: str, definitions: Definitions) -> None:
    """All that a GeoPackage keeps beside the table. What it has for its other tables stays."""
    own = f"table_name = {literal(table)}"
    # No two tables may share an identifier.
    for identifier in [f"{definitions.identifier} ({table})", definitions.identifier] * bool(
        definitions.identifier
    ):
        rows(package, f"UPDATE OR IGNORE gpkg_contents SET identifier = {literal(identifier)} WHERE {own}")  # nosec B608
    if definitions.description:
        description = literal(definitions.description)
        rows(package, f"UPDATE gpkg_contents SET description = {description} WHERE {own}")  # nosec B608
    _describe_columns(package, table, definitions.columns)
    _add_documents(package, table, definitions)


def _describe_columns(package: gdal.Dataset, table: str, columns: Mapping[str, Column]) -> None:
    for name, column in columns.items():
        if replace(column, default="", required=False, unique=False) == Column():
            continue
        _extend(package, "schema")
        domain = _add_domain(package, column.domain) if column.domain and column.domain.kind else None
        rest = [column.comment or None, column.mime_type or None, domain]
        # Later versions of QGIS have entered the alias already.
        own = f"table_name = {literal(table)} AND column_name = {literal(name)}"
        rows(package, f"DELETE FROM gpkg_data_columns WHERE {own}")  # nosec B608
        # An alias that is taken becomes the title. Files of older GDAL allow each only once in all tables.
        for words in (
            [column.alias or None, column.title or None],
            [None, column.title or column.alias or None],
        ):
            _insert(
                package,
                "OR IGNORE INTO gpkg_data_columns "
                "(table_name, column_name, name, title, description, mime_type, constraint_name)",
                [table, name, *words, *rest],
            )


def _add_domain(package: gdal.Dataset, domain: Domain) -> str:
    """Its name there, which is another if the package has a different domain under its own."""
    for number in count(1):
        name = domain.name if number == 1 else f"{domain.name}_{number}"
        found = domain_of(package, name)
        if found is None:
            break
        if found.kind == domain.kind and _comparable(found) == _comparable(domain):
            return name
    # A GeoPackage stores no type for a domain.
    if domain.kind == "coded":
        made = ogr.CreateCodedFieldDomain(name, domain.description, ogr.OFTString, 0, dict(domain.values))
    elif domain.kind == "glob":
        made = ogr.CreateGlobFieldDomain(name, domain.description, ogr.OFTString, 0, *domain.values)
    else:
        made = ogr.CreateRangeFieldDomain(name, domain.description, ogr.OFTReal, 0, *domain.values)
    if not package.AddFieldDomain(made):
        raise RuntimeError(gdal.GetLastErrorMsg())
    return name


def _comparable(domain: Domain) -> object:
    return dict(domain.values) if domain.kind == "coded" else domain.values


def _add_documents(package: gdal.Dataset, table: str, definitions: Definitions) -> None:
    ids: dict[int | None, int] = {}
    # One may be about a feature that was not selected.
    row_of = f"SELECT 1 FROM {quoted(table)} WHERE _rowid_ = "  # nosec B608
    documents = [
        each for each in definitions.documents if each.row is None or rows(package, f"{row_of}{each.row}")
    ]
    for each in documents:
        if each.id not in ids:
            _extend(package, "metadata")
            into = "INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata)"
            _insert(package, into, [each.scope, each.standard, each.mime_type, each.text])
            [[ids[each.id]]] = rows(package, "SELECT max(id) FROM gpkg_metadata")
    for each in documents:
        parent = None if each.parent is None else ids.get(each.parent)
        _insert(
            package,
            "INTO gpkg_metadata_reference "
            "(reference_scope, table_name, column_name, row_id_value, md_file_id, md_parent_id)",
            [
                each.about,
                None if each.about == "geopackage" else table,
                each.column,
                each.row,
                ids[each.id],
                parent,
            ],
        )


def _insert(package: gdal.Dataset, into: str, values: Iterable[Any]) -> None:
    rows(package, f"INSERT {into} VALUES ({', '.join(map(literal, values))})")


def _extend(package: gdal.Dataset, extension: str) -> None:
    for table, columns in _TABLES[extension].items():
        if not has_table(package, table):
            rows(package, f"CREATE TABLE {table} ({columns})")
            rows(package, f"CREATE TABLE IF NOT EXISTS gpkg_extensions ({_EXTENSIONS})")
            definition = f"http://www.geopackage.org/spec121/#extension_{extension}"
            _insert(
                package, "INTO gpkg_extensions", [table, None, f"gpkg_{extension}", definition, "read-write"]
            )
