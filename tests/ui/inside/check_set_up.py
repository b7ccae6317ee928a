"""What the widgets say is what is used, and nothing is inherited or lost unasked."""

import numpy as np
import pytest
from driver import pause
from qgis.core import QgsPointXY, QgsProject
from qgis.gui import QgsFieldComboBox
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox
from qgis_support import layer, points, saved, vertices

from datumfit.core import define, fit, load_fit
from datumfit.layers.common import project_entries
from datumfit.layers.common.compat import field

project = QgsProject.instance()
SITE = np.array([[0, 0], [400, 0], [0, 100], [90, 80], [300, 250.0]])


def type_into(parent, key, text):
    QTest.keyClicks(parent.findChild(QLineEdit, key), text)


def test_text_that_was_not_confirmed_counts_when_a_button_is_pressed(user, old_datum, tmp_path):
    type_into(user.dock, "fixed", "scale_ppm=0")
    user.command("save", tmp_path / "fit.json")
    assert load_fit(tmp_path / "fit.json").parameters["scale_ppm"] == 0

    dialog = user.command("export")
    user.set(dialog, format="towgs84")
    QApplication.clipboard().setText("old")
    type_into(dialog, "area", "8,48,9,49")
    user.press(dialog.copy)
    pause()
    assert "+towgs84" in QApplication.clipboard().text() and "the given area" in dialog.note.text()


def test_using_a_fit_again_moves_every_layer_that_the_last_one_placed(user):
    target = SITE + np.array([5e5, 54e5])
    target[4] += 3
    site, survey, drawing = (
        project.addMapLayer(each) for each in (points(SITE), points(target, "EPSG:25832"), points(SITE[:1]))
    )
    user.set(source_layer=site, target_layer=survey)
    dialog = user.command("use")
    user.tick(dialog, site, drawing)
    user.press(dialog.ok)
    assert "earlier fit" not in " ".join(user.offers())
    user.dock.bench.set_role(["P5"], "exclude")
    user.settle()
    user.take("Update the project's earlier fit")
    user.press(QApplication.activeModalWidget().ok)
    assert [*user.canvas.mapSettings().layerToMapCoordinates(drawing, QgsPointXY(0, 0))] == pytest.approx(
        [5e5, 54e5], abs=1e-5
    )
    assert "earlier fit" not in " ".join(user.offers())


def test_saving_over_the_open_fit_does_not_swap_twice_and_a_changed_file_is_noticed(user, tmp_path):
    path = tmp_path / "fit.json"
    saved(tmp_path, fit(SITE[:, ::-1], SITE + 5, "affine2d"))
    user.command("open", path)
    assert user.set(source_swap=True).parameters["a11"] == pytest.approx(1)
    user.answer_file(path)
    user.answer(QMessageBox, lambda box: box.button(QMessageBox.StandardButton.Yes).click())
    user.command("save")
    user.dock.bench.data_changed()
    assert user.settle().parameters["a11"] == pytest.approx(1)

    saved(tmp_path, fit(SITE, SITE + 5, "rigid2d"))
    user.dock.bench.data_changed()
    assert user.settle() is None and "has changed" in user.dock.banner.text()
    user.take("Open it anew")
    assert user.settle().model == "rigid2d"


