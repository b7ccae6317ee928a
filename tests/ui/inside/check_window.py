"""A window that holds still, speaks the user's numbers, and comes back with the project."""

import numpy as np
import pytest
from driver import EXAMPLES, named, pause
from qgis import utils
from qgis.core import QgsExpressionContextUtils, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLineEdit
from synthetic import through_proj

from datumfit.core.base.errors import InputError
from datumfit.core.crs.systems import System
from datumfit.ui.widgets.typed_numbers import typed_coordinate, typed_number

project = QgsProject.instance()


def rows_in_view(user):
    view = user.dock.points.view
    return view.viewport().visibleRegion().boundingRect().height() // view.rowHeight(0)


@pytest.fixture
def small_screen(user):
    toolbox = user.window.findChild(QDockWidget, "ProcessingToolbox")
    user.window.resize(1366, 720)
    toolbox.show()
    user.dock.raise_()
    yield toolbox
    user.window.tabifyDockWidget(toolbox, user.dock)
    toolbox.hide()
    user.window.resize(1366, 738)


@pytest.mark.parametrize("place", ["as it opens", "below the toolbox"])
def test_six_rows_show_and_stay_under_the_mouse_whatever_the_verdict_says(
    user, old_datum, small_screen, place
):
    if place == "below the toolbox":
        user.window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, user.dock)
    view, seen = user.dock.points.view, set()
    pause(200)
    view.sortByColumn(5, Qt.SortOrder.DescendingOrder)
    order, verdicts = user.dock.points.model.order.tolist(), set()
    changes = [{}, {"tolerance": "0.01"}, {"correct": True}, {"method": "horn"}, {"source_swap": True}]
    for change in changes:
        user.set(**change)
        pause(50)
        seen.add(view.viewport().mapToGlobal(QPoint()).y())
        verdicts.add(user.dock.banner.text())
        assert rows_in_view(user) >= 6 and user.dock.points.model.order.tolist() == order
    assert len(seen) == 1 and len(verdicts) >= 4 and user.window.height() == 720


def test_the_plot_and_the_table_select_each_other(user, old_datum):
    panel = user.dock.points
    plan, height = panel.plot.pixels(np.arange(48))
    errors = user.settle().errors
    # East is right, and north and a higher target are up.
    for drawn, axis, sign in ((plan[:, 0], 0, 1), (plan[:, 1], 1, -1), (height[:, 1], 2, -1)):
        assert sign * np.corrcoef(np.delete(drawn, 20), np.delete(errors[:, axis], 20))[0, 1] > 0.99
    user.click(panel.plot, QPoint(*plan[20].round().astype(int).tolist()))
    assert panel.selected_ids() == ["TP21"]
    before = panel.plot.grab().toImage()
    panel.view.selectRow(3)
    assert panel.plot.selected == [3] and panel.plot.grab().toImage() != before


def test_the_arrows_keep_their_scale_when_the_correction_comes(user, old_datum):
    def exaggeration():
        return QgsExpressionContextUtils.layerScope(user.dock.preview.layer).variable("datumfit_exaggeration")

    for _ in range(2):
        before = exaggeration()
        assert user.set(correct=True).correction and exaggeration() == before
        user.set(correct=False)
        user.dock.bench.set_role(["TP21"], "exclude")
        user.settle()


def test_a_german_user_types_reads_and_copies_decimal_commas(user, old_datum, locale):
    locale("de_DE")
    made = user.set(target_std="1,5", tolerance="0,5; 0,25", fixed="rz=1,5")
    assert (made.settings.target_std, made.settings.tolerance) == ((1.5,) * 3, (0.5, 0.25))
    assert made.parameters["rz"] == 1.5
    assert user.dock.bench.values["tolerance"] == "0.5,0.25"
    assert user.dock.findChild(QLineEdit, "tolerance").text() == "0,5; 0,25"
    QTest.keyClick(user.dock.points.view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    cells = [line.split("\t")[3] for line in QApplication.clipboard().text().splitlines()[1:]]
    assert "." not in "".join(cells) + user.dock.points.gist.text()
    assert np.allclose([float(cell.replace(",", ".")) for cell in cells], 1000 * made.errors[:, 0], 0, 0.06)


@pytest.mark.parametrize(
    ("language", "text", "number"),
    [
        ("de_DE", "5.400.000,25", 5400000.25),
        ("de_DE", "512,345", 512.345),
        ("de_DE", "512.345", 512.345),
        ("de_DE", "−1,5", -1.5),
        ("fr_FR", "5 400 000,25", 5400000.25),
        ("de_CH", "2’600’000.5", 2600000.5),
        ("en_GB", "5,400,000.25", 5400000.25),
        ("en_GB", "1,5", 1.5),
        ("en_GB", "512,345", None),
        ("en_GB", "nan", None),
        ("de_DE", "", None),
    ],
)
def test_typed_numbers(user, locale, language, text, number):
    locale(language)
    if number is None:
        with pytest.raises(InputError, match="East"):
            typed_number(text, "East")
    else:
        assert typed_number(text, "East") == number


def test_typed_angles(user):
    degrees = System.of(4326)
    assert typed_coordinate("9°30'36\"W", "", "x", degrees) == pytest.approx(-9.51, abs=1e-12)
    with pytest.raises(InputError, match="no angle"):
        typed_coordinate("511653.79", "", "x", degrees)


def test_the_maps_follow_the_fit_and_are_back_in_a_qgis_that_has_not_opened_the_dock(
    user, old_datum, tmp_path
):
    user.command("uncertainty")
    name = "Uncertainty in plan (standard deviation)"

    def largest():
        return max(feature["u_plan"] for feature in named(name).getFeatures())

    before = largest()
    user.take("Exclude TP21")
    assert largest() < 0.9 * before and len(named(name).renderer().ranges()) > 3
    state = largest(), user.dock.preview.layer.id(), project.count()
    assert project.write(str(tmp_path / "p.qgz"))
    user.new_project()
    utils.unloadPlugin("datumfit")
    assert utils.loadPlugin("datumfit") and utils.startPlugin("datumfit") and user.dock is None
    user.iface.addProject(str(tmp_path / "p.qgz"))
    user.settle()
    assert (largest(), user.dock.preview.layer.id(), project.count()) == state
    assert named("DatumFit residuals").featureCount() == 48 and not project.isDirty()


def test_the_export_dialog_follows_the_fit(user):
    folder = EXAMPLES / "site-grid"
    user.drop(folder / "site.txt", folder / "survey.csv")
    dialog = user.command("export")
    for model in ("rigid", "translation"):
        made = user.set(model=model)
        there = through_proj(dialog.text.toPlainText(), [[1000, 2000, 100]])
        assert np.allclose(there, made.transformation.apply([[1000, 2000, 100]]), 0, 1e-6)
    assert not dialog.isModal() and user.command("export") is dialog
    assert user.set(fixed="nonsense") is None and not (dialog.text.toPlainText() or dialog.copy.isEnabled())
