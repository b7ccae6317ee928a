"""Drawings are checked by what ezdxf draws of them, against PROJ running the fit's pipeline."""

import re
from collections import Counter

import ezdxf
import numpy as np
import pytest
from ezdxf import bbox
from ezdxf.math import Vec3
from ezdxf.render import mleader
from support import contents, shared
from synthetic import point_set
from whole_files import (
    BRITAIN,
    MAP,
    Watcher,
    by_proj,
    corrected,
    datum_shift,
    inclined,
    make_drawing,
    misplacement,
    move_drawing,
    said,
    turn,
    with_geoid,
)

from datumfit.core import define, fit, read_points
from datumfit.core.base.errors import Cancelled, DatumFitError, InputError, OutputError, TransformError
from datumfit.core.crs.systems import System

FEET = {"source_unit": "us-ft", "target_crs": 25832}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return make_drawing(tmp_path_factory.mktemp("plan") / "plan.dxf")


def moved(fitted, source, folder, **options):
    notes = move_drawing(fitted, source, folder / "out.dxf", **options)
    return ezdxf.readfile(folder / "out.dxf"), notes


def drawing(folder, fill, version="R2018"):
    doc = ezdxf.new(version)
    fill(doc.modelspace())
    doc.saveas(folder / "in.dxf")
    return folder / "in.dxf"


def errors(fitted, source, after):
    return {
        f"{old.dxftype()} {old.dxf.handle}": misplacement(fitted, old, after.entitydb[old.dxf.handle])
        for old in ezdxf.readfile(source).modelspace()
    }


def stated(notes):
    """In metres, plan and height together."""
    figures = re.findall(r"([\d.]+) (m+) in (?:plan|height)", notes[0])
    assert len(figures) == 2
    return np.hypot(*(float(number) / (1000 if unit == "mm" else 1) for number, unit in figures))


def mirror():
    source = np.array([[0, 0], [300, 0], [0, 300], [300, 300.0]])
    target = point_set(turn().transformation.apply(source[:, ::-1]))
    return fit(point_set(source, crs=System(mirrored=True)), target, "helmert2d")


@pytest.mark.parametrize(
    ("fitted", "most"),
    [
        (turn, 5e-5),
        (lambda: turn(-100, 0, **FEET), 5e-5),
        (mirror, 5e-5),
        (lambda: define("helmert", {**MAP, "rx": 50 * 3600, "ry": 20 * 3600, "scale_ppm": 2e5}), 5e-5),
        (inclined, 1e-3),
        (lambda: inclined("helmert"), 1e-3),
    ],
    ids=["turn", "feet", "mirror", "steep", "site", "helmert"],
)
def test_under_one_matrix_every_entity_lands_where_proj_puts_it(fitted, most, plan, tmp_path):
    fitted = fitted()
    after, notes = moved(fitted, plan, tmp_path)
    found = errors(fitted, plan, after)
    assert {name: error for name, error in found.items() if error > most} == {}
    assert not said(notes, "could not be moved") and not after.audit().has_errors


def test_everything_stays_what_it_was(plan, tmp_path):
    before, (after, _) = ezdxf.readfile(plan), moved(inclined(), plan, tmp_path)

    def described(doc):
        looks = ("handle", "layer", "color", "true_color", "linetype")
        return [(each.dxftype(), *map(each.dxf.get, looks)) for each in doc.modelspace()]

    assert described(after) == described(before) and after.dxfversion == before.dxfversion
    assert [each.dxfattribs() for each in after.layers] == [each.dxfattribs() for each in before.layers]
    assert [each.dxfattribs() for each in after.blocks["MANHOLE"]] == [
        each.dxfattribs() for each in before.blocks["MANHOLE"]
    ]
    space = after.modelspace()
    insert, text = space.query("INSERT").first, space.query("TEXT").first
    assert (insert.get_attrib_text("NO"), text.dxf.text) == ("MH 7", "Grundstück 12/3")
    assert (insert.dxf.rotation, text.dxf.rotation) == pytest.approx((160, 155))
    assert (insert.dxf.zscale, text.dxf.height) == pytest.approx((1, 2.5 * 0.9997))
    assert insert.dxf.extrusion == text.dxf.extrusion == (0, 0, 1)
    assert space.query("MTEXT").first.get_rotation() == pytest.approx(170)
    assert space.query("POINT").first.get_xdata("ACAD")[0].value == "kept"


