"""Files as surveyors keep them, from the fit to the coordinates that `apply` gives."""

import json
from pathlib import Path

import numpy as np
import pytest
from command_helpers import assert_near, refused, run, saved, written
from pyproj import Transformer

from datumfit.core import fit, load_fit, read_points, read_points_for

FILES = Path(__file__).with_name("files")
CLEAN = FILES / "instrument-formats" / "site.csv"
NORTH_FIRST, GRID, PACKED = (
    FILES / "apply-forgets-reading" / name for name in ("site.csv", "grid.csv", "packed.csv")
)
LOCAL, CS92, DRAWING = (
    FILES / "x-north-both-files" / name for name in ("lokalny.txt", "cs92.txt", "drawing.csv")
)
ELM = [637582.822, 486451.025]
POLISH = ("--target-crs", "EPSG:2180")
AS_PACKED = ("--source-crs", "EPSG:9702", "--source-packed-dms", *POLISH)
SITE = np.array([[0, 0], [410.25, 32.5], [388.1, 455.75], [-24.6, 390.2], [200.5, 210.8]])
TURN = np.array([[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]])


def assert_elm(outcome, name="ELM"):
    row = next(row for row in outcome.rows if row["id"] == name)
    assert_near([float(row["x"]), float(row["y"])], ELM, 0.001)


def listed(path, header, points, first=1):
    rows = "".join(f"P{row},{a:.9f},{b:.9f}\n" for row, (a, b) in enumerate(points, first))
    return written(path, f"{header}\n{rows}")


def codes(path):
    return {found["code"]: found for found in json.loads(path.read_text("utf-8"))["findings"]}


@pytest.mark.parametrize(
    "target",
    [
        *(f"instrument-formats/{name}" for name in ("grid.gsi", "grid.xlsx", "grid.xml", "grid_ml.xml")),
        *("named-axes-ignored/tr.csv", "named-axes-ignored/cn.csv", "needless-questions/xyz.txt"),
        *("repeated-and-suffixed-ids/twice.csv", "repeated-and-suffixed-ids/suffix.csv"),
        "x-north-both-files/cs92.txt",
    ],
)
def test_targets_that_need_no_option(target, tmp_path):
    path = saved(tmp_path, "fit", CLEAN, FILES / target)
    assert load_fit(path).verdict.level == "good" and len(load_fit(path).residuals) == 5
    assert_elm(run("apply", path, CLEAN))


@pytest.mark.parametrize(
    ("name", "crs", "first"),
    [
        ("named-axes-ignored/hu.csv", None, [637200, 236300, 100]),
        ("dms-three-columns/gnss.txt", "EPSG:9702", [21.00934749, 52.22563616, 144]),
        ("emlid-export/rover.csv", "EPSG:4979", [21.00934749, 52.22563616, 144]),
        ("needless-questions/numbered.txt", None, [637200, 486300, np.nan]),
        ("needless-questions/quality.txt", None, [637200, 486300, 100]),
        ("needless-questions/small.txt", None, [120, 120, 101]),
    ],
)
def test_first_points(name, crs, first):
    assert_near(read_points(FILES / name, crs).coordinates[0], first, 1e-8)


@pytest.mark.parametrize(("name", "elm"), [("both.csv", "ELM"), ("links.txt", "2")])
def test_one_table(name, elm, tmp_path):
    table = FILES / "one-table" / name
    path = saved(tmp_path, "fit", table)
    assert load_fit(path).parameters["rotation"] == pytest.approx(17 * 3600, abs=0.1)
    assert_elm(run("apply", path, table), elm)
    assert "z" not in run("apply", path, table).rows[0]
    assert_near(run("apply", path, table, "--inverse").columns("x", "y")[1], [5410.25, 5032.5], 0.001)


