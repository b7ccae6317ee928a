"""Drawings and clouds to transform, fits to transform them with, and a way to compare drawings."""

import math
import struct
from functools import cache
from pathlib import Path

import numpy as np
from synthetic import point_set, through_proj

from datumfit.core import define, fit
from datumfit.core.base.landing import Landing
from datumfit.core.crs.systems import System
from datumfit.core.datafiles.clouds import transform_cloud
from datumfit.core.datafiles.drawings import transform_drawing
from datumfit.core.datafiles.passage import Passage

MAP = {"tx": 437_000.0, "ty": 5_402_000.0}
OSGB = {
    "tx": 446.448,
    "ty": -125.157,
    "tz": 542.06,
    "rx": 0.15,
    "ry": 0.247,
    "rz": 0.842,
    "scale_ppm": -20.489,
}
BRITAIN = (400_000.0, 300_000.0, 0.0)


def turn(degrees=17.0, scale_ppm=-300.0, **systems):
    return define("helmert2d", {**MAP, "rotation": degrees * 3600, "scale_ppm": scale_ppm}, **systems)


def inclined(model="site"):
    return define(model, {**MAP, "tz": 250.0, "rx": 25, "ry": -15, "rz": 140 * 3600, "scale_ppm": -300})


def datum_shift(target=25830):
    return define("helmert", OSGB, source_crs=27700, target_crs=target)


@cache
def corrected():
    """A site of 600 m with distortion of a few centimetres."""
    source = np.indices((9, 9)).reshape(2, -1).T * 75.0 - 100
    waves = 0.04 * np.column_stack([np.sin(source[:, 1] / 120), np.cos(source[:, 0] / 150)])
    return fit(source, turn().transformation.apply(source) + waves, "helmert2d", correct=True)


def by_proj(fitted, points, inverse=False):
    return through_proj(fitted.direction(inverse).pipeline(), np.asarray(points, float))


def _through(transform, fitted, source, output, feedback, passage, **options):
    with Landing() as landing:
        return transform(landing, Passage(fitted, Path(source), **passage), output, feedback, **options)


def move_cloud(fitted, source, output, feedback=None, **passage):
    return _through(transform_cloud, fitted, source, output, feedback, passage)


def move_drawing(fitted, source, output, feedback=None, zero_z="auto", keep_level=False, **passage):
    options = {"zero_z": zero_z, "keep_level": keep_level}
    return _through(transform_drawing, fitted, source, output, feedback, passage, **options)


def said(notes, words):
    return any(words in note for note in notes)


class Watcher:
    """Records progress, and cancels once it has passed `stop` per cent."""

    def __init__(self, stop=math.inf):
        self.seen, self._stop = [], stop

    def isCanceled(self):
        return any(percent > self._stop for percent in self.seen)

    def setProgress(self, percent):
        self.seen.append(percent)


def with_geoid(path, target):
    """A datum shift in the Midlands whose source heights stand on a sloping geoid."""
    head = struct.pack(">4d2i", 52, -3, 1, 1, 3, 3)
    path.write_bytes(head + (50 + np.arange(9.0)).astype(">f4").tobytes())
    control = np.add(BRITAIN, [[0, 0, 9], [900, 0, 5], [0, 900, 7], [900, 900, 30]])
    source = point_set(control, crs=System.of(27700, geoid=str(path)))
    return fit(source, point_set(datum_shift(target).transformation.apply(control), crs=target), "helmert")


def make_cloud(path, points, version="1.4", kind=6, scale=0.001, crs=None, dress=None, channels=1):
    """Every dimension but the coordinates holds random bytes."""
    import laspy

    points = np.asarray(points, float).reshape(-1, 3)
    header = laspy.LasHeader(version=version, point_format=kind)
    header.scales = np.broadcast_to(scale, 3).astype(float)
    header.offsets = points.mean(axis=0).round() if len(points) else np.zeros(3)
    if crs:
        import pyproj

        header.add_crs(pyproj.CRS(crs))
    if dress:
        dress(header)
    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(points), header=header))
    raw = cloud.points.array.view(np.uint8)
    raw[:] = np.random.default_rng(1).integers(0, 64, len(raw))
    if kind > 8:
        cloud.scanner_channel[:] = channels
    cloud.x, cloud.y, cloud.z = points.T
    cloud.write(path)
    return path


