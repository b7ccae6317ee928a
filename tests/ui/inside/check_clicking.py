"""Pairs made on the map, with the mouse and the keys."""

import numpy as np
import pytest
from driver import EXAMPLES, load, named, pause, wait_for
from osgeo import gdal
from pictures import pixels
from pyproj import Transformer
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QLocale, QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QPushButton, QToolButton
from qgis_support import points, vertices

from datumfit.core import read_points
from datumfit.layers.common import project_entries

project = QgsProject.instance()
FOLDER = EXAMPLES / "site-grid"
SURVEY = read_points(FOLDER / "survey.csv").coordinates
SITE = np.array([[0, 0], [400, 0], [0, 200], [190, 80], [300, 250.0]])
TURN, ORIGIN = np.array([[0.8, 0.6], [-0.6, 0.8]]), np.array([5e5, 54e5])
GRID = SITE @ TURN + ORIGIN
CONTROL, LEFT = Qt.KeyboardModifier.ControlModifier, Qt.MouseButton.LeftButton


def prompt(user):
    assert user.dock.clicking.bar.isVisible()
    return user.dock.clicking.bar.prompt.text()


def clicked(user):
    """(n, 2, 2): x and y of each side."""
    return np.array([click[1:] for click in user.dock.bench.values["clicks"]], float).reshape(-1, 2, 3)[
        ..., :2
    ]


def show(user, places, layer=None):
    corners = [
        user.canvas.mapSettings().layerToMapCoordinates(
            layer, QgsRectangle(*np.min(places, 0), *np.max(places, 0))
        )
        if layer
        else QgsRectangle(*np.min(places, 0), *np.max(places, 0))
    ]
    user.canvas.setExtent(corners[0].scaled(1.5))
    user.drawn()


def look(user, view):
    user.click(next(b for b in user.dock.clicking.bar.findChildren(QToolButton) if b.text() == view))
    user.drawn()


def pair(user, source, target, layer=None):
    user.click_map(source, layer)
    user.drawn()
    made = user.click_map(target)
    user.drawn()
    return made


def use(user):
    user.press(user.command("use").ok)
    user.drawn()


@pytest.fixture
def site(user):
    """A drawing without a CRS, a survey far from it, and the tool ready on the drawing."""
    project.addMapLayer(points(GRID, "EPSG:25832", name="survey"))
    drawing = project.addMapLayer(points(SITE, name="site"))
    pause(100)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    show(user, SITE)
    user.click(user.dock.welcome.clicks)
    user.settle()
    return drawing


def test_a_drawing_is_placed_by_clicks_and_the_map_follows_the_side(user, tmp_path):
    user.dock.examples[1].trigger()
    user.settle()
    user.drawn()
    marks = vertices(named("drawing marks"))[:, :3]
    assert "Pair 1: click the source" in prompt(user)
    user.click_map(marks[3])
    assert "now its target" in prompt(user)
    user.keys("\x1b")
    assert "Pair 1: click the source" in prompt(user) and not len(clicked(user))
    look(user, "Source")
    assert pair(user, marks[0], SURVEY[0]) is None and "needs 2 pairs" in user.dock.banner.text()
    pair(user, marks[1], SURVEY[1])

    # The drawing shows in place, where its vertices can be clicked.
    look(user, "Target")
    view = user.dock.clicking.picker.view
    wait_for(lambda: view.in_place.picture)
    wall = user.pixel(user.settle().transformation.apply(vertices(named("drawing"))[:2, :2].mean(0)[None])[0])

    def darkest():
        return pixels(user.canvas.grab().toImage())[
            wall.y() - 2 : wall.y() + 3, wall.x() - 2 : wall.x() + 3
        ].min()

    assert darkest() < 220
    look(user, "In place")
    assert darkest() == 255
    look(user, "In place")
    user.click_map(SURVEY[2])
    (expected,) = (mark.place for mark in view.marks.marks if mark.kind == "predicted")
    assert [*expected] == pytest.approx(SURVEY[2, :2], abs=0.03)
    user.click_map(SURVEY[2])

    # The fourth from the list, by its name.
    user.click_map(SURVEY[5])
    box = user.dock.clicking.bar.list
    assert [box.itemText(row) for row in range(box.count())] == ["2.1", "2.2", "007"]
    user.keys("007\n")
    pairs = user.settle().control.pairs
    assert list(pairs.ids) == ["1.1", "1.2", "1.10", "007"]
    assert np.array_equal(pairs.source.coordinates, marks[[0, 1, 2, 5]])
    assert np.array_equal(pairs.target.coordinates, SURVEY[[0, 1, 2, 5]])
    look(user, "Both")
    assert user.pixel(marks[0]) != user.pixel(SURVEY[0])

    user.dock.bench.set_role(["1.2"], "exclude")
    user.settle()
    user.command("points", tmp_path / "pairs.points")
    again = user.drop(tmp_path / "pairs.points")
    assert np.array_equal(again.control.pairs.source.coordinates[:, :2], marks[[0, 1, 2, 5], :2])
    assert (again.settings.exclude, again.transformation.output.code) == (("2",), "EPSG:25832")


