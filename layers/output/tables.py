"""Land tables in a GeoPackage, whose other tables stay."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from osgeo import gdal

from ...core.base import files
from ...core.base.errors import OutputError
from ...core.base.landing import PREPARED, Landing, in_use, writing
from ...core.base.text import tr
from ..common.gdal_calls import checked
from ..common.sidecars import Dataset
from ..vector import datasets, definitions
from .defining import describe


class Tables(Dataset):
    """All that one run puts into one file, in one transaction.

    Whether the file is new is settled only on landing: another run may have made it meanwhile.
    """

    def __init__(self, landing: Landing, path: Path) -> None:
        super().__init__(landing, path)
        self._drafts: dict[str, Path] = {}
        self._target: gdal.Dataset | None = None

    @classmethod
    def of(cls, landing: Landing, path: Path) -> Tables:
        for step in landing.steps:
            if isinstance(step, cls) and files.same_file(step.final, path):
                return step
        landing.steps.append(step := cls(landing, path))
        return step

    def draft_of(self, table: str) -> Path:
        """A file for this table alone."""
        with writing(self.name):
            own = self._landing.folder(self.final) / self.final.name if self._drafts else self.draft
        self._drafts[table] = own
        return own

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            with checked(OutputError, tr("Cannot write {path}", path=self.name)):
                yield
        except OutputError as error:
            if "is locked" in str(error):
                raise in_use(self.name, tr("the database is locked")) from error
            raise

    def prepare(self) -> None:
        if not (self.final.exists() and self.final.stat().st_size):
            self._copy_into(self.draft)
            self._confirm()
            super().prepare()
            return
        self.order = PREPARED
        appending = (step.appends_to for step in self._landing.steps if step.appends_to)
        # An open transaction would lock the run's own appending out.
        if not any(files.same_file(path, self.final) for path in appending):
            self._copy_into(self.final)

    def _copy_into(self, path: Path) -> None:
        waiting, self._drafts = {table: own for table, own in self._drafts.items() if own != path}, {}
        if waiting:
            with self._checked():
                self._target = datasets.opened(path, update=True)
                self._target.StartTransaction()
                for table, draft in waiting.items():
                    self._landing.notes += _add_table(draft, self._target, table)

    def _confirm(self) -> None:
        if self._target is not None:
            with self._checked():
                if self._target.CommitTransaction():
                    raise RuntimeError(gdal.GetLastErrorMsg())
                self._target = None

    def commit(self, last: bool) -> None:
        if self.order == PREPARED:
            self._copy_into(self.final)
            self._confirm()
        else:
            super().commit(last)

    def undo(self) -> None:
        if self._target is not None:
            # SQLite may have given the transaction up itself.
            with suppress(OutputError), self._checked():
                target, self._target = self._target, None
                target.RollbackTransaction()
                del target
        super().undo()


def _add_table(draft: Path, target: gdal.Dataset, table: str) -> list[str]:
    """With its definitions. Returns notes: of defaults that are expressions, GDAL enters only dates."""
    source, driver = datasets.opened(draft), target.GetDriver().ShortName
    given = definitions.read(source, source.GetLayer(0))
    datasets.copy_table(draft, target, table, {name: each.default for name, each in given.columns.items()})
    if driver == "GPKG":
        # The file has metadata of its own.
        documents = tuple(each for each in given.documents if each.about != "geopackage")
        describe(target, table, replace(given, documents=documents))
    found = definitions.read(target, target.GetLayerByName(table))
    return definitions.losses(given, found, driver)
