"""Turn the angles in attributes as the transformation turns those directions at each feature."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsField

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.text import listing, tr
from ...core.crs.systems import System
from ...core.fitting.transformation import Transformation
from .compat import is_null, kind_of
from .options import rotation_fields_option

# A full turn, whether it runs clockwise from north or else anticlockwise from east, and the decimals kept.
_KINDS = {
    "bearing": (360.0, True, 6),
    "cad": (360.0, False, 6),
    "gon": (400.0, True, 6),
    "radian": (2 * math.pi, False, 8),
}
#: Degrees. Less does not show in a symbol or a label.
NOTICEABLE = 0.1
_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)\s*")


def _stretch(system: System, places: Array) -> Array:
    """(n, 2): what makes steps in x and y comparable. Only for angles are they not so already."""
    stretch = np.ones((len(places), 2))
    if system.kind == "geographic" and system.horizontal and (shape := system.horizontal.ellipsoid):
        latitude = places[:, 1] * system.unit
        squared = 1 - (shape.semi_minor_metre / shape.semi_major_metre) ** 2
        stretch[:, 0] = np.cos(latitude) * (1 - squared * np.sin(latitude) ** 2) / (1 - squared)
    return stretch


def local_maps(way: Transformation, places: Array) -> Array:
    """(n, 2, 2): what becomes of a step east and of a step north, as columns. NaN where that is unknown."""
    maps, known = np.full((len(places), 2, 2), np.nan), np.isfinite(places[:, 0])
    places = places[known]
    if not len(places):
        return maps
    steps = 0.5 / way.input.metres[0] / _stretch(way.input, places)
    with np.errstate(invalid="ignore"):
        for axis in range(2):
            step = steps[:, [axis]] * np.eye(3)[axis]
            behind, ahead = way.apply_unchecked(places - step), way.apply_unchecked(places + step)
            across = (ahead - behind)[:, :2]
            if way.output.kind == "geographic":
                turn = 2 * math.pi / way.output.unit
                across[:, 0] -= turn * np.round(across[:, 0] / turn)
            maps[known, :, axis] = across * _stretch(way.output, (ahead + behind) / 2)
    return np.where(np.isfinite(maps), maps, np.nan)


def _has_north(way: Transformation) -> bool:
    return "geocentric" not in (way.input.kind, way.output.kind)


def unturned_notes(way: Transformation, outline: Array, name: str, fields: Iterable[str]) -> list[str]:
    """For likely fields that were left alone. `outline` holds some of the data's places in `way`'s input."""
    fields = list(fields)
    if not fields or not _has_north(way):
        return []
    before = np.array([1, 1 + 1j, 1j, -1 + 1j])
    after = local_maps(way, outline) @ np.array([before.real, before.imag])
    turns = np.abs(np.angle((after[:, 0] + 1j * after[:, 1]) * before.conj(), deg=True))
    most = float(np.nan_to_num(turns).max(initial=0))
    note = tr(
        "The transformation turns directions by up to {angle:.1f}°, but these fields of {name} keep their "
        "values: {fields}. If they hold a rotation, choose them under “{option}”.",
        angle=most,
        name=name,
        fields=listing(fields),
        option=rotation_fields_option().label,
    )
    return [note] if most >= NOTICEABLE else []


def widened(given: QgsField) -> QgsField:
    """With room for any angle, where it declares a width."""
    field, kind = QgsField(given), kind_of(given)
    if field.length() > 0:
        if kind == "real":
            field.setPrecision(max(field.precision(), 8))
            field.setLength(field.length() + field.precision() - given.precision() + 1)
        field.setLength(max(field.length(), {"integer": 4, "text": 11}.get(kind, field.precision() + 5)))
    return field


class Turner:
    """`survey` each field first. `notes` are complete after a pass over the layer."""

    def __init__(self, way: Transformation, name: str, fields: Mapping[str, str], kind: str) -> None:
        """`fields` has the kind of each, as `kind_of` gives it."""
        if kind not in _KINDS:
            raise InputError(tr("'{kind}' is no kind of angle. Use {all}.", kind=kind, all=listing(_KINDS)))
        if fields and not _has_north(way):
            raise InputError(tr("Geocentric coordinates have no north, so rotations cannot be turned."))
        for field, held in fields.items():
            if held not in ("real", "text") and (held != "integer" or kind == "radian"):
                raise InputError(
                    tr(
                        "The field '{field}' of {name} cannot hold such angles. Choose a decimal field.",
                        field=field,
                        name=name,
                    )
                )
        self._way, self._name, self._fields = way, name, fields
        self._full, self._from_north, self._decimals = _KINDS[kind]
        self._signed: set[str] = set()
        self._bounds: dict[str, tuple[float, float]] = {}
        self.restart()

    def restart(self) -> None:
        """For another pass."""
        self._rounded: set[str] = set()
        self._out_of_bounds: set[str] = set()
        #: By field: how many values were left, and the first features that have them.
        self._left: dict[str, tuple[int, list[int]]] = {}

    def survey(self, field: str, values: Iterable[Any], bounds: tuple[float, float] | None) -> None:
        """A field that counts half a turn each way, by its range domain or its values, goes on doing so."""
        low, high = self._bounds[field] = bounds or (-math.inf, math.inf)
        if math.isinf(high - low):
            low = high = 0.0
            for angle in map(self._angle, values):
                low, high = min(low, angle), max(high, angle)
                if high > self._full / 2 + 1e-5:
                    break
        if low < 0 and high <= self._full / 2 + 1e-5:
            self._signed.add(field)

    def _angle(self, value: Any) -> float:
        """NaN for none. Beyond two turns it is a placeholder, such as 999 or -9999."""
        if isinstance(value, str):
            value = float(value.replace(",", ".")) if _NUMBER.fullmatch(value) else None
        return float(value) if isinstance(value, (int, float)) and abs(value) <= 2 * self._full else math.nan

    def turn(self, columns: Sequence[Sequence[Any]], places: Array, ids: Sequence[int]) -> list[list[Any]]:
        """A column of values for each field, and a place and an id for each feature."""
        maps, results = local_maps(self._way, places), []
        for field, values in zip(self._fields, columns):
            angles = np.array(list(map(self._angle, values))) * (2 * math.pi / self._full)
            order = slice(None, None, -1 if self._from_north else 1)
            steps = np.column_stack([np.cos(angles), np.sin(angles)][order])
            along, across = np.einsum("nij,nj->in", maps, steps)[order]
            turned = np.arctan2(across, along) * (self._full / (2 * math.pi))
            results.append([self._stored(field, *each) for each in zip(values, turned.tolist(), ids)])
        return results

    def _stored(self, field: str, old: Any, angle: float, feature: int) -> Any:
        if math.isnan(angle):
            if not is_null(old) and str(old).strip():
                count, first = self._left.get(field, (0, []))
                self._left[field] = count + 1, [*first, feature][:5]
            return old
        exact = round(angle % self._full, self._decimals)
        exact = exact if exact < round(self._full, self._decimals) else 0.0
        if self._fields[field] == "integer":
            if abs(exact - round(exact)) > 1e-3:
                self._rounded.add(field)
            exact = round(exact) % round(self._full)
        if field in self._signed and exact > round(self._full / 2, self._decimals):
            exact = type(exact)(round(exact - self._full, self._decimals))
        if not self._bounds[field][0] <= exact <= self._bounds[field][1]:
            self._out_of_bounds.add(field)
        if isinstance(old, str):
            text = f"{exact:.{self._decimals}f}".rstrip("0").rstrip(".")
            return text.replace(".", ",") if "," in old else text
        return exact

    @property
    def notes(self) -> list[str]:
        notes = [
            tr(
                "The field '{field}' of {name} holds whole numbers, so its turned angles were rounded.",
                field=field,
                name=self._name,
            )
            for field in sorted(self._rounded)
        ]
        notes += [
            tr(
                "Turned angles in the field '{field}' of {name} lie outside the range of its domain.",
                field=field,
                name=self._name,
            )
            for field in sorted(self._out_of_bounds)
        ]
        return notes + [
            tr(
                "Values in the field '{field}' of {name} were not turned, because they are not plain numbers "
                "within two full turns, or their features have no place ({count} in all). The first have "
                "the ids {ids}.",
                field=field,
                name=self._name,
                count=count,
                ids=listing(first),
            )
            for field, (count, first) in self._left.items()
        ]
