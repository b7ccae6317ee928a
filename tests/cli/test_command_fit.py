"""`fit`, `compare` and `show`."""

import json

import numpy as np
import pytest
from command_helpers import BRITISH_CRS, STUTTGART, assert_near, pair, refused, run, saved, values, written
from support import shared

SQUARE = "id,x,y\nA,0,0\nB,100,0\nC,100,80\nD,0,80\n"
SHIFTED = "id,x,y\nA,1000,2000\nB,1100,2000\nC,1100,2080\nD,1000,2080\n"
ZYX = [0.99849767, -0.89369576, -0.99308773]


def roles(fit):
    return {point["id"]: point["role"] for point in fit["points"]}


def test_stuttgart_gives_the_published_figures():
    fit = run("fit", *STUTTGART, "--json").json
    assert_near(values(fit, "tx ty tz"), [641.880425, 68.655345, 416.398185], 1e-5)
    assert_near(fit["parameters"]["scale_ppm"], 5.58251986, 1e-6)
    assert_near(fit["sigma0"], 0.0772336609, 1e-8)
    millimetres = [
        [94, 135, 140],
        [59, -50, 14],
        [-40, -88, -8],
        [20, -22, -87],
        [-92, 14, -5],
        [-12, 7, -55],
        [-29, 4, 2],
    ]
    assert [[round(1000 * v) for v in point["residual"]] for point in fit["points"]] == millimetres
    assert (fit["model"], fit["method"], fit["dof"]) == ("helmert", "least-squares", 14)


@pytest.mark.parametrize(
    ("options", "angles"),
    [
        ("", ZYX),
        ("--rotation-order xyz", [0.99850197, -0.89369096, -0.99309206]),
        ("--convention coordinate-frame --rotation-order zyx", [-angle for angle in ZYX]),
    ],
)
def test_conventions(options, angles):
    assert_near(values(run("fit", *STUTTGART, *options.split(), "--json").json, "rx ry rz"), angles, 1e-6)


def test_a_method_by_name():
    fit = run("fit", *STUTTGART, "--method", "zavoti-1", "--json").json
    assert_near(values(fit, "tx ty tz"), [645.1812, 69.1921, 420.1933], 2e-4)


def test_the_summary_and_how_the_files_were_read():
    outcome = run("fit", *STUTTGART)
    assert "641.880" in outcome.out and "Ex Kaisersbach" in outcome.out
    assert [line.split(":")[0] for line in outcome.err.splitlines()] == ["source.csv", "target.csv"]
    assert "id = id, x = x, y = y, z = z" in outcome.err


@pytest.mark.parametrize("unedited", [False, True])
def test_great_britain(unedited):
    files = (
        [shared(f"formats/os-{name}.txt") for name in ("osgb36", "etrs89")]
        if unedited
        else pair("great-britain")
    )
    fit = run("fit", *files, *BRITISH_CRS, "--rotation-order", "xyz", "--json").json
    assert_near(values(fit, "tx ty tz"), [451.9452, -173.3113, 544.7344], 1e-4)
    assert_near(values(fit, "rx ry rz scale_ppm"), [-0.99388, 0.14670, 1.90297, -21.45597], 1e-5)
    assert_near([fit["rms"], fit["rms_horizontal"], fit["sigma0"]], [2.24849, 2.11553, 1.33777], 1e-5)
    assert_near(fit["points"][0]["residual_enu"], [-5.1007, -1.1392, -0.3374], 1e-4)


def test_latitudes_without_a_crs_are_never_fitted_as_a_plane():
    message = refused("fit", shared("formats/os-osgb36.txt"), shared("formats/os-etrs89.txt"))
    assert "os-etrs89.txt" in message and "--target-crs" in message