def coordinates(cloud):
    return np.column_stack([cloud.x, cloud.y, cloud.z])


def make_drawing(path, origin=(0.0, 0.0, 0.0), version="R2018", heights=1.0):
    """Some 400 m across, with an entity of each common type. `heights` scales every Z."""
    import ezdxf
    from ezdxf.math import Matrix44, Vec2
    from ezdxf.render import mleader

    doc = ezdxf.new(version, setup=True)
    doc.layers.add("BOUNDARY", color=1, linetype="DASHED")
    doc.layers.add("Bäume", color=3).off()
    space, z = doc.modelspace(), heights
    block = doc.blocks.new("MANHOLE")
    block.add_circle((0, 0), 0.5)
    block.add_line((-1, 0), (1, 0.3))
    block.add_attdef("NO", (1, 1), height=0.5)
    insert = space.add_blockref("MANHOLE", (100, 200, 12.5 * z), {"rotation": 20, "layer": "Bäume"})
    insert.add_auto_attribs({"NO": "MH 7"})
    space.add_blockref("MANHOLE", (30, 300), {"xscale": -2, "rotation": 70}).grid((2, 3), (3, 4))
    space.add_text("Grundstück 12/3", height=2.5, rotation=15).set_placement((110, 210))
    space.add_text("centred", height=2).set_placement(
        (10, 60), align=ezdxf.enums.TextEntityAlignment.MIDDLE_CENTER
    )
    space.add_mtext("Two\\Plines", {"insert": (120, 190), "char_height": 3, "rotation": 30, "width": 40})
    ring = [(0, 0, 0, 0, 0), (300, 0, 0, 0, 0.3), (300, 250, 0, 0, 0), (0, 250, 0, 0, -0.5)]
    space.add_lwpolyline(ring, close=True, dxfattribs={"layer": "BOUNDARY", "true_color": 0x123456})
    space.add_lwpolyline([(0, 50), (150, 70), (300, 55)], dxfattribs={"elevation": 45.5 * z})
    old = space.add_polyline2d([(5, 5, 0.4), (50, 9, 0), (90, 40, 0)], format="xyb")
    old.dxf.elevation = (0, 0, 3 * z)
    space.add_polyline3d([(0, 0, z), (100, 30, 2 * z), (200, 10, 5 * z)])
    space.add_line((150, 100), (300, 0), {"color": 5})
    space.add_arc((100, 100), 50, 0, 90)
    space.add_arc((-200, 100), 30, 350, 200, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_circle((200, 200, 7 * z), 10)
    space.add_ellipse((250, 120), (20, 5), 0.4, 0.3, 4)
    space.add_ellipse((250, 150), (0, 9), 0.999, 0, math.pi)
    space.add_spline([(0, 300), (40, 320), (90, 290), (140, 330)])
    space.add_point((105, 205, 13.37 * z)).set_xdata("ACAD", [(1000, "kept")])
    space.add_3dface([(0, 20, z), (10, 20, 2 * z), (10, 30, 3 * z)])
    space.add_solid([(60, 60), (70, 60), (60, 68), (71, 69)])
    mesh = space.add_mesh()
    with mesh.edit_data() as data:
        data.add_face([(0, 80, z), (9, 80, 0), (9, 89, 4 * z)])
    space.add_polyface().append_face([(20, 80, z), (29, 80, 0), (29, 89, 4 * z)])
    hatch = space.add_hatch()
    hatch.set_pattern_fill("ANSI31", scale=0.5)
    hatch.paths.add_polyline_path([(150, 150, 0), (190, 150, 0.5), (190, 180, 0), (150, 180, 0)])
    hatch.set_seed_points([(160, 160)])
    edges = space.add_hatch(color=2).paths.add_edge_path()
    edges.add_line((220, 20), (260, 20))
    edges.add_arc((240, 20), 20, 0, 180)
    edges = space.add_hatch(color=4).paths.add_edge_path()
    edges.add_line((220, 60), (260, 60))
    edges.add_ellipse((240, 60), (20, 0), 0.5, 0, 180)
    space.add_linear_dim((0, -10), (0, 0), (40, 5), dimstyle="Standard").render()
    space.add_radius_dim((200, 200), radius=10, angle=45, dimstyle="Standard").render()
    space.add_leader([(50, 150), (60, 160), (65, 160)], dimstyle="Standard")
    space.add_mline([(200, 260), (260, 262), (270, 300)], dxfattribs={"scale_factor": 2})
    callout = space.add_multileader_mtext("Standard")
    callout.set_content("Gate")
    callout.add_leader_line(mleader.ConnectionSide.left, [Vec2(20, 120)])
    callout.build(Vec2(40, 135))
    space.add_image(doc.add_image_def("logo.png", (200, 100)), (300, 300), (20, 10), rotation=10)
    if any(origin):
        for entity in space:
            entity.transform(Matrix44.translate(*origin))
    sheet = doc.layout("Layout1")
    sheet.add_text("Title", height=5).set_placement((10, 10))
    sheet.add_viewport((150, 100), (200, 150), (150 + origin[0], 120 + origin[1]), 300)
    doc.saveas(path)
    return path


def drawn(entity):
    """Lines of points along what a CAD program draws for the entity, by ezdxf's own rendering."""
    from ezdxf import disassemble

    lines = []
    for part in [entity] if entity.dxftype() == "LEADER" else disassemble.recursive_decompose([entity]):
        kind = part.dxftype()
        if kind in ("TEXT", "ATTRIB"):
            ocs, start = part.ocs(), part.get_placement()[1]
            up = type(start).from_deg_angle(part.dxf.rotation + 90, part.dxf.height)
            lines.append([ocs.to_wcs(start), ocs.to_wcs(start + up)])
        elif kind == "MTEXT":
            along = part.get_text_direction().normalize(part.dxf.char_height)
            lines.append([part.dxf.insert, part.dxf.insert + along])
        elif kind == "LEADER":
            lines.append(part.vertices)
        elif kind == "ELLIPSE":
            lines.append(list(part.vertices(part.params(3000))))
        elif kind in ("CIRCLE", "ARC"):
            lines.append(list(part.flattening(2e-5)))
        elif kind == "LWPOLYLINE" or (kind == "POLYLINE" and part.is_2d_polyline):
            lines += [line for piece in part.virtual_entities() for line in drawn(piece)]
        elif kind == "HATCH":
            lines += _boundaries(part)
        else:
            lines += [list(each.vertices()) for each in disassemble.to_primitives([part], 2e-5)]
    return [np.array([tuple(point) for point in line]) for line in lines if len(line)]


def _boundaries(hatch):
    from ezdxf.math import Vec3

    hatch, lines = hatch.copy(), []
    hatch.paths.polyline_to_edge_paths(just_with_bulge=False)
    for edge in (edge for path in hatch.paths for edge in path.edges):
        if hasattr(edge, "start"):
            flat = [edge.start, edge.end]
        else:
            curve = edge.construction_tool()
            flat = curve.vertices(curve.angles(3000) if hasattr(edge, "radius") else curve.params(3000))
        lines.append([hatch.ocs().to_wcs(Vec3(at[0], at[1], hatch.dxf.elevation.z)) for at in flat])
    return lines


def distance(points, lines):
    """Of the point that lies farthest from the lines."""
    starts = np.vstack([line[:-1] if len(line) > 1 else line for line in lines])
    steps = np.vstack([line[1:] if len(line) > 1 else line for line in lines]) - starts
    arms = points[:, None] - starts
    share = np.clip((arms * steps).sum(axis=2) / np.maximum((steps * steps).sum(axis=1), 1e-30), 0, 1)
    return np.linalg.norm(arms - share[..., None] * steps, axis=2).min(axis=1).max()


def misplacement(fitted, before, after, inverse=False):
    """How far from the new entity PROJ puts points of the old one."""
    points = np.vstack([line[:: len(line) // 12 + 1] for line in drawn(before)])
    return distance(by_proj(fitted, points, inverse), drawn(after))
