"""From the options that a user set, in the dock or the toolbox, to pairs and settings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.base.choices import ID_LISTS, Z_UNITS
from ...core.base.errors import InputError
from ...core.base.files import PathLike
from ...core.base.parsing import assignments
from ...core.base.text import tr
from ...core.control.axes import DOUBTS
from ...core.control.pairing import select
from ...core.control.points import Pairs, PointSet
from ...core.control.repeats import merged
from ...core.datafiles.progress import Feedback
from ...core.fitting.settings import Settings
from ...core.pointfiles import Links, PointFile, Side, read_file, read_links
from ...core.results.fit import Fit
from ...core.results.known import define, to_conformal
from ..common.options import AUTO, SIDES, defaults
from ..common.sources import Features
from .point_lists import read_options
from .points import Values, read_lines, require_crs, system_for
from .two_layers import read_layers

#: The settings that are typed as numbers with commas between them.
_NUMBERS = ("pivot", "source_std", "target_std", "tolerance")


@dataclass(frozen=True, eq=False)
class Sides:
    """Both sets of points, read but not yet paired."""

    source: PointSet
    target: PointSet
    #: For each side that came from a layer, the feature id of each point id.
    features: dict[str, dict[str, int]] = field(default_factory=dict)
    #: The ids that their file gives a part of their own, by field of `Settings`.
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: How that file was read.
    description: str = ""
    #: The saved fit that they came from.
    saved: Fit | None = None

    def unusable(self) -> list[str]:
        """The ids that stand in the way of a match: faulty or contradicted."""
        names = []
        for side in map(merged, (self.source, self.target)):
            names += [side.ids[row] for row in side.all_faults()]
            names += [name for name, count in Counter(side.ids).items() if count > 1]
        return list(dict.fromkeys(names))


def from_layers(
    source: Features | str, target: Features | str, values: Values, feedback: Feedback | None = None
) -> Sides:
    """A point file may stand in for either."""
    given = (
        file_side(each, values, side) if isinstance(each, str) else each
        for side, each in zip(SIDES, (source, target))
    )
    read = read_layers(dict(zip(SIDES, given)), values, feedback)
    features = {side: dict(zip(points.ids, numbers)) for side, (points, numbers) in read.items()}
    return Sides(read["source"][0], read["target"][0], features)


def from_links(links: Features, values: Values, feedback: Feedback | None = None) -> Sides:
    source, target, numbers = read_lines(links, values, feedback)
    return Sides(source, target, {"source": dict(zip(source.ids, numbers))})


def _with_options(points: PointSet, values: Values, side: str) -> PointSet:
    return replace(points, system=system_for(values, side, points.system.crs))


def _side(values: Values, side: str) -> Side:
    return Side(read_options(values, f"{side}_"), partial(system_for, values, side), control=True)


def _checked(file: PointFile, values: Values, side: str) -> PointSet:
    require_crs(file, values, side)
    return file.points


def file_side(path: PathLike, values: Values, side: str) -> PointSet:
    return _checked(read_file(path, _side(values, side)), values, side)


def links_in(path: PathLike, values: Values) -> Links:
    return read_links(path, _side(values, "source"), _side(values, "target"))


def from_file(path: PathLike, values: Values) -> Sides:
    links = links_in(path, values)
    return Sides(
        _checked(links.source, values, "source"),
        _checked(links.target, values, "target"),
        roles=links.roles,
        description=links.description,
    )


def from_saved(fit: Fit, values: Values) -> Sides:
    pairs = fit.require_control().pairs
    # They were paired when the fit was saved, perhaps by ids that only look alike.
    target = replace(pairs.target, ids=pairs.source.ids)
    source, target = _with_options(pairs.source, values, "source"), _with_options(target, values, "target")
    return Sides(source, target, saved=fit)


def from_clicks(clicks: Sequence[Sequence[Any]], crss: Sequence[str], values: Values) -> Sides:
    """Each click is an id, then x, y, z of the source and of the target; z may be None."""
    ids = [click[0] for click in clicks]
    coordinates = np.array([click[1:] for click in clicks], float).reshape(-1, 2, 3)
    source, target = (
        PointSet(ids, coordinates[:, i], system_for(values, side, crss[i]), name=tr("the set of clicks"))
        for i, side in enumerate(SIDES)
    )
    return Sides(source, target)


def _angles(values: Values) -> dict[str, Any]:
    order = values["rotation_order"]
    return {"convention": values["convention"], "rotation_order": None if order == AUTO else order}


def _known(values: Values) -> dict[str, Any]:
    return {**_angles(values), **{f"{side}_crs": system_for(values, side) for side in SIDES}}


def defined(values: Values) -> Fit:
    given: dict[str, Any] = {key: values[key].strip() or None for key in ("quaternion", "pivot")}
    return define(
        values["model"], assignments(values["parameters"]), space=values["space"], **given, **_known(values)
    )


def converted(values: Values) -> Fit:
    if not values["area"].strip():
        raise InputError(tr("Give the area as west,south,east,north in degrees."))
    return to_conformal(
        assignments(values["parameters"]), values["area"], form=values["form"], **_known(values)
    )


def settings_from(values: Values) -> Settings:
    chosen = {name: values[name] for name in Settings.__dataclass_fields__ if name in values}
    for name in _NUMBERS:
        chosen[name] = chosen[name].strip() or None
    return Settings(**{**chosen, **_angles(values), "fixed": assignments(values["fixed"])})


def values_of(fit: Fit) -> dict[str, Any]:
    """The options that give this fit again from its own control."""
    values = asdict(fit.settings)
    for name in _NUMBERS:
        values[name] = ",".join(map(repr, values[name] or ()))
    values["fixed"] = ",".join(f"{name}={value!r}" for name, value in values["fixed"].items())
    values["rotation_order"] = values["rotation_order"] or AUTO
    pairs = fit.require_control().pairs
    values.update({name: pairs.named(select(pairs, values[name])) for name in ID_LISTS})
    for side in SIDES:
        system = getattr(pairs, side).system
        values[f"{side}_geoid"] = system.geoid or ""
        for key, size in (("unit", system.xy_unit), ("z_unit", system.z_unit)):
            units = [name for name, metres in Z_UNITS.items() if metres == size]
            if size and not units:
                raise InputError(
                    tr("This fit has a unit that only Python offers, so it cannot be edited here.")
                )
            values[f"{side}_{key}"] = units[0] if units else AUTO
    if not (fit.choice and fit.moves_plan):
        # Auto may now take another model: it is a later release's, or sees positions that were only lent.
        values["model"] = fit.model
    return {**values, "mirror": pairs.source.system.mirrored}


def untouched(sides: Sides, values: Values) -> Fit | None:
    """The saved fit itself while its options stand, since a later release may fit its points otherwise."""
    if sides.saved is None:
        return None
    own = {**defaults(), **values_of(sides.saved)}
    return (
        sides.saved if all(values[key] == value for key, value in own.items() if "_id" not in key) else None
    )


def pair_up(sides: Sides, values: Values) -> tuple[Pairs, Settings]:
    settings = settings_from(values).with_roles(sides.roles)
    source, target = (
        points.swapped() if values[f"{side}_swap"] else points
        for side, points in zip(SIDES, (sides.source, sides.target))
    )
    pairs = settings.matched(source, target)
    if sides.saved and not (values["source_swap"] or values["target_swap"]):
        # The files that raised these are no longer at hand.
        doubts = [note for note in sides.saved.require_control().pairs.notes if note.code in DOUBTS]
        pairs = replace(pairs, notes=(*pairs.notes, *doubts))
    return pairs, settings
