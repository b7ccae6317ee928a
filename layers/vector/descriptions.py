"""A layer's definitions and metadata between QGIS and the files: what a transformed copy takes along."""

from __future__ import annotations

import codecs
import math
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsField,
    QgsFieldConstraints,
    QgsLayerMetadata,
    QgsMapLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.base import files
from ...core.base.text import tr
from ..common.sources import Features
from . import definitions
from .definitions import PORTABLE, Column, Definitions, Document, Domain
from .geometry_types import stored_dataset

QGIS_STANDARD, _GDAL_STANDARD = "http://mrcc.com/qgis.dtd", "http://gdal.org"
_ESRI_STANDARD = "http://www.esri.com/metadata/"
# Opening any other a second time would cost more, and tell nothing that QGIS has not.
_WITH_DEFINITIONS = ("GPKG", "SQLite", "OpenFileGDB", "FileGDB")
_Rule = QgsFieldConstraints.Constraint


def definitions_of(features: Features, crs: QgsCoordinateReferenceSystem) -> Definitions:
    """For a copy in this CRS. The layer's own aliases and metadata go before those of its file."""
    stored, table = Definitions(), ""
    if features.location.provider == "ogr" and features.storage in _WITH_DEFINITIONS:
        with stored_dataset(features) as (dataset, layer):
            stored, table = definitions.read(dataset, layer), layer.GetName()
    columns = {
        each.name(): _column(
            each, stored.columns.get(each.name(), Column()), features.defaults.get(index, "")
        )
        for index, each in enumerate(features.fields)
        if index not in features.keys
    }
    documents = [each for each in stored.documents if each.standard != QGIS_STANDARD or each.about != "table"]
    documents = [each for each in documents if not is_precision(each.text)]
    if features.storage == "ESRI Shapefile" and os.path.isfile(esri := f"{features.location.path}.xml"):
        documents.append(Document(_ESRI_STANDARD, _xml_text(esri)))
    metadata = features.metadata
    if not _says_something(metadata, table) and features.storage != "GPKG":
        metadata = _qmd_of(features.location.path) or metadata
    if _says_something(metadata, table):
        documents.append(Document(QGIS_STANDARD, _as_xml(_moved(metadata, crs))))
    return replace(
        stored,
        columns={name: column for name, column in columns.items() if column != Column()},
        documents=tuple(documents),
    )


def _column(field: QgsField, stored: Column, clause: str) -> Column:
    def enforced(rule: QgsFieldConstraints.Constraint) -> bool:
        rules = field.constraints()
        soft = rules.constraintStrength(rule) == QgsFieldConstraints.ConstraintStrength.ConstraintStrengthSoft
        return bool(rules.constraints() & rule) and not soft

    # Any other default of the layer's form is an expression, which only its style can hold.
    typed = field.defaultValueDefinition().expression().strip()
    typed = typed if PORTABLE.fullmatch(typed) and "\\" not in typed else ""
    return replace(
        stored,
        default=stored.default or definitions.portable(clause) or typed,
        required=stored.required or enforced(_Rule.ConstraintNotNull),
        unique=stored.unique or enforced(_Rule.ConstraintUnique),
        alias=field.alias() or stored.alias,
        comment=field.comment() or stored.comment,
    )


def _says_something(metadata: QgsLayerMetadata, table: str) -> bool:
    """More than QGIS fills in by itself."""
    return bool(
        {metadata.title(), metadata.identifier(), metadata.parentIdentifier()} - {"", table}
        or metadata.abstract()
        or metadata.keywords()
        or metadata.contacts()
        or metadata.links()
        or metadata.history()
        or metadata.fees()
        or metadata.constraints()
        or metadata.rights()
        or metadata.licenses()
        or any(not each.isInfinite() for each in metadata.extent().temporalExtents())
    )


def _moved(given: QgsLayerMetadata, crs: QgsCoordinateReferenceSystem) -> QgsLayerMetadata:
    metadata = QgsLayerMetadata(given)
    extent = QgsLayerMetadata.Extent()
    extent.setTemporalExtents(given.extent().temporalExtents())
    metadata.setExtent(extent)
    metadata.setCrs(crs)
    return metadata


def _as_xml(metadata: QgsLayerMetadata) -> str:
    document = QDomDocument()
    root = document.createElement("qgis")
    document.appendChild(root)
    metadata.writeMetadataXml(root, document)
    return str(document.toString(2))


def _from_xml(text: str) -> QgsLayerMetadata:
    document, metadata = QDomDocument(), QgsLayerMetadata()
    document.setContent(text)
    metadata.readMetadataXml(document.documentElement())
    return metadata


def _qmd_of(path: str) -> QgsLayerMetadata | None:
    """From beside a file. QGIS 3.22 reads them only for a layer that is added in its window."""
    if not os.path.isfile(path) or not os.path.isfile(qmd := Path(path).with_suffix(".qmd")):
        return None
    return _from_xml(_xml_text(qmd))