@pytest.mark.parametrize("language", ["en_GB", "de_DE"])
def test_a_scan_is_placed_by_typed_coordinates_and_has_no_crs(user, language, locale):
    locale(language)
    user.dock.examples[2].trigger()
    user.settle()
    user.drawn()
    crosses = np.loadtxt(FOLDER / "plan.points", delimiter=",", skiprows=2)[:, 2:4]
    for cross, (east, north, _) in zip(crosses[:5], SURVEY):
        user.click_map(cross)
        user.keys(f"{east}\t{north}\n".replace(".", QLocale().decimalPoint()))
    made = user.set(model="affine2d")
    assert np.array_equal(clicked(user)[:, 1], SURVEY[:5, :2])
    assert (made.transformation.input.crs, made.transformation.output.code) == (None, "EPSG:25832")
    assert np.allclose(made.transformation.apply(crosses[5:])[0, :2], SURVEY[5, :2], 0, 0.4)
    user.click_map(crosses[5])
    user.keys("51x\t5\n")
    assert "East must be a number" in prompt(user) and len(clicked(user)) == 5
    user.keys("\x1b")
    user.press(user.command("apply").ok)
    assert named("plan (transformed)").extent().contains(QgsRectangle(*SURVEY[0, :2], *SURVEY[2, :2]))


def test_a_scan_that_the_user_added_does_not_get_the_projects_crs_or_share_pixels_with_another(user):
    project.addMapLayer(points(GRID, "EPSG:25832"))
    scan = load(FOLDER / "plan.png", "plan")
    pause(100)
    user.canvas.setExtent(scan.extent().scaled(1.5))
    user.drawn()
    user.click(user.dock.welcome.clicks)
    pair(user, [100, -100], GRID[0])
    assert user.dock.bench.values["click_crs"] == ["", "EPSG:25832"]
    user.click_map([-100, -100])
    assert "outside plan" in prompt(user)
    project.layerTreeRoot().insertLayer(0, project.addMapLayer(scan.clone(), False)).layer().setName("other")
    user.drawn()
    user.click_map([300, -100])
    assert "That is on other" in prompt(user) and user.dock.clicking.picker.pending is None


def test_a_placed_drawing_gives_its_own_coordinates_and_cannot_confirm_itself(user, site):
    for row in range(2):
        pair(user, SITE[row], GRID[row])
    use(user)
    show(user, GRID)
    # The drawing now lies on the survey, and above it.
    survey = named("survey")
    off = GRID[2] + [3, 0]
    survey.dataProvider().changeGeometryValues({3: points([off]).getGeometry(1)})
    survey.dataChanged.emit()
    pair(user, SITE[2], GRID[2], site)
    assert np.array_equal(clicked(user)[2], [SITE[2], off])
    pair(user, [100, 150], ORIGIN + 100, site)
    assert np.allclose(clicked(user)[3], [[100, 150], ORIGIN + 100], 0, user.canvas.mapUnitsPerPixel())
    user.dock.clicking.undo.trigger()
    user.settle()

    dialog = user.command("apply")
    user.press(dialog.ok)
    assert named("site (transformed)").featureCount() == 5
    project.removeMapLayer(survey)
    user.drawn()
    user.click_map(SITE[4], site)
    for snap in (True, False):
        user.click_map(SITE[4], site, snap)
        assert "cannot be its own target" in prompt(user) and len(clicked(user)) == 3


