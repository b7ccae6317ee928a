"""Small jobs with known answers, from the files to the moved point."""

from pathlib import Path

import numpy as np
import pytest
from command_helpers import refused, run
from pyproj import Transformer
from pytest import approx

JOBS = Path(__file__).parent / "jobs"
UTM = "--target-crs EPSG:25832"


def job(name, options, folder):
    """The saved fit, and where it takes the new point."""
    files = JOBS / name / "source.csv", JOBS / name / "target.csv"
    saved = run("fit", *files, *options.split(), "-o", folder / "fit.json", "--json").json
    (row,) = run("apply", folder / "fit.json", JOBS / name / "new.csv").rows
    return saved, np.array([float(row[axis]) for axis in "xyz" if axis in row])


def found(saved, code):
    return next(each for each in saved["findings"] if each["code"] == code)


@pytest.mark.parametrize(
    ("name", "options", "model", "right"),
    [
        ("site-to-gnss", "--target-crs EPSG:4937", "site", (9, 48, 347)),
        ("gnss-to-site", "--source-crs EPSG:4979", "site", (5000, 5000, 211)),
        ("gnss-to-site", "--source-crs EPSG:4979 --fix scale_ppm=0", "site", (5000, 5000, 211)),
        ("mine-at-3000-m", "--target-crs EPSG:31979", "site", (500000, 7456480.237, 2400)),
        ("plan-data-at-1500-m", UTM, "site", (500000, 5200000)),
        ("plan-data-at-1500-m", f"{UTM} --source-crs EPSG:25832", "site", (500000, 5200000)),
        ("plan-data-at-1500-m", "", "helmert", (500000, 5200000)),
        ("site-in-feet", "--target-crs EPSG:6597 --source-unit us-ft", "site", (1270000, 220000, 172)),
        ("drawing-in-mm", f"{UTM} --source-unit mm --source-z-unit m", "site", (500000, 5200000, 112)),
        ("site-to-krovak", "--target-crs EPSG:5513", "helmert2d", (1042900, 742850)),
        (
            "small-site-no-heights",
            "--source-crs 27700 --target-crs 4326",
            "helmert",
            (-1.55776149, 52.50826044),
        ),
        ("zero-means-no-height", "", "helmert", (637582.822, 486451.025, 113.5)),
    ],
)
def test_the_default_is_right(name, options, model, right, tmp_path):
    saved, landed = job(name, options, tmp_path)
    metres = (7e4, 1.1e5, 1)[: len(right)] if abs(right[0]) < 180 else 1
    assert np.linalg.norm((landed - right) * metres) < 0.02
    assert saved["model"] == model and saved["model_reason"]
    assert saved["warnings"] == [each["text"] for each in saved["findings"]]


@pytest.mark.parametrize(
    ("name", "options", "code", "points"),
    [
        ("drawing-in-mm", UTM, "z-scale", ""),
        ("drawing-in-mm", f"{UTM} --source-unit mm", "z-scale", ""),
        ("drawing-in-mm", f"{UTM} --height-model offset", "z-scale", ""),
        ("heights-carried", f"{UTM} --model helmert2d", "heights-carried", ""),
        ("witness-marks", "", "unchecked", "P1 P2 P3 P4 P5 P6"),
        ("witness-marks", UTM, "outlier", "P1 P2"),
        ("flat-square-blunder", "", "tie", "P1 P3"),
        ("flat-square-blunder", "--robust", "tie", "P1 P3"),
        ("flat-square-blunder", f"{UTM} --robust", "tie", "P1 P3"),
        ("road-swapped", UTM, "mirror", ""),
        ("site-to-gnss", "--target-crs EPSG:4937 --model helmert", "site-suits", ""),
        ("mine-at-3000-m", "--target-crs EPSG:31979 --model helmert", "site-suits", ""),
    ],
)
def test_what_the_control_cannot_show_is_not_good(name, options, code, points, tmp_path):
    saved, _ = job(name, options, tmp_path)
    assert saved["verdict"]["level"] != "good"
    assert found(saved, code)["level"] != "note" and found(saved, code)["points"] == points.split()


