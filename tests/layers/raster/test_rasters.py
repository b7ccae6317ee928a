"""A marked pixel must land where the vector path puts it."""

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange
from qgis_support import (
    SHIFT,
    SHIFT_PIPELINE,
    Log,
    apply,
    full_disk,
    points,
    run,
    saved,
    shift,
    vertices,
)
from support import EXAMPLES, contents
from synthetic import through_proj

from datumfit.core import define, fit
from datumfit.core.base import choices

pytestmark = pytest.mark.usefixtures("project")
MARK = np.array([140.5, 60.5])
COLUMNS, ROWS = np.meshgrid(np.arange(200) + 0.5, np.arange(160) + 0.5)
SPOT = 1000 * np.exp(-((COLUMNS - MARK[0]) ** 2 + (ROWS - MARK[1]) ** 2) / 18)


def raster(path, bands, geotransform, epsg=None, kind=gdal.GDT_Float32, nodata=None):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 200, 160, len(bands), kind)
    if geotransform:
        dataset.SetGeoTransform(geotransform)
    if epsg:
        dataset.SetProjection(osr.GetUserInputAsWKT(f"EPSG:{epsg}"))
    for index, values in enumerate(bands, 1):
        if nodata is not None:
            dataset.GetRasterBand(index).SetNoDataValue(nodata)
        dataset.GetRasterBand(index).WriteRaster(
            0, 0, 200, 160, np.asarray(values, float).tobytes(), buf_type=gdal.GDT_Float64
        )
    return path


def pixels(band):
    return np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(band.YSize, band.XSize)


def transform(source, transformation, resampling="near", **parameters):
    output = parameters.pop("OUTPUT", source.with_name("out.tif"))
    method = choices.RESAMPLING.index(resampling)
    return gdal.Open(
        run(
            "applyraster",
            INPUT=source,
            TRANSFORMATION=transformation,
            OUTPUT=output,
            RESAMPLING=method,
            **parameters,
        )["OUTPUT"]
    )


def corrected():
    source = np.random.default_rng(0).uniform([4e5, 2.92e5], [4.1e5, 3e5], (60, 2))
    bumps = 60 * np.sin(source[:, ::-1] / 2500)
    return fit(
        source, source + bumps + 500, source_crs=27700, target_crs=27700, model="helmert2d", correct=True
    )


def noisy_tilt():
    site = np.array([[0, 0, 1500], [9, 0, 1500], [9, -9, 1500], [0, -9, 1500], [4, -4, 1500.0]])
    result = fit(site, np.random.default_rng(0).normal(site + 100, (0.002, 0.002, 0.01)))
    assert result.level == 1500
    return result


def known(source, target, model="helmert", parameters=SHIFT):
    return lambda: define(model, parameters, source_crs=source, target_crs=target)


GRID = (4e5, 50, 0, 3e5, 0, -50)
TILT = {"tx": 50, "tz": 300, "rx": 30 * 3600, "rz": 20 * 3600}
CASES = {
    "map grids": (known(27700, 25830), 27700, GRID, False),
    "to degrees": (known(27700, 4258), 27700, GRID, False),
    "to northing first": (known(25832, 31467), 25832, (5e5, 50, 0, 54e5, 0, -50), False),
    "from degrees, inverse": (known(27700, 4258), 4258, (-2, 1e-3, 0, 53, 0, -1e-3), True),
    "fine pixels": (known(27700, 25830), 27700, (4e5, 0.01, 0, 3e5, 0, -0.01), False),
    "rotated input": (known(27700, 25830), 27700, (4e5, 40, 30, 3e5, 30, -40), False),
    "antimeridian": (
        known(4720, 4326, "translation", {"ty": -300}),
        4720,
        (179.9, 1e-3, 0, -17, 0, -1e-3),
        False,
    ),
    "a scan": (
        known(None, 25832, "helmert2d", {"tx": 5e5, "ty": 54e5, "rotation": 99999}),
        None,
        None,
        False,
    ),
    "tilted": (known(None, None, "helmert", TILT), None, (0, 1, 0, 0, 0, -1), False),
    "tilted, inverse": (known(None, None, "helmert", TILT), None, (0, 1, 0, 0, 0, -1), True),
    "noisy tilt": (noisy_tilt, None, (0, 0.05, 0, 0, 0, -0.05), False),
    "noisy tilt, inverse": (noisy_tilt, None, (100, 0.05, 0, 100, 0, -0.05), True),
    "corrected": (corrected, 27700, GRID, False),
    "corrected, inverse": (corrected, 27700, GRID, True),
}


