"""Each algorithm through Processing, alone, in a model and in the background."""

import json
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from driver import wait_for
from pyproj import Transformer
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsVectorLayer,
)
from qgis_support import SHIFT, SHIFT_PIPELINE, Log, apply, fit_layers, opened, points, run, shift, vertices
from support import EXAMPLES, ROOT, control
from synthetic import through_proj

from datumfit.core import load_fit, uncertainty
from datumfit.core.base import choices
from datumfit.core.fitting import registry

pytestmark = pytest.mark.usefixtures("project")
PACKAGE = EXAMPLES / "old-datum" / "old-datum.gpkg"
OLD, GNSS, LINES = (f"{PACKAGE}|layername={name}" for name in ("old_points", "gnss_points", "pipelines"))
PAIRS = {"SOURCE": OLD, "SOURCE_ID": "name", "TARGET": GNSS, "TARGET_ID": "name"}


def stuttgart():
    data = control("stuttgart")
    return points(data.source, "", data.ids), points(data.target, "", data.ids)


def test_the_example_of_the_toolbox_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "toolbox.md").read_text("utf-8").replace("\\\n", "")
    data = ROOT / re.search(r"^data=(.+)", page, re.MULTILINE)[1]
    for algorithm, given in re.findall(r"^qgis_process run datumfit:(\w+) -- (.+)", page, re.MULTILINE):
        pairs = (word.replace("$data", str(data)).split("=", 1) for word in shlex.split(given))
        result = run(algorithm, **dict(pairs))
    assert result["FEATURES"] == 2 and opened(result["OUTPUT"]).crs().authid() == "EPSG:4937"


def test_stuttgart_gives_papps_figures_with_only_the_layers_and_ids():
    result = fit_layers(*stuttgart())
    assert [result[key] for key in ("TX", "TY", "TZ")] == pytest.approx(
        [641.880425, 68.655345, 416.398185], abs=1e-5
    )
    assert (result["SIGMA0"], result["DOF"]) == (pytest.approx(0.0772336609, abs=1e-9), 14)
    solitude = next(result["RESIDUALS"].getFeatures())
    assert [round(1000 * solitude[f"res_{axis}"]) for axis in "xyz"] == [94, 135, 140]
    assert result["RESIDUALS"].renderer().type() == "RuleRenderer"
    assert "Solitude" in Path(result["REPORT"]).read_text()
    assert load_fit(result["TRANSFORMATION"]).pipeline == result["PIPELINE"]


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (model, method)
        for model in registry.MODELS
        for method in registry.methods_for(model)
        if method != "palancz"
    ],
)
def test_every_model_and_method_is_reachable(tmp_path, model, method):
    result = fit_layers(*stuttgart(), MODEL=model, METHOD=method, RESIDUALS=tmp_path / "r.gpkg", REPORT=None)
    stored = json.loads(Path(result["TRANSFORMATION"]).read_text())
    assert (stored["model"], stored["method"], result["REPORT"]) == (model, method, None)
    layer = QgsVectorLayer(result["RESIDUALS"])
    assert (layer.featureCount(), layer.renderer().type()) == (7, "RuleRenderer")


def test_palancz_on_three_points():
    data = control("hungary")
    result = fit_layers(points(data.source), points(data.target), MODEL="affine9", METHOD="palancz")
    assert [result[key] for key in ("TX", "TY", "TZ")] == pytest.approx(
        [124.283414, -62.084512, -102.312513], abs=1e-4
    )
    assert (result["SIGMA0"], result["LEAVE_ONE_OUT"], result["VERDICT"]) == (None, None, "bad")


def test_roles_constraints_and_conventions_reach_the_fit():
    result = run(
        "fit", **PAIRS, ROBUST=True, CHECK="TP01, TP02", EXCLUDE="TP03", FIXED="scale_ppm=8", CONVENTION=1
    )
    roles = {f["id"]: f["role"] for f in result["RESIDUALS"].getFeatures() if f["role"] != "control"}
    assert roles == {"TP01": "check", "TP02": "check", "TP03": "excluded", "TP21": "rejected"}
    assert (result["SCALE_PPM"], result["USED"]) == (8, 44)
    assert result["RZ"] == pytest.approx(1.563, abs=0.3) and 0.05 < result["RMS_CHECK"] < 0.3


