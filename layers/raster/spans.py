"""How long a run of pixels GDAL may interpolate over, and stay within 0.01 pixel of the transformation.

GDAL transforms the ends and the middle of a run, and draws a straight line if the middle is within a
tolerance of it. A bump or an S between those three points goes unseen. So a run must be too short for
either half to bend by more than the rest of the 0.01 pixel.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...core.base.arrays import Array
from ...core.correction.grid import Grid
from .placement import NODES, Placement, part_under

# In input pixels: all that is allowed, with a margin, and the part of it that may go unseen.
_ERROR, _UNSEEN = 0.009, 0.007
_EXACT = (512, 0.0)


def longest_span(placement: Placement, step: Array) -> tuple[int, float]:
    """In output pixels, of size `step`, and the tolerance that goes with it. At 0, each is transformed."""
    way, pixels = placement.way, placement.sample()
    smooth = replace(placement, way=replace(way, grid=None)).moved(pixels)[:, :2]
    slopes = _derivatives(smooth.reshape(NODES, NODES, 2) / step, placement)
    if not np.linalg.det(slopes).all():
        return _EXACT
    back = np.linalg.inv(slopes)
    # Input pixels for each pixel along a row of the output, and how that changes.
    along = back[..., 0]
    bend = np.einsum("...ij,...jkl,...k,...l->...i", back, _derivatives(slopes, placement), along, along)
    curvature = np.linalg.norm(bend, axis=-1).max()
    kinks = _kinks(placement, way.grid, along) if way.grid else lambda _: 0.0
    for span in (512, 384, 256, 192, 128, 96, 64, 48, 32, 24, 16, 12, 8):
        if (unseen := float(curvature * span**2 / 32 + kinks(span / 2))) <= _UNSEEN:
            return span, _ERROR - unseen
    return _EXACT


def _derivatives(values: Array, placement: Placement) -> Array:
    """By column and row, in a new last axis."""
    spacing = np.divide(placement.size, NODES - 1)
    return np.stack(np.gradient(values, *spacing, axis=(0, 1), edge_order=2), axis=-1)


def _kinks(placement: Placement, grid: Grid, along: Array) -> Callable[[float], float]:
    """The most input pixels by which the correction can bend a run of some length.

    That is a quarter of the length, times the range of the slopes that the run meets. They are taken from
    the grid itself, since samples could miss a bump.
    """
    chart = placement.on_chart(grid, placement.sample())
    scales = _derivatives(chart.reshape(NODES, NODES, 2), placement)
    metres = np.linalg.norm(np.einsum("...ij,...j->...i", scales, along), axis=-1).max()
    finest = np.linalg.svd(scales, compute_uv=False).min()
    part = part_under(grid, chart)
    shifts = part.shifts[:, :2].astype(float).reshape(len(part.mesh.y), len(part.mesh.x), 2)
    widths, heights = np.diff(part.mesh.x), np.diff(part.mesh.y)
    slopes = np.diff(shifts, axis=1) / widths[:, None], np.diff(shifts, axis=0) / heights[:, None, None]
    # Undoing a steep correction magnifies its kinks.
    gain = (1 - min(part.steepness, 0.9)) ** -2

    def bend(length: float) -> float:
        # The edges of all cells that the run can touch.
        size = (*(math.ceil(length * metres / cells.min()) + 2 for cells in (heights, widths)), 1)
        spread = math.hypot(
            *(
                np.linalg.norm(
                    ndimage.maximum_filter(each, size) - ndimage.minimum_filter(each, size), axis=2
                ).max()
                for each in slopes
            )
        )
        return float(gain * spread * length * metres / 4 / finest)

    return bend
