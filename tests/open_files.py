"""A pytest plugin: as on Windows, a file that this process has open can be neither renamed nor deleted.

The call is refused as Windows refuses it, and the test fails even if the code swallows that. Only Python's
own calls are seen. GDAL, SQLite and QGIS are written for Windows themselves.
"""

import errno
import os
import sys
from contextlib import suppress

import pytest

_DESCRIPTORS = "/proc/self/fd"
_watching = []


def open_paths():
    found = set()
    for number in os.listdir(_DESCRIPTORS):
        with suppress(OSError):
            found.add(os.readlink(f"{_DESCRIPTORS}/{number}"))
    return found


def _audit(event, arguments):
    if not _watching or event not in ("os.rename", "os.remove"):
        return
    half, held = len(arguments) // 2, open_paths()
    for path, folder in zip(arguments[:half], arguments[half:]):
        base = os.getcwd() if folder in (None, -1) else os.readlink(f"{_DESCRIPTORS}/{folder}")
        parent, name = os.path.split(os.path.join(base, os.fsdecode(path)))
        path = os.path.join(os.path.realpath(parent), name)
        # SciPy tries that with its own temporary files, and expects Windows to refuse.
        if not name.startswith("scipy-") and any(
            each == path or each.startswith(path + os.sep) for each in held
        ):
            _watching[-1].append(path)
            raise PermissionError(errno.EACCES, "The file is being used by another process", path)


if os.path.isdir(_DESCRIPTORS):
    sys.addaudithook(_audit)


@pytest.fixture(autouse=True)
def refusals(request):
    """The paths refused so far. A test that means to meet a refusal checks and empties this list."""
    found = []
    _watching.extend([] if request.node.get_closest_marker("posix_files") else [found])
    yield found
    _watching.clear()
    assert not found, "renamed or deleted while open, which Windows refuses"
