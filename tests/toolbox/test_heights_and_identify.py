"""A local geoid, and `identify`, in the toolbox."""

import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr
from pyproj import Transformer
from qgis.core import QgsPoint, QgsProcessingException, QgsVectorLayer
from qgis_support import Log, apply, layer, opened, points, run, saved, vertices
from simulation_heights import CENTRE, network, subtracted, write_geoid
from simulation_identify import job as identified

from datumfit.core import load_fit
from datumfit.core.base.choices import EXPORT_FORMATS

pytestmark = pytest.mark.usefixtures("project")
GRID = Transformer.from_crs(4258, 25832, always_xy=True)


@pytest.fixture
def job(tmp_path):
    return network(0, write_geoid(tmp_path / "geoid.gtx"), 20, 30_000)


@pytest.fixture
def fitted(job, tmp_path):
    return saved(tmp_path, job.fitted(target_geoid=tmp_path / "geoid.gtx", correct=True))


def test_a_table_of_levels_and_one_layer_with_two_heights(job, tmp_path):
    wanted = job.fitted(target_geoid=tmp_path / "geoid.gtx")
    rows = [(None, f"P{i + 1}", level) for i, level in enumerate(job.levels.tolist())]
    table = layer("None", "", rows, "name:string level:double")
    rows = [
        (QgsPoint(x, y).asWkt(), h, level) for (x, y, h), level in zip(job.gnss.tolist(), job.levels.tolist())
    ]
    both = layer("Point", "EPSG:4258", rows, "gnss:double nhn:double")
    for given in (
        {"SOURCE": points(job.gnss, "EPSG:4937"), "TARGET": table},
        {"SOURCE": both, "TARGET": both, "SOURCE_Z": "gnss", "TARGET_Z": "nhn"},
    ):
        outputs = {"TRANSFORMATION": tmp_path / "fit.json", "REPORT": tmp_path / "report.pdf"}
        result = run(
            "fit", **given, TARGET_GEOID=tmp_path / "geoid.gtx", RESIDUALS="TEMPORARY_OUTPUT", **outputs
        )
        assert (result["MODEL_USED"], result["EXPECTED_HORIZONTAL"]) == ("height", None)
        assert result["TZ"] == pytest.approx(wanted.parameters["tz"], abs=1e-6)
        found = [feature["res_z"] for feature in result["RESIDUALS"].getFeatures()]
        assert found == pytest.approx(wanted.residuals[:, 2], abs=1e-6)


def test_a_null_height_leaves_its_benchmark_out(job):
    levels = [None, *job.levels[1:].tolist()]
    rows = [(QgsPoint(x, y).asWkt(), h, level) for (x, y, h), level in zip(job.gnss.tolist(), levels)]
    both = layer("Point", "EPSG:4258", rows, "gnss:double nhn:double")
    rows = [(None, f"P{i + 1}", level) for i, level in enumerate(levels)]
    table = layer("None", "", rows, "name:string level:double")
    for given in (
        {"SOURCE": points(job.gnss, "EPSG:4937"), "TARGET": table},
        {"SOURCE": both, "TARGET": both, "SOURCE_Z": "gnss", "TARGET_Z": "nhn"},
    ):
        assert run("fit", **given)["TZ"] == pytest.approx(job.fitted(exclude=["1"]).parameters["tz"])


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "out.gpkg", "out.shp"])
def test_a_layer_stays_in_its_own_crs(job, fitted, output, tmp_path):
    given = np.column_stack(GRID.transform(*job.new[:20].T))
    moved = opened(apply(points(given, "EPSG:25832"), fitted, tmp_path / output if "." in output else output))
    assert moved.crs().authid() == "EPSG:25832" and np.array_equal(vertices(moved)[:, :2], given[:, :2])
    wanted = load_fit(fitted).transformation.apply(job.new[:20])
    assert vertices(moved)[:, 2] == pytest.approx(wanted[:, 2], abs=1e-6)
    if output == "out.gpkg":
        back = run(
            "applygeopackage",
            INPUT=tmp_path / output,
            TRANSFORMATION=fitted,
            INVERSE=True,
            OUTPUT=tmp_path / "back.gpkg",
        )
        assert vertices(QgsVectorLayer(back["OUTPUT"]))[:, :3] == pytest.approx(given, abs=1e-6)


def test_what_would_not_change_or_is_on_another_datum(job, fitted):
    log = Log()
    apply(points(job.new[:3, :2], "EPSG:4258"), fitted, feedback=log)
    assert log.warned("without Z are as they were")
    with pytest.raises(QgsProcessingException, match="starts from"):
        apply(points([[3500000, 5400000, 0]], "EPSG:31467"), fitted)
    with pytest.raises(QgsProcessingException, match="leaves Z as it is"):
        run("useinproject", TRANSFORMATION=fitted)


