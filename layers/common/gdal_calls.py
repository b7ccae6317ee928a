"""Call GDAL so that a failure is an error, whether or not another plugin has switched its exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from osgeo import gdal

from ...core.base.errors import DatumFitError
from ...core.base.text import tr


@contextmanager
def checked(kind: type[DatumFitError], what: str) -> Iterator[list[str]]:
    """Some failures, such as a full disk when a file is closed, reach only GDAL's error handler.

    Yields a list that collects the warnings.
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
        raise kind(tr("{what}: {cause}", what=what, cause=failures[0]))


@contextmanager
def configured(**options: str) -> Iterator[None]:
    """GDAL's configuration options, for this thread alone."""
    before = {key: _take_own(key) for key in options}
    try:
        for key, value in options.items():
            gdal.SetThreadLocalConfigOption(key, value)
        yield
    finally:
        for key, old in before.items():
            gdal.SetThreadLocalConfigOption(key, old)


def _take_own(key: str) -> str | None:
    """Clears this thread's own value, and returns it. GDAL 3.3 cannot be asked for it directly."""
    found = gdal.GetConfigOption(key)
    gdal.SetThreadLocalConfigOption(key, None)
    return None if gdal.GetConfigOption(key) == found else str(found)
