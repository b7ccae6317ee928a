"""A model bound to one fit's conventions: parameters ⇄ affine map, and the derivatives between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.affine import Affine
from ..base.arrays import Array
from ..base.rotations import PROJ_ORDER, AngleForm
from ..crs.pipelines import affine_step, number
from .base import ANGLES, PPM, SLOPES, Model, Values
from .spatial import radians

# What a plane model does with heights: z′ = z + tz + slope_x·(x − Px) + slope_y·(y − Py).
HEIGHT_PARAMETERS = {"carry": (), "offset": ("tz",), "plane": ("tz", *SLOPES)}

SHIFTS = ("tx", "ty", "tz")
COMPLEX_STEP = 1e-30


@dataclass(frozen=True, eq=False)
class Formula:
    model: Model
    form: AngleForm = field(default_factory=AngleForm)
    height_model: str = "carry"
    #: Of Molodensky–Badekas, or of the inclined plane; in the source's fitting space.
    pivot: Array = field(default_factory=lambda: np.zeros(3))
    #: A rotation applied to the source first; see `rebased`.
    base: Array = field(default_factory=lambda: np.eye(3))
    #: One parameter is held at a multiple of another, as a site's tilts are to slope along a road only.
    tie: tuple[str, float, str] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.model.shifts, *self.model.linear, *HEIGHT_PARAMETERS[self.height_model])

    @property
    def has_pivot(self) -> bool:
        return self.model.pivoted or self.height_model == "plane"

    def tied(self, values: Values) -> Values:
        if self.tie is None:
            return values
        held, multiple, free = self.tie
        return {**values, held: multiple * values[free]}

    def affine(self, values: Values) -> Affine:
        matrix = self.model.matrix(self.tied(values), self.form) @ self.base
        if self.height_model == "plane":
            slopes = np.array([values["slope_x_ppm"], values["slope_y_ppm"], 0.0]) * PPM
            matrix = matrix + np.outer([0.0, 0.0, 1.0], slopes)
        shift = np.array([values.get(name, 0.0) for name in SHIFTS])
        return Affine(matrix, shift + self._pivot_shift(matrix))

    def values(self, affine: Affine) -> dict[str, float]:
        """The parameters of a map that this formula can express."""
        shift = affine.shift - self._pivot_shift(affine.matrix)
        values = {
            **dict(zip(SHIFTS, shift.tolist())),
            **dict(zip(SLOPES, (affine.matrix[2] / PPM).tolist())),
            **self.model.decompose(affine.matrix @ self.base.T, self.form),
        }
        return {name: values[name] for name in self.names}

    def _pivot_shift(self, matrix: Array) -> Array:
        if self.model.pivoted:
            return self.pivot - matrix @ self.pivot
        return np.array(
            [0.0, 0.0, -(matrix[2, :2] @ self.pivot[:2]) if self.height_model == "plane" else 0.0]
        )

    def derivatives(self, values: Values, names: Sequence[str], centre: Array, radius: float) -> Array:
        """(12, len(names)): how each parameter moves the 3 × 4 matrix on ((x − centre)/radius, 1)."""
        columns = np.zeros((12, len(names)))
        for column, name in enumerate(names):
            if name in SHIFTS:
                columns[4 * SHIFTS.index(name) + 3, column] = 1.0
                continue
            moved = self.affine({**values, name: values[name] + COMPLEX_STEP * 1j})
            matrix, shift = np.imag(moved.matrix) / COMPLEX_STEP, np.imag(moved.shift) / COMPLEX_STEP
            columns[:, column] = np.column_stack([matrix * radius, matrix @ centre + shift]).ravel()
        return columns

    def rotation(self, values: Values) -> Array:
        return self.form.matrix(radians(values)) @ self.base

    def rebased(self, values: Values, fixed: Values) -> tuple[Formula, dict[str, float]]:
        """The same map with its angles at zero, far from gimbal lock, unless an angle is fixed."""
        if not self.model.rotates or any(name in fixed for name in ANGLES):
            return self, dict(values)
        return replace(self, base=self.rotation(values)), {**values, **dict.fromkeys(ANGLES, 0.0)}

    def proj_step(self, values: Values) -> str:
        """The PROJ step that applies these parameters, and their exact inverse when run backwards."""
        if self.model.proj is None:
            return affine_step(self.affine(values))
        form = AngleForm(self.form.convention, PROJ_ORDER[self.form.convention])
        if form != self.form:
            values = replace(self, form=form).values(self.affine(values))
        keys = {"tx": "x", "ty": "y", "tz": "z", "scale_ppm": "s"}
        terms = [f"+{keys.get(name, name)}={number(values[name])}" for name in self.names]
        if self.model.pivoted:
            terms += [f"+p{axis}={number(value)}" for axis, value in zip("xyz", self.pivot)]
        if self.model.rotates:
            terms += ["+exact", f"+convention={form.convention.replace('-', '_')}"]
        return " ".join([f"+proj={self.model.proj}", *terms])