def test_a_hatch_keeps_its_pattern_and_seed_in_place(plan, tmp_path):
    old = ezdxf.readfile(plan).modelspace().query("HATCH").first
    new = moved(turn(), plan, tmp_path)[0].modelspace().query("HATCH").first
    assert (new.dxf.pattern_name, new.dxf.pattern_angle) == ("ANSI31", pytest.approx(17))
    assert new.pattern.lines[0].angle == pytest.approx(62)
    wanted = by_proj(turn(), [(*old.seeds[0], 0), (*old.pattern.lines[0].base_point, 0)])[:, :2]
    np.testing.assert_allclose(
        [new.seeds[0], tuple(new.pattern.lines[0].base_point)], wanted, rtol=0, atol=1e-6
    )


def test_a_dimension_still_measures_along_its_own_line(plan, tmp_path):
    after, notes = moved(turn(40, 0, **FEET), plan, tmp_path)
    dimension = after.modelspace().query("DIMENSION").first
    assert dimension.get_measurement() == pytest.approx(40 * 1200 / 3937)
    assert dimension.override()["dimscale"] == pytest.approx(1200 / 3937)
    assert dimension.get_measurement() * dimension.override()["dimlfac"] == pytest.approx(40)
    assert said(notes, "in the old unit")


def test_dimensions_that_share_a_block_are_each_moved_once(tmp_path):
    def fill(space):
        first = space.add_linear_dim((0, -10), (0, 0), (40, 0)).render().dimension
        second = space.add_linear_dim((0, 90), (0, 100), (40, 100)).dimension
        second.dxf.update({"geometry": first.dxf.geometry, "insert": (0, 100), "text_midpoint": (20, 90)})

    source = drawing(tmp_path, fill)
    assert max(errors(turn(), source, moved(turn(), source, tmp_path)[0]).values()) < 5e-5


@pytest.mark.parametrize(
    ("fitted", "origin"),
    [
        (corrected, (0, 0, 0)),
        (datum_shift, BRITAIN),
        (
            lambda: define("affine2d", {**MAP, "a11": 1.0002, "a12": 0.0001, "a21": 0, "a22": 0.9999}),
            (0, 0, 0),
        ),
    ],
    ids=["correction", "datum shift", "affine"],
)
def test_the_stated_error_is_the_true_one(fitted, origin, tmp_path):
    fitted, source = fitted(), make_drawing(tmp_path / "in.dxf", origin)
    after, notes = moved(fitted, source, tmp_path)
    found = errors(fitted, source, after)
    largest = max(found.values())
    assert largest - 2e-4 <= stated(notes) <= 5 * largest
    assert Counter(each.dxftype() for each in after.modelspace()) == Counter(
        name.split()[0] for name in found
    )


def test_under_a_correction_vertices_are_exact_and_what_met_still_meets(plan, tmp_path):
    after, notes = moved(corrected(), plan, tmp_path)
    space = after.modelspace()
    ring, line, arc = (space.query(kind).first for kind in ("LWPOLYLINE", "LINE", "ARC"))
    wanted = by_proj(corrected(), [(0, 0, 0), (300, 0, 0), (300, 250, 0), (0, 250, 0)])
    np.testing.assert_allclose([each.xyz for each in ring.vertices_in_wcs()], wanted, rtol=0, atol=1e-6)
    assert line.dxf.end == list(ring.vertices_in_wcs())[1] and arc.start_point.distance(line.dxf.start) < 1e-8
    assert (
        stated(notes[:1])
        < 0.01
        < np.abs(wanted - by_proj(turn(), [(0, 0, 0), (300, 0, 0), (300, 250, 0), (0, 250, 0)])).max()
    )


def test_a_plan_that_is_one_block_is_placed_by_its_contents(tmp_path):
    def fill(space):
        space.doc.blocks.new("ALL").add_line((400_000, 300_000), (400_300, 300_200))
        space.add_blockref("ALL", (0, 0))

    source = drawing(tmp_path, fill)
    after, _ = moved(datum_shift(), source, tmp_path)
    (line,) = after.modelspace()[0].virtual_entities()
    wanted = by_proj(datum_shift(), [(400_000, 300_000, 0), (400_300, 300_200, 0)])[:, :2]
    np.testing.assert_allclose([line.dxf.start.xyz[:2], line.dxf.end.xyz[:2]], wanted, rtol=0, atol=5e-4)


