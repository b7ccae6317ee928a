"""A finished correction: its grid, how it did at points left out, and how it fades beyond the control."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..crs.charts import Hull
from .collocation import Covariance
from .grid import Grid

# In diameters of the control: the correction is whole up to the first distance outside it, and gone at the
# second.
WHOLE, GONE = 0.25, 0.6


@dataclass(frozen=True, eq=False)
class Correction:
    grid: Grid
    #: (n, 3) target − corrected along the local axes, for each pair as a correction made without it sees it.
    errors: Array
    #: (n,): control points that disagree with their neighbours, and so were kept out.
    outliers: Array
    #: For `plan` and, where it is corrected, `height`.
    covariances: Mapping[str, Covariance]


def fade(hull: Hull, points: Array) -> Array:
    """1 in and near the control, falling smoothly to 0."""
    share = np.clip((hull.distance(points) / hull.diameter - WHOLE) / (GONE - WHOLE), 0, 1)
    return 1 - share**2 * (3 - 2 * share)
