"""Everything that the user decides about a fit, checked once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..base.choices import CONVENTIONS, HEIGHT_MODELS, HEIGHTS, ID_LISTS, ROTATION_ORDERS, SPACES
from ..base.errors import InputError
from ..base.parsing import finite, id_list, numbers, require_choice
from ..base.rotations import PROJ_ORDER, AngleForm
from ..base.text import tr
from ..control.pairing import match
from ..control.points import Pairs, PointSet
from . import registry


@dataclass(frozen=True)
class Settings:
    model: str = "auto"
    method: str = "least-squares"
    space: str = "auto"
    convention: str = "position-vector"
    #: None takes the order that PROJ uses for the convention.
    rotation_order: str | None = None
    heights: str = "auto"
    height_model: str = "carry"
    fixed: Mapping[str, float] = field(default_factory=dict)
    pivot: Sequence[float] | None = None
    #: In metres, for points that have none of their own: one value, (plan, height) or (x, y, z).
    source_std: Sequence[float] | None = None
    target_std: Sequence[float] | None = None
    ignore_std: bool = False
    exclude: Sequence[str] = ()
    check: Sequence[str] = ()
    plan_only: Sequence[str] = ()
    height_only: Sequence[str] = ()
    robust: bool = False
    #: The chance that the outlier test flags any point at all in a set without blunders.
    alpha: float = 0.05
    correct: bool = False
    #: What the job allows, in metres: one value, or (plan, height).
    tolerance: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name, choices in (
            ("model", registry.MODEL_CHOICES),
            ("method", registry.METHOD_CHOICES),
            ("space", SPACES),
            ("convention", CONVENTIONS),
            ("rotation_order", (None, *ROTATION_ORDERS)),
            ("heights", HEIGHTS),
            ("height_model", HEIGHT_MODELS),
        ):
            require_choice(name, getattr(self, name), choices)
        fixed: Any = {} if self.fixed is None else self.fixed
        if not isinstance(fixed, Mapping):
            raise InputError(tr("Give the fixed parameters by name, each with its value."))
        checked: dict[str, Any] = {
            "fixed": {name: finite(value, name) for name, value in fixed.items()},
            "pivot": None if self.pivot is None else numbers(self.pivot, "pivot", (2, 3)),
            "source_std": _deviations(self.source_std, "source_std"),
            "target_std": _deviations(self.target_std, "target_std"),
            "tolerance": _tolerance(self.tolerance),
            "alpha": finite(self.alpha, "alpha"),
            **{name: id_list(getattr(self, name)) for name in ID_LISTS},
        }
        if not 1e-9 <= checked["alpha"] <= 0.5:
            raise InputError(tr("The false-alarm rate must be above 0 and at most 0.5."))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def with_roles(self, roles: Mapping[str, Sequence[str]]) -> Settings:
        """With those that a file gives its points, unless the user has made them check points."""
        model = registry.MODELS.get(self.model)
        plane = model and model.dimension == 2 and not model.levelled and self.height_model == "carry"
        if plane or self.heights == "ignore":
            roles = {"exclude": (*roles.get("exclude", ()), *roles.get("height_only", ()))}
        added: dict[str, Any] = {
            key: (*getattr(self, key), *(name for name in ids if name not in self.check))
            for key, ids in roles.items()
        }
        return replace(self, **added)

    def matched(self, source: PointSet, target: PointSet) -> Pairs:
        """The pairs that two sides make for a fit with these settings."""
        mirrors = self.model != "auto" and registry.MODELS[self.model].mirrors
        return match(source, target, self.exclude, mirrors, self.model == "height")

    @property
    def form(self) -> AngleForm:
        return AngleForm(self.convention, self.rotation_order or PROJ_ORDER[self.convention])


def _tolerance(given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    values = numbers(given, "tolerance", (1, 2))
    if min(values) <= 0:
        raise InputError(tr("The tolerance must be above 0, in metres; use a decimal point, as in 0.02."))
    return values[0], values[-1]


def _deviations(given: Any, name: str) -> tuple[float, ...] | None:
    if given is None:
        return None
    values = numbers(given, name, (1, 2, 3))
    if min(values) <= 0:
        raise InputError(
            tr("{name} must be above 0; use a decimal point. Leave it out for an error-free side.", name=name)
        )
    return values if len(values) == 3 else (values[0], values[0], values[-1])
