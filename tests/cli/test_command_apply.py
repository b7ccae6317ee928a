"""`apply` and `export`."""

import numpy as np
import pytest
from command_helpers import BRITISH_CRS, STUTTGART, assert_near, pair, refused, run, saved, written
from pyproj import Transformer
from support import control, read_csv, shared

SHIFT = ("define", "--model", "translation2d", "tx=1000", "ty=2000")


@pytest.fixture(scope="module")
def british(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("british"), "fit", *pair("great-britain"), *BRITISH_CRS)


@pytest.fixture(scope="module")
def shift(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("shift"), *SHIFT)


@pytest.mark.parametrize("name", ["control/great-britain/source.csv", "formats/os-osgb36.txt"])
def test_tp01(british, name):
    outcome = run("apply", british, shared(name))
    assert list(outcome.rows[0]) == ["id", "x", "y", "z"] and outcome.rows[0]["id"] == "TP01"
    assert_near(outcome.columns("x", "y")[0], [-6.299706492, 49.922274179], 1e-9)
    assert_near(outcome.columns("z")[0], 100.3374, 1e-4)


def test_there_and_back(british, tmp_path):
    assert run("apply", british, pair("great-britain")[0], "-o", tmp_path / "there.csv").out == ""
    run("apply", british, tmp_path / "there.csv", "--inverse", "-o", tmp_path / "back.csv")
    ids, points = read_csv(tmp_path / "back.csv")
    assert ids == control("great-britain").ids
    assert_near(points, control("great-britain").source, 1e-5)


def test_angles_in_another_form_give_the_same_points(british):
    dms, decimal = (
        run("apply", british, shared(f"formats/{name}"), "--inverse").columns(*"xyz")[:5]
        for name in ("dms-semicolon-cp1252.csv", "os-etrs89.txt")
    )
    assert_near(dms, decimal, 1e-4)


def test_the_wrong_direction_is_refused(british):
    assert "longitudes and latitudes" in refused("apply", british, shared("formats/os-etrs89.txt"))
    assert "TP01" in refused("apply", british, pair("great-britain")[0], "--inverse")


def test_ids_attributes_and_empty_heights_are_kept(shift, tmp_path):
    path = written(
        tmp_path / "p.csv", "Nr;Nord;Ost;Höhe;Art\n007;2,5;1,5;3,5;=A1\n1.10;4,5;3,5;;Stein, alt\n"
    )
    outcome = run("apply", shift, path)
    assert outcome.out.splitlines() == [
        "id,x,y,z,Art",
        "007,1001.500000,2002.500000,3.500000,'=A1",
        '1.10,1003.500000,2004.500000,,"Stein, alt"',
    ]
    assert "x = Ost, y = Nord" in outcome.err and "carried through" in outcome.err


def test_a_carried_undulation_is_not_added_on_the_way_back(shift, tmp_path):
    path = written(tmp_path / "p.csv", "id,x,y,Ellipsoid Height,N\nA,1.5,2.5,50.5,40.25\n")
    run("apply", shift, path, "-o", tmp_path / "there.csv")
    assert run("apply", shift, tmp_path / "there.csv", "--inverse").columns(*"xyz").tolist() == [
        [1.5, 2.5, 50.5]
    ]


def test_swap_xy(shift, tmp_path):
    path = written(tmp_path / "p.csv", "id,x,y\nA,1,2\n")
    assert run("apply", shift, path, "--swap-xy").columns("x", "y").tolist() == [[1002, 2001]]


def test_standard_deviations_turn_and_scale(tmp_path):
    fit = saved(tmp_path, "define", "--model", "helmert2d", "rotation=324000", "scale_ppm=1000000")
    path = written(tmp_path / "p.csv", "id,x,y,z,sx,sy,sz\nA,1,0,5,0.01,0.03,0.05\nB,1,0,5,,,0.05\n")
    outcome = run("apply", fit, path)
    assert_near(outcome.columns(*"xyz")[0], [0, 2, 5], 1e-6)
    assert_near(outcome.columns("sx", "sy", "sz"), [[0.06, 0.02, 0.05], [np.nan, np.nan, 0.05]], 1e-7)