def test_a_stretch_makes_ellipses_and_says_so(plan, tmp_path):
    stretch = define("affine2d", {**MAP, "a11": 1.02, "a12": 0.1, "a21": -0.08, "a22": 0.97})
    after, notes = moved(stretch, plan, tmp_path)
    found = errors(stretch, plan, after)
    assert (
        max(
            error for name, error in found.items() if name.split()[0] in ("ARC", "CIRCLE", "ELLIPSE", "HATCH")
        )
        < 1e-4
    )
    assert said(notes, "3 circles and arcs became ellipses") and not said(notes, "left out")


def test_into_degrees(tmp_path):
    source = make_drawing(tmp_path / "in.dxf", BRITAIN)
    after, notes = moved(datum_shift(4258), source, tmp_path, keep_level=True)
    wanted = by_proj(datum_shift(4258), [(400_105, 300_205, 13.37)])[0]
    assert after.modelspace().query("POINT").first.dxf.location.distance(wanted) < 1e-9
    assert said(notes, "in degrees") and not said(notes, "could not be moved") and after.units == 0


def test_level_entities_are_tilted_only_where_heights_need_it(plan, tmp_path):
    def tilted(doc):
        return {
            each.dxftype() for each in doc.modelspace() if Vec3(each.dxfattribs().get("extrusion", (0, 0))).x
        }

    after, notes = moved(inclined(), plan, tmp_path)
    assert "LWPOLYLINE" in tilted(after) and not tilted(after) & {"TEXT", "MTEXT", "LINE", "DIMENSION"}
    assert said(notes, "2 LWPOLYLINE") and said(notes, "--keep-level")
    after, notes = moved(inclined(), plan, tmp_path, keep_level=True)
    assert not tilted(after) and said(notes, "In height, LWPOLYLINE (handle")
    assert stated(notes) == pytest.approx(max(errors(inclined(), plan, after).values()), rel=0.3)


def test_a_tilt_that_is_lost_in_the_fits_own_error_leaves_entities_level(plan, tmp_path):
    random = np.random.default_rng(3)
    source = random.uniform(0, [400, 400, 9], (12, 3))
    target = turn().transformation.apply(source) + np.outer(source[:, 0], [0, 0, 2e-5])
    noisy = fit(
        source, target + random.normal(0, [0.01, 0.01, 0.02], source.shape), "site", fixed={"rx": 4, "ry": 4}
    )
    after, notes = moved(noisy, plan, tmp_path)
    assert all(each.dxf.extrusion == (0, 0, 1) for each in after.modelspace().query("LWPOLYLINE"))
    assert 0.002 < stated(notes[:1]) < 0.01 and not said(notes, "tilted")


def test_a_drawing_without_heights_stays_at_zero(plan, tmp_path):
    flat = make_drawing(tmp_path / "flat.dxf", heights=0)
    after, notes = moved(inclined(), flat, tmp_path)
    box = bbox.extents(after.modelspace())
    assert (box.extmin.z, box.extmax.z) == pytest.approx((0, 0), abs=1e-9) and said(notes, "stays there")
    wanted = by_proj(inclined(), [(105, 205, 0)])[0]
    assert after.modelspace().query("POINT").first.dxf.location.distance((*wanted[:2], 0)) < 1e-6
    after, _ = moved(inclined(), flat, tmp_path, zero_z="height")
    assert after.modelspace().query("POINT").first.dxf.location.distance(wanted) < 1e-6
    space = moved(inclined(), plan, tmp_path, zero_z="none")[0].modelspace()
    assert space.query("TEXT").first.dxf.insert.z == 0
    assert space.query("POINT").first.dxf.location.z == pytest.approx(wanted[2] + 13.37)


def test_under_a_turn_in_space_zero_is_a_height(tmp_path):
    steep = define("helmert", {"rx": 30 * 3600})
    (circle,) = moved(steep, drawing(tmp_path, lambda space: space.add_circle((5, 8), 2)), tmp_path)[
        0
    ].modelspace()
    assert circle.ocs().to_wcs(circle.dxf.center).distance(by_proj(steep, [(5, 8, 0)])[0]) < 1e-9


