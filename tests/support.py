"""Data for the tests. Sets that may not be redistributed are read from ../shared, and skipped without it."""

import csv
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import pytest

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
WINDOWS = sys.platform == "win32"
PROJ_VERSION = tuple(map(int, pyproj.proj_version_str.split(".")[:2]))


def shared(relative):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is not here")
    return path


def control_folder(name):
    return EXAMPLES / name if name == "stuttgart" else shared(f"control/{name}")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def linked(link, target, path):
    """`link` is os.symlink or os.link. Windows lets few users make the first, and Wine only pretends to."""
    with suppress(OSError):
        link(target, path)
    if not os.path.lexists(path):
        pytest.skip(f"{link.__name__} is not allowed here")
    return path


def folder_named(parent, name):
    try:
        (parent / name).mkdir()
    except (OSError, ValueError):
        pytest.skip("this disk takes no such name")
    return parent / name


class ControlSet(NamedTuple):
    ids: list
    source: np.ndarray
    target: np.ndarray


def read_csv(path):
    """Ids and coordinates of a clean point file, without DatumFit's own reader."""
    with open(path, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    axes = [axis for axis in "xyz" if axis in rows[0]]
    return [row["id"] for row in rows], np.array(
        [[float(row[axis] or "nan") for axis in axes] for row in rows]
    )


def control(name):
    folder = control_folder(name)
    (ids, source), (target_ids, target) = read_csv(folder / "source.csv"), read_csv(folder / "target.csv")
    return ControlSet(ids, source, target[[target_ids.index(name) for name in ids]])
