"""Land tables in a GeoPackage, whose other tables stay."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal

from ...core.base import files
from ...core.base.errors import OutputError
from ...core.base.landing import PREPARED, Landing, in_use, writing
from ...core.base.text import tr
from ..common.gdal_calls import checked
from ..common.sidecars import Dataset
from ..vector import datasets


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
        new = not (self.final.exists() and self.final.stat().st_size)
        waiting = list(self._drafts.items())[new:]
        if waiting:
            with self._checked():
                self._target = datasets.opened(self.draft if new else self.final, update=True)
                self._target.StartTransaction()
                for table, draft in waiting:
                    datasets.copy_table(draft, self._target, table)
        if new:
            self._confirm()
            super().prepare()
        else:
            self.order = PREPARED

    def _confirm(self) -> None:
        if self._target is not None:
            with self._checked():
                if self._target.CommitTransaction():
                    raise RuntimeError(gdal.GetLastErrorMsg())
                self._target = None

    def commit(self, last: bool) -> None:
        if self.order == PREPARED:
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