def test_heights_on_the_vertices_of_a_2d_polyline_are_kept(tmp_path):
    points = [(0, 0, 5), (50, 0, 6), (90, 40, 9)]
    source = drawing(tmp_path, lambda space: space.add_polyline2d([]).append_vertices(points))
    (line,) = moved(inclined(), source, tmp_path)[0].modelspace()
    np.testing.assert_allclose(
        [each.xyz for each in line.points()], by_proj(inclined(), points), rtol=0, atol=1e-6
    )


def test_it_opens_where_it_now_lies_in_the_targets_unit(plan, tmp_path):
    after, _ = moved(turn(17, 0, source_unit="m", target_crs=2263), plan, tmp_path)
    box, header = bbox.extents(after.modelspace()), after.header
    assert (
        Vec3(header["$EXTMIN"]).distance(box.extmin) < 2 and Vec3(header["$EXTMAX"]).distance(box.extmax) < 2
    )
    (view,) = after.viewports.get_config("*Active")
    assert (
        Vec3(view.dxf.center).distance(box.center.vec2) < 2 and box.size.y < view.dxf.height < 2 * box.size.y
    )
    assert (after.units, header["$MEASUREMENT"]) == (21, 0)
    assert moved(turn(), plan, tmp_path)[0].units == 6
    assert moved(turn(0, 2e6), plan, tmp_path)[0].units == 0
    assert said(
        moved(turn(**FEET), plan, tmp_path)[1], "gives metres as its unit, but the fit takes it to be in feet"
    )


def test_the_origin_of_an_ordinate_is_no_part_of_the_view(tmp_path):
    def fill(space):
        space.add_line((4e5, 3e5), (4e5 + 80, 3e5 + 60))
        space.add_ordinate_x_dim((4e5 + 10, 3e5 + 10), (0, 5)).render()

    after, notes = moved(turn(), drawing(tmp_path, fill), tmp_path)
    assert Vec3(after.header["$EXTMIN"]).distance(after.header["$EXTMAX"]) < 150
    assert said(notes, "ordinate dimensions still show the old coordinates: DIMENSION")


def test_a_sheet_shows_what_it_showed(plan, tmp_path):
    fitted, points = turn(-100, 0, **FEET), [(0, 0, 0), (300, 250, 0)]
    old, new = (doc.layout("Layout1") for doc in (ezdxf.readfile(plan), moved(fitted, plan, tmp_path)[0]))
    assert new.query("TEXT").first.dxfattribs() == old.query("TEXT").first.dxfattribs()
    before, after = (sheet.query("VIEWPORT").last.dxf for sheet in (old, new))

    def on_paper(view, point):
        seen = (Vec3(point) - view.view_target_point).rotate_deg(
            view.view_twist_angle
        ) - view.view_center_point
        return view.center + seen * (view.height / view.view_height)

    for point, there in zip(points, by_proj(fitted, points).tolist()):
        assert on_paper(after, there).distance(on_paper(before, point)) < 1e-6


def with_raw(path, *tags):
    text = path.read_text("utf-8")
    end = text.index("  0\nENDSEC", text.index("\nENTITIES\n"))
    path.write_text(text[:end] + "".join(f"{tag}\n" for tag in tags) + text[end:], "utf-8")
    return path


def test_what_cannot_be_moved_is_kept_and_named(tmp_path):
    source = drawing(tmp_path, lambda space: (space.add_point((5, 5, 1)), space.add_3dsolid()), "R2010")
    doc = ezdxf.readfile(source)
    doc.modelspace().add_3dsolid().sat = ["700 0 1 0", "body $-1 -1 $-1 $-1 $-1 $-1 #"]
    doc.save()
    with_raw(
        source, 0, "AECC_ALIGNMENT", 5, "FFF", 100, "AcDbEntity", 8, "ROADS", 100, "AeccDbAlignment", 90, 1
    )
    after, notes = moved(turn(), source, tmp_path)
    assert (
        said(notes, "old coordinates: AECC_ALIGNMENT (handle FFF, layer ROADS)") and "FFF" in after.entitydb
    )
    insert = after.modelspace().query("INSERT").last
    assert [each.dxftype() for each in insert.block()] == ["3DSOLID"] and said(notes, "3DSOLID (handle")
    assert insert.matrix44().transform((7, 8, 9)).distance(by_proj(turn(), [(7, 8, 9)])[0]) < 1e-6


