"""The fast road from one Shapefile to another: coordinates are rewritten in bulk, and the table is copied.

It gives the features that QGIS's reader and writer give. Where that is in doubt it raises `Unusual`, and
they take over.
"""

from __future__ import annotations

import codecs
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np
from qgis.core import QgsField

from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ..common.rotations import Turner
from ..common.sources import Features
from .formats import Schema
from .geometry_types import stored_layer
from .shapefile_records import Records
from .shapefile_table import Table, read_exactly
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


def copy_records(
    features: Features,
    mover: Mover,
    turned: Mapping[int, QgsField],
    turner: Turner,
    draft: Path,
    feedback: Feedback | None,
) -> None:
    """Writes all parts of `draft` but its .prj. `turned` is as for a `Table`."""
    source = Path(features.location.path)
    code_page = _code_page(features, source)
    with ExitStack() as files:
        shapes, index, rows = (files.enter_context(_part(source, end)) for end in (".shp", ".shx", ".dbf"))
        new_rows = files.enter_context(open(draft.with_suffix(".dbf"), "wb"))
        table = Table(rows, new_rows, features.count, turned, turner)
        new_shapes = files.enter_context(open(draft, "wb"))
        new_index = files.enter_context(open(draft.with_suffix(".shx"), "wb"))
        header = _copy_header(shapes, new_shapes)
        if _copy_header(index, new_index)[32:36] != header[32:36]:
            raise Unusual
        low, high = np.full(3, np.inf), np.full(3, -np.inf)
        batches = _batches(shapes, index, new_index, int.from_bytes(header[32:36], "little"))
        for ids, moved in mover.stream(batches, int):
            stop_if_cancelled(feedback)
            table.copy(ids, moved)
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
        table.finish()
    if code_page is None:
        # QGIS takes UTF-8 for granted, and a label would hide from others that the bytes are not.
        code_page = b"UTF-8" * table.is_utf8
    draft.with_suffix(".cpg").unlink(missing_ok=True)
    if code_page:
        draft.with_suffix(".cpg").write_bytes(code_page)


def _part(source: Path, suffix: str) -> BinaryIO:
    """In the order in which GDAL looks for it."""
    for path in (source.with_suffix(suffix), source.with_suffix(suffix.upper())):
        if os.path.isfile(path) and os.access(path, os.R_OK):
            return open(path, "rb")
    raise Unusual


def _codec(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        return name


def _code_page(features: Features, source: Path) -> bytes | None:
    """The .cpg with which the table's bytes will be read as the layer reads them now.

    Empty for none, and None for a table that declares nothing and is read as UTF-8.
    """
    with stored_layer(features) as layer:
        by_file, by_table = (layer.GetMetadataItem(key, "SHAPEFILE") for key in ("CPG_VALUE", "LDID_VALUE"))
        said = layer.GetMetadataItem("ENCODING_FROM_CPG" if by_file else "ENCODING_FROM_LDID", "SHAPEFILE")
    if _codec(features.encoding) == _codec(said or "System"):
        if not by_file:
            return b""
        with _part(source, ".cpg") as file:
            return file.read(1000)
    if _codec(features.encoding) == "utf-8" and not (by_file or by_table):
        return None
    raise Unusual


def _copy_header(file: BinaryIO, copy: BinaryIO) -> bytearray:
    header = read_exactly(file, _HEADER)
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
            data = read_exactly(shapes, int((some + 8).sum()))
            yield range(done, done + len(some)), Records(data, some // 4, shape_type)
            done += len(some)
