"""The map tool that makes pairs and drags their ends."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsCsException, QgsPointLocator, QgsRasterLayer
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsSnapIndicator
from qgis.PyQt.QtCore import QPointF, Qt, pyqtSignal

from ...core.base.errors import DatumFitError, InputError
from ...core.base.text import tr
from ...layers.common.crs import is_undefined
from ...layers.common.project_entries import copied_from, users_layers
from ..state.clicked_pairs import ClickedPairs, Coordinates, End, end_of
from ..state.workbench import Workbench
from .click_sides import SOURCE, TARGET, is_loose, parts_of, stored_vertex
from .given_targets import GivenTargets
from .pair_marks import Mark
from .pair_view import KINDS, PairView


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
        self.given = GivenTargets(canvas, bench.form, self.view, self.pairs)
        self.given.warned.connect(self.warned)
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
        if not (self._values["drawing_layer"] or self.pairs.rows):
            self._find_drawing()
        self.given.read()
        self.stepped.emit()

    def deactivate(self) -> None:
        """A half-made pair stays, since the user may only want to pan."""
        self._sides.set_snapping(False)
        self._indicator = self._held = None
        super().deactivate()

    def _reset(self) -> None:
        self.given.listed = None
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
            if count := self.pairs.take_source():
                self.warned.emit(
                    tr(
                        "The {count} pairs of the earlier source are kept. Choose it again to see them.",
                        count=count,
                    )
                )
            self.cancel()
            if not self.view.sees(SOURCE):
                self.view.look_at(SOURCE, whole=True)
        elif key == "target_crs":
            self.given.follow_crs()
        if key.startswith(("list_", "target_")):
            self.given.read()
            self.stepped.emit()

    @contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except QgsCsException:
            self.refused.emit(tr("That place lies outside the CRS of the earlier clicks."))
        except DatumFitError as error:
            self.refused.emit(str(error))

    def _match(self, event: QgsMapMouseEvent, side: int) -> QgsPointLocator.Match:
        if _by_eye(event):
            return QgsPointLocator.Match()
        place = event.originalMapPoint()
        return (
            self._sides.target_vertex(place, self.view.drawing) if side else self._sides.source_vertex(place)
        )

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
            self._held and (QPointF(event.originalPixelPoint()) - self._held[1]).manhattanLength() > 1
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
                source = end_of(self.pairs.rows[self.pairs.names.index(dragged.name)], SOURCE)
                end = self._target(event, source) if dragged.kind == "target" else self._source(event)
                self.pairs.move(
                    dragged.name,
                    KINDS.index(dragged.kind),
                    end.coordinates,
                    self.given.name_at(end) if dragged.kind == "target" else "",
                )
            elif self.pending:
                target = self._target(event, self.pending.coordinates)
                self.view.note_view(TARGET)
                self._finish(target, self.given.name_at(target))
            else:
                self._begin(self._source(event))

    def _source(self, event: QgsMapMouseEvent) -> End:
        place, match, values = event.originalMapPoint(), self._match(event, SOURCE), self._values
        beside = not (match.hasVertex() or self._sides.is_on_drawing(place))
        shown = self.view.in_place.place_at(place) if beside else None
        self._on_picture = shown is not None
        if shown is None:
            if not (match.hasVertex() or _by_eye(event)):
                self._sides.require_no_target(place)
            return self._sides.source(place, match)
        if vertex := None if _by_eye(event) else self.view.in_place.vertex_at(shown):
            return End(vertex, values["click_crs"][SOURCE], values["drawing_layer"])
        # By eye, the surveyed point beside it would guide the hand, and the pair would only repeat the fit.
        self.view.look_at_source(shown)
        raise InputError(tr("This is the source itself, at that place. Click the point here."))

    def _target(self, event: QgsMapMouseEvent, source: Coordinates) -> End:
        place, match, drawing = event.originalMapPoint(), self._match(event, TARGET), self.view.drawing
        if match.hasVertex() and match.layer() == drawing and stored_vertex(match) == list(source):
            raise InputError(tr("That is the source point again. If it is not to move, hold Ctrl."))
        shown = self.view.pending_places() if self.pending else self.view.places_of(source)
        echoes = [each for each in shown if each is not None]
        # A layer that lies in its own CRS, where no fit has put it, may be its own target.
        fixed = drawing is not None and not (is_loose(drawing) or self._sides.is_moved(drawing, drawing))
        astray = not _by_eye(event) and self._sides.is_astray(place, drawing)
        if not match.hasVertex() and (astray or self._sides.is_echo(place, echoes, drawing)):
            self._sides.require_evidence(place, None if fixed else drawing)
        return self._sides.target(place, match, drawing)

    def _begin(self, source: End) -> None:
        self.view.pending = source
        if not (self._values["list_layer"] or self._values["list_file"]):
            self.given.find_list()
        self.given.read()
        self._await(source)
        expected, view = self.view.pending_places()[1], self.canvas().mapSettings().visibleExtent()
        hidden = not self.view.sees(TARGET) if expected is None else not view.contains(expected)
        # A scan may have its coordinates written on it.
        reading = isinstance(self.view.drawing, QgsRasterLayer) and not (self.pairs.rows or self.given.listed)
        if hidden and not (self.typing or reading):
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
            self.given.warn_of_relabelling()
        if not (self._on_picture or self.view.sees(SOURCE)):
            self.view.look_at(SOURCE)

    def _find_drawing(self) -> None:
        """The one drawing or scan on the map that has no place yet."""
        shown = users_layers(self.canvas().layers())
        loose = [layer for layer in shown if is_undefined(layer.crs()) and copied_from(layer) is None]
        if loose and all(layer in parts_of(loose[0]) for layer in loose):
            self._form.edit("drawing_layer", loose[0].id())

    def take_typed(self, coordinates: Coordinates, name: str = "") -> None:
        self._finish(self.given.typed(coordinates), name)

    def take_listed(self, row: int) -> None:
        if (listed := self.given.listed) is not None:
            self._finish(self.given.picked(listed, row), listed.points.ids[row])


def _by_eye(event: QgsMapMouseEvent) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
