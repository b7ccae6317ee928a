"""The site calibration: a similarity in plan, and an inclined plane for heights.

A site grid is a map and a height, not a Cartesian frame. So Z is not scaled, and does not move the plan.
The tilts are those that the same rx and ry give a Helmert transformation, to first order.
"""

from __future__ import annotations

import math

import numpy as np

from ..base.arrays import Array
from ..base.moments import Moments
from ..base.rotations import ARCSECOND, AngleForm, about
from .base import Model, Values, factor, to_ppm
from .height import solve_slopes
from .spatial import HELMERT, solve_similarity

TILTS = ("rx", "ry")


def tilt_axes(plan: Array, form: AngleForm) -> Array:
    """(2, 2) from the source's plan to the axes that the tilts turn about: the target's, if Z turns first."""
    return plan if form.order == "zyx" else np.sqrt(plan[0, 0] ** 2 + plan[1, 0] ** 2) * np.eye(2)


def _matrix(values: Values, form: AngleForm) -> Array:
    rx, ry, rz = (form.sign * values[name] * ARCSECOND for name in (*TILTS, "rz"))
    plan = factor(values) * about(2, rz)[:2, :2]
    return _assembled(plan, np.array([-ry, rx]) @ tilt_axes(plan, form))


def _assembled(plan: Array, slopes: Array) -> Array:
    matrix = np.eye(3, dtype=np.result_type(plan, slopes))
    matrix[:2, :2], matrix[2, :2] = plan, slopes
    return matrix


def _decompose(matrix: Array, form: AngleForm) -> dict[str, float]:
    plan = matrix[:2, :2]
    along_x, along_y = np.linalg.lstsq(tilt_axes(plan, form).T, matrix[2, :2], rcond=None)[0].tolist()
    angles = {"rx": along_y, "ry": -along_x, "rz": math.atan2(plan[1, 0], plan[0, 0])}
    return {
        **{name: form.sign * angle / ARCSECOND for name, angle in angles.items()},
        "scale_ppm": to_ppm(math.hypot(plan[0, 0], plan[1, 0])),
    }


def _solve(moments: Moments) -> Array:
    return _assembled(solve_similarity(moments.plane()), solve_slopes(moments))


SITE = Model(
    "site",
    "x′ = t + (1 + s)·R(rz)·x in plan; z′ = z + tz + an inclined plane (rx, ry)",
    dimension=2,
    minimum_pairs=2,
    linear=HELMERT.linear,
    matrix=_matrix,
    decompose=_decompose,
    solve=_solve,
    tilts=TILTS,
)