@pytest.mark.parametrize("start", ["remove all", "choose it"])
def test_a_second_source_is_clicked_in_its_own_coordinates_and_placed_alone(user, site, start):
    for row in range(2):
        pair(user, SITE[row], GRID[row])
    use(user)
    plan = SITE * 2 + [7000, 9000]
    second = project.addMapLayer(points(plan, name="second"))
    show(user, plan)
    user.click_map(plan[0])
    assert "That is on second" in prompt(user)
    if start == "remove all":
        user.dock.clicking.clear.trigger()
    else:
        user.set(drawing_layer=second)
    project.layerTreeRoot().findLayer(site).setItemVisibilityChecked(False)
    for row in range(3):
        show(user, plan)
        user.click_map(plan[row], snap=row == 0)
        reach = user.canvas.mapUnitsPerPixel()
        show(user, GRID)
        user.click_map(GRID[row])
    assert np.allclose(clicked(user)[:, 0], plan[:3], 0, reach)
    use(user)
    for layer, places in ((site, SITE), (second, plan)):
        show(user, GRID)
        assert (user.pixel(places[4], layer) - user.pixel(GRID[4])).manhattanLength() <= 3
    dialog = user.command("apply")
    user.tick(dialog, site, second)
    user.press(dialog.ok)
    assert "draws site by another fit" in user.messages()[0] and not project.mapLayersByName(
        "site (transformed)"
    )


def test_a_second_source_may_have_a_crs(user, site):
    for row in range(2):
        pair(user, SITE[row], GRID[row])
    use(user)
    user.dock.clicking.clear.trigger()
    project.addMapLayer(points(GRID + 5000, "EPSG:25832", name="shifted"))
    for row in range(2):
        show(user, GRID + 5000)
        user.click_map(GRID[row] + 5000, snap=row == 0)
        reach = user.canvas.mapUnitsPerPixel()
        show(user, GRID)
        user.click_map(GRID[row])
    assert np.allclose(clicked(user), np.stack([GRID[:2] + 5000, GRID[:2]], 1), 0, reach)
    assert user.settle().transformation.input.code == "EPSG:25832"


def test_pairs_are_dragged_edited_and_deleted_and_each_step_is_undone(user, site):
    for row, wrong in ((0, 0), (1, 1), (3, 2)):
        pair(user, SITE[wrong], GRID[row])
    steps = [clicked(user)]
    look(user, "Source")
    port = user.canvas.viewport()
    QTest.mousePress(port, LEFT, pos=user.pixel(SITE[2]))
    QTest.mouseRelease(port, LEFT, pos=user.pixel(SITE[3]) + QPoint(2, 2))
    assert user.settle().rms < 1e-6 and np.array_equal(clicked(user)[2], [SITE[3], GRID[3]])
    steps.append(clicked(user))

    table = user.dock.points.view

    def select(row):
        user.click(table.viewport(), table.visualRect(table.model().index(row, 1)).center())

    select(1)
    user.dock.points.roles["check"].trigger()
    user.dock.points.edit.trigger()
    dialog = QApplication.activeModalWidget()
    dialog.name.setText("P1")
    dialog.accept()
    assert "id of its own" in dialog.note.text()
    dialog.name.setText("B")
    dialog.boxes[1][0].setText("500320.25")
    QTest.keyClick(dialog, Qt.Key.Key_Return)
    assert user.settle().settings.check == ("B",) and clicked(user)[1, 1].tolist() == [500320.25, GRID[1, 1]]
    steps.append(clicked(user))

    select(1)
    QTest.keyClick(table, Qt.Key.Key_Delete)
    assert list(user.settle().control.pairs.ids) == ["P1", "P4"]
    QTest.keyClick(table, Qt.Key.Key_Z, CONTROL)
    assert user.settle().settings.check == ("B",) and np.array_equal(clicked(user), steps.pop())
    while steps:
        QTest.keyClick(user.canvas, Qt.Key.Key_Z, CONTROL)
        assert np.array_equal(clicked(user), steps.pop())
    user.dock.clicking.redo.trigger()
    assert np.array_equal(clicked(user)[2], [SITE[3], GRID[3]])


