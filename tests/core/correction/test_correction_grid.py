"""The correction as a map: its inverse, its edges, and the file that PROJ reads."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import PROJ_VERSION, WINDOWS, control
from synthetic import SHIFT, apart, around, cloud, geocentric, moved, on_wgs84, through_proj

from datumfit.core import fit, load_fit, save_fit
from datumfit.core.base.errors import OutputError
from datumfit.core.crs.charts import Hull

# Before that, PROJ refuses points beyond the mesh.
PROJ_EXTENDS_A_MESH = PROJ_VERSION >= (8, 2)

PLACES = {"europe": (9, 49, 0.5), "antimeridian": (180, -17, 0.5), "equator": (0, 0, 0.5), "pole": None}


@cache
def datum_fit(place, **options):
    """A fit from Bessel's ellipsoid to WGS 84, and points in and around its control."""
    random = np.random.default_rng(1)
    if place == "pole":
        source, points = (
            random.uniform((-180, low, 0), (180, 90, 900), (n, 3)) for low, n in ((89, 15), (86, 300))
        )
    else:
        lon, lat, size = PLACES[place]
        source, points = around(random, lon, lat, 15, size), around(random, lon, lat, 300, 4 * size)
    xyz = geocentric(source, "EPSG:4314")
    target = on_wgs84(moved("helmert", SHIFT, xyz) + np.sin(xyz[:, ::-1] / 3e4))
    return fit(source, target, source_crs=4314, target_crs=4979, correct=True, **options), points


@cache
def rough_fit():
    """A scan that is bent by a tenth of its size."""
    source = cloud(np.random.default_rng(2), 40, 100, 2)
    return fit(source, source + 10 * np.sin(source[:, ::-1] / 40), "helmert2d", correct=True), source


def plain(result):
    return replace(result, correction=None).transformation


def assert_inverts_and_proj_agrees(result, points, before=np.asarray, after=np.asarray):
    forward, backward = result.transformation, result.transformation.inverse()
    image = forward.apply(points)
    assert apart(after(image), after(plain(result).apply(points))) > 0.1
    assert apart(before(backward.apply(image)), before(points)) < 1e-4
    assert apart(after(through_proj(forward.pipeline(), points)), after(image)) < 1e-4
    assert apart(before(through_proj(backward.pipeline(), image)), before(points)) < 1e-4


@pytest.mark.parametrize(
    ("place", "options"),
    [
        *((place, {}) for place in PLACES),
        ("europe", {"heights": "ignore"}),
        ("europe", {"model": "helmert2d", "height_model": "plane"}),
    ],
)
def test_inverse_and_proj_between_datums(place, options):
    assert_inverts_and_proj_agrees(*datum_fit(place, **options), geocentric, geocentric)


def test_inverse_and_proj_in_great_britain():
    _, source, target = control("great-britain")
    result = fit(source, target, source_crs=27700, target_crs=4937, correct=True)
    points = np.random.default_rng(3).uniform((-5e5, -8e5, 0), (1.3e6, 2e6, 1000), (2000, 3))
    assert_inverts_and_proj_agrees(result, points, after=geocentric)


def test_inverse_and_proj_of_a_strong_correction():
    random = np.random.default_rng(4)
    far = [cloud(random, 5, 1e7, 2)] * PROJ_EXTENDS_A_MESH
    points = np.vstack([cloud(random, 1000, size, 2) for size in (300, 3000)] + far)
    assert_inverts_and_proj_agrees(rough_fit()[0], points)


def test_points_without_z_return():
    result, points = datum_fit("europe")
    back = result.transformation.inverse().apply(result.transformation.apply(points[:, :2]))
    assert apart(back, points[:, :2]) * 111_000 < 1e-4


def test_far_away_it_is_the_plain_transformation():
    result, source = rough_fit()
    hull, points = Hull.of(source), cloud(np.random.default_rng(5), 5000, 2000, 2)
    far = points[hull.distance(points) > 0.75 * hull.diameter]
    assert apart(result.transformation.apply(far), plain(result).apply(far)) == 0


def test_the_far_side_of_the_earth_is_left_alone():
    result, _ = datum_fit("europe")
    points = np.column_stack([np.linspace(-171.5, -170.5, 201), np.full(201, -20.0), np.zeros(201)])
    points = np.vstack([points, [[0, 90, 0], [0, -90, 0], [100, 0, 0]]])
    wanted = geocentric(plain(result).apply(points))
    assert apart(geocentric(result.transformation.apply(points)), wanted) < 1e-4
    by_proj = through_proj(result.pipeline, points)
    assert apart(geocentric(by_proj), wanted) < 1e-4 if PROJ_EXTENDS_A_MESH else np.isinf(by_proj).all()