@pytest.mark.parametrize("north_up", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_a_marked_pixel_lands_where_the_vector_path_puts_it(tmp_path, case, north_up):
    make, epsg, geotransform, inverse = CASES[case]
    path = saved(tmp_path, make())
    result = transform(
        raster(tmp_path / "in.tif", [SPOT], geotransform, epsg),
        path,
        "bilinear",
        INVERSE=inverse,
        NORTH_UP=north_up,
    )
    place = gdal.ApplyGeoTransform(geotransform or (0, 1, 0, 0, 0, -1), *MARK)
    vector = apply(points([place], f"EPSG:{epsg}" if epsg else ""), path, INVERSE=inverse)
    x, y = vertices(vector)[0, :2]
    expected = gdal.ApplyGeoTransform(
        gdal.InvGeoTransform(result.GetGeoTransform()), x + 360 * (case == "antimeridian"), y
    )
    weights = pixels(result.GetRasterBand(1))
    found = (np.indices(weights.shape)[::-1] * weights).sum(axis=(1, 2)) / weights.sum() + 0.5
    assert np.linalg.norm(found - expected) < 0.1
    crs = result.GetSpatialRef()
    assert (f"EPSG:{crs.GetAuthorityCode(None)}" if crs else "") == vector.crs().authid()
    assert not north_up or result.GetGeoTransform()[2] == result.GetGeoTransform()[4] == 0


@pytest.mark.parametrize("suffix", ["tif", "png", "img"])
def test_an_affine_fit_resamples_nothing_and_keeps_the_colour_table(tmp_path, suffix):
    scan = EXAMPLES / "site-grid" / "plan.png"
    path = run("fitgeoreferencer", POINTS=scan.with_suffix(".points"), MODEL="affine2d")["TRANSFORMATION"]
    given, result = gdal.Open(str(scan)), transform(scan, path, OUTPUT=tmp_path / f"out.{suffix}")
    assert result.ReadRaster() == given.ReadRaster()
    assert result.GetRasterBand(1).GetColorTable().GetColorEntry(1) == (222, 196, 176, 255)
    # The mark 2.2, which the survey has at 511711.5, 5402219.7.
    survey = np.loadtxt(EXAMPLES / "site-grid" / "survey.csv", delimiter=",", skiprows=1)[4, 1:3]
    assert gdal.ApplyGeoTransform(result.GetGeoTransform(), 460, 298.5) == pytest.approx(survey, abs=0.1)


def test_warping_keeps_bands_type_nodata_and_values(tmp_path):
    values = (COLUMNS // 20 + 1) * 100
    values[:30] = -1
    source = raster(
        tmp_path / "in.tif", [values, np.where(values < 0, -1, 7)], GRID, 27700, gdal.GDT_Int16, -1
    )
    result = transform(source, shift(tmp_path, "EPSG:4258"))
    first, second = map(result.GetRasterBand, (1, 2))
    assert (result.RasterCount, first.DataType, first.GetNoDataValue()) == (2, gdal.GDT_Int16, -1)
    assert set(pixels(first).ravel()) == set(values.ravel()) and set(pixels(second).ravel()) == {-1, 7}


def test_warping_a_palette_takes_the_nearest_pixel_and_masks_the_corners(tmp_path):
    scan, log = EXAMPLES / "site-grid" / "plan.png", Log()
    turned = saved(tmp_path, define("helmert2d", {"rotation": 30 * 3600}))
    result = transform(scan, turned, "cubic", NORTH_UP=True, OUTPUT=tmp_path / "out.tif", feedback=log)
    band = result.GetRasterBand(1)
    assert (result.RasterCount, band.GetColorTable().GetColorEntry(2)) == (1, (60, 50, 45, 255))
    assert (pixels(band.GetMaskBand()) > 0).sum() == pytest.approx(880 * 680, rel=0.005)
    assert set(pixels(band).ravel()) == {0, 1, 2} and log.warned("nearest pixel")


@pytest.mark.parametrize("size", [50, 0.05])
def test_an_elevation_model_has_its_heights_transformed(tmp_path, size):
    def ground(column, row):
        return 900 + 0.01 * column - 0.02 * row

    heights, geotransform = ground(COLUMNS, ROWS), (4e5, size, 0, 3e5, 0, -size)
    heights[:20] = -9999
    source = raster(tmp_path / "in.tif", [heights], geotransform, 27700, nodata=-9999)
    result = transform(source, shift(tmp_path), "bilinear", ELEVATION=True)
    values = pixels(result.GetRasterBand(1))
    x, y = gdal.ApplyGeoTransform(result.GetGeoTransform(), 100.5, 90.5)
    from pyproj import Transformer

    east, north, z = Transformer.from_pipeline(SHIFT_PIPELINE).transform(
        x, y, values[90, 100], direction="INVERSE"
    )
    assert z == pytest.approx(ground((east - 4e5) / size, (3e5 - north) / size), abs=1e-3)
    assert abs(values[90, 100] - z) > 20
    assert result.GetRasterBand(1).GetNoDataValue() == -9999 and (values[8, 50:150] == -9999).all()
    assert through_proj(SHIFT_PIPELINE, [[east, north, z]])[0] == pytest.approx(
        [x, y, values[90, 100]], abs=1e-4
    )


def test_refusals_and_cancelling_leave_the_old_output(tmp_path):
    source, path = raster(tmp_path / "in.tif", [SPOT, SPOT], GRID, 27700), shift(tmp_path)
    transform(source, path)
    before, log = {file.name: file.read_bytes() for file in tmp_path.iterdir()}, Log()
    log.progressChanged.connect(lambda percent: percent > 0 and log.cancel())
    for parameters, words in (
        ({"OUTPUT": source}, "is an input"),
        ({"INVERSE": True}, "other direction"),
        ({"ELEVATION": True}, "one band"),
        ({"OUTPUT": tmp_path / "out.png"}, "Cannot write"),
        ({"feedback": log}, "Cancelled"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            transform(source, path, **parameters)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("north_up", [False, True])
@pytest.mark.parametrize("suffix", ["tif", "png", "img"])
def test_a_full_disk_leaves_the_old_raster(tmp_path, suffix, north_up):
    noise = np.random.default_rng(0).integers(0, 255, SPOT.shape)
    source = raster(tmp_path / "in.tif", [noise], (0, 1, 0, 0, 0, -1), kind=gdal.GDT_Byte)
    turned = saved(tmp_path, define("helmert2d", {"rotation": 30 * 3600}))
    parameters = {"OUTPUT": tmp_path / f"out.{suffix}", "NORTH_UP": north_up}
    transform(source, turned, **parameters)
    before = contents(tmp_path)
    for share in (0.2, 0.5, 0.9, 0.999):
        with full_disk(int(share * len(before[f"out.{suffix}"]))), pytest.raises(QgsProcessingException):
            transform(source, turned, **parameters)
        assert contents(tmp_path) == before


@pytest.mark.parametrize("world_file", ["out.pgw", "out.wld"])
def test_an_old_world_file_does_not_place_a_new_png(tmp_path, world_file):
    (tmp_path / world_file).write_text("1\n0\n0\n-1\n7\n7\n")
    source = raster(tmp_path / "in.tif", [COLUMNS], (10, 2, 1, 20, 0.5, -3), kind=gdal.GDT_Byte)
    moved = saved(tmp_path, define("translation2d", {"tx": 100, "ty": 200}))
    result = transform(source, moved, OUTPUT=tmp_path / "out.png")
    assert result.GetGeoTransform() == pytest.approx((110, 2, 1, 220, 0.5, -3), abs=1e-9)


@pytest.mark.parametrize("north_up", [False, True])
@pytest.mark.parametrize("hidden_by", ["alpha", "mask"])
def test_hidden_pixels_stay_hidden(tmp_path, hidden_by, north_up):
    shown = 255 * (COLUMNS < 100)
    bands = [np.full(SPOT.shape, 7)] * 3 + [shown] * (hidden_by == "alpha")
    source = raster(tmp_path / "in.tif", bands, GRID, kind=gdal.GDT_Byte)
    if hidden_by == "mask":
        dataset = gdal.Open(str(source), gdal.GA_Update)
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 200, 160, shown.astype("u1").tobytes())
        del dataset
    turned = saved(tmp_path, define("helmert2d", {"rotation": 30 * 3600}))
    result = transform(source, turned, NORTH_UP=north_up)
    band = result.GetRasterBand(1)
    visible = pixels(band)[pixels(band.GetMaskBand()) > 0]
    assert (result.RasterCount, set(visible), len(visible)) == (len(bands), {7}, pytest.approx(16000, abs=20))


def test_no_data_set_in_the_layers_properties_is_not_taken_for_heights(tmp_path):
    source = QgsRasterLayer(str(raster(tmp_path / "in.tif", [np.where(ROWS < 20, -99.9, 500)], GRID)))
    source.dataProvider().setUserNoDataValue(1, [QgsRasterRange(-99.9, -99.9)])
    raised = saved(tmp_path, define("translation", {"tz": 30}))
    result = gdal.Open(
        run("applyraster", INPUT=source, TRANSFORMATION=raised, ELEVATION=True, OUTPUT=tmp_path / "o.tif")[
            "OUTPUT"
        ]
    )
    np.testing.assert_array_equal(pixels(result.GetRasterBand(1)), np.where(ROWS < 20, np.nan, 530))


@pytest.mark.parametrize("unit", ["ft", "m"])
def test_heights_in_another_unit_than_the_fits_are_warned_of(tmp_path, unit):
    source, log = raster(tmp_path / "in.tif", [SPOT], GRID, 27700), Log()
    dataset = gdal.Open(str(source), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType(unit)
    del dataset
    transform(source, shift(tmp_path), ELEVATION=True, feedback=log)
    assert log.warned("unit of its heights") == (unit == "ft")


@pytest.mark.parametrize("north_up", [False, True])
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_a_full_disk_is_noticed_with_compression_and_overviews(tmp_path, driver, north_up):
    noise = np.random.default_rng(0).integers(0, 255, (3, *SPOT.shape))
    plain, source = raster(tmp_path / "plain.tif", noise, GRID, kind=gdal.GDT_Byte), tmp_path / "in.tif"
    gdal.Open(str(plain), gdal.GA_Update).BuildOverviews("AVERAGE", [2])
    options = ["COMPRESS=JPEG"] + ["COPY_SRC_OVERVIEWS=YES"] * (driver == "GTiff")
    gdal.Translate(str(source), str(plain), format=driver, creationOptions=options).FlushCache()
    turned = saved(tmp_path, define("helmert2d", {"rotation": 30 * 3600}))
    transform(source, turned, NORTH_UP=north_up)
    before = contents(tmp_path)
    for share in (0.3, 0.9, 0.999):
        with full_disk(int(share * len(before["out.tif"]))), pytest.raises(QgsProcessingException):
            transform(source, turned, NORTH_UP=north_up)
        assert contents(tmp_path) == before
