"""PROJ gives the same coordinates as `apply`, to 0.01 mm."""

import numpy as np
import pytest
from synthetic import (
    FORMS,
    MODELS,
    PLANE,
    apart,
    cloud,
    datum_pairs,
    geocentric,
    pairs_for,
    rotation_of,
    through_proj,
)

from datumfit.core import fit

TOLERANCE = 1e-5


def assert_proj_agrees(result, points, source_metres=np.asarray, target_metres=np.asarray):
    forward, backward = result.transformation, result.transformation.inverse()
    image = forward.apply(points)
    assert apart(target_metres(through_proj(result.pipeline, points)), target_metres(image)) < TOLERANCE
    for returned in (through_proj(backward.pipeline(), image), backward.apply(image)):
        assert apart(source_metres(returned), source_metres(points)) < TOLERANCE


@pytest.mark.parametrize(("convention", "order"), FORMS)
@pytest.mark.parametrize("model", MODELS)
def test_large_rotations(model, convention, order):
    random = np.random.default_rng(1)
    source, target, _ = pairs_for(model, random, noise=0.01)
    result = fit(source, target, model, convention=convention, rotation_order=order)
    assert_proj_agrees(result, cloud(random, 10, 6e6))


@pytest.mark.parametrize(("convention", "order"), FORMS)
@pytest.mark.parametrize("locked_order", ["xyz", "zyx"])
@pytest.mark.parametrize("gap", [0, 1e-7, 1e-3])
def test_gimbal_lock(gap, locked_order, convention, order):
    source = cloud(np.random.default_rng(2), 8, 6e6)
    target = source @ rotation_of([70_000, 324_000 - gap, -9_000], order=locked_order).T
    assert_proj_agrees(fit(source, target, convention=convention, rotation_order=order), source)


@pytest.mark.parametrize("heights", ["use", "ignore"])
@pytest.mark.parametrize("model", MODELS)
def test_between_datums(model, heights):
    source, target = datum_pairs(np.random.default_rng(3))
    source = through_proj("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", source)
    result = fit(source, target, model, source_crs="EPSG:31467", target_crs="EPSG:4979", heights=heights)
    assert_proj_agrees(result, source, target_metres=geocentric)


@pytest.mark.parametrize("height_model", ["offset", "plane"])
@pytest.mark.parametrize("model", PLANE)
def test_height_models(model, height_model):
    source, target = datum_pairs(np.random.default_rng(4), size=0.01)
    result = fit(source, target, model, source_crs=4314, target_crs=4979, height_model=height_model)
    assert_proj_agrees(result, source, geocentric, geocentric)


@pytest.mark.parametrize("model", ["translation", "rigid", "helmert", "bursa-wolf", "molodensky-badekas"])
def test_a_spatial_model_on_plane_coordinates(model):
    random = np.random.default_rng(5)
    source, target, _ = pairs_for("helmert2d" if model == "helmert" else "translation2d", random, noise=0.01)
    assert_proj_agrees(fit(source, target, model), cloud(random, 10, 1000))


def test_authority_axis_order():
    source, target = datum_pairs(np.random.default_rng(6))
    source = through_proj("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel", source)
    pipeline = fit(source, target, source_crs=31467, target_crs=4979).transformation.pipeline(True)
    image = through_proj(pipeline, source[:, [1, 0, 2]])[:, [1, 0, 2]]
    assert apart(geocentric(image), geocentric(target)) < TOLERANCE


@pytest.mark.parametrize("convention", ["position-vector", "coordinate-frame"])
def test_printed_parameters_can_be_typed_into_proj(convention):
    source, target, _ = pairs_for("helmert", np.random.default_rng(7))
    typed = "+proj=helmert +exact +x={tx} +y={ty} +z={tz} +rx={rx} +ry={ry} +rz={rz} +s={scale_ppm}".format(
        **fit(source, target, convention=convention).parameters
    )
    assert (
        apart(through_proj(f"{typed} +convention={convention.replace('-', '_')}", source), target) < TOLERANCE
    )