def test_targets_on_a_map_in_another_crs_are_in_the_one_that_was_chosen(user, site):
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    survey = named("survey")
    user.set(target_crs="EPSG:25832")
    show(user, SITE)
    user.click_map(SITE[0])
    show(user, GRID, survey)
    user.click_map(GRID[0], survey, snap=False)
    assert np.allclose(clicked(user)[0, 1], GRID[0], 0, user.canvas.mapUnitsPerPixel())
    user.set(target_crs="EPSG:25833")
    assert "nothing is reprojected" in user.messages()[0]
    before = clicked(user)
    user.click(user.iface.messageBar().currentItem().findChild(QPushButton))
    assert np.allclose(
        clicked(user)[0, 1], Transformer.from_crs(25832, 25833).transform(*before[0, 1]), 0, 1e-4
    )
    user.dock.clicking.undo.trigger()
    assert np.array_equal(clicked(user), before) and user.dock.bench.values["click_crs"][1] == "EPSG:25832"


@pytest.mark.parametrize(("own", "expected"), [("EPSG:25832", "EPSG:25832"), ("EPSG:3857", "EPSG:4326")])
def test_a_drawing_goes_onto_a_photo_in_a_web_mercator_project_undistorted(
    user, site, tmp_path, own, expected
):
    project.removeMapLayer(named("survey"))
    there = np.column_stack(Transformer.from_crs(25832, own).transform(*GRID.T))
    photo = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "photo.tif"), 80, 80)
    photo.SetGeoTransform((there[:, 0].min() - 50, 10, 0, there[:, 1].max() + 50, 0, -10))
    photo.SetProjection(QgsCoordinateReferenceSystem(own).toWkt())
    del photo
    layer = load(tmp_path / "photo.tif", "photo")
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    show(user, SITE)
    user.click_map(SITE[0])
    look(user, "Source")
    user.click_map([100, 100])
    assert "cannot be its own target" in prompt(user)
    look(user, "Target")
    for row in range(3):
        user.click_map(there[row], layer)
        user.drawn()
        made = user.click_map(SITE[row + 1])
        user.drawn()
    assert made.transformation.output.code == expected and abs(made.parameters["scale_ppm"]) < 10_000


def test_metres_typed_in_a_new_project_are_not_taken_for_degrees(user):
    scan = load(FOLDER / "plan.png", "plan")
    pause(100)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    user.click(user.dock.welcome.clicks)
    user.canvas.setExtent(scan.extent())
    user.drawn()
    for cross, (east, north, _) in zip(([59, -629], [780, -621]), SURVEY):
        user.click_map(cross)
        user.keys(f"{east}\t{north}\n")
    assert user.settle().transformation.output.crs is None
    user.set(target_crs="EPSG:25832")
    use(user)
    assert project.crs().authid() == "EPSG:25832" and user.canvas.extent().width() < 1000
    assert (user.pixel([59, -629], scan) - user.pixel(SURVEY[0])).manhattanLength() <= 4


def test_clicks_of_an_earlier_release_go_on_where_they_stopped(user, site):
    for row in range(2):
        pair(user, SITE[row], GRID[row])
    use(user)
    stored = project_entries.read_setup(project)
    for key in ("drawing_layer", "clicked_on", "typed", "placed", "list_layer"):
        del stored[key]
    project_entries.write_setup(project, stored)
    user.dock.bench.load()
    user.settle()
    user.click(user.dock.inputs.pick)
    show(user, GRID)
    user.click_map(SITE[4], site, snap=False)
    user.click_map(GRID[4])
    assert np.allclose(clicked(user)[2], [SITE[4], GRID[4]], 0, user.canvas.mapUnitsPerPixel())


def test_the_source_may_go_while_it_is_shown_in_place(user, site):
    for row in range(2):
        pair(user, SITE[row], GRID[row])
    user.click_map(SITE[2])
    project.removeMapLayer(site)
    user.drawn()
    assert user.dock.clicking.picker.view.in_place.picture is None and user.settle().rms < 1e-6


