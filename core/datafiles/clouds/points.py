"""Read and write a cloud's points, a chunk at a time, and refuse a file that does not hold them all."""

from __future__ import annotations

import math
import struct
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import laspy
import lazrs
import numpy as np

from ...base.errors import InputError, OutputError
from ...base.text import shorten, tr
from ..passage import Passage
from .container import LASZIP, Container, Record, cut_short

# LAZ is packed 50,000 points at a time, so several cores share this. Points with many dimensions come fewer.
CHUNK_POINTS, _CHUNK_BYTES = 400_000, 2**25
# In LASzip's record: where its list of items begins, and the type of one.
_ITEMS, _WAVE_PACKET = 34, 9


@contextmanager
def _reading(passage: Passage) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise passage.unreadable(error) from error
    except (KeyboardInterrupt, SystemExit, GeneratorExit, InputError):
        raise
    # What Rust calls a panic is no Exception.
    except BaseException as error:
        cause = shorten(str(error) or type(error).__name__, 100)
        raise InputError(f"{cut_short(passage.name)} ({cause})") from error


def read_header(passage: Passage, container: Container) -> laspy.LasHeader:
    with _reading(passage), open(passage.path, "rb") as file:
        header = laspy.LasHeader.read_from(file)
        if not (np.isfinite([*header.scales, *header.offsets]).all() and header.scales.all()):
            raise cut_short(passage.name)
        fewest, most = _room(file, container)
    if container.count > most:
        raise cut_short(passage.name)
    if container.count < fewest:
        raise InputError(
            tr(
                "{name} holds more points than the {count:,} that its header counts. Its writing may have "
                "been interrupted. Export it again, or repair its header.",
                name=passage.name,
                count=container.count,
            )
        )
    return header


def _room(file: BinaryIO, container: Container) -> tuple[int, int]:
    """The fewest and the most points that are there."""
    if not container.compressed:
        count = (container.points_end - container.points_start) // container.point_size
        return count, count
    packing = lazrs.LazVlr(container.content(LASZIP))
    file.seek(container.points_start)
    chunks = lazrs.read_chunk_table(file, packing)
    if packing.uses_variable_size_chunks():
        count = sum(points for points, _ in chunks)
        return count, count
    size = packing.chunk_size()
    # The last chunk may be empty. Any other begins with a whole point.
    filled = sum(length > container.point_size for _, length in chunks)
    return max((filled - 1) * size + 1, 0), filled * size


def chunks(passage: Passage, container: Container) -> Generator[Any, None, None]:
    """Structured arrays, with the fields X, Y and Z among others."""
    size = min(CHUNK_POINTS, math.ceil(_CHUNK_BYTES / container.point_size))
    with _reading(passage):
        # On several cores, older lazrs fails on chunks of differing sizes, which COPC has.
        uneven = container.compressed and lazrs.LazVlr(container.content(LASZIP)).uses_variable_size_chunks()
        backend = laspy.LazBackend.Lazrs if uneven else laspy.LazBackend.LazrsParallel
        reader = laspy.open(passage.path, laz_backend=backend, read_evlrs=False)
    with reader:
        for done in range(0, container.count, size):
            with _reading(passage):
                points = reader.read_points(size).array
            if len(points) < min(size, container.count - done):
                raise cut_short(passage.name)
            yield points


class PointWriter:
    """Put `records` before the points, then `start`."""

    def __init__(self, output: BinaryIO, header: laspy.LasHeader, compressed: bool) -> None:
        self._output, self._packer = _Watched(output), None
        self._packing = _packing(header.point_format) if compressed else None
        self._channels: set[int] | None = set() if compressed and header.point_format.id > 8 else None
        self.records = [Record.of(LASZIP, "lazrs", self._packing.record_data())] if self._packing else []

    def start(self) -> None:
        if self._packing:
            with self._output.watching():
                self._packer = lazrs.ParLasZipCompressor(self._output, self._packing)

    def write(self, points: Any) -> None:
        if self._channels is not None:
            self._channels.update(np.unique(points["classification_flags"] & 0x30).tolist())
            if len(self._channels) > 1:
                raise OutputError(
                    tr(
                        "lazrs would damage the waveform packets of a cloud with several scanner channels. "
                        "Name the output .las."
                    )
                )
        with self._output.watching():
            (self._packer.compress_many if self._packer else self._output.write)(points.view(np.uint8))

    def finish(self) -> None:
        if self._packer:
            with self._output.watching():
                self._packer.done()


def _packing(kind: laspy.PointFormat) -> Any:
    data = bytearray(lazrs.LazVlr.new_for_compression(kind.id, kind.num_extra_bytes).record_data())
    for at in range(_ITEMS, len(data), 6):
        # lazrs labels these packets with a version that LASzip does not know, and refuses.
        if struct.unpack_from("<H", data, at)[0] == _WAVE_PACKET:
            struct.pack_into("<H", data, at + 4, 1)
    return lazrs.LazVlr(bytes(data))


class _Watched:
    """lazrs reports a full disk, or Ctrl+C, as an error of its own that does not say which."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._failure: BaseException | None = None

    def __getattr__(self, name: str) -> Any:
        def call(*arguments: Any) -> Any:
            try:
                return getattr(self._file, name)(*arguments)
            except BaseException as error:
                self._failure = error
                raise

        getattr(self._file, name)
        return call

    @contextmanager
    def watching(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self._failure:
                raise self._failure
