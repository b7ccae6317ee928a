"""The points of a saved fit as columns, which take a tenth of the memory of their JSON objects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..fitting.solution import ROLES
from . import format

#: Begins the key of a method's own figures, which only the points used have.
METHOD = "method/"


@dataclass(frozen=True, eq=False)
class Points:
    ids: Sequence[str]
    target_ids: Sequence[str]
    #: By the key of a point.
    vectors: dict[str, Array]

    @classmethod
    def of(cls, points: Sequence[Mapping[str, Any]]) -> Points:
        vectors = {
            "role": np.array([ROLES.index(point["role"]) for point in points], np.int8),
            "outlier": np.array([bool(point["outlier"]) for point in points], bool),
        }
        for key in format.READ_VECTORS:
            if (values := format.vectors(points, key)) is not None:
                vectors[key] = values
        own = [point.get("method", {}) for point in points if point["role"] == "control"]
        for name in own[0] if own else ():
            vectors[METHOD + name] = np.array([values[name] for values in own], float)
        # No checksum covers them, and only the check of a geoid grid misses them.
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            vectors["residual"] = np.array([point["residual"] for point in points], float)
        ids = [point["id"] for point in points]
        return cls(ids, [point.get("target_id", point["id"]) for point in points], vectors)

    @classmethod
    def joined(cls, parts: Sequence[Points]) -> Points:
        keys = dict.fromkeys(key for part in parts for key in part.vectors)
        return cls(
            [name for part in parts for name in part.ids],
            [name for part in parts for name in part.target_ids],
            {
                key: np.concatenate([part.vectors[key] for part in parts if key in part.vectors])
                for key in keys
            },
        )

    @property
    def roles(self) -> Array:
        return self.vectors["role"]

    @property
    def method_columns(self) -> list[str]:
        return [key.removeprefix(METHOD) for key in self.vectors if key.startswith(METHOD)]