def test_a_table_is_moved_and_turned(tmp_path):
    source = drawing(tmp_path, lambda space: space.add_point((5, 5)))
    head = 0, "ACAD_TABLE", 5, "FFF", 100, "AcDbEntity", 8, "0", 100, "AcDbBlockReference", 2, "*T1"
    with_raw(source, *head, 10, 20.0, 20, 30.0, 30, 0.0, 100, "AcDbTable", 280, 0, 11, 1.0, 21, 0.0, 31, 0.0)
    tags = moved(turn(), source, tmp_path)[0].entitydb["FFF"].xtags
    assert Vec3(tags.subclasses[2].get_first_value(10)).distance(by_proj(turn(), [(20, 30, 0)])[0]) < 1e-6
    assert Vec3(tags.subclasses[3].get_first_value(11)).angle_deg == pytest.approx(17)


def test_an_entity_beyond_the_geoid_grid_is_named(tmp_path):
    fitted = with_geoid(tmp_path / "geoid.gtx", 25830)
    source = drawing(
        tmp_path, lambda space: (space.add_point((400_100, 300_100, 5)), space.add_point((0, 0, 5)))
    )
    after, notes = moved(fitted, source, tmp_path)
    near, stray = after.modelspace()
    assert near.dxf.location.distance(by_proj(fitted, [(400_100, 300_100, 5)])[0]) < 1e-6
    assert said(notes, f"old coordinates: POINT (handle {stray.dxf.handle}")
    with pytest.raises(TransformError, match="Nothing was written"):
        moved(fitted, drawing(tmp_path, lambda space: space.add_point((0, 0, 5))), tmp_path)


def test_stale_places_are_removed(tmp_path):
    def fill(space):
        space.new_geodata()
        contexts = space.add_text("A").new_extension_dict().add_dictionary("AcDbContextDataManager")
        contexts.add_new_dict("ACDB_ANNOTATIONSCALES").add_xrecord("*A1")

    after, notes = moved(turn(), drawing(tmp_path, fill), tmp_path)
    assert after.modelspace().get_geodata() is None and said(notes, "geographic location")
    assert "AcDbContextDataManager" not in after.modelspace()[0].get_extension_dict() and said(
        notes, "annotative"
    )


@pytest.mark.parametrize(("version", "form"), [("R12", "asc"), ("R2000", "asc"), ("R2010", "bin")])
def test_version_form_and_code_page_are_kept(version, form, tmp_path):
    doc = ezdxf.new(version)
    doc.encoding = "cp1250"
    doc.modelspace().add_text("Łódź").set_placement((5, 6))
    doc.saveas(tmp_path / "in.dxf", fmt=form)
    after, notes = moved(turn(), tmp_path / "in.dxf", tmp_path)
    assert (after.acad_release, after.modelspace()[0].dxf.text, len(notes)) == (version, "Łódź", 1)
    assert (tmp_path / "out.dxf").read_bytes().startswith(b"AutoCAD Binary") == (form == "bin")


def bare(path, *tags, header=()):
    lines = (*header, 0, "SECTION", 2, "ENTITIES", *tags, 0, "ENDSEC", 0, "EOF")
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode("cp852"))
    return path


def test_files_of_simple_programs(tmp_path):
    light = 0, "LWPOLYLINE", 100, "AcDbEntity", 8, "A", 100, "AcDbPolyline", 90, 2, 10, 0, 20, 0, 10, 9, 20, 9
    after, notes = moved(turn(), bare(tmp_path / "in.dxf", *light), tmp_path)
    assert len(after.modelspace().query("LWPOLYLINE")) == 1 and said(notes, "a later version")

    unordered = 0, "LINE", 8, "A", 10, 1, 11, 3, 20, 2, 21, 4
    after, notes = moved(turn(), bare(tmp_path / "in.dxf", *unordered), tmp_path)
    assert after.modelspace()[0].dxf.end.distance(by_proj(turn(), [(3, 4, 0)])[0]) < 1e-6 and said(
        notes, "repaired"
    )

    dos = 0, "SECTION", 2, "HEADER", 9, "$DWGCODEPAGE", 3, "DOS852", 0, "ENDSEC"
    after, _ = moved(
        turn(), bare(tmp_path / "in.dxf", 0, "TEXT", 10, 1, 20, 2, 1, "Plzeň", header=dos), tmp_path
    )
    assert ezdxf.decode_dxf_unicode(after.modelspace()[0].dxf.text) == "Plzeň"

    _, notes = moved(turn(), bare(tmp_path / "in.dxf", *light, *light[:8], 90, 0), tmp_path)
    assert said(notes, "left out: 1 LWPOLYLINE")