def test_dotted_and_padded_ids():
    fit = run(
        "fit", *(shared(f"formats/dotted-ids-{side}.csv") for side in ("source", "target")), "--json"
    ).json
    assert_near([*values(fit, "tx ty"), fit["rms"]], [1000, 2000, 0], 1e-9)
    assert len(fit["points"]) == 5 and "'007' = '7'" in " ".join(fit["warnings"])


@pytest.mark.parametrize(("name", "skip"), [("pixel-header", 1), ("crs-line", 2)])
def test_georeferencer_files(name, skip):
    path = shared(f"formats/georeferencer-{name}.points")
    rows = np.loadtxt(path, delimiter=",", skiprows=skip, encoding="utf-8")
    rows = rows[rows[:, 4] == 1]
    design = np.column_stack([rows[:, 2:4], np.ones(len(rows))])
    residuals = rows[:, :2] - design @ np.linalg.lstsq(design, rows[:, :2], rcond=None)[0]
    fit = run("fit", path, "--model", "affine2d", "--json").json
    assert_near(
        [point["residual"][:2] for point in fit["points"] if point["role"] == "control"], residuals, 1e-4
    )


def test_georeferencer_rows_that_are_switched_off(tmp_path):
    rows = "10,20,0,0,1\n110,20,100,0,1\n999,999,50,50,0\n110,100,100,80,1\n"
    path = written(tmp_path / "map.points", "mapX,mapY,sourceX,sourceY,enable\n" + rows)
    fit = run("fit", path, "--json").json
    assert_near(values(fit, "tx ty"), [10, 20], 1e-9)
    assert roles(fit)["3"] == "excluded"
    assert roles(run("fit", path, "--check", "3", "--json").json)["3"] == "check"


def test_lists_of_ids(tmp_path):
    source = written(tmp_path / "a.csv", SQUARE + '"E,1",5,5\n-7,6,6\n')
    target = written(tmp_path / "b.csv", SHIFTED + '"E,1",0,0\n-7,0,0\n')
    fit = run("fit", source, target, "--exclude", '"E,1"', "--exclude", "-7", "--check", "D", "--json").json
    assert roles(fit) == {
        **dict.fromkeys("ABC", "control"),
        "D": "check",
        "E,1": "excluded",
        "-7": "excluded",
    }
    assert_near(values(fit, "tx ty"), [1000, 2000], 1e-9)


def test_robust_rejects_a_blunder(tmp_path):
    source, target = pair("sweden")
    header, first, *rest = target.read_text().splitlines()
    name, x, *others = first.split(",")
    spoilt = written(
        tmp_path / "b.csv", "\n".join([header, ",".join([name, str(float(x) + 50), *others]), *rest])
    )
    assert roles(run("fit", source, spoilt, "--robust", "--json").json)[name] == "rejected"


def test_held_parameters():
    fit = run("fit", *STUTTGART, "--fix", "scale_ppm=0", "--fix", "rx=1,ry=-1", "--json").json
    assert values(fit, "scale_ppm rx ry") == pytest.approx([0, 1, -1])
    assert fit["dof"] == 17


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("A,2000,1000\nB,2000,1100\nC,2080,1100\nD,2080,1000\n", ["--target-columns", "PNE"]),
        ("A,2000,1000\nB,2000,1100\nC,2080,1100\nD,2080,1000\n", ["--swap-xy", "target"]),
        (SHIFTED.replace(",", ":"), ["--target-delimiter", ":"]),
        (SHIFTED.replace(",", ":"), ["--delimiter", ":", "--source-delimiter", "comma"]),
        (SHIFTED.replace(",1", ";1.").replace(",2", ";2.").replace(",", ";"), ["--target-decimal", "comma"]),
        ("Job,12,2024\n" + SHIFTED, ["--target-skip-rows", "1"]),
    ],
)
def test_reading_options_for_one_file_leave_the_other_alone(tmp_path, text, options):
    files = written(tmp_path / "a.csv", SQUARE), written(tmp_path / "b.csv", text)
    fit = run("fit", *files, *options, "--json").json
    assert_near([*values(fit, "tx ty"), fit["rms"]], [1000, 2000, 0], 1e-9)
    assert len(fit["points"]) == 4


