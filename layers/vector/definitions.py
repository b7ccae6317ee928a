"""What a table says about itself besides its rows: rules and words for its fields, and metadata."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from osgeo import gdal, ogr

from ...core.base.text import listing, tr
from ..common.gdal_calls import rows, stop_at_failure

#: A default that means the same in every database.
PORTABLE = re.compile(
    r"'(?:[^']|'')*'|[-+]?[\d.]+(?:e[-+]?\d+)?|CURRENT_(?:TIMESTAMP|DATE|TIME)", re.IGNORECASE
)
#: In place of a default that only its own database understands.
FOREIGN = "?"


@dataclass(frozen=True)
class Domain:
    name: str
    #: `coded`, `range` or `glob`; empty for one that only its own format can hold.
    kind: str
    #: Pairs of a code and its meaning; or each bound and whether it is included; or the pattern alone.
    values: tuple[Any, ...]
    description: str = ""


@dataclass(frozen=True)
class Column:
    #: In SQLite's words, or `FOREIGN`.
    default: str = ""
    required: bool = False
    unique: bool = False
    domain: Domain | None = None
    alias: str = ""
    comment: str = ""
    title: str = ""
    mime_type: str = ""


class Document(NamedTuple):
    """A row of a GeoPackage's metadata, with one reference to it."""

    standard: str
    text: str
    mime_type: str = "text/xml"
    scope: str = "dataset"
    about: str = "table"
    column: str | None = None
    row: int | None = None
    id: int | None = None
    parent: int | None = None


@dataclass(frozen=True)
class Definitions:
    columns: dict[str, Column] = field(default_factory=dict)
    #: Empty where it is just the table's name.
    identifier: str = ""
    description: str = ""
    documents: tuple[Document, ...] = ()

    def bounds(self, name: str) -> tuple[float, float] | None:
        """Of a field that has a range domain."""
        domain = self.columns.get(name, Column()).domain
        return (domain.values[0], domain.values[2]) if domain and domain.kind == "range" else None


def literal(value: Any) -> str:
    """For SQL."""
    if isinstance(value, str) and re.search(r"[\udc80-\udcff]", value):
        return f"CAST(x'{value.encode(errors='surrogateescape').hex()}' AS TEXT)"
    return "NULL" if value is None else "'" + str(value).replace("'", "''") + "'"


def has_table(dataset: gdal.Dataset, name: str) -> bool:
    return bool(rows(dataset, f"SELECT name FROM sqlite_master WHERE name = {literal(name)}"))  # nosec B608


def domain_of(dataset: gdal.Dataset, name: str) -> Domain | None:
    try:
        with stop_at_failure():
            found = dataset.GetFieldDomain(name) if name else None
    except RuntimeError:
        # One that GDAL cannot read is named as lost, and is no reason to refuse the features.
        return Domain(name, "", ())
    if found is None:
        return None
    kind = ""
    values: tuple[Any, ...] = ()
    if found.GetDomainType() == ogr.OFDT_CODED:
        kind, values = "coded", tuple(found.GetEnumeration().items())
    elif found.GetDomainType() == ogr.OFDT_GLOB:
        kind, values = "glob", (found.GetGlob(),)
    elif found.GetFieldType() != ogr.OFTDateTime:
        low, high = found.GetMinAsDouble(), found.GetMaxAsDouble()
        kind, values = "range", (low, bool(found.IsMinInclusive()), high, bool(found.IsMaxInclusive()))
    return Domain(name, kind, values, found.GetDescription() or "")