@pytest.mark.parametrize(
    "header",
    [(), (9, "$INSBASE", 10, 0, 20, 0, 30, 0), (9, "$ACADVER", 1, "AC1009")],
    ids=["none", "no version", "R12"],
)
def test_newer_entities_under_an_older_name_are_read_in_full(header, tmp_path):
    common = 100, "AcDbEntity", 8, "KERB"
    text = 0, "MTEXT", *common, 100, "AcDbMText", 10, 50, 20, 60, 30, 3, 40, 2, 1, "A"
    ring = 0, "LWPOLYLINE", *common, 100, "AcDbPolyline", 90, 2, 70, 1, 38, -45, 10, 0, 20, 0, 10, -9, 20, 9
    line = 0, "LINE", *common, 420, 0x123456, 370, 50, 60, 1, 100, "AcDbLine", 10, 0, 20, 0, 11, 5, 21, 5
    header = header and (0, "SECTION", 2, "HEADER", *header, 0, "ENDSEC")
    source = bare(tmp_path / "in.dxf", *text, *ring, 210, 0, 220, 0, 230, -1, *line, header=header)
    after, notes = moved(turn(), source, tmp_path)
    text, ring, line = after.modelspace()
    found = [text.dxf.insert.xyz, list(ring.vertices_in_wcs())[1].xyz]
    np.testing.assert_allclose(found, by_proj(turn(), [(50, 60, 3), (9, 9, 45)]), rtol=0, atol=1e-6)
    assert (text.dxf.layer, ring.closed, said(notes, "R2004")) == ("KERB", True, True)
    assert (line.dxf.true_color, line.dxf.lineweight, line.dxf.invisible) == (0x123456, 50, 1)
    assert not after.audit().has_errors


def test_an_external_reference_comes_back_with_the_rest(tmp_path):
    def fill(space):
        space.doc.add_xref_def("base.dxf", "BASE")
        space.add_blockref("BASE", (0, 0))
        space.add_line((400_000, 300_000), (400_300, 300_200))

    notes = move_drawing(datum_shift(), drawing(tmp_path, fill), tmp_path / "there.dxf")
    assert said(notes, "cannot be read: INSERT BASE")
    after, _ = moved(datum_shift(), tmp_path / "there.dxf", tmp_path, inverse=True)
    assert after.modelspace()[0].matrix44().transform((400_100, 300_100)).distance((400_100, 300_100)) < 1e-3


def test_a_lone_solid_is_moved_only_if_its_place_does_not_matter(tmp_path):
    source = drawing(tmp_path, lambda space: setattr(space.add_3dsolid(), "sat", ["700 0 1 0"]), "R2010")
    after, notes = moved(datum_shift(), source, tmp_path)
    assert after.modelspace()[0].dxf.insert == (0, 0, 0) and said(notes, "so they were not moved")
    assert moved(turn(), source, tmp_path)[0].modelspace()[0].dxf.insert.distance((*MAP.values(), 0)) < 1e-6


ACROSS = [(0, 0, 1), (20, 0, 2), (450, 400, 3)]


def plan_as_block(space):
    space.doc.blocks.new("ALL").add_polyline3d(np.linspace((-100, 0, 0), (500, 400, 0), 30).tolist())
    space.add_blockref("ALL", (0, 0))