def test_uncertainty_at_the_centroid(tmp_path):
    centroid = ",".join(map(str, control("stuttgart").source.mean(axis=0).tolist()))
    path = written(tmp_path / "p.csv", f"id,x,y,z\nC,{centroid}\n")
    outcome = run("apply", saved(tmp_path, "fit", *STUTTGART), path, "--uncertainty")
    assert_near(outcome.columns("fit_ux", "fit_uy", "fit_uz"), 0.0772336609 / 7**0.5, 1e-5)


def test_points_outside_the_control_are_told(british, tmp_path):
    assert "outside" in run("apply", british, written(tmp_path / "p.csv", "id,x,y,z\nA,1500000,0,0\n")).err


@pytest.mark.parametrize("crs", ["EPSG:32617", "EPSG:999999"])
def test_a_declared_crs_that_the_fit_lacks_can_be_ignored(shift, tmp_path, crs):
    path = written(tmp_path / "p.csv", f"{crs}\nid,x,y\nA,1,2\n")
    message = refused("apply", shift, path)
    assert crs in message and "--ignore-crs" in message and "Reproject" not in message
    assert run("apply", shift, path, "--ignore-crs").columns("x", "y").tolist() == [[1001, 2002]]


def test_a_declared_crs_is_held_against_the_fit(british, tmp_path):
    table = "id,x,y,z\nTP01,91492.146,11318.804,46.519\n"
    right = run("apply", british, written(tmp_path / "p.csv", "EPSG:27700\n" + table))
    path = written(tmp_path / "p.csv", "EPSG:29903\n" + table)
    assert "starts from EPSG:27700" in refused("apply", british, path)
    assert run("apply", british, path, "--ignore-crs").out == right.out


def test_a_corrected_fit_survives_saving(tmp_path):
    fit = saved(tmp_path, "fit", *pair("great-britain"), *BRITISH_CRS, "--correct")
    moved = run("apply", fit, pair("great-britain")[0]).columns("x", "y")
    # Without the correction, TP01 is 7e-5° off.
    assert_near(moved, control("great-britain").target[:, :2], 1e-5)


@pytest.mark.parametrize("inverse", [[], ["--inverse"]])
def test_the_exported_pipeline_agrees_with_apply(british, inverse):
    path = pair("great-britain")[len(inverse)]
    pipeline = Transformer.from_pipeline(run("export", british, "--format", "proj", *inverse).out)
    ours, theirs = (
        run("apply", british, path, *inverse).columns(*"xyz"),
        pipeline.transform(*read_csv(path)[1].T),
    )
    assert_near(ours[:, :2].T, theirs[:2], 1e-5 if inverse else 1e-10)
    assert_near(ours[:, 2], theirs[2], 1e-5)


def test_authority_order(british):
    pipeline = Transformer.from_pipeline(run("export", british, "--authority-order").out)
    assert_near(pipeline.transform(91492.146, 11318.804, 46.519)[:2], [49.922274179, -6.299706492], 1e-9)


def test_towgs84_goes_to_a_file_and_its_notes_do_not(british, tmp_path):
    outcome = run(
        "export", british, "--format", "towgs84", "--area", "-8,50,2,60", "-o", tmp_path / "shift.txt"
    )
    name, _, numbers = (tmp_path / "shift.txt").read_text().partition("=")
    assert (name, outcome.out) == ("+towgs84", "") and "EPSG:27700" in outcome.err
    expected = [451.9452, -173.3113, 544.7344, -0.99388, 0.14670, 1.90297, -21.45597]
    assert_near(list(map(float, numbers.split(","))), expected, 0.002)


def test_a_grid_needs_a_file(british, tmp_path):
    assert "-o, such as grid.gsb" in refused("export", british, "--format", "ntv2")
    run("export", british, "--format", "ntv2", "-o", tmp_path / "grid.gsb")
    assert (tmp_path / "grid.gsb").read_bytes().startswith(b"NUM_OREC")
