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
from ..crs.pipelines import affine_step, inverted, run
from ..estimation import statistics
from ..estimation.adjustment import Linearisation
from ..estimation.components import Components
from ..estimation.observations import Observations
from ..estimation.outliers import PointTests, point_tests
from ..estimation.statistics import Precision, Reliability, Rms
from ..findings import Finding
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

    def ids_of(self, rows: Array) -> list[str]:
        """`rows` count the pairs used, as those of an adjustment do."""
        return [self.pairs.ids[row] for row in np.flatnonzero(self.used)[rows].tolist()]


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
    #: What was found while fitting.
    notes: tuple[Finding, ...] = ()
    correction: Correction | None = None
    #: Why `auto` took this model, as a key of `model_choice.CHOICES`.
    choice: str = ""
    #: The parameters that are held because the control cannot determine and check them.
    undetermined: tuple[str, ...] = ()
    #: The source Z at which points without one are taken to lie.
    level: float = 0.0
    #: Whether the inverse is EPSG's, in place of the exact one. A saved fit does not keep it.
    epsg_reverse: bool = False

    @property
    def fixed(self) -> dict[str, float]:
        return {**{name: self.parameters[name] for name in self.undetermined}, **self.settings.fixed}

    @property
    def model(self) -> str:
        return self.formula.model.name

    @property
    def moves_plan(self) -> bool:
        return self.formula.model.moves_plan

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
            level=self.level,
            small_angles=self.formula.model.has_angles and not self.formula.model.rotates,
            heights_only=not self.moves_plan,
        )

    @cached_property
    def shift_at_zero(self) -> float:
        """Metres: how far the plan of the control's centre moves if its Z is taken for 0."""
        space, state = self.fitting_space, self.adjustment
        surface = run(inverted(space.source.to_space), state.centre[None])
        ends = state.affine.apply(run(space.source.to_space, np.vstack([surface, surface * [1.0, 1.0, 0.0]])))
        axes = space.target.local_axes(ends[:1])
        return float(np.hypot(*((ends[1] - ends[0]) if axes is None else axes[0] @ (ends[1] - ends[0]))[:2]))

    def direction(self, inverse: bool) -> Transformation:
        if self.epsg_reverse and not inverse:
            raise InputError(tr("EPSG's reverse is a way to take the inverse. Ask for the inverse too."))
        return self.transformation.inverse(self.epsg_reverse) if inverse else self.transformation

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
        return Linearisation.at(self.formula, self.parameters, self.fixed, used)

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
        residuals = self.reliability.leave_one_out
        if np.isnan(residuals[self.control.used, 0]).any():
            return Rms(None, None, None)
        return self.rms_of(CONTROL, residuals)

    @cached_property
    def precision(self) -> Precision:
        if self.control is None:
            nothing = dict.fromkeys(self.parameters)
            return Precision(None, 0, nothing, np.empty((0, 0)), (), nothing, None)
        apart = self.components if self.formula.model.levelled else None
        return statistics.precision(self.adjustment, self.formula, self.parameters, apart)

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
    def reliability(self) -> Reliability:
        return Reliability.of(self.adjustment, self.require_control().used)

    @cached_property
    def components(self) -> Components:
        return Components.of(self.adjustment)

    @cached_property
    def tests(self) -> PointTests:
        """With a row for every pair; NaN for those outside the fit."""
        return point_tests(self.components, self.settings.alpha).spread_over(self.require_control().used)

    @cached_property
    def held_parameters(self) -> tuple[str, ...]:
        """Those that the control did not decide, whoever held them."""
        if self.control is None:
            return ()
        weak = statistics.held_by_heights(self.adjustment, self.formula, self.parameters)
        return tuple(name for name in self.parameters if name in self.fixed or name in weak)

    @property
    def looks_geocentric(self) -> bool:
        """X, Y, Z without a CRS, for which "plan" and "height" would be the wrong words."""
        return self.control is not None and self.control.observations.earth_centred
