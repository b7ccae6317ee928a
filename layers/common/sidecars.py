"""The files that go with a dataset's main file, and those of the same name that belong to a neighbour."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from ...core.base import files
from ...core.base.errors import CrsError, OutputError
from ...core.base.landing import Landing, Replacement, writing
from ...core.base.text import listing, tr
from ...core.crs.systems import System

# Left from an earlier dataset, these would give the new one a wrong CRS, index, mask or journal.
_AFTER_NAME = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg")
_IN_PLACE_OF_SUFFIX = {
    ".shp": (".shp", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".shp.xml"),
    ".csv": (".csvt", ".prj"),
    ".gml": (".xsd", ".gfs"),
    ".png": (".pgw",),
    ".img": (".rrd",),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".tif": (".tfw",),
}
# Files of their own, such as a list of points in site.dat, unless one of these shows them to be a part.
_PART_IF_BESIDE = {
    ".dbf": (".shp", ".shx"),
    ".dat": (".tab", ".id"),
    ".map": (".tab", ".id"),
    ".xsd": (".gml",),
}
# GDAL takes their CRS from a .prj.
_READ_PRJ = (".shp", ".csv", ".tsv", ".asc", ".grd", ".bil", ".bip", ".bsq", ".flt", ".sdat", ".dem", ".bt")
_IMAGES = (".tif", ".tiff", ".img", ".png", ".jpg", ".jpeg", ".jp2", ".bmp", ".gif", ".ecw", ".sid")
# QGIS keeps their metadata in a .qmd.
WITH_QMD = (".shp", ".csv", ".gml", ".tab", ".geojson", ".json", ".fgb", ".sqlite", ".dxf", ".kml", ".gpx")
# By a sidecar's suffix, whose it may be.
_OWNERS = {
    ".prj": (*_READ_PRJ, *_IMAGES, ".dxf", ".dwg", ".dgn", ".las", ".laz", ".xyz", ".txt", ".dat"),
    ".qmd": (*WITH_QMD, *_READ_PRJ, *_IMAGES, ".gpkg", ".las", ".laz", ".vrt", ".xlsx", ".ods", ".txt"),
    ".tfw": (".tif", ".tiff"),
    ".rrd": _IMAGES,
}


class _Beside:
    """A listing of a dataset's folder. GDAL finds a sidecar in either letter case, and so must we."""

    def __init__(self, main: Path) -> None:
        self._main = main
        self.ends = _IN_PLACE_OF_SUFFIX.get(main.suffix.lower(), ())
        self.ends += (".qmd",) * (main.suffix.lower() in WITH_QMD)
        stem = files.folded(main.stem)
        names = os.listdir(main.parent) if main.parent.is_dir() else []
        self._names = sorted(name for name in names if files.folded(name).startswith(stem))

    def named(self, names: Iterable[str]) -> list[Path]:
        """On a disk that tells cases apart, SITE.prj is no part of site.shp, but site.PRJ is."""
        folder, stem = self._main.parent, self._main.stem
        return [
            folder / found
            for name in names
            for found in self._names
            if files.folded(found) == files.folded(name)
            and (found.startswith(stem) or (folder / (stem + found[len(stem) :])).name not in self._names)
            and (folder / (stem + found[len(stem) :])).is_file()
            and not files.same_file(folder / found, self._main)
        ]

    def ending_in(self, suffixes: Iterable[str]) -> list[Path]:
        return self.named(self._main.stem + suffix for suffix in suffixes)

    def owners(self, sidecar: Path) -> list[Path]:
        """The neighbours that read it, or that it may have been written for."""
        found = self.ending_in(end for end in _OWNERS.get(sidecar.suffix.lower(), ()) if end not in self.ends)
        found = list(dict.fromkeys(found))
        readers = _READ_PRJ if sidecar.suffix.lower() == ".prj" else ()

        def dated_alike(file: Path) -> bool:
            """As the files are that have landed together."""
            return file.exists() and file.stat().st_mtime_ns == sidecar.stat().st_mtime_ns

        return [
            file
            for file in found
            if file.suffix.lower() in readers
            or (sidecar.exists() and (dated_alike(file) or not dated_alike(self._main)))
        ]

    def parts(self) -> list[Path]:
        """What would be taken for a part of the dataset, and is no neighbour's."""
        own = self.ending_in(self.ends)
        return [
            *self.named(self._main.name + end for end in _AFTER_NAME),
            *(file for file in own if not self.owners(file) and not self.stands_alone(file)),
        ]

    def stands_alone(self, file: Path) -> bool:
        signs = _PART_IF_BESIDE.get(file.suffix.lower(), ())
        return bool(signs) and not (self._main.exists() or self.ending_in(signs))


