"""How one kind of finding is put into words."""

from __future__ import annotations

from typing import NamedTuple


class Wording(NamedTuple):
    level: str
    #: `{ids}` lists the finding's points, and `{count}` counts them.
    text: str
    #: For the verdict, if this is the gravest finding.
    headline: str = ""
