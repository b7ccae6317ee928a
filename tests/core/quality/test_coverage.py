"""The warning about data outside the control."""

import numpy as np
import pytest
from synthetic import (
    around,
    cloud,
)

from datumfit.core import fit
from datumfit.core.quality.coverage import outside_warning

SQUARE = np.array([[0, 0], [300, 0], [300, 400], [0, 400], [100, 100.0]])


@pytest.mark.parametrize(("x", "words"), [(150, None), (540, None), (560, "260 m"), (-2000, "2.0 km")])
def test_data_are_well_outside_beyond_half_the_controls_diameter(x, words):
    data = np.array([[10, 10, np.nan], [x, 200, np.nan]])
    warnings = outside_warning(fit(SQUARE, 3 * SQUARE + 9000), "roads", data)
    expected = [f"roads reaches {words} outside the control, which is 500 m across"] if words else []
    assert [warning.split(". ")[0] for warning in warnings] == expected


def test_the_outside_is_measured_across_the_antimeridian():
    source = around(np.random.default_rng(7), 180, -17)
    source[:, 0] = (source[:, 0] + 180) % 360 - 180
    result = fit(source, source + np.array([1e-4, 0, 0]), source_crs=4720, target_crs=4979)
    assert not outside_warning(result, "roads", np.array([[179.9, -17, 0], [-179.9, -17, 0]]))
    assert outside_warning(result, "roads", np.array([[-177.0, -17, 0]]))
    assert outside_warning(result, "roads", np.array([[0.0, 17, 0]]))


def test_data_that_cannot_be_placed_are_not_counted_as_inside_or_outside():
    result = fit(SQUARE + 5000, SQUARE)
    assert not outside_warning(result, "roads", np.array([[5100, 5100, 0], [np.nan, np.nan, np.nan]]))
    assert not outside_warning(result, "roads", np.empty((0, 3)))


def test_data_above_a_scan_lie_outside_it():
    source = cloud(np.random.default_rng(8), 8, 10)
    result = fit(source, source + 1)
    assert not outside_warning(result, "scan", np.array([[0, 0, 15.0], [0, 0, np.nan]]))
    assert outside_warning(result, "scan", np.array([[0, 0, 200.0]]))