def test_packed_angles_on_one_side(tmp_path):
    decimal = written(tmp_path / "a.csv", "id,lat,lon,h\nA,50.5,7.25,1\nB,50.25,7.5,2\nC,50.1,7.1,3\n")
    packed = written(tmp_path / "b.csv", "id,lat,lon,h\nA,50.30,7.15,1\nB,50.15,7.30,2\nC,50.06,7.06,3\n")
    crs = "--source-crs", "EPSG:4979", "--target-crs", "EPSG:4979"
    fit = run("fit", decimal, packed, *crs, "--target-packed-dms", "--model", "translation", "--json").json
    assert_near([*values(fit, "tx ty tz"), fit["rms"]], 0, 1e-6)


def test_an_option_that_fits_one_file_only_says_so(tmp_path):
    files = written(tmp_path / "a.csv", SQUARE), written(tmp_path / "b.csv", SHIFTED.replace(",", ":"))
    assert "--target-delimiter" in refused("fit", *files, "--delimiter", ":")


def test_a_declared_crs_is_used_unless_overruled(tmp_path):
    files = written(tmp_path / "a.csv", SQUARE), written(tmp_path / "b.csv", "# CRS: EPSG:27700\n" + SHIFTED)
    assert "EPSG:27700" in run("fit", *files).out
    assert "EPSG:27700" not in run("fit", *files, "--target-crs", "none").out
    written(files[1], "# CRS: EPSG:999999\n" + SHIFTED)
    message = refused("fit", *files)
    assert "b.csv declares" in message and "--target-crs" in message


def test_the_saved_fit_is_what_json_prints_and_show_repeats(tmp_path):
    path, report = tmp_path / "fit.json", tmp_path / "report.html"
    printed = run("fit", *STUTTGART, "-o", path, "--report", report, "--json").json
    assert json.loads(path.read_text("utf-8")) == printed
    assert "641.880" in report.read_text("utf-8")
    shown = run("show", path, "--json", "--report", tmp_path / "again.html").json
    assert shown["parameters"] == printed["parameters"] and shown["pipeline"] == printed["pipeline"]
    assert "Solitude" in (tmp_path / "again.html").read_text("utf-8")


def test_every_report_of_a_fit_takes_a_cover(tmp_path):
    cover = ("--project", "A & B", "--client", "<City>", "--author", "Győr", "--date", "1 May")
    convert = ("convert", "tx=1", "--area", "0,0,1,1", "--ellipsoid", "intl")
    for command in (("fit", *STUTTGART), ("define", "tx=1"), convert, ("show", saved(tmp_path, "define"))):
        run(*command, *cover, "--report", tmp_path / "report.html")
        html = (tmp_path / "report.html").read_text("utf-8")
        for label, text in {
            "Project": "A &amp; B",
            "Client": "&lt;City&gt;",
            "Author": "Győr",
            "Date": "1 May",
        }.items():
            assert f"<th>{label}</th><td>{text}</td>" in html


def test_show_prints_the_summary_of_fit(tmp_path):
    assert run("show", saved(tmp_path, "fit", *STUTTGART)).out == run("fit", *STUTTGART).out


def test_compare(tmp_path):
    result = run("compare", *pair("sweden"), "--json", "--report", tmp_path / "report.html").json
    models, methods = ({entry["name"]: entry for entry in result[kind]} for kind in ("models", "methods"))
    assert_near([models[name]["sigma0"] for name in ("helmert", "affine9")], [0.110302, 0.111850], 1e-6)
    assert result["recommended"].startswith("helmert")
    assert_near(methods["horn"]["sigma0"], 0.110302, 1e-6)
    assert "helmert" in (tmp_path / "report.html").read_text("utf-8").lower()
    assert result["reason"].split()[0] in run("compare", *pair("sweden")).out
