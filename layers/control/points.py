"""Control points from layers. Coordinates are taken as they are stored: nothing is ever reprojected."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core.base.errors import CrsError, InputError
from ...core.base.text import listing, tr
from ...core.control.pairing import loosely
from ...core.control.points import PointSet, RowNumbers
from ...core.control.reading import Axes, Reading, is_clean
from ...core.crs.systems import System
from ...core.datafiles.progress import Feedback
from ...core.findings import Finding, finding
from ...core.pointfiles import PointFile, require_crs_for_angles
from ...core.pointfiles.cells.column_names import name_of
from ..common.attributes import id_text, is_row_number, needs_mark, numbers, table_mark
from ..common.crs import definition
from ..common.options import AUTO
from ..common.sources import Features

Values = Mapping[str, Any]
_NOWHERE = (math.nan,) * 3
_FIELDS = ("x", "y", "z", "sx", "sy", "sz", "undulation")


@dataclass(frozen=True, eq=False)
class Rows:
    """What was read from a layer, before it is given a meaning."""

    ids: list[str]
    #: The feature id of each row.
    features: list[int]
    #: (n, vertices, 3)
    vertices: np.ndarray
    #: Why a row's geometry is unusable.
    faults: dict[int, str]
    columns: dict[str, list[Any]]
    notes: tuple[Finding, ...]
    numeric_ids: bool
    #: The decimal mark of the table's text, where it shows one.
    mark: str | None


class MissingCrs(CrsError):
    """A side has longitudes and latitudes, and no CRS for them."""

    side = ""


def require_crs(file: PointFile, values: Values, side: str) -> None:
    """With `bare_angles` among the values, the CRS is what is to be found."""
    if values.get("bare_angles") and file.points.system.crs is None:
        return
    try:
        require_crs_for_angles(file, tr("Choose their CRS."))
    except CrsError as error:
        missing = MissingCrs(str(error))
        missing.side = side
        raise missing from error


def overrides_crs(values: Values, side: str) -> bool:
    return bool(values[f"{side}_crs"] or values[f"{side}_ellipsoid"].strip())


def system_for(values: Values, side: str, crs: Any = None) -> System:
    """`crs` is the data's own, which the options may override."""
    chosen, ellipsoid = values[f"{side}_crs"], values[f"{side}_ellipsoid"].strip()
    if chosen and ellipsoid:
        raise CrsError(tr("Give a CRS or an ellipsoid for one side, not both."))
    unit, z_unit = (
        None if values[key] == AUTO else values[key] for key in (f"{side}_unit", f"{side}_z_unit")
    )
    mirrored = side == "source" and bool(values.get("mirror"))
    return System.of(chosen or ellipsoid or crs, z_unit, values[f"{side}_geoid"], mirrored, unit)


def _vertices(geometry: QgsGeometry, count: int) -> tuple[list[tuple[float, ...]], str]:
    """The coordinates, or why the geometry does not have exactly `count`."""
    shape = geometry.constGet()
    found = 0 if shape is None or shape.isEmpty() else shape.nCoordinates()
    if found == count:
        return [(point.x(), point.y(), point.z()) for point in map(geometry.vertexAt, range(count))], ""
    if not found:
        return [_NOWHERE] * count, tr("the geometry is empty")
    if count == 1:
        return [_NOWHERE], tr("the geometry has several points")
    return [_NOWHERE] * count, tr("the line does not have exactly two vertices")


def _read(features: Features, id_field: str, names: list[str], count: int, feedback: Feedback | None) -> Rows:
    """Without an id field, the feature ids serve."""
    indices = {name: features.index(name) for name in (*names, id_field) if name}
    request = QgsFeatureRequest().setSubsetOfAttributes(list(indices.values()))
    ids: list[str] = []
    numbers, vertices, nameless = [], [], []
    faults: dict[int, str] = {}
    columns: dict[str, list[Any]] = {name: [] for name in names if name}
    decimal = False
    for batch in features.batches(feedback, request):
        for feature in batch:
            value = feature.attribute(indices[id_field]) if id_field else feature.id()
            decimal = decimal or isinstance(value, float)
            name = id_text(value)
            if not name:
                nameless.append(feature.id())
                continue
            points, fault = _vertices(feature.geometry(), count)
            if fault:
                faults[len(ids)] = fault
            ids.append(name)
            numbers.append(feature.id())
            vertices.append(points)
            for key, column in columns.items():
                column.append(feature.attribute(indices[key]))
    note = finding(
        "points-left-out/no-id",
        name=features.name,
        field=id_field,
        features=listing(nameless),
    )
    if nameless and not ids:
        raise InputError(note.text)
    shaped = np.array(vertices, float).reshape(len(ids), count, 3)
    mark = mark_of(features) if any(map(needs_mark, columns.values())) else None
    return Rows(ids, numbers, shaped, faults, columns, (note,) * bool(nameless), decimal, mark)


