"""Domains, defaults, constraints, aliases and metadata come along, or are named."""

import sqlite3
from contextlib import closing

import pytest
from geopackages import described_package, query, with_metadata
from osgeo import gdal, ogr
from qgis.core import QgsDefaultValue, QgsFeature, QgsProcessingFeatureSourceDefinition, QgsVectorLayerUtils
from qgis_support import Log, apply, opened, run, shift

from datumfit.core import load_fit
from datumfit.layers.common.sources import Features
from datumfit.layers.output.sinks import memory_layer
from datumfit.layers.vector.transformed import TransformedLayer

pytestmark = pytest.mark.usefixtures("project")


def rules(path, table):
    """As GDAL and SQLite see them."""
    dataset, found = gdal.OpenEx(str(path)), {}
    defaults = dict(query(path, f"SELECT name, dflt_value FROM pragma_table_info('{table}')"))
    for field in dataset.GetLayerByName(table).schema:
        name, values = field.GetName(), None
        if domain := field.GetDomainName() and dataset.GetFieldDomain(field.GetDomainName()):
            values = (
                {
                    ogr.OFDT_CODED: domain.GetEnumeration,
                    ogr.OFDT_GLOB: domain.GetGlob,
                    ogr.OFDT_RANGE: lambda d=domain: (
                        d.GetMinAsDouble(),
                        d.GetMaxAsDouble(),
                        d.IsMaxInclusive(),
                    ),
                }[domain.GetDomainType()](),
                domain.GetDescription(),
            )
        found[name] = defaults[name], field.IsNullable(), field.IsUnique(), values
    return found


@pytest.mark.parametrize("road", ["fast", "plain", "mixed"])
@pytest.mark.parametrize("into", ["new", "existing", "own"])
def test_a_geopackage_keeps_them_all(tmp_path, road, into):
    source = described_package(tmp_path / "in.gpkg", mixed=road == "mixed")
    output = source if into == "own" else tmp_path / "out.gpkg"
    if into == "existing":
        described_package(output, codes={"x": "Another list"})
    before = rules(output, "pipes") if output.exists() else None
    given = QgsProcessingFeatureSourceDefinition(
        f"{source}|layername=pipes", False, -1 if road == "fast" else 99
    )
    log = Log()
    # The second run replaces the table.
    for _ in range(2):
        apply(given, shift(tmp_path), f"ogr:dbname='{output}' table=\"moved\" (geom)", feedback=log)
    assert rules(output, "moved") == rules(source, "pipes") and not log.warned("lacks")
    assert before is None or rules(output, "pipes") == before
    assert query(output, "SELECT depth, code FROM moved") == [(None, "P0"), (None, "P1")]
    [(identifier, description)] = query(
        output, "SELECT identifier, description FROM gpkg_contents WHERE table_name = 'moved'"
    )
    assert (identifier, description) == ("Water mains" + " (moved)" * (into != "new"), "As built")
    words = "SELECT coalesce(name, title), description FROM gpkg_data_columns WHERE table_name = 'moved'"
    assert query(output, f"{words} AND column_name = 'depth'") == [("Depth of cover", "To the crown")]
    documents = "SELECT metadata FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id"
    assert query(output, f"{documents} WHERE table_name = 'moved'").count(("<iso>it's</iso>",)) == 1
    assert log.warned("copied as they are") and query(output, "PRAGMA integrity_check") == [("ok",)]
    dataset = gdal.OpenEx(str(output))
    assert dataset.GetLayerByName("moved").GetMetadataItem("SURVEYOR") == "Ann"


def test_a_default_by_expression_and_an_sqlite_file(tmp_path):
    source, log = described_package(tmp_path / "in.gpkg", dated=True), Log()
    wanted = {name: found[:3] for name, found in rules(source, "pipes").items()}
    table = f"ogr:dbname='{described_package(tmp_path / 'b.gpkg')}' table=\"b\" (geom)"
    for output, name in (
        (tmp_path / "a.gpkg", "a.gpkg"),
        (table, "b.gpkg"),
        (tmp_path / "c.sqlite", "c.sqlite"),
    ):
        apply(source, shift(tmp_path), output, feedback=log)
        assert {
            key: found[:3] for key, found in rules(tmp_path / name, name[0]).items() if key != "fid"
        } == wanted
    assert log.warned("SQLite output lacks the domains of material, depth") and not log.warned("default")
    with closing(sqlite3.connect(tmp_path / "c.sqlite")) as base, pytest.raises(sqlite3.IntegrityError):
        base.execute("UPDATE c SET code = 'P0'")


def test_a_constraint_that_unsaved_edits_break_is_named(tmp_path):
    source, log = opened(described_package(tmp_path / "in.gpkg")), Log()
    source.startEditing()
    source.changeAttributeValue(2, source.fields().indexOf("code"), "P0")
    source.setFieldAlias(source.fields().indexOf("code"), "Asset")
    source.setDefaultValueDefinition(source.fields().indexOf("code"), QgsDefaultValue("'P'"))
    apply(source, shift(tmp_path), tmp_path / "out.gpkg", feedback=log)
    source.rollBack()
    assert (
        log.warned("lacks NOT NULL or UNIQUE on code.")
        and not rules(tmp_path / "out.gpkg", "out")["material"][1]
    )
    assert rules(tmp_path / "out.gpkg", "out")["code"][0] == "'P'"
    assert ("Asset",) in query(tmp_path / "out.gpkg", "SELECT name FROM gpkg_data_columns")


