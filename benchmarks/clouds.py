"""A LAZ file through the command, beside PDAL with the same operation."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import laspy
import numpy as np
from applying import FIT, SHIFT
from timing import race, report

from datumfit.core import define, save_fit

ENVIRONMENT = Path(__file__).resolve().parents[1] / "scripts" / "environment.sh"
# Unlike getrusage, VmHWM does not inherit the parent's peak.
WITH_PEAK = (
    "import sys; from datumfit.cli import main; code = main(sys.argv[1:]); "
    "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0]); sys.exit(code)"
)


def _pdal() -> str:
    """Debian 12 has none, but the environment of the latest QGIS does."""
    asking = [str(ENVIRONMENT), "latest", "-c", "import shutil; print(shutil.which('pdal'))"]
    return shutil.which("pdal") or subprocess.check_output(asking, text=True).splitlines()[-1]


def _make(path: Path, millions: int) -> Path:
    """Scan lines over rolling ground, so that it packs as a real survey does."""
    random, header = np.random.default_rng(0), laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = np.full(3, 0.001), np.array([400_000.0, 300_000.0, 0.0])
    with laspy.open(path, "w", header=header) as writer:
        for strip in range(millions):
            points, index = laspy.ScaleAwarePointRecord.zeros(10**6, header=header), np.arange(10**6)
            x, y = np.array([index % 2000, index // 2000 + 500 * strip]) / 2 + random.normal(
                0, 0.03, (2, 10**6)
            )
            points.x, points.y = x + 400_000, y + 300_000
            points.z = 100 + 9 * np.sin(x / 70) * np.cos(y / 90) + random.normal(0, 0.02, 10**6)
            points.gps_time, points.intensity = strip * 10 + index / 1e5, random.integers(900, 1100, 10**6)
            points.return_number[:] = points.number_of_returns[:] = 1
            writer.write_points(points)
    return path


def _ours(source: Path) -> float:
    """Its peak memory in MB."""
    arguments = ["apply", source.with_name("fit.json"), source, "-o", source.with_name("ours.laz")]
    done = subprocess.run(
        [sys.executable, "-c", WITH_PEAK, *map(str, arguments)], capture_output=True, check=True
    )
    return int(done.stdout) / 1024


def _theirs(pdal: str, source: Path, operation: list[str]) -> None:
    written = {"forward": "all", "extra_dims": "all"}
    for axis in "xyz":
        written |= {f"scale_{axis}": "0.0001", f"offset_{axis}": "auto"}
    options = [f"--writers.las.{key}={value}" for key, value in written.items()]
    subprocess.run(
        [pdal, "translate", source, source.with_name("pdal.laz"), *operation, *options],
        check=True,
        capture_output=True,
    )


def _require_agreement(folder: Path) -> None:
    ends = []
    for name in ("ours.laz", "pdal.laz"):
        with laspy.open(folder / name) as reader:
            reader.seek(reader.header.point_count - 1000)
            points = reader.read_points(1000)
            ends.append(np.array([points.x, points.y, points.z]))
    if np.abs(ends[0] - ends[1]).max() > 0.00011:
        raise SystemExit("DatumFit and PDAL disagree.")


def clouds() -> None:
    pdal, plain = _pdal(), define("helmert", SHIFT)
    matrix = " ".join(map(repr, plain.transformation.affine.homogeneous().ravel().tolist()))
    operations = {
        "a datum shift": (FIT, ["projpipeline", f"--filters.projpipeline.coord_op={FIT.pipeline}"]),
        "one matrix": (plain, ["transformation", f"--filters.transformation.matrix={matrix}"]),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = _make(folder / "in.laz", 10)
        for title, (fit, operation) in operations.items():
            save_fit(fit, folder / "fit.json")
            times = race(
                {"ours": partial(_ours, source), "pdal": partial(_theirs, pdal, source, operation)}, 3
            )
            _require_agreement(folder)
            report(f"10,000,000 points of LAZ, {title}", times["ours"], "pdal translate", times["pdal"], 1.0)
        peaks = _ours(source), _ours(_make(source, 2))
        report("Peak memory, 10,000,000 points of LAZ", peaks[0], "2,000,000 points", peaks[1], 1.1, "MB")
