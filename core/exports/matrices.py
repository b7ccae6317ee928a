"""A fit as one matrix on the coordinates as they are stored."""

from __future__ import annotations

import json

import numpy as np

from ..base.affine import Affine
from ..base.errors import OutputError
from ..base.moments import Moments
from ..base.text import tr
from ..crs.frames import Frame
from ..crs.pipelines import number
from ..fitting.transformation import Transformation
from ..models.spatial import solve_general
from ..quality.coverage import at_control_heights
from .base import Export, Request
from .commands import crs_argument


def _linear(frame: Frame) -> bool:
    return all(
        step.removeprefix("+inv ").startswith(("+proj=axisswap", "+proj=unitconvert", "+proj=affine"))
        for step in frame.steps
    )


def exact_matrix(way: Transformation) -> Affine | None:
    """None where a projection, a geoid or a correction bends the transformation."""
    if way.grid or not (_linear(way.source) and _linear(way.target)):
        return None
    if way.plan_only and (way.source.geocentric or way.target.geocentric):
        return None
    # The origin moves only where data without Z are raised to their level.
    origin = way.source.forward(np.zeros((1, 3)))[0]
    before, after = (way.source.forward(np.eye(3)) - origin).T, way.target.backward(np.eye(3)).T
    matrix, shift = way.affine.matrix.copy(), way.affine.apply(origin)
    if way.plan_only:
        matrix[:2, 2], matrix[2], shift[2] = 0.0, (0.0, 0.0, 1.0), 0.0
    forward = Affine(after @ matrix @ before, after @ shift)
    return forward.inverse() if way.backwards else forward


def _closest(request: Request) -> tuple[Affine, tuple[str, ...], float]:
    way = request.transformation
    exact = exact_matrix(way)
    if exact is not None:
        return exact, (request.title,), 0.0
    if "geographic" in (way.input.kind, way.output.kind):
        raise OutputError(
            tr("A matrix cannot act on latitude and longitude. Use proj, or fit between projected CRSs.")
        )
    fit, source = request.fit, request.source_sample()
    if fit.control is not None and not fit.fitting_space.heights:
        source = at_control_heights(fit, source)
    source, target = request.sample(source)
    moments = Moments.of(source, target)
    # Flat control says nothing of heights, so the refit gets some above and below it.
    rise = np.array([0.0, 0.0, min(0.05 * moments.radius, 100.0)])
    thick = np.vstack([source, source - rise, source + rise])
    moments = Moments.of(thick, way.apply(thick))
    affine = moments.affine(solve_general(moments))
    metres = [way.output.unit, way.output.unit, way.output.z_factor]
    largest = float(np.linalg.norm((affine.apply(source) - target) * metres, axis=1).max())
    return affine, (request.title, request.difference_note(tr("a matrix"), largest)), largest


def _rows(affine: Affine) -> list[str]:
    return [" ".join(number(value) for value in row) for row in affine.homogeneous()]


def matrix(request: Request) -> Export:
    affine, notes, largest = _closest(request)
    usage = tr(
        "It acts on columns (x, y, z, 1), with x east. In CloudCompare, use Edit > Apply transformation, on "
        "the global coordinates if the cloud has a global shift."
    )
    return Export("\n".join(_rows(affine)), (*notes, usage), largest)


def pdal(request: Request) -> Export:
    affine, notes, largest = _closest(request)
    writer = {"type": "writers.las", "filename": "output.laz"}
    writer.update({f"offset_{axis}": "auto" for axis in "xyz"})
    # The default of a centimetre would round the result away.
    writer.update({f"scale_{axis}": "0.001" for axis in "xyz"})
    if request.transformation.output.crs is not None:
        writer["a_srs"] = crs_argument(request.transformation.output)
    stages = ["input.laz", {"type": "filters.transformation", "matrix": " ".join(_rows(affine))}, writer]
    return Export(json.dumps(stages, indent=2), (*notes, tr("Run it with: pdal pipeline FILE")), largest)
