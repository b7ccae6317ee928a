"""What the user waits for. Runs inside the QGIS desktop."""

from __future__ import annotations

import statistics
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from driver import Driver, wait_for
from qgis import utils
from qgis.core import QgsFeature, QgsGeometry, QgsPoint, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QTimer

sys.path.append(str(Path(__file__).parent))
from timing import report


def _seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _layer(points: np.ndarray, crs: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(f"PointZ?crs={crs}&field=id:string", crs, "memory")
    features = [QgsFeature(layer.fields()) for _ in points]
    for row, (feature, point) in enumerate(zip(features, points.tolist())):
        feature["id"] = f"P{row}"
        feature.setGeometry(QgsGeometry(QgsPoint(*point)))
    layer.dataProvider().addFeatures(features)
    return QgsProject.instance().addMapLayer(layer)


def _refits(user: Driver, count: int) -> None:
    from datumfit.core import define

    random = np.random.default_rng(0)
    source = random.uniform([3e5, 2e5, 0], [5e5, 6e5, 500], (count, 3))
    target = define("helmert", {"tx": 446, "rz": 1}, source_crs=27700, target_crs=25830).transformation.apply(
        source
    )
    user.new_project()
    user.set(
        source_layer=_layer(source, "EPSG:27700"),
        target_layer=_layer(target + random.normal(0, 0.05, target.shape), "EPSG:25830"),
    )
    # QGIS's drawing of the control layers is not DatumFit's time.
    user.canvas.setRenderFlag(False)
    bench, ticks, timer = user.dock.bench, [], QTimer()
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(2)

    def refit(row: int) -> None:
        bench.set_role([f"P{row}"], "exclude")
        wait_for(lambda: bench.current)

    times = [_seconds(partial(refit, row)) for row in range(7)]
    timer.stop()
    report(f"Untick a point of {count:,}: until shown", statistics.median(times))
    report("  the longest that the window stood still", float(np.diff(ticks).max()))
    report(
        "  sorting the table",
        _seconds(lambda: user.dock.points.view.sortByColumn(5, Qt.SortOrder.DescendingOrder)),
    )
    user.canvas.setRenderFlag(True)


def main() -> None:
    user = Driver()
    utils.unloadPlugin("datumfit")
    report(
        "Loading the plugin", _seconds(lambda: utils.loadPlugin("datumfit") and utils.startPlugin("datumfit"))
    )
    report("Opening the dock for the first time", _seconds(user.plugin.action.trigger))
    for count in (1151, 100_000):
        _refits(user, count)


if __name__ == "__main__":
    main()
