"""What saving and loading agree on: the version, the limits and the checksum."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array

NAME = "datumfit"
VERSION = 2

MOST_BYTES = 2**30
MOST_PAIRS = 2_000_000
MOST_DEPTH = 20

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
_READ_VECTORS = ("source", "target", "source_std", "target_std", "cross_validated")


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


def checksum(document: Mapping[str, Any]) -> str:
    """Detects damage and hand edits, which would leave the parameters and the pipeline at odds."""
    points = document["points"]
    text = [
        [_canonical(document[key]) for key in _READ + _READ_SINCE_2 * (document["format_version"] > 1)],
        [(point["id"], point.get("target_id"), point["role"], point["outlier"]) for point in points],
        [_canonical(point["method"]) for point in points if "method" in point],
    ]
    digest = hashlib.sha256(json.dumps(text, sort_keys=True).encode())
    for key in _READ_VECTORS:
        values = vectors(points, key)
        digest.update(
            b"-" if values is None else (np.nan_to_num(values, nan=1e300) + 0.0).astype("<f8").tobytes()
        )
    return digest.hexdigest()