@pytest.mark.parametrize("name", ["jtsk.txt", "jtsk_head.txt"])
def test_krovak_is_read_in_the_order_that_lies_in_its_area(name, tmp_path):
    source, target = (FILES / "krovak-south-west" / each for each in (name, "geo.csv"))
    path = saved(tmp_path, "fit", source, target, "--source-crs", "EPSG:5513", "--target-crs", "EPSG:4156")
    assert load_fit(path).verdict.level == "good" and abs(load_fit(path).parameters["rz"]) < 0.1
    assert_near(run("apply", path, source).columns("x", "y")[0], [15.0381442914, 49.8873011199], 1e-8)


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        (31467, (9.2, 48.7)),
        (2177, (17.9, 54.7)),
        (3006, (18, 59.3)),
        (4547, (114, 30.5)),
        (2263, (-74, 40.7)),
    ],
)
@pytest.mark.parametrize("header", ["Nr,X,Y", ""])
@pytest.mark.parametrize("swap", [(), ("--swap-xy", "both"), ("--swap-xy", "target")])
def test_the_area_settles_one_side_and_its_handedness_the_other(crs, place, header, swap, tmp_path):
    grid = SITE @ TURN + Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
    source, target = (
        listed(tmp_path / name, header, each[:, ::-1]) for name, each in (("a", SITE), ("b", grid))
    )
    path = saved(tmp_path, "fit", source, target, "--target-crs", f"EPSG:{crs}", *swap)
    for points in (source, listed(tmp_path / "clean", "id,x,y", SITE)):
        assert_near(run("apply", path, points).columns("x", "y"), grid, 1e-5)


def test_where_both_readings_remain_the_verdict_says_so_and_offers_the_swap(tmp_path):
    path = saved(tmp_path, "fit", LOCAL, CS92, *POLISH)
    assert load_fit(path).verdict.level == "caution"
    assert codes(path)["axes-open"]["remedy"] == {"source_swap": True, "target_swap": True}
    assert "fit again" in run("apply", path, DRAWING).err
    for remedy in (("--swap-xy", "both"), ("--columns", "x=Y,y=X")):
        path = saved(tmp_path, "fit", LOCAL, CS92, *POLISH, *remedy)
        assert load_fit(path).verdict.level == "good"
        assert_elm(run("apply", path, DRAWING))
    assert fit(read_points(LOCAL), read_points(CS92), target_crs="EPSG:2180").verdict.level == "caution"
    assert [(each.code, each.level) for each in fit(read_points(LOCAL), read_points(CS92)).findings] == [
        ("axes-open", "note")
    ]


def test_a_gis_export_with_x_east_is_left_alone(tmp_path):
    target = written(tmp_path / "gis.csv", GRID.read_text().replace("Easting,Northing,Elevation", "X,Y,Z"))
    path = saved(tmp_path, "fit", CLEAN, target, *POLISH)
    assert not codes(path)
    assert_elm(run("apply", path, CLEAN))


def test_the_clean_form_and_a_model_that_mirrors_are_never_swapped(tmp_path):
    target = written(
        tmp_path / "clean.csv", CS92.read_text().replace("Nr X Y H", "id x y z").replace(" ", ",")
    )
    assert "mirror image" in refused("fit", CLEAN, target, *POLISH)
    result = load_fit(saved(tmp_path, "fit", NORTH_FIRST, GRID, "--model", "affine2d"))
    assert_near(result.transformation.apply([[5032.5, 5410.25]]), [ELM], 0.001)


