"""Read data as the control was read, if they are written as it was, and check that by where they fall."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.files import PathLike
from ..base.text import tr
from ..control.axes import DOUBTS
from ..control.points import PointSet
from ..control.reading import Reading
from ..findings import Finding, finding
from ..pointfiles import PointFile, ReadOptions, Side, content_of, read_content
from ..pointfiles.formats.base import Content
from ..results.fit import Fit
from .whereabouts import BESIDE, FAR, Landfall, Whereabouts

#: These change what the numbers mean. The other options only let a file be read at all.
_MEANING = ("columns", "packed_dms")


def read_points_for(fit: Fit, path: PathLike, *, inverse: bool = False, **options: Any) -> PointSet:
    """The points of a file to transform with `fit`, read as its control was if they are written alike."""
    return read_for(fit, inverse, path, ReadOptions(**options)).points


def read_for(
    fit: Fit, inverse: bool, path: PathLike, options: ReadOptions, swap: bool = False, recall: bool = True
) -> PointFile:
    """`options` and `swap` are the user's word on this file, and stand."""
    system, content = fit.direction(inverse).input, content_of(path)
    side, place = Side(options, lambda _: system), Whereabouts.of(fit, inverse) if recall else None
    if place is None:
        return _swapped(read_content(content, side), swap)
    stored = place.control.reading or Reading()
    # To name other columns, or to swap where the control was not swapped, is to speak of the axes anew.
    anew = options.columns not in (None, stored.options.get("columns")) or (swap and not stored.swapped)
    if anew:
        kept = {key: value for key, value in stored.options.items() if key != "columns"}
        stored = replace(stored, options=kept, swapped=False)
    plain: PointFile | InputError
    try:
        plain = _swapped(read_content(content, side), swap)
    except InputError as error:
        plain = error
    recalled = _recalled(content, side, stored, swap, anew, plain)
    file = _better(place, stored, plain, recalled, anew)
    if not (swap or options.columns or system.kind == "geocentric"):
        file = _with_axes_checked(place, stored, file, _doubt_in(fit))
    return _in_known_unit(place, file)


def _swapped(file: PointFile, swap: bool) -> PointFile:
    return replace(file, points=file.points.swapped()) if swap else file


def _reading(file: PointFile) -> Reading:
    return file.points.reading or Reading()


def _noted(file: PointFile, *found: Finding, points: PointSet | None = None) -> PointFile:
    """With the reader's doubts about the axes, which the control has answered, taken out."""
    points = points or file.points
    answered = (*DOUBTS, "axes-swapped") if points.reading != file.points.reading else DOUBTS
    notes = [note for note in points.notes if note.code not in answered]
    return replace(file, points=replace(points, notes=(*notes, *found)))


def _exchanged(file: PointFile) -> PointFile:
    swapped = tr("; then x and y swapped")
    said = file.description.endswith(swapped)
    description = file.description.removesuffix(swapped) if said else file.description + swapped
    return replace(_noted(file, points=file.points.exchanged()), description=description)


def _recalled(
    content: Content, side: Side, stored: Reading, swap: bool, anew: bool, plain: PointFile | InputError
) -> PointFile | None:
    """The file with the control's options; None if it cannot be read so."""
    meaning = {key: value for key, value in stored.options.items() if key in _MEANING}
    attempts = [meaning]
    if "=" in meaning.get("columns", ""):
        # New points may lack the control's heights or standard deviations.
        plan = re.findall(r"(?:^|,)\s*([xy]\s*=.*?)(?=,\s*\w+\s*=|$)", meaning["columns"], re.IGNORECASE)
        attempts.append({**meaning, "columns": ",".join(plan)})
    if isinstance(plain, InputError):
        attempts.append(dict(stored.options))
    for given in attempts:
        options = replace(side.options, **{**given, **side.options.given})
        try:
            if options == side.options and isinstance(plain, PointFile):
                file = plain
            else:
                file = _swapped(read_content(content, replace(side, options=options)), swap)
        except InputError:
            continue
        reading = _reading(file)
        # Rows skipped in a file without a header could be points.
        if not reading.plan or (options.skip_rows != side.options.skip_rows and not reading.header):
            continue
        return file if swap or anew or reading.swapped == stored.swapped else _exchanged(file)
    return None


def _same_shape(stored: Reading, reading: Reading, plain: PointFile | InputError, anew: bool) -> bool:
    """The same names up to x and y; or no names, and the coordinates in the same columns."""
    if not stored.plan or bool(stored.header) != bool(reading.header):
        return False
    if stored.header:
        end = max(stored.plan) + 1
        return [*map(str.casefold, stored.header[:end])] == [*map(str.casefold, reading.header[:end])]
    columns = {*stored.plan}
    found = isinstance(plain, PointFile) and {*_reading(plain).plan} == columns
    return (anew or {*reading.plan} == columns) and (found or reading.width == stored.width)


