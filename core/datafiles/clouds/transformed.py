"""Transform a point cloud in bounded memory. Only X, Y and Z of its points change."""

from __future__ import annotations

import os
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import TransformError
from ...base.files import PathLike, cannot_read, same_file
from ...base.landing import Landing, Replacement, writing
from ...base.text import length, listing, tr
from ...exports.site_grids.labels import in_older_terms
from ..passage import Passage
from ..progress import Feedback, stop_if_cancelled
from . import crs_records
from .container import LASZIP, Container, Record
from .points import PointWriter, chunks, point_type, require_all_there
from .quantising import Quantiser, finest_scales, steps_after

# LAStools' tile, original bounds and spatial index, which speak of the old coordinates.
_OLD_PLACE = {("LAStools", 10), ("LAStools", 20), ("LAStools", 30)}
_DIRECTION = re.compile(r"normal.?[xyz]|n[xyz]|[xyz]_t", re.IGNORECASE)
# Small enough for a core's cache.
_PIECE = 25_000


class _Cloud(Replacement):
    def plan(self, made: list[Path]) -> tuple[list[Path], list[Path]]:
        """An earlier file's spatial index would hide points of this one."""
        index = self.final.with_suffix(".lax")
        twin = self.final.with_suffix(".las" if self.final.suffix.lower() == ".laz" else ".laz")
        return made, [index] * (index.is_file() and self.final.exists() and not twin.exists())


def transform(landing: Landing, passage: Passage, output: PathLike, feedback: Feedback | None) -> list[str]:
    try:
        source = open(passage.path, "rb")  # noqa: SIM115
    except OSError as error:
        raise cannot_read(passage.path, error) from error
    with source, ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as threads:
        container = Container(source, passage.name)
        run = _Run(passage, container, threads, feedback)
        crs_records.check_declared(passage, container)
        system = in_older_terms(passage.fit, passage.inverse, lambda: container.box)
        crs = crs_records.records_for(system, container, passage.notes)
        landing.steps.append(step := _Cloud(landing, output))
        with writing(output):
            # The first points suggest the scales and the offsets. Rarely do the others overflow those.
            while not run.write(step.draft, Path(output).suffix.lower() == ".laz", crs):
                run.quantiser = run.around(run.box, run.quantiser.scales)
    passage.notes += [*run.notes(), *_notes_on_records(passage.name, container, Path(output), passage.path)]
    plan, _, height = np.abs(run.quantiser.scales * passage.way.output.metres).tolist()
    done = tr(
        "Transformed {count:,} points of {name}. They are stored in steps of {plan} in plan and {height} in "
        "height.",
        count=container.count,
        name=passage.name,
        plan=length(plan),
        height=length(height),
    )
    return [done, *passage.all_notes()]


def _kept(record: Record) -> bool:
    return not (record.key[0] == "copc" or record.key in (LASZIP, *_OLD_PLACE) or crs_records.is_crs(record))


