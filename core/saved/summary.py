"""The key `summary` of a large fit: what applying it needs to know of its control."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pyproj import datadir

from ..control.points import Pairs
from ..crs.charts import Chart, Hull
from ..quality.coverage import Reach
from ..quality.whereabouts import Whereabouts
from ..results.fit import Fit
from ..results.summarised import Summary
from .points import Points

_SIDES = ("source", "target")


def stored(fit: Fit) -> dict[str, Any]:
    summary = Summary.of(lambda: [fit])
    reach = summary.reach
    return {
        "rms": summary.rms,
        "shift_at_zero": summary.shift_at_zero,
        "centre": reach.chart.centre,
        "outline": reach.hull.corners,
        "levels": reach.levels,
        "geoids": geoid_digests(fit),
        **{
            name: {"box": (side.low, side.high), "ids": side.control.ids, "first": side.control.coordinates}
            for name, side in zip(_SIDES, summary.sides)
        },
    }


def first_points(summary: Mapping[str, Any]) -> Points:
    vectors = {side: np.array(summary[side]["first"], float) for side in _SIDES}
    return Points(summary["source"]["ids"], summary["target"]["ids"], vectors)


def restored(summary: Mapping[str, Any], fit: Fit, first: Pairs) -> Summary:
    chart = Chart(fit.fitting_space.source, summary["centre"] and tuple(summary["centre"]))
    hull = Hull(np.array(summary["outline"], float).reshape(-1, 2))
    source, target = (
        Whereabouts(getattr(first, side), *np.array(summary[side]["box"], float)) for side in _SIDES
    )
    reach = Reach.around(fit, chart, hull, np.array(summary["levels"], float))
    return Summary(reach, (source, target), first.notes, summary["rms"], float(summary["shift_at_zero"]))


def geoid_digests(fit: Fit) -> list[str | None]:
    """The very same grid needs no check against the control. None for one that only PROJ can find."""
    return [_digest(grid) for grid in fit.transformation.geoids]


def _digest(grid: str) -> str | None:
    for folder in ("", datadir.get_user_data_dir(), *datadir.get_data_dir().split(os.pathsep)):
        with suppress(OSError), open(os.path.join(folder, grid), "rb") as file:
            digest = hashlib.sha256()
            while piece := file.read(2**20):
                digest.update(piece)
            return digest.hexdigest()
    return None
