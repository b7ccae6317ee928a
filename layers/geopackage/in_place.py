"""Transform a feature table where it lies, in a copy of its GeoPackage. Only geometry and angles change."""

from __future__ import annotations

import math
import sqlite3
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.control.shapes import SAMPLE
from ...core.datafiles.layer_axes import needs_swap
from ...core.pointfiles.cells.column_names import name_of
from ...core.results.fit import Fit
from ..common.completeness import reading_layer
from ..common.rotation_fields import named_as_rotation
from ..common.rotations import Turner, unturned_notes
from ..vector import definitions
from ..vector.datasets import quoted
from ..vector.geopackage_blobs import Blobs
from ..vector.transformed import height_field_notes
from ..vector.vertex_batches import Mover, Unusual
from ..vector.wkb import Vertices

_KINDS = {ogr.OFTInteger: "integer", ogr.OFTInteger64: "integer", ogr.OFTReal: "real", ogr.OFTString: "text"}
# By the kind of envelope in a header's flags.
_WKB_STARTS = (8, 40, 56, 56, 72)
_EMPTY, _NOT_STANDARD = 0x10, 0x20


@dataclass(frozen=True)
class Table:
    name: str
    #: The geometry column; empty for a table of attributes.
    column: str
    #: The declared type of geometry, as an ISO code.
    code: int
    #: The kind of each field, as `kind_of` gives it.
    fields: dict[str, str]
    count: int
    described: definitions.Definitions

    @classmethod
    def of(cls, dataset: gdal.Dataset, layer: ogr.Layer) -> Table:
        kind = layer.GetGeomType()
        return cls(
            layer.GetName(),
            layer.GetGeometryColumn(),
            ogr.GT_Flatten(kind) + 1000 * bool(ogr.GT_HasZ(kind)) + 2000 * bool(ogr.GT_HasM(kind)),
            {
                each.GetName(): "" if each.GetSubType() == ogr.OFSTBoolean else _KINDS.get(each.GetType(), "")
                for each in layer.schema
            },
            layer.GetFeatureCount(),
            definitions.read(dataset, layer),
        )

    def matching(self, names: Sequence[str]) -> dict[str, str]:
        """Those of its fields that have one of these names, in either letter case."""
        lowered = {name.lower() for name in names}
        return {name: kind for name, kind in self.fields.items() if name.lower() in lowered}

    def coordinate_fields(self) -> list[str]:
        """Those whose names say that they repeat a place."""
        roles = {name: name_of(name).role for name in self.fields}
        paired = {"x", "y"} <= set(roles.values())
        return [
            name for name, role in roles.items() if name.lower() == "wkt" or (paired and role in ("x", "y"))
        ]


class _AnyBlobs:
    """Curves, collections, empty geometries and either byte order: one by one, through GDAL."""

    def __init__(self, table: str, srs_id: int) -> None:
        self._table, self._srs_id = table, srs_id

    def read(self, rows: list[Any]) -> Vertices:
        pieces = []
        with reading_layer(self._table):
            for key, blob, *_ in rows:
                pieces.append(b"" if blob is None else self._wkb(key, blob))
        return Vertices(pieces)

    def _wkb(self, key: int, blob: Any) -> bytes:
        with suppress(IndexError, RuntimeError):
            if isinstance(blob, bytes) and blob[:2] == b"GP" and not blob[3] & _NOT_STANDARD:
                geometry = ogr.CreateGeometryFromWkb(blob[_WKB_STARTS[blob[3] >> 1 & 7] :])
                if geometry is not None:
                    return bytes(geometry.ExportToIsoWkb(ogr.wkbNDR))
        raise InputError(
            tr(
                "The geometry of feature {id} of {name} cannot be read, and may be damaged.",
                id=key,
                name=self._table,
            )
        )

    def write(self, vertices: Vertices, points: Array) -> list[bytes | None]:
        return [self._header(piece) + piece if piece else None for piece in vertices.replaced(points)]

    def _header(self, wkb: bytes) -> bytes:
        geometry = ogr.CreateGeometryFromWkb(wkb)
        if geometry.IsEmpty():
            return struct.pack("<2sBBi", b"GP", 0, 1 | _EMPTY, self._srs_id)
        return struct.pack("<2sBBi4d", b"GP", 0, 3, self._srs_id, *geometry.GetEnvelope())


