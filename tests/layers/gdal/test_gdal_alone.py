"""The code that calls GDAL needs no QGIS, so these tests also run on the oldest GDAL."""

import ast
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from sources import SOURCES
from support import contents
from synthetic import through_proj

from datumfit.core import define, fit
from datumfit.core.base.errors import OutputError
from datumfit.core.base.landing import Landing
from datumfit.layers.common.gdal_calls import checked, configured, has_thread_options
from datumfit.layers.output.tables import Tables
from datumfit.layers.raster.transformed import Raster, transform_raster
from datumfit.layers.vector import datasets

DRIVERS = {"gpkg": "GPKG", "shp": "ESRI Shapefile", "geojson": "GeoJSON", "fgb": "FlatGeobuf", "csv": "CSV"}
PLACE = (400000.125, 300000.5, 10.0)
POINT = "POINT Z ({} {} {})".format(*PLACE)


def unknown_to_gdal(text):
    """Names on its modules, and methods in its style, that this GDAL lacks and no `hasattr` guards."""
    modules = {"gdal": gdal, "ogr": ogr, "osr": osr}
    classes = [
        each for module in modules.values() for each in vars(module).values() if isinstance(each, type)
    ]
    methods, found = {name for each in classes for name in dir(each)}, set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in modules:
            found |= set() if hasattr(modules[node.value.id], node.attr) else {node.attr}
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            name, owner = node.func.attr, ast.unparse(node.func.value)
            if (
                name[0].isupper()
                and owner not in modules
                and not owner.startswith(("Q", "ctypes", "threading"))
                and name not in methods
            ):
                found.add(name)
    return found - set(re.findall(r'hasattr\(\w+, "(\w+)"\)', text))


def test_every_name_that_the_source_takes_from_gdal_exists():
    assert unknown_to_gdal('gdal.Open(a).Fly(); gdal.Swim; hasattr(gdal, "Run") and gdal.Run') == {
        "Fly",
        "Swim",
    }
    texts = [text for text in (path.read_text("utf-8") for path in SOURCES) if "from osgeo" in text]
    assert len(texts) > 5 and set().union(*map(unknown_to_gdal, texts)) == set()


def seen_elsewhere(key):
    with ThreadPoolExecutor() as other:
        return other.submit(gdal.GetConfigOption, key).result()


def test_options_are_put_back_and_stay_in_their_thread_where_they_can():
    key = "DATUMFIT_TEST"
    with configured(DATUMFIT_TEST="outer"):
        with configured(DATUMFIT_TEST="inner"):
            assert gdal.GetConfigOption(key) == "inner"
            assert seen_elsewhere(key) == (None if has_thread_options() else "inner")
        assert gdal.GetConfigOption(key) == "outer"
    assert gdal.GetConfigOption(key) is None


def test_no_other_thread_ever_loses_its_journal():
    with datasets.as_draft():
        assert seen_elsewhere("OGR_SQLITE_JOURNAL") is None


def package(path, table="t", shapes=(POINT,)):
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(27700)
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer(table, crs, ogr.wkbPoint25D, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("name"))
    for shape in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(shape))
        layer.CreateFeature(feature)
    return path


@pytest.mark.parametrize("suffix", DRIVERS)
def test_a_converted_draft_is_read_back_and_closed(suffix, tmp_path):
    draft, driver = tmp_path / f"out.{suffix}", DRIVERS[suffix]
    more = ["-lco", "GEOMETRY=AS_WKT", "-lco", "CREATE_CSVT=YES"] * (suffix == "csv")
    with checked(OutputError, "converting"):
        datasets.convert(package(tmp_path / "in.gpkg"), draft, ["-f", driver, *more])
    stored = datasets.read_back(draft, driver)
    assert (stored.count, ogr.CreateGeometryFromWkb(stored.first).GetPoint()) == (1, PLACE)
    assert "name" in stored.fields and "British National Grid" in stored.crs
    draft.rename(tmp_path / "moved")