def test_outputs_may_not_land_on_an_input_or_each_other(tmp_path):
    copy = tmp_path / "copy.gpkg"
    copy.write_bytes(PACKAGE.read_bytes())
    given = {**PAIRS, "SOURCE": f"{copy}|layername=old_points"}
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("fit", **given, RESIDUALS=copy, TRANSFORMATION=tmp_path / "fit.json")
    with pytest.raises(QgsProcessingException, match="Two outputs"):
        run("fitandapply", **given, INPUT=LINES, OUTPUT=tmp_path / "o.gpkg", RESIDUALS=tmp_path / "o.gpkg")
    assert not list(tmp_path.glob("[fo]*"))


def test_fit_and_apply_is_the_two_steps():
    both = run("fitandapply", **PAIRS, INPUT=LINES, OUTPUT="memory:")
    expected = through_proj(run("fit", **PAIRS)["PIPELINE"], vertices(LINES)[:, :3])
    assert np.allclose(vertices(both["OUTPUT"])[:, :3], expected, 0, [1e-11, 1e-11, 1e-6])
    assert both["FEATURES"] == 2


def test_compare_saves_what_it_recommends():
    result = run("compare", **PAIRS, EXCLUDE="TP21")
    assert result["RECOMMENDED"] == "helmert + correction" and result["LEAVE_ONE_OUT"] < 0.04
    assert load_fit(result["TRANSFORMATION"]).correction is not None
    assert "Recommended: Helmert + correction" in Path(result["REPORT"]).read_text()


def test_known_parameters_are_applied_as_proj_applies_them():
    text = ",".join(f"{name}={value}" for name, value in SHIFT.items())
    path = run("define", PARAMETERS=text, SOURCE_CRS="EPSG:27700", TARGET_CRS="EPSG:25830")["TRANSFORMATION"]
    moved = vertices(apply(points([[4e5, 3e5, 9]], "EPSG:27700"), path))[:, :3]
    assert np.allclose(moved, through_proj(SHIFT_PIPELINE, [[4e5, 3e5, 9]]), 0, 1e-6)
    assert run("define", QUATERNION="0.7071067812,0,0,0.7071067812")["RZ"] == pytest.approx(90 * 3600)
    with pytest.raises(QgsProcessingException, match=r"not a CRS|Incorrect parameter"):
        run("define", PARAMETERS=text, SOURCE_CRS="EPSG:277000", TARGET_CRS="EPSG:277001")


def test_ruffheads_conversion_for_reunion():
    result = run(
        "convert",
        PARAMETERS="tx=789.524,ty=-626.486,tz=-89.904,rx=0.6006,ry=76.7946,rz=-10.5788,scale_ppm=-32.3241",
        AREA="55.2,-21.4,55.85,-20.85",
        SOURCE_ELLIPSOID="intl",
        ROTATION_ORDER=1,
    )
    assert [result[key] for key in ("TX", "TY", "TZ")] == pytest.approx(
        [789.70880, -626.93585, -89.93390], abs=0.05
    )
    assert result["RY"] == pytest.approx(76.79736, abs=0.002) and 0 < result["MISFIT_RMS"] < 5e-4


def test_export(tmp_path):
    result = run("export", TRANSFORMATION=shift(tmp_path), INVERSE=True)
    there = through_proj(SHIFT_PIPELINE, [[4e5, 3e5, 9]])
    assert np.allclose(through_proj(Path(result["OUTPUT"]).read_text(), there), [[4e5, 3e5, 9]], 0, 1e-5)
    fitted = run("fit", **PAIRS)["TRANSFORMATION"]
    grid = run(
        "export",
        TRANSFORMATION=fitted,
        FORMAT=choices.EXPORT_FORMATS.index("ntv2"),
        OUTPUT=tmp_path / "g.gsb",
    )
    assert Transformer.from_pipeline(f"+proj=hgridshift +grids={grid['OUTPUT']}").transform(9, 48.8) != (
        9,
        48.8,
    )
    assert 0 < grid["LARGEST_DIFFERENCE"] < 0.1
    finer = run("export", TRANSFORMATION=fitted, FORMAT=choices.EXPORT_FORMATS.index("ntv2"), SPACING="10")
    assert finer["LARGEST_DIFFERENCE"] < grid["LARGEST_DIFFERENCE"] and finer["OUTPUT"].endswith(".gsb")
    package = run(
        "export", TRANSFORMATION=fitted, FORMAT=choices.EXPORT_FORMATS.index("package"), CLIENT="Quay"
    )
    assert package["OUTPUT"].endswith(".zip")
    assert "Quay" in zipfile.Path(package["OUTPUT"], "report.html").read_text("utf-8")


