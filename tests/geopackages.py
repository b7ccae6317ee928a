"""GeoPackages that say much about themselves, made by GDAL and SQLite alone."""

import sqlite3
from contextlib import closing

from osgeo import gdal, ogr, osr
from qgis.core import QgsBox3d, QgsLayerMetadata, QgsVectorFileWriter, QgsVectorLayer


def query(path, *statements):
    """The rows of the last."""
    with closing(sqlite3.connect(path)) as base, base:
        return [base.execute(each).fetchall() for each in statements][-1]


def add_table(dataset, name, shapes, kind, fields=(), epsg=27700, options=(), values=lambda row: {}):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    table = dataset.CreateLayer(name, crs, kind, list(options))
    table.CreateFields(list(fields))
    for row, shape in enumerate(shapes):
        feature = ogr.Feature(table.GetLayerDefn())
        if shape:
            feature.SetGeometry(ogr.CreateGeometryFromWkt(shape))
        for key, value in values(row).items():
            feature.SetFieldNull(key) if value is None else feature.SetField(key, value)
        table.CreateFeature(feature)
    return table


def described_package(path, mixed=False, dated=False, codes=None):
    dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    codes = codes or {"pe": "Plastic", "st": None}
    dataset.AddFieldDomain(ogr.CreateCodedFieldDomain("material", "What of", ogr.OFTString, 0, codes))
    dataset.AddFieldDomain(ogr.CreateRangeFieldDomain("depth", "In m", ogr.OFTReal, 0, 0, True, 9, False))
    dataset.AddFieldDomain(ogr.CreateGlobFieldDomain("code", "", ogr.OFTString, 0, "P[0-9]*"))
    material, depth, code, note, seen = fields = [
        ogr.FieldDefn("material"),
        ogr.FieldDefn("depth", ogr.OFTReal),
        ogr.FieldDefn("code"),
        ogr.FieldDefn("note, (a)"),
        ogr.FieldDefn("seen", ogr.OFTDateTime),
    ]
    for field in (material, depth, code):
        field.SetDomainName(field.GetName())
    for field, default in (
        (material, "'pe'"),
        (depth, "1.5"),
        (note, "'it''s, (so'"),
        (seen, "CURRENT_TIMESTAMP"),
    ):
        field.SetDefault(default)
    material.SetNullable(False)
    code.SetUnique(True)
    add_table(
        dataset,
        "pipes",
        [
            "POINT Z (400000 300000 5)",
            "LINESTRING (4e5 3e5,41e4 3e5)" if mixed else "POINT Z (410000 300000 7)",
        ],
        ogr.wkbUnknown if mixed else ogr.wkbPoint25D,
        fields[: 4 + dated],
        options=["IDENTIFIER=Water mains", "DESCRIPTION=As built"],
        values=lambda row: {"material": "st", "depth": None, "code": f"P{row}"},
    ).SetMetadataItem("SURVEYOR", "Ann")
    del dataset
    query(
        path,
        "UPDATE gpkg_data_columns SET name = 'Depth of cover', description = 'To the crown' "
        "WHERE column_name = 'depth'",
        "INSERT INTO gpkg_metadata VALUES (9, 'dataset', 'urn:iso:19139', 'text/xml', '<iso>it''s</iso>')",
        "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) "
        "VALUES ('table', 'pipes', 9)",
    )
    return path


def with_metadata(source, path):
    """A copy by QGIS, with its own kind of metadata."""
    layer, metadata = QgsVectorLayer(str(source)), QgsLayerMetadata()
    metadata.setTitle("Mühle")
    metadata.setRights(["Ours"])
    metadata.setCrs(layer.crs())
    box, extent = QgsLayerMetadata.SpatialExtent(), QgsLayerMetadata.Extent()
    box.extentCrs, box.bounds = layer.crs(), QgsBox3d(123, 0, 0, 456, 9, 0)
    extent.setSpatialExtents([box])
    metadata.setExtent(extent)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.saveMetadata, options.layerMetadata, options.fileEncoding = True, metadata, "UTF-8"
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), layer.transformContext(), options)[
        0
    ]
    return path