def test_of_two_points_that_tie_the_one_that_tilts_the_fit_goes(tmp_path):
    saved, landed = job("flat-square-blunder", f"{UTM} --robust", tmp_path)
    assert found(saved, "rejected")["points"] == ["P1"] and landed[2] == approx(10, abs=0.01)


def test_an_unchecked_tilt_has_no_stated_error(tmp_path):
    expected = job("witness-marks", "", tmp_path)[0]["verdict"]["expected"]
    assert expected["vertical"] is None and expected["horizontal"] < 0.01


def test_zeros_are_named_and_can_be_kept(tmp_path):
    assert found(job("zero-means-no-height", "", tmp_path)[0], "zero-heights")["points"] == ["ELM", "ASH"]
    assert job("zero-means-no-height", "--use-heights", tmp_path)[0]["verdict"]["level"] == "bad"


def test_the_unit_that_is_offered_mends_the_fit(tmp_path):
    offered = found(job("site-in-feet", "--target-crs EPSG:6597", tmp_path)[0], "unit")
    assert offered["remedy"] == {"source_unit": "us-ft"} and "--source-unit us-ft" in offered["text"]
    saved, _ = job("site-in-feet", "--target-crs EPSG:6597 --source-unit us-ft", tmp_path)
    assert saved["verdict"]["level"] == "good"
    assert (saved["parameters"]["rz"] / 3600, saved["parameters"]["scale_ppm"]) == approx((17, 0), abs=0.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"{UTM} --target-unit ft", "has a unit of its own"),
        ("--tolerance 0,02", "decimal point"),
        ("--tolerance 1,2,3", "1 or 2 values"),
    ],
)
def test_options_that_cannot_hold(options, words):
    folder = JOBS / "site-in-feet"
    assert words in refused("fit", folder / "source.csv", folder / "target.csv", *options.split())


@pytest.mark.parametrize(("tolerance", "word"), [("0.01,0.02", "pass"), ("0.002,0.02", "fail")])
def test_the_tolerance_is_in_the_summary_the_file_and_the_report(tolerance, word, tmp_path):
    saved, _ = job("heights-carried", f"{UTM} --tolerance {tolerance}", tmp_path)
    shown = run("show", tmp_path / "fit.json", "--report", tmp_path / "report.html").out
    plan, height = map(float, tolerance.split(","))
    within = [
        np.hypot(*p["residual"][:2]) <= plan and abs(p["residual"][2]) <= height for p in saved["points"]
    ]
    assert [point["within_tolerance"] for point in saved["points"]] == within
    assert saved["verdict"]["tolerance"] == {"horizontal": plan, "vertical": height, "passed": word == "pass"}
    assert saved["verdict"]["level"] == {"pass": "good", "fail": "bad"}[word]
    for text in (shown, (tmp_path / "report.html").read_text("utf-8")):
        assert f"in height: {word}." in text and text.count("fail") >= within.count(False)


def test_epsgs_reverse_is_projs_own(tmp_path):
    """EPSG:1314, OSGB36 to WGS 84 (6)."""
    published = "tx=446.448 ty=-125.157 tz=542.06 rx=0.15 ry=0.247 rz=0.842 scale_ppm=-20.489"
    options = "--model bursa-wolf --source-crs EPSG:4277 --target-crs EPSG:4326"
    run("define", *published.split(), *options.split(), "-o", tmp_path / "fit.json")
    places = np.array([[-2, 53], [100, 40], [-70, -30.0]])
    (tmp_path / "in.csv").write_text("id,x,y\n" + "".join(f"P{x},{x},{y}\n" for x, y in places))
    theirs = Transformer.from_pipeline("EPSG:1314").transform(*places.T[::-1], direction="INVERSE")
    arguments = "apply", tmp_path / "fit.json", tmp_path / "in.csv"
    apart = [
        np.abs(run(*arguments, "--inverse", *flag).columns("y", "x").T - theirs).max() * 1.1e5
        for flag in (["--epsg-reverse"], [])
    ]
    assert apart[0] < 1e-5 and apart[1] > 0.01
    assert "Ask for the inverse too" in refused(*arguments, "--epsg-reverse")