def test_no_jump_and_no_fold_on_the_way_out():
    result, _ = rough_fit()
    step = 1.5
    x, y = np.meshgrid(*[np.arange(-400, 400, step)] * 2)
    image = result.transformation.apply(np.column_stack([x.ravel(), y.ravel()])).reshape(*x.shape, 2)
    along, up = np.diff(image, axis=1)[:-1] / step, np.diff(image, axis=0)[:, :-1] / step
    assert (along[..., 0] * up[..., 1] - along[..., 1] * up[..., 0]).min() > 0.5
    assert max(np.linalg.norm(along, axis=2).max(), np.linalg.norm(up, axis=2).max()) < 1.5


def proj_file(result):
    return result.pipeline.partition("+file=")[2].partition(" +step")[0]


def assert_proj_reads(result):
    source = rough_fit()[1]
    assert apart(through_proj(result.pipeline, source), rough_fit()[0].transformation.apply(source)) < 1e-4


def test_the_file_lies_beside_the_saved_fit(tmp_path):
    saved = save_fit(rough_fit()[0], tmp_path / "scan.json")
    (file,) = tmp_path.glob("scan-*.tinshift.json")
    assert proj_file(saved) == str(file)
    assert json.loads((tmp_path / "scan.json").read_text())["pipeline"] == saved.pipeline
    assert_proj_reads(saved)


@pytest.mark.parametrize("damage", ["missing", "cut", "edited"])
def test_the_file_is_rebuilt_on_loading(damage, tmp_path):
    file = save_fit(rough_fit()[0], tmp_path / "scan.json").correction.grid.file()
    content = file.read_bytes()
    file.unlink()
    if damage != "missing":
        file.write_bytes(content[:1000] if damage == "cut" else content.replace(b"17", b"71"))
    loaded = load_fit(tmp_path / "scan.json")
    assert file.read_bytes() == content
    assert_proj_reads(loaded)


def test_the_file_follows_a_fit_that_has_moved(tmp_path, monkeypatch):
    for name in ("old", "new"):
        (tmp_path / name).mkdir()
    save_fit(rough_fit()[0], tmp_path / "old/scan.json")
    shutil.move(tmp_path / "old/scan.json", tmp_path / "new/map.json")
    shutil.rmtree(tmp_path / "old")
    monkeypatch.chdir(tmp_path / "new")
    loaded = load_fit("map.json")
    monkeypatch.chdir(tmp_path)
    assert proj_file(loaded).startswith(str(tmp_path / "new/map-"))
    assert_proj_reads(loaded)


def test_a_new_fit_under_the_same_name_gets_a_new_file(tmp_path):
    """PROJ keeps files that it has read, and pipelines that were handed out still name the old one."""
    first = save_fit(rough_fit()[0], tmp_path / "fit.json")
    old = proj_file(first)
    assert proj_file(save_fit(datum_fit("europe")[0], tmp_path / "fit.json")) != old
    assert os.path.exists(old)


def test_the_cache_serves_where_the_folder_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "gone").mkdir()
    saved = save_fit(rough_fit()[0], tmp_path / "gone/scan.json")
    shutil.rmtree(tmp_path / "gone")
    assert proj_file(saved).startswith(str(tmp_path / "cache/datumfit"))
    assert_proj_reads(saved)


def test_the_public_folder_serves_a_user_whose_name_proj_cannot_read(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "Crew #2"))
    monkeypatch.setenv("PUBLIC", str(tmp_path / "Public"))
    assert proj_file(rough_fit()[0]).startswith(str(tmp_path / "Public"))
    assert_proj_reads(rough_fit()[0])


def test_points_move_even_where_nothing_can_be_written(tmp_path, monkeypatch):
    result, source = rough_fit()
    folder = tmp_path / "site #1"
    folder.mkdir()
    save_fit(result, folder / "scan.json")
    (tmp_path / "a file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a file"))
    loaded = load_fit(folder / "scan.json")
    assert apart(loaded.transformation.apply(source), result.transformation.apply(source)) == 0
    with pytest.raises(OutputError, match="Cannot write"):
        loaded.transformation.pipeline()


@pytest.mark.skipif(WINDOWS, reason="Windows has no named pipes among its files")
def test_nothing_is_written_beside_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(pipe.read_bytes)
        save_fit(rough_fit()[0], pipe)
        assert json.loads(read.result())["correction"]
    assert list(tmp_path.iterdir()) == [pipe]
