"""How far a long job has got, on a terminal."""

from __future__ import annotations

import sys
import time
from contextlib import suppress

# Seconds. A short job shows nothing, and a long one does not flicker.
_FIRST, _NEXT = 0.3, 0.1
_BAR = 30


class Bar:
    """One line of standard error, which is wiped when its `with` block ends. A pipe or a log gets none."""

    def __init__(self) -> None:
        self._wanted = sys.stderr is not None and sys.stderr.isatty()
        self._due, self._width = time.monotonic() + _FIRST, 0

    def __enter__(self) -> Bar:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._show(" " * self._width + "\r")

    def isCanceled(self) -> bool:
        """Ctrl+C interrupts by itself."""
        return False

    def setProgress(self, percent: float) -> None:
        if self._wanted and time.monotonic() >= self._due:
            line = f"[{'#' * int(percent * _BAR / 100):<{_BAR}}] {int(percent):3d} %"
            self._due, self._width = time.monotonic() + _NEXT, len(line)
            self._show(line)

    def _show(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write("\r" + text)
            sys.stderr.flush()
