"""A solution with the figures that its findings and its verdict rest on."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..estimation.masking import Masked, masked
from ..estimation.places import LeftOut
from ..fitting.distortion import COMPONENTS, Pattern, find_pattern
from ..fitting.solution import REJECTED, Solution
from . import expectation, tolerance
from .expectation import Expected, Falloff


class Assessed(Solution):
    @cached_property
    def pattern(self) -> Pattern:
        """In the residuals of the model alone."""
        return find_pattern(self, self.tests.severities > 1)

    @cached_property
    def flagged(self) -> Array:
        """(n,): by the test of each point.

        A large residual may be distortion. Where there is any, the test against the neighbours decides.
        """
        flagged = self.correction.outliers if self.correction else self.tests.outlier
        return flagged & ~self.pattern.explained if flagged.any() and not self.correction else flagged

    @cached_property
    def masked(self) -> dict[int, Masked]:
        """0 for the plan and 1 for height, where wrong points hide each other. Rows count those used."""
        if self.correction or self.flagged.any():
            return {}
        found = (masked(self.components, group, self.settings.alpha) for group in (0, 1))
        return {
            group: each
            for (group, name), each in zip(enumerate(COMPONENTS), found)
            if each and name not in self.pattern.components
        }

    @cached_property
    def outliers(self) -> Array:
        """(n,): flagged, alone or together, or rejected by the robust fit."""
        control = self.require_control()
        outliers = self.flagged | (control.roles == REJECTED)
        for found in self.masked.values():
            outliers[np.flatnonzero(control.used)[found.rows]] = True
        return outliers

    @cached_property
    def left_out(self) -> LeftOut:
        return LeftOut.of(self.adjustment)

    @cached_property
    def model_squares(self) -> Array:
        """(2,): the mean squared errors to expect of the model alone, in plan and height; NaN if unknown."""
        return expectation.model_squares(self, self.left_out)

    @cached_property
    def falloffs(self) -> dict[int, Falloff]:
        """0 for the plan and 1 for height, where they are corrected."""
        return expectation.falloffs(self, self.correction, self.left_out) if self.correction else {}

    @cached_property
    def expected(self) -> Expected:
        if self.control is None:
            return Expected()
        squares = np.array(self.model_squares)
        for group, falloff in self.falloffs.items():
            squares[group] = falloff.inside
        return Expected.of(np.maximum(squares, self.adjustment.observations.grain**2))

    @cached_property
    def within_tolerance(self) -> Array:
        return tolerance.points_within(self)

    @cached_property
    def tolerance(self) -> tolerance.Tolerance | None:
        return tolerance.judged(self, self.expected)
