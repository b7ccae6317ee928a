"""Read a file within a limit, and tell what a path stands for."""

from __future__ import annotations

import os
import sys
import unicodedata
from collections.abc import Iterable
from typing import Union

from .errors import InputError, OutputError
from .text import tr

PathLike = Union[str, "os.PathLike[str]"]


def read_bytes(path: PathLike, most: int) -> bytes:
    """The whole file, refused without reading it if it is larger than `most` bytes."""
    pieces = []
    try:
        with open(path, "rb") as file:
            size, count = os.fstat(file.fileno()).st_size, 0
            # A read reserves all that it asks for. A pipe has no size, so it is read in pieces.
            while max(size, count) <= most and (piece := file.read(max(size - count, 2**16))):
                pieces.append(piece)
                count += len(piece)
    except (OSError, ValueError) as error:
        raise cannot_read(path, error) from error
    if max(size, count) > most:
        raise InputError(tr("{path} is larger than the limit of {size} MB.", path=path, size=most // 2**20))
    return b"".join(pieces)


def cannot_read(path: PathLike, error: BaseException) -> InputError:
    return InputError(tr("Cannot read {path}: {cause}.", path=path, cause=cause_of(error)))


def cause_of(error: BaseException) -> str:
    return (getattr(error, "strerror", None) or str(error)).rstrip(".")


def is_stream(path: PathLike) -> bool:
    """Whether a pipe or a device is there, such as /dev/stdout or NUL."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def folded(name: str) -> str:
    """As the disks of Windows and macOS compare names."""
    return unicodedata.normalize("NFC", name).casefold()


def _status(path: PathLike) -> os.stat_result | None:
    try:
        return os.stat(path)
    except OSError:
        return None


def same_file(first: PathLike, second: PathLike) -> bool:
    """Whether writing to one would change the other. A device holds nothing that could change."""
    try:
        one, other = _status(first), _status(second)
        if (one is None) != (other is None) or is_stream(first):
            return False
        # Network and cloud drives give every file the number 0.
        if one and other and one.st_ino and other.st_ino:
            return os.path.samestat(one, other)
        names = [os.path.realpath(first), os.path.realpath(second)]
    except ValueError:
        return False
    return len(set(map(folded, names) if one or sys.platform in ("win32", "darwin") else names)) == 1


def over_input(name: PathLike) -> OutputError:
    return OutputError(tr("{path} is an input, and is never written over. Choose another name.", path=name))


def require_apart(output: PathLike, inputs: Iterable[PathLike | None]) -> None:
    if any(path and same_file(output, path) for path in inputs):
        raise over_input(output)
