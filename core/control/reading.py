"""How a set of points was read, and how sure that made its axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


def is_clean(header: Sequence[str]) -> bool:
    """Whether these are the names of our own form, in which x is never the northing."""
    return tuple(header[:3]) == ("id", "x", "y")


@dataclass(frozen=True)
class Reading:
    """A fit keeps it, so that later files of the same shape are read as its control was."""

    #: The names of the columns, or a layer's fields. Empty without a header.
    header: tuple[str, ...] = ()
    width: int = 0
    #: The column of each role, before any swap. Empty for a layer, or a format without columns.
    roles: Mapping[str, int] = field(default_factory=dict)
    #: The fields of `ReadOptions` that were given.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: x and y changed places after that.
    swapped: bool = False

    @property
    def plan(self) -> tuple[int, ...]:
        return tuple(self.roles[axis] for axis in "xy" if axis in self.roles)

    @property
    def labels(self) -> dict[str, str]:
        """The header of each role that has one."""
        named = {role: self.header[at] for role, at in self.roles.items() if at < len(self.header)}
        return {role: label for role, label in named.items() if label}

    @property
    def clean(self) -> bool:
        return is_clean(self.header)


@dataclass(frozen=True)
class Axes:
    """What a file leaves open about which of its first two coordinates is which."""

    #: `letters` where it says only X and Y, `position` where it says nothing, and `custom` where it was read
    #: in the customary order. Empty once they are settled.
    open: str = ""
    #: The header hints that its X is the northing: Y comes first, or words that are not known go with them.
    hinted: bool = False
    #: As read they lie just outside the CRS's area of use, and swapped inside it.
    astray: bool = False
    #: X was already taken as the northing, unasked. A request to swap asks for the same.
    turned: bool = False
    #: They may be doubted, but are never changed unasked: a layer's geometry, or our own names x and y.
    firm: bool = False
