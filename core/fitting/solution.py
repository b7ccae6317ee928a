"""A solution: the transformation, where it came from, and its statistics, computed when first asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.text import tr
from ..control.points import Pairs
from ..correction.correction import Correction
from ..crs.pipelines import affine_step
from ..estimation import statistics
from ..estimation.adjustment import Linearisation
from ..estimation.observations import Observations
from ..estimation.statistics import PointTests, Precision, Rms
from ..models.formula import Formula
from .settings import Settings
from .space import Space, describe_heights
from .transformation import Transformation

ROLES = ("control", "check", "excluded", "rejected")
CONTROL, CHECK, EXCLUDED, REJECTED = range(4)

# The `method` of a transformation that was given, not fitted.
KNOWN = "known"


@dataclass(frozen=True, eq=False)
class Control:
    """The pairs of a fit, and the part that each played."""

    pairs: Pairs
    observations: Observations
    #: (n,) positions in ROLES.
    roles: Array

    @cached_property
    def used(self) -> Array:
        return self.roles == CONTROL


@dataclass(frozen=True, eq=False)
class Solution:
    settings: Settings
    formula: Formula
    fitting_space: Space
    method: str
    parameters: Mapping[str, float]
    #: None for known parameters.
    control: Control | None = None
    #: What the method's paper shows besides the parameters, and the same for each point used.
    details: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, Array] = field(default_factory=dict)
    #: Warnings that arose while fitting.
    notes: tuple[str, ...] = ()
    correction: Correction | None = None

    @property
    def model(self) -> str:
        return self.formula.model.name

    @property
    def space(self) -> str:
        return self.fitting_space.name

    @cached_property
    def transformation(self) -> Transformation:
        space, affine = self.fitting_space, self.formula.affine(self.parameters)
        # A geoid on a map grid puts a projection next to the step, where PROJ refuses its own Helmert.
        projecting = any(
            frame.system.geoid and not frame.geocentric for frame in (space.source, space.target)
        )
        return Transformation(
            affine,
            space.source,
            space.target,
            affine_step(affine) if projecting else self.formula.proj_step(self.parameters),
            plan_only=not space.heights and self.formula.model.dimension == 3,
            grid=self.correction.grid if self.correction else None,
        )

    def direction(self, inverse: bool) -> Transformation:
        return self.transformation.inverse() if inverse else self.transformation

    @property
    def pipeline(self) -> str:
        return self.transformation.pipeline()

    @property
    def heights(self) -> dict[str, str]:
        """What Z was taken to be on each side."""
        space, pairs = self.fitting_space, self.control.pairs if self.control else None
        return {
            "source": describe_heights(space.source, space.heights, bool(pairs and pairs.source.undulated)),
            "target": describe_heights(space.target, space.heights, bool(pairs and pairs.target.undulated)),
        }

    def require_control(self) -> Control:
        if self.control is None:
            raise InputError(
                tr("This transformation was defined from known parameters, so it has no control points.")
            )
        return self.control

    @cached_property
    def adjustment(self) -> Linearisation:
        control = self.require_control()
        used = control.observations.take(control.used).held_as(self.details)
        return Linearisation.at(self.formula, self.parameters, self.settings.fixed, used)

    @cached_property
    def local_residuals(self) -> Array:
        """(n, 3) target − transformed for every pair; east, north, up if geocentric; NaN where unknown."""
        control = self.require_control()
        state = self.adjustment if control.used.all() else self.adjustment.on(control.observations)
        return np.where(control.observations.measured, state.residuals, np.nan)

    @cached_property
    def residuals(self) -> Array:
        """The same along the axes of the fitting space; (n, 2) where heights play no part in a plane."""
        observations, local = self.require_control().observations, self.local_residuals
        if observations.axes is None:
            return local[:, : observations.dimension]
        return observations.from_local(np.where(observations.measured, local, 0.0))

    @property
    def errors(self) -> Array:
        """What tables and maps show. A correction all but meets its points, so it is cross-validated."""
        return self.correction.errors if self.correction else self.local_residuals

    def rms_of(self, role: int, residuals: Array | None = None) -> Rms:
        """Over the components that count."""
        if self.control is None:
            return Rms(None, None, None)
        local = self.local_residuals if residuals is None else residuals
        return Rms.of(local, self.control.observations.counts & (self.control.roles == role)[:, None])

    @cached_property
    def rms(self) -> float | None:
        return self.rms_of(CONTROL).total

    @property
    def rms_horizontal(self) -> float | None:
        return self.rms_of(CONTROL).horizontal

    @cached_property
    def leave_one_out(self) -> Rms:
        """None where some point cannot be left out."""
        if self.control is None:
            return Rms(None, None, None)
        residuals = self.tests.leave_one_out
        if np.isnan(residuals[self.control.used, 0]).any():
            return Rms(None, None, None)
        return self.rms_of(CONTROL, residuals)

    @cached_property
    def precision(self) -> Precision:
        if self.control is None:
            nothing = dict.fromkeys(self.parameters)
            return Precision(None, 0, nothing, np.empty((0, 0)), (), nothing, None)
        return statistics.precision(self.adjustment, self.formula, self.parameters)

    @property
    def sigma0(self) -> float | None:
        return self.precision.sigma0

    @property
    def dof(self) -> int:
        return self.precision.dof

    @property
    def std(self) -> Mapping[str, float | None] | None:
        return None if self.sigma0 is None else self.precision.std

    @cached_property
    def tests(self) -> PointTests:
        """With a row for every pair; NaN for those outside the fit."""
        return statistics.point_tests(self.adjustment, self.settings.alpha).spread_over(
            self.require_control().used
        )

    @cached_property
    def outliers(self) -> Array:
        """(n,): flagged by the outlier test, or rejected by the robust fit.

        With a correction, a large residual may be distortion, so its test against the neighbours decides.
        """
        flagged = self.correction.outliers if self.correction else self.tests.outlier
        return flagged | (self.require_control().roles == REJECTED)

    @property
    def looks_geocentric(self) -> bool:
        """X, Y, Z without a CRS, for which "plan" and "height" would be the wrong words."""
        space = self.fitting_space
        if self.control is None or space.target.system.kind != "local" or not space.heights:
            return False
        point = self.adjustment.affine.apply(self.adjustment.centre)
        return bool(6.0e6 < np.linalg.norm(point) < 6.4e6 and abs(point[2]) > 2e4)
