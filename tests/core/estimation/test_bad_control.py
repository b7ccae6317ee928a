"""Control that cannot give a result gets a message that names the cause."""

import numpy as np
import pytest
from synthetic import MODELS, apart, cloud, datum_pairs, dimension, pairs_for, point_set, through_proj

from datumfit.core import DatumFitError, fit
from datumfit.core.base.errors import ControlError, InputError
from datumfit.core.fitting import registry

COMBINATIONS = [(model, method) for model in MODELS for method in registry.methods_for(model)]
SOURCE, TARGET, _ = pairs_for("helmert", np.random.default_rng(0), 6, noise=0.01)


@pytest.mark.parametrize(("model", "method"), COMBINATIONS)
def test_too_few_pairs(model, method):
    count = registry.MODELS[model].minimum_pairs - 1
    with pytest.raises(ControlError, match="Too few pairs"):
        fit(SOURCE[:count], TARGET[:count], model, method)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize(
    ("model", "method"), [pair for pair in COMBINATIONS if registry.MODELS[pair[0]].minimum_pairs > 2]
)
def test_points_on_one_line(model, method, noise):
    random = np.random.default_rng(1)
    line = np.outer([0, 1, 3, 4, 7, 9, 12, 13], [3.0, 4.0, 1.0])
    source, target = (line + shift + noise * random.normal(size=line.shape) for shift in (1000, 2000))
    with pytest.raises(ControlError, match=r"one line \(A, B, C"):
        fit(source, target, model, method, ids="ABCDEFGH")


def test_a_line_on_the_map_is_a_line_in_geocentric_space_too():
    line = np.outer([0, 1, 3, 4, 7], [3e4, 4e4, 0]) + np.array([400_000, 5_300_000, 100])
    with pytest.raises(ControlError, match="one line"):
        fit(line, line + 50, source_crs="EPSG:23032", target_crs="EPSG:25832")


def test_a_line_is_enough_for_a_plane_similarity():
    line = np.outer([0, 1, 3], [3.0, 4.0])
    assert apart(fit(line, 2 * line + 5).transformation.apply([[10, 0]]), [[25, 5]]) < 1e-12


def test_a_general_affine_map_needs_depth():
    flat = cloud(np.random.default_rng(2), 8) * [1, 1, 0] + 5
    with pytest.raises(ControlError, match="one plane"):
        fit(flat, flat + 1, "affine12")


@pytest.mark.parametrize("model", [model for model in MODELS if not model.startswith("translation")])
@pytest.mark.parametrize("side", ["source", "target"])
def test_points_that_coincide(model, side):
    sides = {"source": SOURCE, "target": TARGET, side: np.full((6, 3), 4_000_000.1)}
    with pytest.raises(ControlError, match=f"{side} points all coincide"):
        fit(sides["source"], sides["target"], model)


@pytest.mark.parametrize(("value", "axis"), [(np.nan, 0), (np.inf, 0), (1e300, 0), (np.inf, 2), (1e300, 2)])
def test_coordinates_that_are_not_numbers(value, axis):
    target = TARGET.copy()
    target[3, axis] = value
    with pytest.raises(InputError, match=r"target hold NaN.*points: 4\."):
        fit(SOURCE, target)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (SOURCE[:5], "5 points"),
        (SOURCE[:, :1], "shape"),
        (SOURCE[0], "shape"),
        ([["a", "b"]], "numbers"),
        (None, "shape"),
    ],
)
def test_arrays_of_the_wrong_shape(source, words):
    with pytest.raises(InputError, match=words):
        fit(source, TARGET)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "helmet"}, "not a known model"),
        ({"model": "affine9", "method": "papp"}, "use least-squares, gauss-jacobi, palancz"),
        ({"rubost": True}, "Unknown options: rubost"),
        ({"ids": "abc"}, "3 ids for 6"),
        ({"ids": "abcdea"}, "repeats these ids: a"),
        ({"exclude": "9"}, "No pair has the id 9"),
        ({"exclude": "1", "check": "1"}, "both excluded and check"),
        ({"exclude": "1,2,3,4,5,6"}, "none is left"),
        ({"plan_only": "1", "height_only": "1"}, "height only"),
        ({"fixed": {"rotation": 0}}, "no parameter rotation"),
        ({"pivot": (1, 2, 3)}, "A pivot goes with"),
        ({"model": "helmert", "height_model": "offset"}, "plane model only"),
        ({"space": "geocentric"}, "needs a CRS"),
        ({"target_std": 0}, "above 0"),
        ({"target_std": [1, 1, 1, 1, -1, 1]}, "negative standard deviation: 5"),
        ({"target_std": [1, 1, 1, 1, np.nan, 1]}, "negative standard deviation: 5"),
        ({"target_std": [1, 0, 1, 1, 1, 1]}, "infinite weight: 2"),
        ({"target_std": np.ones((5, 3))}, "a row for each point"),
        ({"target_std": [["a", "b"]] * 6}, "numbers"),
        ({"target_std": [[1, 2], [1]]}, "number"),
        ({"alpha": 0}, "false-alarm rate"),
    ],
)
def test_unusable_settings(options, words):
    with pytest.raises(DatumFitError, match=words):
        fit(SOURCE, TARGET, **options)


def test_a_geocentric_side_needs_z():
    source, target = datum_pairs(np.random.default_rng(3))
    with pytest.raises(InputError, match="every point needs Z"):
        fit(source, through_proj("+proj=cart +ellps=WGS84", target)[:, :2], source_crs=4314, target_crs=4978)


def random_job(random):
    model, method = COMBINATIONS[random.integers(len(COMBINATIONS))]
    count = int(random.choice([1, 2, 3, 3, 4, 4, 5, 6, 9]))
    kind, options = random.integers(5), {}
    if kind == 0:
        source, target = datum_pairs(random, count, 10 ** random.uniform(-3, 0.5))
        target += random.normal(size=target.shape) * [1e-6, 1e-6, 0.1]
        options = {"source_crs": 4314, "target_crs": 4979}
    elif kind == 1:
        source, target = random.integers(0, 3, (2, count, 3)) * 1000.0
    elif kind == 2:
        source, target = cloud(random, count, 1000), cloud(random, count, 1000)
    else:
        source, target, _ = pairs_for(model if dimension(model) == 3 else "translation", random, count, 0.01)
    if method == "least-squares":
        name = random.choice(["tx", *registry.MODELS[model].linear])
        extras = {
            "fixed": {name: 1.0},
            "source_std": 0.02,
            "target_std": (0.01, 0.05),
            "plan_only": "1",
            "height_only": str(count),
            "check": "1",
            "heights": "ignore",
            "robust": True,
            **({"height_model": random.choice(["offset", "plane"])} if dimension(model) == 2 else {}),
        }
        options.update({name: value for name, value in extras.items() if random.random() < 0.2})
        for side in (source, target):
            side[random.random(count) < random.choice([0, 0, 0.3]), 2] = np.nan
    return point_set(source), point_set(target), model, method, options


def test_any_small_job_gives_a_usable_fit_or_a_message():
    fitted = 0
    for seed in range(500):
        source, target, model, method, options = random_job(np.random.default_rng(seed))
        try:
            result = fit(source, target, model, method, **options)
        except DatumFitError:
            continue
        fitted += 1
        figures = [*result.parameters.values(), result.rms, result.sigma0, *(result.std or {}).values()]
        assert np.isfinite([figure for figure in figures if figure is not None]).all(), seed
        assert result.verdict.headline and result.pipeline, seed
    assert fitted > 200
