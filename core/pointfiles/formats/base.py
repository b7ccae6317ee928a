"""What every format is given, and what it gives back."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...base.errors import InputError
from ...base.text import tr
from ..text.decoding import Excerpt, Text, decode, marked_encoding
from ..text.options import ReadOptions
from ..text.point_list import PointFile, SystemOf


@dataclass(frozen=True, eq=False)
class Content:
    """A file is read once, since it may be a pipe."""

    name: str
    data: bytes
    excerpt: Excerpt | None = None
    _texts: dict[str | None, Text] = field(default_factory=dict)

    @cached_property
    def head(self) -> str:
        """Enough of the start to tell the format by."""
        encoding = marked_encoding(self.data) or "utf-8"
        return codecs.decode(self.data[:65_536], encoding, "replace").lstrip("\ufeff")

    def text(self, encoding: str | None) -> Text:
        if encoding not in self._texts:
            self._texts[encoding] = decode(self.name, self.data, encoding, self.excerpt)
        return self._texts[encoding]


@dataclass(frozen=True)
class Side:
    """What the user has said about one set of points."""

    options: ReadOptions
    system_of: SystemOf
    #: They are control, for which a list of heights without positions may do.
    control: bool = False


@dataclass(frozen=True, eq=False)
class Links:
    """Both sides, from one file."""

    source: PointFile
    target: PointFile
    description: str
    #: The ids that the file gives a part of their own, by field of `Settings`.
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def one_side_only(content: Content, *_: Side) -> Links:
    raise InputError(
        tr(
            "{name} holds its points in one system only. Give a source file and a target file.",
            name=content.name,
        )
    )


@dataclass(frozen=True)
class Format:
    recognises: Callable[[Content], bool]
    points: Callable[[Content, Side], PointFile]
    #: Given the source's side and the target's.
    links: Callable[[Content, Side, Side], Links] = one_side_only
