"""Surveyors' files in the toolbox."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl
from qgis_support import Log, apply, fit_layers, layer, points, run, vertices
from support import ROOT, read_csv

from datumfit.cli import main
from datumfit.core import fit, load_fit, read_points, save_fit
from datumfit.layers.common.options import defaults
from datumfit.layers.control import sides

pytestmark = pytest.mark.usefixtures("project")
FILES = ROOT / "tests" / "cli" / "files"
IDS, SITE = read_csv(FILES / "instrument-formats" / "site.csv")
ELM = [637582.822, 486451.025]


def imported(name, **parameters):
    return run("importpoints", INPUT=FILES / name, OUTPUT="TEMPORARY_OUTPUT", **parameters)["OUTPUT"]


def assert_elm(moved):
    assert vertices(moved)[1, :2] == pytest.approx(ELM, abs=0.001)


@pytest.mark.parametrize(
    "name",
    ["instrument-formats/grid.gsi", "instrument-formats/grid.xlsx", "instrument-formats/grid.xml"]
    + [f"repeated-and-suffixed-ids/{name}.csv" for name in ("twice", "suffix")],
)
def test_imported_and_fitted(name):
    source = points(SITE, "", IDS)
    result = fit_layers(source, imported(name))
    assert (result["MATCHED"], result["VERDICT"]) == (5, "good")
    assert_elm(apply(source, result["TRANSFORMATION"]))


def test_the_choice_of_a_sheet():
    with pytest.raises(QgsProcessingException, match="Its sheets are 'grid'"):
        imported("instrument-formats/grid.xlsx", SHEET="site")


@pytest.mark.parametrize(
    ("name", "columns", "turn"),
    [
        ("both.csv", {}, 17),
        ("links.txt", {}, 17),
        ("links.txt", {"SOURCE_COLUMNS": "-,-,x,y", "TARGET_COLUMNS": "x,y"}, -17),
    ],
)
def test_one_file_with_both_systems(name, columns, turn):
    result = run("fitfile", INPUT=FILES / "one-table" / name, **columns)
    assert result["ROTATION"] == pytest.approx(turn * 3600, abs=0.1)


def test_a_doubt_about_the_axes_outlives_the_import():
    log = Log()
    source = imported("x-north-both-files/lokalny.txt")
    target = imported("x-north-both-files/cs92.txt", CRS="EPSG:2180", feedback=log)
    assert log.warned("X is the other axis")
    result = fit_layers(source, target)
    assert (result["VERDICT"], result["FINDINGS"]) == ("caution", "axes-open")
    assert fit_layers(source, target, TARGET_X="X", TARGET_Y="Y")["VERDICT"] == "good"
    result = fit_layers(source, target, SOURCE_SWAP=True, TARGET_SWAP=True)
    assert result["VERDICT"] == "good"
    assert_elm(apply(points(SITE, "", IDS), result["TRANSFORMATION"]))


@pytest.mark.parametrize("fitted", [{"SOURCE_SWAP": True}, {"SOURCE_X": "b", "SOURCE_Y": "a"}])
def test_the_layer_of_swapped_control_is_swapped_again_and_others_are_not(fitted, tmp_path):
    def drawn(coordinates):
        rows = [(f"Point ({a} {b})", name, a, b) for name, (a, b) in zip(IDS, coordinates.tolist())]
        return layer("Point", "", rows, "id:string a:double b:double")

    source, log = drawn(SITE[:, 1::-1]), Log()
    path = fit_layers(source, imported("instrument-formats/grid.gsi"), **fitted)["TRANSFORMATION"]
    assert_elm(apply(source, path, feedback=log))
    assert log.warned("were swapped, as the control's were")
    assert_elm(apply(drawn(SITE[:, :2]), path, feedback=(log := Log())))
    assert not log.warnings
    assert_elm(apply(drawn(SITE[:2, :2] + np.array([[7, 9], [0, 0]])), path, feedback=log))
    assert log.warned("Swap X and Y coordinates")


@pytest.mark.parametrize("provider", ["delimitedtext", "ogr"])
def test_the_decimal_mark_is_judged_over_the_whole_table(provider, tmp_path):
    site = SITE - (4900, 4900, 0)
    rows = (
        ";".join([f"1.{row}0", *(f"{value:.3f}".replace(".", ",") for value in (*point, *(point + 1000)))])
        for row, point in enumerate(site)
    )
    (path := tmp_path / "both.csv").write_text("\n".join(["id;a;b;c;d;e;f", *rows, ""]))
    uri = (
        f"{QUrl.fromLocalFile(str(path)).toString()}?delimiter=;&geomType=none"
        if provider != "ogr"
        else str(path)
    )
    table = QgsVectorLayer(uri, "both", provider)
    names = [f"{side}_{axis}" for side in ("SOURCE", "TARGET") for axis in "XYZ"]
    result = fit_layers(table, table, **dict(zip(names, "abcdef")))
    assert [result[key] for key in ("TX", "TY", "TZ", "SCALE_PPM")] == pytest.approx(
        [1000] * 3 + [0], abs=1e-5
    )


def test_a_list_is_imported_as_the_source_of_a_fit_was_read(tmp_path):
    files = [str(FILES / "apply-forgets-reading" / name) for name in ("packed.csv", "grid.csv")]
    options = ["--source-crs", "EPSG:9702", "--source-packed-dms", "--target-crs", "EPSG:2180"]
    path = tmp_path / "fit.json"
    assert main(["fit", *files, *options, "-o", str(path)]) == 0
    assert_elm(apply(imported(files[0], TRANSFORMATION=path), path))


def test_a_doubt_about_the_axes_stays_when_a_saved_fit_is_edited(tmp_path):
    folder = FILES / "x-north-both-files"
    result = fit(read_points(folder / "lokalny.txt"), read_points(folder / "cs92.txt", "EPSG:2180"))
    save_fit(result, tmp_path / "fit.json")
    saved = load_fit(tmp_path / "fit.json")
    values = {**defaults(), **sides.values_of(saved), "exclude": ["FIR"]}
    for swap, doubts in ((False, 1), (True, 0)):
        pairs, _ = sides.pair_up(
            sides.from_saved(saved, values), {**values, "source_swap": swap, "target_swap": swap}
        )
        assert [note.code for note in pairs.notes].count("axes-open") == doubts
