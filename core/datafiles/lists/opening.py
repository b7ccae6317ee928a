"""Settle how a list is read, and refuse it, before anything is written."""

from __future__ import annotations

from dataclasses import dataclass

from ...base.errors import InputError
from ...base.files import PathLike, is_stream
from ...base.text import tr
from ...pointfiles import PointFile, ReadOptions
from ...pointfiles.bulk.blocks import Blocks, Unsuited
from ...pointfiles.bulk.excerpts import LongList, survey
from ...pointfiles.formats.base import Content
from ...pointfiles.text.decoding import LARGEST_FILE, MOST_LINES
from ...results.fit import Fit
from ..progress import Feedback, Progress
from ..recall import read_for

#: Bytes. A shorter list is as quickly read whole.
LONG = 2**20
#: The percentage of the work that opening is.
OPENING = 30


@dataclass(frozen=True, eq=False)
class PointList:
    #: Of a long list, only an excerpt. Its description, CRS and notes are those of the whole.
    file: PointFile
    long: LongList | None = None


def open_list(
    fit: Fit,
    inverse: bool,
    path: PathLike,
    options: ReadOptions,
    swap: bool = False,
    recall: bool = True,
    feedback: Feedback | None = None,
) -> PointList:
    """As `read_for` reads it."""

    def read(source: PathLike | Content) -> PointFile:
        return read_for(fit, inverse, source, options, swap, recall)

    blocks = Blocks(path)
    if blocks.size >= LONG and not is_stream(path):
        try:
            return PointList(*survey(blocks, options.skip_rows, read, Progress(feedback, 0, OPENING).report))
        except Unsuited as cause:
            if blocks.size > LARGEST_FILE or _too_many_lines(blocks):
                raise InputError(
                    tr("{cause} The list is too long to be read whole: mend that, or split it.", cause=cause)
                ) from cause
    return PointList(read(path))


def _too_many_lines(blocks: Blocks) -> bool:
    try:
        # In UTF-16, a CRLF counts twice here. The whole reader has the last word on such a file.
        return sum(block.count(b"\n") * (b"\0" not in block) for block in blocks) > MOST_LINES
    except Unsuited:
        return False