def test_the_uncertainty_map_holds_the_propagated_values():
    path = run("fit", **PAIRS, EXCLUDE="TP21")["TRANSFORMATION"]
    result, fit = run("uncertainty", TRANSFORMATION=path, OUTPUT="memory:", CELLS=12), load_fit(path)
    cells = list(result["OUTPUT"].getFeatures())
    centres = [[*cell.geometry().boundingBox().center(), 550] for cell in cells]
    found = [[cell[f"u_{axis}"] for axis in "xyz"] for cell in cells]
    assert np.allclose(found, uncertainty(fit, centres, inverse=True), rtol=1e-3)
    assert result["LARGEST"] == max(cell["u_plan"] for cell in cells) > min(cell["u_plan"] for cell in cells)
    ranges = result["OUTPUT"].renderer().ranges()
    assert all(ranges[0].lowerValue() <= cell["u_plan"] <= ranges[-1].upperValue() for cell in cells)
    part = run("uncertainty", TRANSFORMATION=path, OUTPUT="memory:", EXTENT="8,9,48,49 [EPSG:4937]")[
        "OUTPUT"
    ].extent()
    assert (part.xMinimum(), part.yMaximum()) == pytest.approx((8, 49))


def test_the_correction_field_is_what_the_correction_adds():
    plain, corrected = (
        run("fit", **PAIRS, EXCLUDE="TP21", CORRECT=on)["TRANSFORMATION"] for on in (False, True)
    )
    arrows = list(
        run("correctionfield", TRANSFORMATION=corrected, OUTPUT="memory:", CELLS=8)["OUTPUT"].getFeatures()
    )
    places = np.array([[*arrow.geometry().asPoint(), 550] for arrow in arrows])
    moved = (
        load_fit(corrected).transformation.apply(load_fit(plain).transformation.inverse().apply(places))
        - places
    )
    metres = moved * np.column_stack(
        [111_500 * np.cos(np.radians(places[:, 1])), [111_200] * len(places), [1] * len(places)]
    )
    assert np.allclose([[arrow[f"shift_{axis}"] for axis in "xyz"] for arrow in arrows], metres, 0, 1e-3)
    assert np.abs(metres).max() > 0.1
    with pytest.raises(QgsProcessingException, match="no correction"):
        run("correctionfield", TRANSFORMATION=plain, OUTPUT="memory:")


@pytest.mark.parametrize(("tolerance", "written"), [(0.5, True), (0.05, False)])
def test_the_example_model_branches_on_the_fit(tmp_path, tolerance, written):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(EXAMPLES / "transform-if-good.model3"))
    outputs = {
        each.name(): str(tmp_path / f"{each.description()}.gpkg")
        for each in model.destinationParameterDefinitions()
    }
    given = {"source": OLD, "target": GNSS, "id": "name", "data": LINES, "tolerance": tolerance}
    processing.run(model, {**given, **outputs}, feedback=Log())
    assert opened(tmp_path / "Residuals.gpkg").featureCount() == 48
    assert (tmp_path / "Transformed.gpkg").exists() == written
    if written:
        expected = through_proj(run("fit", **PAIRS, EXCLUDE="TP21")["PIPELINE"], vertices(LINES)[:, :3])
        assert np.allclose(vertices(tmp_path / "Transformed.gpkg")[:, :3], expected, 0, [1e-10, 1e-10, 1e-5])


