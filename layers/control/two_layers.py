"""The points of a source and a target layer, with the fields that the user left open found and named."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.control.points import PointSet
from ...core.datafiles.progress import Feedback
from ...core.findings import Finding, finding
from ...core.fitting import registry
from ...core.pointfiles.height_field import Heights
from ..common.options import SIDES
from ..common.sources import Features
from .points import Values, guess_ids, numbered, read_side
from .tables import read_heights, read_table

#: Points, and the feature id of each.
Read = tuple[PointSet, list[int]]


def read_layers(
    given: Mapping[str, Features | PointSet], values: Values, feedback: Feedback | None
) -> dict[str, Read]:
    """By side. One that has been read already, as from a file, is taken as it is."""
    done: dict[str, Read] = {side: (each, []) for side, each in given.items() if isinstance(each, PointSet)}
    layers = {side: each for side, each in given.items() if isinstance(each, Features)}
    if not layers:
        return done
    # Without a second layer, a field must tell by itself that it is the id.
    first, last = (side if side in layers else next(iter(layers)) for side in SIDES)
    source, target = layers[first], layers[last]
    placed = {side for side in layers if values[f"{side}_x"] or values[f"{side}_y"]}
    # In one table with both systems, nothing shows which side a field belongs to.
    same = not done and (source.location, source.fields.names()) == (target.location, target.fields.names())
    two_heights = same and not placed and values["source_z"] != values["target_z"]
    one_table = same and bool(placed or (two_heights and source is target))
    free = [] if one_table else [side for side in layers if side not in placed]
    tables = {
        side: read_table(layers[side], values, side, feedback)
        for side in free
        if _kind(layers[side]) == QgsWkbTypes.GeometryType.NullGeometry
    }
    chosen = [
        tables[side].fields.get("id", "") if side in tables else values[f"{side}_id"] or None
        for side in (first, last)
    ]
    # Each feature of the very same rows is a pair, so its own id can name it.
    guessing = None in chosen and not (one_table and source is target)
    ids = dict(zip(SIDES, guess_ids(source, target, chosen))) if guessing else {}
    heights = {
        side: read_heights(layers[side], values, side, feedback)
        for side in free
        if _is_flat(layers[side]) and not values[f"{side}_z"] and _takes_heights(values)
    }

    def read(side: str, found: Heights) -> Read:
        if side in done:
            return done[side]
        if side in tables:
            return tables[side].file.points, tables[side].features
        guessed = None if values[f"{side}_id"] else ids.get(side)
        options = {**values, f"{side}_id": guessed} if guessed else values
        points, numbers = read_side(layers[side], options, side, feedback, found.values)
        if guessed:
            points = _noted(points, finding("columns-read/ids/layer", name=points.name, label=guessed))
        return numbered(points, numbers) if guessed == "" else (points, numbers)

    sides = {side: read(side, heights.get(side, Heights())) for side in SIDES}
    here, there = (points.coordinates[:, :2] for points, _ in sides.values())
    if two_heights and np.array_equal(here, there, equal_nan=True):
        sides["target"] = replace(sides["target"][0], levels=True), sides["target"][1]
    if not any(found.notes for found in heights.values()):
        return sides
    levelled = {side: _ids_with_heights(sides[side][0], values) for side in SIDES}
    shared = set(sides["source"][0].ids) & set(sides["target"][0].ids)
    # Ids that only look alike are paired later, so only equal ones can show that no pair has both heights.
    useful = all(levelled.values()) and (
        bool(levelled["source"] & levelled["target"]) or any(not ids <= shared for ids in levelled.values())
    )
    for side, found in heights.items():
        other = SIDES[side == "source"]
        if found.values and not useful:
            sides[side] = read(side, Heights())
        # Why a field was not taken matters only if the other side has heights, or might have.
        elif levelled[other] or (other in heights and heights[other].notes):
            sides[side] = _noted(sides[side][0], *found.notes), sides[side][1]
    return sides


def _kind(features: Features) -> QgsWkbTypes.GeometryType:
    return QgsWkbTypes.geometryType(features.wkb_type)


def _is_flat(features: Features) -> bool:
    is_points = _kind(features) == QgsWkbTypes.GeometryType.PointGeometry
    return is_points and not QgsWkbTypes.hasZ(features.wkb_type)


def _takes_heights(values: Values) -> bool:
    """A plane model that carries Z through has no use for them."""
    model = registry.MODELS.get(values["model"])
    plane = model is not None and model.dimension == 2 and not model.levelled
    carried = plane and values["height_model"] == "carry" and values["heights"] != "use"
    return bool(values.get("height_columns", True)) and values["heights"] != "ignore" and not carried


def _ids_with_heights(points: PointSet, values: Values) -> set[str]:
    heights = points.coordinates[:, 2]
    known = ~np.isnan(heights) if values["heights"] == "use" else np.nan_to_num(heights)
    return {points.ids[row] for row in np.flatnonzero(known).tolist()}


def _noted(points: PointSet, *notes: Finding) -> PointSet:
    return replace(points, notes=(*points.notes, *notes))
