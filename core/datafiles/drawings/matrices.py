"""The matrix for each entity: the transformation's own at that place, as far as the entity can take it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array, transposed
from ...fitting.transformation import Transformation
from ..jacobians import jacobians
from .outlines import Outline

# A slope beyond this is a real turn in space, which text must follow too.
_STEEP = 0.01
# Metres: the least distance to take a slope over, and the misfit within which one matrix serves all.
_STEP, _SAME = 10.0, 1e-7
# No survey's scale differs this much by direction. A scan's does, and so do degrees.
_STRETCHED = 1.001

Move = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Plan:
    """For n entities with m points in all."""

    #: (m, 3), and (n + 1,): where each entity's points begin.
    given: Array
    wanted: Array
    starts: Array
    #: (n, 3, 3), and (n, 3).
    matrices: Array
    shifts: Array
    #: (n,): the transformation reaches it; it is tilted for its heights; a circle there would be oval.
    reached: Array
    tilted: Array
    stretched: Array

    def rows(self, index: int) -> slice:
        return slice(self.starts[index], self.starts[index + 1])

    def by_matrix(self, index: int) -> Array:
        return np.asarray(self.given[self.rows(index)] @ self.matrices[index].T + self.shifts[index])


def plan(outlines: Sequence[Outline], move: Move, way: Transformation, tolerance: float) -> Plan:
    """A level entity stays level if that costs no more than `tolerance` metres."""
    counts = np.array([len(outline.points) for outline in outlines])
    starts, owner = np.append(0, np.cumsum(counts)), np.repeat(np.arange(len(counts)), counts)
    given = np.array([point.xyz for outline in outlines for point in outline.points])
    anchors = np.add.reduceat(given, starts[:-1]) / counts[:, None]
    for index, outline in enumerate(outlines):
        if outline.anchor is not None:
            anchors[index] = outline.anchor.xyz
    wanted, arrived, arms = move(given), move(anchors), given - anchors[owner]

    def largest(values: Array) -> Array:
        return np.asarray(np.maximum.reduceat(values, starts[:-1]))

    reached = ~largest(~np.isfinite(wanted).all(axis=1)) & np.isfinite(arrived).all(axis=1)
    local = np.tile(np.eye(3), (len(counts), 1, 1))
    if reached.any():
        sound = reached[owner]
        local[reached] = _local(
            move, way, given[sound], wanted[sound], anchors[reached], largest(abs(arms))[reached]
        )
    normals = np.array([outline.normal.xyz for outline in outlines])
    stretches, tilts = np.array([(outline.stretches, outline.tilts) for outline in outlines]).T
    was_level = abs(normals[:, :2]).max(axis=1) < 1e-12
    # Heights may wander across a long entity. It takes the plane that is nearest to them all.
    loose = was_level & tilts & reached & np.array([outline.anchor is None for outline in outlines])
    with np.errstate(invalid="ignore"):
        misfits = np.nan_to_num(
            wanted[:, 2] - arrived[owner, 2] - (local[owner, 2] * arms).sum(axis=1), posinf=0, neginf=0
        )
    slopes, offsets = _planes(arms[:, :2], misfits, starts)
    loose &= largest(abs(misfits)) > _SAME
    local[loose, 2, :2] += slopes[loose]
    arrived[loose, 2] += offsets[loose]
    levelled = local * np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]])
    true, level = (_fitting(each, normals, stretches) for each in (local, levelled))
    metres = np.abs(way.output.metres)
    cost = largest(np.linalg.norm(np.einsum("nij,nj->ni", (true - level)[owner], arms) * metres, axis=1))

    def missed(matrices: Array) -> Array:
        """Where heights slope but walls stay upright, a tilt harms a tall entity more than it helps."""
        with np.errstate(invalid="ignore"):
            gaps = (arrived[owner] + np.einsum("nij,nj->ni", matrices[owner], arms) - wanted) * metres
            return np.asarray(np.add.reduceat((gaps * gaps).sum(axis=1), starts[:-1]))

    rise, run = (np.linalg.norm(local[:, rows, :2], axis=(1, 2)) for rows in (slice(2, 3), slice(0, 2)))
    steep = rise * metres[2] > _STEEP * run * metres[0]
    # No plane in degrees and metres has a slope that CAD would understand.
    in_degrees = "geographic" in (way.input.kind, way.output.kind)
    tilted = (
        was_level & (steep | (tilts & (cost > tolerance) & (missed(true) < missed(level)))) & (not in_degrees)
    )
    matrices = np.where((was_level & ~tilted)[:, None, None], level, true)
    scales = np.linalg.svd(local @ transposed(_axes(normals))[:, :, :2], compute_uv=False)
    with np.errstate(invalid="ignore"):
        shifts = arrived - np.einsum("nij,nj->ni", matrices, anchors)
    return Plan(
        given,
        wanted,
        starts,
        matrices,
        shifts,
        reached,
        tilted & tilts & ~steep,
        scales[:, 0] > _STRETCHED * scales[:, 1],
    )


def _planes(arms: Array, heights: Array, starts: Array) -> tuple[Array, Array]:
    """For each entity, the slopes and the mean of heights at places around its middle."""
    spread = np.add.reduceat(arms[:, :, None] * arms[:, None], starts[:-1])
    moments = np.add.reduceat(arms * heights[:, None], starts[:-1])
    # Nothing is known of the slope across a nearly straight line.
    slopes = np.einsum("nij,nj->ni", np.linalg.pinv(spread, 1e-4), moments)
    return slopes, np.add.reduceat(heights, starts[:-1]) / np.diff(starts)


def _local(
    move: Move, way: Transformation, given: Array, wanted: Array, anchors: Array, sizes: Array
) -> Array:
    """One for all where that is exact, so that what was parallel or equal stays so to the last digit."""
    least, centre = _STEP / np.abs(way.input.metres), np.median(anchors, axis=0)
    whole = jacobians(move, centre[None], np.maximum(np.ptp(given, axis=0), 100 * least))
    with np.errstate(invalid="ignore"):
        misfit = (wanted - wanted[0] - (given - given[0]) @ whole[0].T) * way.output.metres
    if abs(misfit).max() < _SAME and np.ptp(given, axis=0).any():
        return np.repeat(whole, len(anchors), axis=0)
    local = jacobians(move, anchors, np.maximum(sizes, least))
    # At the edge of a grid, the slope is taken over a shorter way.
    for share in (1e-2, 1e-5):
        failed = ~np.isfinite(local).all(axis=(1, 2))
        if failed.any():
            local[failed] = jacobians(move, anchors[failed], least * share)
    return np.where(np.isfinite(local), local, np.eye(3))


def _axes(normals: Array) -> Array:
    """(n, 3, 3): rows that are two axes in each plane, and its normal."""
    aside = np.where(abs(normals[:, 1:2]) < 0.9, [0.0, 1.0, 0.0], [1.0, 0.0, 0.0])
    first = _unit(np.cross(aside, normals))
    return np.stack([first, np.cross(normals, first), normals], axis=1)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300))


def _fitting(local: Array, normals: Array, stretches: Array) -> Array:
    """The nearest that keeps an entity's normal at right angles, and circles round unless it stretches."""
    axes = _axes(normals)
    first, second, third = (np.einsum("nij,nj->ni", local, axes[:, row]) for row in range(3))
    normal = _unit(np.cross(first, second))
    similar = (first + np.cross(second, normal)) / 2
    columns = (
        np.where(stretches[:, None], first, similar),
        np.where(stretches[:, None], second, np.cross(normal, similar)),
        normal * (third * normal).sum(axis=1, keepdims=True),
    )
    return np.asarray(np.stack(columns, axis=2) @ axes)
