"""For each type of entity, the points that say where it is, and how to put it on them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from ezdxf.entities import Dimension
from ezdxf.math import Z_AXIS, BoundingBox, Vec2, Vec3, arc_angle_span_deg

from . import curves

# Points of a block's contents to measure at, over all its references.
_SAMPLED = 2000
# Beyond the rounding of map coordinates.
_ONE_PLANE = 1e-6


@dataclass(eq=False)
class Outline:
    #: In world coordinates.
    points: list[Vec3]
    normal: Vec3 = Z_AXIS
    #: Puts it on those points moved, after its matrix has turned and scaled it.
    place: Callable[[list[Vec3]], None] | None = None
    #: Where its matrix is to be exact; by default in the middle of its points.
    anchor: Vec3 | None = None
    #: Its points share a plane, so it must be tilted for all of them to get their heights.
    tilts: bool = False
    #: It can be stretched and sheared. Any other takes a similarity.
    stretches: bool = False
    #: Its points are the same ones when they are taken again after the move.
    traceable: bool = True
    #: A reference to what cannot be looked into, such as another file or a solid.
    blind: bool = False
    #: How many of its points, at the end, its thickness has raised.
    on_top: int = 0


class Outliner:
    def __init__(self, document: Any) -> None:
        self._blocks = document.blocks
        self._uses = Counter(each.dxf.name for block in self._blocks for each in block.query("INSERT"))
        self._contents: dict[str, tuple[BoundingBox, list[Vec3]]] = {}

    def of(self, entity: Any) -> Outline | None:
        """None for a type that cannot be moved."""
        kind = entity.dxftype()
        if kind == "INSERT":
            return self._reference(entity)
        if isinstance(entity, Dimension):
            return self._drawn(entity, _measured(entity))
        return _with_top(entity, _KINDS[kind](entity)) if kind in _KINDS else None

    def _drawn(self, dimension: Any, own: Outline) -> Outline:
        """With the lines, arrows and figure in its block, each of which then goes to its own place."""
        if not _is_upright(dimension):
            return own
        parts = without_origin(dimension, dimension.get_geometry_block() or ())
        drawn = [(part, outline) for part in parts if (outline := self.of(part)) and outline.points]

        def place(moved: list[Vec3]) -> None:
            for part, outline in ((None, own), *drawn * _is_upright(dimension)):
                wanted, moved = moved[: len(outline.points)], moved[len(outline.points) :]
                if part is not None and (now := self.of(part)):
                    part.translate(
                        *(
                            wanted[0] - now.points[0]
                            if now.traceable
                            else _middle(wanted) - _middle(now.points)
                        )
                    )
                if outline.place:
                    outline.place(wanted)

        points = [*own.points, *(point for _, outline in drawn for point in outline.points)]
        return Outline(points, place=place, traceable=all(outline.traceable for _, outline in drawn))

    def _inside(self, name: str) -> tuple[BoundingBox, list[Vec3]]:
        """A block's box, and some of its points: many for a plan that is used once, few for a symbol."""
        if name not in self._contents:
            # Set first, in case the block holds itself.
            self._contents[name] = BoundingBox(), []
            outlines = filter(None, map(self.of, self._blocks.get(name, ())))
            points = [point for outline in outlines if not outline.blind for point in outline.points]
            most = max(_SAMPLED // self._uses[name], 1)
            self._contents[name] = BoundingBox(points), points[:: len(points) // most + 1]
        return self._contents[name]

    def _reference(self, insert: Any) -> Outline:
        dxf, (box, some), ocs = insert.dxf, self._inside(insert.dxf.name), insert.ocs()
        origin = ocs.to_wcs(dxf.insert)
        if not box.has_data:
            block = self._blocks.get(dxf.name)
            return Outline(
                [origin], ocs.uz, tilts=True, blind=block is None or block.block.is_xref or len(block) > 0
            )
        matrix = insert.matrix44()
        contents = list(matrix.transform_vertices([*corners(box), *some]))
        # A whole plan may be one block, with its base point far outside it.
        base = self._blocks[dxf.name].block.dxf.base_point
        inside = Vec3([min(max(at, low), high) for at, low, high in zip(base, box.extmin, box.extmax)])
        anchor = origin if inside.distance(base) <= box.size.magnitude else matrix.transform(inside)
        if insert.mcount > 1:
            span = Vec3((dxf.column_count - 1) * dxf.column_spacing, (dxf.row_count - 1) * dxf.row_spacing)
            step = ocs.to_wcs(span.rotate_deg(dxf.rotation))
            contents += [corner + step for corner in contents]
        labels = [_text(attribute).points[0] for attribute in insert.attribs]
        return Outline([anchor, *contents, *labels], ocs.uz, anchor=anchor, tilts=True)


def is_ordinate(entity: Any) -> bool:
    return isinstance(entity, Dimension) and entity.dimtype == 6


def without_origin(dimension: Any, parts: Iterable[Any]) -> list[Any]:
    """An ordinate's block marks its origin too, which may be far off."""
    return [each for each in parts if not (is_ordinate(dimension) and each.dxftype() == "POINT")]


def _is_upright(dimension: Any) -> bool:
    """Only then is its block in world coordinates."""
    return bool(_normal(dimension).isclose(Z_AXIS))


def _middle(points: list[Vec3]) -> Vec3:
    return Vec3.sum(points) / len(points)


def _with_top(entity: Any, base: Outline) -> Outline:
    """Thickness makes walls of it, which lean when it is tilted."""
    if not (base.points and entity.dxf.is_supported("thickness") and entity.dxf.thickness):
        return base
    count, place = len(base.points), base.place
    return replace(
        base,
        points=[*base.points, *(point + base.normal * entity.dxf.thickness for point in base.points)],
        place=place and (lambda moved: place(moved[:count])),
        anchor=_middle(base.points) if base.anchor is None else base.anchor,
        on_top=count,
    )


def corners(box: BoundingBox) -> list[Vec3]:
    return Vec3.list(product(*(sorted({low, high}) for low, high in zip(box.extmin, box.extmax))))


def _normal(entity: Any) -> Vec3:
    normal = Vec3(entity.dxf.get("extrusion", Z_AXIS)) if entity.dxf.is_supported("extrusion") else Z_AXIS
    return Z_AXIS if normal.is_null else normal.normalize()


def _in_space(
    entity: Any, vertices: Iterable[Any], store: Callable[[list[Vec3]], None], line: bool = False
) -> Outline:
    """The middles of a `line`'s segments show how far the transformation would bend them."""
    points = Vec3.list(vertices)
    closed = getattr(entity, "is_closed", entity.dxftype() == "3DFACE")
    middles = (
        [start.lerp(end) for start, end in zip(points, points[1:] + points[:1] * closed)] if line else []
    )
    return Outline(points + middles, _normal(entity), lambda moved: store(moved[: len(points)]))


def _in_plane(entity: Any, elevation: float, piece: curves.Piece) -> Outline:
    ocs, (points, place) = entity.ocs(), piece
    return Outline(
        list(ocs.points_to_wcs(Vec3(point.x, point.y, elevation) for point in points)),
        ocs.uz,
        lambda moved: place(Vec2.list(entity.ocs().points_from_wcs(moved))),
        tilts=True,
    )


def _named(entity: Any, names: Sequence[str], line: bool = False) -> Outline:
    names = [name for name in names if entity.dxf.hasattr(name)] or names[:1]
    vertices = [entity.dxf.get(name, Vec3()) for name in names]
    return _in_space(entity, vertices, lambda moved: entity.dxf.update(dict(zip(names, moved))), line)


def _listed(entity: Any, name: str, line: bool = False) -> Outline:
    return _in_space(entity, getattr(entity, name), lambda moved: setattr(entity, name, moved), line)


def _text(text: Any) -> Outline:
    _, first, second = text.get_placement()
    points = list(text.ocs().points_to_wcs(Vec3.list([first] if second is None else [first, second])))
    return Outline(points, _normal(text), anchor=points[0])


def _at_insert(entity: Any) -> Outline:
    return Outline([Vec3(entity.dxf.get("insert", Vec3()))], _normal(entity))


def _underlay(underlay: Any) -> Outline:
    return Outline([underlay.ocs().to_wcs(underlay.dxf.insert)], _normal(underlay))


def _circle(circle: Any) -> Outline:
    centre = circle.ocs().to_wcs(circle.dxf.center)
    return Outline(
        [centre, *circle.vertices(range(0, 360, 45))], _normal(circle), tilts=True, traceable=False
    )


def _arc(arc: Any) -> Outline:
    if math.isclose(arc_angle_span_deg(arc.dxf.start_angle, arc.dxf.end_angle), 360):
        return _circle(arc)
    return _in_plane(arc, arc.dxf.center.z, curves.arc(arc.dxf))


def _ellipse(ellipse: Any) -> Outline:
    points = list(ellipse.vertices(ellipse.params(9)))
    return Outline(points, _normal(ellipse), tilts=True, stretches=True, traceable=False)


def _light_polyline(line: Any) -> Outline:
    rows = line.get_points("xyb")

    def store(vertices: list[Vec2], bulges: list[float]) -> None:
        widths = line.get_points("se")
        line.set_points([(*at, *width, bulge) for at, width, bulge in zip(vertices, widths, bulges)])

    piece = curves.chain([Vec2(row[:2]) for row in rows], [row[2] for row in rows], line.closed, store)
    return _in_plane(line, line.dxf.elevation, piece)


def _polyline(line: Any) -> Outline:
    vertices = [vertex.dxf for vertex in line.vertices if not vertex.is_face_record]
    places = [Vec3(vertex.get("location", Vec3())) for vertex in vertices]

    def store_in_space(moved: list[Vec3]) -> None:
        for vertex, at in zip(vertices, line.ocs().points_from_wcs(moved) if line.is_2d_polyline else moved):
            vertex.location = at

    def store(moved: list[Vec2], bulges: list[float]) -> None:
        for vertex, at, bulge in zip(vertices, moved, bulges):
            vertex.location = Vec3(at.x, at.y, line.dxf.elevation.z)
            if bulge:
                vertex.bulge = bulge

    if not line.is_2d_polyline:
        return _in_space(line, places, store_in_space, line.is_3d_polyline)
    if any(abs(place.z - places[0].z) > _ONE_PLANE for place in places):
        # Some programs give heights to the vertices of a 2D polyline, and GIS programs read them.
        return _in_space(line, line.ocs().points_to_wcs(places), store_in_space, line=True)
    elevation = Vec3(line.dxf.elevation).z or (places[0].z if places else 0.0)
    line.dxf.elevation = Vec3(0, 0, elevation)
    bulges = [vertex.bulge for vertex in vertices]
    return _in_plane(line, elevation, curves.chain(Vec2.list(places), bulges, line.is_closed, store))


def _solid(solid: Any) -> Outline:
    dxf = solid.dxf
    names = [name for name in _CORNERS if dxf.hasattr(name)]

    def store(moved: list[Vec2]) -> None:
        dxf.update({name: dxf.get(name).replace(x=at.x, y=at.y) for name, at in zip(names, moved)})

    return _in_plane(solid, Vec3(dxf.get("vtx0", Vec3())).z, ([Vec2(dxf.get(name)) for name in names], store))


def _hatch(hatch: Any) -> Outline:
    piece = curves.joined([curves.boundary(path) for path in hatch.paths])
    outline = _in_plane(hatch, Vec3(hatch.dxf.elevation).z, piece)
    # Without arcs it can take any matrix.
    outline.stretches = not has_arcs(hatch)
    # A whole ellipse begins at its major axis, wherever that now is.
    outline.traceable = all(
        abs(edge.end_angle - edge.start_angle) < 359 for edge in curves.elliptic_edges(hatch)
    )
    return outline


def has_arcs(hatch: Any) -> bool:
    return any(
        any(hasattr(edge, "radius") for edge in path.edges) if hasattr(path, "edges") else path.has_bulge()
        for path in hatch.paths
    )


def _spline(spline: Any) -> Outline:
    count = len(spline.control_points)

    def store(moved: list[Vec3]) -> None:
        spline.control_points, spline.fit_points = moved[:count], moved[count:]

    outline = _in_space(spline, [*spline.control_points, *spline.fit_points], store)
    # It can be moved even where ezdxf cannot work out its curve.
    with suppress(Exception):
        outline.points += spline.construction_tool().approximate(min(2 * len(outline.points), 50))
    outline.stretches = outline.tilts = spline.dxftype() == "SPLINE"
    return outline


def _image(image: Any) -> Outline:
    dxf = image.dxf
    across, up = dxf.u_pixel * dxf.image_size.x, dxf.v_pixel * dxf.image_size.y
    points = [dxf.insert + across * column + up * row for column, row in product((0, 1), repeat=2)]
    normal = dxf.u_pixel.cross(dxf.v_pixel)
    return Outline(points, normal.normalize() if normal.magnitude else Z_AXIS, stretches=True)


def _measured(dimension: Any) -> Outline:
    """By the points that it measures. Its type says which are in use; an ordinate's first is its origin."""
    numbers = {2: "234", 3: "4", 4: "4", 5: "234", 8: "234"}.get(dimension.dimtype, "23")
    names = [f"defpoint{number}" for number in numbers] + ["defpoint"] * (not is_ordinate(dimension))
    if dimension.dxftype() == "LARGE_RADIAL_DIMENSION":
        names = ["chord_point", "override_center", "jog_point"]
    return _named(dimension, names)


def _multileader(leader: Any) -> Outline:
    context = leader.context
    lines = [line for each in context.leaders for line in each.lines]
    counts = [len(line.vertices) for line in lines]

    def store(moved: list[Vec3]) -> None:
        for line, count in zip(lines, counts):
            line.vertices, moved = moved[:count], moved[count:]

    content = context.mtext or context.block
    outline = _in_space(leader, [vertex for line in lines for vertex in line.vertices], store)
    outline.anchor = Vec3(content.insert) if content else None
    outline.points += [outline.anchor] if content else []
    return outline


def _multiline(line: Any) -> Outline:
    def store(moved: list[Vec3]) -> None:
        for vertex, at in zip(line.vertices, moved):
            vertex.location = at
        line.update_geometry()

    return replace(_in_space(line, line.get_locations(), store, line=True), tilts=True)


_CORNERS = ("vtx0", "vtx1", "vtx2", "vtx3")
_KINDS: dict[str, Callable[[Any], Outline]] = {
    "POINT": lambda entity: _named(entity, ["location"]),
    "LINE": lambda entity: _named(entity, ["start", "end"], line=True),
    "3DFACE": lambda entity: _named(entity, _CORNERS, line=True),
    "LIGHT": lambda entity: _named(entity, ["location", "target"]),
    "MESH": lambda entity: _listed(entity, "vertices"),
    "LEADER": lambda entity: _listed(entity, "vertices", line=True),
    "ARC": _arc,
    "CIRCLE": _circle,
    "ELLIPSE": _ellipse,
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
    "MLINE": _multiline,
    **dict.fromkeys(("RAY", "XLINE"), lambda entity: _named(entity, ["start"])),
    **dict.fromkeys(("TEXT", "ATTDEF", "ATTRIB"), _text),
    **dict.fromkeys(("MTEXT", "TOLERANCE", "SHAPE", "ACAD_TABLE"), _at_insert),
    **dict.fromkeys(("PDFUNDERLAY", "PDFREFERENCE", "DWFUNDERLAY", "DGNUNDERLAY"), _underlay),
    **dict.fromkeys(("SOLID", "TRACE"), _solid),
    **dict.fromkeys(("HATCH", "MPOLYGON"), _hatch),
    **dict.fromkeys(("SPLINE", "HELIX"), _spline),
    **dict.fromkeys(("IMAGE", "WIPEOUT"), _image),
    **dict.fromkeys(("MULTILEADER", "MLEADER"), _multileader),
}
