"""A point file as a layer, with its ids kept as text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.base.errors import InputError
from ...core.base.text import fixed, tr
from ...core.control.axes import doubts
from ...core.control.pairing import describe_faults
from ...core.crs.systems import System
from ...core.datafiles.checks import require_input_crs
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ...core.datafiles.recall import read_for
from ...core.pointfiles import ReadOptions, Side, read_file, require_crs_for_angles
from ...core.report.tables import Table
from ...core.results.fit import Fit
from ..common.compat import field
from ..common.crs import crs_of
from ..common.options import AUTO
from ..vector.formats import Schema, free_name
from .points import Values


def read_options(values: Values, prefix: str = "") -> ReadOptions:
    given = {name: values.get(prefix + name) for name in ReadOptions.__dataclass_fields__}
    return ReadOptions(**{name: value for name, value in given.items() if value and value != AUTO})


class PointList:
    """`values` are those of `options.reading_options`. Their CRS overrides one that the file declares.

    With a `fit`, the file is read as its source was, and in that system.
    """

    def __init__(self, path: str, values: Values, fit: Fit | None = None) -> None:
        options, crs = read_options(values), values["crs"]
        if fit is None:
            file = read_file(path, Side(options, lambda declared: System.of(crs or declared)))
        else:
            file = read_for(fit, False, path, options)
            require_input_crs(fit.transformation, file.points.name, System.of(crs or file.crs))
        require_crs_for_angles(file, tr("Choose their CRS."))
        points = file.points
        if fit is None and points.axes.open == "letters" and doubts(points):
            # The fit sees these beside the geometry, and raises the doubt again.
            written = {
                name: list(map(repr, points.coordinates[:, at].tolist())) for at, name in enumerate("XY")
            }
            file = replace(file, extra={**written, **file.extra})
        self.path, self._file = path, file
        self._faults = points.all_faults()
        self.description, self.count = file.description, len(points.ids)
        self.notes = [note.text for note in points.notes]
        if self._faults:
            causes = describe_faults(points.ids, self._faults)
            if not values["keep_faulty"]:
                raise InputError(
                    tr(
                        "{name} has points that cannot be read. {causes}. Correct them, or choose to import "
                        "them without geometry.",
                        name=points.name,
                        causes=causes,
                    )
                )
            self.notes.append(tr("Imported without geometry. {causes}.", causes=causes))
        fields = QgsFields()
        fields.append(field("id", str))
        for name in ("sx", "sy", "sz") if points.std is not None else ():
            fields.append(field(name, float))
        for name in file.extra:
            fields.append(field(free_name(name or "column", fields.names()), str))
        kind = QgsWkbTypes.Type.PointZ if file.has_z else QgsWkbTypes.Type.Point
        self.schema = Schema(Path(path).stem, fields, kind, crs_of(points.system))

    def head(self, count: int = 30) -> Table:
        """The first points as they were understood."""
        points, size = self._file.points, 3 if self._file.has_z else 2
        decimals = [9 if points.system.kind == "geographic" else 4] * 2 + [4]
        rows = [
            (name, *map(fixed, values[:size], decimals))
            for name, values in zip(points.ids[:count], points.coordinates[:count].tolist())
        ]
        header = (tr("Id"), tr("X (east)"), tr("Y (north)"), "Z")[: size + 1]
        return Table(
            tr("{count} points, {crs}", count=self.count, crs=points.system.label), header, rows, (1, 2, 3)
        )

    def batches(self, feedback: Feedback | None = None) -> Iterator[list[QgsFeature]]:
        points, extra = self._file.points, list(self._file.extra.values())
        for start in range(0, len(points.ids), 4000):
            stop_if_cancelled(feedback)
            batch = []
            for row, (x, y, z) in enumerate(points.coordinates[start : start + 4000].tolist(), start):
                std = (
                    []
                    if points.std is None
                    else [None if math.isnan(s) else s for s in points.std[row].tolist()]
                )
                feature = QgsFeature(self.schema.fields)
                feature.setAttributes([points.ids[row], *std, *(column[row] for column in extra)])
                if row not in self._faults:
                    # A missing height stays NaN: 0 would be taken for a real one.
                    feature.setGeometry(QgsGeometry(QgsPoint(x, y, z, math.nan, self.schema.wkb_type)))
                batch.append(feature)
            yield batch
