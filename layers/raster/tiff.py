"""Copy a TIFF with other tags, leaving its compressed pixels byte for byte as they are.

GDAL can change tags too, but moves them to the end of the file, which breaks a cloud-optimised GeoTIFF.
"""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ...core.base.text import tr
from ...core.datafiles.progress import Progress
from ..common.completeness import cut_short

# Bytes in a value, by a tag's type.
_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8), 1))
# The tags with the offsets of strips and of tiles, and those with their lengths.
_BLOCKS = {273: 279, 324: 325}
# Georeferencing, Intergraph's own, RPCs, XMP, and GDAL's metadata and no-data.
_LABELS = {33550, 33922, 34264, 34735, 34736, 34737, 33918, 33919, 33920, 50844, 700, 42112, 42113}
# Titles, dates, authors and the resolution on paper.
_CREDITS = {269, 270, 282, 283, 296, 305, 306, 315, 316, 33432}
# These point into the file: free space, EXIF and GPS. GDAL's metadata takes over the EXIF.
_POINTERS = {288, 289, 34665, 34853, 40965}
# So do these, but to pixels: nested images and old-style JPEG.
_NESTED = {330, 513, 519}


class _Tag(NamedTuple):
    kind: int
    data: bytes


_Directory = dict[int, _Tag]


class Tiff:
    """The directories of a file. Raises RuntimeError, as GDAL does, if the file is not whole."""

    def __init__(self, path: Path) -> None:
        self.path, self._size = path, path.stat().st_size
        self._directories: list[_Directory] = []
        with open(path, "rb") as file:
            head = file.read(1024)
            self.order = "<" if head[:2] == b"II" else ">"
            self._big = b"+" in head[2:4]
            self._word = self.order + "IQ"[self._big]
            width = struct.calcsize(self._word)
            self._signature = head[:width]
            # What GDAL says there of a cloud-optimised layout.
            layout = re.match(rb"GDAL_STRUCTURAL_METADATA_SIZE=(\d{6}) bytes\n", head[2 * width :])
            self._layout = head[2 * width :][: layout.end() + int(layout[1])] if layout else b""
            places, (place,) = [], struct.unpack_from(self._word, head, width)
            while place and place not in places:
                places.append(place)
                place = self._read_directory(file, place)
        blocks = [
            (self._numbers(each[offsets]), self._lengths(each, lengths))
            for each in self._directories
            for offsets, lengths in _BLOCKS.items()
            if offsets in each and lengths in each
        ]
        end = max((int((starts + lengths).max()) for starts, lengths in blocks), default=0)
        self._require(end)
        start = min((int(starts[starts > 0].min()) for starts, _ in blocks if starts.any()), default=end)
        # In that layout, four bytes go before each tile and four after it.
        margin = 4 * bool(self._layout and end)
        self._pixels = range(start - margin, min(end + margin, self._size))
        #: Some block was never written. It reads as zeros, with no error.
        self.sparse = not all(lengths.all() for _, lengths in blocks)
        self.directories_first = max(places, default=0) < start
        #: Its colours are multiplied by alpha, which only newer versions of GDAL report.
        self.premultiplied = any(1 in self._numbers(each[338]) for each in self._directories if 338 in each)
        self.copyable = not any(_NESTED & set(each) for each in self._directories)

    def _lengths(self, directory: _Directory, code: int) -> np.ndarray:
        """Some programs count an uncompressed last strip as if it were full."""

        def tag(code: int, default: int = 1) -> int:
            return int(self._numbers(directory[code]).max()) if code in directory else default

        lengths, width, height = self._numbers(directory[code]), tag(256), tag(257)
        if code == 279 and tag(259) == 1:
            bits = width * tag(258) * (tag(277) if tag(284) == 1 else 1)
            rows = (height - 1) % (tag(278, 0) or height) + 1
            lengths[-1] = min(lengths[-1], rows * -(-bits // 8))
        return lengths

    def _require(self, end: int) -> None:
        if end > self._size:
            raise cut_short(self.path)

    def _read_directory(self, file: BinaryIO, place: int) -> int:
        """Returns the place of the next."""

        def read(start: int, length: int) -> bytes:
            self._require(start + length)
            file.seek(start)
            return file.read(length)

        counter, entry = self._formats()
        (count,) = counter.unpack(read(place, counter.size))
        table = read(place + counter.size, count * entry.size + struct.calcsize(self._word))
        self._directories.append(directory := {})
        for code, kind, number, value in entry.iter_unpack(table[: count * entry.size]):
            if length := number * _SIZES.get(kind, 0):
                inline = length <= len(value)
                data = value[:length] if inline else read(struct.unpack(self._word, value)[0], length)
                directory[code] = _Tag(kind, data)
        return int(struct.unpack(self._word, table[count * entry.size :])[0])

    def _formats(self) -> tuple[struct.Struct, struct.Struct]:
        """Of a directory's count, and of one entry."""
        counter, entry = ("Q", "HHQ8s") if self._big else ("H", "HHI4s")
        return struct.Struct(self.order + counter), struct.Struct(self.order + entry)

    def _numbers(self, tag: _Tag) -> np.ndarray:
        return np.frombuffer(tag.data, f"{self.order}u{_SIZES[tag.kind]}").astype(np.int64)

    def copy(self, path: Path, labels: Tiff, progress: Progress) -> None:
        """With the georeferencing and metadata of `labels`, which has the same byte order."""
        directories = [
            {code: tag for code, tag in each.items() if code not in _LABELS | _POINTERS}
            # GDAL looks for the no-data value of an overview in its own directory too.
            | {code: tag for code, tag in labels._directories[0].items() if code in wanted}
            for index, each in enumerate(self._directories)
            for wanted in [_LABELS | _CREDITS if index == 0 else {42113} & set(each)]
        ]
        shift = len(self._head(directories, 0)) - self._pixels.start
        if not self._big and self._pixels.stop + shift >= 2**32:
            raise RuntimeError(tr("the new tags take it past 4 GB. Save the input as a BigTIFF first"))
        with open(self.path, "rb") as source, open(path, "wb") as copy:
            copy.write(self._head(directories, shift))
            source.seek(self._pixels.start)
            for done in range(0, len(self._pixels), 2**23):
                progress.report(done / len(self._pixels))
                copy.write(source.read(min(2**23, len(self._pixels) - done)))

    def _head(self, directories: list[_Directory], shift: int) -> bytes:
        """All that goes before the pixels, once they have moved by `shift` bytes."""
        (counter, entry), word = self._formats(), struct.Struct(self._word)
        layout = self._layout + b"\0" * (len(self._layout) % 2)
        first = 2 * word.size + len(layout)
        start = first + sum(counter.size + len(each) * entry.size + word.size for each in directories)
        head, values = bytearray(self._signature + word.pack(first) + layout), bytearray()
        for directory in directories:
            head += counter.pack(len(directory))
            for code, (kind, data) in sorted(directory.items()):
                if code in _BLOCKS:
                    offsets = self._numbers(_Tag(kind, data))
                    kind = 16 if self._big else 4
                    data = (offsets + shift * (offsets > 0)).astype(f"{self.order}u{word.size}").tobytes()
                inline = len(data) <= word.size
                value = data if inline else word.pack(start + len(values))
                head += entry.pack(code, kind, len(data) // _SIZES[kind], value)
                values += b"" if inline else data + b"\0" * (len(data) % 2)
            head += word.pack(0 if directory is directories[-1] else len(head) + word.size)
        return bytes(head + values)
