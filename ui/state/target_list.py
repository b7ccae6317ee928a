"""The surveyed points that a clicked pair may take its target from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer

from ...core.control.points import PointSet
from ...core.control.repeats import merged
from ...layers.common.sources import Features
from ...layers.control import sides
from ...layers.control.two_layers import read_layers
from . import setup


def read_list(values: Mapping[str, Any]) -> PointSet | None:
    """Those that have usable coordinates. None if no list is chosen."""
    layer = QgsProject.instance().mapLayer(values["list_layer"])
    own = {**setup.defaults(), **{key: values[key] for key in values if key.startswith("target_")}}
    if values["list_file"]:
        points = sides.file_side(values["list_file"], own, "target")
    elif isinstance(layer, QgsVectorLayer):
        nothing = PointSet([], np.empty((0, 3)))
        points = read_layers({"source": nothing, "target": Features.of(layer)}, own, None)["target"][0]
    else:
        return None
    points = merged(points)
    return points.take(np.setdiff1d(np.arange(len(points.ids)), list(points.all_faults())))
