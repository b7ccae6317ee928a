"""What every method declares about itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Callable

from ...base.titles import method_titles
from ..problem import Estimate, Problem


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    #: Names of the models it estimates; None for all.
    models: tuple[str, ...] | None
    estimate: Callable[[Problem], Estimate]
    #: The weights it can use: `equal`, one variance a `point` and side, or `any`, with constraints too.
    weights: str = "equal"
    #: What to call each key of `details` and `columns`.
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return method_titles()[self.name]

    def estimates(self, model: str) -> bool:
        return self.models is None or model in self.models