def test_a_draft_gets_its_nulls_and_its_index(tmp_path):
    draft = package(tmp_path / "a.gpkg", shapes=["POINT EMPTY", "POINT Z (1 2 3)"])
    with checked(OutputError, "mending"):
        datasets.restore_nulls(draft, "GPKG", [1])
        datasets.add_spatial_index(draft, "t", "geom")
    dataset = datasets.opened(draft)
    assert [feature.GetGeometryRef() is None for feature in dataset.GetLayer(0)] == [True, False]
    assert dataset.GetLayer(0).TestCapability(ogr.OLCFastSpatialFilter)


def counts(path):
    dataset = datasets.opened(path)
    return {
        layer.GetName(): layer.GetFeatureCount()
        for layer in map(dataset.GetLayer, range(dataset.GetLayerCount()))
    }


def test_tables_land_together_or_not_at_all(tmp_path):
    path = tmp_path / "job.gpkg"

    def land(tables, count, cancel=lambda: None):
        with Landing(cancel) as landing:
            for table in tables:
                package(Tables.of(landing, path).draft_of(table), table, ["POINT Z (1 2 3)"] * count)

    land("ab", 1)
    land("bc", 2)
    with pytest.raises(ZeroDivisionError):
        land("acd", 3, lambda: 1 / 0)
    assert counts(path) == {"a": 1, "b": 2, "c": 2} and list(contents(tmp_path)) == ["job.gpkg"]


def corrected():
    source = np.random.default_rng(0).uniform([4e5, 2.99e5], [4.01e5, 3e5], (40, 2))
    return fit(
        source,
        source + 3 * np.sin(source[:, ::-1] / 250) + 50,
        "helmert2d",
        source_crs=27700,
        target_crs=27700,
        correct=True,
    )


FITS = {
    "turned": lambda: define("helmert2d", {"tx": 5, "rotation": 36000}, source_crs=27700, target_crs=27700),
    "datum": lambda: define("helmert", {"tx": 446, "rz": 20}, source_crs=27700, target_crs=4258),
    "corrected": corrected,
}


@pytest.mark.parametrize(
    ("name", "suffix", "elevation"),
    [("turned", "png", False), ("datum", "tif", True), ("datum", "img", False), ("corrected", "tif", False)],
)
def test_a_marked_pixel_lands_where_proj_puts_it(name, suffix, elevation, tmp_path):
    columns, rows = np.meshgrid(np.arange(100) + 0.5, np.arange(80) + 0.5)
    spot = 1 + 250 * np.exp(-((columns - 60.5) ** 2 + (rows - 30.5) ** 2) / 18)
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "in.tif"), 100, 80, 1, gdal.GDT_Byte)
    image.SetGeoTransform((4e5, 10, 0, 3e5, 0, -10))
    image.WriteRaster(0, 0, 100, 80, spot.astype(np.uint8).tobytes())
    del image
    result, output = FITS[name](), tmp_path / f"out.{suffix}"
    with Landing() as landing:
        given = Raster(str(tmp_path / "in.tif"), "EPSG:27700")
        transform_raster(landing, given, result, str(output), resampling="bilinear", elevation=elevation)
    made = gdal.Open(str(output))
    values = np.frombuffer(made.GetRasterBand(1).ReadRaster(buf_type=gdal.GDT_Float64))
    values = np.nan_to_num(values - np.nanmedian(values)).clip(5).reshape(made.RasterYSize, -1) - 5
    found = [np.average(axis + 0.5, weights=values) for axis in np.indices(values.shape)[::-1]]
    x, y, _ = through_proj(result.pipeline, np.array([[400605.0, 299695, 0]]))[0]
    wanted = gdal.ApplyGeoTransform(gdal.InvGeoTransform(made.GetGeoTransform()), x, y)
    assert np.abs(np.subtract(found, wanted)).max() < 0.05
