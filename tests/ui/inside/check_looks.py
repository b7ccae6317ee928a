"""What the user must be able to see."""

import pytest
from driver import EXAMPLES, named, pause
from pictures import contrast, pixels
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtWidgets import QLineEdit

project = QgsProject.instance()


@pytest.fixture(params=["light", "dark"])
def theme(request, user):
    user.dark(request.param == "dark")
    assert (pixels(user.dock.grab().toImage()).mean() < 128) == (request.param == "dark")
    yield
    user.dark(False)


def seen(widget, box):
    """Through the window, since a widget's own picture lacks what shines through it."""
    window = widget.window()
    return pixels(window.grab(box.translated(widget.mapTo(window, QPoint()))).toImage())


def test_text_stands_out_from_its_ground(user, theme, old_datum):
    user.dock.bench.set_role(["TP02"], "exclude")
    user.settle()
    view, banner, found = user.dock.points.view, user.dock.banner, {}
    for name, row in (("control", 0), ("excluded", 1), ("outlier", 20)):
        cell = view.model().index(row, 1)
        view.scrollTo(cell)
        found[name] = contrast(seen(view.viewport(), view.visualRect(cell).adjusted(2, 2, -2, -2)))
    # An excluded row is dimmed on purpose.
    assert found.pop("excluded") >= 3

    def measure(name, widget):
        pause(50)
        found[name] = contrast(seen(widget, widget.rect().adjusted(3, 3, -3, -3)))

    measure("verdict", banner.label)
    measure("button", user.offers()["Exclude TP21"])
    measure("gist", user.dock.points.gist)
    dialog = user.command("export")
    found["export"] = contrast(
        seen(dialog.text.viewport(), dialog.text.viewport().rect().adjusted(2, 2, -2, -2))
    )
    dialog.reject()
    user.dock.clicking.start()
    measure("prompt", user.dock.clicking.bar.prompt)
    assert min(found.values()) >= 4.5, found


@pytest.mark.parametrize(
    ("command", "values"), [("define", {"model": "affine12"}), ("define", {}), ("convert", {})]
)
def test_a_long_parameter_is_shown_whole_on_a_small_screen(user, command, values):
    dialog = user.command(command)
    user.set(dialog, **values)
    boxes = [
        box
        for box in dialog.findChildren(QLineEdit)
        if box.objectName().startswith("value_") and box.isVisible()
    ]

    def first_shown(box):
        return box.cursorPositionAt(QPoint(1, box.height() // 2))

    assert len(boxes) >= 7
    for box in boxes:
        box.setText("-0.999999876543210")
        box.repaint()
        assert (first_shown(box), box.cursorPosition()) == (0, len(box.text()))
    user.set(dialog, value_tx="-4157222." + "5" * 30)
    assert first_shown(dialog.findChild(QLineEdit, "value_tx")) == 0
    assert dialog.width() <= 1366 and dialog.height() <= 700
    dialog.reject()


def test_the_legend_starts_expanded_and_then_stays_as_the_user_leaves_it(user, old_datum, tmp_path):
    tree = user.iface.layerTreeView()

    def row(layer=None):
        return tree.node2index(project.layerTreeRoot().findLayer(layer or user.dock.preview.layer))

    assert tree.isExpanded(row())
    for change in ({"model": "helmert2d"}, {"show_map": False}, {"show_labels": False}):
        user.set(**change)
        user.set(show_map=True)
        assert tree.isExpanded(row()), change
    tree.setCurrentLayer(user.dock.preview.layer)
    user.command("keep", tmp_path / "kept.gpkg")
    assert tree.isExpanded(row(named("Residuals")))
    tree.collapse(row())
    user.set(model="rigid2d")
    assert not tree.isExpanded(row())


def test_the_example_model_is_valid_and_tidy_in_the_designer(user):
    from processing.modeler.ModelerDialog import ModelerDialog
    from qgis.gui import QgsModelComponentGraphicItem

    dialog = ModelerDialog.create()
    dialog.loadModel(str(EXAMPLES / "transform-if-good.model3"))
    dialog.show()
    pause(100)
    assert dialog.model().validate() == (True, [])
    items = [item for item in dialog.view().scene().items() if isinstance(item, QgsModelComponentGraphicItem)]
    boxes = [item.mapRectToScene(item.itemRect()) for item in items]
    assert len(boxes) == 10
    assert not any(one.intersects(other) for index, one in enumerate(boxes) for other in boxes[:index])
    dialog.close()


def test_the_verdict_leads_to_the_row_of_an_outlier(user, old_datum):
    dock, view = user.dock, user.dock.points.view
    view.scrollToTop()
    dock.tabs.setCurrentWidget(dock.options)
    user.take("Select the outliers")
    assert dock.points.selected_ids() == ["TP21"] and view.isVisible()
    assert view.viewport().rect().contains(view.visualRect(view.model().index(20, 0)))
    dock.points.roles["exclude"].trigger()
    user.settle()
    assert "Select the outliers" not in user.offers()


def test_the_map_is_not_left_behind_in_the_site_grid(user):
    site = user.import_points(EXAMPLES / "site-grid" / "site.txt")
    survey = user.import_points(EXAMPLES / "site-grid" / "survey.csv", "EPSG:25832")
    project.setCrs(survey.crs())
    user.canvas.setExtent(site.extent())
    user.set(source_layer=site, target_layer=survey)

    def state():
        return user.canvas.extent().contains(survey.extent()), "Zoom to the residuals" in user.offers()

    assert state() == (False, True)
    user.take("Zoom to the residuals")
    assert state() == (True, False)
    user.canvas.setExtent(site.extent())
    assert state() == (False, True)
    user.press(user.command("use").ok)
    assert state() == (True, False)
