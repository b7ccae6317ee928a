"""Where on a map the target side of a fit is drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.arrays import Array
from ...core.crs.frames import Frame, to_ellipsoid
from ...core.crs.systems import System
from ...core.exports.datum_shift import geographic
from ...core.results.fit import Fit
from ..common.crs import crs_of


@dataclass(frozen=True, eq=False)
class Display:
    """The target's own CRS; for a geocentric target, which QGIS would draw on the equator, its degrees."""

    frame: Frame

    @classmethod
    def of(cls, fit: Fit) -> Display:
        frame = fit.fitting_space.target
        if frame.system.kind != "geocentric":
            return cls(frame)
        degrees = geographic(frame.system)
        code = degrees.to_authority(min_confidence=90)
        system = System.of(":".join(code) if code else degrees)
        return cls(Frame(system, to_ellipsoid(system), frame.to_space, frame.geocentric))

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        return crs_of(self.frame.system)

    @property
    def radians(self) -> float | None:
        """In a unit of a geographic CRS; None in a plane."""
        system = self.frame.system
        return system.unit if system.kind == "geographic" else None

    def places(self, points: Array) -> Array:
        """(n, 2) map coordinates of points in the fitting space."""
        with np.errstate(invalid="ignore"):
            return self.frame.backward(points)[:, :2]

    def vectors(self, points: Array, local: Array) -> Array:
        """Metres along the local axes as map vectors. In a geographic CRS they are arcs east and north."""
        if self.radians and self.frame.geocentric:
            return local[:, :2] / 6_371_000 / self.radians
        size = np.linalg.norm(local[:, :2], axis=1, keepdims=True)
        # A step of one metre, since a residual may be lost in rounding or reach round the Earth.
        step = np.column_stack([local[:, :2] / np.where(size > 0, size, 1), np.zeros(len(local))])
        axes = self.frame.local_axes(points)
        step = step if axes is None else np.einsum("nij,ni->nj", axes, step)
        start = self.places(points)
        with np.errstate(invalid="ignore"):
            moved = self.unwrapped(self.places(points + step), start) - start
        if self.radians:
            moved[:, 0] *= np.cos(start[:, 1] * self.radians)
        return moved * size

    def unwrapped(self, places: Array, near: Array) -> Array:
        """With longitudes within half a turn of `near`."""
        if not self.radians:
            return places
        turn = 2 * np.pi / self.radians
        return places - np.round((places - near) / turn) * [turn, 0]
