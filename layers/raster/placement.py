"""Where a raster's pixels go: by one new geotransform if that is exact, else onto a new grid."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import TransformError
from ...core.base.text import tr
from ...core.correction.grid import Grid, Mesh
from ...core.crs import pipelines
from ...core.fitting.transformation import Transformation

# New georeferencing must be this close to the transformation, in pixels and in metres.
_PIXELS, _METRES = 0.01, 0.001
#: Samples along each side of a raster.
NODES = 65


@dataclass(frozen=True, eq=False)
class Placement:
    way: Transformation
    #: GDAL's six numbers, as a (2, 3) matrix on (1, column, row).
    geotransform: Array
    size: tuple[int, int]
    #: The Z at which an elevation model lies. NaN for an image, which goes where 2D features go.
    level: float = math.nan

    def coordinates(self, pixels: Array) -> Array:
        return pixels @ self.geotransform[:, 1:].T + self.geotransform[:, 0]

    def moved(self, pixels: Array, z: float | Array | None = None) -> Array:
        heights = np.broadcast_to(self.level if z is None else z, len(pixels))
        points = self.way.apply_unchecked(np.column_stack([self.coordinates(pixels), heights]))
        if not np.isfinite(points[:, :2]).all() or np.isinf(points[:, 2]).any():
            raise TransformError(tr("Parts of the raster {cause}.", cause=self.way.failure_cause()))
        if self.way.output.kind == "geographic":
            turn = 2 * math.pi / self.way.output.unit
            near = points[0, 0]
            if self.way.input.kind == "geographic":
                near = self.coordinates(pixels)[:, 0] * self.way.input.unit / self.way.output.unit
            points[:, 0] -= turn * np.round((points[:, 0] - near) / turn)
        return points

    def sample(self) -> Array:
        return np.indices((NODES, NODES)).reshape(2, -1).T / (NODES - 1) * self.size

    def closest_geotransform(self) -> tuple[Array, bool]:
        """And whether it is as good as the transformation itself."""
        if self.way.heights_only:
            return self.geotransform, True
        pixels = self.sample()
        moved = self.moved(pixels)[:, :2]
        centred = pixels - pixels.mean(axis=0)
        matrix = np.linalg.lstsq(centred, moved - moved.mean(axis=0), rcond=None)[0].T
        # Rounding alone must not turn a raster that is north up.
        matrix[np.abs(matrix) * self.size < 1e-6 * np.linalg.norm(matrix, -2)] = 0
        misfit = np.linalg.norm(moved - moved.mean(axis=0) - centred @ matrix.T, axis=1).max()
        output = self.way.output
        metres = misfit * output.unit * (6.4e6 if output.kind == "geographic" else 1)
        exact = not self.way.grid and metres < _METRES and misfit < _PIXELS * np.linalg.norm(matrix, -2)
        return np.column_stack([moved.mean(axis=0) - matrix @ pixels.mean(axis=0), matrix]), bool(exact)

    def north_up_grid(self) -> tuple[list[float], tuple[int, int]]:
        """Bounds, and a width and height that keep the pixels' size on the ground."""
        moved, matrix = self.moved(self.sample())[:, :2], self.closest_geotransform()[0][:, 1:]
        low, high = moved.min(axis=0), moved.max(axis=0)
        step = np.full(2, math.sqrt(abs(np.linalg.det(matrix))))
        if self.way.output.kind == "geographic":
            step = np.linalg.norm(matrix, axis=1)
        counts = np.maximum(np.ceil((high - low) / step - 1e-6), 1)
        bounds = [low[0], high[1] - counts[1] * step[1], low[0] + counts[0] * step[0], high[1]]
        return [float(value) for value in bounds], (int(counts[0]), int(counts[1]))

    def on_chart(self, grid: Grid, pixels: Array) -> Array:
        """Where they lie on the correction's chart, give or take its shifts."""
        way, target = self.way, np.column_stack([self.coordinates(pixels), np.full(len(pixels), self.level)])
        target = target if way.backwards else way.apply_unchecked(target)
        target[:, 2] = 0
        return grid.chart.from_surface(pipelines.run(way.target.to_surface, target))[:, :2]

    def with_near_correction(self, bounds: list[float], folder: Path) -> Placement:
        """With only the cells of its correction that `bounds` reach, and PROJ's file of them in `folder`.

        Among the whole grid's vast outer cells, PROJ takes seven times as long to find a point.
        """
        if self.way.grid is None:
            return self
        nodes = self.sample()[::8] / self.size * np.subtract(bounds[2:], bounds[:2]) + bounds[:2]
        back = self.way.inverse().apply_unchecked(np.column_stack([nodes, np.full(len(nodes), self.level)]))
        origin, matrix = self.geotransform[:, 0], self.geotransform[:, 1:]
        around = (back[np.isfinite(back[:, :2]).all(axis=1), :2] - origin) @ np.linalg.inv(matrix).T
        chart = self.on_chart(self.way.grid, np.vstack([self.sample(), around]))
        part = part_under(self.way.grid, chart[np.isfinite(chart).all(axis=1)])
        return replace(self, way=replace(self.way, grid=replace(part, home=folder / "near")))

    def warp_pipeline(self) -> str:
        """The warper runs this backwards from Z = 0, so it is built from the way back."""
        way = self.way
        back = way.inverse()
        if not way.height_moves_position or (math.isnan(self.level) and way.backwards):
            steps = back.steps()
        elif math.isnan(self.level) and self._nearly_level():
            steps = replace(back, plan_only=True).steps()
        else:
            steps = (self._onto_image_plane(), *back.steps())
        return pipelines.to_text(pipelines.inverted((*steps, *self._wrapping())))

    def _wrapping(self) -> pipelines.Steps:
        """PROJ gives longitudes within ±180°, and a raster may reach beyond."""
        system = self.way.input
        if system.kind != "geographic":
            return ()
        centre = math.degrees(self.coordinates(np.array([self.size]) / 2)[0, 0] * system.unit)
        radians = (f"+proj=unitconvert +xy_in={'deg' if system.unit > 0.017 else 'grad'} +xy_out=rad",)
        wrap = f"+proj=longlat +lon_wrap={pipelines.number(centre)} {system.ellipsoid}"
        return (*radians, wrap, *pipelines.inverted(radians))

    def _nearly_level(self) -> bool:
        """Whether the way back in plan, which iterates only once, finds the input's level."""
        pixels = self.sample()[::64]
        there = self.moved(pixels)
        steps = replace(self.way.inverse(), plan_only=True).steps()
        missed = pipelines.run(steps, np.nan_to_num(there))[:, :2] - self.coordinates(pixels)
        return bool(np.abs(missed).max() < _PIXELS * np.linalg.norm(self.geotransform[:, 1:], -2))

    def _onto_image_plane(self) -> str:
        """A step that gives each output position the Z at which the input's level arrives there."""
        moved = self.moved(self.sample(), 0.0 if math.isnan(self.level) else self.level)
        centre = moved.mean(axis=0)
        x, y = np.linalg.lstsq(moved[:, :2] - centre[:2], moved[:, 2] - centre[2], rcond=None)[0]
        offset, number = centre[2] - x * centre[0] - y * centre[1], pipelines.number
        return f"+proj=affine +zoff={number(offset)} +s31={number(x)} +s32={number(y)}"


def part_under(grid: Grid, chart: Array) -> Grid:
    """The cells that act on the area of these points, in either direction."""
    # The area's outline may bulge between the points.
    margin = np.abs(grid.shifts[:, :2]).max() + 0.01 * np.ptp(chart, axis=0).max()
    columns, rows = (
        slice(
            np.clip(np.searchsorted(axis, at.min() - margin) - 1, 0, len(axis) - 2),
            max(np.searchsorted(axis, at.max() + margin) + 1, 2),
        )
        for axis, at in zip((grid.mesh.x, grid.mesh.y), chart.T)
    )
    shifts = grid.shifts.reshape(len(grid.mesh.y), len(grid.mesh.x), 3)[rows, columns]
    return Grid(grid.chart, Mesh(grid.mesh.x[columns], grid.mesh.y[rows]), shifts.reshape(-1, 3))
