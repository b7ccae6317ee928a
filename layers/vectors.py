"""A layer's features with their geometry transformed, streamed in batches."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsGeometry, QgsWkbTypes

from ..core.applying import direction, height_notes, require_input_crs
from ..core.arrays import Array
from ..core.coverage import outside_warning
from ..core.errors import InputError, TransformError
from ..core.propagation import uncertainty, variance_factor
from ..core.result import Fit
from ..core.text import listing, tr
from .compat import field
from .crs import crs_of, system_of
from .formats import Schema, free_name
from .gdal_calls import checked
from .sources import Features, Feedback, stop_if_cancelled
from .wkb import Vertices

Types = QgsWkbTypes.Type
# Large enough that Python's share vanishes, small enough that memory stays flat.
BATCH_VERTICES, BATCH_FEATURES = 50_000, 4000
_COMPASS = np.array([[1, 1, 0, -1, -1, -1, 0, 1], [0, 1, 1, 1, 0, -1, -1, -1]], float)


@dataclass(frozen=True, eq=False)
class _Moved:
    vertices: Vertices
    points: Array
    #: (features, 3): the largest standard deviations among each feature's vertices.
    std: Array | None


class TransformedLayer:
    """Iterate over it once for the batches; `count` and `notes` are complete after that."""

    def __init__(
        self,
        features: Features,
        fit: Fit,
        inverse: bool = False,
        with_uncertainty: bool = False,
        ignore_crs: bool = False,
        feedback: Feedback | None = None,
    ) -> None:
        self._features, self._fit, self._feedback = features, fit, feedback
        self._way = direction(fit, inverse)
        if features.wkb_type == Types.NoGeometry:
            raise InputError(
                tr("{name} has no geometry. Make a point layer of it first.", name=features.name)
            )
        if not ignore_crs:
            require_input_crs(self._way, features.name, system_of(features.crs))
        fields = QgsFields(features.fields)
        self._std_axes = (3 if fit.fitting_space.heights else 2) * with_uncertainty
        if with_uncertainty:
            variance_factor(fit)
        for axis in "xyz"[: self._std_axes]:
            fields.append(field(free_name(f"fit_u{axis}", fields.names()), float))
        self._add_z = self._way.output.kind == "geocentric"
        types = {QgsWkbTypes.addZ(kind) if self._add_z else kind for kind in _types_in(features, feedback)}
        self.schema = Schema(
            features.name,
            fields,
            _common_type(types),
            crs_of(self._way.output),
            *(
                any(map(test, types))
                for test in (QgsWkbTypes.hasZ, QgsWkbTypes.hasM, QgsWkbTypes.isCurvedType)
            ),
        )
        self.count, self._size = 0, 100
        self._extremes = np.empty((0, 3))
        self._seen: set[str] = set()

    def __iter__(self) -> Iterator[list[QgsFeature]]:
        # PROJ works on one batch while QGIS reads the next. Providers stay on the caller's thread.
        with ThreadPoolExecutor(1) as thread:
            waiting: deque[tuple[list[QgsFeature], bool, Future[_Moved]]] = deque()
            for batch in self._features.batches(self._feedback, size=lambda: self._size):
                vertices, bundled = self._gather(batch)
                self._size = min(
                    max(BATCH_VERTICES * len(batch) // max(len(vertices.points), 1), 1), BATCH_FEATURES
                )
                waiting.append((batch, bundled, thread.submit(self._move, vertices)))
                if len(waiting) > 1:
                    yield self._scatter(*waiting.popleft())
            while waiting:
                yield self._scatter(*waiting.popleft())
        stop_if_cancelled(self._feedback)

    def _gather(self, batch: list[QgsFeature]) -> tuple[Vertices, bool]:
        """Also whether the batch was bundled into one multipoint, which saves several calls a feature."""
        geometries = list(map(QgsFeature.geometry, batch))
        if self._add_z:
            for geometry in geometries:
                if not geometry.isNull() and not geometry.constGet().is3D():
                    geometry.get().addZValue(math.nan)
        kind = self.schema.wkb_type
        points = kind in (Types.Point, Types.PointZ, Types.PointM, Types.PointZM) and not self._std_axes
        # Bundling would give all points the first one's Z and M, and skip null geometries.
        if points and set(map(QgsGeometry.wkbType, geometries)) == {kind}:
            return Vertices([bytes(QgsGeometry.collectGeometry(geometries).asWkb())]), True
        return Vertices(list(map(bytes, map(QgsGeometry.asWkb, geometries)))), False

    def _move(self, vertices: Vertices) -> _Moved:
        way, given = self._way, vertices.points
        points = way.apply_unchecked(given)
        if not len(given) or _failed(points).any():
            return _Moved(vertices, points, None)
        flat = np.isnan(given[:, 2])
        self._seen |= {
            name
            for name, found in (("z", not flat.all()), ("flat", flat.any()), ("arcs", vertices.has_arcs))
            if found
        }
        source = points if way.backwards else given
        source = np.vstack([self._extremes, source[(source[:, :2] @ _COMPASS).argmax(axis=0)]])
        self._extremes = source[(source[:, :2] @ _COMPASS).argmax(axis=0)]
        if way.output.kind == "geographic":
            self._mend_longitudes(vertices, points)
        std = None
        if self._std_axes:
            std = np.full((vertices.geometries, 3), np.nan)
            np.fmax.at(std, vertices.owners(), uncertainty(self._fit, given, way.backwards))
        return _Moved(vertices, points, std)

    def _mend_longitudes(self, vertices: Vertices, points: Array) -> None:
        """PROJ wraps at ±180°, which would tear a line that the shift nudges across."""
        way, turn = self._way, 2 * math.pi / self._way.output.unit
        in_line = np.bincount(vertices.run)[vertices.run] > 1
        if way.input.kind == "geographic":
            before = vertices.points[in_line, 0] * way.input.unit / way.output.unit
            points[in_line, 0] -= turn * np.round((points[in_line, 0] - before) / turn)
        elif ((np.abs(np.diff(points[:, 0])) > turn / 2) & (np.diff(vertices.run) == 0)).any():
            self._seen.add("antimeridian")

    def _scatter(self, batch: list[QgsFeature], bundled: bool, work: Future[_Moved]) -> list[QgsFeature]:
        moved = work.result()
        self.count += len(batch)
        failed = _failed(moved.points)
        if failed.any():
            owners = moved.vertices.run if bundled else moved.vertices.owners()
            raise TransformError(
                tr(
                    "Vertices of {name} {cause}. The first features with such vertices have the ids {ids}. "
                    "Nothing was written.",
                    name=self._features.name,
                    cause=self._way.failure_cause(),
                    ids=listing(batch[row].id() for row in np.unique(owners[failed]).tolist()),
                )
            )
        pieces = moved.vertices.replaced(moved.points)
        geometry = QgsGeometry()
        if bundled:
            geometry.fromWkb(pieces[0])
            deque(map(QgsFeature.setGeometry, batch, geometry.asGeometryCollection()), 0)
        else:
            for feature, piece in zip(batch, pieces):
                if piece:
                    geometry.fromWkb(piece)
                    feature.setGeometry(geometry)
        if self._std_axes:
            std = np.full((len(batch), 3), np.nan) if moved.std is None else moved.std
            for feature, values in zip(batch, std[:, : self._std_axes].round(6).tolist()):
                feature.setAttributes(
                    [*feature.attributes(), *(None if math.isnan(v) else v for v in values)]
                )
        return batch

    @property
    def notes(self) -> list[str]:
        fit, name, seen = self._fit, self._features.name, self._seen
        notes = outside_warning(fit, name, self._extremes)
        notes += height_notes(fit, self._way, name, "z" in seen, "flat" in seen)
        if "arcs" in seen and (fit.model.startswith("affine") or fit.correction):
            notes.append(
                tr(
                    "This transformation bends circles. Arcs of {name} stay arcs, through their transformed "
                    "points.",
                    name=name,
                )
            )
        if "antimeridian" in seen:
            notes.append(
                tr(
                    "Lines of {name} now cross longitude 180°. Split them there before you use them.",
                    name=name,
                )
            )
        return notes


def _failed(points: Array) -> Array:
    return ~np.isfinite(points[:, :2]).all(axis=1) | np.isinf(points[:, 2])


def _has_fixed_type(features: Features) -> bool:
    """Of a DXF or a generic table, QGIS reports the first feature's type; a memory layer checks no Z."""
    where = features.location
    if where.provider != "ogr" or not where.path.lower().endswith((".gpkg", ".shp", ".fgb")):
        return False
    try:
        with checked(InputError, features.name):
            dataset = gdal.OpenEx(where.path, gdal.OF_VECTOR)
            layer = dataset.GetLayerByName(where.table) if where.table else None
            declared = [
                each.GetGeomType()
                for each in ([layer] if layer else map(dataset.GetLayer, range(dataset.GetLayerCount())))
            ]
    except InputError:
        return False
    return all(ogr.GT_Flatten(kind) != ogr.wkbUnknown for kind in declared)