def _falls(place: Whereabouts, file: PointFile) -> Landfall:
    return place.landfall(file.points.coordinates, None if file.points.numbered else file.points.ids)


def _better(
    place: Whereabouts, stored: Reading, plain: PointFile | InputError, recalled: PointFile | None, anew: bool
) -> PointFile:
    if recalled is None or recalled is plain:
        if isinstance(plain, InputError):
            raise plain
        return plain
    alike, name = _same_shape(stored, _reading(recalled), plain, anew), recalled.points.name
    how = _as_options(_reading(recalled), None if isinstance(plain, InputError) else _reading(plain))
    taken = _noted(recalled, finding("reading-recalled", name=name, how=how))
    if isinstance(plain, InputError):
        if alike or _falls(place, recalled).gap <= BESIDE:
            return taken
        raise plain
    if _same_points(plain.points.coordinates, recalled.points.coordinates):
        return plain
    as_written, as_control = _falls(place, plain), _falls(place, recalled)
    named = not (plain.points.axes.open or _reading(plain).swapped)
    if as_written.beats(as_control, BESIDE):
        return _noted(plain, *[finding("reading-recalled/not", name=name, how=how)] * alike)
    packed = _reading(recalled).options.get("packed_dms") and not _reading(plain).options.get("packed_dms")
    eligible = alike or ((not named or packed) and not _reading(plain).clean)
    if eligible and (as_control.beats(as_written, BESIDE) or (alike and not stored.clean)):
        return taken
    if not eligible:
        return plain
    return _noted(plain, finding("reading-recalled/perhaps", name=name, how=how))


def _same_points(plain: Array, recalled: Array) -> bool:
    """Heights that the control left out are still carried."""
    size = 2 if np.isnan(recalled[:, 2]).all() else 3
    return plain.shape == recalled.shape and np.array_equal(
        plain[:, :size], recalled[:, :size], equal_nan=True
    )


def _as_options(reading: Reading, plain: Reading | None) -> str:
    flags = [
        f"--{key.replace('_', '-')}" + ("" if value is True else f" {value}")
        for key, value in reading.options.items()
        if plain is None or plain.options.get(key) != value
    ]
    if reading.swapped and not (plain and plain.swapped):
        flags.append("--swap-xy")
    return " ".join(flags) or tr("X as the easting")


def _doubt_in(fit: Fit) -> Finding | None:
    return next((note for note in fit.require_control().pairs.notes if note.code in DOUBTS), None)


def _with_axes_checked(
    place: Whereabouts, stored: Reading, file: PointFile, doubt: Finding | None
) -> PointFile:
    """Data far from the control, whose mirror image lies on it, are the other way round than it is."""
    points, other = file.points, _exchanged(file)
    as_read, swapped = _falls(place, file), _falls(place, other)
    reversed_, alike = swapped.beats(as_read, FAR), _same_shape(stored, _reading(file), file, False)
    if reversed_ and (points.axes.open or _reading(file).swapped):
        return _noted(other, finding("axes-swapped/control", name=points.name))
    if doubt and not (alike or points.axes.open) and (reversed_ or doubt.level != "note"):
        return _noted(file, finding("axes-open/in-fit", name=points.name, doubt=doubt.text))
    if reversed_:
        return _noted(file, finding("axes-open/control", name=points.name))
    return _noted(file) if alike or as_read.beats(swapped, BESIDE) else file


def _in_known_unit(place: Whereabouts, file: PointFile) -> PointFile:
    """A file in feet, for control whose unit was never given: either that was in feet too, or in metres."""
    points, system = file.points, place.control.system
    if not points.measured or system.crs is not None or system.xy_unit or points.system.unit == 1:
        return file
    metric = replace(file, points=points.in_system(replace(system, xy_unit=1.0)))
    if _falls(place, metric).gap < _falls(place, file).gap:
        return _noted(metric, finding("unit-read/for-control", name=points.name))
    return file


def layer_swap(
    fit: Fit, inverse: bool, name: str, fields: list[str], sample: Array
) -> tuple[bool, list[Finding]]:
    """Whether a layer has x and y the wrong way round as the control had. That takes proof."""
    place = Whereabouts.of(fit, inverse)
    if place is None or not len(sample):
        return False, []
    alike = tuple(fields) == (place.control.reading or Reading()).header
    as_drawn, swapped = place.landfall(sample), place.landfall(sample[:, (1, 0, 2)])
    if swapped.beats(as_drawn, BESIDE if alike else FAR):
        if alike or swapped.hits >= as_drawn.hits + 1:
            return True, [finding("reading-recalled/layer", name=name)]
        return False, [finding("reading-recalled/layer-perhaps", name=name)]
    undecided = alike and not as_drawn.beats(swapped, BESIDE)
    return False, [finding("reading-recalled/layer-perhaps", name=name)] * undecided


def control_was_swapped(fit: Fit, inverse: bool) -> bool:
    place = Whereabouts.of(fit, inverse)
    return bool(place and place.control.reading and place.control.reading.swapped)
