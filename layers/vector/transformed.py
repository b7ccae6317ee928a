"""A layer's features with their geometry transformed, streamed in batches."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsGeometry, QgsWkbTypes

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.control.shapes import SAMPLE
from ...core.crs.systems import System
from ...core.datafiles.checks import for_data, require_input_crs, unit_notes
from ...core.datafiles.layer_axes import needs_swap
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ...core.exports.site_grids import labels
from ...core.pointfiles.height_field import telling_fields
from ...core.quality.uncertainty import variance_factor
from ...core.results.fit import Fit
from ..common import rotations
from ..common.compat import field, kind_of, writes_json
from ..common.crs import crs_of, definition, system_of, wkt_of
from ..common.sources import Features
from . import geopackage_rows, shapefile_copy
from .descriptions import definitions_of
from .field_types import AsText
from .formats import Schema, free_name
from .geometry_types import common_type, survey
from .vertex_batches import Moved, Mover
from .wkb import Vertices

Types = QgsWkbTypes.Type


def height_field_notes(fit: Fit, name: str, fields: list[str]) -> list[str]:
    """For a layer without Z."""
    return [
        tr(
            "The heights in the field '{field}' of {name} are not transformed, since its geometry "
            "has no Z. To move them, give it Z with QGIS's “Set Z value” first.",
            field=found,
            name=name,
        )
        for found in telling_fields(fields)[: int(fit.fitting_space.heights)]
    ]


class TransformedLayer:
    """Iterate over it for the batches; `count` and `notes` are complete after that."""

    def __init__(
        self,
        features: Features,
        fit: Fit,
        inverse: bool = False,
        with_uncertainty: bool = False,
        ignore_crs: bool = False,
        feedback: Feedback | None = None,
        *,
        rotation_fields: Sequence[str] = (),
        rotation_kind: str = "bearing",
    ) -> None:
        """`rotation_kind` is a choice of `rotation_kind_option`."""
        fit = fit if ignore_crs else for_data(fit, inverse, system_of(features.crs))
        self._features, self._fit, self._feedback = features, fit, feedback
        self._way, self._inverse = fit.direction(inverse), inverse
        if features.wkb_type == Types.NoGeometry:
            raise InputError(
                tr("{name} has no geometry. Make a point layer of it first.", name=features.name)
            )
        if not ignore_crs:
            require_input_crs(self._way, features.name, system_of(features.crs))
        self._as_text = AsText(features.fields, () if writes_json() else ("map",))
        self._turned = sorted(set(map(features.index, rotation_fields)))
        fields = QgsFields()
        for index, each in enumerate(self._as_text.fields):
            fields.append(rotations.widened(each) if index in self._turned else each)
        self._std_axes = (3 if fit.fitting_space.heights else 2) * with_uncertainty
        if with_uncertainty:
            variance_factor(fit)
        for axis in "xyz"[: self._std_axes]:
            fields.append(field(free_name(f"fit_u{axis}", fields.names()), float))
        self._add_z = self._way.output.kind == "geocentric"
        types, self._recovered = survey(features, feedback)
        types = {QgsWkbTypes.addZ(kind) if self._add_z else kind for kind in types}
        crs = crs_of(self._way.output)
        self.schema = Schema(
            features.name,
            fields,
            common_type(types),
            crs,
            frozenset(types),
            definition(features.crs),
            definitions_of(features, crs),
        )
        self._swap, self._read = needs_swap(
            fit, inverse, features.name, features.fields.names(), self._sample
        )
        turned = {each.name(): kind_of(each) for each in map(features.fields.at, self._turned)}
        self._turner = rotations.Turner(self._way, features.name, turned, rotation_kind)
        for index, name in zip(self._turned, turned):
            with closing(self._values(index)) as values:
                self._turner.survey(name, values, self.schema.definitions.bounds(name))
        self._start()

    def _values(self, index: int) -> Generator[Any, None, None]:
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        for batch in self._features.batches(None, request.setSubsetOfAttributes([index])):
            stop_if_cancelled(self._feedback)
            yield from (feature.attribute(index) for feature in batch)

    def _sample(self) -> Array:
        first = islice(self._features.get(QgsFeatureRequest()), SAMPLE)
        return Vertices([feature.geometry().asWkb() for feature in first]).points

    def _start(self) -> Mover:
        self._mover: Mover = Mover(self._fit, self._inverse, self._features.name, self._std_axes, self._swap)
        self._turner.restart()
        return self._mover

    @property
    def count(self) -> int:
        return self._mover.count

    def site_prj(self) -> str | None:
        """As `labels.for_result`."""
        return labels.for_result(
            self._fit, self._inverse, lambda: self._sample()[:, (1, 0, 2) if self._swap else (0, 1, 2)]
        )

    @property
    def can_copy_rows(self) -> bool:
        return not self._turned and geopackage_rows.can_copy(self._features, self.schema)

    def copy_rows(self, draft: Path) -> QgsGeometry | None:
        """In place of iterating, where both ends are GeoPackages."""
        return geopackage_rows.copy_rows(self._features, self.schema, self._start(), draft, self._feedback)

    @property
    def can_copy_records(self) -> bool:
        return shapefile_copy.can_copy(self._features, self.schema)

    def copy_records(self, draft: Path) -> None:
        """In place of iterating, where both ends are Shapefiles."""
        turned = {index: self.schema.fields.at(index) for index in self._turned}
        shapefile_copy.copy_records(
            self._features, self._start(), turned, self._turner, draft, self._feedback
        )

    def __iter__(self) -> Iterator[list[QgsFeature]]:
        mover = self._start()
        batches = self._features.batches(self._feedback, size=lambda: mover.batch_size)
        for batch, moved in mover.stream(((each, self._gather(each)) for each in batches), QgsFeature.id):
            yield self._scatter(batch, moved)
        stop_if_cancelled(self._feedback)

    def _gather(self, batch: list[QgsFeature]) -> Vertices:
        """Points are bundled into one multipoint, which saves several calls a feature."""
        geometries = list(map(QgsFeature.geometry, batch))
        if self._recovered:
            geometries = [self._recovered.get(feature.id(), own) for feature, own in zip(batch, geometries)]
        if self._add_z:
            for geometry in geometries:
                if not geometry.isNull() and not geometry.constGet().is3D():
                    geometry.get().addZValue(math.nan)
        kind = self.schema.wkb_type
        points = kind in (Types.Point, Types.PointZ, Types.PointM, Types.PointZM) and not self._std_axes
        # Bundling would give all points the first one's Z and M, and skip null geometries.
        if points and len(batch) > 1 and set(map(QgsGeometry.wkbType, geometries)) == {kind}:
            return Vertices([bytes(QgsGeometry.collectGeometry(geometries).asWkb())])
        return Vertices(list(map(QgsGeometry.asWkb, geometries)))

    def _scatter(self, batch: list[QgsFeature], moved: Moved[Vertices]) -> list[QgsFeature]:
        pieces = moved.vertices.replaced(moved.points)
        geometry = QgsGeometry()
        if len(pieces) < len(batch):
            geometry.fromWkb(pieces[0])
            deque(map(QgsFeature.setGeometry, batch, geometry.asGeometryCollection()), 0)
        else:
            for feature, piece in zip(batch, pieces):
                if piece:
                    geometry.fromWkb(piece)
                    feature.setGeometry(geometry)
        self._as_text.convert(batch)
        if self._turned:
            self._turn(batch, moved)
        if self._std_axes:
            for feature, values in zip(batch, moved.std_values()):
                feature.setAttributes([*feature.attributes(), *values])
        return batch

    def _turn(self, batch: list[QgsFeature], moved: Moved[Vertices]) -> None:
        columns = [[feature.attribute(index) for feature in batch] for index in self._turned]
        columns = self._turner.turn(columns, moved.places(len(batch)), list(map(QgsFeature.id, batch)))
        for index, values in zip(self._turned, columns):
            for feature, value in zip(batch, values):
                feature.setAttribute(index, value)

    @property
    def notes(self) -> list[str]:
        features = self._features
        notes = [*(found.text for found in self._read), *self._mover.notes, *self._turner.notes]
        left = [name for name in features.likely_rotations if features.index(name) not in self._turned]
        notes += rotations.unturned_notes(self._fit.transformation, self._mover.outline, features.name, left)
        heights = self._way.output.vertical_name
        if heights and not System.of(wkt_of(self.schema.crs)).vertical_name:
            notes.append(
                tr(
                    "This QGIS records only the horizontal CRS of a layer. Its heights are {name}.",
                    name=heights,
                )
            )
        if QgsWkbTypes.hasZ(features.wkb_type) and self._way.output.z_factor != self._way.input.z_factor:
            notes += unit_notes(self._way.output)
        if features.storage == "DXF":
            notes.append(
                tr(
                    "{name} was copied as GIS features, not as a drawing: text is reduced to points, and is "
                    "lost in a DXF; blocks, dimensions and hatches fall apart; arcs become chords; colours "
                    "and layouts are left out. To keep them, write the whole drawing as DXF.",
                    name=features.name,
                )
            )
        if not QgsWkbTypes.hasZ(features.wkb_type):
            notes += height_field_notes(self._fit, features.name, features.fields.names())
        if self._features.falls_short(self.count):
            notes.append(
                tr(
                    "QGIS counts {count} features in {name}, but gave {read}. Unless its count is an "
                    "estimate or out of date, some are missing.",
                    count=self._features.count,
                    name=self._features.name,
                    read=self.count,
                )
            )
        return notes
