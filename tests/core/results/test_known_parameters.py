"""Transformations that are given instead of fitted."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation
from synthetic import (
    FORMS,
    MODELS,
    SHIFT,
    apart,
    around,
    cloud,
    datum_pairs,
    dimension,
    geocentric,
    moved,
    random_parameters,
    through_proj,
    warned,
)

from datumfit.core import DatumFitError, define, to_conformal

LARGE = {"tx": 300, "ty": 1000, "tz": 2600, "rx": -34, "ry": 70, "rz": -9, "scale_ppm": 186}


@pytest.mark.parametrize(("convention", "order"), FORMS)
@pytest.mark.parametrize("model", MODELS)
def test_every_model_applies_its_formula(model, convention, order):
    random = np.random.default_rng(1)
    parameters, points = random_parameters(model, random), cloud(random, 5, columns=dimension(model))
    pivot = np.array([5.0, 60.0, 700.0]) if model == "molodensky-badekas" else None
    known = define(model, parameters, convention=convention, rotation_order=order, pivot=pivot)
    expected = moved(model, parameters, points, convention, order, 0.0 if pivot is None else pivot)
    assert apart(known.transformation.apply(points), expected) < 1e-9
    assert apart(known.transformation.inverse().apply(expected), points) < 1e-9


@pytest.mark.parametrize("convention", ["position-vector", "coordinate-frame"])
def test_bursa_wolf_is_what_proj_applies_without_exact(convention):
    points = geocentric(around(np.random.default_rng(2), 9, 49))
    step = "+proj=helmert +x={tx} +y={ty} +z={tz} +rx={rx} +ry={ry} +rz={rz} +s={scale_ppm}".format(**LARGE)
    expected = through_proj(f"{step} +convention={convention.replace('-', '_')}", points)
    assert (
        apart(define("bursa-wolf", LARGE, convention=convention).transformation.apply(points), expected)
        < 1e-8
    )


@pytest.mark.parametrize(("convention", "order"), FORMS)
def test_a_quaternion_turns_position_vectors(convention, order):
    random = np.random.default_rng(3)
    rotation, points = Rotation.from_quat(random.normal(size=4)), cloud(random, 5)
    quaternion = np.roll(rotation.as_quat(), 1)
    known = define("rigid", {"tz": 4}, quaternion=quaternion, convention=convention, rotation_order=order)
    assert apart(known.transformation.apply(points), rotation.apply(points) + np.array([0, 0, 4])) < 1e-10


def test_a_datum_shift_between_two_crss():
    source, target = datum_pairs(np.random.default_rng(4))
    known = define("helmert", SHIFT, source_crs="EPSG:4314", target_crs="EPSG:4979")
    assert apart(geocentric(known.transformation.apply(source)), geocentric(target)) < 1e-5
    assert (known.sigma0, known.rms, known.std) == (None, None, None)


def test_an_inclined_plane_rises_from_its_pivot():
    known = define("translation2d", {"tz": 2, "slope_x_ppm": 1000}, pivot=(100, 0))
    assert known.transformation.apply([[300, 50, 10]])[0] == approx([300, 50, 12.2])


@pytest.mark.parametrize(
    ("model", "parameters", "options", "words"),
    [
        ("auto", {}, {}, "not a known model"),
        ("helmert", {"scale": 1}, {}, "no parameter scale"),
        ("helmert", {"tx": "far"}, {}, "must be a number"),
        ("helmert", {"tx": np.nan}, {}, "must be a number"),
        ("helmert", {"scale_ppm": -1e6}, {}, "collapses"),
        ("affine2d", {"a11": 0}, {}, "no inverse"),
        ("helmert", {"rx": 1}, {"quaternion": (1, 0, 0, 0)}, "not both"),
        ("helmert", {}, {"quaternion": (1, 1, 0, 0)}, "length 1.41421"),
        ("bursa-wolf", {}, {"quaternion": (1, 0, 0, 0)}, "takes no quaternion"),
        ("molodensky-badekas", {}, {}, "pivot"),
        ("helmert", {}, {"source_crs": 4314}, "Only one side"),
        ("helmert2d", {}, {"source_crs": 4314}, "control points"),
    ],
)
def test_unusable_parameters(model, parameters, options, words):
    with pytest.raises(DatumFitError, match=words):
        define(model, parameters, **options)


@pytest.mark.parametrize("form", ["bursa-wolf", "bursa-wolf-linear"])
@pytest.mark.parametrize(("convention", "order"), FORMS)
@pytest.mark.parametrize("area", [(10, 40, 11, 41), (179.5, 40, -179.5, 41)])
def test_the_conformal_transformation_stays_within_its_stated_misfit(area, convention, order, form):
    result = to_conformal(
        LARGE, area, ellipsoid="intl", form=form, convention=convention, rotation_order=order
    )
    points = geocentric(around(np.random.default_rng(5), area[0] + 0.5, 40.5, 50) * [1, 1, 0], "EPSG:4230")
    misfit = apart(result.transformation.apply(points), moved(form, LARGE, points, convention))
    assert 0.5 * result.details["misfit_max"] < misfit <= result.details["misfit_max"] < 0.01
    assert warned(result, "geocentric X, Y, Z")


def test_the_conformal_transformation_between_two_crss():
    source, target = datum_pairs(np.random.default_rng(6))
    result = to_conformal(SHIFT, "8,48,10,50", source_crs=4314, target_crs=4979)
    assert apart(geocentric(result.transformation.apply(source)), geocentric(target)) < 0.005
    assert not result.warnings


@pytest.mark.parametrize("sides", [{"source_crs": 4230}, {"target_crs": 4979}, {}])
def test_with_one_crs_the_conversion_stays_geocentric(sides):
    result = to_conformal(LARGE, (10, 40, 11, 41), ellipsoid="intl", **sides)
    points = geocentric(np.array([[10.5, 40.5, 0.0]]), "EPSG:4230")
    assert apart(result.transformation.apply(points), moved("bursa-wolf-linear", LARGE, points)) < 0.01


@pytest.mark.parametrize(
    ("area", "ellipsoid", "words"),
    [
        ((10, 41, 11, 40), "intl", "south below north"),
        ((1, 2, 3), "intl", "4 values"),
        ((1, 2, 3, 4), None, "ellipsoid"),
    ],
)
def test_an_unusable_conversion(area, ellipsoid, words):
    with pytest.raises(DatumFitError, match=words):
        to_conformal(LARGE, area, ellipsoid=ellipsoid)


def test_datum_parameters_stay_geocentric_between_two_uses_of_one_map_grid():
    shift, place = {"tx": 100, "ty": -50, "tz": 80, "rz": 1}, [[5e5, 5.4e6, 300]]
    there = "+step +inv +proj=utm +zone=32 +ellps=GRS80 +step +proj=cart +ellps=GRS80"
    back = "+step +inv +proj=cart +ellps=GRS80 +step +proj=utm +zone=32 +ellps=GRS80"
    helmert = "+step +proj=helmert +x=100 +y=-50 +z=80 +rz=1 +convention=position_vector"
    expected = through_proj(f"+proj=pipeline {there} {helmert} {back}", place)
    grid = {"source_crs": 25832, "target_crs": 25832}
    for made in (
        to_conformal(shift, (8, 48, 10, 50), **grid),
        define("helmert", shift, space="geocentric", **grid),
    ):
        assert apart(made.transformation.apply(place), expected) < 1e-4 and not made.warnings
    assert warned(define("helmert", shift, **grid), "For a datum shift, choose the geocentric space")
