"""The parameters as a client reads them: metres, degrees, scale factors and slopes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.rotations import ARCSECOND, nearest_rotation
from ..base.text import fixed, length, tr
from ..models.base import ANGLES, PARAMETERS, PPM, elements
from ..models.site import TILTS
from ..results.fit import Fit
from .columns import length_decimals
from .notation import angle, decimals_for, near_one, signed, significant
from .tables import Table

Values = Mapping[str, float]


@dataclass(frozen=True)
class _Quantity:
    label: str
    #: `length` in metres, `angle` in seconds, `scale` as a factor, `slope` in ppm, or `number`.
    kind: str
    of: Callable[[Values], float]
    #: It is held if all of these parameters are.
    rests_on: tuple[str, ...]


def _own(name: str, kind: str, label: str = "") -> _Quantity:
    def value(values: Values) -> float:
        return 1 + values[name] * PPM if kind == "scale" else values[name]

    return _Quantity(label or PARAMETERS[name].label, kind, value, (name,))


def _of_matrix(
    fit: Fit, label: str, kind: str, of: Callable[[Array], float], rests_on: tuple[str, ...] = ()
) -> _Quantity:
    formula = fit.formula
    return _Quantity(
        label, kind, lambda values: float(of(formula.affine(values).matrix)), rests_on or formula.model.linear
    )


def plan_turn(matrix: Array) -> float:
    """Of the X axis, in seconds, counter-clockwise."""
    return math.atan2(matrix[1, 0], matrix[0, 0]) / ARCSECOND


def _shear(one: Array, other: Array) -> float:
    return math.atan2(one @ other, np.linalg.norm(np.cross(one, other))) / ARCSECOND


def mirrors(fit: Fit) -> bool:
    return bool(np.linalg.det(fit.formula.affine(fit.parameters).matrix) < 0)


def _general(fit: Fit) -> Iterator[_Quantity]:
    """What a free matrix does to the source's axes."""
    size, form = fit.formula.model.dimension, fit.formula.form
    # A plane model's third row is the slope of its heights.
    flat = np.diag([1.0, 1.0, size - 2.0])

    def rotation(i: int) -> _Quantity:
        label = PARAMETERS[ANGLES[i]].label
        return _of_matrix(fit, label, "angle", lambda m: form.angles(nearest_rotation(m))[i] / ARCSECOND)

    def scale(i: int) -> _Quantity:
        label = tr("Scale {axis}", axis="XYZ"[i])
        return _of_matrix(fit, label, "scale", lambda m: float(np.linalg.norm(flat @ m[:, i])))

    def shear(i: int, j: int) -> _Quantity:
        label = tr("Shear") if size == 2 else tr("Shear {axes}", axes="XYZ"[i] + "XYZ"[j])
        return _of_matrix(fit, label, "angle", lambda m: _shear(flat @ m[:, i], flat @ m[:, j]))

    if size == 2:
        yield _of_matrix(fit, tr("Rotation"), "angle", plan_turn)
    elif not mirrors(fit):
        yield from map(rotation, range(3))
    yield from map(scale, range(size))
    yield from (shear(i, j) for i, j in combinations(range(size), 2))


def _site_heights(fit: Fit) -> Iterator[_Quantity]:
    formula = fit.formula
    if fit.control is None:
        yield _own("tz", "length", tr("Height shift"))
    else:
        # tz holds at the source's origin, which on a map grid is thousands of kilometres down the slope.
        centre = fit.adjustment.centre
        yield _Quantity(
            tr("Height shift"),
            "length",
            lambda values: float(formula.affine(values).apply(centre)[2] - centre[2]),
            ("tz", *TILTS),
        )

    def slope(i: int) -> _Quantity:
        alone = formula.form.order == "zyx" and not formula.tie
        return _of_matrix(
            fit,
            PARAMETERS[f"slope_{'xy'[i]}_ppm"].label,
            "slope",
            lambda m: (m[2, :2] @ np.linalg.inv(m[:2, :2]))[i] / PPM,
            (TILTS[1 - i],) if alone else TILTS,
        )

    yield from map(slope, range(2))


def _quantities(fit: Fit, matrix: bool) -> Iterator[_Quantity]:
    model, names = fit.formula.model, fit.formula.names
    yield from (_own(name, "length") for name in model.shifts[: model.dimension] if model.moves_plan)
    if model.levelled and model.moves_plan:
        yield _of_matrix(fit, tr("Rotation"), "angle", plan_turn, ("rz",))
        yield _own("scale_ppm", "scale")
        yield from _site_heights(fit) if fit.fitting_space.heights else ()
        return
    if model.mirrors:
        yield from _general(fit)
        for name in elements(model.dimension) if matrix else ():
            yield _own(name, "number", tr("Matrix {row}, {column}", row=name[1], column=name[2]))
    elif model.moves_plan:
        yield from (_own(name, "scale" if "scale" in name else "angle") for name in model.linear)
    if model.dimension == 2 and "tz" in names:
        yield _own("tz", "length", tr("Height shift"))
        yield from (_own(name, "slope") for name in names if name.startswith("slope"))


def _std(fit: Fit, quantity: _Quantity) -> float | None:
    """Propagated from the parameters' covariance."""
    precision, values = fit.precision, fit.parameters
    if precision.sigma0 is None or all(precision.std[name] is None for name in quantity.rests_on):
        return None
    middle, effects = quantity.of(values), []
    for name in precision.correlated:
        step = (precision.std[name] or 0.0) / 100
        ahead, behind = (quantity.of({**values, name: values[name] + side * step}) for side in (1, -1))
        # At a half turn, the step to one side wraps around.
        effects.append(100 * min(ahead - middle, middle - behind, key=abs))
    return math.sqrt(max(float(np.array(effects) @ precision.correlation @ np.array(effects)), 0.0))


