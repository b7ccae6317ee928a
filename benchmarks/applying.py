"""Transforming layers, from a file to one of its format. `applying.py INPUT FIT` prints its peak memory."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from timing import race, report

import datumfit
from datumfit.core import define, save_fit

SHIFT = {
    "tx": 446.448,
    "ty": -125.157,
    "tz": 542.06,
    "rx": 0.15,
    "ry": 0.247,
    "rz": 0.842,
    "scale_ppm": -20.489,
}
FIT = define("helmert", SHIFT, source_crs=27700, target_crs=25830)


@cache
def _qgis() -> tuple[Any, Any]:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], False)
    application.initQgis()
    application.processingRegistry().addProvider(QgsNativeAlgorithms(application))
    plugin = datumfit.classFactory(None)
    plugin.initProcessing()
    return application, plugin


def _run(name: str, source: Path, **parameters: Any) -> None:
    _qgis()
    output, context = source.with_name(name.partition(":")[2] + source.suffix), QgsProcessingContext()
    output.unlink(missing_ok=True)
    # The fastest setting for QGIS's own algorithms.
    context.setInvalidGeometryCheck(type(context.invalidGeometryCheck())(0))
    algorithm = _qgis()[0].processingRegistry().createAlgorithmById(name)
    algorithm.run(
        {"INPUT": str(source), "OUTPUT": str(output), **parameters},
        context,
        QgsProcessingFeedback(),
        {},
        False,
    )


def _make(path: Path, count: int, corners: int) -> Path:
    random, turn = np.random.default_rng(0), np.linspace(0, 2 * np.pi, corners)
    ring = np.column_stack([20 * np.cos(turn), 20 * np.sin(turn), np.sin(3 * turn)]).round(6)
    head = np.array([1001] if corners == 1 else [1003, 1, corners], "<u4").tobytes()
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(27700)
    package = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    layer = package.CreateLayer("data", crs, ogr.wkbPoint25D if corners == 1 else ogr.wkbPolygon25D)
    layer.CreateFields([ogr.FieldDefn("name"), ogr.FieldDefn("value", ogr.OFTReal)])
    layer.StartTransaction()
    for row, centre in enumerate(random.uniform([3e5, 2e5, 0], [5e5, 6e5, 500], (count, 3))):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["name"], feature["value"] = f"feature {row}", row / 7
        feature.SetGeometryDirectly(
            ogr.CreateGeometryFromWkb(b"\x01" + head + (ring + centre).astype("<f8").tobytes())
        )
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def _ogr2ogr(source: Path) -> None:
    output = source.with_name("ogr2ogr.gpkg")
    output.unlink(missing_ok=True)
    subprocess.run(["ogr2ogr", "-t_srs", "EPSG:25830", "-ct", FIT.pipeline, output, source], check=True)


def _race(title: str, count: int, corners: int, target: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = _make(folder / "in.gpkg", count, corners)
        save_fit(FIT, folder / "fit.json")
        apply = partial(_run, "datumfit:apply", source, TRANSFORMATION=str(folder / "fit.json"))
        # A limit, even one that is not reached, sends the features the way that other formats take.
        limited = QgsProcessingFeatureSourceDefinition(str(source), False, 2 * count)
        times = race(
            {
                "one by one": partial(apply, INPUT=limited),
                "ours": apply,
                "native:reprojectlayer": partial(
                    _run, "native:reprojectlayer", source, TARGET_CRS="EPSG:25830", OPERATION=FIT.pipeline
                ),
                "ogr2ogr -ct": partial(_ogr2ogr, source),
                "native:savefeatures": partial(_run, "native:savefeatures", source),
            }
        )
        last = [
            QgsVectorLayer(str(folder / f"{each}.gpkg")).getFeature(count).geometry().asWkt(5)
            for each in ("apply", "ogr2ogr")
        ]
        if not last[0] or last[0] != last[1]:
            raise SystemExit("DatumFit and ogr2ogr disagree.")
    ours, one_by_one = times.pop("ours"), times.pop("one by one")
    for peer, theirs in times.items():
        report(title, ours, peer, theirs, target if peer == "native:reprojectlayer" else 0)
    report("  feature by feature", one_by_one, "native:reprojectlayer", times["native:reprojectlayer"])


def polygons() -> None:
    _race("100,000 polygons of 50 XYZ vertices", 100_000, 50, 0.8)


def points() -> None:
    _race("300,000 PointZ features", 300_000, 1, 1.1)


def shapefile() -> None:
    count = 300_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = folder / "in.shp"
        gdal.VectorTranslate(str(source), str(_make(folder / "in.gpkg", count, 1)))
        save_fit(FIT, folder / "fit.json")
        peer = "native:reprojectlayer"
        times = race(
            {
                "ours": partial(_run, "datumfit:apply", source, TRANSFORMATION=str(folder / "fit.json")),
                peer: partial(_run, peer, source, TARGET_CRS="EPSG:25830", OPERATION=FIT.pipeline),
            }
        )
        ours, theirs = (
            QgsVectorLayer(str(folder / f"{each}.shp")).getFeature(count - 1).geometry()
            for each in ("apply", "reprojectlayer")
        )
        # QGIS leaves the height out of the datum shift, which costs it up to 2 cm.
        if not 0 <= ours.distance(theirs) < 0.05:
            raise SystemExit("DatumFit and QGIS disagree.")
    report("300,000 PointZ features, Shapefile", times["ours"], peer, times[peer], 1.0)


def memory() -> None:
    for title, count, corners in (("polygons", 20_000, 50), ("points", 100_000, 1)):
        peaks = []
        for size in (10 * count, count):
            with tempfile.TemporaryDirectory() as name:
                save_fit(FIT, Path(name, "fit.json"))
                command = [
                    sys.executable,
                    __file__,
                    str(_make(Path(name, "in.gpkg"), size, corners)),
                    f"{name}/fit.json",
                ]
                peaks.append(float(subprocess.run(command, capture_output=True, check=True).stdout))
        report(f"Peak memory, {10 * count:,} {title}", peaks[0], f"{count:,} {title}", peaks[1], 1.3, "MB")


if __name__ == "__main__":
    _qgis()
    _run("datumfit:apply", Path(sys.argv[1]), TRANSFORMATION=sys.argv[2])
    # Unlike getrusage, this does not inherit the parent's peak.
    print(int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024, flush=True)
    os._exit(0)
