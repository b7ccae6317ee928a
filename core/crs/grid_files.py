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


def proj_folders() -> list[str]:
    """Where PROJ looks for a grid: the user's folder, then those of its own data."""
    # The plugin loads this module, and must load without pyproj to say that it is missing.
    from pyproj import datadir

    return [datadir.get_user_data_dir(), *datadir.get_data_dir().split(os.pathsep)]


def is_readable(path: files.PathLike) -> bool:
    return not _UNREADABLE.search(os.fspath(path))


def quoted(value: str) -> str:
    """A parameter value, such as a path, that PROJ reads as one piece of text."""
    return value if re.fullmatch(r"[\w./:\\-]+", value) else '"' + value.replace('"', '""') + '"'


def plain(name: str) -> str:
    """A file's name that needs no quotes, in PROJ or in any shell."""
    return re.sub(r"[^A-Za-z0-9.-]", "_", name)


def holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        return path.stat().st_size == len(content) and path.read_bytes() == content
    return False


def written(path: Path, content: bytes) -> Path:
    """The path, once it holds the content. A file that does so already is left alone."""
    if not holds(path, content):
        landing.write(path, content)
    return path


def correction_name(content: bytes) -> str:
    """How the name of a correction's file ends. It follows the content, as PROJ keeps files that it read."""
    return f"{hashlib.sha256(content).hexdigest()[:12]}.tinshift.json"


def cache_folder(spaces: bool = True) -> Path:
    """The user's own; or Windows's public one, where the user's name spoils the path."""
    own = str(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache")
    spoilt = not is_readable(own) or (" " in own and not spaces)
    folder = Path((spoilt and os.environ.get("PUBLIC")) or own).absolute() / "datumfit"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def cached_correction(content: bytes) -> Path:
    return written(cache_folder() / correction_name(content), content)


def for_proj(grid: str) -> str:
    """The grid's own path if PROJ can read that, else the path of a copy."""
    return grid if is_readable(grid) and "," not in grid else cached_copy(grid, spaces=True)


def cached_copy(path: str, spaces: bool = False) -> str:
    """Under a plain name. A name that is no file is left for PROJ to look up."""
    if not os.path.isfile(path):
        return path
    status, given = os.stat(path), Path(path)
    # PROJ keeps files that it has read, so a changed one needs a new name.
    mark = hashlib.sha256(ascii((path, status.st_size, status.st_mtime_ns)).encode()).hexdigest()[:12]
    copy = cache_folder(spaces) / plain(f"{given.stem}-{mark}{given.suffix}")
    if not (copy.is_file() and copy.stat().st_size == status.st_size):
        landing.write(copy, files.read_bytes(path, LARGEST_GRID))
    return str(copy)
