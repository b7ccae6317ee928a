"""The robust fit rejects the wrong pairs and no others."""

import numpy as np
import pytest
from pytest import approx
from support import control
from synthetic import MODELS, SHIFT, apart, cloud, datum_pairs, pairs_for, point_set, warned

from datumfit.core import fit
from datumfit.core.base.errors import ControlError, MirrorError
from datumfit.core.fitting import registry
from datumfit.core.fitting.solution import REJECTED

# So that chance rejects no sound point in any of these tests.
STRICT = {"robust": True, "alpha": 1e-3}


def rejected(result):
    return np.flatnonzero(result.control.roles == REJECTED).tolist()


@pytest.mark.parametrize("kind", ["scattered", "together", "shuffled", "far"])
@pytest.mark.parametrize("model", MODELS)
def test_forty_per_cent_wrong_pairs(model, kind):
    random = np.random.default_rng(1)
    source, target, _ = pairs_for(model, random, 20, noise=0.01)
    if kind == "shuffled":
        target[:8] = np.roll(target[:8], 1, axis=0)
    elif kind == "together":
        target[:8] += 5
    else:
        target[:8] += random.normal(0, 1e7 if kind == "far" else 20, target[:8].shape)
    result = fit(source, target, model, **STRICT)
    assert rejected(result) == list(range(8))
    assert result.parameters == approx(fit(source[8:], target[8:], model).parameters)
    assert warned(result, "rejected 8 of the pairs: 1, 2, 3")


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("model", ["helmert", "affine12", "helmert2d", "affine2d"])
def test_a_dropped_digit_on_a_small_site(model, side):
    source = cloud(np.random.default_rng(2), 10, 20)
    sides = [source + np.array([500_000, 5_400_000, 300]), source + np.array([500_100, 5_400_050, 340])]
    sides[side][3, 1] /= 10
    assert rejected(fit(*sides, model, robust=True)) == [3]
    if model != "helmert2d":
        with pytest.raises(ControlError, match="far from all the others: 4"):
            fit(*sides, model)


@pytest.mark.parametrize(
    "options", [{}, {"heights": "ignore"}, {"target_std": (0.02, 0.05)}, {"model": "helmert2d"}], ids=str
)
def test_between_datums_with_a_point_at_null_island(options):
    random = np.random.default_rng(3)
    source, target = datum_pairs(random, 15, 0.002)
    target += random.normal(size=target.shape) * [2e-7, 2e-7, 0.05]
    target[:4, 1] += 1e-4
    target[4] = 0
    assert rejected(fit(source, target, source_crs=4314, target_crs=4979, **STRICT, **options)) == [
        0,
        1,
        2,
        3,
        4,
    ]


def test_wrong_heights_under_a_height_model():
    random = np.random.default_rng(4)
    source = cloud(random, 20)
    target = random.normal(source + np.outer(47 + 0.01 * source[:, 0], [0, 0, 1]), 0.01)
    target[:8, 2] += 0.3
    assert rejected(fit(source, target, "helmert2d", height_model="plane", **STRICT)) == list(range(8))


def test_source_errors_in_other_units_and_points_without_heights():
    source, target = datum_pairs(np.random.default_rng(5), 20)
    source[::3, 2] = np.nan
    target[:6, 0] += 1e-4
    result = fit(point_set(source, crs=4314), point_set(target, crs=4979), source_std=0.01, **STRICT)
    assert rejected(result) == list(range(6))
    assert result.parameters == approx(SHIFT, abs=1e-3)


@pytest.mark.parametrize("method", registry.methods_for("helmert"))
def test_every_method_runs_on_the_pairs_kept(method):
    _, source, target = control("sweden")
    target[7, 0] += 1.4
    result = fit(source, target, "helmert", method, robust=True)
    expected = fit(source, target, "helmert", method, exclude=["8"])
    assert rejected(result) == [7]
    assert result.parameters == expected.parameters


def test_a_large_set_is_sampled_and_the_result_repeats():
    random = np.random.default_rng(6)
    source, target, _ = pairs_for("helmert", random, 5000, noise=0.01)
    target[:2000] += random.uniform(1, 5, (2000, 3))
    first, second = (fit(source, target, **STRICT) for _ in range(2))
    assert rejected(first) == list(range(2000))
    assert first.parameters == second.parameters


@pytest.mark.parametrize(("model", "count"), [("helmert", 7), ("helmert2d", 6), ("helmert2d", 12)])
def test_sound_pairs_are_rarely_rejected(model, count):
    random = np.random.default_rng(7)
    jobs = [pairs_for(model, random, count, noise=0.01)[:2] for _ in range(60)]
    # At 5 %, more than 10 of 60 happens once in 5000 times.
    assert sum(bool(rejected(fit(*job, model, robust=True))) for job in jobs) <= 10


@pytest.mark.parametrize("robust", [True, False])
@pytest.mark.parametrize("model", ["helmert", "helmert2d"])
def test_swapped_ids_are_named(model, robust):
    source, target, _ = pairs_for(model, np.random.default_rng(8), noise=0.01)
    assert not warned(fit(source, target, model, robust=robust), "swapped")
    target[[2, 9]] = target[[9, 2]]
    assert warned(fit(source, target, model, robust=robust), "The ids 3 and 10 look swapped")


def test_the_rejected_pairs_do_not_decide_the_handedness():
    source = np.array(
        [[0, 0], [10, 1], [3, 9], [8, 7], [5, 3], [1, 6], [500, 20], [-30, 700], [-400, -300.0]]
    )
    target = source + 1000
    target[6:] = target[6:, ::-1]
    result = fit(source, target, robust=True)
    assert rejected(result) == [6, 7, 8]
    assert apart(result.transformation.apply(source), source + 1000) < 1e-9


@pytest.mark.parametrize("wrong", [0, 4])
@pytest.mark.parametrize("model", ["helmert", "helmert2d"])
def test_a_mirror_image_is_still_refused(model, wrong):
    random = np.random.default_rng(9)
    source, target, _ = pairs_for(model, random, noise=0.01)
    target[:, :2] = target[:, 1::-1].copy()
    target[:wrong] = random.normal(target[:wrong], 200)
    with pytest.raises(MirrorError):
        fit(source, target, model, robust=True)


def test_a_mirror_image_with_most_points_along_a_road_is_refused():
    source = np.array([[0, 0], [100, 0], [220, 0], [300, 0], [450, 0], [90, 80], [300, -120], [400, 60.0]])
    with pytest.raises(MirrorError):
        fit(source, np.random.default_rng(11).normal(source[:, ::-1], 0.01), robust=True)


def test_collinear_control_is_still_refused():
    line = np.outer(range(9), [3, 4, 1])
    with pytest.raises(ControlError, match="one line"):
        fit(line, line + 1, robust=True)


def test_too_few_pairs_to_outvote_one():
    source, target, _ = pairs_for("helmert", np.random.default_rng(10), 3)
    with pytest.raises(ControlError, match="needs more than 3 pairs"):
        fit(source, target, robust=True)
