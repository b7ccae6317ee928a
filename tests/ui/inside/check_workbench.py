"""The fit follows the data, and the table and the map follow each other."""

import numpy as np
import pytest
from driver import named, pause
from qgis import utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsPoint,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis_support import layer, points

SITE = np.array([[0, 0], [400, 0], [0, 100], [90, 80], [300, 250.0]])
OFFSET = np.array([1000, 2000])
LEFT = Qt.MouseButton.LeftButton


def add(made):
    return QgsProject.instance().addMapLayer(made)


def shift(fit):
    assert fit is not None, utils.plugins["datumfit"].dock.banner.text()
    return pytest.approx([fit.parameters["tx"], fit.parameters["ty"]], abs=1e-6)


def roles_on_map(user):
    return {f["id"]: f["role"] for f in user.dock.preview.layer.getFeatures() if f["role"] != "control"}


def test_unticking_roles_and_the_model_refit(user, old_datum):
    panel = user.dock.points
    before = user.settle()
    assert "Check TP21" in user.dock.banner.text()
    cell = panel.model.index(20, 0)
    panel.view.scrollTo(cell)
    box = panel.view.visualRect(cell)
    QTest.mouseClick(panel.view.viewport(), LEFT, pos=QPoint(box.left() + 9, box.center().y()))
    assert not user.dock.commands.actions["apply"].isEnabled()
    assert user.settle().rms < 0.8 * before.rms
    panel.view.selectRow(3)
    panel.roles["check"].trigger()
    assert user.settle().dof == 3 * 46 - 7
    assert roles_on_map(user) == {"TP21": "excluded", "TP04": "check"}
    panel.roles["plan_only"].trigger()
    assert user.settle().dof == 3 * 47 - 8
    user.set(method="horn")
    assert "cannot use" in user.dock.banner.text() and panel.model.rowCount() == 48
    assert user.set(model="translation").method == "least-squares"
    assert user.dock.parameters.table.model().rowCount() == 3


def test_editing_a_layer_refits_and_so_does_undoing_it(user):
    source, target = add(points(SITE)), add(points(SITE + OFFSET, name="target"))
    user.set(source_layer=source, target_layer=target, model="translation2d")
    target.startEditing()
    target.changeGeometry(1, QgsGeometry(QgsPoint(1005, 2000)))
    assert shift(user.settle()) == [1001, 2000]
    assert next(user.dock.preview.layer.getFeatures())["res_x"] == pytest.approx(4)
    user.dock.bench.set_role(["P2"], "check")
    target.deleteFeature(2)
    source.dataProvider().deleteFeatures([2])
    assert shift(user.settle()) == [1001.25, 2000]
    target.rollBack()
    assert shift(user.settle()) == [1000, 2000]


def test_selected_features_and_filters(user, old_datum):
    old, gnss, _ = old_datum
    user.set(source_selected=True)
    assert "Nothing is selected in old_points" in user.dock.banner.text()
    old.selectByIds(list(range(1, 21)))
    assert len(user.settle().control.pairs) == 20
    gnss.setSubsetString("name > 'TP05'")
    assert len(user.settle().control.pairs) == 15


