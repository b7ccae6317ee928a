"""A fit or a comparison as tables of text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.rotations import to_quaternion
from ..base.text import decimal_mark, figure, fixed, length, listing, tr
from ..estimation.statistics import Rms
from ..findings import Finding
from ..fitting import registry
from ..fitting.model_choice import CHOICES
from ..fitting.solution import CHECK, CONTROL
from ..models.base import PARAMETERS
from ..quality.tolerance import failing
from ..results import known
from ..results.comparison import Comparison
from ..results.fit import Fit
from .columns import Column, length_decimals, role_names, status_names, statuses, unit_name

Row = Sequence[str]

_HEIGHT_FORMULAS = {"offset": "z′ = z + tz", "plane": "z′ = z + tz + slope X·(x − Px) + slope Y·(y − Py)"}


@dataclass(frozen=True)
class Table:
    title: str
    header: Row
    rows: Sequence[Row]
    #: The columns that hold figures, and are aligned to the right.
    numeric: Sequence[int] = ()
    caption: str = ""
    #: Rows to draw the eye to.
    marked: Sequence[int] = ()
    #: Figures are lined up with spaces, so the font must be of fixed width.
    monospaced: bool = False

    def untitled(self) -> Table:
        return replace(self, title="")


def matching_line(fit: Fit) -> str:
    control = fit.require_control()
    counts = np.bincount(control.roles, minlength=4).tolist()
    pairs = control.pairs
    line = tr("{count} matched", count=len(pairs))
    if counts[0] < len(pairs):
        line += ": " + ", ".join(f"{count} {name}" for count, name in zip(counts, role_names()) if count)
    if pairs.only_source:
        line += tr("; only in the source: {ids}", ids=listing(pairs.only_source))
    if pairs.only_target:
        line += tr("; only in the target: {ids}", ids=listing(pairs.only_target))
    return line


def setup(fit: Fit) -> Table:
    space, model = fit.fitting_space, fit.formula.model
    pairs = fit.control.pairs if fit.control else None
    rows = []
    for label, frame, side in (
        (tr("Source"), space.source, pairs and pairs.source),
        (tr("Target"), space.target, pairs and pairs.target),
    ):
        system = frame.system
        unit = tr("in units of {size:.7g} m", size=system.xy_unit) if system.xy_unit not in (None, 1) else ""
        parts = [side.name if side else "", system.label, unit, tr("mirrored") * system.mirrored]
        rows.append((label, ", ".join(filter(None, parts))))
    if fit.control:
        rows.append((tr("Pairs"), matching_line(fit)))
    method, heights = registry.METHODS.get(fit.method), _height_model(fit)
    spaces = {
        "geocentric": tr("geocentric X, Y, Z, each side on its own ellipsoid"),
        "cartesian": tr("cartesian: the coordinates as they are, in metres where their unit is known"),
        "projected": tr("projected coordinates, east and north, in metres"),
    }
    rows += [
        (tr("Model"), f"{model.title}: {model.formula}"),
        *([(tr("Chosen because"), CHOICES[fit.choice][1])] if fit.choice else []),
        *([(tr("Height model"), heights)] if heights else []),
        (tr("Method"), method.title if method else tr("known parameters")),
        (tr("Fitting space"), spaces[fit.space]),
    ]
    if space.origin:
        centre = tr(
            "centred on longitude {lon}°, latitude {lat}°", lon=space.origin.lon, lat=space.origin.lat
        )
        if space.origin.scale != 1:
            centre += tr(", scale {scale} for the height of the control", scale=space.origin.scale)
        rows.append((tr("Transverse Mercator"), centre))
    if not fit.looks_geocentric:
        rows += [(tr("Source heights"), fit.heights["source"]), (tr("Target heights"), fit.heights["target"])]
    if fit.control:
        rows.append((tr("Weights"), _weights(fit)))
    for name, covariance in (fit.correction.covariances if fit.correction else {}).items():
        rows.append(
            (
                tr("Correction in plan") if name == "plan" else tr("Correction in height"),
                tr(
                    "collocation, {kernel} covariance, length {length}, noise ratio {noise:g}",
                    kernel=covariance.kernel,
                    length=length(covariance.length),
                    noise=covariance.noise,
                ),
            )
        )
    return Table(tr("Inputs and conventions"), (), rows)


def _height_model(fit: Fit) -> str:
    if not (fit.formula.model.levelled and fit.fitting_space.heights and fit.control):
        return _HEIGHT_FORMULAS.get(fit.formula.height_model, "")
    if fit.formula.tie:
        return tr("an offset and a slope along the control, which is too narrow for a slope across it")
    if not fit.undetermined:
        return tr("an offset and an inclined plane")
    if fit.settings.height_model == "offset":
        return tr("an offset")
    if fit.fitting_space.has_geoid and not fit.moves_plan:
        return tr("an offset; on top of the geoid grid, the heights show no need for a slope")
    return tr("an offset; an inclined plane needs four places around the site that check each other")


def finding_label(found: Finding) -> str:
    """Its level, and the code under which the manual has it."""
    levels = {"note": tr("note"), "caution": tr("caution"), "bad": tr("bad")}
    return f"{levels[found.level]}, {found.code}"


def _weights(fit: Fit) -> str:
    observations = fit.require_control().observations
    return (
        tr("equal"),
        tr("standard deviations in the target"),
        tr("standard deviations in the source"),
        tr("standard deviations on both sides (Gauss–Helmert)"),
    )[(observations.target_covariance is not None) + 2 * (observations.source_covariance is not None)]


def _separator() -> str:
    return ";" if decimal_mark() == "," else ","


def convention_line(fit: Fit) -> str:
    formula = fit.formula
    parts = []
    if formula.model.rotates:
        parts.append(tr("Rotations: {form}.", form=formula.form.label))
    elif formula.model.has_angles:
        parts.append(tr("Rotations: {convention}, small-angle formula.", convention=formula.form.convention))
    elif formula.model.levelled and fit.moves_plan:
        degrees = fixed(formula.form.sign * fit.parameters["rz"] / 3600, 7)
        parts.append(
            tr(
                "Rotation Z turns the plan: counter-clockwise, {degrees}°. X and Y tilt the heights only "
                "({form}).",
                degrees=degrees,
                form=formula.form.label,
            )
        )
    elif "rotation" in fit.parameters:
        degrees = fixed(fit.parameters["rotation"] / 3600, 7)
        parts.append(tr("Rotation: counter-clockwise, {degrees}°.", degrees=degrees))
    if formula.has_pivot:
        pivot = f"{_separator()} ".join(fixed(value, 5) for value in formula.pivot[: formula.model.dimension])
        parts.append(tr("Pivot: {pivot} m.", pivot=pivot))
    return " ".join(parts)


def parameters(fit: Fit) -> Table:
    precision, rows = fit.precision, []
    for name, value in fit.parameters.items():
        about = PARAMETERS[name]
        verdict = {True: tr("yes"), False: tr("no"), None: "–"}[precision.significant[name]]
        std = fixed(precision.std[name], about.decimals - 1)
        if name in fit.held_parameters:
            std, verdict = tr("held"), tr("fixed") if name in fit.settings.fixed else "–"
        rows.append((about.label, fixed(value, about.decimals), std, about.unit, verdict))
    header = (tr("Parameter"), tr("Value"), tr("Std. dev."), tr("Unit"), tr("Significant"))
    if fit.control is None:
        short = [(row[0], row[1], row[3]) for row in (header, *rows)]
        return Table(tr("Parameters"), short[0], short[1:], (1,), convention_line(fit))
    caption = convention_line(fit)
    if fit.correction:
        caption += " " + tr("The correction comes on top: these parameters alone give the model alone.")
    return Table(tr("Parameters"), header, rows, (1, 2), caption.strip())


def accuracy(fit: Fit, unit: str = "m") -> Table:
    """`unit` is m or mm."""
    kinds: list[tuple[str, Rms]] = [
        (tr("Residuals"), fit.rms_of(CONTROL)),
        (tr("Leave-one-out"), fit.leave_one_out),
    ]
    caption = tr(
        "rms = √(Σ|v|²/n) over the points, in {unit}. Leave-one-out tests each point against a fit made "
        "without it. The error to expect at new points also allows for neighbours that share an error, and "
        "for luck in a small set.",
        unit=unit_name(unit),
    )
    if fit.correction:
        kinds = [(tr("{kind}, model alone", kind=kind), rms) for kind, rms in kinds]
        kinds.append((tr("Leave-one-out, corrected"), fit.rms_of(CONTROL, fit.errors)))
    if (fit.require_control().roles == CHECK).any():
        kinds.append((tr("Check points"), fit.rms_of(CHECK, fit.errors)))
    if not fit.looks_geocentric:
        plan, height = fit.expected
        total = None if plan is None or height is None else math.hypot(plan, height)
        kinds.append((tr("Expected at new points"), Rms(total, plan, height)))
    parts = {"horizontal": tr("Plan"), "vertical": tr("Height"), "total": tr("3D")}
    if not fit.fitting_space.heights:
        del parts["vertical"], parts["total"]
    elif not fit.moves_plan:
        del parts["horizontal"], parts["total"]
    elif fit.looks_geocentric:
        parts.update(horizontal="X, Y", vertical="Z")
    factor, decimals = (1000, length_decimals(fit) - 3) if unit == "mm" else (1, length_decimals(fit))
    rows = [
        (kind, *(fixed((value := getattr(rms, part)) and value * factor, decimals) for part in parts))
        for kind, rms in kinds
    ]
    return Table(tr("Accuracy"), (tr("rms ({unit})", unit=unit), *parts.values()), rows, (1, 2, 3), caption)


def adjustment(fit: Fit) -> Table:
    precision = fit.precision
    weighted = fit.require_control().observations.weighted
    rows = [
        (
            "sigma0",
            fixed(precision.sigma0, 3 if weighted else length_decimals(fit) + 2),
            tr("√(vᵀPv/dof); near 1 if the standard deviations are right")
            if weighted
            else tr("√(vᵀv/dof): the error of one coordinate, in metres"),
        ),
        (tr("dof"), str(precision.dof), tr("degrees of freedom: observations beyond those needed")),
    ]
    test = precision.global_test
    if test:
        limits = tr(
            "at 5 %, sigma0 should lie in {lower:.2f} to {upper:.2f}", lower=test.lower, upper=test.upper
        )
        rows.append((tr("Global test"), tr("passed") if test.passed else tr("failed"), limits))
    rate = tr("a clean set has a {percent:g} % chance of any false alarm", percent=100 * fit.settings.alpha)
    if fit.correction:
        rate = tr("points that their neighbours contradict; the figures above are of the model alone")
    elif fit.settings.robust:
        rate = tr("with those that the robust fit rejected; {rate}", rate=rate)
    rows.append((tr("Outliers"), str(int(fit.outliers.sum())), rate))
    return Table(tr("Adjustment"), (), rows, (1,))


def correlations(fit: Fit) -> Table:
    names, matrix = [PARAMETERS[name].label for name in fit.precision.correlated], fit.precision.correlation
    rows = [(name, *(fixed(value, 2) for value in matrix[i])) for i, name in enumerate(names)]
    caption = tr("Parameters with a correlation near ±1 can stand in for each other, and hold only together.")
    return Table(tr("Correlations"), ("", *names), rows, range(1, len(names) + 1), caption)


def _detail(value: Any) -> str:
    if isinstance(value, bool):
        return tr("yes") if value else tr("no")
    if isinstance(value, float):
        return figure(value + 0.0, ".14g" if 0.5 < value < 2 else ".10g")
    if isinstance(value, (list, tuple)):
        return f"{_separator()}  ".join(map(_detail, value))
    return "–" if value is None else str(value)


def details(fit: Fit) -> Table:
    """The rotation in its other forms, and what the method's paper shows."""
    rows = []
    if fit.formula.model.rotates:
        rotation = fit.formula.rotation(fit.parameters)
        for i, row in enumerate(rotation, 1):
            rows.append(
                (tr("Rotation matrix, row {i}", i=i), "  ".join(fixed(value, 12).rjust(15) for value in row))
            )
        quaternion = "  ".join(fixed(value, 12).rjust(15) for value in to_quaternion(rotation))
        rows.append((tr("Quaternion q0, q1, q2, q3"), quaternion))
    if fit.model == "site" and fit.fitting_space.heights and fit.control:
        state = fit.adjustment
        slopes = state.affine.matrix[2, :2] @ np.linalg.inv(state.affine.matrix[:2, :2])
        offset = state.affine.apply(state.centre)[2] - state.centre[2]
        rows.append((tr("Height offset at the centre (m)"), fixed(offset, 4).rjust(15)))
        rows.append(
            (tr("Slope in x, y of the target (ppm)"), "  ".join(fixed(1e6 * s, 1).rjust(15) for s in slopes))
        )
    if "scale_ppm" in fit.parameters:
        rows.append((tr("Scale factor"), fixed(1 + fit.parameters["scale_ppm"] * 1e-6, 12).rjust(15)))
    labels = registry.METHODS[fit.method].labels if fit.method in registry.METHODS else known.LABELS
    rows += [(labels.get(name, name), _detail(value)) for name, value in fit.details.items()]
    return Table(tr("Details"), (), rows, monospaced=True)


