"""Build a dataset beside its place, and move it there only when it is whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.base import files
from ...core.base.errors import OutputError
from ...core.base.text import tr
from .sources import Location

# Left from an earlier dataset, these would give the new one a wrong CRS, index, mask or journal.
_AFTER_NAME = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr", ".msk")
_SHAPEFILE = (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")
_IN_PLACE_OF_SUFFIX = {
    # GDAL takes the parts of a Shapefile in either case.
    ".shp": (*_SHAPEFILE, *map(str.upper, _SHAPEFILE), ".SHP"),
    ".csv": (".csvt",),
    ".gml": (".xsd", ".gfs"),
    ".img": (".rrd",),
    ".png": (".pgw",),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".tif": (".tfw",),
}


def require_apart(output: Location, inputs: Iterable[Location]) -> None:
    """Another table in the input's GeoPackage or database is a safe place; its own file or table is not."""
    for given in inputs:
        require_apart(output, given.beneath)
        if not given.path:
            continue
        if "postgres" in (output.provider, given.provider):
            same = output == given
        else:
            path, tables = Path(output.path), {output.table.lower(), given.table.lower()}
            same = any(files.same_file(own, given.path) for own in (path, *_companions(path)))
            same = same and (len(tables) == 1 or "" in tables)
        if same:
            raise OutputError(
                tr(
                    "{path} is an input, and is never written over. Choose another name.",
                    path=output.table or output.path,
                )
            )


def shares_prj(path: Path) -> bool:
    """A CSV and a Shapefile of one name both take their CRS from the same .prj."""
    others = {".csv": (".shp", ".SHP"), ".shp": (".csvt",)}.get(path.suffix.lower(), ())
    return any(path.with_suffix(suffix).exists() for suffix in others)


def _companions(path: Path) -> list[Path]:
    suffixes = _IN_PLACE_OF_SUFFIX.get(path.suffix.lower(), ())
    # A Shapefile of the same name keeps its .prj.
    if path.suffix.lower() == ".csv" and not shares_prj(path):
        suffixes += (".prj",)
    return [*(path.with_name(path.name + end) for end in _AFTER_NAME), *map(path.with_suffix, suffixes)]


@contextmanager
def scratch(near: Path) -> Iterator[Path]:
    """A folder on the same disk, which is gone afterwards."""
    try:
        near.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".datumfit-", dir=near.parent))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise OutputError(
            tr("Cannot write {path}: {cause}.", path=near, cause=files.cause_of(error))
        ) from error


@contextmanager
def staged(path: files.PathLike) -> Iterator[Path]:
    """Yields the path to write to. Every file made beside it comes along."""
    final = Path(os.path.realpath(path))
    if final.is_dir():
        raise OutputError(tr("{path} is a folder. Give the name of a file.", path=path))
    with scratch(final) as folder:
        (folder / "new").mkdir()
        (folder / "old").mkdir()
        yield folder / "new" / final.name
        _swap(folder, final)


def _swap(folder: Path, final: Path) -> None:
    made = sorted((folder / "new").iterdir(), key=lambda file: file.name == final.name)
    if final.suffix.lower() == ".csv" and shares_prj(final):
        made = [file for file in made if file.suffix != ".prj"]
    for file in made:
        with open(file, "rb+") as handle:
            os.fsync(handle.fileno())
    # The main file is replaced last and in one step, so that it is never missing.
    old = {*_companions(final), *(final.with_name(file.name) for file in made)} - {final}
    # Where the disk ignores case, two of these names are one file.
    present = {file.name for file in final.parent.iterdir()}
    moves = [
        (file, folder / "old" / file.name) for file in sorted(old) if file.name in present and file.is_file()
    ]
    moves += [(file, final.with_name(file.name)) for file in made]
    done = []
    try:
        for start, end in moves:
            os.replace(start, end)
            done.append((start, end))
    except OSError:
        for start, end in reversed(done):
            os.replace(end, start)
        raise