def test_each_source_keeps_its_own_pairs_and_options(user, site, tmp_path):
    for row in range(3):
        pair(user, SITE[row], GRID[row])
    user.set(source_unit="m")
    first, scan = clicked(user), load(FOLDER / "plan.png", "plan")
    # Also by way of no layer at all.
    user.set(drawing_layer=None)
    user.set(drawing_layer=scan)
    assert not len(clicked(user)) and user.dock.bench.values["source_unit"] == "auto"
    user.dock.clicking.undo.trigger()
    assert np.array_equal(clicked(user), first) and user.dock.bench.values["drawing_layer"] == site.id()
    # Its pairs have the same names, and another CRS.
    user.set(drawing_layer=scan)
    user.click_map([100, -100])
    user.keys("P1\n")
    user.set(target_crs="EPSG:25833", drawing_layer=site)
    user.dock.clicking.undo.trigger()
    assert user.dock.bench.values["target_crs"] == "EPSG:25833" and len(clicked(user)) == 1
    user.dock.bench.load()
    assert user.set(drawing_layer=site).transformation.input.xy_unit == 1
    assert np.array_equal(clicked(user), first)


def test_a_dragged_target_takes_its_new_points_name_and_may_not_rest_on_the_fit(user, site):
    for row, wrong in ((0, 0), (1, 1), (2, 3)):
        pair(user, SITE[row], GRID[wrong])
    look(user, "Target")

    def drag(start, end):
        QTest.mousePress(user.canvas.viewport(), LEFT, pos=user.pixel(start))
        QTest.mouseRelease(user.canvas.viewport(), LEFT, pos=user.pixel(end))
        return user.settle()

    assert list(drag(GRID[3], GRID[2]).control.pairs.ids) == ["P1", "P2", "P3"]
    project.removeMapLayer(named("survey"))
    user.drawn()
    drag(GRID[2], GRID[2] + 6 * user.canvas.mapUnitsPerPixel())
    assert "cannot be its own target" in prompt(user) and np.array_equal(clicked(user)[:, 1], GRID[:3])


def test_a_click_on_the_scan_as_it_is_shown_in_place_leads_to_the_scan_itself(user):
    user.dock.examples[2].trigger()
    user.settle()
    user.drawn()
    crosses = np.loadtxt(FOLDER / "plan.points", delimiter=",", skiprows=2)[:, 2:4]
    for cross, (east, north, _) in zip(crosses[:2], SURVEY):
        user.click_map(cross)
        user.keys(f"{east}\t{north}\n")
    look(user, "Target")
    user.click_map(SURVEY[5])
    assert user.dock.clicking.picker.pending is None and "source itself" in prompt(user)
    assert np.allclose([*user.canvas.center()], crosses[5], 0, 4)


def test_what_a_fit_has_moved_is_no_target(user, old_datum, tmp_path):
    import processing

    old, gnss, _ = old_datum
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    user.command("save", tmp_path / "fit.json")
    user.command("use")
    given = {"INPUT": old, "TRANSFORMATION": str(tmp_path / "fit.json"), "OUTPUT": "TEMPORARY_OUTPUT"}
    copy = project.addMapLayer(processing.run("datumfit:apply", given)["OUTPUT"])
    project.removeMapLayer(gnss)
    user.set(origin="clicks", drawing_layer=old, list_layer=copy)
    assert "cannot be the target" in user.messages()[0]
    user.click(user.dock.inputs.pick)
    show(user, vertices(old)[:, :2], old)
    for _ in range(2):
        user.click_map(vertices(old)[20], old)
    assert "cannot be its own target" in prompt(user) and not len(clicked(user))


@pytest.mark.parametrize(("crs", "expected"), [("EPSG:3857", None), ("EPSG:25832", "EPSG:25832")])
def test_a_dropped_list_takes_the_projects_crs_only_if_a_survey_could_be_in_it(user, site, crs, expected):
    project.removeMapLayer(named("survey"))
    project.setCrs(QgsCoordinateReferenceSystem(crs))
    user.drop(FOLDER / "survey.csv")
    for place, name in zip(SITE, ("1.1", "1.10")):
        show(user, SITE)
        user.click_map(place)
        user.keys(f"{name}\n")
    assert user.settle().transformation.output.code == expected
    assert np.array_equal(clicked(user)[:, 1], SURVEY[[0, 2], :2])
    assert ("Choose the target's CRS…" in user.offers()) == (expected is None)
