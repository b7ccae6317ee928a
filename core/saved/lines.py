"""A large saved fit as DatumFit lays it out: a head, and then a line for each point."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from itertools import islice
from typing import IO, Any

from ..base.text import tr
from . import format
from .loading import cut_short, document_in, edited
from .points import Points

#: Points to a part. The first part must hold those that data are compared with.
PART = 5000
_LONGEST_HEAD, _LONGEST_LINE = 2**27, 2**14
_BEFORE, _AFTER = format.BEFORE_POINTS.encode(), format.AFTER_POINTS.encode()


class Lines:
    """Raises ValueError where the file is laid out otherwise."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self._name = file, name
        head = bytearray(file.read(2**16))
        if not head.startswith(f'{{\n  "format": "{format.NAME}",\n'.encode()):
            raise ValueError
        searched = 0
        while (end := head.find(_BEFORE, searched)) < 0:
            searched, piece = len(head) - len(_BEFORE), file.read(2**18)
            if not piece or len(head) > _LONGEST_HEAD:
                raise ValueError
            head += piece
        self._start = end + len(_BEFORE)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 64, 0))
        tail = file.read()
        if not tail.endswith(_AFTER):
            if tail.strip() and not tail.rstrip().endswith(b"}"):
                raise cut_short(name, tr("its list of points does not end"))
            raise ValueError
        self.head = document_in(bytes(head[:end]) + b"}", name)
        self.points_size = size - self._start - len(_AFTER)

    def parts(self, store: Callable[[], IO[bytes]]) -> Iterator[Points]:
        """Raises InputError after the last, unless the checksum vouches for them and for the head."""
        checksum, count = format.Checksum(self.head, store), 0
        for points in self._objects():
            count += len(points)
            if count > format.MOST_PAIRS:
                raise ValueError
            checksum.add(points)
            yield Points.of(points)
        if checksum.finish() != self.head["checksum"]:
            raise edited(self._name)

    def _objects(self) -> Iterator[list[dict[str, Any]]]:
        self._file.seek(self._start)
        lines = iter(lambda: self._file.readline(_LONGEST_LINE), b"")
        if next(lines) != b"\n":
            raise ValueError
        while part := list(islice(lines, PART)):
            if not part[-1].endswith(b",\n"):
                text = b"".join([*part, *islice(lines, 3)])
                if not text.endswith(_AFTER) or next(lines, None):
                    raise ValueError
                yield json.loads(b"[" + text.removesuffix(_AFTER) + b"]")
                return
            yield json.loads(b"[" + b"".join(part)[:-2] + b"]")
        raise ValueError