def rows_to_show(fit: Fit, most: int) -> list[int]:
    """All pairs; of too many, the flagged ones and then the worst."""
    errors = np.nansum(fit.errors**2, axis=1)
    if len(errors) <= most:
        return list(range(len(errors)))
    return np.lexsort((-errors, ~(fit.outliers | failing(fit))))[:most].tolist()


def points(fit: Fit, title: str, columns: Sequence[Column], shown: Sequence[int]) -> Table:
    ids, status, names = fit.require_control().pairs.ids, statuses(fit), status_names()
    rows = [(ids[row], names[status[row]], *(column.text(row) for column in columns)) for row in shown]
    meanings: dict[str, list[str]] = {}
    for column in columns:
        meanings.setdefault(column.meaning, []).append(column.title)
    caption = " ".join(
        f"{', '.join(titles)} – {meaning}"
        for meaning, titles in meanings.items()
        if titles[0][:8] != meaning[:8]
    )
    if len(shown) < len(ids):
        caption += " " + tr("These are the worst {shown} of {count} pairs.", shown=len(shown), count=len(ids))
    failed = failing(fit)
    header = (tr("Id"), tr("Role"), *(column.title for column in columns))
    marked = [i for i, row in enumerate(shown) if fit.outliers[row] or failed[row]]
    return Table(title, header, rows, range(2, len(header)), caption.strip(), marked)