class InPlace:
    """One table's transformation. Its triggers must be gone, and its spatial index is left to the caller."""

    def __init__(
        self, table: Table, fit: Fit, inverse: bool, rotation_fields: Sequence[str], rotation_kind: str
    ) -> None:
        self.table, self._fit, self._inverse = table, fit, inverse
        self._turned = table.matching(rotation_fields)
        self._turner = Turner(fit.direction(inverse), table.name, self._turned, rotation_kind)

    def run(self, base: sqlite3.Connection, srs_id: int, advance: Callable[[int], None]) -> list[str]:
        """Returns notes. `advance` hears the number of features in each batch."""
        table, fit, general = self.table, self._fit, _AnyBlobs(self.table.name, srs_id)
        swap, found = needs_swap(
            fit,
            self._inverse,
            table.name,
            ["fid", *table.fields],
            lambda: general.read(next(self._rows(base, lambda: SAMPLE), [])).points,
        )
        for name in self._turned:
            with closing(base.execute(f"SELECT {quoted(name)} FROM {quoted(table.name)}")) as values:  # nosec B608
                self._turner.survey(name, map(itemgetter(0), values), table.described.bounds(name))
        mover = Mover(fit, self._inverse, table.name, 0, swap)
        writers: list[Blobs | _AnyBlobs] = []

        def batches() -> Iterator[tuple[list[Any], Vertices]]:
            for rows in self._rows(base, lambda: mover.batch_size):
                try:
                    usual = Blobs(table.code, srs_id)
                    vertices = usual.read([row[1] for row in rows])
                    writers.append(usual)
                except Unusual:
                    vertices = general.read(rows)
                    writers.append(general)
                self._require_heights(vertices)
                yield rows, vertices

        changes = ", ".join(f"{quoted(name)} = ?" for name in (table.column, *self._turned))
        update = f"UPDATE {quoted(table.name)} SET {changes} WHERE _rowid_ = ?"  # nosec B608
        for rows, moved in mover.stream(batches(), itemgetter(0)):
            keys, _, *given = zip(*rows)
            angles = self._turner.turn(given, moved.places(len(rows)), keys) if given else []
            shapes = writers.pop(0).write(moved.vertices, moved.points)
            try:
                base.executemany(update, zip(shapes, *angles, keys))
            except sqlite3.IntegrityError as error:
                raise InputError(
                    tr(
                        "The new coordinates or turned angles of {name} break one of its rules ({cause}).",
                        name=table.name,
                        cause=error,
                    )
                ) from error
            advance(len(rows))
        left = [name for name, kind in table.fields.items() if named_as_rotation(name, kind)]
        left = [name for name in left if name not in self._turned]
        flat = table.code // 1000 not in (1, 3)
        return [
            *(each.text for each in found),
            *(mover.notes if mover.count else ()),
            *self._turner.notes,
            *unturned_notes(fit.transformation, mover.outline, table.name, left),
            *(height_field_notes(fit, table.name, list(table.fields)) if flat else ()),
        ]

    def _rows(self, base: sqlite3.Connection, size: Callable[[], int]) -> Iterator[list[Any]]:
        """Each batch by a query of its own, since rows are changed in between."""
        columns = ", ".join(map(quoted, [self.table.column, *self._turned]))
        query = (
            f"SELECT _rowid_, {columns} FROM {quoted(self.table.name)} WHERE _rowid_ > ? ORDER BY 1 LIMIT ?"  # nosec B608
        )
        last = -math.inf
        while rows := base.execute(query, [last, size()]).fetchall():
            yield rows
            last = rows[-1][0]

    def _require_heights(self, vertices: Vertices) -> None:
        if self._fit.direction(self._inverse).output.kind == "geocentric" and np.isnan(vertices.points).any():
            raise InputError(
                tr(
                    "Geocentric coordinates need Z, which {name} lacks. Transform that table as a layer.",
                    name=self.table.name,
                )
            )
