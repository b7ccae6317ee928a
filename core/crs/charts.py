"""A flat map of a side's surface, and the outline of points on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from .frames import Frame, centre_of
from .pipelines import Steps, inverted, number, run


@dataclass(frozen=True, eq=False)
class Chart:
    """Surface coordinates as plane metres, without a seam at the antimeridian or a pole."""

    frame: Frame
    #: Longitude and latitude of the centre; None where the surface is a plane already.
    centre: tuple[float, float] | None = None

    @classmethod
    def around(cls, frame: Frame, surface: Array) -> Chart:
        if not frame.to_space:
            return cls(frame)
        lon, lat = centre_of(surface)
        # The projection's constants are undefined at the pole itself.
        return cls(frame, (lon, float(np.clip(lat, -89.0, 89.0))))

    @property
    def steps(self) -> Steps:
        if self.centre is None:
            return ()
        lon, lat = map(number, self.centre)
        return (f"+proj=sterea +lat_0={lat} +lon_0={lon} {self.frame.system.ellipsoid}",)

    def from_surface(self, points: Array) -> Array:
        return run(self.steps, points)

    def to_surface(self, points: Array) -> Array:
        return run(inverted(self.steps), points)

    def from_space(self, points: Array) -> Array:
        return self.from_surface(run(inverted(self.frame.to_space), points))

    def to_space(self, points: Array) -> Array:
        return run(self.frame.to_space, self.to_surface(points))

    def from_coordinates(self, points: Array) -> Array:
        return self.from_surface(run(self.frame.to_surface, points))

    def to_coordinates(self, points: Array) -> Array:
        return run(inverted(self.frame.to_surface), self.to_surface(points))


@dataclass(frozen=True, eq=False)
class Hull:
    """The convex outline of plane points. Points on a line give a segment."""

    #: (k, 2), counter-clockwise.
    corners: Array

    @classmethod
    def of(cls, points: Array) -> Hull:
        from scipy.spatial import ConvexHull

        points = points[:, :2]
        centred = points - points.mean(axis=0)
        spread, axes = np.linalg.eigh(centred.T @ centred)
        if spread[0] <= 1e-14 * spread[1]:
            along = centred @ axes[:, 1]
            return cls(points[[along.argmin(), along.argmax()]])
        return cls(points[ConvexHull(centred).vertices])

    @cached_property
    def diameter(self) -> float:
        return float(max(np.linalg.norm(self.corners - corner, axis=1).max() for corner in self.corners))

    @property
    def _edges(self) -> Array:
        """(k, 2): from each corner to the next."""
        return np.roll(self.corners, -1, axis=0) - self.corners

    def distance(self, points: Array) -> Array:
        """How far each point lies outside; 0 within."""
        x, y = np.ascontiguousarray(points[:, :2].T)
        nearest = np.full(len(points), np.inf)
        inside = np.full(len(points), len(self.corners) > 2)
        for start, (east, north) in zip(self.corners, self._edges):
            dx, dy = x - start[0], y - start[1]
            along = np.clip((dx * east + dy * north) / (east * east + north * north or 1.0), 0, 1)
            nearest = np.minimum(nearest, (dx - along * east) ** 2 + (dy - along * north) ** 2)
            inside &= east * dy >= north * dx
        return np.where(inside, 0.0, np.sqrt(nearest))

    def lattice(self, count: int, margin: float = 0.0) -> Array:
        """Evenly spaced points within `margin` of the hull, about `count` along its longer side."""
        low, high = self.corners.min(axis=0) - margin, self.corners.max(axis=0) + margin
        step = float((high - low).max()) / count or 1.0
        x, y = np.meshgrid(*(np.arange(a, b + step / 2, step) for a, b in zip(low, high)))
        points = np.column_stack([x.ravel(), y.ravel()])
        return points[self.distance(points) <= margin]

    def inside(self) -> Array:
        """A few hundred places all over the hull; along it, where it has next to no area."""
        points = self.lattice(30)
        if len(points) >= 60:
            return points
        # Evenly by length: the short edges of a long hull lie among the points.
        ring = np.vstack([self.corners, self.corners[0]])
        along = np.append(0.0, np.cumsum(np.linalg.norm(self._edges, axis=1)))
        steps = np.linspace(0.0, along[-1], 128, endpoint=False)
        return np.vstack([points, np.column_stack([np.interp(steps, along, axis) for axis in ring.T])])

    def gap_from(self, points: Array) -> float:
        """The median distance from a place inside to the nearest of the points; at most a quarter across."""
        from scipy.spatial import cKDTree

        return min(float(np.median(cKDTree(points).query(self.inside())[0])), self.diameter / 4)

    def outline(self) -> Array:
        shares = np.arange(8)[None, :, None] / 8
        return (self.corners[:, None] + shares * self._edges[:, None]).reshape(-1, 2)
