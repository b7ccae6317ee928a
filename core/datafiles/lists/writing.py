"""Transform an opened list into a draft."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Union

import numpy as np

from ...base.arrays import Array
from ...base.errors import TransformError
from ...base.files import PathLike, is_stream
from ...base.landing import Action, Landing, Replacement, writing
from ...base.text import tr
from ...pointfiles import PointFile, format_points, writer
from ...pointfiles.bulk import digits
from ...pointfiles.bulk.batches import Batch, Batches
from ...pointfiles.bulk.blocks import in_order
from ...pointfiles.cells.escaping import count_guarded, guard_notes
from ...pointfiles.text.decoding import NAMED
from ...quality.coverage import Reach
from ...quality.uncertainty import uncertainty
from ...results.fit import Fit
from ..point_lists import moved_std, not_moved, reading_notes, require_movable, transform_file, written_axes
from ..progress import Feedback, stop_if_cancelled
from .opening import OPENING, PointList

#: A file, or what takes the text in pieces once all of it is ready.
Output = Union[PathLike, Callable[[str], None]]


def write_list(
    landing: Landing,
    fit: Fit,
    inverse: bool,
    points: PointList,
    output: Output,
    with_uncertainty: bool = False,
    feedback: Feedback | None = None,
) -> list[str]:
    """Drafts the clean CSV of the transformed points, and returns the notes for the user."""
    file, long = points.file, points.long
    if long is None:
        text, notes = transform_file(fit, inverse, file, with_uncertainty)
        stop_if_cancelled(feedback)
        if callable(output):
            landing.steps.append(Action(tr("the output"), partial(output, text)))
        else:
            landing.write(output, text)
        return notes
    mover, batches = _Mover(fit, inverse, file, with_uncertainty), Batches(file, long)
    require_movable(mover.way, file)
    failed: list[str] = []
    header = mover.header()
    failures, farthest, guarded = 0, 0.0, count_guarded(header)
    with _draft(landing, output) as draft:
        draft.write(header)
        for moved in in_order(lambda task: mover.move(batches.read(*task)), batches):
            stop_if_cancelled(feedback)
            failed, failures = [*failed, *moved.failed][:NAMED], failures + moved.failures
            farthest, guarded = max(farthest, moved.farthest), guarded + count_guarded(moved.text)
            draft.write(b"" if failures else moved.text)
            if feedback is not None:
                feedback.setProgress(OPENING + (100 - OPENING) * long.blocks.done)
        if failures:
            raise not_moved(mover.way, failed, failures)
    outside = mover.reach.warning(file.points.name, farthest) if mover.reach else []
    return reading_notes(fit, mover.way, file) + outside + guard_notes(guarded)


@contextmanager
def _draft(landing: Landing, output: Output) -> Iterator[IO[bytes]]:
    if not (callable(output) or is_stream(output)):
        step = Replacement(landing, output)
        with writing(output), open(step.draft, "wb") as file:
            yield file
        landing.steps.append(step)
        return
    # What has gone into a pipe cannot be taken back, so it waits in a temporary file.
    with writing(tempfile.gettempdir()):
        folder = tempfile.TemporaryDirectory(prefix="datumfit-")
        landing.on_failure.callback(folder.cleanup)
        landing.afterwards.append(folder.cleanup)
        spool = Path(folder.name, "list.csv")
        with open(spool, "wb") as file:
            yield file
    name = tr("the output") if callable(output) else output
    landing.steps.append(Action(name, partial(_pour, spool, output)))


def _pour(spool: Path, output: Output) -> None:
    with open(spool, "rb") as file:
        pieces = iter(lambda: file.read(2**20) + file.readline(), b"")
        if callable(output):
            for piece in pieces:
                output(piece.decode())
        else:
            with open(output, "wb") as device:
                device.writelines(pieces)


@dataclass(frozen=True)
class _Moved:
    text: bytes = b""
    farthest: float = 0.0
    #: How many points cannot be transformed, and the first of them.
    failures: int = 0
    failed: tuple[str, ...] = ()


class _Mover:
    """Does for a batch what `transform_file` does for a file."""

    def __init__(self, fit: Fit, inverse: bool, file: PointFile, with_uncertainty: bool) -> None:
        self._fit, self._inverse, self._file = fit, inverse, file
        self.way, self.reach = fit.direction(inverse), Reach.of(fit)
        self._axes = written_axes(self.way, file)
        self._added = [f"fit_u{axis}" for axis in self._axes if with_uncertainty]
        #: A column of the file gives way to an added one of its name.
        self._extra = list(dict.fromkeys([*file.extra, *self._added]))

    def header(self) -> bytes:
        std = None if self._file.points.std is None else np.empty((0, 3))
        extra = dict.fromkeys(self._extra, ())
        return format_points([], np.empty((0, len(self._axes))), self.way.output, std, extra).encode()

    def move(self, batch: Batch) -> _Moved:
        way, given, size = self.way, batch.points.coordinates, len(self._axes)
        try:
            moved = way.apply(given)
        except TransformError as error:
            if not error.rows:
                raise
            return _Moved(failures=len(error.rows), failed=tuple(map(batch.id_of, error.rows[:NAMED])))
        numbers = list(map(digits.write_fixed, moved.T[:size], writer.decimals_in(way.output)))
        if batch.points.std is not None:
            numbers += map(_deviations, moved_std(way, given, moved, batch.points.std).T[:size])
        added = {}
        if self._added:
            for name, values in zip(self._added, uncertainty(self._fit, given, self._inverse).T):
                added[name] = digits.write_fixed(np.where(np.isfinite(values), values, np.nan), 6)
        own, text = dict(zip(self._file.extra, batch.extra)), b""
        for rows in batch.slices():
            columns = [[batch.id_text(rows)], *([piece[rows] for piece in each] for each in numbers)]
            for name in self._extra:
                columns.append(
                    [piece[rows] for piece in added[name]] if name in added else [own[name].text(rows)]
                )
            text += digits.write_rows(columns)
        return _Moved(text, self.reach.farthest(moved if self._inverse else given) if self.reach else 0.0)


def _deviations(values: Array) -> list[Array]:
    kinds, rows = np.unique(np.where(np.isnan(values), np.inf, values), return_inverse=True)
    return [digits.as_text(writer.deviations(np.where(np.isinf(kinds), np.nan, kinds)))[rows]]