def mark_of(features: Features) -> str | None:
    """101,500 alone may be a hundred thousand, but a table has one decimal mark in all its columns."""
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    rows = (feature.attributes() for feature in islice(features.get(request), 10_000))
    return table_mark(dict(zip(features.fields.names(), zip(*rows))))


def _lettered(features: Features) -> list[str]:
    """Its fields X and Y, if it has one of each, and is not in our clean form."""
    names = features.fields.names()
    found = [[name for name in names if name_of(name).role == axis] for axis in "xy"]
    lettered = [each[0] for each in found if len(each) == 1 and name_of(each[0]).lettered]
    return lettered if len(lettered) == 2 and not is_clean(names) else []


def _points(
    features: Features,
    rows: Rows,
    vertex: int,
    values: Values,
    side: str,
    heights: Mapping[int, float] | None = None,
) -> PointSet:
    names = {key: values.get(f"{side}_{key}", "") for key in _FIELDS}
    coordinates, notes = rows.vertices[:, vertex].copy(), rows.notes
    # The unit may be meant for fields that turn out not to share the layer's CRS.
    system = system_for({**values, f"{side}_unit": AUTO}, side, definition(features.crs))
    faults = {} if names["x"] else dict(rows.faults)
    reading, axes, letters = Reading(tuple(features.fields.names())), Axes(), _lettered(features)

    def column(key: str) -> np.ndarray:
        if not names[key]:
            return np.full(len(rows.ids), np.nan)
        return numbers(
            rows.columns[names[key]], names[key], faults, key if key in "xy" else "", system, rows.mark
        )

    if names["x"]:
        given = np.column_stack([column("x"), column("y")])
        for row in np.flatnonzero(np.isnan(given).any(axis=1)).tolist():
            faults.setdefault(row, tr("{x} or {y} is empty", x=names["x"], y=names["y"]))
        if not _repeats_geometry(given, coordinates, system):
            reading = replace(reading, swapped=_repeats_geometry(given[:, ::-1], coordinates, system))
            # Other coordinates than the geometry's need not share its CRS, nor its Z.
            coordinates[:, 2] = np.nan
            if system.crs is not None and not overrides_crs(values, side):
                system = system_for(values, side)
                note = finding(
                    "fields-without-crs",
                    x=names["x"],
                    y=names["y"],
                    name=features.name,
                )
                notes += (note,)
        coordinates[:, :2] = given
    elif letters and rows.columns.keys() >= set(letters) and system.northing_first:
        # As a layer made from a text file has, whose X QGIS took for the easting.
        written = np.column_stack([numbers(rows.columns[name], name, {}, mark=rows.mark) for name in letters])
        axes = Axes("letters", firm=True) if _repeats_geometry(written, coordinates, system) else axes
    system = system_for(values, side, system.crs)
    if names["z"]:
        coordinates[:, 2] = column("z")
    elif heights:
        coordinates[:, 2] = [heights.get(number, math.nan) for number in rows.features]
    std = None
    if names["sx"] or names["sy"] or names["sz"]:
        # One field for the plan serves both of its axes.
        plan = [column(key if names[key] else other) for key, other in (("sx", "sy"), ("sy", "sx"))]
        std = np.column_stack([*plan, column("sz")])
    undulation = column("undulation")
    points = PointSet(rows.ids, coordinates, system, std, features.name, faults, notes, rows.numeric_ids)
    points = replace(points, reading=reading, axes=axes)
    return points.with_undulation(undulation) if names["undulation"] else points


def _repeats_geometry(given: np.ndarray, geometry: np.ndarray, system: System) -> bool:
    """As in a layer made from a text file, where the fields may be rounded."""
    apart = np.abs(given - geometry[:, :2]).max(axis=1, initial=0.0)
    apart = apart[np.isfinite(apart)]
    return bool(len(apart) and np.median(apart) <= (1e-6 if system.kind == "geographic" else 0.01))


