"""Move the entities of a drawing's model space, and keep count of how well that went."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from ezdxf import bbox
from ezdxf.math import BoundingBox, Matrix44, Vec3

from ...base.arrays import Array
from ..passage import Passage
from . import entities
from .matrices import Plan, plan
from .outlines import Outline, Outliner, corners, is_ordinate, without_origin
from .preparing import as_elliptic, prepare, substitute
from .views import as_matrix

_AT_ZERO = 1e-9
# Metres: the least and the most that counts as a negligible error, and that an entity may lose to stay level.
_NEGLIGIBLE, _LEVELLING = (0.0005, 0.01), (0.0005, 0.05)
# To measure text is slow, so only so many entities nearest each edge are measured for the extents.
_MEASURED = 50

Item = tuple[Any, Outline]


class Moving:
    def __init__(self, document: Any, passage: Passage, zero_z: str, keep_level: bool) -> None:
        self._document, self._passage, self._keep_level = document, passage, keep_level
        #: Metres. What is lost in the fit's own error is not worth a change of an entity's form.
        self.negligible = float(np.clip((passage.fit.rms or 0) / 2, *_NEGLIGIBLE))
        # A tilted polyline's elevation is no longer its height, so that is put off for longer.
        self._levelling = float(np.clip(3 * (passage.fit.rms or 0), *_LEVELLING))
        #: Entities by what the user should know of them.
        self.told: defaultdict[str, list[Any]] = defaultdict(list, solid=prepare(document))
        self._outliner = Outliner(document)
        self._items = self._located([(entity, self._outline(entity)) for entity in document.modelspace()])
        may_be_flat = zero_z == "none" or (zero_z == "auto" and not self._turns_in_space())
        may_be_flat &= "geocentric" not in (passage.way.input.kind, passage.way.output.kind)
        self._zero = [may_be_flat and _lies_at_zero(each) for _, each in self._items]
        #: Whether the whole drawing is taken to have no heights.
        self.flat = all(self._zero) and not any(each.dxftype() != "REGION" for each in self.told["solid"])
        self._without_height = self._zero if self.flat or zero_z == "none" else [False] * len(self._zero)
        self.moved: list[Any] = []
        self._boxes: list[Array] = []
        #: The largest in plan and in height, in metres, each with its entity.
        self.errors: list[tuple[float, Any]] = [(0.0, None), (0.0, None)]
        self.scale, self.mirrored = 1.0, False

    @property
    def has_zero_heights(self) -> bool:
        """Whether entities at Z = 0 were given new heights among others that have real ones."""
        return any(self._zero) and not any(self._without_height)

    def _turns_in_space(self) -> bool:
        """As from a scanner's axes, where Z = 0 is a plane like any other."""
        first = [Outline(outline.points[:1]) for _, outline in self._items[:1]]
        return bool(first and self._plan(first, False).matrices[0, 2, :2].any())

    def _outline(self, entity: Any) -> Outline | None:
        # A damaged entity may fail in any way, and is then named with those that cannot be moved.
        with suppress(Exception):
            return self._outliner.of(entity)
        return None

    def _located(self, items: list[tuple[Any, Outline | None]]) -> list[Item]:
        """An empty entity is nowhere, and needs no moving."""
        self.told["unknown"] += [entity for entity, outline in items if outline is None]
        known = [(entity, outline) for entity, outline in items if outline is not None and outline.points]
        if not any(outline.blind for _, outline in known):
            return known
        box = BoundingBox(point for _, outline in known if not outline.blind for point in outline.points)
        low, high = (Vec3(self._document.header.get(name, Vec3())) for name in ("$EXTMIN", "$EXTMAX"))
        if not box.has_data and low.x < high.x:
            box.extend([low, high])
        return [item for item in known if not item[1].blind or self._place_blindly(*item, box)]

    def _place_blindly(self, entity: Any, outline: Outline, rest: BoundingBox) -> bool:
        """Whether it can be moved. With its base point far off, it is taken to lie where the rest does."""
        base, matters = outline.points[0].vec2, not self._passage.way.is_one_matrix
        if not rest.has_data:
            self.told["nowhere"] += [entity] * matters
            return not matters
        if not base.magnitude or base.distance(rest.center.vec2) > rest.size.vec2.magnitude:
            outline.points, outline.traceable = corners(rest), False
            self.told["overlaid"].append(entity)
        self.told["blind"] += [entity] * matters
        return True

    def _move(self, flat: bool, points: Array) -> Array:
        if not flat:
            return self._passage.move(points)
        way, moved = self._passage.way, self._passage.move(points * [1, 1, np.nan])
        # Only thickness is left for this to act on.
        moved[:, 2] = points[:, 2] * way.input.z_factor / way.output.z_factor
        return moved

    def _plan(self, outlines: list[Outline], flat: bool) -> Plan:
        tolerance = np.inf if self._keep_level else self._levelling
        return plan(outlines, partial(self._move, flat), self._passage.way, tolerance)

    def near(self, point: Vec3) -> Matrix44 | None:
        found = self._plan([Outline([point])], self.flat)
        return as_matrix(found.matrices[0], found.shifts[0]) if found.reached[0] else None

    def run(self, report: Callable[[float], None]) -> None:
        if self._items:
            self._passage.settle_axes(
                np.array([at.xyz for _, outline in self._items for at in outline.points])
            )
        done = 0
        for flat in (False, True):
            items = [item for item, without in zip(self._items, self._without_height) if without == flat]
            if not items:
                continue
            found = self._plan([outline for _, outline in items], flat)
            if self._stretch(items, found):
                found = self._plan([outline for _, outline in items], flat)
            for index, (entity, outline) in enumerate(items):
                self._one(entity, outline, found, index)
                if not (done := done + 1) % 500:
                    report(done / len(self._items))
            self._witness(found, flat)

    def _stretch(self, items: list[Item], found: Plan) -> bool:
        """Turn circles into ellipses where they could not be right otherwise. Whether there were any."""
        changed = {}
        for index in np.flatnonzero(found.stretched & found.reached).tolist():
            entity, kind = items[index][0], items[index][0].dxftype()
            if self._gaps(found.by_matrix(index), found, index)[0] > self.negligible and (
                new := as_elliptic(entity)
            ):
                items[index], changed[entity] = (new, self._outliner.of(new) or items[index][1]), new
                self.told[f"elliptic {kind}"].append(new)
        substitute(self._document, changed)
        return bool(changed)

    def _gaps(self, points: Array, found: Plan, index: int) -> tuple[float, float]:
        x, y, z = ((points - found.wanted[found.rows(index)]) * self._metres).T
        return float(np.hypot(x, y).max()), float(abs(z).max())

    @cached_property
    def _metres(self) -> Array:
        return np.array(self._passage.way.output.metres)

    def _one(self, entity: Any, outline: Outline, found: Plan, index: int) -> None:
        if not found.reached[index]:
            self.told["outside"].append(entity)
            return
        wanted = found.wanted[found.rows(index)]
        try:
            entities.transform(entity, as_matrix(found.matrices[index], found.shifts[index]))
            if outline.place:
                outline.place(Vec3.list(wanted.tolist()))
        except Exception:
            self.told["unknown"].append(entity)
            return
        # Measured on the entity as it now is, wherever that can be done.
        after = self._outline(entity) if outline.traceable else None
        traced = after is not None and len(after.points) == len(wanted)
        points = np.array([each.xyz for each in after.points]) if after and traced else found.by_matrix(index)
        for part, gap in enumerate(self._gaps(points, found, index)):
            if gap > self.errors[part][0]:
                self.errors[part] = gap, entity
        if found.tilted[index]:
            self.told["tilted"].append(entity)
        if entities.forget_other_scales(entity):
            self.told["annotative"].append(entity)
        self.moved.append(entity)
        self._boxes.append(np.concatenate([points.min(axis=0), points.max(axis=0)]))

    def _witness(self, found: Plan, flat: bool) -> None:
        if found.reached.any():
            rows = np.repeat(found.reached, np.diff(found.starts))
            keep = [1, 1, np.nan if flat else 1]
            self._passage.witness(found.given[rows] * keep, found.wanted[rows] * keep)
            area = float(np.median(np.linalg.det(found.matrices[found.reached, :2, :2])))
            self.scale = float(np.median(np.linalg.norm(found.matrices[found.reached, :, 0], axis=1)))
            self.mirrored = area < 0 and self._passage.way.output.kind != "geocentric"

    def extents(self) -> Array:
        """The lowest and the highest corner."""
        boxes, blind = np.array(self._boxes), set(self.told["overlaid"])
        sure = np.array([entity not in blind for entity in self.moved])
        rows = np.flatnonzero(sure) if sure.any() else np.arange(len(sure))
        box = BoundingBox([boxes[rows, :3].min(axis=0).tolist(), boxes[rows, 3:].max(axis=0).tolist()])
        outer = np.argsort(boxes[rows][:, (0, 1, 3, 4)] * [1, 1, -1, -1], axis=0)[:_MEASURED]
        for entity in (self.moved[row] for row in np.unique(rows[outer]).tolist()):
            with suppress(Exception):
                measured = bbox.extents(_to_measure(entity))
                box.extend([measured.extmin, measured.extmax] if measured.has_data else [])
        return np.array([box.extmin.xyz, box.extmax.xyz])


def _to_measure(entity: Any) -> list[Any]:
    if is_ordinate(entity):
        return without_origin(entity, entity.virtual_entities())
    # The box of a block is known already, and ezdxf would take the block apart.
    return list(entity.attribs) if entity.dxftype() == "INSERT" else [entity]


def _lies_at_zero(outline: Outline) -> bool:
    return all(abs(point.z) < _AT_ZERO for point in outline.points[: len(outline.points) - outline.on_top])
