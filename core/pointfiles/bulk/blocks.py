"""A file as blocks of whole lines, and work on them in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ...base.errors import InputError
from ...base.files import PathLike, cannot_read
from ...base.text import tr
from ..text.decoding import LONGEST_LINE

#: In bytes and in lines: large enough that Python's share vanishes, small enough that memory stays flat.
BLOCK, _LINES = 2**20, 40_000
_THREADS = 2

Item = TypeVar("Item")
Result = TypeVar("Result")


class Unsuited(InputError):
    """The file cannot be read in blocks. The message says why."""


class Blocks:
    """Every line ends in a bare line feed. They can be gone through again, as long as the file stays."""

    def __init__(self, path: PathLike) -> None:
        self.path, self.name = path, os.path.basename(os.fspath(path))
        self._stamp = self._stamp_now()
        #: The share of the file that has been given out.
        self.done = 0.0
        #: Whether the last line was found to have no line break of its own.
        self.ends_open = False

    @property
    def size(self) -> int:
        return self._stamp[0]

    def __iter__(self) -> Iterator[bytes]:
        rest, position, size = b"", 0, BLOCK // 4
        while piece := self._read(position, size):
            position += len(piece)
            size = min(BLOCK, _LINES * 2**12 // (piece.count(b"\n", 0, 2**12) + 1))
            self.done, piece = position / max(self.size, position), rest + piece
            # A line feed may yet follow a carriage return at the end.
            end = piece.rfind(b"\n") + 1 or piece.rstrip(b"\r").rfind(b"\r") + 1
            rest = piece[end:]
            if len(rest) > 4 * LONGEST_LINE:
                raise Unsuited(tr("{name} has a line that is too long.", name=self.name))
            if end:
                yield _with_line_feeds(piece[:end])
        if self._stamp_now() != self._stamp:
            raise self.changed()
        # DOS ends a file with Ctrl-Z.
        if rest := rest.rstrip(b"\x1a"):
            self.ends_open = not rest.endswith(b"\r")
            yield _with_line_feeds(rest).removesuffix(b"\n") + b"\n"

    def changed(self) -> InputError:
        return InputError(tr("{name} changed while it was read. Nothing was written.", name=self.name))

    def _read(self, position: int, size: int) -> bytes:
        """The file is never left open, wherever the work stops."""
        try:
            with open(self.path, "rb") as file:
                file.seek(position)
                return file.read(size)
        except OSError as error:
            raise cannot_read(self.path, error) from error

    def _stamp_now(self) -> tuple[int, int]:
        try:
            status = os.stat(self.path)
        except (OSError, ValueError):
            return 0, 0
        return status.st_size, status.st_mtime_ns


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    signs = np.frombuffer(data + b" ", np.uint8)
    if not ((signs[:-1] == ord("\r")) & (signs[1:] != ord("\n"))).any():
        # Several times faster than to look for both.
        return data.replace(b"\r", b"")
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def in_order(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """On threads, with only a few items in memory. NumPy and PROJ let go of the interpreter."""
    with ThreadPoolExecutor(_THREADS) as threads:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(threads.submit(work, item))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
