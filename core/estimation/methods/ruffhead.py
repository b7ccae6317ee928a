"""Ruffhead (2021): the Helmert optimisation in four stages, HO1 to HO4."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.choices import ROTATION_ORDERS
from ...base.rotations import ARCSECOND, AngleForm, nearest_rotation, skew
from ...base.text import tr
from ...models.base import PPM, to_ppm
from ..problem import Estimate, Problem
from .base import Method

# The paper's δS.
SCALE_STEP = 0.01 * PPM
# HO2 linearises about no rotation, which the paper justifies below one degree.
SMALL_ROTATION = np.radians(1.0)


@dataclass(frozen=True, eq=False)
class _Stages:
    """On centred coordinates, from which the shifts have dropped out."""

    source: Array
    target: Array
    form: AngleForm
    #: Where HO3 starts when the rotation is too large for HO2.
    closed_form: Array | None

    def ho2(self, scale: float) -> Array:
        """(16): approximate rotations."""
        if self.closed_form is not None:
            return self.form.angles(self.closed_form)
        scaled = scale * self.source
        return np.linalg.lstsq(-skew(scaled).reshape(-1, 3), (self.target - scaled).ravel(), rcond=None)[0]

    def ho3(self, scale: float) -> tuple[Array, float, int]:
        """(27), relinearised until it converges: the angles, MinRMS, and the steps that changed them."""
        scaled, angles, steps = scale * self.source, self.ho2(scale), 0
        while steps < 50:
            partials = [self.form.matrix(angles + 1e-30j * axis).imag / 1e-30 for axis in np.eye(3)]
            design = np.column_stack([(scaled @ partial.T).ravel() for partial in partials])
            misfit = self.target - scaled @ self.form.matrix(angles).T
            # At gimbal lock two angles act alike; the cut-off leaves their difference as it is.
            change = np.linalg.lstsq(design, misfit.ravel(), rcond=1e-6)[0]
            angles = angles + change
            if np.abs(change).max() < 1e-13:
                break
            steps += 1
        misfit = self.target - scaled @ self.form.matrix(angles).T
        return angles, float(np.sqrt((misfit**2).sum(axis=1).mean())), steps

    def min_rms(self, scale: float, step: float) -> list[float]:
        return [self.ho3(scale + k * step)[1] for k in (-1, 0, 1)]


def estimate(problem: Problem) -> Estimate:
    source, target = problem.centred()
    rotation = nearest_rotation(problem.moments.yx)
    large = np.trace(rotation) < 1 + 2 * np.cos(SMALL_ROTATION)
    versions = {
        order: _Stages(source, target, AngleForm("position-vector", order), rotation if large else None)
        for order in ROTATION_ORDERS
    }
    stages = versions[problem.formula.form.order]

    # HO1, (10): distance analysis.
    before, after = np.linalg.norm(source, axis=1), np.linalg.norm(target, axis=1)
    first = float(before @ after / (before @ before))
    error = float(np.sqrt(((after - first * before) ** 2).sum() / (len(before) - 1) / (before @ before)))

    # HO4: the scale is optimal if its neighbours fit worse, and about equally so.
    below, middle, above = stages.min_rms(first, SCALE_STEP * first)
    optimal = abs(below - above) < min(below, above) - middle
    # MinRMS² is an exact parabola in the scale, so (36) on the squares, over a step that rounding cannot
    # swamp, lands on the optimum whatever the verdict.
    step = max(SCALE_STEP * first, middle / problem.moments.radius)
    left, centre, right = np.square(stages.min_rms(first, step))
    scale = first + float((left - right) * step / (2 * (left + right - 2 * centre)))

    solved = {order: version.ho3(scale) for order, version in versions.items()}
    angles, rms, steps = solved[stages.form.order]
    details = {
        "ho1_scale_ppm": to_ppm(first),
        "ho1_std_ppm": error / PPM,
        "ho2_rotations": tr("skipped: above 1°, HO3 starts from the closed form")
        if large
        else (stages.ho2(first) / ARCSECOND).tolist(),
        "ho3_iterations": steps,
        **{f"ho3_rotations_{order}": (result[0] / ARCSECOND).tolist() for order, result in solved.items()},
        "ho4_min_rms": [below, middle, above],
        "ho4_optimal": bool(optimal),
        "ho4_scale_ppm": to_ppm(scale),
        "min_rms": rms,
    }
    return Estimate(problem.values(scale * stages.form.matrix(angles)), details)


RUFFHEAD = Method(
    "ruffhead",
    tr("Ruffhead (2021): distance analysis, two linearisations and a check of the scale."),
    ("helmert",),
    estimate,
    labels={
        "ho1_scale_ppm": tr("HO1 distance-analysis scale (ppm)"),
        "ho1_std_ppm": tr("HO1 standard error (ppm)"),
        "ho2_rotations": tr("HO2 rotations, position-vector (″)"),
        "ho3_iterations": tr("HO3 iterations"),
        "ho3_rotations_xyz": tr("HO3 version 1, position-vector xyz (″)"),
        "ho3_rotations_zyx": tr("HO3 version 2, position-vector zyx (″)"),
        "ho4_min_rms": tr("HO4 MinRMS at −0.01, 0, +0.01 ppm (m)"),
        "ho4_optimal": tr("HO4 confirms the HO1 scale"),
        "ho4_scale_ppm": tr("HO4 optimal scale (ppm)"),
        "min_rms": tr("MinRMS at the optimum (m)"),
    },
)
