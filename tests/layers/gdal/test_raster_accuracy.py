"""A raster whose bands hold its own column and row shows where each pixel of the result came from."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from raster_support import TURN, centres, in_memory, moved, stored, values_of
from synthetic import through_proj

from datumfit.core import define, fit
from datumfit.core.correction.grid import Mesh
from datumfit.core.results.fit import Fit
from datumfit.layers.raster import warping

SHIFT = {"tx": 446, "ty": -125, "tz": 542, "rz": 20, "scale_ppm": -20}
WIDTH, HEIGHT = 1100, 140


@cache
def corrected(height, wave):
    source = np.random.default_rng(0).uniform([4e5, 2.996e5], [4.022e5, 3.001e5], (150, 2))
    target = source + height * np.sin((source - [4e5, 3e5]) * 2 * np.pi / wave) + 50
    result = fit(source, target, "helmert2d", source_crs=27700, target_crs=27700, correct=True)
    assert result.direction(False).grid
    return result


def datum(source, target):
    return define("helmert", SHIFT, source_crs=source, target_crs=target)


def worst_error(folder, result, geotransform, inverse=False, resampling="bilinear"):
    own = np.indices((HEIGHT, WIDTH), "float32")[::-1] + 0.5
    source = stored(folder / "in.tif", in_memory(own, geotransform, None))
    made, _ = moved(source, result, resampling=resampling, north_up=True, inverse=inverse)
    found = np.column_stack([values_of(made.GetRasterBand(band)).ravel() for band in (1, 2)])[::7]
    shown = values_of(made.GetRasterBand(1).GetMaskBand()).ravel()[::7] > 0
    origin, matrix = np.hsplit(np.reshape(geotransform, (2, 3)), [1])
    exact = (result.direction(not inverse).apply(centres(made)[::7]) - origin.T) @ np.linalg.inv(matrix).T
    depth = np.minimum(exact, (WIDTH, HEIGHT) - exact).min(axis=1)
    assert shown[depth > 0.01].all() and not shown[depth < -0.01].any()
    assert (depth > 3).sum() > WIDTH * HEIGHT / 8
    return np.linalg.norm(found - exact, axis=1)[depth > 3].max()


FINE = (4e5, 2, 0, 3e5, 0, -2)
CASES = {
    "turned": (lambda: TURN, FINE, False),
    "map grids": (lambda: datum(27700, 25830), (4e5, 200, 0, 3e5, 0, -200), False),
    "to degrees": (lambda: datum(27700, 4258), (2e5, 300, 0, 9e5, 0, -300), False),
    "from degrees": (lambda: datum(27700, 4258), (-5, 4e-3, 0, 57, 0, -4e-3), True),
    "gentle correction": (lambda: corrected(0.1, 2048), FINE, False),
    "wiggly correction": (lambda: corrected(3, 512), FINE, False),
    "wiggly correction, inverse": (lambda: corrected(3, 512), FINE, True),
}


@pytest.mark.parametrize("case", CASES)
def test_every_pixel_is_within_a_hundredth_of_its_place(tmp_path, case):
    make, geotransform, inverse = CASES[case]
    assert worst_error(tmp_path, make(), geotransform, inverse) < 0.01


def test_so_it_is_with_cubic_resampling(tmp_path):
    assert worst_error(tmp_path, TURN, FINE, resampling="cubic") < 0.01


def test_a_narrow_bump_between_the_points_that_gdal_checks_is_followed(tmp_path, monkeypatch):
    result = corrected(0.1, 2048)
    way = result.direction(False)
    mesh = Mesh(*(np.arange(-1, 60) * 50.0 + start for start in (399_900, 298_500)))
    shifts = np.zeros((len(mesh.nodes), 3), "float32")
    shifts[(mesh.nodes == (400_300, 299_900)).all(axis=1), 0] = 0.5
    bumped = replace(way, grid=replace(way.grid, mesh=mesh, shifts=shifts))
    monkeypatch.setattr(Fit, "direction", lambda _, inverse: bumped.inverse() if inverse else bumped)
    assert worst_error(tmp_path, result, FINE) < 0.01
    # Left to itself, GDAL does miss it.
    monkeypatch.setattr(warping, "longest_span", lambda *_: (512, 0.001))
    assert worst_error(tmp_path, result, FINE) > 0.1


def test_every_new_height_is_projs(tmp_path):
    heights = np.random.default_rng(0).uniform(0, 2000, (1, 500, 500)).astype("float32")
    source, result = in_memory(heights, (4e5, 0.01, 0, 3e5, 0, -0.01)), datum(27700, 25830)
    made, notes = moved(stored(tmp_path / "in.tif", source), result, elevation=True)
    exact = through_proj(result.pipeline, np.column_stack([centres(source), heights.ravel()]))[:, 2]
    assert "nothing was resampled" in notes
    assert np.abs(values_of(made.GetRasterBand(1)).ravel() - exact).max() < 2e-4
