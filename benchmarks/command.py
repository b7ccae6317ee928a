"""`datumfit apply` beside `cct` on long lists, and with a fit whose control was large. Start-up counts."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from pyproj import Transformer
from timing import race, report

from datumfit.core import fit, save_fit
from datumfit.core.results.fit import Fit

POINTS = 1_000_000
#: The header, a row, and the decimal mark.
KINDS = {
    "commas": ("id,x,y,z\n", "P{n},{x},{y},{z}\n", "."),
    "blanks, no ids": ("", "{x} {y} {z}\n", "."),
    "semicolons, codes": ("Punkt;Ost;Nord;Höhe;Code\r\n", "{n};{x};{y};{z};Böschung\r\n", ","),
    "tabs, no Z": ("", "P{n}\t{x}\t{y}\n", "."),
}
# A child of this process would start with its memory, so a small one stands between them.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _grid(count: int) -> np.ndarray:
    return np.random.default_rng(count).uniform((4e5, 3e5, 0), (4.2e5, 3.2e5, 500), (count, 3))


def _fit(pairs: int, datum: bool) -> Fit:
    source = _grid(pairs)
    noisy = source + np.random.default_rng(1).normal(0, 0.01, source.shape)
    if not datum:
        return fit(source, noisy + np.array([100.0, 200.0, 3.0]), "helmert")
    target = np.transpose(Transformer.from_crs(27700, 4937, always_xy=True).transform(*noisy.T))
    return fit(source, target, "helmert", source_crs=27700, target_crs=4937)


def _write(path: Path, kind: str, count: int, times: int = 1) -> Path:
    header, row, mark = KINDS[kind]
    rows = "".join(
        row.format(n=n, x=f"{x:.3f}", y=f"{y:.3f}", z=f"{z:.3f}")
        for n, (x, y, z) in enumerate(_grid(count).tolist(), 1)
    )
    with open(path, "wb") as file:
        file.writelines([header.encode(), *[rows.replace(".", mark).encode()] * times])
    return path


def _apply(saved: Path, points: Path) -> list[str]:
    output = saved.with_name("out.csv")
    return [sys.executable, "-m", "datumfit.cli", "apply", str(saved), str(points), "-o", str(output)]


def _run(command: list[str]) -> None:
    subprocess.run(command, check=True, capture_output=True)


def _peak(command: list[str]) -> float:
    printed = subprocess.run([sys.executable, "-c", _PEAK, *command], check=True, capture_output=True).stdout
    return int(printed) / (2**20 if sys.platform == "darwin" else 2**10)


def long_lists() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        saved, bare = folder / "fit.json", _write(folder / "cct.txt", "blanks, no ids", POINTS)
        lists = {kind: _write(folder / f"{at}.txt", kind, POINTS) for at, kind in enumerate(KINDS)}
        for model, datum in (("Helmert", False), ("datum shift", True)):
            pipeline = save_fit(_fit(10, datum), saved).pipeline.split()
            commands = {kind: _apply(saved, path) for kind, path in lists.items()}
            decimals = "12" if datum else "6"
            commands["cct"] = ["cct", "-d", decimals, "-o", str(folder / "out.txt"), *pipeline, str(bare)]
            times = race({kind: partial(_run, command) for kind, command in commands.items()}, 3)
            for kind in KINDS:
                report(f"apply, {model}, {kind}", times[kind], "cct", times["cct"], 1.5)
        for count in (1, 10):
            peak = _peak(_apply(saved, _write(lists["commas"], "commas", POINTS, count)))
            report(f"peak memory, {count * POINTS:,} points", peak, "the limit", 200, 1, "MB")


def large_control() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, commands = Path(name), {}
        points = _write(folder / "points.csv", "commas", 1000)
        for size, pairs in (("large", POINTS), ("small", 10)):
            save_fit(_fit(pairs, True), folder / f"{size}.json")
            commands[size] = _apply(folder / f"{size}.json", points)
        times = race({size: partial(_run, command) for size, command in commands.items()})
        work = f"apply a fit of {POINTS:,} pairs"
        report(work, times["large"], "10 pairs", times["small"], 1.2)
        report(
            f"{work}, peak memory", _peak(commands["large"]), "10 pairs", _peak(commands["small"]), 1.2, "MB"
        )
