"""A fit, and the way to one from two sets of points. The dock, the toolbox and the command all come here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any

from ..control.points import Pairs
from ..findings import Finding
from ..fitting.settings import Settings
from ..fitting.solution import Solution
from ..fitting.solver import solve
from ..quality.assessed import Assessed
from ..quality.checks import findings_for
from ..quality.verdict import Verdict, judge
from .arguments import prepare


class Fit(Assessed):
    """A solution, and what the checks of its quality make of it."""

    @classmethod
    def of(cls, solution: Solution) -> Fit:
        return cls(**{field.name: getattr(solution, field.name) for field in fields(solution)})

    @cached_property
    def findings(self) -> list[Finding]:
        return findings_for(self)

    @property
    def warnings(self) -> list[str]:
        return [found.text for found in self.findings]

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self, self.findings)


def fit(
    source: Any,
    target: Any,
    model: str = "auto",
    method: str = "least-squares",
    *,
    source_crs: Any = None,
    target_crs: Any = None,
    ids: Sequence[str] | None = None,
    **options: Any,
) -> Fit:
    """Estimate the transformation that takes `source` to `target`.

    Both are (n, 2) or (n, 3) arrays paired row by row, with x east and NaN for no height, in their CRS's own
    units; or both come from `read_points` and are paired by id. `options` are the fields of `Settings`, and
    `source_unit`, `source_z_unit` and the same for the target;
    `source_std` and `target_std` may also be arrays with a row for each point. Up to three values in a flat
    list are read by axis, so give those of three points as a column.

    >>> result = fit([[0, 0], [10, 0], [0, 10]], [[100, 50], [100, 70], [80, 50]])
    >>> result.model, round(result.parameters["rotation"] / 3600, 6)
    ('helmert2d', 90.0)
    >>> result.transformation.apply([[5, 5]]).round(9).tolist()
    [[90.0, 60.0]]
    """
    pairs, settings = prepare(
        source, target, source_crs, target_crs, ids, {"model": model, "method": method, **options}
    )
    return fit_pairs(pairs, settings)


def fit_pairs(pairs: Pairs, settings: Settings) -> Fit:
    return Fit.of(solve(pairs, settings))
