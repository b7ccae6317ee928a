"""A fit comes back from its file as it was, and the file holds what other programs rely on."""

import json
import shutil
import struct

import numpy as np
import pytest
from pyproj import CRS
from support import control
from synthetic import (
    FORMS,
    MODELS,
    PLANE,
    SHIFT,
    apart,
    around,
    cloud,
    datum_pairs,
    geocentric,
    pairs_for,
    point_set,
    random_parameters,
    through_proj,
)

from datumfit.core import define, fit, load_fit, save_fit, to_conformal
from datumfit.core.base.errors import CrsError, InputError
from datumfit.core.crs import pipelines
from datumfit.core.crs.frames import Frame, to_ellipsoid
from datumfit.core.crs.systems import System
from datumfit.core.fitting import registry
from datumfit.core.saved import parse_fit, to_json


def reloaded(result):
    return parse_fit(to_json(result).encode(), "the fit")


def assert_survives(result, points):
    """The same coordinates in both directions, and the same statistics, warnings and settings."""
    loaded = reloaded(result)
    image = result.transformation.apply(points)
    np.testing.assert_array_equal(loaded.transformation.apply(points), image)
    np.testing.assert_array_equal(
        loaded.transformation.inverse().apply(image), result.transformation.inverse().apply(image)
    )
    assert loaded.settings == result.settings
    assert to_json(loaded) == to_json(result)


@pytest.mark.parametrize(("convention", "order"), FORMS)
@pytest.mark.parametrize("model", MODELS)
def test_every_model(model, convention, order):
    source, target, _ = pairs_for(model, np.random.default_rng(1), noise=0.01)
    assert_survives(fit(source, target, model, convention=convention, rotation_order=order), source)


@pytest.mark.parametrize(
    ("model", "method"), [(m, name) for m in ("helmert", "affine9") for name in registry.methods_for(m)]
)
def test_every_method(model, method):
    _, source, target = control("stuttgart")
    options = {"source_std": 0.05, "target_std": 0.02} if method == "sanso" else {}
    result = fit(source, target, model, method, exclude="2", **options)
    assert_survives(result, source)
    assert set(reloaded(result).columns) == set(result.columns)


@pytest.mark.parametrize(
    "options",
    [
        {"heights": "ignore"},
        {"heights": "ignore", "model": "rigid"},
        {"model": "helmert2d", "height_model": "plane"},
        {"model": "affine2d", "height_model": "offset"},
        {"model": "molodensky-badekas", "pivot": (4e6, 6e5, 4.8e6)},
        {"fixed": {"scale_ppm": 0, "rz": 1.5}},
        {"exclude": "1", "check": "2,3", "plan_only": "4", "height_only": "5"},
        {"robust": True, "alpha": 0.01},
        {"source_std": np.linspace(0.01, 0.05, 16)[:, None], "target_std": (0.01, 0.03)},
        {"space": "cartesian"},
        {"correct": True, "check": "2", "exclude": "3"},
        {"correct": True, "robust": True, "heights": "ignore"},
        {"correct": True, "model": "helmert2d", "height_model": "plane"},
    ],
    ids=lambda options: "-".join(options),
)
def test_every_setting(options):
    random = np.random.default_rng(2)
    source, target = datum_pairs(random, 16, 0.05)
    target += random.normal(size=target.shape) * (1e-7, 1e-7, 0.01)
    target[7, 0] += 1e-4
    assert_survives(fit(source, target, source_crs=4314, target_crs=4979, **options), source)


@pytest.mark.parametrize(
    ("system", "lon", "lat"),
    [
        *((System.of(code), 9, 49) for code in (31467, 4807, 27572, 31283, 5513, 7405, 4978)),
        (System.of(2263), -73, 41),
        (System.of(2053), 29, -26),
        (System.of("geocentric:bessel"), 9, 49),
        (System.of("+proj=tmerc +lon_0=9.123456789012 +k=0.99987654321 +ellps=intl +towgs84=1,2,3"), 9, 49),
        (System.of(CRS(2263).to_wkt("WKT1_ESRI")), -73, 41),
        (System.of(31467, "ft", mirrored=True), 9, 49),
    ],
    ids=lambda value: getattr(value, "label", "")[:12],
)
def test_awkward_systems(system, lon, lat):
    degrees = around(np.random.default_rng(3), lon, lat)
    source = Frame(system, to_ellipsoid(system)).backward(degrees)
    result = fit(point_set(source, crs=system), point_set(degrees + 1e-3, crs=4979))
    moved = [each.transformation.apply(source) for each in (result, reloaded(result))]
    assert apart(*map(geocentric, moved)) < 1e-7


def test_odd_ids_gaps_and_unmatched_points():
    source, target, _ = pairs_for("helmert", np.random.default_rng(4), 9, noise=0.01)
    target[2, 2] = source[8, 0] = np.nan
    ids = ["007", "1.10", "1.1", 'a"b\\', "Győr\n東京", "[[{{", '"role":', "lone", "broken"]
    others = ["7", *ids[1:7], "other", "broken"]
    result = fit(point_set(source, ids, name="\udce9.csv"), point_set(target, others), exclude=["broken"])
    assert_survives(result, source[:8])
    pairs = reloaded(result).control.pairs
    assert (list(pairs.ids), list(pairs.target.ids)) == (ids[:7], others[:7])
    assert (pairs.only_source, pairs.only_target) == (("lone",), ("other",))


@pytest.mark.parametrize("model", MODELS)
def test_known_parameters(model):
    random = np.random.default_rng(5)
    pivot = (1, 2, 3) if model == "molodensky-badekas" else None
    sides = {"target_crs": 2263} if model in PLANE else {}
    known = define(
        model, random_parameters(model, random), pivot=pivot, convention="coordinate-frame", **sides
    )
    assert_survives(known, cloud(random, 5))
    assert reloaded(known).control is None


