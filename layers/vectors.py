"""A layer's features with their geometry transformed, streamed in batches."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ..core.applying import direction, height_notes, require_input_crs
from ..core.arrays import Array
from ..core.coverage import outside_warning
from ..core.errors import InputError, TransformError
from ..core.propagation import uncertainty, variance_factor
from ..core.result import Fit
from ..core.text import listing, tr
from .compat import field, writes_json
from .crs import crs_of, system_of
from .field_types import AsText
from .formats import Schema, free_name
from .geometry_types import common_type, survey
from .sources import Features, Feedback, stop_if_cancelled
from .wkb import Vertices

Types = QgsWkbTypes.Type
# Large enough that Python's share vanishes, small enough that memory stays flat.
BATCH_VERTICES, BATCH_FEATURES = 50_000, 4000
# PROJ takes about as long as reading and writing together, so more would only wait.
THREADS = 2


@dataclass(frozen=True, eq=False)
class _Moved:
    vertices: Vertices
    points: Array
    failed: Array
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
        self._as_text = AsText(features.fields, () if writes_json() else ("map",))
        fields = QgsFields(self._as_text.fields)
        self._std_axes = (3 if fit.fitting_space.heights else 2) * with_uncertainty
        if with_uncertainty:
            variance_factor(fit)
        for axis in "xyz"[: self._std_axes]:
            fields.append(field(free_name(f"fit_u{axis}", fields.names()), float))
        self._add_z = self._way.output.kind == "geocentric"
        types, self._recovered = survey(features, feedback)
        types = {QgsWkbTypes.addZ(kind) if self._add_z else kind for kind in types}
        self.schema = Schema(
            features.name, fields, common_type(types), crs_of(self._way.output), frozenset(types)
        )
        self.count, self._size = 0, 100
        self._extremes = np.empty((0, 3))
        self._seen: set[str] = set()

    def __iter__(self) -> Iterator[list[QgsFeature]]:
        # PROJ works on earlier batches while QGIS reads the next. Providers stay on the caller's thread.
        with ThreadPoolExecutor(THREADS) as threads:
            waiting: deque[tuple[list[QgsFeature], bool, Future[_Moved]]] = deque()
            for batch in self._features.batches(self._feedback, size=lambda: self._size):
                vertices, bundled = self._gather(batch)
                self._size = min(
                    max(BATCH_VERTICES * len(batch) // max(len(vertices.points), 1), 1), BATCH_FEATURES
                )
                waiting.append((batch, bundled, threads.submit(self._move, vertices)))
                if len(waiting) > THREADS:
                    yield self._scatter(*waiting.popleft())
            while waiting:
                yield self._scatter(*waiting.popleft())
        stop_if_cancelled(self._feedback)

    def _gather(self, batch: list[QgsFeature]) -> tuple[Vertices, bool]:
        """Also whether the batch was bundled into one multipoint, which saves several calls a feature."""
        geometries = list(map(QgsFeature.geometry, batch))
        if self._recovered:
            geometries = [self._recovered.get(feature.id(), own) for feature, own in zip(batch, geometries)]
        if self._add_z:
            for geometry in geometries:
                if not geometry.isNull() and not geometry.constGet().is3D():
                    geometry.get().addZValue(math.nan)
        kind = self.schema.wkb_type
        points = kind in (Types.Point, Types.PointZ, Types.PointM, Types.PointZM) and not self._std_axes
        # Bundling would give all points the first one's Z and M, and skip null geometries.
        if points and set(map(QgsGeometry.wkbType, geometries)) == {kind}:
            return Vertices([bytes(QgsGeometry.collectGeometry(geometries).asWkb())]), True
        return Vertices(list(map(QgsGeometry.asWkb, geometries))), False

    def _move(self, vertices: Vertices) -> _Moved:
        way, given = self._way, vertices.points
        points = way.apply_unchecked(given)
        failed = np.flatnonzero(~np.isfinite(points[:, 0] + points[:, 1]) | np.isinf(points[:, 2]))
        if not len(given) or len(failed):
            return _Moved(vertices, points, failed, None)
        flat = np.isnan(given[:, 2])
        seen = {
            name
            for name, found in (("z", not flat.all()), ("flat", flat.any()), ("arcs", vertices.has_arcs))
            if found
        }
        self._seen.update(seen)
        if way.output.kind == "geographic":
            self._mend_longitudes(vertices, points)
        std = None
        if self._std_axes:
            std = np.full((vertices.geometries, 3), np.nan)
            np.fmax.at(std, vertices.owners(), uncertainty(self._fit, given, way.backwards))
        return _Moved(vertices, points, failed, std)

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
        if len(moved.failed):
            owners = moved.vertices.run if bundled else moved.vertices.owners()
            raise TransformError(
                tr(
                    "Vertices of {name} {cause}. The first features with such vertices have the ids {ids}. "
                    "Nothing was written.",
                    name=self._features.name,
                    cause=self._way.failure_cause(),
                    ids=listing(batch[row].id() for row in np.unique(owners[moved.failed]).tolist()),
                )
            )
        source = moved.points if self._way.backwards else moved.vertices.points
        if len(source):
            self._extremes = _extremes(np.vstack([self._extremes, _extremes(source)]))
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
        self._as_text.convert(batch)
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
        if not self.count:
            notes.append(tr("No features of {name} were given, so the result is empty.", name=name))
        if self._features.falls_short(self.count):
            notes.append(
                tr(
                    "QGIS counts {count} features in {name}, but gave {read}. Unless its count is an "
                    "estimate or out of date, some are missing.",
                    count=self._features.count,
                    name=name,
                    read=self.count,
                )
            )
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


def _extremes(points: Array) -> Array:
    """The outermost in eight directions, which stand for the outline."""
    x, y = points[:, 0].copy(), points[:, 1].copy()
    return points[[end for along in (x, y, x + y, x - y) for end in (along.argmin(), along.argmax())]]