@pytest.mark.parametrize(
    "fill",
    [
        lambda space: space.add_open_spline([(0, 0), (150, 400), (300, -50), (450, 400)]),
        lambda space: space.add_polyline3d([ACROSS[1], ACROSS[0], ACROSS[2]]).close(),
        lambda space: space.add_polyline2d([]).append_vertices(ACROSS),
        lambda space: space.add_leader(ACROSS),
        plan_as_block,
    ],
)
def test_the_bending_of_long_entities_is_stated(fill, tmp_path):
    assert stated(moved(corrected(), drawing(tmp_path, fill), tmp_path)[1]) > 0.02


def test_the_lines_of_a_dimension_stay_on_what_it_measures(tmp_path):
    source = drawing(tmp_path, lambda space: space.add_linear_dim((0, -10), (0, 0, 0), (380, 5, 0)).render())
    for fitted in (
        corrected(),
        inclined(),
        define("affine2d", {"a11": 1.01, "a12": 0, "a21": 0, "a22": 0.99}),
    ):
        before, after = ezdxf.readfile(source), moved(fitted, source, tmp_path, zero_z="height")[0]
        old, new = (doc.modelspace()[0].get_geometry_block().query("LINE") for doc in (before, after))
        wanted = by_proj(fitted, [line.dxf.end.xyz for line in old])
        np.testing.assert_allclose([line.dxf.end.xyz for line in new], wanted, rtol=0, atol=1e-6)


def test_walls_stay_upright_where_a_tilt_would_harm_them(tmp_path):
    def fill(space):
        space.add_lwpolyline([(0, 0), (40, 0), (40, 20)], dxfattribs={"thickness": 60, "elevation": 1})

    after, notes = moved(define("site", {"ry": 825}), drawing(tmp_path, fill), tmp_path)
    assert after.modelspace()[0].dxf.extrusion == (0, 0, 1) and stated(notes) > 0.08


def test_what_ezdxf_alone_would_leave_behind_in_a_mirror(tmp_path):
    def fill(space):
        space.doc.blocks.new("FLAG").add_line((0, 0), (3, 1))
        text = space.add_mtext("a\\Pb", {"insert": (7, 8, 1), "extrusion": (0, 0, -1)})
        space.add_blockref("FLAG", (5, 5)).add_attrib("NOTE", "").embed_mtext(text)
        space.add_helix(2, 1.5, 3)
        callout = space.add_multileader_block("Standard")
        callout.set_content("FLAG")
        callout.add_leader_line(mleader.ConnectionSide.left, [Vec3(20, 20).vec2])
        callout.build(Vec3(40, 35).vec2)

    source = drawing(tmp_path, fill)
    after, notes = moved(mirror(), source, tmp_path)
    assert max(errors(mirror(), source, after).values()) < 1e-3 and stated(notes) < 2e-5
    helix = moved(turn(**FEET), source, tmp_path)[0].modelspace().query("HELIX").first.dxf
    assert (helix.turn_height, *helix.axis_vector) == pytest.approx((1.5 * 1200 / 3937, 0, 0, 1))


def test_a_full_arc_has_no_error_under_a_turn(tmp_path):
    source = drawing(tmp_path, lambda space: space.add_arc((5, 5), 3, 0, 360))
    assert stated(moved(turn(), source, tmp_path)[1]) < 2e-5


def test_a_tilted_entity_takes_the_plane_through_its_heights(tmp_path):
    ring = [(0, 0), (9000, 0), (0, 9000)]
    source = drawing(
        tmp_path, lambda space: space.add_lwpolyline(np.add(ring, BRITAIN[:2]), dxfattribs={"elevation": 9})
    )
    (line,) = moved(datum_shift(), source, tmp_path)[0].modelspace()
    wanted = by_proj(datum_shift(), np.add([(*at, 9) for at in ring], BRITAIN))
    np.testing.assert_allclose([each.xyz for each in line.vertices_in_wcs()], wanted, rtol=0, atol=3e-4)


def test_an_ellipse_takes_the_place_of_its_circle(tmp_path):
    def fill(space):
        circle = space.add_circle((0, 0), 5)
        circle.new_extension_dict().add_xrecord("ASSET").reset([(1, "MH7")])
        space.doc.groups.new("G").set_data([circle, space.add_point((1, 1))])

    stretch = define("affine2d", {**MAP, "a11": 1.02, "a12": 0, "a21": 0, "a22": 0.97})
    after, _ = moved(stretch, drawing(tmp_path, fill), tmp_path)
    ellipse, point = after.modelspace()
    assert ellipse.dxftype() == "ELLIPSE" and ellipse.get_extension_dict()["ASSET"].tags[0].value == "MH7"
    assert set(after.groups.get("G")) == {ellipse, point} and not after.audit().has_errors