def require_apart(output: Path, inputs: Iterable[str]) -> None:
    with writing(output):
        own = (output, *_Beside(output).parts())
    if any(path and files.same_file(part, path) for path in inputs for part in own):
        raise files.over_input(output)


class Dataset(Replacement):
    """Takes the place of an earlier dataset with all its parts, and leaves its neighbours as they are."""

    def __init__(self, landing: Landing, path: Path, read: Iterable[str] = ()) -> None:
        """`read` are the inputs that GDAL reads, which a new .prj must not relabel."""
        self._read = list(read)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        super().__init__(landing, path)
        self.shared_folder = self.final.parent

    def plan(self, made: list[Path]) -> tuple[list[Path], list[Path]]:
        beside = _Beside(self.final)
        if ".prj" in beside.ends:
            made = self._sharing_prj(made, beside)
        made = self._sparing_qmd(made, beside)
        met = beside.named(file.name for file in made)
        if taken := [file.name for file in met if beside.stands_alone(file)]:
            raise OutputError(
                tr(
                    "A part of {name} would take the place of {others}, which is a file of its own. Choose "
                    "another name.",
                    name=self.final.name,
                    others=listing(taken),
                )
            )
        return made, sorted({*beside.parts(), *met})

    def _sparing_qmd(self, made: list[Path], beside: _Beside) -> list[Path]:
        ours = self.draft.with_suffix(".qmd")
        neighbours = [file.name for theirs in beside.ending_in([".qmd"]) for file in beside.owners(theirs)]
        if not neighbours or ours not in made:
            return made
        self._landing.notes.append(
            tr(
                "{qmd} holds the metadata of {others}, so those of {name} were not written. Choose another "
                "name to keep them.",
                qmd=ours.name,
                others=listing(neighbours),
                name=self.final.name,
            )
        )
        return [file for file in made if file != ours]

    def _sharing_prj(self, made: list[Path], beside: _Beside) -> list[Path]:
        """All files of one name take their CRS from one .prj, so a neighbour's is never changed."""
        ours, theirs = self.draft.with_suffix(".prj"), next(iter(beside.ending_in([".prj"])), None)
        neighbours = (
            beside.owners(theirs or self.final.with_suffix(".prj")) if theirs or ours.exists() else []
        )
        if not neighbours:
            return made
        without = [file for file in made if file != ours]
        if theirs and ours.exists() and _same_crs(ours, theirs):
            return without
        names = {
            "name": self.final.name,
            "others": listing(file.name for file in neighbours),
            "prj": (theirs or ours).name,
        }
        if self.final.suffix.lower() == ".csv":
            # A CSV is mostly read without its .prj, so it can do without. A Shapefile cannot.
            self._landing.notes.append(_csv_without_prj(bool(theirs), names))
            return without
        if theirs:
            raise OutputError(
                tr(
                    "{name} would share {prj} with {others}, and that file does not hold the result's CRS. "
                    "Choose another name. Or delete {prj}, if it is only left from an earlier result.",
                    **names,
                )
            )
        if any(files.same_file(file, path) for file in neighbours for path in self._read):
            raise OutputError(
                tr(
                    "The .prj file of {name} would give the input, {others}, a wrong CRS. Choose another "
                    "name.",
                    **names,
                )
            )
        self._landing.notes.append(
            tr(
                "{name} and {others} share one .prj file, which now holds the Shapefile's CRS. Rename the "
                "other if that is wrong for it.",
                **names,
            )
        )
        return made


def _csv_without_prj(another_is_there: bool, names: dict[str, str]) -> str:
    if another_is_there:
        return tr(
            "{name} and {others} share one .prj file, which was left as it is. The CSV will open in that "
            "CRS, which is wrong for it: set its CRS by hand.",
            **names,
        )
    return tr(
        "{name} and {others} would share one .prj file, so none was written. Set the CSV's CRS wherever you "
        "open it.",
        **names,
    )


def _same_crs(first: Path, second: Path) -> bool:
    texts = [files.read_bytes(path, 2**20).decode("utf-8-sig", "replace") for path in (first, second)]
    try:
        one, other = map(System.of, texts)
    except CrsError:
        return texts[0] == texts[1]
    return one.same_plane(other)
