"""Measure DatumFit beside its peers, and print the ratios: run.py [NAME…]"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

import applying
import clouds
import command
import estimation
import numpy as np
import pyproj
import rasters
import reading
from osgeo import gdal
from qgis.core import Qgis

HERE = Path(__file__).resolve().parent


def dock() -> None:
    sys.path.append(str(HERE.parent / "scripts"))
    import desktop

    with tempfile.TemporaryDirectory() as folder:
        ran = desktop.run_in_desktop(desktop.new_profile(Path(folder)), HERE / "dock.py")
    print("\n".join(line for line in ran.stdout.splitlines() if ran.returncode or line.endswith(" s ")))


BENCHMARKS = {
    work.__name__: work
    for work in (
        applying.polygons,
        applying.points,
        applying.shapefile,
        applying.memory,
        rasters.rasters,
        clouds.clouds,
        command.long_lists,
        command.large_control,
        estimation.parameters,
        estimation.scaling,
        estimation.gauss_jacobi,
        reading.formats,
        dock,
    )
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(BENCHMARKS)
    if set(chosen) - set(BENCHMARKS):
        sys.exit(f"Choose from: {' '.join(BENCHMARKS)}")
    versions = f"QGIS {Qgis.version()}, GDAL {gdal.__version__}, PROJ {pyproj.proj_version_str}"
    print(f"{versions}, NumPy {np.__version__}; {os.cpu_count()} cores", flush=True)
    for name in chosen:
        BENCHMARKS[name]()
    sys.stdout.flush()
    # QGIS's libraries may crash while Python tears them down.
    os._exit(0)