def test_converted_bursa_wolf_parameters():
    known = to_conformal(SHIFT, "8,48,10,50", source_crs=4314, target_crs=4979)
    assert_survives(known, around(np.random.default_rng(6), 9, 49))


def test_a_geoid_grid_may_move_with_the_fit_but_not_go_missing(tmp_path):
    (old := tmp_path / "old").mkdir()
    (old / "geoid.gtx").write_bytes(struct.pack(">4d2i4f", 48, 8, 2, 2, 2, 2, 47, 48, 49, 50))
    source, target = datum_pairs(np.random.default_rng(7))
    result = fit(
        point_set(source, crs=System.of(4314, geoid=str(old / "geoid.gtx"))), point_set(target, crs=4979)
    )
    wanted = save_fit(result, old / "fit.json").transformation.apply(source)
    # PROJ keeps a grid open, so the folder moves as it would between two runs.
    pipelines._transformer.cache_clear()
    shutil.move(old, tmp_path / "new")
    assert (load_fit(tmp_path / "new/fit.json").transformation.apply(source) == wanted).all()
    shutil.move(tmp_path / "new/fit.json", tmp_path)
    with pytest.raises(CrsError, match=r"geoid grid .* is missing"):
        load_fit(tmp_path / "fit.json")
    (tmp_path / "geoid.gtx").write_bytes(struct.pack(">4d2i4f", 48, 8, 2, 2, 2, 2, 47.3, 48.3, 49.3, 50.3))
    with pytest.raises(InputError, match=r"not the geoid grid .* by up to 2\d\d mm"):
        load_fit(tmp_path / "fit.json")


def test_the_grid_beside_a_fit_serves_where_another_has_taken_the_old_path(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    old.mkdir()
    (old / "geoid.gtx").write_bytes(struct.pack(">4d2i4f", 48, 8, 2, 2, 2, 2, 47, 48, 49, 50))
    source, target = datum_pairs(np.random.default_rng(7))
    levelled = point_set(source, crs=System.of(4314, geoid=str(old / "geoid.gtx")))
    save_fit(fit(levelled, point_set(target, crs=4979)), old / "fit.json")
    pipelines._transformer.cache_clear()
    shutil.copytree(old, new)
    (old / "geoid.gtx").write_bytes(struct.pack(">4d2i4f", 48, 8, 2, 2, 2, 2, 40, 41, 42, 43))
    assert load_fit(new / "fit.json").transformation.geoids == [str(new / "geoid.gtx")]


def test_the_public_keys_of_stuttgart():
    ids, source, target = control("stuttgart")
    result = fit(source, target, ids=ids, source_crs="geocentric:bessel", target_crs=4978)
    saved = json.loads(to_json(result))
    heads = ("format_version", "model", "method", "space", "convention", "rotation_order", "dof")
    assert [saved[key] for key in heads] == [
        1,
        "helmert",
        "least-squares",
        "geocentric",
        "position-vector",
        "zyx",
        14,
    ]
    assert saved["parameters"] == pytest.approx(
        {
            "tx": 641.880425,
            "ty": 68.655345,
            "tz": 416.398185,
            "rx": 0.99849767,
            "ry": -0.89369576,
            "rz": -0.99308773,
            "scale_ppm": 5.58251986,
        },
        abs=2e-6,
    )
    assert list(saved["std"].values()) == pytest.approx(
        [9.153, 10.782, 9.165, 0.3135, 0.3494, 0.2790, 1.110], abs=5e-4
    )
    assert saved["sigma0"] == pytest.approx(0.0772336609, abs=1e-9)
    assert [(p["id"], p["role"]) for p in saved["points"]] == [(name, "control") for name in ids]
    assert all(isinstance(point["outlier"], bool) for point in saved["points"])
    residuals, local = (np.array([p[key] for p in saved["points"]]) for key in ("residual", "residual_enu"))
    assert residuals[ids.index("Solitude")] == pytest.approx([0.094, 0.135, 0.140], abs=5e-4)
    assert apart(target - through_proj(saved["pipeline"], source), residuals) < 1e-6
    assert apart(through_proj(saved["inverse_pipeline"], target - residuals), source) < 1e-6
    assert saved["rms"] == pytest.approx(np.sqrt((residuals**2).sum() / 7))
    assert saved["rms_horizontal"] == pytest.approx(np.sqrt((local[:, :2] ** 2).sum() / 7))
    assert saved["warnings"] == result.warnings


def test_the_public_keys_of_a_plane_fit_without_redundancy():
    source, target = [[0, 0], [10, 0], [0, 5], [3, 3]], [[100, 50], [100, 70], [90, 51], [0, 0]]
    saved = json.loads(to_json(fit(source, target, check="3", exclude="4")))
    assert saved["parameters"] == pytest.approx({"tx": 100, "ty": 50, "rotation": 324_000, "scale_ppm": 1e6})
    assert (saved["space"], saved["sigma0"], saved["std"], saved["dof"]) == ("cartesian", None, None, 0)
    assert [point["role"] for point in saved["points"]] == ["control", "control", "check", "excluded"]
    assert (
        saved["points"][2]["residual"] == pytest.approx([0, 1]) and "residual_enu" not in saved["points"][2]
    )


def test_a_rejected_point_is_marked():
    source, target, _ = pairs_for("helmert", np.random.default_rng(8), noise=0.01)
    target[3] += 50
    point = json.loads(to_json(fit(source, target, robust=True)))["points"][3]
    assert (point["role"], point["outlier"]) == ("rejected", True)
