"""Let runs that write into one folder take turns. A lock goes with its process, so none is ever stale."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .errors import OutputError
from .text import tr

LONGEST_WAIT = 600.0

if sys.platform == "win32":
    import msvcrt

    # Also what opening the file gives while its last holder is deleting it.
    _TAKEN = PermissionError

    def _take(folder: Path, held: ExitStack) -> None:
        handle = os.open(folder / ".datumfit-lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
        held.callback(os.close, handle)
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    _TAKEN = BlockingIOError

    def _take(folder: Path, held: ExitStack) -> None:
        handle = os.open(folder, os.O_RDONLY)
        held.callback(os.close, handle)
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def turn_in(folder: Path, stop_if_cancelled: Callable[[], None]) -> Iterator[None]:
    """Among threads and processes alike."""
    deadline = time.monotonic() + LONGEST_WAIT
    while True:
        with ExitStack() as held:
            if _is_free(folder, held):
                yield
                return
        if time.monotonic() > deadline:
            raise OutputError(
                tr("Another run keeps {path} locked. Try again when it has ended.", path=folder)
            )
        stop_if_cancelled()
        time.sleep(0.05)


def _is_free(folder: Path, held: ExitStack) -> bool:
    try:
        _take(folder, held)
    except OSError as error:
        # Some network drives have no locks, and must still be written to.
        return not isinstance(error, _TAKEN)
    return True
