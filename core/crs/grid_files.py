"""Paths that PROJ can read. It cuts one at # or ; even between quotes, and a list of grids at each comma."""

from __future__ import annotations

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from ..base import files, landing

# Beside a space, a comma or = passes for a part of the pipeline.
_UNREADABLE = re.compile(r"[#;\x00-\x1f\ud800-\udfff]|[,=] | ,| [^ /\\]*=")
LARGEST_GRID = 2**32


def is_readable(path: files.PathLike) -> bool:
    return not _UNREADABLE.search(os.fspath(path))


def cache_folder() -> Path:
    """The user's own; or Windows's public one, where the user's name spoils the path."""
    own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    public = os.environ.get("PUBLIC") if not is_readable(own) else None
    folder = Path(public or own).absolute() / "datumfit"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def for_proj(grid: str) -> str:
    """The grid's own path if PROJ can read that, else the path of a copy in the cache."""
    if (is_readable(grid) and "," not in grid) or not os.path.isfile(grid):
        return grid
    status, suffix = os.stat(grid), Path(grid).suffix
    # PROJ keeps grids that it has read, so a changed one needs a new name.
    mark = hashlib.sha256(ascii((grid, status.st_size, status.st_mtime_ns)).encode()).hexdigest()[:12]
    copy = cache_folder() / re.sub(r"[^\w.-]", "_", f"{Path(grid).stem}-{mark}{suffix}")
    if not (copy.is_file() and copy.stat().st_size == status.st_size):
        landing.write(copy, files.read_bytes(grid, LARGEST_GRID))
    return str(copy)
