"""What saving and loading agree on: the version, the limits and the checksum."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any

import numpy as np

from ..base.arrays import Array

NAME = "datumfit"
VERSION = 2

MOST_BYTES = 2**30
MOST_PAIRS = 2_000_000
MOST_DEPTH = 20
#: From this many pairs, a fit is saved with a summary of them.
MANY_PAIRS = 5000
#: What stands before and after the points, which have a line each.
BEFORE_POINTS, AFTER_POINTS = ',\n  "points": [', "\n  ]\n}\n"

# Loading reads these and derives the rest, so only these can make a coordinate wrong. Within a format
# version, the checksum of a file cannot change.
_READ = (
    "model",
    "method",
    "space",
    "convention",
    "rotation_order",
    "parameters",
    "pivot",
    "source",
    "target",
    "heights_fitted",
    "origin",
    "settings",
    "details",
    "notes",
    "matching",
    "correction",
)
_READ_SINCE_2 = ("decided", "findings")
READ_VECTORS = ("source", "target", "source_std", "target_std", "cross_validated")


def vectors(points: Sequence[Mapping[str, Any]], key: str) -> Array | None:
    """(n, 3), with NaN for null; None where the points do not have the key."""
    if not any(key in point for point in points):
        return None
    return np.array([point[key] for point in points], dtype=float).reshape(len(points), 3)


def _canonical(value: Any) -> Any:
    """Numbers as doubles, so that a file survives being reformatted by another program."""
    if isinstance(value, Mapping):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_canonical(item) for item in value]
    return float(value) + 0.0 if isinstance(value, (int, float)) and not isinstance(value, bool) else value


def _read(document: Mapping[str, Any]) -> list[Any]:
    return [_canonical(document[key]) for key in _READ + _READ_SINCE_2 * (document["format_version"] > 1)]


class Checksum:
    """Takes the points in parts. What it needs of them only later waits in files from `store`."""

    def __init__(self, document: Mapping[str, Any], store: Callable[[], IO[bytes]] = io.BytesIO) -> None:
        self._digest = hashlib.sha256(f"[{json.dumps(_read(document), sort_keys=True)}, [".encode())
        self._methods, self._vectors = store(), {key: store() for key in READ_VECTORS}
        self._count = 0

    def add(self, points: Sequence[Mapping[str, Any]]) -> None:
        names = [(point["id"], point.get("target_id"), point["role"], point["outlier"]) for point in points]
        self._digest.update(_items(names, self._count > 0))
        methods = [_canonical(point["method"]) for point in points if "method" in point]
        self._methods.write(_items(methods, self._methods.tell() > 0))
        for key, store in self._vectors.items():
            values = vectors(points, key)
            if self._count and (values is not None) != (store.tell() > 0):
                raise KeyError(key)
            if values is not None:
                store.write((np.nan_to_num(values, nan=1e300) + 0.0).astype("<f8").tobytes())
        self._count += len(points)

    def finish(self) -> str:
        self._digest.update(b"], [")
        self._pour(self._methods)
        self._digest.update(b"]]")
        for store in self._vectors.values():
            self._digest.update(b"" if store.tell() else b"-")
            self._pour(store)
        return self._digest.hexdigest()

    def _pour(self, store: IO[bytes]) -> None:
        store.seek(0)
        while piece := store.read(2**20):
            self._digest.update(piece)


def _items(values: list[Any], following: bool) -> bytes:
    return b", " * (following and bool(values)) + json.dumps(values, sort_keys=True)[1:-1].encode()


def checksum(document: Mapping[str, Any]) -> str:
    """Detects damage and hand edits, which would leave the parameters and the pipeline at odds."""
    whole = Checksum(document)
    whole.add(document["points"])
    return whole.finish()


def summary_checksum(document: Mapping[str, Any]) -> str:
    """Of the summary and all that loading reads before the points, to which it is tied by their checksum."""
    summary = {key: value for key, value in document["summary"].items() if key != "checksum"}
    text = [_read(document), document["format_version"], document["checksum"], summary]
    return hashlib.sha256(json.dumps(text, sort_keys=True).encode()).hexdigest()
