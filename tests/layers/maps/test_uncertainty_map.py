"""The classes of the uncertainty map."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY
from qgis_support import run, saved
from support import EXAMPLES

from datumfit.core import fit, read_points
from datumfit.layers.maps.classes import classes

pytestmark = pytest.mark.usefixtures("project")
FILES = {
    "old-datum": (("old.csv", "EPSG:31467"), ("gnss.csv", "EPSG:4937")),
    "site-grid": (("site.txt", None), ("survey.csv", "EPSG:25832")),
    "laser-scan": (("scan.csv", None), ("survey.csv", "EPSG:25832")),
}


def mapped(folder, example, given=None, **settings):
    """The layer, each cell's caption, and the outline of the control."""
    source, target = (read_points(EXAMPLES / example / name, crs=crs) for name, crs in FILES[example])
    path = saved(folder, fit(source, target, **settings))
    layer = run("uncertainty", TRANSFORMATION=path, OUTPUT="memory:", **(given or {}))["OUTPUT"]
    captions = [layer.renderer().rangeForValue(cell["u_plan"]).label() for cell in layer.getFeatures()]
    places = [QgsPointXY(x, y) for x, y in target.coordinates[:, :2].tolist()]
    return layer, captions, QgsGeometry.fromMultiPointXY(places).convexHull()


@pytest.mark.parametrize(
    ("example", "settings"),
    [
        ("old-datum", {}),
        ("old-datum", {"robust": True, "correct": True}),
        ("site-grid", {}),
        ("laser-scan", {"model": "rigid", "robust": True}),
        ("laser-scan", {}),
    ],
    ids=str,
)
def test_round_classes_also_divide_the_control(tmp_path, example, settings):
    layer, captions, outline = mapped(tmp_path, example, **settings)
    ranges = layer.renderer().ranges()
    assert len(ranges) == len(set(captions)) == 6
    assert all(each.upperValue() == float(f"{each.upperValue():.3g}") for each in ranges)
    inside = [text for text, cell in zip(captions, layer.getFeatures()) if outline.contains(cell.geometry())]
    assert len(set(inside)) >= 3 and max(map(inside.count, set(inside))) < 0.6 * len(inside)


@pytest.mark.parametrize("extent", ["-10,30,35,65", "8.9,9,48.7,48.8", "20,21,60,61"])
def test_any_area_has_several_classes(tmp_path, extent):
    given = {"EXTENT": f"{extent} [EPSG:4937]"}
    assert len(set(mapped(tmp_path, "old-datum", given, robust=True, correct=True)[1])) >= 5


def test_a_shift_alone_is_equally_certain_everywhere(tmp_path):
    layer, captions, _ = mapped(tmp_path, "old-datum", model="translation")
    assert len(layer.renderer().ranges()) == 1 and set(captions) == {"436 mm everywhere"}


@pytest.mark.parametrize(
    "values", [[0, 0, 0], [1e-12, 9e-12], [0, 0, 0, 1], [1, 1, 2, 2], [0.2, np.nan, 0.2003], [1e-4, 1, 1e7]]
)
@pytest.mark.parametrize("near", [False, True])
def test_few_or_extreme_values_each_have_a_class(values, near):
    values = np.array(values, float)
    found = classes(values, np.full(len(values), near))
    assert all(one[1] == other[0] < other[1] for one, other in zip(found, found[1:]))
    assert found[0][0] <= np.nanmin(values) and np.nanmax(values) <= found[-1][1]
