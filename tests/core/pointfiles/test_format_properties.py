"""Each format written and read back, cut short, and with bytes changed: the right points, or an error."""

import tracemalloc

import numpy as np
import pytest
from format_writers import WRITERS, some_points
from point_file_helpers import assert_points, read

from datumfit.core import DatumFitError

each_format = pytest.mark.parametrize("kind", WRITERS)


def readable(content):
    """By id, the points that a fit or `apply` would take. They refuse the others."""
    try:
        points = read(content).points
    except DatumFitError:
        return {}
    faults = points.all_faults()
    return {name: points.coordinates[row] for row, name in enumerate(points.ids) if row not in faults}


def same(first, second):
    return np.allclose(first, second, rtol=0, atol=1e-9, equal_nan=True)


@each_format
def test_written_and_read_back(kind):
    rng = np.random.default_rng(1)
    for _ in range(10):
        ids, points = some_points(rng, rng.integers(2, 30), 10 ** rng.integers(1, 5) * 9)
        assert_points(read(WRITERS[kind](ids, points)), points, ids, 1e-9)


@each_format
def test_cut_short(kind):
    rng = np.random.default_rng(2)
    ids, points = some_points(rng)
    content, truth = WRITERS[kind](ids, points), dict(zip(ids, points))
    for end in range(len(content)) if len(content) < 700 else rng.integers(len(content), size=150):
        for name, point in readable(content[:end]).items():
            assert same(point, truth[name]), content[:end][-100:]


@each_format
def test_bytes_changed(kind):
    """Only a zip has a checksum. In text, a changed digit or sign makes a number like any other."""
    rng = np.random.default_rng(3)
    ids, points = some_points(rng)
    content, refused = WRITERS[kind](ids, points), 0
    packed = content.startswith(b"PK")
    others = [byte for byte in range(256) if packed or byte not in b"0123456789+-.eE \t\r\n"]
    for _ in range(250):
        damaged = bytearray(content)
        damaged[rng.integers(len(content))] = rng.choice(others)
        found = readable(bytes(damaged))
        refused += len(found) < len(ids)
        for name, point in found.items():
            # A changed letter of an id is another id.
            wanted = [points[ids.index(name)]] if name in ids else points
            assert any(same(point, each) for each in wanted), bytes(damaged)
    assert refused > 25


@each_format
def test_memory_is_linear(kind):
    peaks = []
    for count in (300, 3000):
        content = WRITERS[kind](*some_points(np.random.default_rng(4), count))
        tracemalloc.start()
        try:
            assert len(read(content).points.ids) == count
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] < 12 * peaks[0]