def _written(fit: Fit, kind: str, value: float, std: float | None) -> tuple[str, str]:
    """The value and its standard deviation. Known parameters keep the digits that they were given with."""
    given, spread = fit.control is None, std or 0.0
    if kind == "length":
        return f"{signed(value, 5 if given else length_decimals(fit) - 1, given)} m", length(spread)
    if kind == "angle":
        # A thousandth of a second is 3 cm at the Earth's radius.
        least, most = (3, 5) if fit.space == "geocentric" or fit.looks_geocentric else (0, 2)
        decimals = 6 if given else decimals_for(std, max(least, 1 if abs(value) < 60 else 0), most)
        return angle(value, decimals, given), angle(spread, decimals)
    if kind == "slope":
        decimals = 3 if given else decimals_for(std, 1, 2)
        return f"{signed(value, decimals, given)} mm/km", f"{fixed(spread, decimals)} mm/km"
    if kind == "scale" and near_one(value):
        decimals = 5 if given else decimals_for(spread / PPM, 1, 2)
        ppm = signed((value - 1) / PPM, decimals, given)
        plus = "+" if round((value - 1) / PPM, decimals) > 0 else ""
        text = f"{signed(value, decimals + 6, given)} ({plus}{ppm} ppm)"
        return text, f"{fixed(spread / PPM, decimals)} ppm"
    least, most = (6, 9) if kind == "number" else (significant(value, 4), significant(value, 8))
    decimals = 12 if given else decimals_for(std, least, most)
    return signed(value, decimals, given), fixed(spread, decimals)


def _sense(fit: Fit) -> Iterator[str]:
    model, form = fit.formula.model, fit.formula.form
    # Such as Krovak's south and west, where the fit takes the coordinates as they are.
    left_handed = fit.space == "cartesian" and fit.fitting_space.target.system.left_handed
    if model.dimension == 2 and model.linear and model.moves_plan:
        sense = tr("clockwise") if left_handed else tr("counter-clockwise")
        yield tr(
            "A positive rotation turns the points {sense}, from the X axis towards the Y axis.", sense=sense
        )
    elif model.has_angles or (model.mirrors and not mirrors(fit)):
        yield (
            tr("A positive rotation turns the points counter-clockwise, seen from the tip of its axis.")
            if (form.sign > 0) != left_handed
            else tr("A positive rotation turns the points clockwise, seen from the tip of its axis.")
        )
        if model.rotates or model.mirrors:
            first, last = form.order[0].upper(), form.order[-1].upper()
            yield tr("They turn about {first}, then Y, then {last}.", first=first, last=last)
    if model.mirrors:
        yield tr("Scales are along the source's axes, and shear narrows the right angle between them.")
        yield tr("The result is a mirror image.") * mirrors(fit)


def _caption(fit: Fit) -> Iterator[str]:
    formula, space = fit.formula, fit.fitting_space
    yield tr("The axes are geocentric.") * bool(fit.space == "geocentric" or fit.looks_geocentric)
    yield tr("Longitude and latitude are first put on a local map grid.") * bool(space.origin)
    yield tr("The source's X and Y first change places.") * bool(space.source.system.mirrored)
    systems = space.source.system, space.target.system
    turned = any(system.directions != ("east", "north") for system in systems)
    yield tr("Here X is east and Y is north, unlike in the grid.") * (turned and fit.space == "projected")
    converted = any(system.kind != "geographic" and system.unit != 1 for system in systems)
    yield tr("The parameters act on coordinates converted to metres.") * converted
    yield from _sense(fit)
    yield tr("X and Y stay as they are.") * (not fit.moves_plan)
    yield tr("These come on top of the geoid grid.") * (space.has_geoid and not fit.moves_plan)
    centred = formula.model.levelled and bool(fit.control) and fit.settings.pivot is None
    if formula.model.levelled and space.heights:
        yield tr("The height shift is that at the centre of the control.") * centred
        yield tr("Slopes are along the target's axes.")
        yield tr("The control is narrow, so heights slope only along it.") * bool(formula.tie)
    if formula.has_pivot and not centred:
        pivot = "; ".join(signed(value, 3) for value in formula.pivot[: formula.model.dimension])
        yield (
            tr("Rotation and scale act about ({pivot}) m.", pivot=pivot)
            if formula.model.pivoted and fit.moves_plan
            else tr("The height shift is that at ({pivot}) m in the source.", pivot=pivot)
        )
    yield tr("A correction for local distortion comes on top.") * bool(fit.correction)


def parameters(fit: Fit, matrix: bool = True) -> Table:
    """`matrix` lists an affine model's elements after the rotation, scales and shear that they amount to."""
    rows, held = [], set(fit.held_parameters)
    for quantity in _quantities(fit, matrix):
        is_held = held.issuperset(quantity.rests_on)
        std = None if is_held else _std(fit, quantity)
        value, spread = _written(fit, quantity.kind, quantity.of(fit.parameters), std)
        rows.append((quantity.label, value, tr("held") if is_held else "–" if std is None else f"± {spread}"))
    header = tr("Parameter"), tr("Value"), tr("Std. dev.")
    count, caption = 3 if fit.control else 2, " ".join(filter(None, _caption(fit)))
    return Table(tr("Parameters"), header[:count], [row[:count] for row in rows], range(1, count), caption)
