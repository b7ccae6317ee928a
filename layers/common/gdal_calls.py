"""Call GDAL so that a failure is an error, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from osgeo import gdal

from ...core.base.errors import DatumFitError
from ...core.base.text import tr

_PROCESS_OPTIONS = threading.RLock()


@contextmanager
def checked(kind: type[DatumFitError], what: str) -> Iterator[list[str]]:
    """Yields a list that collects the warnings."""
    try:
        with stop_at_failure() as warnings:
            yield warnings
    except RuntimeError as error:
        raise kind(tr("{what}: {cause}", what=what, cause=error)) from None


@contextmanager
def stop_at_failure() -> Iterator[list[str]]:
    """Raises the first failure as a RuntimeError when the block ends.

    Some, such as a full disk when a file is closed, reach only GDAL's error handler.
    """
    failures: list[str] = []
    warnings: list[str] = []

    def collect(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)
        elif level == gdal.CE_Warning:
            warnings.append(message)

    gdal.PushErrorHandler(collect)
    try:
        # With exceptions on, GDAL 3.7 and later hide from the handler what fails while a file is closed.
        with gdal.ExceptionMgr(useExceptions=False) if hasattr(gdal, "ExceptionMgr") else nullcontext():
            yield warnings
    except RuntimeError as error:
        failures.append(str(error))
    except (AttributeError, TypeError, ValueError):
        # A call that failed has returned None, and the next one tripped over that.
        if not failures:
            raise
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise RuntimeError(failures[0])


def has_thread_options() -> bool:
    """GDAL 3.3, which QGIS carries on macOS up to 3.42, has options for the whole process only."""
    return hasattr(gdal, "GetThreadLocalConfigOption") and hasattr(gdal, "SetThreadLocalConfigOption")


@contextmanager
def configured(**options: str) -> Iterator[None]:
    """GDAL's configuration options, for this thread alone where it `has_thread_options`."""
    own = has_thread_options()
    read = gdal.GetThreadLocalConfigOption if own else gdal.GetConfigOption
    put = gdal.SetThreadLocalConfigOption if own else gdal.SetConfigOption
    with nullcontext() if own else _PROCESS_OPTIONS:
        before = {key: read(key) for key in options}
        try:
            for key, value in options.items():
                put(key, value)
            yield
        finally:
            for key, old in before.items():
                put(key, old)


def rows(dataset: gdal.Dataset, query: str) -> list[list[Any]]:
    """Through GDAL's connection: a second copy of SQLite in the process would undo its locks."""
    answer = dataset.ExecuteSQL(query)
    if answer is None:
        return []
    try:
        return [[_escaped(row.GetField(i)) for i in range(row.GetFieldCount())] for row in answer]
    finally:
        dataset.ReleaseResultSet(answer)


def _escaped(value: Any) -> Any:
    """GDAL gives bytes for text that is not UTF-8. `definitions.literal` restores them."""
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else value
