"""Read data as the control was read, if they are written as it was, and check that by where they fall."""

from __future__ import annotations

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
from ..pointfiles.cells import vocabulary as known
from ..pointfiles.cells.column_names import name_of, names_of
from ..pointfiles.formats.base import Content
from ..pointfiles.text.options import choice_of, roles_by_position
from ..pointfiles.text.point_list import THEN_SWAPPED
from ..quality.whereabouts import BESIDE, FAR, Landfall, Whereabouts
from ..results.fit import Fit
from ..results.summarised import pair_notes, whereabouts


def read_points_for(fit: Fit, path: PathLike, *, inverse: bool = False, **options: Any) -> PointSet:
    """The points of a file to transform with `fit`, read as its control was if they are written alike."""
    return read_for(fit, inverse, path, ReadOptions(**options)).points


def read_for(
    fit: Fit,
    inverse: bool,
    path: PathLike | Content,
    options: ReadOptions,
    swap: bool = False,
    recall: bool = True,
) -> PointFile:
    """`options` and `swap` are the user's word on this file, and stand."""
    system, place = fit.direction(inverse).input, whereabouts(fit, inverse) if recall else None
    content, side = path if isinstance(path, Content) else content_of(path), Side(options, lambda _: system)
    if place is None:
        return _swapped(read_content(content, side), swap)
    stored = place.control.reading
    # To name x and y otherwise, or to swap where the control was not swapped, is to speak of the axes anew.
    choice = choice_of(options)
    spoken = bool(choice.positions or choice.headers.keys() & {"x", "y"})
    anew = (spoken and options.columns != stored.options.get("columns")) or (swap and not stored.swapped)
    plain: PointFile | InputError
    try:
        plain = _swapped(read_content(content, side), swap)
    except InputError as error:
        plain = error
    recalled = _recalled(content, side, _attempts(stored, options, anew or spoken, plain), swap, plain)
    if recalled and not (swap or anew) and recalled.points.reading.swapped != stored.swapped:
        recalled = _exchanged(recalled)
    file = _better(place, stored, plain, recalled, anew)
    if not (swap or spoken or system.kind == "geocentric"):
        file = _with_axes_checked(place, stored, file, _doubt_in(fit))
    return _in_known_unit(place, _with_heights_checked(stored, file))


def _swapped(file: PointFile, swap: bool) -> PointFile:
    return replace(file, points=file.points.swapped()) if swap else file


def _noted(file: PointFile, *found: Finding, points: PointSet | None = None) -> PointFile:
    """With the reader's doubts about the axes, which the control has answered, taken out."""
    points = points or file.points
    answered = (*DOUBTS, "axes-swapped") if points.reading != file.points.reading else DOUBTS
    notes = [note for note in points.notes if note.code not in answered]
    return replace(file, points=replace(points, notes=(*notes, *found)))


def _exchanged(file: PointFile) -> PointFile:
    said = file.description.endswith(THEN_SWAPPED)
    description = file.description.removesuffix(THEN_SWAPPED) if said else file.description + THEN_SWAPPED
    return replace(_noted(file, points=file.points.exchanged()), description=description)


def _attempts(
    stored: Reading, given: ReadOptions, spoken: bool, plain: PointFile | InputError
) -> list[ReadOptions]:
    """The control's options as they may suit this file, the likeliest first."""
    failed = isinstance(plain, InputError)
    columns = [given.columns]
    if not spoken and stored.roles and ("columns" in stored.options or failed):
        chosen = _columns(stored, given.columns, failed)
        columns = chosen if "columns" in stored.options else [*columns, *chosen]
    packed = given.packed_dms or bool(stored.options.get("packed_dms"))
    attempts = [replace(given, columns=each, packed_dms=packed) for each in columns]
    # The other options only let a file be read at all.
    rest = {key: value for key, value in {**stored.options, **given.given}.items() if key != "columns"}
    return attempts + [replace(each, **rest) for each in attempts if failed and replace(each, **rest) != each]


def _columns(stored: Reading, given: str | None, failed: bool) -> list[str | None]:
    """By name where there are names, since this file may have other columns beside x and y."""
    labels, own = stored.labels, choice_of(ReadOptions(given)).headers
    by_position = roles_by_position(stored.roles)
    if not stored.header:
        # New points may have a height where the control ended.
        ended = "z" not in stored.roles and stored.width == max(stored.roles.values()) + 1
        return [f"{by_position},z", by_position] if ended else [by_position]
    unread = {"n": "-"} if "n" not in stored.roles and "columns" in stored.options else {}
    if failed and "z" not in stored.roles and any(name.role == "z" for name in names_of([*stored.header])):
        # Those were the other side's heights.
        unread["z"] = "-"
    named = [
        ",".join(f"{role}={label}" for role, label in {**unread, **chosen, **own}.items())
        for chosen in (labels, {axis: labels.get(axis, "?") for axis in "xy"})
    ]
    return [*named, by_position]


def _recalled(
    content: Content, side: Side, attempts: list[ReadOptions], swap: bool, plain: PointFile | InputError
) -> PointFile | None:
    """The first reading that works; None if none does."""
    for options in attempts:
        try:
            if options == side.options and isinstance(plain, PointFile):
                file = plain
            else:
                file = _swapped(read_content(content, replace(side, options=options)), swap)
        except InputError:
            continue
        # Rows skipped in a file without a header could be points.
        if file.points.reading.plan and (
            file.points.reading.header or options.skip_rows == side.options.skip_rows
        ):
            return file
    return None


