"""From two layers to a transformed one, and what else the buttons do."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from driver import EXAMPLES, load, named, pause, wait_for
from qgis.core import QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QColor, QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox, QToolBar
from qgis_support import SHIFT, SHIFT_PIPELINE, points, vertices
from support import control
from synthetic import through_proj

from datumfit.core import load_fit


def add(layer):
    return QgsProject.instance().addMapLayer(layer)


def test_great_britain(user, tmp_path):
    data = control("great-britain")
    source = add(points([*data.source, [4e5, 4e5, 0]], "EPSG:27700", [*data.ids, "lonely"], "osgb"))
    user.set(source_layer=source, target_layer=add(points(data.target, "EPSG:4937", data.ids, "etrs")))
    assert "40 matched; only in the source: lonely" in user.dock.points.title.text()
    exact = user.dock.parameters.details.toPlainText().partition("Significant")[2]
    shown = [float(each) for each in re.findall(r"(?:Shift .|Rotation .|Scale)\n(\S+)", exact)[:7]]
    assert shown == pytest.approx(
        [451.9452, -173.3113, 544.7344, -0.99388, 0.14670, 1.90297, -21.45597], abs=5e-5
    )
    assert user.dock.points.model.texts([0])[1][:5] == ["TP01", "control", "-5.101", "-1.139", "-0.337"]

    # The arrow of TP01 on the canvas, at 10,000 times its length.
    user.set(exaggeration=10_000, show_labels=False)
    QgsProject.instance().setCrs(source.crs())
    pause(100)
    centre = user.canvas.mapSettings().layerToMapCoordinates(
        user.dock.preview.layer, next(user.dock.preview.layer.getFeatures()).geometry().asPoint()
    )
    user.canvas.setExtent(QgsRectangle.fromCenterAndSize(centre, 130_000, 130_000))
    user.drawn()
    image, to_pixel = user.canvas.grab().toImage(), user.canvas.getCoordinateTransform()
    turn = np.radians(-3.3)  # the meridian convergence there
    arrow = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]).T @ [-51_007, -11_392]

    def inked(share):
        at = to_pixel.transform(centre.x() + share * arrow[0], centre.y() + share * arrow[1])
        around = (
            image.pixelColor(round(at.x()) + i, round(at.y()) + j) for i in (-1, 0, 1) for j in (-1, 0, 1)
        )
        return any(colour.red() < 80 and colour.blue() > 150 for colour in around)

    assert [inked(share) for share in (-0.5, 0.5, 0.95, 1.1)] == [False, True, True, False]

    user.command("save", tmp_path / "gb.json")
    assert load_fit(tmp_path / "gb.json").parameters["tx"] == pytest.approx(451.9452, abs=1e-4)
    dialog = user.command("apply")
    user.tick(dialog, source)
    user.set(dialog, folder=tmp_path)
    user.press(dialog.ok)
    first = vertices(tmp_path / "osgb_transformed.gpkg")[0, :3]
    assert np.allclose(first, [-6.299706492, 49.922274179, 100.3374], 0, [1e-9, 1e-9, 1e-4])
    assert named("osgb (transformed)").crs().authid() == "EPSG:4937"


def test_a_site_in_feet_against_a_tolerance(user):
    site = np.array([[0, 0, 5], [900, 0, 30], [900, 800, 9], [0, 800, 60], [400, 300, 1.0]])
    grid = np.random.default_rng(0).normal(site * 0.3048 + [5e5, 54e5, 47], 0.004)
    user.set(source_layer=add(points(site, name="site")), target_layer=add(points(grid, "EPSG:25832")))
    assert "another unit" in user.dock.banner.text() and user.dock.tabs.tabText(1) == "Findings (1)"
    assert user.take("The source is in international feet").transformation.input.unit == 0.3048
    assert user.set(tolerance="0.02,0.03").model == "site"
    assert "in height: pass." in user.dock.banner.text() and "plumb" in user.dock.parameters.model.text()
    user.set(tolerance="0.001")
    assert "does not meet the tolerance" in user.dock.banner.text()
    assert "fail" in user.dock.points.model.texts([0])[1]
    assert user.set(tolerance="0,02") is None and "decimal point" in user.dock.banner.text()


def test_many_layers_keep_their_styles_and_one_failure_stops_no_other(user, old_datum):
    old, gnss, lines = old_datum
    lines.renderer().symbol().setColor(QColor("#123456"))
    dialog = user.command("apply")
    user.tick(dialog, old, gnss, lines)
    user.press(dialog.ok)
    copy = named("pipelines (transformed)")
    assert (copy.renderer().symbol().color().name(), copy.crs().authid()) == ("#123456", "EPSG:4937")
    assert named("old_points (transformed)").featureCount() == 48
    assert any("gnss_points has EPSG:4937" in message for message in user.messages())

    dialog = user.command("apply")
    user.tick(dialog, copy)
    user.set(dialog, inverse=True)
    user.press(dialog.ok)
    assert np.allclose(
        vertices(named("pipelines (transformed) (transformed)"))[:, :3], vertices(lines)[:, :3], 0, 1e-5
    )


@pytest.mark.parametrize(("answer", "files"), [("Cancel", 1), ("Keep both", 2), ("Replace", 1)])
def test_nothing_is_overwritten_unasked(user, old_datum, tmp_path, answer, files):
    earlier = tmp_path / "pipelines_transformed.gpkg"
    earlier.write_text("earlier")
    dialog = user.command("apply")
    user.tick(dialog, old_datum[2])
    user.set(dialog, folder=tmp_path)
    user.answer(
        QMessageBox, lambda box: next(b for b in box.buttons() if b.text().replace("&", "") == answer).click()
    )
    user.press(dialog.ok)
    assert len(list(tmp_path.glob("pipelines_*.gpkg"))) == files
    assert (earlier.read_bytes() == b"earlier") == (answer != "Replace")


def test_a_drawing_and_a_scan_go_to_the_map_grid(user):
    site = EXAMPLES / "site-grid"
    drawing = load(site / "drawing.dxf", "drawing")
    fit = user.set(
        source_layer=user.import_points(site / "site.txt"),
        target_layer=user.import_points(site / "survey.csv", "EPSG:25832"),
    )
    assert list(fit.control.pairs.ids) == ["1.1", "1.2", "1.10", "2.1", "2.2", "007"]
    dialog = user.command("apply")
    user.tick(dialog, drawing)
    user.press(dialog.ok)
    marks = next(layer for layer in QgsProject.instance().mapLayers().values() if "(Point" in layer.name())
    assert np.allclose(vertices(marks)[:, :3], vertices(named("survey"))[:, :3], 0, 0.01)

    scan = load(site / "plan.png", "plan")
    user.set(origin="file", file=site / "plan.points", model="affine2d")
    dialog = user.command("apply")
    user.tick(dialog, scan)
    user.press(dialog.ok)
    placed = named("plan (transformed)")
    assert (placed.crs().authid(), placed.renderer().type()) == ("EPSG:25832", "paletted")
    assert placed.extent().contains(named("survey").extent())


def test_use_in_this_project_survives_reopening_and_leaves_the_fit_alone(user, tmp_path):
    project, site = QgsProject.instance(), np.array([[0, 0], [100, 0], [0, 100], [90, 80.0]]) + 4e5
    for name, places in (("wrong", site), ("right", site @ [[0.8, 0.6], [-0.6, 0.8]])):
        (tmp_path / f"{name}.csv").write_text(
            "id,x,y\n" + "\n".join(f"{i},{x},{y}" for i, (x, y) in enumerate(places))
        )
        dialog = user.command("import")
        user.set(dialog, path=tmp_path / f"{name}.csv", crs="EPSG:2263")
        user.answer_file(tmp_path / f"{name}.gpkg")
        user.press(dialog.save)
    before = user.set(source_layer=named("wrong"), target_layer=named("right"))
    user.press(user.command("use").ok)
    assert project.write(str(tmp_path / "p.qgz"))
    user.new_project()
    user.iface.addProject(str(tmp_path / "p.qgz"))
    assert user.settle().parameters == pytest.approx(before.parameters)
    wrong, right = named("wrong"), named("right")
    settings = user.canvas.mapSettings()
    drawn = [
        [[*settings.layerToMapCoordinates(layer, f.geometry().asPoint())] for f in layer.getFeatures()]
        for layer in (wrong, right)
    ]
    assert np.allclose(*drawn, 0, 1e-5)


def test_reports_exports_and_kept_layers(user, old_datum, tmp_path):
    class Browser(QObject):
        shown = []  # noqa: RUF012

        @pyqtSlot(QUrl)
        def show(self, url):
            self.shown.append(url.toLocalFile())

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.show)
    for suffix in ("pdf", "html"):
        dialog = user.command("report")
        dialog.findChild(QLineEdit, "report_client").setText("Smith & <b>Sons</b>")
        user.answer_file(tmp_path / f"report.{suffix}")
        user.press(getattr(dialog, suffix))
    user.click(user.dock.findChild(QToolBar).widgetForAction(user.dock.commands.actions["help"]))
    QDesktopServices.unsetUrlHandler("file")
    assert "Tutorial" in Path(browser.shown.pop()).read_text("utf-8")
    pdf = subprocess.run(["pdftotext", "-l", "1", browser.shown[0], "-"], capture_output=True, text=True)
    assert "Smith & <b>Sons</b>" in pdf.stdout and "Check TP21" in pdf.stdout
    assert (
        browser.shown[1] == str(tmp_path / "report.html")
        and "Smith &amp; &lt;b" in (tmp_path / "report.html").read_text()
    )

    fit = user.set(correct=True, exaggeration=1234)
    dialog = user.command("export")
    user.press(dialog.copy)
    there = through_proj(QApplication.clipboard().text(), [[35e5, 54e5, 400]])
    assert np.allclose(there, fit.transformation.apply([[35e5, 54e5, 400]]), 0, [1e-9, 1e-9, 1e-4])
    user.set(dialog, format="matrix")
    assert "cannot act on latitude" in dialog.note.text() and not dialog.save.isEnabled()
    user.set(dialog, format="sql")
    user.answer_file(tmp_path / "fit.sql")
    user.press(dialog.save)
    assert "CREATE OR REPLACE FUNCTION" in (tmp_path / "fit.sql").read_text()
    dialog.reject()

    user.command("keep", tmp_path / "kept.gpkg")
    kept = QgsVectorLayer(str(tmp_path / "kept.gpkg"))
    assert (kept.featureCount(), kept.renderer().type(), kept.labelsEnabled()) == (48, "RuleRenderer", True)
    assert "1234" in kept.renderer().rootRule().children()[2].symbol().symbolLayer(0).geometryExpression()
    before = QgsProject.instance().count()
    user.command("uncertainty")
    user.command("correction")
    assert QgsProject.instance().count() == before + 2


def test_known_parameters_are_saved_opened_and_applied(user, tmp_path):
    layer, dialog = add(points([[4e5, 3e5, 9]], "EPSG:27700")), user.command("define")
    user.set(dialog, value_tx="1,5 m")
    assert "must be a number" in dialog.note.text() and not dialog.save.isEnabled()
    user.set(
        dialog,
        **{f"value_{name}": str(value) for name, value in SHIFT.items()},
        source_crs="EPSG:27700",
        target_crs="EPSG:25830",
    )
    user.answer_file(tmp_path / "known.json")
    user.press(dialog.save)
    assert "Known parameters" in user.dock.banner.text()
    dialog = user.command("apply")
    user.tick(dialog, layer)
    user.press(dialog.ok)
    assert np.allclose(
        vertices(named("points (transformed)"))[:, :3], through_proj(SHIFT_PIPELINE, [[4e5, 3e5, 9]]), 0, 1e-6
    )


def test_the_conversion_dialog(user):
    dialog = user.command("convert")
    published = {
        "tx": 789.524,
        "ty": -626.486,
        "tz": -89.904,
        "rx": 0.6006,
        "ry": 76.7946,
        "rz": -10.5788,
        "scale_ppm": -32.3241,
    }
    user.set(
        dialog,
        **{f"value_{k}": str(v) for k, v in published.items()},
        area="55.2,-21.4,55.85,-20.85",
        source_ellipsoid="intl",
        rotation_order="xyz",
    )
    assert dialog.product.parameters["ty"] == pytest.approx(-626.93585, abs=0.05)
    assert "Largest difference" in dialog.text.toPlainText()


def test_a_batch_in_processings_own_dialog(user, old_datum, tmp_path):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.tools.dataobjects import createContext
    from qgis.core import QgsApplication

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("datumfit:fit")
    dialog = BatchAlgorithmDialog(algorithm, user.window)
    dialog.show()
    panel, context = dialog.mainWidget(), createContext()
    panel.addRow(2 - panel.batchRowCount())
    for row, model in enumerate((1, 3)):
        values = {
            "SOURCE": old_datum[0].id(),
            "TARGET": old_datum[1].id(),
            "SOURCE_ID": "name",
            "TARGET_ID": "name",
            "MODEL": model,
        }
        for name, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        for name, suffix in (("TRANSFORMATION", "json"), ("RESIDUALS", "gpkg")):
            panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[name]).setValue(
                str(tmp_path / f"{row}.{suffix}")
            )
    panel.checkLoadLayersOnCompletion.setChecked(True)
    dialog.runAlgorithm()
    wait_for(lambda: (tmp_path / "1.json").exists() and dialog.runButton().isEnabled())
    dialog.close()
    assert [json.loads((tmp_path / f"{row}.json").read_text())["model"] for row in (0, 1)] == [
        "translation",
        "helmert",
    ]
    loaded = [
        layer
        for layer in QgsProject.instance().mapLayers().values()
        if layer.source().endswith(("0.gpkg", "1.gpkg"))
    ]
    assert [layer.renderer().type() for layer in loaded] == ["RuleRenderer"] * 2


def test_every_algorithms_dialog_opens_and_a_temporary_result_loads_styled(user, old_datum):
    import processing
    from qgis.core import QgsApplication

    for algorithm in QgsApplication.processingRegistry().providerById("datumfit").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        dialog.show()
        pause()
        dialog.close()
    given = {"SOURCE": old_datum[0], "TARGET": old_datum[1], "SOURCE_ID": "name", "TARGET_ID": "name"}
    dialog = processing.createAlgorithmDialog("datumfit:fit", given)
    dialog.show()
    dialog.runButton().click()
    (residuals,) = wait_for(lambda: QgsProject.instance().mapLayersByName("Residuals"))
    dialog.close()
    assert (residuals.featureCount(), residuals.renderer().type()) == (48, "RuleRenderer")
