"""A 5,000 × 5,000 RGB raster through the toolbox, beside gdalwarp with the same output options."""

from __future__ import annotations

import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from applying import FIT, SHIFT, _qgis
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingFeedback
from timing import race, report

from datumfit.core import define, fit, save_fit
from datumfit.core.base.choices import RESAMPLING

SIDE = 5000
STORAGE = {
    "plain": [],
    "DEFLATE": ["COMPRESS=DEFLATE", "TILED=YES"],
    "JPEG": ["COMPRESS=JPEG", "PHOTOMETRIC=YCBCR", "TILED=YES"],
}
#: The fit, the resampling, the storage, and the no-data value.
CASES = [
    ("datum", "near", "plain", None),
    ("datum", "near", "plain", 0),
    ("datum", "near", "DEFLATE", None),
    ("datum", "bilinear", "JPEG", None),
    ("datum", "cubic", "plain", None),
    ("degrees", "near", "plain", None),
    ("corrected", "near", "plain", None),
    ("corrected", "bilinear", "DEFLATE", 0),
    ("turned", "near", "plain", None),
    ("turned", "cubic", "JPEG", None),
]


def _fit(name: str) -> Any:
    if name == "datum":
        return FIT
    if name == "degrees":
        return define("helmert", SHIFT, source_crs=27700, target_crs=4258)
    if name == "turned":
        return define("helmert2d", {"rotation": 20 * 3600}, source_crs=27700, target_crs=27700)
    # Distortion of 0.3 m, with waves as long as the raster.
    source = np.random.default_rng(0).uniform([3.98e5, 2.88e5], [4.12e5, 3.02e5], (150, 2))
    target = FIT.direction(False).apply(source) + 0.3 * np.sin(source[:, ::-1] / 1600)
    return fit(source, target, source_crs=27700, target_crs=25830, correct=True)


def _photograph(path: Path, storage: str, nodata: int | None) -> None:
    waves = np.sin(np.arange(SIDE, dtype=np.float32) / 40)
    image = gdal.GetDriverByName("MEM").Create("", SIDE, SIDE, 3)
    for index in range(3):
        grain = np.random.default_rng(index).integers(0, 12, (SIDE, SIDE), np.uint8)
        band = image.GetRasterBand(index + 1)
        band.WriteRaster(
            0, 0, SIDE, SIDE, ((120 + 90 * np.outer(waves, waves)).astype("u1") + grain).tobytes()
        )
    image.SetGeoTransform((4e5, 2, 0, 3e5, 0, -2))
    gdal.Translate(str(path), image, outputSRS="EPSG:27700", noData=nodata, creationOptions=STORAGE[storage])


def _ours(folder: Path, resampling: str) -> None:
    (folder / "ours.tif").unlink(missing_ok=True)
    parameters = {
        "INPUT": str(folder / "in.tif"),
        "TRANSFORMATION": str(folder / "fit.json"),
        "RESAMPLING": RESAMPLING.index(resampling),
        "NORTH_UP": True,
        "OUTPUT": str(folder / "ours.tif"),
    }
    algorithm = _qgis()[0].processingRegistry().createAlgorithmById("datumfit:applyraster")
    algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)


def _gdalwarp(folder: Path, result: Any, resampling: str, storage: str) -> None:
    (folder / "peer.tif").unlink(missing_ok=True)
    way = result.direction(False)
    options = ["-q", "-t_srs", way.output.code, "-ct", way.pipeline(authority_order=True), "-r", resampling]
    options += [word for option in STORAGE[storage] for word in ("-co", option)]
    subprocess.run(["gdalwarp", *options, folder / "in.tif", folder / "peer.tif"], check=True)


def rasters(cases: list[Any] = CASES, rounds: int = 3) -> None:
    for name, resampling, storage, nodata in cases:
        with tempfile.TemporaryDirectory() as temporary:
            folder, result = Path(temporary), _fit(name)
            save_fit(result, folder / "fit.json")
            _photograph(folder / "in.tif", storage, nodata)
            rivals = {
                "ours": partial(_ours, folder, resampling),
                "gdalwarp": partial(_gdalwarp, folder, result, resampling, storage),
            }
            times = race(rivals, rounds)
        title = f"Raster: {name}, {resampling}, {storage}" + ", no-data" * (nodata is not None)
        report(title, times["ours"], "gdalwarp", times["gdalwarp"], 1.3)
