"""Open a saved fit from its file, with no more time and memory than its use needs.

The ways for a large file give up on anything unusual, and leave it to `parse_fit` to read or to refuse.
"""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import IO

import numpy as np

from ..base import files
from ..base.errors import DatumFitError, OutputError
from ..control.points import RowNumbers
from ..results.fit import Fit
from ..results.summarised import Summarised, Summary
from . import format, loading, summary
from .lines import Lines
from .points import Points
from .saving import at_home
from .upgrade import upgraded

#: Bytes. A smaller file is as quickly parsed whole.
LARGE = 2**20
_UNUSUAL = (*loading.DAMAGE, OSError, RecursionError)


def load_fit(path: files.PathLike) -> Fit:
    """Open a saved fit. A correction's file for PROJ is rebuilt beside it if it is missing."""
    return _opened(path, _whole)


def load_for_applying(path: files.PathLike) -> Fit:
    """The same, but only to move data with: a large fit comes without its control and its statistics."""
    return _opened(path, _by_summary, _summarised, _whole)


def _opened(path: files.PathLike, *ways: Callable[[Lines, str, Path], Fit | None]) -> Fit:
    fit, name, folder = None, str(path), Path(path).parent
    with suppress(*_UNUSUAL):
        if LARGE <= os.path.getsize(path) <= format.MOST_BYTES:
            with open(path, "rb") as file:
                lines = Lines(file, name)
                fit = next(filter(None, (way(lines, name, folder) for way in ways)), None)
    fit = at_home(fit or loading.parse_fit(files.read_bytes(path, format.MOST_BYTES), name, folder), path)
    if fit.correction:
        # DatumFit itself does not need that file, so a place where nothing can be written is no obstacle.
        with suppress(OutputError):
            fit.correction.grid.file()
    return fit


def _whole(lines: Lines, name: str, folder: Path) -> Fit:
    points = Points.joined(list(lines.parts(io.BytesIO)))
    return loading.whole_fit(lines.head, lambda: points, name, folder)


def _by_summary(lines: Lines, _name: str, folder: Path) -> Fit | None:
    """From the head alone."""
    with suppress(*loading.DAMAGE, DatumFitError):
        stored, document = lines.head["summary"], upgraded(lines.head)
        if (stored["checksum"], stored["points_size"]) != (
            format.summary_checksum(lines.head),
            lines.points_size,
        ):
            return None
        for moved_away in (False, True):
            systems = loading.systems_of(document, folder, moved_away)
            fit = loading.bare_fit(document, systems)
            if all(stored["geoids"]) and summary.geoid_digests(fit) == stored["geoids"]:
                first = loading.pairs_of(document, systems, summary.first_points(stored))
                fit = replace(fit, correction=loading.correction_of(document, fit.fitting_space, None))
                return Summarised.with_summary(fit, summary.restored(stored, fit, first))
    return None


def _summarised(lines: Lines, _name: str, folder: Path) -> Fit | None:
    """From all the points, a part at a time."""
    with tempfile.TemporaryDirectory(prefix="datumfit-") as scratch, ExitStack() as stack:
        names = count()

        def store() -> IO[bytes]:
            return stack.enter_context(open(Path(scratch, str(next(names))), "w+b"))

        spool = _Spool(store())
        for points in lines.parts(store):
            spool.add(points)
        with suppress(DatumFitError):
            document = upgraded(lines.head)
            systems = loading.systems_of(document, folder, False)
            fit = loading.bare_fit(document, systems)
            # These are settled among all the pairs at once.
            if (
                fit.settings.plan_only
                or fit.settings.height_only
                or (spool.gaps and fit.fitting_space.heights)
            ):
                return None
            unweighted = replace(fit, settings=replace(fit.settings, ignore_std=True))

            def parts() -> Iterator[Fit]:
                for points in spool:
                    part = loading.with_control(
                        unweighted, loading.pairs_of(document, systems, points), points.roles
                    )
                    if (
                        part.require_control().used.any()
                        and loading.moved_by_geoid(part, points) > loading.SAME_GEOID
                    ):
                        raise DatumFitError
                    yield part

            corrected = replace(fit, correction=loading.correction_of(document, fit.fitting_space, None))
            return Summarised.with_summary(corrected, Summary.of(parts))
    return None


class _Spool:
    """The parts in a temporary file, to be gone through again. Only the first keeps its ids."""

    _KEYS = ("role", "source", "target", "residual")

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._later = file, 0
        self._first: Points | None = None
        #: Some point has no height.
        self.gaps = False

    def add(self, points: Points) -> None:
        self.gaps |= bool(np.isnan(points.vectors["source"] + points.vectors["target"]).any())
        if self._first is None:
            self._first = points
            return
        self._later += 1
        for key in self._KEYS:
            np.save(self._file, points.vectors[key])

    def __iter__(self) -> Iterator[Points]:
        yield from filter(None, [self._first])
        self._file.seek(0)
        for _ in range(self._later):
            vectors = {key: np.load(self._file) for key in self._KEYS}
            ids = RowNumbers(len(vectors["role"]))
            yield Points(ids, ids, vectors)
