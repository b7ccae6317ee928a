"""The arrows as QGIS draws them, measured on the rendered image."""

import numpy as np
import pytest
from pyproj import Transformer
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage
from qgis_support import fit_layers, points
from synthetic import geocentric

pytestmark = pytest.mark.usefixtures("project")
RING = np.array([[-9, -9], [9, -9], [9, 9], [-9, 9], [0, 0]]) * 1000.0
ERROR, FACTOR = np.array([0.3, 0.4]), 10_000


def rendered(layer, crs, centre, reach):
    """The pixels as (rows, columns, RGB), and the map units in one."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    settings.setOutputSize(QSize(600, 600))
    settings.setExtent(QgsRectangle.fromCenterAndSize(QgsPointXY(*centre), 2 * reach, 2 * reach))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return (
        np.frombuffer(image.constBits().asstring(600 * 600 * 4), np.uint8)
        .reshape(600, 600, 4)[..., :3]
        .astype(int)
    )


def farthest(image, colour):
    """From the centre, in pixels right and up."""
    rows, columns = np.nonzero(np.abs(image - colour).sum(axis=2) < 110)
    offsets = np.column_stack([columns - 299.5, 299.5 - rows])
    return offsets[np.linalg.norm(offsets, axis=1).argmax()]


@pytest.mark.parametrize(
    ("target", "canvas", "lon", "lat", "model"),
    [
        ("EPSG:25832", "EPSG:25832", 14, 60, "translation"),
        ("EPSG:25832", "EPSG:3035", 9, 49, "translation2d"),
        ("EPSG:4326", "EPSG:3857", 9, 60, "translation"),
        ("EPSG:4326", "EPSG:3857", 9, 60, "translation2d"),
        ("EPSG:4326", "EPSG:3832", 179.99, -17, "translation"),
        ("EPSG:4326", "EPSG:3031", 40, -89.97, "translation"),
        ("EPSG:4978", "EPSG:32632", 9, 49, "translation"),
        ("EPSG:2263", "EPSG:2263", -74, 40.7, "translation2d"),
        ("EPSG:4807", "EPSG:27572", 2, 47, "translation"),
        ("EPSG:5513", "EPSG:5514", 15, 50, "translation"),
        ("", "", 9, 49, "translation2d"),
    ],
)
def test_an_arrow_ends_where_the_exaggerated_residual_does(target, canvas, lon, lat, model):
    from pyproj import CRS

    shape = CRS(target or "EPSG:4326").ellipsoid
    local = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +a={shape.semi_major_metre} +rf={shape.inverse_flattening}"

    def placed(metres, crs):
        if not crs:
            return np.atleast_2d(metres)
        to = "EPSG:4326" if crs == "EPSG:4978" else crs
        plan = np.array(
            [
                Transformer.from_crs(local, to, always_xy=True).transform(*each)
                for each in np.atleast_2d(metres)
            ]
        )
        return geocentric(np.column_stack([plan, np.ones(len(plan))])) if crs == "EPSG:4978" else plan

    source = RING.copy()
    source[4] -= ERROR
    layer = fit_layers(
        points(placed(source, target), target),
        points(placed(RING, target), target),
        MODEL=model,
        CHECK="P5",
        SPACE=int(model == "translation"),
    )["RESIDUALS"]
    QgsExpressionContextUtils.setLayerVariable(layer, "datumfit_exaggeration", FACTOR)
    start, end = placed([[0, 0], ERROR * FACTOR], canvas)
    reach = 1.2 * np.linalg.norm(end - start)
    tip = farthest(rendered(layer, canvas, start, reach), [0, 158, 115])
    assert np.linalg.norm(tip - (end - start) * 300 / reach) < 4


def test_height_bars_ellipses_and_the_scale_arrow_have_the_arrows_scale():
    source = np.column_stack([RING, np.ones(5)])
    target = source + np.array([[0.2, 0, 0], [-0.2, 0, 0], [0.2, 0, 0], [-0.2, 0, 0], [0, 0, -0.5]])
    layer = fit_layers(points(source), points(target), MODEL="translation", CHECK="P5")["RESIDUALS"]
    QgsExpressionContextUtils.setLayerVariable(layer, "datumfit_exaggeration", FACTOR)
    rules = {rule.label().split()[0]: rule for rule in layer.renderer().rootRule().children()}
    rules["standard"].setActive(True)
    image = rendered(layer, "", (0, 0), 6000)
    assert farthest(image, [230, 159, 0]) == pytest.approx([0, -250], abs=3)
    # The plan's variance is 4 × 0.2² over 6 degrees of freedom, and a shift is the mean of four points.
    radius = np.sqrt(4 * 0.2**2 / 6 / 4) * FACTOR / 20
    assert np.linalg.norm(farthest(image, [86, 180, 233])) == pytest.approx(radius, abs=2)
    layer.setLabelsEnabled(False)
    columns = np.nonzero((rendered(layer, "", (-8000, -10000), 6000) < 60).all(axis=2))[1]
    assert rules["scale"].label() == "scale arrow: 200 mm"
    assert np.ptp(columns) == pytest.approx(0.2 * FACTOR / 20, abs=4)
