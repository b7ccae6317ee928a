"""A transformation between two coordinate systems, ready to move points."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath
from typing import Any, Callable

import numpy as np

from ..base.affine import Affine
from ..base.arrays import Array, as_points, with_z
from ..base.errors import InputError, TransformError
from ..base.text import listing, tr
from ..correction.grid import Grid
from ..crs import pipelines
from ..crs.frames import Frame
from ..crs.grid_files import for_proj, plain, quoted
from ..crs.pipelines import Steps, inverted, run
from ..crs.systems import System

_ZERO_HEIGHT = "+proj=set +v_3=0"
_KEEP_PLAN, _RESTORE_PLAN = "+proj=push +v_1 +v_2", "+proj=pop +v_1 +v_2"
_LINEAR = re.compile(r"\+proj=(affine|axisswap|unitconvert)")


@dataclass(frozen=True, eq=False)
class Transformation:
    """Takes x, y and z in the source system's own units to the same in the target's.

    A point without a height is taken to lie at one level of the fit's source system, in both directions, so
    that it returns to where it started.
    """

    affine: Affine
    source: Frame
    target: Frame
    #: The affine map as a PROJ step.
    step: str
    #: Fitted without heights: positions are moved at height 0, and Z passes through.
    plan_only: bool = False
    #: A correction that follows the affine map, on the target's surface.
    grid: Grid | None = None
    backwards: bool = False
    #: That level, as a source Z.
    level: float = 0.0
    #: The matrix is s·(I + [r]×), as in EPSG's methods 9606 and 9607.
    small_angles: bool = False
    #: x and y come out exactly as they went in.
    heights_only: bool = False

    def inverse(self, epsg: bool = False) -> Transformation:
        """The exact inverse; or EPSG's, which puts a point without a height at 0 of the system it is in."""
        if not epsg:
            return replace(self, backwards=not self.backwards)
        if self.backwards or self.grid or not (self.source.geocentric and self.target.geocentric):
            raise InputError(
                tr("EPSG's reverse is for a datum shift between two CRSs, without a correction.")
            )
        matrix = self.affine.matrix
        # PROJ reverses the small rotations by their sign, which is not quite their inverse.
        matrix = matrix.T / (np.trace(matrix) / 3) ** 2 if self.small_angles else np.linalg.inv(matrix)
        affine = Affine(matrix, -matrix @ self.affine.shift)
        return Transformation(affine, self.target, self.source, pipelines.affine_step(affine), self.plan_only)

    def for_flat_data(self) -> Transformation:
        """The same for data without Z, with their level counted as 0, which is where PROJ puts them."""
        if not self.level:
            return self
        raised = (f"+proj=affine +zoff={pipelines.number(self.level)}", *self.source.to_surface)
        return replace(self, source=replace(self.source, to_surface=raised), level=0.0)

    @property
    def geoids(self) -> list[str]:
        """The grids that it needs wherever it runs."""
        return [system.geoid for system in (self.input, self.output) if system.geoid]

    @property
    def geoid_names(self) -> dict[str, str]:
        """What each of those grids is called where it travels with a pipeline."""
        names: dict[str, str] = {}
        for path in dict.fromkeys(filter(None, (self.source.system.geoid, self.target.system.geoid))):
            name = plain(PureWindowsPath(path).name)
            names[path] = f"target-{name}" if name.lower() in map(str.lower, names.values()) else name
        return names

    @property
    def input(self) -> System:
        return (self.target if self.backwards else self.source).system

    @property
    def output(self) -> System:
        return (self.source if self.backwards else self.target).system

    @property
    def height_moves_position(self) -> bool:
        tilted = self.source.geocentric or self.target.geocentric or bool(self.affine.matrix[:2, 2].any())
        return tilted and not self.plan_only

    @property
    def is_one_matrix(self) -> bool:
        """Whether it is affine in the coordinates themselves."""
        return not self.grid and all(map(_LINEAR.search, (*self.source.steps, *self.target.steps)))

    def apply(self, points: Any) -> Array:
        """Transform (n, 2) or (n, 3) points; NaN in z marks a point without a height, and stays.

        The result has the shape of the input, except that a geocentric result always has three columns.
        """
        given = as_points(points, tr("points"))
        moved = self.apply_unchecked(with_z(given))
        failed = np.flatnonzero(~np.isfinite(moved[:, :2]).all(axis=1) | np.isinf(moved[:, 2]))
        if len(failed):
            message = tr(
                "These points {cause}: {rows}.", cause=self.failure_cause(), rows=listing(failed + 1)
            )
            raise TransformError(message, failed.tolist())
        return moved if self.output.kind == "geocentric" else moved[:, : given.shape[1]]

    def failure_cause(self) -> str:
        hint = f" {tr('(perhaps they are in another CRS, which they do not declare)')}" * self.heights_only
        cause = tr(
            "cannot be transformed, because they are not finite numbers or lie outside what {input}, "
            "{output} or a grid covers",
            input=self.input.label,
            output=self.output.label,
        )
        return cause + hint

    def apply_unchecked(self, points: Array) -> Array:
        """(n, 3) in and out; a point that fails is not finite."""
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            flat = np.isnan(points[:, 2])
            if not flat.any():
                return self._move(points)
            moved = np.empty_like(points)
            moved[~flat] = self._move(points[~flat])
            moved[flat] = self.for_flat_data()._move_flat(points[flat, :2])
            return moved

    def _move(self, points: Array) -> Array:
        if not self.plan_only:
            moved = self._between(self.source.steps, self.target.to_surface, points)
            if self.heights_only:
                moved[:, :2] = np.where(np.isfinite(moved[:, 2:]), points[:, :2], np.inf)
            return moved
        start, end = (self.target, self.source) if self.backwards else (self.source, self.target)
        surface = run(start.to_surface, points)
        moved = self._on_level(lambda at: self._between(self.source.to_space, (), at), surface)
        moved[:, 2] = surface[:, 2]
        return run(inverted(end.to_surface), moved)

    def _between(self, source: Steps, to_surface: Steps, points: Array) -> Array:
        """`source` leads into the fitting space; `to_surface` from the target's side to its surface."""
        to_space, grid = self.target.to_space, self.grid
        if self.backwards:
            if grid is None:
                points = run(to_surface + to_space, points)
            else:
                points = run(to_space, grid.backward(run(to_surface, points)))
            return run(inverted(source), self.affine.inverse().apply_alike(points))
        points = self.affine.apply_alike(run(source, points))
        if grid is None:
            return run(inverted(to_surface + to_space), points)
        return run(inverted(to_surface), grid.forward(run(inverted(to_space), points)))

    def _move_flat(self, points: Array) -> Array:
        if self.input.kind == "geocentric":
            raise TransformError(tr("Geocentric coordinates need X, Y and Z, and these have no Z."))
        if self.heights_only:
            return _at_height(points, np.nan)
        if self.output.kind == "geocentric":
            return self._move(_at_height(points, 0.0))
        moved = (
            self._on_level(self._move, points)
            if self.height_moves_position
            else self._move(_at_height(points, 0))
        )
        moved[np.isfinite(moved[:, 2]), 2] = np.nan
        return moved

    def _on_level(self, move: Callable[[Array], Array], points: Array) -> Array:
        """Move points that lie at source height 0. Backwards, their target height has to be found."""
        moved = move(_at_height(points, 0.0))
        if not self.backwards or (self.source.system.kind == "geocentric" and not self.plan_only):
            return moved
        slope = (move(_at_height(points, 100.0))[:, 2] - moved[:, 2]) / 100
        height = np.zeros(len(points))
        # Heights map almost linearly, so Newton's method needs one step and a second to polish.
        for _ in range(2):
            height = height - moved[:, 2] / slope
            moved = move(_at_height(points, height))
        return moved

    def steps(self, portable: bool = False) -> Steps:
        source, target = self.source, self.target
        correction = self.grid.steps(portable) if self.grid else ()
        across = (*source.to_space, self.step, *inverted(target.to_space), *correction)
        if not self.plan_only:
            steps = pipelines.simplified((*source.to_surface, *across, *inverted(target.to_surface)))
            steps = inverted(steps) if self.backwards else steps
            projected = self.heights_only and not self.is_one_matrix
            return (_KEEP_PLAN, *steps, _RESTORE_PLAN) if projected else steps
        if self.backwards:
            # Go back and forth once to find the target height of the source's level, then go back for good.
            level = (*inverted(across), _ZERO_HEIGHT, *across)
            across = (_KEEP_PLAN, *level, _RESTORE_PLAN, *inverted(across))
            source, target = target, source
        # Zeroing on both ends lets PROJ run the pipeline in reverse too.
        middle = ("+proj=push +v_3", _ZERO_HEIGHT, *across, _ZERO_HEIGHT, "+proj=pop +v_3")
        return (*source.to_surface, *middle, *inverted(target.to_surface))

    def pipeline(self, authority_order: bool = False, *, portable: bool = False) -> str:
        """For PROJ: x east and y north, or in the axis order that each CRS's authority defines.

        A `portable` one names its files in the working folder, in place of this computer's paths.
        """
        first, last = (
            (pipelines.SWAP_XY,) if authority_order and system.northing_first else ()
            for system in (self.input, self.output)
        )
        text = pipelines.to_text((*first, *self.steps(portable), *last))
        for path, name in self.geoid_names.items() if portable else ():
            text = text.replace(f"+grids={quoted(for_proj(path))} ", f"+grids=./{name} ")
        return text


def _at_height(points: Array, height: float | Array) -> Array:
    raised = np.empty((len(points), 3))
    raised[:, :2], raised[:, 2] = points[:, :2], height
    return raised
