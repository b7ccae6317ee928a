"""Rasters whose values stand for classes, and their attribute tables."""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal, ogr

from .reading import as_text, bands_of

_KINDS = {ogr.OFTInteger: gdal.GFT_Integer, ogr.OFTInteger64: gdal.GFT_Real, ogr.OFTReal: gdal.GFT_Real}


def esri_files(raster: gdal.Dataset) -> list[Path]:
    """ArcGIS's attribute table, and its encoding."""
    return [
        file for end in (".vat.dbf", ".vat.cpg") if (file := Path(raster.GetDescription() + end)).is_file()
    ]


def esri_table(raster: gdal.Dataset) -> gdal.RasterAttributeTable | None:
    """Only the newest versions of GDAL find it by themselves."""
    files = [file for file in esri_files(raster) if file.suffix == ".dbf"]
    if not files:
        return None
    dataset, table = ogr.Open(str(files[0])), gdal.RasterAttributeTable()
    layer = dataset.GetLayer(0)
    for field in layer.schema:
        usage = gdal.GFU_MinMax if field.name.lower() == "value" else gdal.GFU_Generic
        table.CreateColumn(as_text(field.name), _KINDS.get(field.type, gdal.GFT_String), usage)
    for row, feature in enumerate(layer):
        for column in range(table.GetColumnCount()):
            table.SetValueAsString(row, column, as_text(feature.GetFieldAsString(column)))
    return table


def has_classes(raster: gdal.Dataset) -> bool:
    for band in bands_of(raster):
        table = band.GetDefaultRAT() or esri_table(raster)
        kinds = [table.GetTypeOfCol(column) for column in range(table.GetColumnCount())] if table else []
        if band.GetRasterColorTable() or band.GetCategoryNames() or gdal.GFT_String in kinds:
            return True
    return False


def without_counts(table: gdal.RasterAttributeTable) -> gdal.RasterAttributeTable | None:
    kept = [
        column
        for column in range(table.GetColumnCount())
        if table.GetUsageOfCol(column) != gdal.GFU_PixelCount
        and table.GetNameOfCol(column).lower() not in ("count", "histogram")
    ]
    copy = gdal.RasterAttributeTable()
    for column in kept:
        name = as_text(table.GetNameOfCol(column))
        copy.CreateColumn(name, table.GetTypeOfCol(column), table.GetUsageOfCol(column))
    copy.SetRowCount(table.GetRowCount())
    copy.SetTableType(table.GetTableType())
    binned, *bins = table.GetLinearBinning()
    if binned:
        copy.SetLinearBinning(*bins)
    for new, old in enumerate(kept):
        for row in range(table.GetRowCount()):
            if table.GetTypeOfCol(old) == gdal.GFT_Real:
                copy.SetValueAsDouble(row, new, table.GetValueAsDouble(row, old))
            else:
                copy.SetValueAsString(row, new, as_text(table.GetValueAsString(row, old)))
    return copy if kept else None