class _Run:
    def __init__(
        self, passage: Passage, container: Container, threads: ThreadPoolExecutor, feedback: Feedback | None
    ) -> None:
        self._passage, self._container, self._threads, self._feedback = passage, container, threads, feedback
        self._kind = point_type(passage, container)
        require_all_there(passage, container)
        self._directions = set(filter(_DIRECTION.fullmatch, container.extra_names))
        #: The input's steps, in the output's units.
        self._steps: Array | None = None
        #: The lowest and the highest corner of the result.
        self.box = np.zeros((2, 3))
        self.quantiser = Quantiser(finest_scales(passage, np.ones(3)), np.zeros(3))

    def around(self, box: Array, finest: Array) -> Quantiser:
        found, container = Quantiser.around(box, finest), self._container
        if self._passage.way.heights_only and not self._passage.swap:
            # The very integers of the input, so that rounding does not move the plan.
            found.scales[:2], found.offsets[:2] = container.scales[:2], container.offsets[:2]
        return found

    def write(self, draft: Path, compressed: bool, crs: list[Record]) -> bool:
        """False if the integers overflowed. `box` is complete either way."""
        container, done, fitting = self._container, 0, True
        with open(draft, "wb") as file, closing(chunks(self._passage, container, self._kind)) as stream:
            writer = PointWriter(file, container, compressed)
            records = [*filter(_kept, container.records), *crs, *writer.records]
            header = container.begin(file, records, compressed, bool(crs))
            writer.start()
            for points in stream:
                stop_if_cancelled(self._feedback)
                moved = self._moved(points, done)
                fitting = fitting and self.quantiser.holds(self.box)
                if fitting:
                    points["X"], points["Y"], points["Z"] = self.quantiser.integers(moved).T
                    writer.write(points)
                done += len(points)
                if self._feedback is not None:
                    self._feedback.setProgress(100 * done / container.count)
            writer.finish()
            grid = np.array([self.quantiser.scales, self.quantiser.offsets])
            container.finish(
                file, header, filter(_kept, container.extended), grid, self.quantiser.stored(self.box)
            )
        return fitting

    def _moved(self, points: Any, done: int) -> Array:
        passage, container = self._passage, self._container
        # Column by column, as PROJ takes them.
        given = np.array([points[axis] for axis in "XYZ"], float).T
        given *= container.scales
        given += container.offsets
        passage.settle_axes(given)
        moved = np.empty_like(given)

        def move(start: int) -> None:
            moved[start : start + _PIECE] = passage.move(given[start : start + _PIECE])

        list(self._threads.map(move, range(0, len(given), _PIECE)))
        box = np.array([moved.min(axis=0), moved.max(axis=0)])
        if not np.isfinite(box).all():
            rows = np.flatnonzero(~np.isfinite(moved).all(axis=1))[:8]
            raise TransformError(
                tr(
                    "Points of {name} {cause}. The first have the numbers {rows}. Nothing was written.",
                    name=passage.name,
                    cause=passage.way.failure_cause(),
                    rows=listing(rows + done + 1),
                )
            )
        if self._steps is None:
            self._steps, self.box = steps_after(passage, given[0], container.scales), box
            self.quantiser = self.around(box, finest_scales(passage, self._steps))
        self.box = np.array([np.minimum(self.box[0], box[0]), np.maximum(self.box[1], box[1])])
        passage.witness(given, moved)
        self._directions |= {
            name for name in points.dtype.names if _DIRECTION.fullmatch(name) and points[name].any()
        }
        return moved

    def notes(self) -> list[str]:
        name, scales, notes = self._passage.name, self.quantiser.scales, []
        if self._steps is None:
            return [tr("{name} has no points, so the result is empty.", name=name)]
        rounding = np.abs(scales / 2 * self._passage.way.output.metres)[scales > 1.01 * self._steps]
        if rounding.max(initial=0) > 1e-5:
            notes.append(
                tr(
                    "{name} is too wide for the integers of LAS to keep its precision. Coordinates were "
                    "rounded by up to {error}. To avoid that, split it into tiles.",
                    name=name,
                    error=length(float(rounding.max())),
                )
            )
        if self._directions:
            notes.append(
                tr(
                    "These dimensions seem to hold directions, but keep their values and are not turned: "
                    "{names}.",
                    names=listing(sorted(self._directions)),
                )
            )
        return notes


def _notes_on_records(name: str, container: Container, output: Path, source: Path) -> list[str]:
    keys, notes = {record.key for record in (*container.records, *container.extended)}, []
    if any(user == "copc" for user, _ in keys):
        notes.append(
            tr(
                "{name} is a COPC file, whose index does not hold for moved points. The result is a plain "
                "{format} file. QGIS or PDAL can index it again.",
                name=name,
                format=output.suffix[1:].upper(),
            )
        )
    if output.name.lower().endswith(".copc.laz"):
        notes.append(
            tr(
                "{output} is not a COPC file. Take .copc out of its name, or QGIS will not open it.",
                output=output.name,
            )
        )
    if keys & _OLD_PLACE:
        notes.append(tr("LAStools' records of the tile and its index no longer hold, and were left out."))
    if container.waveforms_beside:
        notes.append(
            tr(
                "The waveforms of {name} are in a .wdp file. Copy that to {wanted}.",
                name=name,
                wanted=output.with_suffix(".wdp").name,
            )
        )
    if (index := output.with_suffix(".copc.laz")).exists():
        drawn = tr(
            "QGIS would draw {output} from the older {index} beside it.", output=output.name, index=index.name
        )
        remedy = tr("Rename the result.") if same_file(index, source) else tr("Delete or rename that file.")
        notes.append(f"{drawn} {remedy}")
    return notes