def test_one_background_thread_runs_fit_after_fit():
    algorithm, shifts = QgsApplication.processingRegistry().algorithmById("datumfit:fit"), []
    for round_ in range(1, 5):
        context, log = QgsProcessingContext(), Log()
        task = QgsProcessingAlgRunnerTask(algorithm, {**PAIRS, "EXCLUDE": f"TP0{round_}"}, context, log)
        task.executed.connect(lambda _, results: shifts.append(results.get("TX")))
        QgsApplication.taskManager().addTask(task)
        wait_for(lambda: len(shifts) == round_)  # noqa: B023
    assert shifts == [run("fit", **PAIRS, EXCLUDE=f"TP0{i}")["TX"] for i in range(1, 5)]


def test_released_names_stay_and_later_parameters_are_optional():
    """QGIS 3.22 calls a model invalid that lacks a required parameter, even one with a default."""
    for name, released in json.loads(Path(__file__).with_name("released.json").read_text()).items():
        algorithm = QgsApplication.processingRegistry().algorithmById(f"datumfit:{name}")
        optional = {
            each.name(): bool(each.flags() & each.Flag.FlagOptional)
            for each in algorithm.parameterDefinitions()
        }
        assert (
            {key for key in optional if not optional[key]}
            <= set(released["parameters"].split())
            <= set(optional)
        )
        assert set(released["outputs"].split()) <= {each.name() for each in algorithm.outputDefinitions()}


@pytest.mark.parametrize(("tolerance", "met"), [("", None), ("0.02,0.03", True), ("0.001", False)])
def test_a_site_in_feet_against_a_tolerance(tolerance, met):
    site = np.array([[0, 0, 5], [900, 0, 30], [900, 800, 9], [0, 800, 60], [400, 300, 1.0]])
    grid = np.random.default_rng(0).normal(site * 0.3048 + [5e5, 54e5, 47], 0.004)
    layers, log = (points(site), points([*grid, grid[0]], "EPSG:25832")), Log()
    assert fit_layers(*layers, SOURCE_UNIT=None)["FINDINGS"].startswith("unit")
    result = fit_layers(*layers, SOURCE_UNIT=2, TOLERANCE=tolerance, feedback=log)
    saved = load_fit(result["TRANSFORMATION"])
    assert (result["MODEL_USED"], result["WITHIN_TOLERANCE"]) == ("site", met)
    assert result["VERDICT"] == ("bad" if met is False else "good")
    assert (result["EXPECTED_HORIZONTAL"], result["EXPECTED_VERTICAL"]) == saved.verdict.expected
    assert all(log.warned(found.text) for found in saved.findings) and "unpaired" in result["FINDINGS"]
    landed = vertices(apply(points([[500, 500, 100]]), result["TRANSFORMATION"]))[0, :3]
    assert landed == pytest.approx([500_152.4, 5_400_152.4, 77.48], abs=0.01)


def test_epsgs_reverse_starts_from_height_zero(tmp_path):
    wanted = Transformer.from_pipeline(SHIFT_PIPELINE).transform(57e4, 58e5, 0, direction="INVERSE")[:2]
    for epsg in (True, False):
        moved = apply(points([[57e4, 58e5]], "EPSG:25830"), shift(tmp_path), INVERSE=True, EPSG_REVERSE=epsg)
        assert np.allclose(vertices(moved)[0, :2], wanted, 0, 1e-6) == epsg


def test_every_algorithm_has_help_and_a_group():
    algorithms = QgsApplication.processingRegistry().providerById("datumfit").algorithms()
    assert len(algorithms) == 19
    assert all(len(each.shortHelpString()) > 60 and each.group() for each in algorithms)


def test_the_plugin_loads_without_scipy_and_says_how_to_get_it():
    script = """
import sys
sys.modules["scipy"] = sys.modules["pyproj"] = None
from qgis.core import *
application = QgsApplication([], False)
# QGIS 3.44 imports it for itself.
sys.modules.pop("numpy", None)
import datumfit
plugin = datumfit.classFactory(None)
plugin.initProcessing()
print("numpy" in sys.modules)
algorithm = application.processingRegistry().createAlgorithmById("datumfit:define")
try:
    algorithm.run({}, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)
except QgsProcessingException as error:
    print(error, flush=True)
"""
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stdout.splitlines()
    assert printed[0] == "False"
    assert "needs the Python packages scipy, pyproj" in printed[1]
    assert printed[2].replace("python3-", "").endswith(" scipy pyproj")
