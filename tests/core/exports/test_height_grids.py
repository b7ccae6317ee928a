"""PROJ must give a fit's heights from its grid, within a millimetre and all over it."""

import io
import struct
import zipfile

import numpy as np
import pytest
from export_cases import LEVELS, case
from simulation_heights import network, subtracted, write_geoid

from datumfit.core import DatumFitError, export, fit
from datumfit.core.crs.frames import geodetic
from datumfit.core.handover.programs import formats_for


@pytest.fixture(params=["gtx", "geotiff"])
def written(request, tmp_path):
    if request.param == "geotiff":
        pytest.importorskip("osgeo.gdal")

    def write(result, **options):
        made = export(result, request.param, **options)
        path = tmp_path / f"{len([*tmp_path.iterdir()])}.{'gtx' if request.param == 'gtx' else 'tif'}"
        path.write_bytes(made.content)
        return path, made

    return write


@pytest.mark.parametrize("name", LEVELS)
@pytest.mark.parametrize("inverse", [False, True])
def test_any_system_and_unit(written, name, inverse):
    way, given, wanted = case(name).ends(inverse)
    path, made = written(case(name).fit, inverse=inverse)
    missed = np.abs(subtracted(path, geodetic(way.input, given)) - wanted[:, 2] * way.output.z_factor)
    assert missed.max() <= made.largest_difference + 1e-5 < 0.001


# The second geoid has its nodes between any of the export's.
@pytest.mark.parametrize("lattice", [{}, {"step": 0.0437, "west": 6.4113, "south": 46.9871}])
def test_the_geoid_is_in_it(written, lattice, tmp_path):
    geoid = write_geoid(tmp_path / "geoid.gtx", **lattice)
    job = network(0, geoid, 30, 40_000)
    result = job.fitted(target_geoid=geoid, correct=True)
    path, _ = written(result)
    low, high = job.gnss.min(axis=0), job.gnss.max(axis=0)
    points = np.random.default_rng(1).uniform(low - 0.05, high + 0.05, (100_000, 3))
    assert np.abs(subtracted(path, points) - result.transformation.apply(points)[:, 2]).max() < 0.001
    again = job.fitted(target_geoid=path)
    assert abs(again.parameters["tz"]) < 0.005 and again.rms < result.rms


def test_beyond_the_geoid_it_has_no_values(written, tmp_path):
    geoid = write_geoid(tmp_path / "geoid.gtx", holes=True)
    job = network(0, geoid, 10, 20_000)
    result = job.fitted(target_geoid=geoid)
    path, made = written(result, area=(8, 48, 12, 51), spacing=150)
    assert any("no values beyond" in note for note in made.notes)
    assert subtracted(path, job.new) == pytest.approx(result.transformation.apply(job.new)[:, 2], abs=0.001)
    assert not np.isfinite(subtracted(path, np.array([[11.9, 49, 0], [10.9, 50.2, 0]]))).any()
    with pytest.raises(DatumFitError, match="outside the geoid"):
        written(result, area=(20, 20, 21, 21))


@pytest.mark.parametrize(("lon", "lat"), [(180, -17), (-70, -33), (0, 0)])
@pytest.mark.parametrize("count", [1, 8])
def test_anywhere_on_earth(written, lon, lat, count):
    points = np.random.default_rng(2).uniform(-0.002, 0.002, (count, 3))
    levels = points[:, 2] - 30 + 5 * points[:, 0]
    points[:, :2] = (points[:, :2] + (lon, lat) + 180) % 360 - 180
    path, _ = written(fit(points, levels, "height", source_crs=4979))
    assert subtracted(path, points) == pytest.approx(levels, abs=0.001)


def test_spacing_and_the_header():
    content = export(case("corrected-heights").fit, "gtx", spacing=90, area="8.5,48.5,9.5,49.25").content
    south, west, up, across, rows, columns = struct.unpack_from(">4d2i", content)
    assert (up, across, len(content)) == (0.025, 0.025, 40 + 4 * rows * columns)
    assert (
        west <= 8.5 < 9.5 <= west + (columns - 1) * across
        and south <= 48.5 < 49.25 <= south + (rows - 1) * up
    )


def test_a_mine_datum_needs_a_geotiff():
    points = case("corrected-heights").points
    with pytest.raises(DatumFitError, match="over 1,000 m"):
        export(fit(points, points[:, 2] + 5000, "height", source_crs=4937), "gtx")


def test_what_cannot_hold_the_fit_is_refused_and_not_offered():
    heights, points = case("corrected-heights").fit, case("corrected-heights").points
    for name in ("ntv2", "towgs84", "wkt-epsg", "bound-crs", "derived-crs", "prj", "esri"):
        with pytest.raises(DatumFitError, match="changes heights only"):
            export(heights, name)
    with pytest.raises(DatumFitError, match="moves the plan too"):
        export(case("northing-first").fit, "gtx")
    with pytest.raises(DatumFitError, match="need a CRS"):
        export(fit(points, points[:, 2] + 1, "height"), "gtx")
    assert formats_for("cad", heights) == ["gtx"] and "gtx" not in formats_for("cad", case("feet").fit)


def test_the_package_has_the_grid():
    with zipfile.ZipFile(io.BytesIO(export(case("corrected-heights").fit, "package").content)) as archive:
        assert archive.read("fitted-heights.gtx") == export(case("corrected-heights").fit, "gtx").content
        assert b"gdalwarp" not in archive.read("README.txt") and "use_in_qgis.py" not in archive.namelist()
