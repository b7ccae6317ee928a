"""The map tool that makes pairs and drags their ends."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCsException, QgsMapLayer, QgsPointLocator, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsSnapIndicator
from qgis.PyQt.QtCore import QPointF, Qt, pyqtSignal

from ...core.base.errors import CrsError, DatumFitError
from ...core.base.text import tr
from ...core.control.points import PointSet
from ...core.crs.systems import System
from ...layers.common.crs import crs_of, definition, system_of
from ...layers.common.project_entries import is_preview, original_of
from ..state.clicked_pairs import ClickedPairs, Coordinates, End
from ..state.target_list import read_list
from ..state.workbench import Workbench
from .click_sides import SOURCE, TARGET, crs_from, crs_text, is_loose, parts_of
from .pair_marks import Mark
from .pair_view import KINDS, PairView

# A longer list is read only if the user chooses it.
_MOST_LISTED = 5000


class Picker(QgsMapTool):
    #: Another side is next, or the list of targets is another.
    stepped = pyqtSignal()
    #: Why the last click or entry made no pair.
    refused = pyqtSignal(str)
    warned = pyqtSignal(str)

    def __init__(self, canvas: QgsMapCanvas, bench: Workbench) -> None:
        super().__init__(canvas)
        self._form, self._values = bench.form, bench.values
        self.pairs, self.view = ClickedPairs(bench.form), PairView(canvas, bench)
        self._sides = self.view.sides
        self.listed: PointSet | None = None
        self._indicator: QgsSnapIndicator | None = None
        #: The end under a pressed button, and where it was pressed.
        self._held: tuple[Mark, QPointF] | None = None
        #: The last source was clicked where it is shown in place, so the map has no need to go back to it.
        self._on_picture = False
        self.setCursor(Qt.CursorShape.CrossCursor)
        bench.form.edited.connect(self._follow)
        bench.reset.connect(self._reset)
        self.pairs.stepped.connect(self.cancel)

    @property
    def pending(self) -> End | None:
        return self.view.pending

    def activate(self) -> None:
        super().activate()
        self._sides.set_snapping(True)
        self._indicator = QgsSnapIndicator(self.canvas())
        self.stepped.emit()

    def deactivate(self) -> None:
        """A half-made pair stays, since the user may only want to pan."""
        self._sides.set_snapping(False)
        self._indicator = self._held = None
        super().deactivate()

    def _reset(self) -> None:
        self.listed = None
        self.pairs.forget()

    def cancel(self) -> None:
        self._held = None
        self._await(None)

    def _await(self, source: End | None) -> None:
        self.view.pending = source
        self.view.draw()
        self.stepped.emit()

    def _follow(self, key: str) -> None:
        values = self._values
        if key == "origin":
            # The roles are now another set's, which undoing must not touch.
            self._reset()
        if values["origin"] != "clicks":
            return
        if key == "drawing_layer" and values[key]:
            if count := self.pairs.start_anew():
                self.warned.emit(
                    tr("{count} pairs were on the earlier source. Undo brings them back.", count=count)
                )
            self.cancel()
            if not self.view.sees(SOURCE):
                self.view.look_at(SOURCE, whole=True)
        elif key == "target_crs" and self.pairs.all_typed:
            self._form.show({"click_crs": [values["click_crs"][SOURCE], crs_text(crs_from(values[key]))]})
        elif key == "target_crs":
            self._warn_of_relabelling()
        if key.startswith(("list_", "target_")):
            self._read_list()
            self.stepped.emit()

    def _warn_of_relabelling(self) -> None:
        clicked, said = (
            system_of(crs_from(text))
            for text in (self._values["click_crs"][TARGET], self._values["target_crs"])
        )
        if clicked.crs and said.crs and not clicked.same_plane(said):
            self.warned.emit(
                tr(
                    "The targets were clicked in {clicked}. Their numbers now count as {said}: nothing is "
                    "reprojected.",
                    clicked=clicked.label,
                    said=said.label,
                )
            )

    @contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except QgsCsException:
            self.refused.emit(tr("That place lies outside the CRS of the earlier clicks."))
        except DatumFitError as error:
            self.refused.emit(str(error))

    def _drawing(self) -> QgsMapLayer | None:
        return QgsProject.instance().mapLayer(self.pending.layer) if self.pending else self._sides.drawing

    def _match(self, event: QgsMapMouseEvent, side: int) -> QgsPointLocator.Match:
        if _by_eye(event):
            return QgsPointLocator.Match()
        place = event.originalMapPoint()
        return self._sides.target_vertex(place, self._drawing()) if side else self._sides.source_vertex(place)

    def _side(self) -> int:
        return KINDS.index(self._held[0].kind) if self._held else TARGET if self.pending else SOURCE

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        position, typed = QPointF(event.originalPixelPoint()), self._values["typed"]
        # A surveyed coordinate is not to be nudged by the mouse.
        ends = (m for m in self.view.marks.near(position) if m.kind == "source" or m.name not in typed)
        mark = next(ends, None) if event.button() == Qt.MouseButton.LeftButton and not self.pending else None
        self._held = None if mark is None else (mark, position)

    def _dragging(self, event: QgsMapMouseEvent) -> bool:
        return bool(
            self._held and (QPointF(event.originalPixelPoint()) - self._held[1]).manhattanLength() > 3
        )

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._indicator is not None:
            self._indicator.setMatch(self._match(event, self._side()))
        if self._held and self._dragging(event):
            held, marks = self._held[0], self.view.marks
            marks.show(
                mark._replace(place=event.originalMapPoint()) if mark[::2] == held[::2] else mark
                for mark in marks.marks
            )

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        dragged = self._held[0] if self._held and self._dragging(event) else None
        self._held = None
        if event.button() == Qt.MouseButton.RightButton:
            self.cancel()
        if event.button() != Qt.MouseButton.LeftButton:
            return
        with self.refusing():
            if dragged is not None:
                self.view.draw()
                end = self._target(event) if dragged.kind == "target" else self._source(event)
                self.pairs.move(dragged.name, KINDS.index(dragged.kind), end.coordinates)
            elif self.pending:
                target = self._target(event)
                self.view.note_view(TARGET)
                self._finish(target, self._name_at(target))
            else:
                self._begin(self._source(event))

    def _source(self, event: QgsMapMouseEvent) -> End:
        place, match, values = event.originalMapPoint(), self._match(event, SOURCE), self._values
        beside = not (match.hasVertex() or self._sides.is_on_drawing(place))
        shown = self.view.in_place.source_at(place, not _by_eye(event)) if beside else None
        self._on_picture = shown is not None
        if shown is not None:
            return End(shown, values["click_crs"][SOURCE], values["drawing_layer"])
        return self._sides.source(place, match)

    def _target(self, event: QgsMapMouseEvent) -> End:
        place, match = event.originalMapPoint(), self._match(event, TARGET)
        if not match.hasVertex():
            echoes = [each for each in self.view.pending_places() if each is not None]
            self._sides.require_evidence(place, echoes, self._drawing(), _by_eye(event))
        return self._sides.target(place, match, self.pairs.all_typed)

    def _begin(self, source: End) -> None:
        self.view.pending = source
        if not (self._values["list_layer"] or self._values["list_file"]):
            self._find_list()
        self._await(source)
        self._read_list()
        self.stepped.emit()
        expected, view = self.view.pending_places()[1], self.canvas().mapSettings().visibleExtent()
        hidden = not self.view.sees(TARGET) if expected is None else not view.contains(expected)
        if hidden and not self.typing:
            self.view.look_at(TARGET)

    @property
    def typing(self) -> bool:
        """Whether the last target was typed or picked, so that the next likely is."""
        return bool(self.pairs.rows) and self.pairs.names[-1] in self._values["typed"]

    def _finish(self, target: End, name: str) -> None:
        if self.pending is None:
            return
        first = not self.pairs.rows
        self.pairs.add(self.pending, target, name)
        if first and not target.typed:
            self._warn_of_relabelling()
        if not (self._on_picture or self.view.sees(SOURCE)):
            self.view.look_at(SOURCE)

    def _find_list(self) -> None:
        """The one layer of points on the map that can be the survey."""
        drawing = self._drawing()
        found = [
            layer
            for layer in self.canvas().layers()
            if isinstance(layer, QgsVectorLayer)
            and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
            and 0 < layer.featureCount() <= _MOST_LISTED
            and not (is_preview(layer) or is_loose(layer) or original_of(layer))
            and layer not in (parts_of(drawing) if drawing else ())
            and not self._sides.is_moved(layer, drawing)
        ]
        if len(found) == 1:
            with suppress(DatumFitError):
                read_list({**self._values, "list_layer": found[0].id()})
                self._form.update({"list_layer": found[0].id()})

    def _read_list(self) -> None:
        self.listed = None
        try:
            self.listed = read_list(self._values)
        except DatumFitError as error:
            self.warned.emit(str(error))

    def _name_at(self, target: End) -> str:
        if self.listed is None:
            return ""
        rows = np.flatnonzero((self.listed.coordinates[:, :2] == target.coordinates[:2]).all(axis=1))
        return str(self.listed.ids[rows[0]]) if len(rows) == 1 else ""

    def _typed_crs(self) -> str:
        """Under which a typed target is stored."""
        if self.pairs.rows:
            return str(self._values["click_crs"][TARGET])
        return crs_text(crs_from(self._values["target_crs"])) or self._sides.map_crs

    def target_system(self) -> System:
        """What a typed target is taken to be in."""
        return System.of(self._values["target_crs"] or definition(crs_from(self._typed_crs())))

    def take_typed(self, coordinates: Coordinates, name: str = "") -> None:
        self._finish(End(coordinates, self._typed_crs(), typed=True), name)

    def take_listed(self, row: int) -> None:
        listed, system = self.listed, self.target_system()
        if listed is None:
            return
        coordinates: list[Any] = [
            None if np.isnan(each) else each for each in listed.coordinates[row].tolist()
        ]
        end = End(coordinates, self._typed_crs(), typed=True)
        if listed.system.crs is not None and not listed.system.same_plane(system):
            if self.pairs.rows and not (system.crs is None and self.pairs.all_typed):
                raise CrsError(
                    tr(
                        "{name} is in {crs}, and the targets so far are in {others}.",
                        name=listed.name,
                        crs=listed.system.label,
                        others=system.label,
                    )
                )
            end = replace(end, crs=crs_text(crs_of(listed.system)))
        self._finish(end, listed.ids[row])


def _by_eye(event: QgsMapMouseEvent) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
