"""Write files so that a failure leaves what was there before."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Union

from .errors import InputError, OutputError
from .text import tr

PathLike = Union[str, "os.PathLike[str]"]


def read_bytes(path: PathLike, most: int) -> bytes:
    """The whole file, refused without reading it if it is larger than `most` bytes."""
    try:
        with open(path, "rb") as file:
            # A pipe has no size, so the read has a limit too.
            content = b"" if (too_large := os.fstat(file.fileno()).st_size > most) else file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(tr("Cannot read {path}: {cause}.", path=path, cause=cause_of(error))) from error
    if too_large or len(content) > most:
        raise InputError(tr("{path} is larger than the limit of {size} MB.", path=path, size=most // 2**20))
    return content


def cause_of(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))
    except ValueError:
        return False


def require_apart(output: PathLike, inputs: Iterable[PathLike | None]) -> None:
    if any(path and same_file(output, path) for path in inputs):
        raise OutputError(
            tr("{path} is an input, and is never written over. Choose another name.", path=output)
        )


def is_stream(path: PathLike) -> bool:
    """Whether something other than a file is there, such as a pipe or a device."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once the block has ended well."""
    try:
        final = Path(os.path.realpath(path))
    except ValueError as error:
        raise OutputError(tr("Cannot write {path}: {cause}.", path=ascii(path), cause=error)) from error
    draft = final.parent / f".datumfit-{secrets.token_hex(6)}.part"
    try:
        if is_stream(path):
            # A device or a pipe cannot be replaced, and has nothing to lose.
            with open(path, "wb") as file:
                yield file
            return
        if final.exists() and not os.access(final, os.W_OK):
            # Renaming would get round the protection.
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            os.replace(draft, final)
        finally:
            if draft.exists():
                draft.unlink()
    except OSError as error:
        raise OutputError(tr("Cannot write {path}: {cause}.", path=path, cause=cause_of(error))) from error


def write(path: PathLike, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
