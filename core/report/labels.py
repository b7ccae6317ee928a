"""Place the ids on the report's map so that they cover neither each other nor, if possible, the arrows."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

HEIGHT = 12.0
# From a point to its label. Beyond the first, a line joins them.
GAPS = (6.0, 16.0, 28.0, 44.0)
# In order of preference; y runs down the page.
_SIDES = np.array([(1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1), (0, -1), (0, 1)], float)


@dataclass(frozen=True)
class Label:
    text: str
    #: The middle of the text.
    x: float
    y: float
    #: From the point to the label's edge, where they lie apart.
    leader: tuple[float, float, float, float] | None


def width_of(text: str) -> float:
    """In pixels, generously: the reader's font is not known."""
    return sum(11.0 if c in "mwMW@%" or unicodedata.east_asian_width(c) in "WF" else 7.0 for c in text)


def place(texts: Sequence[str], anchors: Array, markers: Array, ink: Array, size: Array) -> list[Label]:
    """Earlier texts choose first, and one that finds no room is left out. `ink` is points along arrows."""
    labels: list[Label] = []
    taken = np.empty((0, 4))
    sides, gaps = np.tile(_SIDES, (len(GAPS), 1)), np.repeat(GAPS, len(_SIDES))
    for text, anchor in zip(texts, anchors):
        half = np.array([width_of(text), HEIGHT]) / 2
        edges = anchor + sides / np.linalg.norm(sides, axis=1, keepdims=True) * gaps[:, None]
        centres = edges + sides * half
        blocked = (np.abs(centres[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2).any(axis=1)
        blocked |= ((centres < half) | (centres > size - half)).any(axis=1)
        covered = [
            (np.abs(centres[:, None] - points) < half + margin).all(axis=2).sum(axis=1)
            for points, margin in ((markers, 3.0), (ink, 1.0))
        ]
        # Without a line, a label beside another point would pass for that one's.
        beside = (np.abs(centres[:, None] - markers) < half + 9).all(axis=2).sum(axis=1) - (gaps < 9)
        cost = 30 * covered[0] + 1.5 * covered[1] + 4 * beside + gaps / 4 + np.arange(len(gaps)) % 8 / 20
        best = int(np.where(blocked, np.inf, cost).argmin())
        if blocked[best]:
            continue
        taken = np.vstack([taken, np.append(centres[best], half)])
        leader = (anchor[0], anchor[1], edges[best, 0], edges[best, 1]) if gaps[best] > GAPS[0] else None
        labels.append(Label(text, float(centres[best, 0]), float(centres[best, 1]), leader))
    return labels