def test_the_table_sorts_copies_and_is_linked_to_the_map(user, old_datum):
    panel, preview = user.dock.points, user.dock.preview.layer
    panel.view.sortByColumn(5, Qt.SortOrder.DescendingOrder)
    panel.view.selectRow(0)
    assert [f["id"] for f in preview.selectedFeatures()] == ["TP21"]
    panel.zoom.trigger()
    at = user.canvas.mapSettings().layerToMapCoordinates(
        preview, preview.selectedFeatures()[0].geometry().asPoint()
    )
    assert user.canvas.center().distance(at) < user.canvas.extent().width() / 1000
    QTest.keyClick(panel.view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    header, row = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert (header[5], row[0], float(row[5])) == ("Plan (mm)", "TP21", pytest.approx(1280, abs=200))
    user.set(model="rigid")
    assert panel.selected_ids() == ["TP21"]

    preview.selectByExpression("\"id\" IN ('TP02', 'TP40')")
    assert sorted(panel.selected_ids()) == ["TP02", "TP40"]
    old_datum[1].selectByExpression("name = 'TP07'")
    assert panel.selected_ids() == [f["id"] for f in preview.selectedFeatures()] == ["TP07"]
    user.dock.parameters.table.copy.trigger()
    assert QApplication.clipboard().text().splitlines()[1].startswith("Shift X\t")
    panel.view.sortByColumn(-1, Qt.SortOrder.AscendingOrder)


def test_one_table_and_link_lines(user):
    rows = [(None, f"P{i}", x, y, x + 1000, y + 2000) for i, (x, y) in enumerate(SITE.tolist())]
    table = add(layer("None", "", rows, "name:string a:double b:double e:double n:double"))
    assert shift(
        user.set(origin="table", table_layer=table, source_x="a", source_y="b", target_x="e", target_y="n")
    ) == [1000, 2000]
    assert user.dock.points.model.ids[0] == "P0"
    lines = add(
        layer(
            "LineString", "EPSG:25832", [(f"LineString({x} {y},{x + 7} {y - 9})",) for x, y in SITE.tolist()]
        )
    )
    assert shift(user.set(origin="links", links_layer=lines)) == [7, -9]


def test_clicks_snap_to_the_stored_vertices_of_layers_in_other_crss(user):
    from pyproj import Transformer

    grid = SITE + np.array([3_500_000.123, 5_400_000.456])
    degrees = np.column_stack(Transformer.from_crs(31467, 4258, always_xy=True).transform(*(grid + 40).T))
    layers = add(points(grid, "EPSG:31467")), add(points(degrees, "EPSG:4258", name="gnss"))
    pause(100)
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    user.set(origin="clicks")
    settings = user.canvas.mapSettings
    places = [
        [settings().layerToMapCoordinates(each, QgsPointXY(*xy)) for xy in side.tolist()]
        for each, side in zip(layers, (grid, degrees))
    ]
    user.canvas.setExtent(QgsRectangle.fromCenterAndSize(places[0][3], 800, 800))
    user.drawn()
    user.click(user.dock.inputs.pick)
    for pair in list(zip(*places))[:4]:
        for place in pair:
            pixel = user.canvas.getCoordinateTransform().transform(place)
            QTest.mouseClick(
                user.canvas.viewport(), LEFT, pos=QPoint(round(pixel.x()) + 3, round(pixel.y()) - 2)
            )
        user.settle()
    pairs = user.settle().control.pairs
    np.testing.assert_array_equal(pairs.source.coordinates[:, :2], grid[:4])
    np.testing.assert_array_equal(pairs.target.coordinates[:, :2], degrees[:4])
    assert (pairs.source.system.code, pairs.target.system.code) == ("EPSG:31467", "EPSG:4258")
    user.dock.points.view.selectRow(1)
    user.dock.points.delete.trigger()
    assert list(user.settle().control.pairs.ids) == ["P1", "P3", "P4"]


def test_the_banner_offers_the_fix(user):
    user.set(source_layer=add(points(SITE[:, ::-1])), target_layer=add(points(SITE + OFFSET, name="target")))
    assert [button.isVisible() for button in user.offers().values()] == [True] * 3
    user.take("Swap source X, Y")
    assert shift(user.settle()) == [1000, 2000]

    user.set(source_layer=add(points(SITE, ids=["P1", "P2", "P3", "<b>P4", "P1"], name="twice")))
    assert "repeats these ids: P1" in user.dock.banner.text()
    user.take("Exclude the unusable points")
    assert list(user.settle().control.pairs.ids) == ["P2", "P3"]
    assert "<b>P4" in user.dock.points.title.text() and "&lt;b&gt;P4" in user.dock.points.title.toolTip()


def test_comparing_and_taking_the_recommendation(user, old_datum):
    user.dock.bench.set_role(["TP21"], "exclude")
    user.settle()
    compare = user.dock.compare
    user.press(compare.run)
    assert compare.table.model().table.rows[0][0] == "Helmert + correction"
    user.press(compare.use)
    assert user.settle().correction is not None and compare.comparison is not None
    user.dock.bench.set_role(["TP20"], "exclude")
    user.settle()
    assert compare.comparison is None


def test_a_hundred_thousand_pairs(user):
    random = np.random.default_rng(0)
    source = random.uniform(0, 1e4, (100_000, 2))
    target = source + OFFSET + random.normal(0, 0.01, source.shape)
    target[77_776] += 1
    layers = add(points(source)), add(points(target, name="target"))
    user.dock.bench.form.edit("source_layer", layers[0].id())
    user.dock.bench.form.edit("target_layer", layers[1].id())
    pause(200)
    assert not user.dock.bench.current
    user.dock.banner.asked.emit("cancel")
    assert user.settle() is None and "Cancelled" in user.dock.banner.text()
    user.take("Fit again")
    user.settle()
    panel = user.dock.points
    panel.view.sortByColumn(4, Qt.SortOrder.DescendingOrder)
    panel.view.selectRow(0)
    assert (panel.model.rowCount(), panel.selected_ids()) == (100_000, ["P77777"])
    assert [f["id"] for f in named("DatumFit residuals").selectedFeatures()] == ["P77777"]
    assert named("DatumFit residuals").featureCount() < 6001
    panel.view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
    assert [row[0] for row in panel.model.texts([1, 9])[1:]] == ["P2", "P10"]