def read(dataset: gdal.Dataset, layer: ogr.Layer) -> Definitions:
    columns = {each.GetName(): _column(dataset, each) for each in layer.schema}
    driver, table = dataset.GetDriver().ShortName, literal(layer.GetName())
    if driver in ("GPKG", "SQLite"):
        # As they are written, where GDAL would put dates and expressions in its own words.
        for _, name, _, _, default, *_ in rows(dataset, f"PRAGMA table_info({table})"):
            if name in columns:
                columns[name] = replace(columns[name], default=_enclosed(default))
    if driver != "GPKG":
        return Definitions(columns)
    own = f"lower(table_name) = lower({table})"
    if has_table(dataset, "gpkg_data_columns"):
        # GDAL reads the words only from 3.7, and none of this for a table that it has just made.
        wanted = "column_name, constraint_name, name, description, title, mime_type"
        query = f"SELECT {wanted} FROM gpkg_data_columns WHERE {own}"  # nosec B608
        for name, domain, *words in rows(dataset, query):
            if name in columns:
                alias, comment, title, mime_type = (str(word or "") for word in words)
                alias = "" if alias == name else alias
                columns[name] = replace(
                    columns[name],
                    domain=domain_of(dataset, domain),
                    alias=alias,
                    comment=comment,
                    title=title,
                    mime_type=mime_type,
                )
    documents = []
    if has_table(dataset, "gpkg_metadata") and has_table(dataset, "gpkg_metadata_reference"):
        documents = rows(
            dataset,
            "SELECT md_standard_uri, metadata, mime_type, md_scope, reference_scope, column_name, "  # nosec B608
            "row_id_value, md_file_id, md_parent_id FROM gpkg_metadata JOIN gpkg_metadata_reference "
            f"ON id = md_file_id WHERE {own} OR table_name IS NULL ORDER BY md_file_id",
        )
    identifier = layer.GetMetadataItem("IDENTIFIER") or ""
    return Definitions(
        columns,
        "" if identifier == layer.GetName() else identifier,
        layer.GetMetadataItem("DESCRIPTION") or "",
        tuple(Document(*each) for each in documents),
    )


def portable(default: str) -> str:
    """Another database's default, for a `Column`. PostgreSQL follows a value with its type."""
    value = re.sub(r"::[\w ]+$", "", default)
    if value.upper() in ("", "NULL"):
        return ""
    return value if PORTABLE.fullmatch(value) else FOREIGN


def _enclosed(default: str | None) -> str:
    """SQLite reports an expression without the brackets that it needs."""
    if default is None or default.upper() == "NULL":
        return ""
    plain = PORTABLE.fullmatch(default) or re.fullmatch(r'\w+|"[^"]*"', default)
    return default if plain else f"({default})"


def _column(dataset: gdal.Dataset, given: ogr.FieldDefn) -> Column:
    default = given.GetDefault() or ""
    if given.GetType() in (ogr.OFTDate, ogr.OFTDateTime):
        default = re.sub(r"^'(\d+)/(\d+)/(\d+)", r"'\1-\2-\3", default)
        default = re.sub(r"(?<=\d) ([\d:.]+)'$", r"T\1Z'", default)
    return Column(
        portable(default),
        not given.IsNullable(),
        bool(given.IsUnique()),
        domain_of(dataset, given.GetDomainName()),
        given.GetAlternativeName() or "",
        (given.GetComment() or "") if hasattr(given, "GetComment") else "",
    )


def losses(wanted: Definitions, found: Definitions, place: str) -> list[str]:
    """A note on what the fields of `found` lack. `place` names the output or its format."""
    kept = {name.lower(): column for name, column in found.columns.items()}

    def has(name: str, trait: str) -> bool:
        column = kept.get(name.lower(), Column())
        return bool(getattr(column, trait) or (trait == "alias" and column.title))

    def lacking(traits: Iterable[str]) -> list[str]:
        return [
            name
            for name, column in wanted.columns.items()
            if any(getattr(column, each) and not has(name, each) for each in traits)
        ]

    lost = {
        tr("the domains of {fields}", fields=listing(names := lacking(["domain"]))): names,
        tr("the default values of {fields}", fields=listing(names := lacking(["default"]))): names,
        tr("NOT NULL or UNIQUE on {fields}", fields=listing(names := lacking(["required", "unique"]))): names,
        tr(
            "the aliases or comments of {fields}", fields=listing(names := lacking(["alias", "comment"]))
        ): names,
    }
    named = "; ".join(words for words, names in lost.items() if names)
    return [tr("The {place} output lacks {lost}.", place=place, lost=named)] if named else []