def _types_in(features: Features, feedback: Feedback | None) -> set[Any]:
    if _has_fixed_type(features):
        return {features.wkb_type}
    types: set[Any] = set()
    for batch in features.batches(None, QgsFeatureRequest().setNoAttributes(), lambda: 500):
        stop_if_cancelled(feedback)
        types.update(map(QgsGeometry.wkbType, map(QgsFeature.geometry, batch)))
    types -= {Types.Unknown, Types.NoGeometry}
    declared = features.wkb_type
    # Single parts and straight lines are at home in a layer of multiple parts or curves.
    return types | {declared} if not types or _common_type(types | {declared}) == declared else types


def _common_type(types: set[Any]) -> Any:
    """One type that holds them all with their Z and M as they are, else Unknown."""
    if len(types) == 1:
        return next(iter(types))
    traits = {
        (QgsWkbTypes.geometryType(kind), QgsWkbTypes.hasZ(kind), QgsWkbTypes.hasM(kind)) for kind in types
    }
    if len(traits) > 1:
        return Types.Unknown
    _, has_z, has_m = traits.pop()
    curved, multiple = (any(map(test, types)) for test in (QgsWkbTypes.isCurvedType, QgsWkbTypes.isMultiType))
    common = QgsWkbTypes.flatType(next(iter(types)))
    if curved:
        common = QgsWkbTypes.curveType(QgsWkbTypes.linearType(common))
    return QgsWkbTypes.zmType(QgsWkbTypes.multiType(common) if multiple else common, has_z, has_m)
