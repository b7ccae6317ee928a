"""Read text as a point file, and compare what comes back with known points."""

import tempfile
from pathlib import Path

import numpy as np
import pytest

from datumfit.core.base.errors import InputError
from datumfit.core.crs.systems import System
from datumfit.core.pointfiles import ReadOptions, Side, read_links, read_point_file

IDS = ["A1", "007", "C3"]
POINTS = [[91492.146, 11318.804, 46.519], [170370.718, 21572.405, -1.264], [250359.811, 62016.569, 1163.097]]
ROWS = [[name, *map(str, point)] for name, point in zip(IDS, POINTS)]


def table(header="id,x,y,z", delimiter=",", order=(0, 1, 2, 3), number=str, tail=()):
    """The known points. `header` has commas between its names; `order` indexes id, x, y, z."""
    rows = [[row[at] if at == 0 else number(row[at]) for at in order] + list(tail) for row in ROWS]
    return "".join(delimiter.join(row) + "\n" for row in ([header.split(",")] if header else []) + rows)


def read(content, crs=None, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_point_file(path, ReadOptions(**options), System.of(crs))


def links_in(path, source_crs=None, target_crs=None, **options):
    source, target = (
        Side(ReadOptions(**options), lambda declared, crs=crs: System.of(crs or declared))
        for crs in (source_crs, target_crs)
    )
    return read_links(path, source, target)


def assert_points(file, points=POINTS, ids=IDS, atol=0.0):
    assert not file.points.faults
    assert list(file.points.ids) == list(ids)
    expected = [[*point, np.nan][:3] for point in points]
    np.testing.assert_allclose(file.points.coordinates, expected, rtol=0, atol=atol)


def refusal(content, crs=None, **options):
    with pytest.raises(InputError) as caught:
        read(content, crs, **options)
    return str(caught.value)


def notes(file):
    return " ".join(note.text for note in file.points.notes)
