"""A large fit is applied from its summary, or read in parts, with the results and refusals of the whole."""

import json
import re
import shutil
import struct
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

from datumfit.core import fit, load_fit, read_points, save_fit, uncertainty
from datumfit.core.base.errors import InputError
from datumfit.core.control.points import PointSet
from datumfit.core.crs import pipelines
from datumfit.core.crs.systems import System
from datumfit.core.datafiles.point_lists import transform_file
from datumfit.core.datafiles.recall import read_for
from datumfit.core.pointfiles import ReadOptions
from datumfit.core.quality import whereabouts
from datumfit.core.quality.coverage import Reach
from datumfit.core.results.summarised import Summarised
from datumfit.core.saved import format, lines, load_for_applying, opening, parse_fit, to_json

RNG = np.random.default_rng(4)
# From west to east, so that no part of them is like the whole.
SOURCE = np.array(sorted(RNG.uniform((4e5, 3e5, 900), (4.04e5, 3.03e5, 960), (90, 3)).round(3).tolist()))
NOISY = SOURCE + RNG.normal(0, 0.01, SOURCE.shape)
TILTED = NOISY + NOISY[:, 2:] * [1e-3, 0, 0] - (NOISY[:, :1] - 4e5) * [0, 0, 1e-3]
DEGREES = np.transpose(Transformer.from_crs(27700, 4937, always_xy=True).transform(*NOISY.T))
BRITISH = {"source_crs": 27700, "target_crs": 4937}
KINDS = {
    "tilted": lambda: fit(SOURCE, TILTED, "helmert", check=["3", "70"], exclude=["90"]),
    "datum": lambda: fit(SOURCE, DEGREES, "helmert", source_std=np.full((90, 3), 0.01), **BRITISH),
    "plan": lambda: fit(SOURCE[:, :2], DEGREES[:, :2], "helmert", **BRITISH),
    "own columns": lambda: fit(SOURCE, TILTED, "helmert", "sanso"),
    "corrected": lambda: fit(SOURCE, NOISY + np.sin(SOURCE[:, (1, 0, 0)] / 700) / 3, "site", correct=True),
}


@pytest.fixture(autouse=True)
def small_counts_as_large(monkeypatch):
    monkeypatch.setattr(format, "MANY_PAIRS", 50)
    monkeypatch.setattr(opening, "LARGE", 0)
    monkeypatch.setattr(lines, "PART", 30)
    monkeypatch.setattr(whereabouts, "_MOST_COMPARED", 20)


def without_summary(path):
    text, count = re.subn(r'(?s),\n  "summary": \{.*?\n  \}', "", path.read_text())
    assert count == 1
    path.write_bytes(text.encode())


def applied(result, path, inverse=False):
    file = read_for(result, inverse, path, ReadOptions())
    return file.description, *transform_file(result, inverse, file, False)


def listed(path, points, header="id,x,y,z"):
    rows = (f"{n},{x!r},{y!r},{z!r}".replace("nan", "") for n, (x, y, z) in enumerate(points.tolist(), 1))
    path.write_text("\n".join([header, *rows, ""]))
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_points_and_notes_by_every_way(kind, tmp_path):
    path = tmp_path / "fit.json"
    save_fit(KINDS[kind](), path)
    whole = parse_fit(path.read_bytes(), "fit.json")
    loaded = [load_for_applying(path)]
    assert to_json(load_fit(path)) == path.read_text()
    without_summary(path)
    loaded.append(load_for_applying(path))
    data = np.vstack([SOURCE[:3], [[4.2e5, 3e5, np.nan], [4e5, 3e5, 0]]])
    there = listed(tmp_path / "there.csv", data)
    back = listed(tmp_path / "back.csv", whole.transformation.apply(data))
    assert any("outside the control" in note for note in applied(whole, there)[2])
    for light in loaded:
        assert isinstance(light, Summarised) and bool(light.correction) == (kind == "corrected")
        assert applied(replace(light, epsg_reverse=False), there) == applied(whole, there)
        assert applied(light, back, True) == applied(whole, back, True)
        assert (light.rms, light.shift_at_zero) == pytest.approx((whole.rms, whole.shift_at_zero), abs=1e-8)
        assert Reach.of(light).size == pytest.approx(Reach.of(whole).size, rel=1e-9)
        with pytest.raises(InputError, match="opened without them"):
            uncertainty(light, data)