def _same_shape(stored: Reading, reading: Reading, plain: PointFile | InputError, anew: bool) -> bool:
    """The same names up to x and y; or no names, and the coordinates in the same columns."""
    if not stored.plan or bool(stored.header) != bool(reading.header):
        return False
    if stored.header:
        end = max(stored.plan) + 1
        return [*map(str.casefold, stored.header[:end])] == [*map(str.casefold, reading.header[:end])]
    columns = {*stored.plan}
    widths = stored.width, stored.width + ("z" in reading.roles.keys() - stored.roles.keys())
    found = isinstance(plain, PointFile) and {*plain.points.reading.plan} == columns
    return (anew or {*reading.plan} == columns) and (found or reading.width in widths)


def _misplaced(stored: Reading, reading: Reading) -> bool:
    """Whether the control's positions put a role under another name in this file."""
    return any(
        stored.labels.get(role, label) != label for role, label in reading.labels.items() if role != "id"
    )


def _falls(place: Whereabouts, file: PointFile) -> Landfall:
    points = file.spread
    return place.landfall(points.coordinates, None if points.numbered else points.ids)


def _better(
    place: Whereabouts, stored: Reading, plain: PointFile | InputError, recalled: PointFile | None, anew: bool
) -> PointFile:
    by_position = recalled is not None and choice_of(ReadOptions(**recalled.points.reading.options)).positions
    if recalled and by_position and not anew and _misplaced(stored, recalled.points.reading):
        recalled = None
    if recalled is None or recalled is plain:
        if isinstance(plain, InputError):
            raise plain
        return plain
    alike, name = _same_shape(stored, recalled.points.reading, plain, anew), recalled.points.name
    how = _as_options(
        recalled.points.reading, None if isinstance(plain, InputError) else plain.points.reading
    )
    taken = _noted(recalled, finding("reading-recalled", name=name, how=how))
    if isinstance(plain, InputError):
        if _outweighs_refusal(place, stored, recalled, alike):
            return taken
        raise plain
    if _same_points(plain.points.coordinates, recalled.points.coordinates):
        return plain
    as_written, as_control = _falls(place, plain), _falls(place, recalled)
    named = not (plain.points.axes.open or plain.points.reading.swapped)
    if as_written.beats(as_control, BESIDE):
        key = "reading-recalled/not" if as_written.beats(as_control, FAR) else "reading-recalled/rather-not"
        return _noted(plain, finding(key, name=name, how=how)) if alike else _noted(plain)
    packed = recalled.points.reading.options.get("packed_dms") and not plain.points.reading.options.get(
        "packed_dms"
    )
    eligible = alike or ((not named or packed) and not plain.points.reading.clean)
    if eligible and as_control.beats(as_written, BESIDE):
        return taken
    if alike and not stored.clean:
        return _noted(recalled, finding("reading-recalled/unproven", name=name, how=how))
    if not eligible:
        return plain
    return _noted(plain, finding("reading-recalled/perhaps", name=name, how=how))


def _outweighs_refusal(place: Whereabouts, stored: Reading, recalled: PointFile, alike: bool) -> bool:
    """For a file that cannot be read on its own."""
    if not alike:
        return bool(recalled.points.reading.header) and _falls(place, recalled).gap <= BESIDE
    # Control that needed no option explains a refusal only of a list too short to judge by.
    return bool(stored.options or stored.header) or len(recalled.points.ids) < 3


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
    return next((note for note in pair_notes(fit) if note.code in DOUBTS), None)


def _with_axes_checked(
    place: Whereabouts, stored: Reading, file: PointFile, doubt: Finding | None
) -> PointFile:
    """Data far from the control, whose mirror image lies on it, are the other way round than it is."""
    points, other = file.points, _exchanged(file)
    as_read, swapped = _falls(place, file), _falls(place, other)
    reversed_, alike = swapped.beats(as_read, FAR), _same_shape(stored, file.points.reading, file, False)
    if reversed_ and (points.axes.open or file.points.reading.swapped):
        return _noted(other, finding("axes-swapped/control", name=points.name))
    confirmed, named = (
        as_read.beats(swapped, BESIDE),
        not (alike or points.axes.open or file.points.reading.clean),
    )
    if doubt and (doubt.level != "note" or reversed_ or (named and not confirmed)):
        return _noted(file, finding("axes-open/in-fit", name=points.name, doubt=doubt.text))
    if reversed_:
        return _noted(file, finding("axes-open/control", name=points.name))
    return _noted(file) if alike or confirmed else file


def _with_heights_checked(stored: Reading, file: PointFile) -> PointFile:
    labels = [reading.labels.get("z", "") for reading in (stored, file.points.reading)]
    ellipsoidal, levelled = (
        [name_of(label).has(words) for label in labels]
        for words in (known.ELLIPSOIDAL, known.ORTHOMETRIC | {"elevation"})
    )
    if ellipsoidal[0] == ellipsoidal[1] or not levelled[ellipsoidal.index(False)]:
        return file
    found = finding("doubtful-values/heights", name=file.points.name, control=labels[0], label=labels[1])
    return replace(file, points=replace(file.points, notes=(*file.points.notes, found)))


def _in_known_unit(place: Whereabouts, file: PointFile) -> PointFile:
    """A file in feet, for control whose unit was never given: either that was in feet too, or in metres."""
    points, system = file.points, place.control.system
    if not points.measured or system.crs is not None or system.xy_unit or points.system.unit == 1:
        return file
    metric = replace(file, points=points.in_system(replace(system, xy_unit=1.0)))
    in_metres, as_written = _falls(place, metric), _falls(place, file)
    if in_metres.beats(as_written, FAR):
        return _noted(metric, finding("unit-read/for-control", name=points.name))
    if as_written.beats(in_metres, FAR):
        return file
    raise InputError(
        tr(
            "{name} is not in metres, and the fit does not know the unit of its control. Fit again with "
            "that unit (--source-unit, --target-unit). If both are in the same, give --ignore-reading.",
            name=points.name,
        )
    )
