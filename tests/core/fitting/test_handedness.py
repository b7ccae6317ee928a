"""A mirror image is named, and sound data raises no alarm."""

import numpy as np
import pytest
from synthetic import (
    SWAP,
    apart,
    cloud,
    datum_pairs,
    pairs_for,
    point_set,
    random_rotation,
    site,
    warned,
)

from datumfit.core import fit
from datumfit.core.base.errors import MirrorError
from datumfit.core.crs.systems import System
from datumfit.core.estimation.adjustment import adjust
from datumfit.core.estimation.observations import Observations
from datumfit.core.fitting import registry
from datumfit.core.models.formula import Formula


@pytest.mark.parametrize("model", ["rigid", "helmert", "bursa-wolf", "affine9", "rigid2d", "helmert2d"])
@pytest.mark.parametrize("mistake", ["swapped", "negated"])
def test_a_mirror_image_is_refused(model, mistake):
    source, target = site()
    with pytest.raises(MirrorError, match="Swap X and Y"):
        fit(source, target[:, SWAP] if mistake == "swapped" else target * [1, -1, 1], model)


@pytest.mark.parametrize("model", ["affine2d", "affine12"])
def test_a_model_that_may_mirror_says_that_it_does(model):
    source, target = site()
    assert warned(fit(source, target[:, SWAP], model), "The transformation mirrors")


@pytest.mark.parametrize(("relief", "count"), [(1e-6, 8), (0.1, 3)])
def test_swapped_axes_on_flat_control_show_as_heights_upside_down(relief, count):
    source, target = site(relief, count)
    assert warned(fit(source, target[:, SWAP]), "upside down")
    with pytest.raises(MirrorError, match="upside down"):
        fit((source + np.array([500_000, 5_400_000, 0]))[:, SWAP], target, source_crs=25832, target_crs=25832)


def test_a_mirror_image_with_three_different_scales():
    random = np.random.default_rng(11)
    for _ in range(5):
        source = cloud(random, 8)
        with pytest.raises(MirrorError):
            fit(source, random.normal(source @ random_rotation(random) * [-0.2, 1, 5], 0.01), "affine9")


def test_the_adjustment_keeps_the_sign_of_a_scale():
    source = cloud(np.random.default_rng(12), 8)
    formula = Formula(registry.MODELS["affine9"])
    start = {**dict.fromkeys(formula.names, 0.0), "rz": 9000.0}
    values, _ = adjust(formula, start, {}, Observations(source, source * [1, 1, -0.5]))
    assert apart(formula.affine(values).apply(source), source * [1, 1, -0.5]) < 1e-9


def test_swapped_axes_without_heights():
    source, target = datum_pairs(np.random.default_rng(2))
    with pytest.raises(MirrorError):
        fit(source[:, [1, 0]], target[:, :2], source_crs=4314, target_crs=4326)


@pytest.mark.parametrize("fix", ["swap", "mirror"])
def test_the_offered_fixes_work(fix):
    source, target = site()
    wrong = source[:, SWAP]
    side = point_set(wrong).swapped() if fix == "swap" else point_set(wrong, crs=System.of(mirrored=True))
    transformation = fit(side, point_set(target)).transformation
    assert apart(transformation.apply(source if fix == "swap" else wrong), target) < 0.05


@pytest.mark.parametrize("model", ["helmert", "helmert2d", "affine9"])
def test_sound_control_is_never_called_a_mirror_image(model):
    random = np.random.default_rng(10)
    for _ in range(30):
        source, target, _ = pairs_for(model, random, random.integers(4, 7), noise=0.01)
        assert not warned(fit(source, target, model), "irror")
