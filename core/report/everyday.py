"""A fit in the user's words and units, for the dock and the report. Programs get metres, ″ and ppm."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ..base.rotations import ARCSECOND, nearest_rotation
from ..base.text import length, tr
from ..base.titles import model_names
from ..fitting import registry
from ..results.comparison import Comparison
from ..results.fit import Fit
from .columns import Column, length_decimals, method_columns, norms, point_columns, unit_name
from .notation import angle, short_scale, signed
from .plain_parameters import mirrors, parameters, plan_turn

__all__ = [
    "axis_titles",
    "candidate_name",
    "gist",
    "model_name",
    "parameters",
    "reason",
    "residual_columns",
    "residual_scale",
    "residual_unit",
]


def model_name(name: str) -> str:
    return model_names()[name]


def candidate_name(name: str) -> str:
    """Of a model or a method in a comparison.

    >>> candidate_name("helmert2d + plane + correction"), candidate_name("least-squares")
    ('2D Helmert + height slope + correction', 'Least squares')
    """
    if name in registry.METHOD_CHOICES:
        return registry.METHODS[name].title
    model, *more = name.split(" + ")
    extras = {"offset": tr("height shift"), "plane": tr("height slope"), "correction": tr("correction")}
    return " + ".join([model_name(model), *(extras[each] for each in more)])


def reason(comparison: Comparison) -> str:
    """Why a model is recommended, with the candidates' plain names."""
    names = sorted((candidate.name for candidate in comparison.models), key=len, reverse=True)
    # Only the first sentence names models. The next may list ids.
    first, stop, rest = comparison.reason.partition(". ")
    if comparison.recommended:
        first = re.sub(rf"\b({'|'.join(map(re.escape, names))})\b", lambda at: candidate_name(at[0]), first)
    return first + stop + rest


def gist(fit: Fit) -> str:
    """What the transformation does, in one short line."""
    model, affine = fit.formula.model, fit.formula.affine(fit.parameters)
    if not model.moves_plan:
        text = (
            tr("At the centre: the geoid grid and {shift} m")
            if fit.fitting_space.has_geoid
            else tr("At the centre: heights shifted {shift} m")
        )
        return text.format(shift=signed(fit.parameters["tz"], 3))
    block = affine.matrix[: model.dimension, : model.dimension]
    shift = length(float(np.linalg.norm(affine.shift[: model.dimension])))
    if not model.linear:
        return tr("Shifted {shift}", shift=shift)
    if model.dimension == 2:
        turn = plan_turn(block)
    else:
        turn = float(Rotation.from_matrix(nearest_rotation(block)).magnitude()) / ARCSECOND
    text = tr("Turned {angle}", angle=angle(turn, 2 if abs(turn) < 60 else 0))
    if fit.space == "geocentric":
        text = tr("{turned} in Earth-centred axes", turned=text)
    if mirrors(fit):
        text = tr("Mirrored")
    if not model.has_scale:
        return text
    if "scale_ppm" in fit.parameters:
        scales = [1 + fit.parameters["scale_ppm"] * 1e-6]
    else:
        # The nine-parameter model scales the target's axes.
        scales = np.linalg.norm(block, axis=0 if model.mirrors else 1).tolist()
    least, most = short_scale(min(scales)), short_scale(max(scales))
    if least == most:
        return tr("{turned}, scale {scale}", turned=text, scale=least)
    return tr("{turned}, scale {least} to {most}", turned=text, least=least, most=most)


def residual_unit(fit: Fit) -> str:
    """By the model's own residuals at the sound points, which a blunder or a correction hardly changes."""
    lengths = norms(fit.local_residuals)
    sound = lengths[fit.require_control().used & ~fit.outliers & np.isfinite(lengths)]
    return "m" if len(sound) and np.median(sound) >= 1 else "mm"


def residual_scale(fit: Fit) -> tuple[float, int]:
    """From metres to the residuals' unit, and the decimals to show in it."""
    return (1000.0, length_decimals(fit) - 3) if residual_unit(fit) == "mm" else (1.0, 3)


def axis_titles(fit: Fit) -> tuple[str, str, str]:
    """Of the residuals."""
    frame = fit.fitting_space.target
    system, height = frame.system, tr("Height")
    if frame.to_space:
        return tr("East"), tr("North"), height
    if system.kind != "projected":
        return "X", "Y", height if fit.formula.model.dimension == 2 else "Z"
    across, along = sorted(system.directions[:2], key=lambda name: name in ("north", "south"))
    turned = fit.space == "projected" and across in ("east", "west") and along in ("north", "south")
    if turned or (system.directions[:2] == ("east", "north") and not system.mirrored):
        return tr("East"), tr("North"), height
    return "X", "Y", height


def residual_columns(fit: Fit) -> list[Column]:
    """The columns of the residual layer, with plain titles and lengths in `residual_unit`."""
    unit, (factor, decimals) = residual_unit(fit), residual_scale(fit)
    words = unit_name(unit)
    residual = (
        tr("Target minus corrected, by a correction made without the point, in {unit}.", unit=words)
        if fit.correction
        else tr("Residual: target minus transformed, in {unit}.", unit=words)
    )
    plan = tr("Plan"), tr("Horizontal length of the residual, in {unit}.", unit=words)
    if fit.looks_geocentric:
        plan = "XY", tr("Length of the residual in X and Y, in {unit}.", unit=words)
    # By key, or by the key's stem where there is a column for each axis.
    lengths = {
        "res": ("{axis}", residual),
        "res_plan": plan,
        "res_3d": (tr("3D"), tr("Whole length of the residual, in {unit}.", unit=words)),
        "model": (tr("Uncorrected {axis}"), tr("Residual without the correction, in {unit}.", unit=words)),
        "loo": (
            tr("Left out {axis}"),
            tr("The residual if the model is fitted without the point, in {unit}.", unit=words),
        ),
        "mde": (
            tr("Detectable {axis}"),
            tr("The smallest error that the outlier test finds four times in five, in {unit}.", unit=words),
        ),
    }
    others = {
        "w": (tr("Standardised {axis}"), tr("The residual over its own standard deviation.")),
        "r": (tr("Redundancy {axis}"), tr("The share of an error that shows in the residual.")),
        "within_tol": (tr("Tolerance"), tr("Whether the residual is within what the job allows.")),
    }
    axes, columns = dict(zip("xyz", axis_titles(fit))), []
    for column in point_columns(fit):
        stem, _, axis = column.key.rpartition("_")
        key = stem if axis in axes else column.key
        title, meaning = {**lengths, **others}.get(key, (column.title, column.meaning))
        column = replace(column, title=title.format(axis=axes.get(axis)), meaning=meaning)
        if key in lengths:
            column = replace(column, values=column.values * factor, decimals=decimals, unit=unit)
        columns.append(column)
    for column in method_columns(fit):
        meaning = column.meaning.replace("(m)", f"({unit})")
        columns.append(
            replace(column, meaning=meaning, values=column.values * factor, decimals=decimals, unit=unit)
        )
    return columns