def test_an_elevation_model_is_not_resampled(fitted, tmp_path):
    place = (CENTRE[0] - 5000.123, 100.0, 3.0, CENTRE[1] + 4000.456, 3.0, -100.0)
    heights = np.random.default_rng(0).uniform(300, 500, (80, 100)).astype(np.float32)
    heights[0, 0] = -9999
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "dem.tif"), 100, 80, 1, gdal.GDT_Float32)
    dem.SetGeoTransform(place)
    dem.SetProjection(osr.GetUserInputAsWKT("EPSG:25832"))
    dem.GetRasterBand(1).SetNoDataValue(-9999)
    dem.WriteRaster(0, 0, 100, 80, heights.tobytes())
    del dem
    given = {"INPUT": tmp_path / "dem.tif", "TRANSFORMATION": fitted, "OUTPUT": tmp_path / "out.tif"}
    with pytest.raises(QgsProcessingException, match="values are heights"):
        run("applyraster", **given)
    made = gdal.Open(run("applyraster", **given, ELEVATION=True)["OUTPUT"])
    assert made.GetGeoTransform() == place and made.GetSpatialRef().GetAuthorityCode(None) == "25832"
    rows, columns = np.indices(heights.shape).reshape(2, -1) + 0.5
    x, y = np.reshape(place, (2, 3)) @ [np.ones(len(rows)), columns, rows]
    degrees = np.column_stack(GRID.transform(x, y, heights.ravel(), direction="INVERSE"))
    grid = run(
        "export", TRANSFORMATION=fitted, FORMAT=EXPORT_FORMATS.index("gtx"), OUTPUT=tmp_path / "fit.gtx"
    )
    values = np.frombuffer(made.ReadRaster(), np.float32)
    assert values[0] == -9999 and values[1:] == pytest.approx(
        subtracted(grid["OUTPUT"], degrees)[1:], abs=0.001
    )


def small_dem(folder, crs):
    dem = gdal.GetDriverByName("GTiff").Create(str(folder / "dem.tif"), 4, 4, 1, gdal.GDT_Float32)
    dem.SetGeoTransform((CENTRE[0], 10, 0, CENTRE[1], 0, -10))
    dem.SetProjection(osr.GetUserInputAsWKT(crs))
    del dem
    return {"INPUT": folder / "dem.tif", "OUTPUT": folder / "out.tif", "ELEVATION": True}


def test_an_elevation_model_that_is_levelled_already_is_refused(fitted, tmp_path):
    with pytest.raises(QgsProcessingException, match="Convert them first"):
        run("applyraster", **small_dem(tmp_path, "EPSG:25832+7837"), TRANSFORMATION=fitted)


def test_heights_that_come_out_in_feet_are_pointed_out(job, tmp_path):
    in_feet = saved(tmp_path, job._replace(levels=job.levels / 0.3048).fitted(target_z_unit="ft"))
    logs = Log(), Log()
    run("applyraster", feedback=logs[0], **small_dem(tmp_path, "EPSG:25832"), TRANSFORMATION=in_feet)
    apply(points([[*CENTRE, 400]], "EPSG:25832"), in_feet, feedback=logs[1])
    assert all(log.warned("in international feet") for log in logs)


def test_the_maps_show_heights(fitted):
    doubt = run("uncertainty", TRANSFORMATION=fitted, OUTPUT="TEMPORARY_OUTPUT")
    assert doubt["OUTPUT"].renderer().classAttribute() == "u_z" and 0.01 < doubt["LARGEST"] < 0.2
    surface = run("correctionfield", TRANSFORMATION=fitted, OUTPUT="TEMPORARY_OUTPUT")
    shifts = [abs(feature["shift_z"]) for feature in surface["OUTPUT"].getFeatures()]
    assert (
        surface["OUTPUT"].renderer().classAttribute() == "shift_z" and surface["LARGEST"] == max(shifts) > 0
    )


def test_identify(tmp_path):
    own, partners = identified(28992)
    known = points(partners, "EPSG:4326")
    found = run("identify", SOURCE=points(own[:, ::-1]), TARGET=known, OUTPUT=tmp_path / "found.json")
    assert (found["CRS"], found["TIED"], found["SWAPPED"], found["AS_GOOD"]) == ("EPSG:28992", "", True, True)
    assert json.loads(Path(found["OUTPUT"]).read_text())["operations"][0]["code"] == found["OPERATION"]
    moved = Transformer.from_pipeline(found["PIPELINE"]).transform(*own.T)
    assert np.column_stack(moved) == pytest.approx(partners, abs=2e-6)

    rows = [(None, f"P{i + 1}", *each) for i, each in enumerate(partners.tolist())]
    angles = layer("None", "", rows, "id:string lon:double lat:double")
    assert run("identify", SOURCE=points(own, "EPSG:28992"), TARGET=angles)["CRS"] in (
        "EPSG:4326",
        "EPSG:4258",
    )
    none = run("identify", SOURCE=points(own - own[0]), TARGET=known)
    assert (none["CRS"], none["OPERATION"], none["AS_GOOD"]) == ("", "", False)