def test_each_kind_of_pairs_keeps_its_own_options(user, old_datum, tmp_path):
    user.dock.bench.set_role(["TP21"], "exclude")
    before = user.set(target_std="0.05")
    assert user.dock.tabs.tabText(4) == "Options (1)"
    saved(tmp_path, fit(SITE, SITE + 5, fixed={"scale_ppm": 3}))
    user.command("open", tmp_path / "fit.json")
    assert user.settle().settings.target_std is None
    assert user.set(origin="layers").parameters == before.parameters

    saved(tmp_path, define("rigid", {"tx": 1}))
    user.command("open", tmp_path / "fit.json")
    assert (user.dock.inputs.model.currentData(), user.dock.inputs.model.isEnabled()) == ("rigid", False)
    user.set(origin="layers")
    model, nowhere = user.dock.inputs.model, QPointF(5, 5)
    model.clearFocus()
    wheel = QWheelEvent(
        nowhere,
        nowhere,
        QPoint(),
        QPoint(0, -120),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(model, wheel)
    assert model.isEnabled() and user.settle().parameters == before.parameters


def test_roles_do_not_pass_to_other_points(user):
    lines = project.addMapLayer(
        layer("LineString", "", [(f"LineString({x} {y},{x + 7} {y})",) for x, y in SITE.tolist()])
    )
    user.set(origin="links", links_layer=lines)
    user.dock.bench.set_role(["3"], "check")
    user.settle()
    model = user.dock.points.model
    for state in (Qt.CheckState.Unchecked, Qt.CheckState.Checked):
        model.setData(model.index(2, 0), state, Qt.ItemDataRole.CheckStateRole)
        user.settle()
    assert user.settle().settings.check == ("3",)
    lines.startEditing()
    lines.deleteFeature(1)
    lines.commitChanges()
    assert user.settle().settings.check == () and "renumber" in user.messages()[0]


def test_a_duplicate_of_the_residual_layer_is_the_users_own(user, old_datum):
    copy = project.addMapLayer(user.dock.preview.layer.clone())
    user.dock.bench.load()
    user.settle()
    assert len(vertices(copy)) == 48 and copy.customProperty("skipMemoryLayersCheck") is None


def test_a_renamed_field_is_followed_through_undoing_and_saving(user, old_datum):
    old = old_datum[0]
    user.dock.bench.set_role(["TP21"], "exclude")
    before = user.settle().parameters

    def used():
        assert user.settle().parameters == before
        shown = {combo.currentField() for combo in user.dock.findChildren(QgsFieldComboBox, "source_id")}
        assert shown == {project_entries.read_setup(project)["source_id"]}
        return shown.pop()

    for end, name in ((old.undoStack().undo, "name"), (old.rollBack, "name"), (old.commitChanges, "mark")):
        old.startEditing()
        assert old.renameAttribute(old.fields().indexOf("name"), "mark")
        assert used() == "mark"
        end()
        assert used() == name
    assert user.dock.bench.values["target_id"] == "name"


@pytest.fixture
def table(user):
    rows = [(None, f"P{i}", x, y, x + 1000, y + 2000) for i, (x, y) in enumerate(SITE.tolist())]
    made = project.addMapLayer(layer("None", "", rows, "name:string a:double b:double e:double n:double"))
    user.set(origin="table", table_layer=made, source_x="a", source_y="b", target_x="e", target_y="n")
    return made


def test_fields_that_trade_names_keep_their_meaning(user, table):
    before = user.settle().parameters
    table.startEditing()
    for index, name in ((3, "spare"), (4, "e"), (3, "n")):
        assert table.renameAttribute(index, name)
        assert user.settle().parameters == before
    table.rollBack()
    assert user.settle().parameters == before


def test_a_virtual_field_is_followed_but_not_to_its_neighbour(user, table):
    for name in ("first", "second"):
        table.addExpressionField("n + 5", field(name, float))
    user.set(target_y="first")
    table.renameAttribute(5, "north")
    assert user.settle().parameters["ty"] == pytest.approx(2005)
    table.removeExpressionField(5)
    assert user.settle() is None and "north" in user.dock.banner.text()


@pytest.mark.parametrize("editing", [True, False])
def test_a_deleted_field_is_missed_and_its_successor_is_not_taken_for_it(user, table, editing):
    if editing:
        table.startEditing()
        table.deleteAttribute(4)
        table.addAttribute(field("other", float))
    else:
        table.dataProvider().deleteAttributes([4])
        table.dataProvider().addAttributes([field("other", float)])
        table.updateFields()
    assert user.settle() is None and "has no field &#x27;n&#x27;" in user.dock.banner.text()
    assert user.dock.inputs.findChild(QgsFieldComboBox, "target_y").currentText() == "n (missing)"
    table.rollBack()
    assert (user.settle() is not None) == editing


def test_one_table_with_both_systems_as_a_file(user, tmp_path):
    path = tmp_path / "both.csv"
    rows = ["A,0,0,48.0,9.0", "B,746.25,0,48.0,9.01", "C,0,1111.9,48.01,9.0", "C,0,1111.91,48.01,9.0"]
    path.write_text("\n".join(["Name,Local E,Local N,Lat,Lon", *rows]))
    user.set(origin="file", file=str(path))
    assert "Choose their CRS" in str(user.dock.bench.outcome.error)
    fit = user.set(target_crs="EPSG:4326")
    assert len(fit.residuals) == 3 and fit.rms < 0.05
    assert "repeated" in [found.code for found in fit.findings]
