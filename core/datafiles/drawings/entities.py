"""One entity through a matrix. ezdxf does most of it; here is what it leaves out."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ezdxf.lldxf import const
from ezdxf.lldxf.types import DXFVertex
from ezdxf.math import OCS, Z_AXIS, Matrix44, Vec3, ellipse_param_span
from ezdxf.math.transformtools import OCSTransform

from .curves import elliptic_edges

_CONTEXTS = "AcDbContextDataManager"


def is_rescaled(scale: float) -> bool:
    """By another unit, and not merely by a map's scale factor."""
    return abs(scale - 1) > 0.01


def transform(entity: Any, matrix: Matrix44) -> None:
    _MENDED.get(entity.dxftype(), _plain)(entity, matrix)
    # A picture of it in its old place, for programs that do not know its type.
    entity.proxy_graphic = None


def forget_other_scales(entity: Any) -> bool:
    """An annotative entity keeps a position for each scale, which CAD programs draw in place of its own."""
    found = False
    for each in (entity, *getattr(entity, "attribs", ())):
        contexts = each.get_extension_dict().get(_CONTEXTS) if each.has_extension_dict else None
        if contexts is not None and any(
            len(scales) for _, scales in contexts.items() if hasattr(scales, "keys")
        ):
            del each.get_extension_dict()[_CONTEXTS]
            found = True
    return found


def _plain(entity: Any, matrix: Matrix44) -> None:
    entity.transform(matrix)


def _scale(matrix: Matrix44, normal: Vec3 = Z_AXIS) -> float:
    return float(matrix.transform_direction(OCS(normal).ux).magnitude)


def _reference(insert: Any, matrix: Matrix44) -> None:
    dxf, before = insert.dxf, (insert.dxf.xscale, insert.dxf.yscale)
    normals = [OCSTransform(each.dxf.extrusion, matrix).new_extrusion for each in insert.attribs]
    insert.transform(matrix)
    # ezdxf leaves the old one on an attribute of several lines, if the new one is upright.
    for attribute, normal in zip(insert.attribs, normals):
        attribute.dxf.extrusion = normal
    if insert.mcount > 1:
        dxf.column_spacing *= dxf.xscale / before[0]
        dxf.row_spacing *= dxf.yscale / before[1]


def _paragraph(text: Any, matrix: Matrix44) -> None:
    dxf, scale = text.dxf, _scale(matrix, text.dxf.extrusion)
    by_angle = not dxf.hasattr("text_direction")
    text.transform(matrix)
    dxf.text_direction = dxf.text_direction.normalize()
    for name in filter(dxf.hasattr, ("defined_height", "rect_width", "rect_height")):
        dxf.set(name, dxf.get(name) * scale)
    if by_angle and dxf.extrusion.isclose(Z_AXIS):
        dxf.rotation = dxf.text_direction.angle_deg


def _moved_ellipse(major: Vec3, minor: Vec3, start: float, end: float) -> tuple[Vec3, float, float, float]:
    """Its major axis, ratio and parameters, from what its half axes became. ezdxf may take the wrong half."""
    across, difference = 2 * major.dot(minor), major.dot(major) - minor.dot(minor)
    turn = (
        math.atan2(across, difference) / 2
        if max(abs(across), -difference) > 1e-12 * major.dot(major)
        else 0.0
    )
    cos, sin = math.cos(turn), math.sin(turn)
    major, minor = major * cos + minor * sin, minor * cos - major * sin
    if turn and not math.isclose(ellipse_param_span(start, end), math.tau):
        start, end = (start - turn) % math.tau, (end - turn) % math.tau
    return major, min(minor.magnitude / major.magnitude, 1.0), start, end


def _ellipse(ellipse: Any, matrix: Matrix44) -> None:
    dxf = ellipse.dxf
    major, minor = matrix.transform_directions([dxf.major_axis, ellipse.minor_axis])
    dxf.major_axis, dxf.ratio, dxf.start_param, dxf.end_param = _moved_ellipse(
        major, minor, dxf.start_param, dxf.end_param
    )
    dxf.center, dxf.extrusion = (
        matrix.transform(dxf.center),
        major.normalize().cross(minor.normalize()).normalize(),
    )
    ellipse.post_transform(matrix)


def _hatch(hatch: Any, matrix: Matrix44) -> None:
    ocs, elevation = OCSTransform(hatch.dxf.extrusion, matrix), Vec3(hatch.dxf.elevation).z
    bases = [line.base_point for line in hatch.pattern.lines] if hatch.pattern else []
    edges = elliptic_edges(hatch)
    ellipses = [edge.construction_tool() for edge in edges]
    hatch.transform(matrix)
    for edge, old in zip(edges, ellipses):
        axes = map(ocs.transform_direction, (old.major_axis, old.minor_axis))
        major, edge.ratio, start, end = _moved_ellipse(next(axes), next(axes), old.start_param, old.end_param)
        edge.major_axis = major.vec2
        if math.isclose(old.param_span, math.tau):
            edge.start_angle, edge.end_angle = 0.0, 360.0
        else:
            edge.start_param, edge.end_param = start, end
    # Or the pattern would slide within its boundary, as it does in older ezdxf.
    for line, base in zip(hatch.pattern.lines if hatch.pattern else (), bases):
        line.base_point = ocs.transform_2d_vertex(base, elevation)
    hatch.seeds = [tuple(ocs.transform_2d_vertex(seed, elevation)) for seed in hatch.seeds]
    if hatch.gradient:
        hatch.gradient.rotation = ocs.transform_deg_angle(hatch.gradient.rotation)


def _multiline(line: Any, matrix: Matrix44) -> None:
    width = line.dxf.scale_factor * _scale(matrix, line.dxf.extrusion)
    normal = OCSTransform(line.dxf.extrusion, matrix).new_extrusion
    line.transform(matrix)
    line.dxf.extrusion = normal
    line.set_scale_factor(width)