def _xml_text(path: files.PathLike) -> str:
    data = files.read_bytes(path, 2**26)
    wide = data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return data.decode("utf-16" if wide else "utf-8-sig", "replace").replace("\0", "")


def moved_xml(text: str, crs: QgsCoordinateReferenceSystem) -> str:
    """QGIS's metadata with this CRS, and without the extent that they had in the old one."""
    return _as_xml(_moved(_from_xml(text), crs))


def qgis_xml(given: Definitions) -> str:
    """The layer's QGIS metadata as a .qmd file has them; empty for none."""
    found = (each for each in given.documents if each.standard == QGIS_STANDARD and each.about == "table")
    return next((each.text for each in found), "")


def is_precision(text: str) -> bool:
    """GDAL's record of what to round coordinates to. It is in the old unit, so a copy must not have it."""
    return "<CoordinatePrecision" in text


def foreign_notes(documents: Iterable[Document], name: str, kept: bool) -> list[str]:
    """For metadata that are not QGIS's, such as ISO 19139."""
    # Whatever was once a Shapefile has that date, and nobody will miss it.
    idle = ["DBF_DATE_LAST_UPDATE"]
    others = {each.standard for each in documents if re.findall('<MDI key="(.*?)"', each.text) != idle}
    others -= {QGIS_STANDARD}
    if not kept:
        return [tr("Only a GeoPackage can hold the metadata documents of {name}.", name=name)] * bool(others)
    note = tr(
        "Metadata documents of {name} were copied as they are. Any CRS or extent in them is the old one.",
        name=name,
    )
    return [note] * bool(others - {_GDAL_STANDARD})


def all_lost(given: Definitions, place: str) -> list[str]:
    """For an output that takes fields and features only."""
    note = tr("The {place} output lacks the layer's metadata.", place=place)
    return definitions.losses(given, Definitions(), place) + [note] * bool(given.documents)


def give_metadata(layer: QgsMapLayer, given: Definitions) -> None:
    if text := qgis_xml(given):
        layer.setMetadata(_from_xml(text))


def define_layer(layer: QgsVectorLayer, given: Definitions) -> None:
    """A temporary layer has no file, so it holds its definitions as settings of its form."""
    give_metadata(layer, given)
    for name, column in given.columns.items():
        index = layer.fields().indexOf(name)
        if column.alias:
            layer.setFieldAlias(index, column.alias)
        for rule in [_Rule.ConstraintNotNull] * column.required + [_Rule.ConstraintUnique] * column.unique:
            layer.setFieldConstraint(index, rule)
        if expression := _expression(column.default):
            layer.setDefaultValueDefinition(index, QgsDefaultValue(expression))
        if column.domain and column.domain.kind == "coded":
            pairs = [{meaning or code: code} for code, meaning in column.domain.values]
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": pairs}))
        elif column.domain and column.domain.kind:
            layer.setConstraintExpression(index, _condition(name, column.domain), column.domain.description)


def layer_losses(layer: QgsVectorLayer, given: Definitions) -> list[str]:
    """Notes on what `define_layer` could not give it."""
    kept = {
        name: replace(
            column,
            default=_expression(column.default),
            comment=layer.fields().field(name).comment(),
            domain=column.domain if column.domain and column.domain.kind else None,
        )
        for name, column in given.columns.items()
    }
    notes = definitions.losses(given, Definitions(kept), tr("temporary"))
    return notes + foreign_notes(given.documents, layer.name(), False)


def _expression(default: str) -> str:
    """An SQL default in QGIS's words; empty if it has none for it."""
    if re.fullmatch(r"CURRENT_\w+|\(strftime\('[^']*', *'now'\)\)", default, re.IGNORECASE):
        return "now()"
    return default.replace("\\", "\\\\") if PORTABLE.fullmatch(default) else ""


def _condition(name: str, domain: Domain) -> str:
    field = QgsExpression.quotedColumnRef(name)
    if domain.kind == "glob":
        pieces = re.findall(r"\[[^]]+]|.", domain.values[0], re.DOTALL)
        wild = {"*": ".*", "?": "."}
        pattern = "".join(each if len(each) > 1 else wild.get(each, re.escape(each)) for each in pieces)
        return f"{field} IS NULL OR regexp_match({field}, {QgsExpression.quotedString(f'^{pattern}$')})"
    low, with_low, high, with_high = domain.values
    bounds = ((">" + "=" * with_low, low), ("<" + "=" * with_high, high))
    tests = [f"{field} {sign} {bound!r}" for sign, bound in bounds if math.isfinite(bound)]
    return f"{field} IS NULL OR ({' AND '.join(tests) or 'TRUE'})"