def read_side(
    features: Features,
    values: Values,
    side: str,
    feedback: Feedback | None = None,
    heights: Mapping[int, float] | None = None,
) -> tuple[PointSet, list[int]]:
    """The points, and the feature id of each. `heights`, by feature id, take the place of a missing Z."""
    names = [values[f"{side}_{key}"] for key in _FIELDS]
    if bool(names[0]) != bool(names[1]):
        raise InputError(tr("Choose fields for both X and Y of {name}, or for neither.", name=features.name))
    kinds = QgsWkbTypes.GeometryType
    if not names[0] and QgsWkbTypes.geometryType(features.wkb_type) not in (
        kinds.PointGeometry,
        kinds.UnknownGeometry,
    ):
        raise InputError(
            tr("{name} is not a point layer. Choose the fields that hold X and Y.", name=features.name)
        )
    rows = _read(features, values[f"{side}_id"], [*names, *_lettered(features)], 1, feedback)
    return _points(features, rows, 0, values, side, heights), rows.features


def row_order(numbers: Sequence[int]) -> np.ndarray:
    """Sorts feature ids as their rows stand, unsaved ones last. QGIS gives a selection in any order."""
    found = np.array(numbers, np.int64)
    return np.lexsort((np.abs(found), found < 0))


def numbered(points: PointSet, numbers: list[int]) -> tuple[PointSet, list[int]]:
    """As a file without ids is, so that they pair by row, and not by feature id."""
    order = row_order(numbers)
    faults = {row: points.faults[old] for row, old in enumerate(order.tolist()) if old in points.faults}
    notes = (*points.notes, finding("columns-read/no-ids", name=points.name))
    ids = list(RowNumbers(len(numbers)))
    points = replace(points.take(order), ids=ids, faults=faults, notes=notes, numbered=True)
    return points, [numbers[row] for row in order]


def read_lines(
    features: Features, values: Values, feedback: Feedback | None = None
) -> tuple[PointSet, PointSet, list[int]]:
    """Each line runs from a source point to its target."""
    rows = _read(features, values["source_id"], [], 2, feedback)
    plain = {key: value for key, value in values.items() if key.partition("_")[2] not in _FIELDS}
    source, target = (
        _points(features, rows, vertex, plain, side) for vertex, side in enumerate(("source", "target"))
    )
    return source, replace(target, notes=()), rows.features


def _id_candidates(features: Features, chosen: str | None, sample: int) -> dict[str, tuple[int, set[str]]]:
    """By field, how much it looks like an id, and its values. The empty name stands for none."""
    if chosen == "":
        return {"": (0, set())}
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    rows = [feature.attributes() for feature in islice(features.get(request), sample)]
    found: dict[str, tuple[int, set[str]]] = {} if chosen else {"": (0, set())}
    for at in [features.index(chosen)] if chosen else range(min(len(features.fields), 40)):
        field = features.fields.at(at)
        name, role = field.name(), name_of(field.name()).role
        texts = {loosely(text) for row in rows if (text := id_text(row[at]))}
        # Points that were measured several times repeat their ids.
        tells_apart = not rows or 2 * len(texts) > len(rows) or (role == "id" and len(texts) > 1)
        if chosen or (tells_apart and role in (None, "id", "spare") and not is_row_number(name)):
            found[name] = 2 * (role == "id") + (role == "spare") + (not field.isNumeric()), texts
    return found


def guess_ids(
    source: Features, target: Features, chosen: Sequence[str | None] = (None, None), sample: int = 500
) -> tuple[str, str]:
    """The fields that most likely name the same points; empty where none does.

    `chosen` has the field of a side that is settled, which is empty if that side has no ids.
    """
    left, right = (_id_candidates(*each, sample) for each in zip((source, target), chosen))

    def score(pair: tuple[str, str]) -> tuple[bool, int, int]:
        (first, ours), (second, theirs) = left[pair[0]], right[pair[1]]
        count = len(ours & theirs)
        # A number without a telling name is an id only if the other side has it too; else none comes first.
        alike = pair[0].lower() == pair[1].lower() and (count > 1 or min(first, second) > 0)
        return count > 1, first + second + alike, count if count > 1 else 0

    return max(product(left, right), key=score)
