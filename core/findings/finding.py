"""One finding, and how to make one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..base.text import fill, listing
from . import agreement, layout, levels, published, reading, systems

#: From the mildest. A note needs no action, and leaves a verdict good.
LEVELS = ("note", "caution", "bad")
#: By code, or by `code/case` where a code has several sentences. Programs rely on the codes.
WORDING = {
    key: each
    for part in (agreement, layout, systems, levels, published, reading)
    for key, each in part.WORDING.items()
}


@dataclass(frozen=True)
class Finding:
    code: str
    level: str
    text: str
    #: The ids of the points that it concerns.
    points: tuple[str, ...] = ()
    #: The options that would mend it, under the toolbox's names in lower case.
    remedy: Mapping[str, Any] = field(default_factory=dict)
    headline: str = ""


def finding(
    key: str, points: Iterable[str] = (), remedy: Mapping[str, Any] | None = None, /, **values: object
) -> Finding:
    """`values` fill the sentence.

    >>> found = finding("unpaired", ["A", "B"], name="site.csv")
    >>> found.code, found.level, found.text
    ('unpaired', 'note', '2 points of site.csv have no partner: A, B.')
    """
    ids = tuple(points)
    level, text, headline = (len(ids) == 1 and WORDING.get(f"{key}/one")) or WORDING[key]
    return Finding(
        key.partition("/")[0],
        level,
        fill(text, **{"ids": listing(ids), "count": len(ids), **values}),
        ids,
        dict(remedy or {}),
        headline.format(ids=listing(ids, 3)),
    )
