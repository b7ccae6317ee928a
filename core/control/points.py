"""Points of one side, and the pairs that two sides make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array, blocks, is_height_alone, unusable
from ..base.errors import InputError
from ..base.text import tr
from ..crs.systems import System
from ..findings import Finding, finding
from .reading import Axes, Reading

# Several times the largest published sets; a fit of this size takes a few gigabytes.
MOST_POINTS = 5_000_000


@dataclass(frozen=True, eq=False)
class PointSet:
    ids: Sequence[str]
    #: (n, 3) in the system's own units. NaN in z is a point without a height.
    coordinates: Array
    system: System = field(default_factory=System)
    #: (n, 3) standard deviations in metres, NaN where not given.
    std: Array | None = None
    name: str = ""
    #: Why the point in a row cannot be used. It is an error only once the point is needed.
    faults: Mapping[int, str] = field(default_factory=dict)
    notes: tuple[Finding, ...] = ()
    #: The ids were stored as decimal numbers, which cannot tell 1.1 from 1.10.
    numeric_ids: bool = False
    #: Z includes a geoid undulation given for each point.
    undulated: bool = False
    #: There were no ids, so they are the numbers of the rows.
    numbered: bool = False
    #: The file states its unit, so the numbers follow a change of system.
    measured: bool = False
    reading: Reading = field(default_factory=Reading)
    axes: Axes = field(default_factory=Axes)
    #: It is for a fit of heights, so a height will do for a point: the other side may have its position.
    levels: bool = False

    def __post_init__(self) -> None:
        if len(self.ids) > MOST_POINTS:
            raise InputError(tr("{name} has more than {most:,} points.", name=self.name, most=MOST_POINTS))

    def all_faults(self) -> dict[int, str]:
        cause = tr("a coordinate is NaN, infinite or absurdly large")
        faults = {**dict.fromkeys(np.flatnonzero(unusable(self.coordinates)).tolist(), cause), **self.faults}
        for row in np.flatnonzero(self.unplaced).tolist() if self.levels else ():
            del faults[row]
        return faults

    @property
    def unplaced(self) -> Array:
        """(n,): the points that lack a position, and perhaps a height, but have no other fault."""
        blank = np.isnan(self.coordinates).all(axis=1)
        blank[list(self.faults)] = False
        return is_height_alone(self.coordinates) | blank

    @property
    def heights_alone(self) -> bool:
        """Whether it is a list of heights without any position."""
        # The first row nearly always settles it.
        plan = self.coordinates[:, :2]
        return bool(
            np.isnan(plan[:1]).all() and np.isnan(plan).all() and is_height_alone(self.coordinates).any()
        )

    def without_positions(self) -> PointSet:
        return replace(self, coordinates=self.coordinates * (np.nan, np.nan, 1.0), axes=Axes())

    def take(self, rows: Array) -> PointSet:
        std = None if self.std is None else self.std[rows]
        ids = [self.ids[row] for row in rows.tolist()]
        return replace(self, ids=ids, coordinates=self.coordinates[rows], std=std, faults={}, notes=())

    def exchanged(self) -> PointSet:
        """With x and y in each other's place."""
        return replace(
            self,
            coordinates=self.coordinates[:, (1, 0, 2)],
            std=None if self.std is None else self.std[:, (1, 0, 2)],
            reading=replace(self.reading, swapped=not self.reading.swapped),
        )

    def swapped(self) -> PointSet:
        """For points that the user says were entered the wrong way round. That settles their axes."""
        points = self if self.axes.turned else self.exchanged()
        notes = [note for note in self.notes if note.code != "axes-swapped"]
        return replace(points, axes=Axes(), notes=(*notes, finding("swapped-on-request", name=self.name)))

    def in_system(self, system: System) -> PointSet:
        """The same numbers, unless their unit is known: then the same lengths."""
        if not self.measured:
            return replace(self, system=system)
        if system.crs is None and not system.xy_unit and self.system.kind != "geographic":
            system = replace(system, xy_unit=self.system.unit)
        factors = np.abs(np.array(self.system.metres) / system.metres)
        if (self.system.kind == "geographic") != (system.kind == "geographic"):
            factors[:2] = 1.0
        return replace(self, system=system, coordinates=self.coordinates * factors)

    def with_undulation(self, metres: Array) -> PointSet:
        """Turn orthometric into ellipsoidal heights: h = H + N."""
        if self.system.geoid:
            raise InputError(
                tr("Give a geoid grid or an undulation field for {name}, not both.", name=self.name)
            )
        coordinates = self.coordinates.copy()
        coordinates[:, 2] += metres / self.system.z_factor
        missing = np.flatnonzero(np.isnan(metres) & ~np.isnan(self.coordinates[:, 2])).tolist()
        faults = {**dict.fromkeys(missing, tr("the undulation is empty")), **self.faults}
        return replace(self, coordinates=coordinates, faults=faults, undulated=True)


class RowNumbers(Sequence[str]):
    """The ids "1", "2", … of plain arrays, made only when asked for."""

    def __init__(self, count: int) -> None:
        self._rows = range(1, count + 1)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        rows = self._rows[index]
        return [str(row) for row in rows] if isinstance(rows, range) else str(rows)


@dataclass(frozen=True, eq=False)
class Pairs:
    """The same points in both systems, row by row. A pair goes by its source id."""

    source: PointSet
    target: PointSet
    only_source: tuple[str, ...] = ()
    only_target: tuple[str, ...] = ()
    #: What reading and matching have to tell the user.
    notes: tuple[Finding, ...] = ()
    #: Excluded pairs that are left out altogether, because a side has no usable coordinates.
    unusable: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.source.ids)

    @property
    def ids(self) -> Sequence[str]:
        return self.source.ids

    @cached_property
    def plain_heights(self) -> bool:
        """None is missing or 0. One pass answers both, which shows at a million points."""
        heights = (
            side.coordinates[rows, 2] for side in (self.source, self.target) for rows in blocks(len(self))
        )
        return all(np.abs(part).min(initial=1.0) > 0 for part in heights)

    def named(self, mask: Array) -> list[str]:
        return [self.ids[row] for row in np.flatnonzero(mask).tolist()]