def _attribute(attribute: Any, matrix: Matrix44) -> None:
    normal = OCSTransform(attribute.dxf.extrusion, matrix).new_extrusion
    attribute.transform(matrix)
    attribute.dxf.extrusion = normal


def _helix(helix: Any, matrix: Matrix44) -> None:
    dxf, axis = helix.dxf, helix.dxf.axis_vector.normalize()
    helix.transform(matrix)
    dxf.axis_vector = dxf.axis_vector.normalize()
    dxf.turn_height *= matrix.transform_direction(axis).magnitude
    if matrix.determinant() < 0:
        dxf.handedness = 1 - dxf.handedness


def _multileader(leader: Any, matrix: Matrix44) -> None:
    block = leader.context.block
    before = Vec3(block.scale) if block else None
    leader.transform(matrix)
    if before is not None:
        # ezdxf would mirror it twice, by its scale and by its extrusion.
        block.scale = leader.dxf.block_scale_vector = Vec3(list(map(math.copysign, block.scale, before)))


def _shape(shape: Any, matrix: Matrix44) -> None:
    dxf, ocs = shape.dxf, OCSTransform(shape.dxf.extrusion, matrix)
    dxf.insert, dxf.rotation = matrix.transform(dxf.insert), ocs.transform_deg_angle(dxf.rotation)
    dxf.size, dxf.extrusion = dxf.size * _scale(matrix, dxf.extrusion), ocs.new_extrusion


def _table(table: Any, matrix: Matrix44) -> None:
    """ezdxf keeps it as bare tags."""
    place, direction = table.xtags.get_subclass("AcDbBlockReference"), table.xtags.get_subclass("AcDbTable")
    table.dxf.insert = matrix.transform(Vec3(place.get_first_value(10, (0, 0, 0))))
    along = matrix.transform_direction(Vec3(direction.get_first_value(11, (1, 0, 0)))).normalize()
    place.set_first(DXFVertex(10, table.dxf.insert.xyz))
    direction.set_first(DXFVertex(11, along.xyz))


def _with_sizes(entity: Any, matrix: Matrix44) -> None:
    """Arrows and text take their sizes from a style, which the sheets share."""
    if is_rescaled(scale := _scale(matrix)):
        # Without its style, there are no sizes to follow.
        with suppress(const.DXFError):
            style = entity.override()
            style["dimscale"] = style.get("dimscale", 1.0) * scale
            # So that its figure goes on agreeing with a sign for the unit after it.
            if entity.dxftype() != "LEADER" and style.get("dimlfac", 1.0) > 0:
                style["dimlfac"] = style.get("dimlfac", 1.0) / scale
            style.commit()


def _leader(leader: Any, matrix: Matrix44) -> None:
    dxf = leader.dxf
    leader.transform(matrix)
    dxf.horizontal_direction = dxf.horizontal_direction.normalize()
    for name in filter(dxf.hasattr, ("leader_offset_block_ref", "leader_offset_annotation_placement")):
        dxf.set(name, matrix.transform_direction(dxf.get(name)))
    _with_sizes(leader, matrix)


def _ocs_matrix(ocs: OCS) -> Matrix44:
    return Matrix44.ucs(ocs.ux, ocs.uy, ocs.uz)


def _dimension(dimension: Any, matrix: Matrix44) -> None:
    dxf, old = dimension.dxf, dimension.ocs()
    normal = OCSTransform(old.uz, matrix).new_extrusion
    # Programs differ on how to draw the block of a dimension that faces down.
    new = OCS(Z_AXIS if normal.isclose(-Z_AXIS) else normal)
    ocs, back = OCSTransform.from_ocs(old, new, matrix), _ocs_matrix(new)
    back.transpose()
    within = _ocs_matrix(old) @ matrix @ back
    for part in dimension.get_geometry_block() or ():
        transform(part, within)
    for name in filter(dxf.hasattr, ("text_midpoint", "defpoint5")):
        dxf.set(name, ocs.transform_vertex(dxf.get(name)))
    for name in _WORLD_POINTS:
        if dxf.is_supported(name) and dxf.hasattr(name):
            dxf.set(name, matrix.transform(dxf.get(name)))
    # An angle that is absent is 0, and a dimension that kept it would measure along the new x.
    if dimension.dimtype == const.DIM_LINEAR and dimension.dxftype() == "DIMENSION":
        dxf.angle = ocs.transform_deg_angle(dxf.get("angle", 0.0)) % 360
    if dxf.get("text_rotation"):
        dxf.text_rotation = ocs.transform_deg_angle(dxf.text_rotation) % 360
    dxf.horizontal_direction = -ocs.transform_deg_angle(-dxf.get("horizontal_direction", 0.0)) % 360
    dxf.extrusion = new.uz
    dimension.post_transform(matrix)
    _with_sizes(dimension, matrix)


_WORLD_POINTS = (
    *("defpoint", "defpoint2", "defpoint3", "defpoint4", "leader_point1", "leader_point2"),
    *("chord_point", "override_center", "jog_point"),
)
_MENDED: dict[str, Callable[[Any, Matrix44], None]] = {
    "INSERT": _reference,
    "ELLIPSE": _ellipse,
    "MTEXT": _paragraph,
    "MLINE": _multiline,
    "HELIX": _helix,
    "ATTDEF": _attribute,
    **dict.fromkeys(("MULTILEADER", "MLEADER"), _multileader),
    "SHAPE": _shape,
    "ACAD_TABLE": _table,
    "LEADER": _leader,
    **dict.fromkeys(("HATCH", "MPOLYGON"), _hatch),
    **dict.fromkeys(("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION"), _dimension),
}
