"""Transform batches of vertices on threads, and note what the user should be told about them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Callable, Generic, Protocol, TypeVar

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import TransformError
from ...core.base.text import listing, tr
from ...core.datafiles.checks import height_kinds, height_notes
from ...core.datafiles.passage import outermost
from ...core.quality.coverage import outside_warning
from ...core.quality.uncertainty import uncertainty
from ...core.results.fit import Fit

# Large enough that Python's share vanishes, small enough that memory stays flat.
BATCH_VERTICES, BATCH_FEATURES = 50_000, 4000
# PROJ takes about as long as reading and writing together, so more would only wait.
THREADS = 2


class Unusual(Exception):
    """Something that QGIS would convert, mend or complain of, and that a fast road therefore leaves to it."""


class Geometries(Protocol):
    """A batch of them, in whatever form they are stored. See `wkb.Vertices`."""

    geometries: int
    has_arcs: bool
    points: Array
    run: Array

    def owners(self) -> Array: ...


Batch = TypeVar("Batch", bound=Sequence[Any])
Stored = TypeVar("Stored", bound=Geometries)


@dataclass(frozen=True, eq=False)
class Moved(Generic[Stored]):
    vertices: Stored
    points: Array
    failed: Array
    #: (features, axes): the largest standard deviations among each feature's vertices.
    std: Array

    def std_values(self) -> list[list[float | None]]:
        return [[None if math.isnan(v) else v for v in row] for row in self.std.round(6).tolist()]

    def owners(self, features: int) -> Array:
        """Which of that many features each vertex belongs to."""
        return self.vertices.run if self.vertices.geometries < features else self.vertices.owners()

    def places(self, features: int) -> Array:
        """The mean of each feature's vertices before they moved; NaN if it has none."""
        owners = self.owners(features)
        sums = np.column_stack([np.bincount(owners, axis, features) for axis in self.vertices.points.T])
        counts = np.bincount(owners, minlength=features)
        return sums / np.where(counts, counts, np.nan)[:, None]


class Mover:
    """For one pass over a layer; `count` and `notes` are complete after it."""

    def __init__(self, fit: Fit, inverse: bool, name: str, std_axes: int, swap: bool = False) -> None:
        self._fit, self._way, self._name, self.std_axes = fit, fit.direction(inverse), name, std_axes
        self._inverse, self._swap = inverse, swap
        self.count = 0
        #: How many features the next batch should have.
        self.batch_size = 100
        #: The outermost vertices so far, in the fit's source system.
        self.outline = np.empty((0, 3))
        self._seen: set[str] = set()

    def stream(
        self, batches: Iterable[tuple[Batch, Stored]], id_of: Callable[[Any], int]
    ) -> Iterator[tuple[Batch, Moved[Stored]]]:
        """The vertices are of a geometry for each feature, or of one multipoint with a part for each."""
        # PROJ works on earlier batches while the next is read. Providers stay on the caller's thread.
        with ThreadPoolExecutor(THREADS) as threads:
            waiting: deque[tuple[Batch, Future[Moved[Stored]]]] = deque()
            for batch, vertices in batches:
                fitting = BATCH_VERTICES * len(batch) // max(len(vertices.points), 1)
                self.batch_size = min(max(fitting, 1), BATCH_FEATURES)
                waiting.append((batch, threads.submit(self._move, vertices)))
                if len(waiting) > THREADS:
                    yield self._collect(*waiting.popleft(), id_of)
            while waiting:
                yield self._collect(*waiting.popleft(), id_of)

    def _move(self, vertices: Stored) -> Moved[Stored]:
        if self._swap:
            vertices.points = vertices.points[:, (1, 0, 2)]
        way, given = self._way, vertices.points
        points = way.apply_unchecked(given)
        failed = np.flatnonzero(~np.isfinite(points[:, 0] + points[:, 1]) | np.isinf(points[:, 2]))
        std = np.full((vertices.geometries, 3), np.nan)
        if len(given) and not len(failed):
            self._seen.update(height_kinds(given), ["arcs"] * vertices.has_arcs)
            if way.output.kind == "geographic":
                self._mend_longitudes(vertices, points)
            if self.std_axes:
                np.fmax.at(std, vertices.owners(), uncertainty(self._fit, given, self._inverse))
        return Moved(vertices, points, failed, std[:, : self.std_axes])

    def _mend_longitudes(self, vertices: Geometries, points: Array) -> None:
        """PROJ wraps at ±180°, which would tear a line that the shift nudges across."""
        way, turn = self._way, 2 * math.pi / self._way.output.unit
        in_line = np.bincount(vertices.run)[vertices.run] > 1
        if way.input.kind == "geographic":
            before = vertices.points[in_line, 0] * way.input.unit / way.output.unit
            points[in_line, 0] -= turn * np.round((points[in_line, 0] - before) / turn)
        elif ((np.abs(np.diff(points[:, 0])) > turn / 2) & (np.diff(vertices.run) == 0)).any():
            self._seen.add("antimeridian")

    def _collect(
        self, batch: Batch, work: Future[Moved[Stored]], id_of: Callable[[Any], int]
    ) -> tuple[Batch, Moved[Stored]]:
        moved = work.result()
        self.count += len(batch)
        if len(moved.failed):
            owners = moved.owners(len(batch))
            raise TransformError(
                tr(
                    "Vertices of {name} {cause}. The first features with such vertices have the ids {ids}. "
                    "Nothing was written.",
                    name=self._name,
                    cause=self._way.failure_cause(),
                    ids=listing(id_of(batch[row]) for row in np.unique(owners[moved.failed]).tolist()),
                )
            )
        source = moved.points if self._inverse else moved.vertices.points
        if len(source):
            self.outline = outermost(np.vstack([self.outline, outermost(source)]))
        return batch, moved

    @property
    def notes(self) -> list[str]:
        fit, name, seen = self._fit, self._name, self._seen
        notes = outside_warning(fit, name, self.outline)
        notes += height_notes(fit, self._way, name, seen)
        if not self.count:
            notes.append(tr("No features of {name} were given, so the result is empty.", name=name))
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
