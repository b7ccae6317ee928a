"""Time rivals turn by turn, so that a busy moment of the machine hits them alike."""

from __future__ import annotations

import gc
import statistics
import time
from collections.abc import Mapping
from typing import Any, Callable


def race(rivals: Mapping[str, Callable[[], Any]], rounds: int = 5) -> dict[str, float]:
    """The median seconds of each, after one round to warm up."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds + 1):
        for name, work in rivals.items():
            gc.collect()
            start = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def report(
    work: str, ours: float, peer: str = "", theirs: float = 0.0, target: float = 0.0, unit: str = "s"
) -> None:
    """`target` is the highest ratio that is acceptable."""
    line = f"{work:<44}{ours:8.3f} {unit:<2}"
    if peer:
        line += f"  {peer:<26}{theirs:8.3f} {unit:<2}  ratio {ours / theirs:6.3f}"
    if target:
        line += f"  (at most {target:g}: {'met' if ours / theirs <= target else 'MISSED'})"
    print(line, flush=True)
