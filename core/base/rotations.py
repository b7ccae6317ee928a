"""Rotations as matrices, angles, quaternions (scalar first) and Cayley parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from .arrays import Array
from .text import tr

ARCSECOND = math.pi / 648_000
# What `+proj=helmert +exact` does in each convention.
PROJ_ORDER = {"position-vector": "zyx", "coordinate-frame": "xyz"}

# Below this cos(ry), only the sum or difference of rx and rz has a meaning.
GIMBAL_LOCK = 1e-12


def about(axis: int, angle: Any) -> Array:
    """Turn position vectors counter-clockwise about an axis. A complex angle is allowed, for derivatives."""
    cos, sin = np.cos(angle), np.sin(angle)
    matrix = np.zeros((3, 3), cos.dtype)
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrix[axis, axis] = 1
    matrix[i, i] = matrix[j, j] = cos
    matrix[i, j], matrix[j, i] = -sin, sin
    return matrix


def skew(vectors: Any) -> Array:
    """[v]×, so that skew(v) @ w = v × w. Takes one vector or a stack."""
    vectors = np.asarray(vectors)
    matrices = np.zeros((*vectors.shape, 3), dtype=np.result_type(vectors, float))
    for axis in range(3):
        i, j = (axis + 1) % 3, (axis + 2) % 3
        matrices[..., i, j], matrices[..., j, i] = -vectors[..., axis], vectors[..., axis]
    return matrices


@dataclass(frozen=True)
class AngleForm:
    """How three angles make a rotation. `xyz` turns about X first: R = Rz·Ry·Rx.

    Coordinate-frame angles are the position-vector angles of the same order, negated.

    >>> rotation = AngleForm("position-vector", "xyz").matrix([0, 0, math.pi / 2])
    >>> np.degrees(AngleForm("coordinate-frame", "xyz").angles(rotation)).tolist()
    [0.0, 0.0, -90.0]
    """

    convention: str = "position-vector"
    order: str = "zyx"

    @property
    def sign(self) -> float:
        return 1.0 if self.convention == "position-vector" else -1.0

    @property
    def label(self) -> str:
        product = "R = Rz·Ry·Rx" if self.order == "xyz" else "R = Rx·Ry·Rz"
        return tr(
            "{convention}, order {order} ({product})",
            convention=self.convention,
            order=self.order,
            product=product,
        )

    def matrix(self, angles: Any) -> Array:
        """From (rx, ry, rz) in radians."""
        x, y, z = (about(axis, self.sign * angle) for axis, angle in enumerate(angles))
        return z @ y @ x if self.order == "xyz" else x @ y @ z

    def angles(self, rotation: Array) -> Array:
        """(rx, ry, rz) in radians.

        SciPy's conversion gives up accuracy near gimbal lock, which costs decimetres at the Earth's radius.
        Taking rx out of the matrix before reading the other two stays exact there.
        """
        # Rx·Ry·Rz is the transpose of Rz·Ry·Rx with the angles negated.
        r, sign = (rotation, self.sign) if self.order == "xyz" else (rotation.T, -self.sign)
        locked = math.hypot(r[2, 1], r[2, 2]) < GIMBAL_LOCK / 1000
        rx = 0.0 if locked else math.atan2(r[2, 1], r[2, 2])
        rest = r @ about(0, -rx)
        ry = math.atan2(-rest[2, 0], rest[2, 2])
        rz = math.atan2(-rest[0, 1], rest[1, 1])
        return sign * np.array([rx, ry, rz]) + 0.0


def from_quaternion(quaternion: Sequence[float] | Array) -> Array:
    """The matrix of (q0, q1, q2, q3), or of a stack of them; the length does not matter."""
    return Rotation.from_quat(np.roll(quaternion, -1, axis=-1)).as_matrix()


def to_quaternion(rotation: Array) -> Array:
    """The unit quaternion with q0 ≥ 0."""
    quaternion = np.roll(Rotation.from_matrix(rotation).as_quat(), 1)
    return -quaternion if quaternion[0] < 0 else quaternion


def to_cayley(rotation: Array) -> list[float] | None:
    """a, b, c of R = (I − C)⁻¹(I + C); None at a half turn, where they are infinite."""
    quaternion = to_quaternion(rotation)
    return (quaternion[1:] / quaternion[0]).tolist() if quaternion[0] > 1e-12 else None


def nearest_rotation(matrices: Array) -> Array:
    """The proper rotation R that maximises trace(Rᵀ·M), for one matrix or a stack, 2D or 3D."""
    u, _, vt = np.linalg.svd(matrices)
    u[..., -1] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return u @ vt


# The identity and the half turns about the axes. Any rotation is within 120° of one of them, which keeps
# Cayley parameters finite.
HALF_TURNS = np.array([np.diag(signs) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))], float)
