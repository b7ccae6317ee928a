"""What says where a drawing is and how large: its unit, extents, views and its sheets' viewports."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from ezdxf.math import X_AXIS, Y_AXIS, Z_AXIS, Matrix44, Vec3

from ...base.arrays import Array
from ...base.text import tr
from ...crs.systems import System
from ..passage import Passage
from .entities import is_rescaled

#: $INSUNITS, and the metres in each.
_UNITS = {6: 1.0, 4: 0.001, 5: 0.01, 14: 0.1, 7: 1000.0, 1: 0.0254, 2: 0.3048, 10: 0.9144, 21: 1200 / 3937}
_METRIC = (4, 5, 6, 7, 14)
#: The matrix near a point; None where the transformation does not reach.
Near = Callable[[Vec3], "Matrix44 | None"]


def _metres(system: System) -> float | None:
    known = system.kind != "geographic" and (system.crs is not None or system.xy_unit)
    return system.unit if known else None


def _unit_name(metres: float) -> str:
    names = {6: tr("metres"), 4: tr("millimetres"), 5: tr("centimetres"), 1: tr("inches"), 2: tr("feet")}
    alike = (name for code, name in names.items() if not is_rescaled(metres / _UNITS[code]))
    return next(alike, tr("units of {metres:.6g} m", metres=metres))


def update_unit(document: Any, declared: int, passage: Passage, scale: float) -> None:
    header, way = document.header, passage.way
    said, assumed, after = _UNITS.get(declared), _metres(way.input), _metres(way.output)
    # Inches and millimetres are the units of CAD programs' templates, and so say little.
    assumed = assumed or (after * scale if after and declared not in (1, 4) else None)
    if said and assumed and is_rescaled(said / assumed):
        passage.notes.append(
            tr(
                "{name} gives {said} as its unit, but the fit takes it to be in {assumed}. That setting of a "
                "drawing is often wrong. If it is right, fit again with control in that unit.",
                name=passage.name,
                said=_unit_name(said),
                assumed=_unit_name(assumed),
            )
        )
    units = declared * (not is_rescaled(scale))
    if after:
        units = next(
            (code for code, metres in _UNITS.items() if math.isclose(metres, after, rel_tol=1e-7)), 0
        )
    header["$INSUNITS"] = units
    if units:
        header["$MEASUREMENT"] = int(units in _METRIC)
    # Feet and inches would show a unit as an inch.
    if units != declared and header.get("$LUNITS") in (3, 4):
        header["$LUNITS"] = 2
    if is_rescaled(scale):
        # A negative point size is a share of the screen, and dashes may be sized for the sheets.
        for_sheets = header.get("$PSLTSCALE", 1) and any(True for _ in _viewports(document))
        for name in ("$PDSIZE", "$TEXTSIZE", *["$LTSCALE"] * (not for_sheets)):
            if header.get(name, 0) > 0:
                header[name] *= scale


def update_extents(document: Any, box: Array) -> None:
    """And open on all of it, from above, with north up and world coordinates."""
    header, layout, low, high = document.header, document.modelspace().dxf, Vec3(box[0]), Vec3(box[1])
    header["$EXTMIN"], header["$EXTMAX"] = layout.extmin, layout.extmax = low, high
    header["$LIMMIN"], header["$LIMMAX"] = layout.limmin, layout.limmax = low.vec2, high.vec2
    header["$UCSNAME"], header["$UCSORG"], header["$UCSXDIR"], header["$UCSYDIR"] = "", Vec3(), X_AXIS, Y_AXIS
    world = {"ucs_origin": Vec3(), "ucs_xaxis": X_AXIS, "ucs_yaxis": Y_AXIS}
    layout.update(world)
    for port in document.viewports.get_config("*Active") or [document.viewports.new("*Active")]:
        size, aspect = high - low, port.dxf.aspect_ratio if port.dxf.aspect_ratio > 0 else 1.0
        port.dxf.update({"target": Vec3(), "direction": Z_AXIS, "view_twist": 0.0, "view_mode": 0, **world})
        port.dxf.center = low.lerp(high).vec2
        port.dxf.height = 1.1 * max(size.y, size.x / aspect) or port.dxf.height
        port.dxf.discard("ucs_handle")


def move_views(document: Any, near: Near) -> None:
    """Each goes on showing what it showed, so a sheet prints as before."""
    names = (
        "view_target_point",
        "view_direction_vector",
        "view_center_point",
        "view_twist_angle",
        "view_height",
    )
    for viewport in _viewports(document):
        _follow(viewport.dxf, names, near)
    for view in document.views:
        if not view.dxf.flags & 1:
            _follow(view.dxf, ("target", "direction", "center", "view_twist", "height", "width"), near)
    for port in document.viewports:
        if port.dxf.name.lower() != "*active":
            _follow(port.dxf, ("target", "direction", "center", "view_twist", "height"), near)
    for ucs in document.ucs:
        if (matrix := near(Vec3(ucs.dxf.origin))) is not None:
            ucs.dxf.origin = matrix.transform(ucs.dxf.origin)
            ucs.dxf.xaxis = matrix.transform_direction(ucs.dxf.xaxis, normalize=True)
            ucs.dxf.yaxis = matrix.transform_direction(ucs.dxf.yaxis, normalize=True)
    # At the origin, it lets the drawing be inserted by its coordinates.
    base = Vec3(document.header.get("$INSBASE", Vec3()))
    if base.vec2.magnitude and (matrix := near(base)) is not None:
        document.header["$INSBASE"] = document.modelspace().dxf.insert_base = matrix.transform(base)


def _viewports(document: Any) -> list[Any]:
    """Those that show the model. Each sheet has one more, which shows the sheet."""
    found = []
    for layout in document.layouts:
        ports = [] if layout.is_modelspace else list(layout.query("VIEWPORT"))
        own = [port for port in ports if port.dxf.id == 1] or [
            port for port in ports[:1] if port.dxf.view_center_point.vec2.isclose(port.dxf.center.vec2)
        ]
        found += [port for port in ports if port not in own]
    return found


def _screen(direction: Vec3) -> tuple[Vec3, Vec3]:
    """Right and up on the screen, before any twist."""
    right = Z_AXIS.cross(direction)
    right = X_AXIS if right.magnitude < 1e-9 * direction.magnitude else right.normalize()
    return right, direction.cross(right).normalize()


def _follow(dxf: Any, names: tuple[str, ...], near: Near) -> None:
    target, direction, centre, twist, *sizes = (dxf.get_default(name) for name in names)
    direction = Vec3(direction or Z_AXIS)
    (right, up), offset = _screen(direction), Vec3(centre or Vec3()).rotate_deg(-twist)
    middle = Vec3(target or Vec3()) + right * offset.x + up * offset.y
    if (matrix := near(middle)) is None:
        return
    along = matrix.transform_direction(
        right * math.cos(math.radians(twist)) - up * math.sin(math.radians(twist))
    )
    direction = matrix.transform_direction(direction).normalize(direction.magnitude)
    right, up = _screen(direction)
    twist = -math.degrees(math.atan2(along.dot(up), along.dot(right))) % 360
    values = (matrix.transform(middle), direction, (0, 0), twist, *(size * along.magnitude for size in sizes))
    dxf.update(dict(zip(names, values)))


def drop_location(document: Any) -> bool:
    """Its tie to the Earth, which would now put it in the wrong place."""
    record = document.modelspace().block_record
    found = record.has_extension_dict and "ACAD_GEOGRAPHICDATA" in record.get_extension_dict()
    if found:
        del record.get_extension_dict()["ACAD_GEOGRAPHICDATA"]
    return bool(found)


def as_matrix(matrix: Array, shift: Array) -> Matrix44:
    """ezdxf's act on rows."""
    rows = np.eye(4)
    rows[:3, :3], rows[3, :3] = matrix.T, shift
    return Matrix44(rows.ravel().tolist())
