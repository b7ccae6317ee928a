"""The figures that are shown for each point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.text import fixed, tr
from ..estimation.statistics import spread_over
from ..fitting import registry
from ..fitting.solution import ROLES
from ..results.fit import Fit


@dataclass(frozen=True, eq=False)
class Column:
    #: Also the field name in the residual layer, so at most ten characters.
    key: str
    title: str
    meaning: str
    values: Array
    decimals: int
    #: Shown only to those who ask for all statistics.
    advanced: bool = False
    #: What to show for the values 0, 1, …
    words: tuple[str, ...] = ()
    #: For a heading that stands alone, where lengths may be in millimetres.
    unit: str = ""

    def text(self, row: int) -> str:
        value = self.values[row]
        return self.words[int(value)] if self.words and np.isfinite(value) else fixed(value, self.decimals)


def axis_names(fit: Fit) -> tuple[str, ...]:
    return (tr("E"), tr("N"), tr("U")) if fit.fitting_space.target.geocentric else ("X", "Y", "Z")


def length_decimals(fit: Fit) -> int:
    """Tenths of a millimetre, or finer for metrology."""
    return 6 if 1e-6 < (fit.rms or 0) < 5e-4 else 4


def unit_name(unit: str) -> str:
    return tr("millimetres") if unit == "mm" else tr("metres")


def role_names() -> tuple[str, ...]:
    return tr("control"), tr("check"), tr("excluded"), tr("rejected")


def statuses(fit: Fit) -> Array:
    """Each pair's role, with `outlier` for a control point that is flagged."""
    roles = fit.require_control().roles
    return np.where(fit.outliers & (roles == 0), len(ROLES), roles)


def status_names() -> tuple[str, ...]:
    return (*role_names(), tr("outlier"))


def norms(vectors: Array) -> Array:
    return np.where(np.isnan(vectors).all(axis=1), np.nan, np.sqrt(np.nansum(vectors**2, axis=1)))


def point_columns(fit: Fit) -> list[Column]:
    control, tests, decimals = fit.require_control(), fit.tests, length_decimals(fit)
    axes = dict(enumerate(axis_names(fit)[: control.observations.dimension]))
    axes = axes if fit.moves_plan else {2: axes[2]}

    def by_axis(
        key: str, title: str, meaning: str, values: Array, digits: int, advanced: bool = True
    ) -> list[Column]:
        return [
            Column(f"{key}_{'xyz'[i]}", title.format(axis=axis), meaning, values[:, i], digits, advanced)
            for i, axis in axes.items()
        ]

    residual = tr("Residual: target − transformed, in metres.")
    shown = (
        tr("Target − corrected, by a correction made without the point, in metres.")
        if fit.correction
        else residual
    )
    columns = by_axis("res", tr("v{axis}"), shown, fit.errors, decimals, advanced=False)
    plan = tr("Plan"), tr("Horizontal length of v.")
    if fit.looks_geocentric:
        plan = "XY", tr("Length of v in X and Y.")
    if fit.moves_plan:
        columns.append(Column("res_plan", *plan, norms(fit.errors[:, :2]), decimals))
    if len(axes) == 3:
        columns.append(Column("res_3d", tr("3D"), tr("Whole length of v."), norms(fit.errors), decimals))
    if fit.tolerance:
        meaning = tr("Whether v is within what the job allows.")
        words = tr("fail"), tr("pass")
        columns.append(Column("within_tol", tr("Tolerance"), meaning, fit.within_tolerance, 0, words=words))
    if fit.correction:
        plain = tr("Residual of the model without the correction, in metres.")
        columns += by_axis("model", tr("Model v{axis}"), plain, fit.local_residuals, decimals)
    columns += by_axis(
        "loo",
        tr("LOO {axis}"),
        tr("Leave-one-out: the residual if the model is fitted without the point."),
        fit.reliability.leave_one_out,
        decimals,
    )
    columns += by_axis(
        "w",
        tr("w{axis}"),
        tr("Standardised residual: v over its own standard deviation."),
        tests.standardised,
        2,
    )
    columns += by_axis(
        "r",
        tr("r{axis}"),
        tr("Redundancy number: the share of an error that shows in v."),
        fit.reliability.redundancy,
        2,
    )
    columns += by_axis(
        "mde",
        tr("MDE {axis}"),
        tr("Smallest detectable error: the outlier test finds it four times in five."),
        tests.detectable,
        decimals,
    )
    columns.append(
        Column(
            "test",
            tr("Test"),
            tr(
                "The outlier statistic of the model alone, over its critical value; above 1 may be "
                "distortion."
            )
            if fit.correction or fit.pattern.components
            else tr("The outlier statistic over its critical value; above 1 flags the point."),
            tests.severity,
            2,
            True,
        )
    )
    return columns


def method_columns(fit: Fit) -> list[Column]:
    """What the method's paper shows for each point."""
    columns = []
    for name, values in fit.columns.items():
        label = registry.METHODS[fit.method].labels[name]
        full = spread_over(fit.require_control().used, values).reshape(len(fit.errors), -1)
        stem = "".join(word[:3] for word in name.split("_"))
        for axis, column in zip("XYZ" if full.shape[1] == 3 else " ", full.T):
            title = f"{label.replace(' (m)', '')} {axis}".strip()
            columns.append(
                Column(f"{stem}_{axis.lower()}".strip("_ "), title, label, column, length_decimals(fit), True)
            )
    return columns