def test_the_reading_of_the_control_is_recalled(tmp_path):
    source = listed(tmp_path / "source.csv", SOURCE[:, (1, 0, 2)], "Nr,A,B,H")
    target = listed(tmp_path / "target.csv", NOISY)
    result = save_fit(
        fit(read_points(source, columns="id,y,x,z"), read_points(target)), tmp_path / "fit.json"
    )
    found = applied(load_for_applying(tmp_path / "fit.json"), source)
    assert found == applied(result, source) and "--columns" in found[2][-1]


def test_only_the_head_is_read_and_only_while_it_is_intact(monkeypatch, tmp_path):
    path = tmp_path / "fit.json"
    result = save_fit(KINDS["tilted"](), path)
    text = path.read_text()
    with monkeypatch.context() as patch:
        patch.delattr(lines.Lines, "parts")
        assert isinstance(load_for_applying(path), Summarised)
    rows = text.splitlines(keepends=True)
    for changed, cause in (
        (text.replace('"scale_ppm": ', '"scale_ppm": 1e2, "": ', 1), "was edited"),
        ("".join(rows[:-20] + rows[-19:]), "was edited"),
        *((text[:-cut], "cut short") for cut in (2, 7, 100, len(text) // 2)),
    ):
        path.write_bytes(changed.encode())
        for load in (load_for_applying, load_fit):
            with pytest.raises(InputError, match=cause):
                load(path)
    for harmless in (
        re.sub(r'"shift_at_zero": [^,]+', '"shift_at_zero": 7', text),
        json.dumps(json.loads(text), indent=2),
        text.replace("\n", "\r\n"),
    ):
        path.write_bytes(harmless.encode())
        assert load_for_applying(path).shift_at_zero == pytest.approx(result.shift_at_zero)


@pytest.mark.parametrize("summary", [True, False])
def test_another_geoid_grid_is_refused(summary, tmp_path):
    def with_geoid(name, height):
        (tmp_path / name).mkdir()
        grid = tmp_path / name / "geoid.gtx"
        grid.write_bytes(struct.pack(">4d2i", 50, -4, 2, 2, 3, 3) + np.full(9, height, ">f4").tobytes())
        return grid

    grid, path, ids = with_geoid("first", 48), tmp_path / "fit.json", [*map(str, range(90))]
    sides = PointSet(ids, SOURCE, System.of(27700, geoid=str(grid))), PointSet(ids, DEGREES, System.of(4937))
    wanted = save_fit(fit(*sides, "helmert"), path).transformation.apply(SOURCE)
    if not summary:
        without_summary(path)
    assert isinstance(load_for_applying(path), Summarised)
    same, other = (
        shutil.copy(path, with_geoid(name, height).parent) for name, height in (("same", 48), ("other", 49))
    )
    # PROJ keeps a grid open.
    pipelines._transformer.cache_clear()
    grid.unlink()
    moved = load_for_applying(same)
    assert isinstance(moved, Summarised)
    assert (moved.transformation.apply(SOURCE) == wanted).all()
    with pytest.raises(InputError, match="is not the geoid grid"):
        load_for_applying(other)


@pytest.mark.parametrize("kind", ["tilted", "datum"])
@pytest.mark.parametrize("spread", [(4e3, 4e3, 50), (3e5, 2e5, 10), (500, 500, 8000)])
def test_the_farthest_of_many_points_is_found_exactly(kind, spread):
    reach = Reach.of(KINDS[kind]())
    points = SOURCE[40] + np.random.default_rng(5).normal(size=(5000, 3)) * spread
    assert reach.farthest(points) == pytest.approx(max(map(reach.farthest, np.split(points, 20))), rel=1e-12)