@pytest.mark.parametrize("suffix", ["shp", "geojson", "csv", "fgb"])
def test_other_formats_name_what_they_lack(tmp_path, suffix):
    log = Log()
    apply(described_package(tmp_path / "in.gpkg"), shift(tmp_path), tmp_path / f"out.{suffix}", feedback=log)
    assert log.warned("domains of material, depth") and log.warned("default values of material")
    assert log.warned("Only a GeoPackage can hold the metadata documents")


@pytest.mark.parametrize("output", ["out.gpkg", "out.shp", "out.geojson", "memory:"])
@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_qgis_metadata_come_along_in_the_new_crs(tmp_path, suffix, output):
    source = with_metadata(described_package(tmp_path / "first.gpkg"), tmp_path / f"in.{suffix}")
    result = opened(apply(source, shift(tmp_path), output if ":" in output else tmp_path / output))
    if output.endswith(("shp", "json")):
        assert result.loadDefaultMetadata()[1]
    metadata = result.metadata()
    assert (metadata.title(), metadata.rights(), metadata.crs().authid()) == ("Mühle", ["Ours"], "EPSG:25830")
    assert all(each.bounds.xMinimum() != 123 for each in metadata.extent().spatialExtents())


def test_a_qmd_is_replaced_with_its_layer_but_a_neighbours_stays(tmp_path):
    first, log = described_package(tmp_path / "first.gpkg"), Log()
    source = with_metadata(first, tmp_path / "in.shp")
    own = source.with_suffix(".qmd").read_bytes()
    apply(source, shift(tmp_path), tmp_path / "in.geojson", feedback=log)
    assert source.with_suffix(".qmd").read_bytes() == own and log.warned(
        "in.qmd holds the metadata of in.shp"
    )
    apply(source, shift(tmp_path), tmp_path / "out.shp")
    source.with_suffix(".qmd").unlink()
    apply(source, shift(tmp_path), tmp_path / "out.shp")
    assert not (tmp_path / "out.qmd").exists()


@pytest.mark.parametrize("by", ["toolbox", "dock"])
def test_a_temporary_layer_has_them_in_its_form(tmp_path, by):
    source = opened(described_package(tmp_path / "in.gpkg"))
    moved = TransformedLayer(Features.of(source), load_fit(shift(tmp_path)))
    result = apply(source, shift(tmp_path)) if by == "toolbox" else memory_layer(moved.schema, moved)
    index = result.fields().indexOf
    assert result.editorWidgetSetup(index("material")).config() == {"map": [{"Plastic": "pe"}, {"st": "st"}]}
    assert result.attributeAlias(index("depth")) == "Depth of cover"
    new = QgsVectorLayerUtils.createFeature(result)
    assert (new["material"], new["depth"]) == ("pe", 1.5)
    for name, good, bad in (
        ("depth", 0, 9),
        ("code", "P7", "Q7"),
        ("code", "P7", "P1"),
        ("material", "st", None),
    ):
        for value in (good, bad):
            trial = QgsFeature(new)
            trial[name] = value
            assert QgsVectorLayerUtils.validateAttribute(result, trial, index(name))[0] == (value == good)


@pytest.mark.parametrize("algorithm", ["apply", "applygeopackage"])
def test_a_precision_in_the_old_unit_is_not_copied(tmp_path, algorithm):
    source, output = described_package(tmp_path / "in.gpkg"), tmp_path / "out.gpkg"
    precision = '<CoordinatePrecision xy_resolution="0.001" />'
    query(
        source,
        f"UPDATE gpkg_metadata SET metadata = '{precision}' WHERE id = 9",
    )
    run(algorithm, INPUT=source, TRANSFORMATION=shift(tmp_path, "EPSG:4937"), OUTPUT=output)
    texts = "".join(text for (text,) in query(output, "SELECT metadata FROM gpkg_metadata"))
    assert "SURVEYOR" in texts and "xy_resolution" not in texts


def test_a_domain_that_cannot_be_read_is_named(tmp_path):
    source, log = described_package(tmp_path / "in.gpkg"), Log()
    query(source, "UPDATE gpkg_data_column_constraints SET value = NULL WHERE value = 'st'")
    assert opened(apply(source, shift(tmp_path), tmp_path / "out.gpkg", feedback=log)).featureCount() == 2
    assert "The GPKG output lacks the domains of material." in log.warnings


def test_a_document_that_is_not_utf_8_keeps_its_bytes(tmp_path):
    source, output = described_package(tmp_path / "in.gpkg"), tmp_path / "out.gpkg"
    query(source, "UPDATE gpkg_metadata SET metadata = CAST(x'3C61FC2F3E' AS TEXT) WHERE id = 9")
    apply(source, shift(tmp_path), output)
    assert ("3C61FC2F3E",) in query(output, "SELECT hex(metadata) FROM gpkg_metadata")
