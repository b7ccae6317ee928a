"""LAS stores a coordinate as a 32-bit integer, with a scale and an offset for each axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ..jacobians import jacobians
from ..passage import Passage

_LARGEST = 2**31 - 1
#: Metres.
_COARSEST = 0.001


@dataclass(frozen=True, eq=False)
class Quantiser:
    scales: Array
    offsets: Array

    @classmethod
    def around(cls, box: Array, finest: Array) -> Quantiser:
        """With the finest scales, from `finest` up by tens, that hold the box's lowest and highest corner."""
        powers = np.round(np.log10(finest))
        while True:
            # An offset that people can read, which also keeps round coordinates on the integers.
            rounding = _tens(powers + 6)
            found = cls(_tens(powers), np.round(box.mean(axis=0) / rounding) * rounding + 0.0)
            over = found._overflows(box)
            if not over.any():
                return found
            over[:2] = over[:2].any()
            powers = powers + over

    def _overflows(self, box: Array) -> Array:
        return np.asarray(np.abs(self.integers(box)).max(axis=0) > _LARGEST)

    def holds(self, box: Array) -> bool:
        return not self._overflows(box).any()

    def integers(self, points: Array) -> Array:
        """Still as floats."""
        return np.asarray(np.rint((points - self.offsets) / self.scales))

    def stored(self, points: Array) -> Array:
        return np.asarray(self.integers(points) * self.scales + self.offsets)


def _tens(powers: Array) -> Array:
    """The very doubles that 0.001 and its like are read as."""
    return np.array([float(f"1e{power:.0f}") for power in powers.tolist()])


def steps_after(passage: Passage, point: Array, scales: Array) -> Array:
    """What a step of the input's integers becomes along each axis of the output."""
    way = passage.way
    matrix = jacobians(passage.move, point[None], 0.1 / np.abs(way.input.metres))[0]
    steps = np.linalg.norm(matrix * scales, axis=1)
    if not np.isfinite(steps).all():
        # At the very edge of a grid.
        steps = np.abs(scales * way.input.metres / way.output.metres)
    steps[:2] = steps[:2].min()
    return np.asarray(steps)


def finest_scales(passage: Passage, steps: Array) -> Array:
    """Moved points are off the input's grid, so rounding them to its step would add to their error."""
    wanted = np.minimum(steps / 2, _COARSEST / np.abs(passage.way.output.metres))
    return _tens(np.floor(np.log10(wanted) + 1e-9))
