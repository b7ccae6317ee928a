"""Paths that PROJ can read. It cuts one at # or ; even between quotes, and a list of grids at each comma."""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path

from ..base import files, landing
from ..base.errors import OutputError
from ..base.text import tr

# Beside a space, = can pass for the start of a parameter. A double quote does not survive every shell.
_UNREADABLE = re.compile(r'[#;,="\x00-\x1f\ud800-\udfff]')
LARGEST_GRID = 2**32


def is_readable(path: files.PathLike) -> bool:
    return not _UNREADABLE.search(os.fspath(path))


def cache_folder() -> Path:
    """The user's own; else, where the user's name spoils its path, one for temporary or public files."""
    own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    for place in (own, tempfile.gettempdir(), os.environ.get("PUBLIC")):
        if place and is_readable(folder := Path(place).absolute() / "datumfit"):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
            return folder
    raise OutputError(tr("PROJ cannot read files in {path}. Set XDG_CACHE_HOME to a plainer path.", path=own))


def for_proj(grid: str) -> str:
    """The grid's own path if PROJ can read that, else the path of a copy in the cache."""
    if is_readable(grid) or not os.path.isfile(grid):
        return grid
    status, suffix = os.stat(grid), Path(grid).suffix
    # PROJ keeps grids that it has read, so a changed one needs a new name.
    mark = hashlib.sha256(ascii((grid, status.st_size, status.st_mtime_ns)).encode()).hexdigest()[:12]
    copy = cache_folder() / _UNREADABLE.sub("_", f"{Path(grid).stem}-{mark}{suffix}")
    if not (copy.is_file() and copy.stat().st_size == status.st_size):
        landing.write(copy, files.read_bytes(grid, LARGEST_GRID))
    return str(copy)
