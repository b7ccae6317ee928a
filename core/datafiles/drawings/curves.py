"""Points that stand for a plane curve, and the curve again from those points once they have moved.

Both are in the curve's own plane. An arc goes through its ends and its middle, so what met still meets.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from ezdxf.math import Vec2, arc_angle_span_deg

#: The points, and what puts the curve on the same ones moved.
Piece = tuple[list[Vec2], Callable[[list[Vec2]], None]]
# Below this a bulge has changed only by rounding.
_SAME_BULGE = 1e-9


def joined(pieces: Sequence[Piece]) -> Piece:
    def place(moved: list[Vec2]) -> None:
        start = 0
        for points, place_piece in pieces:
            place_piece(moved[start : start + len(points)])
            start += len(points)

    return [point for points, _ in pieces for point in points], place


def chain(
    vertices: list[Vec2], bulges: list[float], closed: bool, store: Callable[[list[Vec2], list[float]], None]
) -> Piece:
    """The vertices of a polyline, then the middle of each segment."""
    ends = vertices[1:] + vertices[:1] * closed
    middles = [
        start.lerp(end) + (start - end).orthogonal() * (bulge / 2)
        for start, end, bulge in zip(vertices, ends, bulges)
    ]

    def place(moved: list[Vec2]) -> None:
        starts, new = moved[: len(vertices)], list(bulges)
        for index, middle in enumerate(moved[len(vertices) :]):
            if bulges[index] and not vertices[index].isclose(ends[index]):
                bulge = _bulge(starts[index], middle, starts[(index + 1) % len(starts)])
                new[index] = bulge if abs(bulge - bulges[index]) > _SAME_BULGE else bulges[index]
        store(starts, new)

    return vertices + middles, place


def _bulge(start: Vec2, middle: Vec2, end: Vec2) -> float:
    first, second = middle - start, end - middle
    return math.tan(math.atan2(first.det(second), first.dot(second)) / 2)


def arc(curve: Any) -> Piece:
    """`curve` has a center, a radius, and a start_angle and an end_angle in degrees, counter-clockwise."""
    centre, span = Vec2(curve.center), arc_angle_span_deg(curve.start_angle, curve.end_angle)
    points = [
        centre + Vec2.from_deg_angle(curve.start_angle + span * step / 4, curve.radius) for step in range(5)
    ]

    def place(moved: list[Vec2]) -> None:
        start, middle, end = moved[0], moved[2], moved[4]
        now = Vec2(curve.center)
        there = [
            now + Vec2.from_deg_angle(angle, curve.radius) for angle in (curve.start_angle, curve.end_angle)
        ]
        # Three points say little about an arc that is nearly a full circle, or nearly nothing.
        if (
            not 0.01 < span < 359
            or max(there[0].distance(start), there[1].distance(end)) < 1e-9 * curve.radius
        ):
            return
        first, second = middle - start, end - start
        if first.det(second) > 0:
            towards = (second * first.dot(first) - first * second.dot(second)).orthogonal(ccw=False)
            now = start + towards / (2 * first.det(second))
            curve.center = _in_plane(curve.center, now)
            curve.radius = now.distance(start)
            curve.start_angle, curve.end_angle = (start - now).angle_deg % 360, (end - now).angle_deg % 360

    # The centre of a shallow arc is far from it, and nothing that anyone sets out.
    return points + [centre] * (span >= 60), place


def _in_plane(old: Any, new: Vec2) -> Any:
    return old.replace(x=new.x, y=new.y) if hasattr(old, "replace") else new


def boundary(path: Any) -> Piece:
    """Of a hatch."""
    if hasattr(path, "edges"):
        return joined([_edge(edge) for edge in path.edges])

    def store(vertices: list[Vec2], bulges: list[float]) -> None:
        path.vertices = [(*vertex, bulge) for vertex, bulge in zip(vertices, bulges)]

    return chain([Vec2(each[:2]) for each in path.vertices], [each[2] for each in path.vertices], True, store)


def _edge(edge: Any) -> Piece:
    if hasattr(edge, "radius"):
        return arc(edge)

    def place_spline(moved: list[Vec2]) -> None:
        count = len(edge.control_points)
        edge.control_points, edge.fit_points = moved[:count], moved[count:]

    def place_line(moved: list[Vec2]) -> None:
        edge.start, edge.end = moved[:2]

    if hasattr(edge, "control_points"):
        return Vec2.list([*edge.control_points, *edge.fit_points]), place_spline
    if not hasattr(edge, "major_axis"):
        start, end = Vec2(edge.start), Vec2(edge.end)
        return [start, end, start.lerp(end)], place_line
    # An ellipse goes by the matrix alone.
    ellipse = edge.construction_tool()
    return Vec2.list(ellipse.vertices(ellipse.params(5))), lambda _: None


def elliptic_edges(hatch: Any) -> list[Any]:
    return [edge for path in hatch.paths for edge in getattr(path, "edges", ()) if hasattr(edge, "ratio")]