def models(comparison: Comparison) -> Table:
    rows = []
    for candidate in comparison.models:
        fit, unseen = candidate.fit, candidate.leave_one_out
        # A correction's own residuals are next to nothing, and would only flatter it.
        plain = fit if fit and not fit.correction else None
        figures = (
            plain.sigma0 if plain else None,
            plain.rms if plain else None,
            unseen.horizontal,
            unseen.vertical,
            unseen.total,
        )
        note = (
            tr("recommended")
            if candidate.name == comparison.recommended
            else candidate.failure.split(". ")[0]
        )
        count = str(len(plain.adjustment.free)) if plain else "–"
        rows.append((candidate.name, count, *(fixed(value, 4) for value in figures), note))
    header = (
        tr("Model"),
        tr("Parameters"),
        "sigma0",
        "rms",
        tr("LOO plan"),
        tr("LOO height"),
        tr("LOO rms"),
        "",
    )
    caption = tr(
        "rms = √(Σ|v|²/n) of the residuals, in metres. LOO is the same for points left out of the fit one at "
        "a time: what to expect at new points."
    )
    marked = [i for i, candidate in enumerate(comparison.models) if candidate.name == comparison.recommended]
    fits = [candidate.fit for candidate in comparison.models if candidate.fit]
    # Without heights, or with X, Y, Z that have no up, the split into plan and height says nothing.
    split = any(fit.fitting_space.heights and fit.moves_plan and not fit.looks_geocentric for fit in fits)
    kept = [i for i in range(len(header)) if split or i not in (4, 5)]
    head, *body = ([row[i] for i in kept] for row in (header, *rows))
    return Table(tr("Models"), head, body, range(1, len(kept) - 1), caption, marked)


def methods(comparison: Comparison) -> Table:
    rows = [
        (
            candidate.name,
            fixed(candidate.fit.sigma0 if candidate.fit else None, 7),
            fixed(candidate.fit.parameters.get("scale_ppm") if candidate.fit else None, 5),
            fixed(candidate.difference and 1000 * candidate.difference, 3),
            candidate.failure.split(". ")[0],
        )
        for candidate in comparison.methods
    ]
    header = (tr("Method"), "sigma0", tr("Scale (ppm)"), tr("Difference (mm)"), "")
    caption = tr("The difference is the largest distance from the least-squares result at a control point.")
    return Table(tr("Methods"), header, rows, (1, 2, 3), caption)
