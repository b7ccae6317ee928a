"""Reading a point file of each format, at a usual size and at ten times that."""

from __future__ import annotations

import sys
import tempfile
import tracemalloc
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from timing import race, report

from datumfit.core import read_points

USUAL = 2_000


def _peak(path: Path) -> float:
    tracemalloc.start()
    read_points(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def formats() -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "core" / "pointfiles"))
    writers = import_module("format_writers")
    with tempfile.TemporaryDirectory() as folder:
        paths = {"large": Path(folder) / "large", "usual": Path(folder) / "usual"}
        for kind, write in writers.WRITERS.items():
            for path, count in zip(paths.values(), (10 * USUAL, USUAL)):
                path.write_bytes(write(*writers.some_points(np.random.default_rng(1), count)))
            times = race({name: partial(read_points, path) for name, path in paths.items()}, 3)
            work, peer = f"{kind}, {10 * USUAL:,} points", f"{USUAL:,} points"
            report(work, times["large"], peer, times["usual"], 12)
            report(f"{work}, peak memory", _peak(paths["large"]), peer, _peak(paths["usual"]), 12, "MB")