def test_known_parameters_warn_of_a_drawing_far_from_their_crs(tmp_path):
    source = drawing(tmp_path, lambda space: space.add_point((400_000, 300_000)))
    assert not said(move_drawing(datum_shift(), source, tmp_path / "there.dxf"), "Check the direction")
    assert said(moved(datum_shift(), tmp_path / "there.dxf", tmp_path)[1], "Check the direction")
    assert said(moved(datum_shift(), source, tmp_path, inverse=True)[1], "Check the direction")


def test_the_sample_plan(tmp_path):
    source = shared("cases/cad/site-plan.dxf")
    assert max(errors(inclined(), source, moved(inclined(), source, tmp_path)[0]).values()) < 1e-3


def test_there_and_back(plan, tmp_path):
    move_drawing(inclined("helmert"), plan, tmp_path / "there.dxf")
    after, _ = moved(inclined("helmert"), tmp_path / "there.dxf", tmp_path, inverse=True)
    assert max(errors(define("helmert", {}), plan, after).values()) < 5e-4
    steep = define("helmert", {"rx": 30 * 3600, "rz": 50 * 3600})
    move_drawing(steep, plan, tmp_path / "there.dxf")
    view = (
        moved(steep, tmp_path / "there.dxf", tmp_path, inverse=True)[0]
        .layout("Layout1")
        .query("VIEWPORT")
        .last.dxf
    )
    assert (
        view.view_direction_vector.isclose((0, 0, 1), abs_tol=1e-9)
        and np.cos(np.radians(view.view_twist_angle)) > 1 - 1e-12
    )


def test_a_drawing_is_swapped_as_its_control_was(tmp_path):
    def fill(space):
        space.add_point((1100, 5050))
        space.add_lwpolyline([(1000, 5000), (1300, 5000), (1000, 5200)])

    (tmp_path / "a.csv").write_text("id,x,y\nA,1000,5000\nB,1300,5000\nC,1000,5200\n")
    (tmp_path / "b.csv").write_text("id,x,y\nA,0,0\nB,0,300\nC,200,0\n")
    fitted = fit(read_points(tmp_path / "a.csv").swapped(), read_points(tmp_path / "b.csv"), "helmert2d")
    after, notes = moved(fitted, drawing(tmp_path, fill), tmp_path)
    assert after.modelspace()[0].dxf.location.distance((50, 100)) < 1e-6 and said(notes, "were swapped")


def test_failures_leave_the_old_output(plan, tmp_path):
    whole, output = plan.read_bytes(), tmp_path / "out.dxf"
    output.write_text("old")
    cut = [(whole[:size], "cut short") for size in (100, len(whole) // 2, len(whole) - 4)]
    damaged = whole.replace(b"\n 10\n105.0\n", b"\nten\n105.0\n").replace(
        b"\r\n 10\r\n105.0", b"\r\nten\r\n105.0"
    )
    for data, cause in (
        *cut,
        (b"", "not a DXF"),
        (b"AC1032\0\0", "DWG"),
        (damaged, "damaged"),
        (whole.replace(b"105.0", b"10x.0"), "damaged"),
    ):
        (tmp_path / "in.dxf").write_bytes(data)
        with pytest.raises(InputError, match=cause):
            move_drawing(turn(), tmp_path / "in.dxf", output)
    with pytest.raises(Cancelled):
        move_drawing(turn(), plan, output, Watcher(stop=-1))
    with pytest.raises(OutputError, match="is an input"):
        move_drawing(turn(), tmp_path / "in.dxf", tmp_path / "in.dxf")
    for source, name, cause in (
        ("none.dxf", "a.dxf", "Cannot read"),
        ("a.dwg", "a.dxf", "DWG"),
        ("in.dxf", "a.dwg", "DWG"),
    ):
        with pytest.raises(DatumFitError, match=cause):
            move_drawing(turn(), tmp_path / source, tmp_path / name)
    assert contents(tmp_path).keys() == {"in.dxf", "out.dxf"} and output.read_text() == "old"
