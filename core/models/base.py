"""What a model is, and how its parameters are named."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Callable

from ..base.arrays import Array
from ..base.moments import Moments
from ..base.rotations import AngleForm
from ..base.text import tr
from ..base.titles import model_titles

PPM = 1e-6
ANGLES = ("rx", "ry", "rz")
SLOPES = ("slope_x_ppm", "slope_y_ppm")
Values = Mapping[str, Any]


@dataclass(frozen=True)
class Model:
    """target = t + A·source, with A a function of the `linear` parameters.

    `matrix` must accept complex values: the Jacobian is its complex-step derivative, so that weights,
    constraints and statistics need nothing more from a model.
    """

    name: str
    formula: str
    dimension: int
    minimum_pairs: int
    linear: tuple[str, ...]
    matrix: Callable[[Values, AngleForm], Array]
    decompose: Callable[[Array, AngleForm], dict[str, float]]
    #: The least-squares matrix for equal weights, found without starting values.
    solve: Callable[[Moments], Array]
    #: rx, ry, rz make a true rotation, applied before any scale.
    rotates: bool = False
    #: The matrix may be a reflection.
    mirrors: bool = False
    #: Rotation and scale act about a pivot instead of the origin.
    pivoted: bool = False
    #: Of a plane model with parameters of its own for heights: the two of its inclined plane.
    tilts: tuple[str, ...] = ()
    moves_plan: bool = True
    #: The PROJ operation that takes these parameters by name and inverts them exactly.
    proj: str | None = None

    @property
    def title(self) -> str:
        return model_titles()[self.name]

    @property
    def levelled(self) -> bool:
        return bool(self.tilts)

    @property
    def shifts(self) -> tuple[str, ...]:
        return ("tx", "ty", "tz")[: self.dimension + self.levelled] if self.moves_plan else ("tz",)

    @property
    def has_angles(self) -> bool:
        """Three that turn the whole of space."""
        return "rx" in self.linear and not self.levelled

    @property
    def has_scale(self) -> bool:
        return any(name.startswith(("scale", "a1")) for name in self.linear)


@dataclass(frozen=True)
class Parameter:
    label: str
    unit: str
    #: Enough for 0.1 mm at the Earth's radius.
    decimals: int
    #: The value that changes nothing.
    neutral: float = 0.0


PARAMETERS = {
    **{f"t{axis}": Parameter(tr("Shift {axis}", axis=axis.upper()), "m", 5) for axis in "xyz"},
    **{f"r{axis}": Parameter(tr("Rotation {axis}", axis=axis.upper()), "″", 6) for axis in "xyz"},
    "rotation": Parameter(tr("Rotation"), "″", 6),
    "scale_ppm": Parameter(tr("Scale"), "ppm", 5),
    **{f"scale_{axis}_ppm": Parameter(tr("Scale {axis}", axis=axis.upper()), "ppm", 5) for axis in "xyz"},
    **{
        f"slope_{axis}_ppm": Parameter(tr("Height slope {axis}", axis=axis.upper()), "ppm", 3)
        for axis in "xy"
    },
    **{f"a{i}{j}": Parameter(f"a{i}{j}", "", 12, float(i == j)) for i in (1, 2, 3) for j in (1, 2, 3)},
}


def elements(size: int) -> dict[str, tuple[int, int]]:
    """The names a11, a12, … of a general matrix, with their places."""
    return {f"a{i + 1}{j + 1}": (i, j) for i in range(size) for j in range(size)}


def factor(values: Values, name: str = "scale_ppm") -> Any:
    return 1 + values.get(name, 0.0) * PPM


def to_ppm(scale: float) -> float:
    return float(scale - 1) / PPM
