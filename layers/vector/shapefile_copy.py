"""The fast road from one Shapefile to another: coordinates are rewritten in bulk, and the table is copied.

It gives the features that QGIS's reader and writer give. Where that is in doubt it raises `Unusual`, and
they take over.
"""

from __future__ import annotations

import codecs
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ..common.sources import Features
from .formats import Schema
from .geometry_types import stored_layer
from .shapefile_records import Records
from .vertex_batches import Mover, Unusual

# Memory stays flat, and the threads that transform have several batches to share.
BATCH_BYTES, BATCH_RECORDS = 2**20, 20_000
_HEADER = 100


def can_copy(features: Features, schema: Schema) -> bool:
    """As far as can be told before reading."""
    return (
        features.is_whole
        and features.location.dataset.lower().endswith(".shp")
        and features.count > 0
        and schema.types == {features.wkb_type}
        and schema.fields.names() == features.fields.names()
    )


def copy_records(features: Features, mover: Mover, draft: Path, feedback: Feedback | None) -> None:
    """Writes all parts of `draft` but its .prj."""
    source = Path(features.location.path)
    code_page = _code_page(features, source)
    draft.with_suffix(".cpg").unlink(missing_ok=True)
    if code_page:
        draft.with_suffix(".cpg").write_bytes(code_page)
    with _part(source, ".dbf") as table, open(draft.with_suffix(".dbf"), "wb") as copy:
        _copy_table(table, copy, features.count, feedback)
    with ExitStack() as files:
        shapes, index = (files.enter_context(_part(source, end)) for end in (".shp", ".shx"))
        new_shapes = files.enter_context(open(draft, "wb"))
        new_index = files.enter_context(open(draft.with_suffix(".shx"), "wb"))
        header = _copy_header(shapes, new_shapes)
        if _copy_header(index, new_index)[32:36] != header[32:36]:
            raise Unusual
        low, high = np.full(3, np.inf), np.full(3, -np.inf)
        batches = _batches(shapes, index, new_index, int.from_bytes(header[32:36], "little"))
        for _, moved in mover.stream(batches, int):
            stop_if_cancelled(feedback)
            moved.vertices.replace(moved.points)
            new_shapes.write(moved.vertices.data)
            if len(moved.points):
                low = np.minimum(low, [axis.min() for axis in moved.points.T])
                high = np.maximum(high, [axis.max() for axis in moved.points.T])
            if feedback is not None:
                feedback.setProgress(min(100 * mover.count / features.count, 100))
        stop_if_cancelled(feedback)
        if mover.count != features.count or shapes.read(1) or np.isinf(low).any():
            raise Unusual
        for file in (new_shapes, new_index):
            file.seek(36)
            file.write(struct.pack("<6d", *low[:2], *high[:2], *np.nan_to_num([low[2], high[2]])))


def _part(source: Path, suffix: str) -> BinaryIO:
    """In the order in which GDAL looks for it."""
    for path in (source.with_suffix(suffix), source.with_suffix(suffix.upper())):
        if os.path.isfile(path) and os.access(path, os.R_OK):
            return open(path, "rb")
    raise Unusual


def _read(file: BinaryIO, size: int) -> bytearray:
    if file.tell() + size > os.fstat(file.fileno()).st_size:
        raise Unusual
    data = bytearray(file.read(size))
    if len(data) != size:
        raise Unusual
    return data


def _codec(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        return name


def _code_page(features: Features, source: Path) -> bytes:
    """The .cpg with which the table's bytes will be read as the layer reads them now; empty for none."""
    with stored_layer(features) as layer:
        by_file, by_table = (layer.GetMetadataItem(key, "SHAPEFILE") for key in ("CPG_VALUE", "LDID_VALUE"))
        said = layer.GetMetadataItem("ENCODING_FROM_CPG" if by_file else "ENCODING_FROM_LDID", "SHAPEFILE")
    if _codec(features.encoding) == _codec(said or "System"):
        if not by_file:
            return b""
        with _part(source, ".cpg") as file:
            return file.read(1000)
    if _codec(features.encoding) == "utf-8" and not (by_file or by_table):
        return b"UTF-8"
    raise Unusual


def _copy_table(table: BinaryIO, copy: BinaryIO, count: int, feedback: Feedback | None) -> None:
    rows, start, width = struct.unpack("<4xIHH", _read(table, 12))
    if rows != count or not width:
        raise Unusual
    table.seek(0)
    copy.write(_read(table, start))
    step = 4 * BATCH_BYTES // width + 1
    for done in range(0, rows, step):
        stop_if_cancelled(feedback)
        data = _read(table, width * min(step, rows - done))
        # A deleted record, which some programs would show.
        if b"*" in data[::width]:
            raise Unusual
        copy.write(data)
    copy.write(b"\x1a")


def _copy_header(file: BinaryIO, copy: BinaryIO) -> bytearray:
    header = _read(file, _HEADER)
    if struct.unpack_from(">i20xI", header) != (9994, os.fstat(file.fileno()).st_size / 2):
        raise Unusual
    copy.write(header)
    return header


def _batches(
    shapes: BinaryIO, index: BinaryIO, new_index: BinaryIO, shape_type: int
) -> Iterator[tuple[range, Records]]:
    """With their feature ids. No record changes its size, so the index stays as it is."""
    done = 0
    while entries := index.read(8 * BATCH_RECORDS):
        if len(entries) % 8:
            raise Unusual
        new_index.write(entries)
        starts, sizes = 2 * np.frombuffer(entries, ">u4").astype(np.int64).reshape(-1, 2).T
        ends = starts + 8 + sizes
        # Editing in place leaves gaps, with old coordinates in them.
        if (starts != np.append(shapes.tell(), ends[:-1])).any() or (sizes % 4).any() or not sizes.all():
            raise Unusual
        for some in np.split(sizes, np.flatnonzero(np.diff(ends // BATCH_BYTES)) + 1):
            data = _read(shapes, int((some + 8).sum()))
            yield range(done, done + len(some)), Records(data, some // 4, shape_type)
            done += len(some)
