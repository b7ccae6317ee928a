"""One file's way through a transformation: what is checked before it, and what is told after it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..base import files
from ..base.arrays import Array
from ..base.errors import OutputError
from ..base.text import tr
from ..control.shapes import sample_of
from ..crs.areas import outside_area
from ..crs.systems import System
from ..fitting.transformation import Transformation
from ..quality.coverage import outside_warning
from ..results.fit import Fit
from ..results.summarised import has_control
from .checks import for_data, height_kinds, height_notes, require_declared_crs
from .layer_axes import needs_swap


@dataclass(eq=False)
class Passage:
    fit: Fit
    path: Path
    inverse: bool = False
    ignore_crs: bool = False
    #: Whether x and y of the file are the wrong way round; None to tell by where it lies beside the control.
    swap: bool | None = None
    notes: list[str] = field(default_factory=list)
    _kinds: set[str] = field(default_factory=set)
    _outermost: Array = field(default_factory=lambda: np.empty((0, 3)))

    def __post_init__(self) -> None:
        self.way: Transformation = self.fit.direction(self.inverse)
        self.name = self.path.name

    def require_output(self, output: files.PathLike, suffixes: tuple[str, ...]) -> None:
        if not str(output):
            raise OutputError(tr("Give -o and a file for the transformed {name}.", name=self.name))
        files.require_apart(output, [self.path, *self.way.geoids])
        if Path(output).suffix.lower() not in suffixes:
            raise OutputError(
                tr(
                    "{name} is written in its own format: name the output {suffixes}.",
                    name=self.name,
                    suffixes=tr(" or ").join(suffixes),
                )
            )

    def require_crs(self, declared: System) -> None:
        if not self.ignore_crs:
            self.fit = for_data(self.fit, self.inverse, declared)
            self.way = self.fit.direction(self.inverse)
            require_declared_crs(self.way, self.name, declared)

    def settle_axes(self, points: Array) -> None:
        """By some of the file's points, before any is moved."""
        if self.swap is None:
            some = points[sample_of(np.arange(len(points)))]
            # No header of a point list has a blank name, so the file is never taken for the control itself.
            self.swap, found = needs_swap(self.fit, self.inverse, self.name, [" "], lambda: some)
            self.notes += [each.text for each in found]

    def move(self, points: Array) -> Array:
        """(n, 3) in and out, with NaN for no height. A point that fails is not finite."""
        return self.way.apply_unchecked(points[:, (1, 0, 2)] if self.swap else points)

    def witness(self, given: Array, moved: Array) -> None:
        """Points that went into the result."""
        if len(given):
            self._kinds |= height_kinds(given)
            found = outermost(moved if self.inverse else given)
            found = found[:, (1, 0, 2)] if self.swap and not self.inverse else found
            self._outermost = outermost(np.vstack([self._outermost, found]))

    def _beyond_area(self) -> list[str]:
        """Known parameters have no control to hold the data against, and a drawing has no CRS."""
        source = self.fit.transformation.input
        if has_control(self.fit) or not source.on_earth or not outside_area(source, self._outermost).any():
            return []
        note = tr(
            "{name} reaches far outside the area that {crs} is meant for. Check the direction, and that the "
            "data are in the system the fit expects.",
            name=self.name,
            crs=source.label,
        )
        return [note]

    def all_notes(self) -> list[str]:
        return [
            *outside_warning(self.fit, self.name, self._outermost),
            *self._beyond_area(),
            *self.notes,
            *height_notes(self.fit, self.way, self.name, self._kinds),
        ]


def outermost(points: Array) -> Array:
    """The outermost in eight directions, which stand for the outline."""
    x, y = points[:, 0].copy(), points[:, 1].copy()
    return points[[end for along in (x, y, x + y, x - y) for end in (along.argmin(), along.argmax())]]
