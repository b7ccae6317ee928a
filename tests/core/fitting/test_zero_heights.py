"""Whether a Z of 0 throughout is a height."""

import numpy as np
from synthetic import (
    apart,
    cloud,
    random_rotation,
    site,
    warned,
)

from datumfit.core import fit


def test_zero_heights_are_real_on_a_tilted_flat_object():
    random = np.random.default_rng(9)
    plate, rotation = cloud(random, 6) * [1, 1, 0], random_rotation(random)
    result = fit(plate, plate @ rotation.T)
    assert apart(result.transformation.apply([[0, 0, 1]]), [rotation[:, 2]]) < 1e-12


def test_zero_heights_on_a_map_are_no_heights():
    source, target = site()
    result = fit(source * [1, 1, 0], target)
    assert result.model == "helmert2d"
    assert warned(result, "plan only")
