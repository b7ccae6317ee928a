"""What a report is made of. HTML and PDF are two ways to set the same parts, whose text is never markup."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Union

from .tables import Table

#: By the verdict's level: the colour of its edge, and of its ground.
LEVEL_COLOURS = {
    "good": ("#009e73", "#e9f7f2"),
    "caution": ("#e69f00", "#fdf6e5"),
    "bad": ("#d55e00", "#fdeee3"),
}


def is_pdf(path: object) -> bool:
    return str(path).lower().endswith(".pdf")


@dataclass(frozen=True)
class Cover:
    """Whose job it is. What is blank is left out, but a blank date is today."""

    project: str = ""
    client: str = ""
    author: str = ""
    date: str = ""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Banner:
    level: str
    headline: str
    explanation: str
    items: Sequence[str] = ()


@dataclass(frozen=True)
class Map:
    """On page one, it takes the room that the rest leaves."""

    #: Gives SVG, `plots.WIDTH` wide and at most so many pixels high.
    draw: Callable[[int], str]
    caption: str


@dataclass(frozen=True)
class Figure:
    svg: str
    caption: str


@dataclass(frozen=True)
class Code:
    title: str
    text: str
    caption: str


@dataclass(frozen=True)
class Beside:
    parts: Sequence[Table | Figure]


Block = Union[Heading, Banner, Map, Figure, Code, Beside, Table]


@dataclass(frozen=True)
class Document:
    title: str
    #: One printed page.
    front: Sequence[Block]
    rest: Sequence[Block]
    #: When and with what it was made.
    imprint: str
    cover: Cover = Cover()
    #: The level whose colour a table's marked rows take.
    marking: str = "bad"
