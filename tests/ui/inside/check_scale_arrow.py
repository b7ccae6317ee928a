"""The scale arrow, measured in pictures of the map."""

import numpy as np
import pytest
from driver import named
from pictures import pixels
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor
from qgis_support import points
from scipy import ndimage

project = QgsProject.instance()


def arrows(image):
    """The lengths in pixels of the long black shapes. Letters are short, and residuals coloured."""
    parts = ndimage.find_objects(ndimage.label((pixels(image) < 130).all(axis=2), np.ones((3, 3)))[0])
    lengths = [np.hypot(rows.stop - rows.start, columns.stop - columns.start) for rows, columns in parts]
    return [length for length in lengths if length > 45]


def look_at(user, layer, name, metres, crs="EPSG:25832"):
    project.setCrs(QgsCoordinateReferenceSystem(crs))
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.layer() == layer)
    user.drawn()
    place = next(layer.getFeatures(f"id = '{name}'")).geometry().asPoint()
    centre = user.canvas.mapSettings().layerToMapCoordinates(layer, place)
    user.canvas.setExtent(QgsRectangle.fromCenterAndSize(centre, metres, metres))
    return canvas(user)


def canvas(user):
    user.drawn()
    return user.canvas.viewport().grab().toImage()


def one_arrow(user, metres):
    return [pytest.approx(metres / user.canvas.mapUnitsPerPixel(), abs=4)]


def test_there_is_one_true_arrow_wherever_the_user_looks(user, old_datum):
    user.set(exaggeration=100_000, show_labels=False)
    layer = user.dock.preview.layer
    metres = 100_000 * user.dock.bench.outcome.residuals.drawing.reference
    # All points; the lower left one without the arrow's place; the far corner.
    for name, width in (("TP21", 180_000), ("TP01", 25_000), ("TP48", 60_000)):
        layer.selectByExpression(f"id = '{name}'" if width < 100_000 else "false")
        assert arrows(look_at(user, layer, name, width)) == one_arrow(user, metres), name
    stretch = 1 / np.cos(np.radians(48.85))
    assert arrows(look_at(user, layer, "TP48", 90_000, "EPSG:3857")) == one_arrow(user, metres * stretch)
    look_at(user, layer, "TP48", 60_000)
    for angle in (40, -70, 150):
        user.canvas.setRotation(angle)
        turned, expected = arrows(canvas(user)), one_arrow(user, metres)
        user.canvas.setRotation(0)
        assert turned == expected, angle


def test_without_a_crs_and_on_a_black_map(user):
    source = np.array([[0, 0], [400, 0], [0, 100], [90, 80], [300, 250.0]])
    target = source + np.random.default_rng(0).normal(0, 0.01, source.shape)
    user.set(
        source_layer=project.addMapLayer(points(source)),
        target_layer=project.addMapLayer(points(target, name="target")),
        show_labels=False,
    )
    QgsExpressionContextUtils.setLayerVariable(user.dock.preview.layer, "datumfit_exaggeration", 7700)
    expected = 7700 * user.dock.bench.outcome.residuals.drawing.reference
    assert arrows(look_at(user, user.dock.preview.layer, "P5", 200, "")) == one_arrow(user, expected)
    user.canvas.setCanvasColor(QColor("black"))
    image = canvas(user)
    user.canvas.setCanvasColor(QColor("white"))
    image.invertPixels()
    assert max(arrows(image)) >= expected / user.canvas.mapUnitsPerPixel()


@pytest.mark.parametrize("sides", [(0, 1), (1, 0)], ids=["geographic", "projected"])
def test_the_kept_style_draws_it_in_a_layout_and_follows_the_variable(user, old_datum, tmp_path, sides):
    user.set(source_layer=None, target_layer=old_datum[sides[1]], show_labels=False)
    user.set(source_layer=old_datum[sides[0]])
    user.command("keep", tmp_path / "kept.gpkg")
    reference = user.dock.bench.outcome.residuals.drawing.reference
    project.addMapLayer(QgsVectorLayer(str(tmp_path / "kept.gpkg"), "reopened"))
    layer = named("reopened")
    QgsExpressionContextUtils.setLayerVariable(layer, "datumfit_exaggeration", 77_000)
    look_at(user, layer, "TP48", 60_000)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    item = QgsLayoutItemMap(layout)
    item.attemptSetSceneRect(QRectF(30, 20, 200, 150))
    item.setLayers([layer])
    layout.addLayoutItem(item)
    item.zoomToExtent(user.canvas.extent())
    image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=101.6)
    assert arrows(image) == [pytest.approx(reference * 77_000 * 800 / item.extent().width(), abs=4)]
