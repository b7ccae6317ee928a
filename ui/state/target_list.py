"""The surveyed points that a clicked pair may take its target from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer

from ...core.base.text import tr
from ...core.control.points import PointSet
from ...core.control.repeats import merged
from ...layers.common.crs import definition
from ...layers.common.sources import Features
from ...layers.control import sides
from . import setup


class TargetList(NamedTuple):
    #: Those that have usable coordinates.
    points: PointSet
    #: It names its CRS, or the user has.
    own_crs: bool


def _read(values: Mapping[str, Any]) -> PointSet | None:
    if values["list_file"]:
        return sides.file_side(values["list_file"], values, "target")
    layer = QgsProject.instance().mapLayer(values["list_layer"])
    if not isinstance(layer, QgsVectorLayer):
        return None
    # As both sides, since a column of heights counts only where the other side has heights too.
    both = {**values, **{f"source_{key[7:]}": values[key] for key in values if key.startswith("target_")}}
    return sides.from_layers(Features.of(layer), Features.of(layer), both).target


def read_list(values: Mapping[str, Any], assumed_crs: str) -> tuple[TargetList | None, list[str]]:
    """None if no list is chosen; and what the user should be warned of."""
    own = {**setup.defaults(), **{key: values[key] for key in values if key.startswith(("target_", "list_"))}}
    if (points := _read(own)) is None:
        return None, []
    own_crs = points.system.crs is not None
    if assumed_crs and not own_crs:
        # The CRS decides about units and axes.
        points = _read({**own, "target_crs": definition(QgsCoordinateReferenceSystem(assumed_crs))}) or points
    warnings = [note.text for note in points.notes if note.level != "note"]
    if points.std is not None:
        warnings.append(tr("Clicked pairs do not take the standard deviations of {name}.", name=points.name))
    points = merged(points)
    usable = np.setdiff1d(np.arange(len(points.ids)), list(points.all_faults()))
    return TargetList(points.take(usable), own_crs), warnings