def test_a_scan_that_is_upside_down_is_no_mirror_image(tmp_path):
    scan = np.column_stack([SITE, [0, 40, 5, 60, 20]])
    for name, points in (("a", scan), ("b", scan * (1, -1, -1))):
        written(
            tmp_path / name,
            "Name,X,Y,Z\n" + "".join(f"P{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(points)),
        )
    result = fit(read_points(tmp_path / "a"), read_points(tmp_path / "b"), "helmert")
    assert_near(result.transformation.apply([[1, 2, 3]]), [[1, -2, -3]], 1e-6)


def test_a_swap_on_request_does_not_undo_the_words_of_a_header(tmp_path):
    path = saved(tmp_path, "fit", CLEAN, FILES / "named-axes-ignored" / "tr.csv", "--swap-xy", "target")
    assert_elm(run("apply", path, CLEAN))


@pytest.mark.parametrize(
    "fitted", [("--swap-xy", "source"), ("--source-columns", "x=Y,y=X,z=H"), ("--source-columns", "PNEZ"), ()]
)
def test_apply_reads_as_the_control_was_read(fitted, tmp_path):
    path = saved(tmp_path, "fit", NORTH_FIRST, GRID, *fitted)
    new = written(tmp_path / "new.csv", "Nr,X,Y\nELM2,5032.5,5410.25\n")
    assert "read as the control was" in run("apply", path, new).err
    for repeated in ((), ("--swap-xy",), ("--columns", "x=Y,y=X")):
        assert_elm(run("apply", path, NORTH_FIRST, *repeated))
        assert_elm(run("apply", path, new, *repeated), "ELM2")
    for east_first in (CLEAN, DRAWING):
        assert_elm(run("apply", path, east_first))
        assert "control" not in run("apply", path, east_first).err
    result = load_fit(path)
    assert_near(result.transformation.apply(read_points_for(result, new).coordinates)[0, :2], ELM, 0.001)
    written(new, "Nr,X,Y\nELM2,5410.25,5032.5\n")
    assert_elm(run("apply", path, new, "--ignore-reading"), "ELM2")


def test_packed_angles_are_recalled_and_decimal_degrees_stay(tmp_path):
    path = saved(tmp_path, "fit", PACKED, GRID, *AS_PACKED)
    for repeated in ((), ("--packed-dms",)):
        assert_elm(run("apply", path, PACKED, *repeated))
    assert_elm(
        run("apply", path, written(tmp_path / "new", "id,lat,lon\nN,52.133683274,21.005404243\n")), "N"
    )
    for text in ("id,lat,lon\nN,52.2268979837,21.0150117859\n", "id,x,y\nN,21.0150117859,52.2268979837\n"):
        assert_elm(run("apply", path, written(tmp_path / "new", text)), "N")
    damaged = written(tmp_path / "new", PACKED.read_text().replace("52.1336", "52.7336"))
    assert "60 or more minutes" in refused("apply", path, damaged)


@pytest.mark.parametrize("header", ["Nr,X,Y", "id,x,y", "Name,Easting,Northing", ""])
@pytest.mark.parametrize("north_first", [True, False])
def test_where_the_points_fall_outranks_their_shape(header, north_first, tmp_path):
    site, new = SITE + np.array([1000, 2000]), np.array([[1100.5, 2300.5], [1350.5, 2020.5]])
    source, target = (
        listed(tmp_path / "a", header, site[:, ::-1]),
        listed(tmp_path / "b", "id,x,y", site @ TURN),
    )
    path = saved(tmp_path, "fit", source, target, "--swap-xy", "source")
    outcome = run("apply", path, listed(tmp_path / "new", header, new[:, ::-1] if north_first else new, 10))
    assert_near(outcome.columns("x", "y"), new @ TURN, 1e-6)
    assert (
        "read as the control was" if north_first else "this result is wrong: give --swap-xy"
    ) in outcome.err


def test_a_clean_file_whose_points_cannot_tell_keeps_its_meaning_and_warns(tmp_path):
    source, target = (
        listed(tmp_path / "a", "id,x,y", SITE[:, ::-1]),
        listed(tmp_path / "b", "id,x,y", SITE @ TURN),
    )
    path = saved(tmp_path, "fit", source, target, "--swap-xy", "source")
    assert_near(run("apply", path, source).columns("x", "y"), SITE @ TURN, 1e-6)
    outcome = run("apply", path, listed(tmp_path / "new", "id,x,y", [[100, 300]], 10))
    assert_near(outcome.columns("x", "y"), [[100, 300]] @ TURN, 1e-6)
    assert "give --swap-xy" in outcome.err


def test_the_inverse_recalls_the_target_and_its_own_output_returns(tmp_path):
    path = saved(tmp_path, "fit", CLEAN, CS92, "--swap-xy", "target")
    run("apply", path, CLEAN, "-o", tmp_path / "moved.csv")
    for points in (CS92, tmp_path / "moved.csv"):
        assert_near(run("apply", path, points, "--inverse").columns("x", "y")[1], [5410.25, 5032.5], 0.001)


def test_columns_that_leave_the_axes_open_do_not_end_the_recall(tmp_path):
    for fitted in (("--swap-xy", "source"), ("--source-columns", "PNEZ")):
        assert_elm(
            run("apply", saved(tmp_path, "fit", NORTH_FIRST, GRID, *fitted), NORTH_FIRST, "--columns", "z=H")
        )


@pytest.mark.parametrize(
    ("text", "height"),
    [("Nr,X,Y,Code,H\nN,{},7,101.5", 113.5), ("Nr,X,Y,Z\nN,{},101.5", 113.5), ("Nr,X,Y,Code\nN,{},7", None)],
)
def test_recalled_columns_go_by_their_names(text, height, tmp_path):
    path = saved(tmp_path, "fit", NORTH_FIRST, GRID, "--source-columns", "id,y,x,z")
    outcome = run("apply", path, written(tmp_path / "new", text.format("5032.5,5410.25")))
    assert_elm(outcome, "N")
    assert ("z" not in outcome.rows[0]) if height is None else outcome.columns("z") == pytest.approx(height)


def test_one_new_point_is_read_by_the_columns_of_its_control(tmp_path):
    rows = [line.replace(",", ",nail,", 1) for line in CLEAN.read_text().splitlines()[1:]]
    path = saved(tmp_path, "fit", written(tmp_path / "site", "\n".join(rows)), GRID)
    assert_elm(run("apply", path, written(tmp_path / "new", rows[1])))


def test_a_source_that_is_declared_left_handed_is_not_swapped_as_well(tmp_path):
    result = load_fit(saved(tmp_path, "fit", NORTH_FIRST, GRID, "--mirror", "--model", "helmert"))
    assert_near(result.transformation.apply([[5032.5, 5410.25, 101.5]]), [[*ELM, 113.5]], 0.001)


@pytest.mark.parametrize(
    ("crs", "place", "header", "count"),
    [(2236, (-81, 26.2), "", 5), (2236, (-81, 28), "Nr,X,Y", 5), (25832, (9, 48), "", 2)],
)
def test_lists_that_may_both_have_the_northing_first(crs, place, header, count, tmp_path):
    grid = SITE @ TURN + Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
    source, target = (
        listed(tmp_path / name, header, each[:count, ::-1]) for name, each in (("a", SITE), ("b", grid))
    )
    path = saved(tmp_path, "fit", source, target, "--target-crs", f"EPSG:{crs}")
    assert (
        codes(path)["axes-open"]["level"] == "caution" and codes(path)["axes-open"]["remedy"]["source_swap"]
    )
    assert "fit again" in run("apply", path, source).err


def test_another_kind_of_height_than_the_control_s_is_told(tmp_path):
    text = CLEAN.read_text().replace("id,x,y,z", "Pt,E,N,{} height")
    path = saved(tmp_path, "fit", written(tmp_path / "a", text.format("Ellipsoidal")), GRID)
    assert (
        "differ by the geoid" in run("apply", path, written(tmp_path / "b", text.format("Orthometric"))).err
    )
    assert "geoid" not in run("apply", path, tmp_path / "a").err


def test_a_reading_that_was_saved_earlier_is_still_recalled():
    """Never write this file again: it stands for what users have stored."""
    assert_elm(run("apply", NORTH_FIRST.with_name("fit.json"), NORTH_FIRST))


@pytest.mark.parametrize("header", ["id,x,y,z", ""])
def test_a_list_that_is_refused_on_its_own_is_not_forced_into_the_control_s_columns(header, tmp_path):
    rows = "".join(f"P{row},{x},{y},{row}.5\n" for row, (x, y) in enumerate(SITE))
    control = written(tmp_path / "a", f"{header}\n{rows}")
    new = written(tmp_path / "new", "77.45,77.71,7.38,1\n12.25,30.50,2.25,1\n50.75,15.25,4.50,2\n")
    assert "--columns" in refused("apply", saved(tmp_path, "fit", control, control), new)


def test_a_file_in_feet_for_control_without_a_unit(tmp_path):
    def in_feet(x, y):
        units = '<Units><Imperial linearUnit="foot"/></Units>'
        point = f'<CgPoint name="N">{y} {x}</CgPoint>'
        return written(tmp_path / "new", f"<LandXML>{units}<CgPoints>{point}</CgPoints></LandXML>")

    path = saved(tmp_path, "fit", CLEAN, GRID)
    for foot in (1, 0.3048):
        assert_elm(run("apply", path, in_feet(5410.25 / foot, 5032.5 / foot)), "N")
    near_origin = listed(tmp_path / "a", "id,x,y", SITE)
    assert "--source-unit" in refused(
        "apply", saved(tmp_path, "fit", near_origin, near_origin), in_feet(600, 600)
    )


def test_the_other_side_s_heights_are_not_taken_for_this_one_s(tmp_path):
    lines = (FILES / "one-table" / "both.csv").read_text().splitlines()
    table = written(
        tmp_path / "both", "\n".join([f"{lines[0]},Grid H", *(f"{line},12.5" for line in lines[1:])])
    )
    assert "z" not in run("apply", saved(tmp_path, "fit", table), table).rows[0]
