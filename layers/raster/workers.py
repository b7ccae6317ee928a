"""Share the windows of a raster among threads."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ...core.datafiles.progress import Progress

#: Left, top, width and height, in pixels.
Window = tuple[int, int, int, int]
_Tool = TypeVar("_Tool")
_Result = TypeVar("_Result")
# One thread writes what the others make, so more would only take memory.
THREADS = min(os.cpu_count() or 1, 8)


def windows(within: Window, width: int, height: int) -> list[Window]:
    """Row by row."""
    left, top, right, bottom = *within[:2], within[0] + within[2], within[1] + within[3]
    return [
        (x, y, min(width, right - x), min(height, bottom - y))
        for y in range(top, bottom, height)
        for x in range(left, right, width)
    ]


def share(
    jobs: Iterable[Window],
    make_tool: Callable[[], _Tool],
    work: Callable[[_Tool, Window], _Result],
    take: Callable[[Window, _Result], object],
    progress: Progress,
) -> None:
    """Each thread makes a tool of its own, since a GDAL dataset serves one thread only.

    `take` gets the results in order, on the calling thread. Only a few are held at a time.
    """
    tools: dict[int, _Tool] = {}
    waiting, running = deque(jobs), deque[tuple[Window, "Future[_Result]"]]()

    def run(job: Window) -> _Result:
        if (thread := threading.get_ident()) not in tools:
            tools[thread] = make_tool()
        return work(tools[thread], job)

    count, pool = len(waiting), ThreadPoolExecutor(THREADS)
    try:
        for done in range(count):
            while waiting and len(running) <= THREADS:
                running.append((waiting[0], pool.submit(run, waiting.popleft())))
            take(running[0][0], running.popleft()[1].result())
            progress.report((done + 1) / count)
    finally:
        pool.shutdown(cancel_futures=True)
        # A job that failed holds its tool, and so an open file, in its traceback.
        running.clear()
        tools.clear()
