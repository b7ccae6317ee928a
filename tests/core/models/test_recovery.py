"""Every model and method recovers a transformation that is known, and inverts it."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from synthetic import (
    FORMS,
    MODELS,
    apart,
    cloud,
    dimension,
    moved,
    pairs_for,
    random_parameters,
    random_rotation,
    rotation_of,
)

from datumfit.core import fit
from datumfit.core.fitting import registry

HELMERT_METHODS = registry.methods_for("helmert")
EARTH = np.array([4.1e6, 0.7e6, 4.8e6])


def awkward_rotations(random):
    axes = [*np.eye(3), np.ones(3), [1, 1, 0], *random.normal(size=(2, 3))]
    units = [axis / np.linalg.norm(axis) for axis in axes]
    half_turns = [
        Rotation.from_rotvec(angle * unit).as_matrix() for unit in units for angle in (np.pi, 3.14159)
    ]
    locked = [
        rotation_of([40_000, sign * (324_000 - gap), -250_000], order=order)
        for sign in (1, -1)
        for gap in (0, 1e-6, 0.1)
        for order in ("xyz", "zyx")
    ]
    return [np.eye(3), *half_turns, *locked, *(random_rotation(random) for _ in range(12))]


@pytest.mark.parametrize("method", HELMERT_METHODS)
def test_any_rotation_and_scale(method):
    random = np.random.default_rng(1)
    for case, rotation in enumerate(awkward_rotations(random)):
        scale, shift = 10 ** random.uniform(-3, 3), random.uniform(-1e3, 1e3, 3)
        points = cloud(random, random.integers(3, 9) + 3) + 1000
        image = scale * points @ rotation.T + shift
        convention, order = FORMS[case % 4]
        result = fit(points[3:], image[3:], "helmert", method, convention=convention, rotation_order=order)
        assert apart(result.transformation.apply(points), image) < 1e-8 * scale + 1e-10, case
        assert apart(moved("helmert", result.parameters, points, convention, order), image) < 1e-7 * scale


@pytest.mark.parametrize("method", HELMERT_METHODS)
def test_flat_control_is_not_mirrored(method):
    random = np.random.default_rng(2)
    for _ in range(10):
        points, rotation = cloud(random, 8) @ random_rotation(random), random_rotation(random)
        flat = (cloud(random, 5) * [1, 1, 0]) @ random_rotation(random)
        result = fit(flat, flat @ rotation.T + 7, "helmert", method)
        assert apart(result.transformation.apply(points), points @ rotation.T + 7) < 1e-7


@pytest.mark.parametrize("seed", range(12))
def test_optimal_methods_agree_with_scipy_to_a_micrometre(seed):
    random = np.random.default_rng(seed)
    source = cloud(random, 9, 20_000) + EARTH
    rotation = random_rotation(random) if seed % 2 else rotation_of(random.normal(0, 20, 3))
    target = random.uniform(0.5, 2) * source @ rotation.T + random.normal(0, 0.05, source.shape) + 500
    x, y = source - source.mean(axis=0), target - target.mean(axis=0)
    turned = Rotation.align_vectors(y, x)[0].apply(x)
    expected = target.mean(axis=0) + turned * (turned * y).sum() / (x**2).sum()
    # Závoti's linear system minimises |(I − C)·v|², which is least squares only while the rotation is small.
    cayley = () if seed % 2 else ("zavoti-2", "zavoti-3")
    for method in ("least-squares", "horn", "sanso", "ruffhead", "papp", "gauss-jacobi", *cayley):
        assert apart(fit(source, target, "helmert", method).transformation.apply(source), expected) < 1e-6, (
            method
        )


@pytest.mark.parametrize(("convention", "order"), FORMS)
@pytest.mark.parametrize("model", MODELS)
def test_parameters_come_back_by_name(model, convention, order):
    random = np.random.default_rng(3)
    for _ in range(3):
        truth = random_parameters(model, random)
        source = cloud(random, 8, columns=dimension(model)) + 1000
        pivot = source.mean(axis=0) if model == "molodensky-badekas" else 0.0
        target = moved(model, truth, source, convention, order, pivot)
        result = fit(source, target, model, convention=convention, rotation_order=order)
        assert result.parameters == approx(truth, abs=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_fewest_points_suffice(model):
    source, target, _ = pairs_for(model, np.random.default_rng(4))
    count = registry.MODELS[model].minimum_pairs
    assert apart(fit(source[:count], target[:count], model).transformation.apply(source), target) < 1e-7


@pytest.mark.parametrize("model", MODELS)
def test_the_inverse_is_exact(model):
    random = np.random.default_rng(5)
    transformation = fit(*pairs_for(model, random, noise=0.1)[:2], model).transformation
    far = cloud(random, 20, 6e6)
    assert apart(transformation.inverse().apply(transformation.apply(far)), far) < 1e-8
    assert apart(transformation.apply(transformation.inverse().apply(far)), far) < 1e-8


def test_molodensky_badekas_takes_a_pivot():
    source, _, truth = pairs_for("helmert", np.random.default_rng(6))
    pivot = np.array([10.0, -2000.0, 35.0])
    result = fit(source, moved("helmert", truth, source, pivot=pivot), "molodensky-badekas", pivot=pivot)
    assert result.parameters == approx(truth, abs=1e-6)


@pytest.mark.parametrize("method", registry.methods_for("affine9"))
def test_nine_parameters_with_any_rotation_and_unequal_scales(method):
    random = np.random.default_rng(7)
    for case, rotation in enumerate(awkward_rotations(random)):
        points = cloud(random, 6 + case % 5)
        image = 10 ** random.uniform(-1, 1, 3) * (points @ rotation.T) + 50
        result = fit(points[3:], image[3:], "affine9", method)
        assert apart(result.transformation.apply(points), image) < 1e-6, case


def least_nine_parameter_cost(source, target, random):
    x, y = source - source.mean(axis=0), target - target.mean(axis=0)

    def cost(vector):
        turned = Rotation.from_rotvec(vector).apply(x)
        scales = np.maximum((turned * y).sum(axis=-2) / (turned**2).sum(axis=-2), 0)
        return ((y - scales * turned) ** 2).sum()

    starts = sorted(Rotation.from_quat(random.normal(size=(200, 4))).as_rotvec(), key=cost)
    return min(minimize(cost, start).fun for start in starts[:8])


@pytest.mark.parametrize("seed", range(8))
def test_nine_parameters_reach_the_global_optimum(seed):
    random = np.random.default_rng(seed)
    source = cloud(random, 6, 1.0) * [1, 0.5, 0.2]
    target = 10 ** random.uniform(-0.7, 0.7, 3) * (
        source @ random_rotation(random).T + random.normal(0, 0.05, (6, 3))
    )
    cost = (fit(source, target, "affine9").residuals ** 2).sum()
    assert cost <= least_nine_parameter_cost(source, target, random) * (1 + 1e-9)


@pytest.mark.parametrize("model", ["helmert", "affine9"])
def test_gauss_jacobi_samples_the_triples_of_a_large_set(model):
    source, target, _ = pairs_for(model, np.random.default_rng(8), 200, noise=0.01)
    result = fit(source, target, model, "gauss-jacobi")
    assert result.details["tried"] < result.details["possible"] == 200 * 199 * 198 // 6
    best = fit(source, target, model)
    assert apart(result.residuals, best.residuals) < 1e-3


def test_gauss_jacobi_exposes_a_blunder():
    source, target, _ = pairs_for("helmert", np.random.default_rng(9), noise=0.01)
    target[4] += 1
    assert fit(source, target, "helmert", "gauss-jacobi").columns["triple_spread"].argmax() == 4


def test_later_changes_to_the_arrays_do_not_reach_the_statistics():
    source, target, _ = pairs_for("helmert", np.random.default_rng(10))
    result = fit(source, target)
    target[0] += 100
    assert result.rms < 1e-9
