"""What an estimator is given and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..base.arrays import Array
from ..base.moments import Moments
from ..models.base import Values
from ..models.formula import Formula
from .observations import Observations


@dataclass(frozen=True, eq=False)
class Problem:
    formula: Formula
    observations: Observations
    #: With equal weights.
    moments: Moments
    fixed: Values = field(default_factory=dict)

    @cached_property
    def closed_form(self) -> tuple[Moments, Array]:
        """The reweighted moments and the model's matrix for them; for nine parameters, a slow search."""
        moments = self.observations.start_moments(self.moments)
        return moments, self.formula.model.solve(moments)

    def centred(self) -> tuple[Array, Array]:
        return (
            self.observations.source - self.moments.source_centre,
            self.observations.target - self.moments.target_centre,
        )

    def values(self, matrix: Array) -> dict[str, float]:
        """The parameters of this matrix, with the shift that takes centroid to centroid."""
        return self.formula.values(self.moments.affine(matrix))


@dataclass(frozen=True, eq=False)
class Estimate:
    values: dict[str, float]
    #: What the paper shows besides the parameters: numbers, lists of numbers or words.
    details: dict[str, Any] = field(default_factory=dict)
    #: The same for each point used, as (n,) or (n, k) arrays.
    columns: dict[str, Array] = field(default_factory=dict)
    #: The row of a point that the method itself shows to be wrong, and how many times it stands out.
    exposed: tuple[int, float] | None = None
