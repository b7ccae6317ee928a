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
from ...base.files import cannot_read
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
        raise cannot_read(passage.path, error) from error
    except (KeyboardInterrupt, SystemExit, GeneratorExit, InputError):
        raise
    # What Rust calls a panic is no Exception.
    except BaseException as error:
        cause = shorten(str(error) or type(error).__name__, 100)
        raise InputError(f"{cut_short(passage.name)} ({cause})") from error


def point_type(passage: Passage, container: Container) -> Any:
    """With any extra bytes as one field. laspy would refuse a file for the name of one."""
    with _reading(passage):
        standard = laspy.PointFormat(container.point_format).dtype()
        extra = container.point_size - standard.itemsize
        return np.dtype([*standard.descr, *[("extra", "u1", (extra,))] * bool(extra)])


def require_all_there(passage: Passage, container: Container) -> None:
    with _reading(passage):
        fewest, most = _room(passage, container)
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


def _room(passage: Passage, container: Container) -> tuple[int, int]:
    """The fewest and the most points that are there."""
    if not container.compressed:
        count = (container.points_end - container.points_start) // container.point_size
        return count, count
    packing = lazrs.LazVlr(container.content(LASZIP))
    with open(passage.path, "rb") as file:
        file.seek(container.points_start)
        chunks = lazrs.read_chunk_table(file, packing)
    # The last chunk may be empty. Any other begins with a whole point.
    lengths, size = [length for _, length in chunks if length > container.point_size], packing.chunk_size()
    if packing.uses_variable_size_chunks():
        count = sum(points for points, _ in chunks)
        return count, count
    if not lengths:
        return 0, 0
    full = (len(lengths) - 1) * size
    if container.point_format > 5:
        # After the place of the table, the other chunks and a first point, the last chunk has its count.
        last = container.points_start + 8 + sum(lengths[:-1]) + container.point_size
        count = full + int.from_bytes(container.read(last, 4), "little")
        return count, count
    return max(full + 1, min(container.returns, full + size)), full + size


def chunks(passage: Passage, container: Container, kind: Any) -> Generator[Any, None, None]:
    """Arrays of the `kind` that `point_type` gives."""
    size = min(CHUNK_POINTS, math.ceil(_CHUNK_BYTES / container.point_size))
    with open(passage.path, "rb") as file:
        file.seek(container.points_start)
        unpacker, packing = None, container.content(LASZIP)
        for done in range(0, container.count, size):
            data = bytearray(min(size, container.count - done) * container.point_size)
            with _reading(passage):
                if container.compressed:
                    unpacker = unpacker or _unpacker(file, packing)
                    unpacker.decompress_many(data)
                elif file.readinto(data) < len(data):
                    raise cut_short(passage.name)
            yield np.frombuffer(data, kind)


def _unpacker(file: BinaryIO, packing: bytes) -> Any:
    # On several cores, older lazrs fails on chunks of differing sizes, which COPC has.
    uneven = lazrs.LazVlr(packing).uses_variable_size_chunks()
    return (lazrs.LasZipDecompressor if uneven else lazrs.ParLasZipDecompressor)(file, packing)


class PointWriter:
    """Put `records` before the points, then `start`."""

    def __init__(self, output: BinaryIO, container: Container, compressed: bool) -> None:
        self._output, self._packer = _Watched(output), None
        self._packing = _packing(container) if compressed else None
        self._channels: set[int] | None = set() if compressed and container.point_format > 8 else None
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


def _packing(container: Container) -> Any:
    extra = container.point_size - laspy.PointFormat(container.point_format).size
    data = bytearray(lazrs.LazVlr.new_for_compression(container.point_format, extra).record_data())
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
