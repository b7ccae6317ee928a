"""All that the map shows of clicked pairs, and which side it looks at."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from qgis.core import QgsCsException, QgsGeometry, QgsMapLayer, QgsPointXY, QgsProject, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QTransform

from ...core.base.errors import DatumFitError
from ...core.base.text import tr
from ...core.results.fit import Fit
from ..state.clicked_pairs import End, end_of
from ..state.workbench import Workbench
from .click_sides import SOURCE, TARGET, ClickSides, parts_of
from .pair_marks import Mark, PairMarks
from .source_in_place import SourceInPlace

KINDS = ("source", "target")
_WEB = ("wms", "arcgismapserver", "vectortile", "xyzvectortiles")


class PairView(QObject):
    def __init__(self, canvas: QgsMapCanvas, bench: Workbench) -> None:
        super().__init__(bench)
        self._canvas, self._bench, self._values = canvas, bench, bench.values
        self.sides = ClickSides(canvas, bench.values)
        self.marks, self.in_place = PairMarks(canvas), SourceInPlace(canvas, self)
        #: The source of a half-made pair.
        self.pending: End | None = None
        self.shown = False
        self._fit: Fit | None = None
        #: How the user last looked at each side.
        self._views: dict[int, QgsRectangle] = {}
        self._signals = [
            (bench.updated, self._take_fit),
            (bench.reset, self._views.clear),
            (bench.form.changed, self.draw),
            (canvas.extentsChanged, self.draw),
            (canvas.layersChanged, self.draw),
            (canvas.destinationCrsChanged, self._views.clear),
            # Before the picture's layers are gone.
            (QgsProject.instance().layersWillBeRemoved["QStringList"], self._hide_picture),
        ]
        for signal, slot in self._signals:
            signal.connect(slot)

    def shut_down(self) -> None:
        self.set_shown(False)
        for signal, slot in self._signals:
            signal.disconnect(slot)

    @property
    def drawing(self) -> QgsMapLayer | None:
        """The source's layer, which the first pair has only once it is whole."""
        return QgsProject.instance().mapLayer(self.pending.layer) if self.pending else self.sides.drawing

    def set_shown(self, shown: bool) -> None:
        self.shown = shown
        self.draw()

    def _take_fit(self) -> None:
        self._fit = self._bench.outcome.fit if self._values["origin"] == "clicks" else None
        self.draw()

    def _hide_picture(self, *_: Any) -> None:
        self.in_place.show([], None)

    def predicted(self, source: Sequence[Any]) -> list[float] | None:
        """The target's x and y, by the fit so far."""
        if self._fit is None or len(self._values["clicks"]) < 2:
            return None
        before, after = (-1 if self._values[f"{side}_swap"] else 1 for side in KINDS)
        try:
            moved = self._fit.transformation.for_flat_data().apply([list(source[:2])[::before]])
        except DatumFitError:
            return None
        return list(moved[0, :2].tolist()[::after])

    def on_map(self, side: int, coordinates: Sequence[Any] | None) -> QgsPointXY | None:
        with suppress(QgsCsException):
            if coordinates is not None:
                return self.sides.transform(side).transform(QgsPointXY(*coordinates[:2]))
        return None

    def places_of(self, source: Sequence[Any]) -> tuple[QgsPointXY | None, QgsPointXY | None]:
        """Where a source is drawn, and where the fit puts it."""
        return self.on_map(SOURCE, source), self.on_map(TARGET, self.predicted(source))

    def pending_places(self) -> tuple[QgsPointXY | None, QgsPointXY | None]:
        """Of its source, and of where its target should be."""
        if self.pending is None:
            return None, None
        layer, settings = QgsProject.instance().mapLayer(self.pending.layer), self._canvas.mapSettings()
        way = settings.layerTransform(layer) if layer else self.sides.transform(SOURCE, self.pending.crs)
        with suppress(QgsCsException):
            source = way.transform(QgsPointXY(*self.pending.coordinates[:2]))
            return source, self.on_map(TARGET, self.predicted(self.pending.coordinates))
        return None, None

    def _ends(self, side: int) -> list[Mark]:
        way, marks = self.sides.transform(side), []
        for click in self._values["clicks"]:
            with suppress(QgsCsException):
                marks.append(Mark(KINDS[side], way.transform(QgsPointXY(*end_of(click, side)[:2])), click[0]))
        return marks

    def draw(self, *_: Any) -> None:
        if not (self.shown and self._values["origin"] == "clicks"):
            self.marks.show([])
            self._hide_picture()
            return
        source, target = self.pending_places()
        more = [Mark("pending", source)] * (source is not None)
        more += [Mark("predicted", target, tr("expected here"))] * (target is not None)
        labelled = self._fit is not None and self._values["show_map"] and self._values["show_labels"]
        placed = self.drawing is not None and self.sides.is_moved(self.drawing, self.drawing)
        self.marks.unnamed = KINDS[0 if placed else 1 :] if labelled else ()
        self.marks.show([*self._ends(SOURCE), *self._ends(TARGET), *more])
        drawing = self.sides.drawing
        way = self._placing() if drawing is not None and self._values["show_in_place"] else None
        if drawing is None or way is None or self.sides.is_moved(drawing, drawing):
            self._hide_picture()
            return
        there = QgsRectangle(way.mapRect(drawing.extent().toRectF()))
        # Over the source itself, a click could mean either.
        hidden = self.pending is None and there.intersects(self.sides.extent(drawing))
        parts = [part for part in parts_of(drawing) if part == drawing or part in self._canvas.layers()]
        self.in_place.show(parts, None if hidden else way)

    def _placing(self) -> QTransform | None:
        """From the source to the map, as one affine map across the pairs."""
        box = _box([QgsPointXY(*click[1:3]) for click in self._values["clicks"]])
        size, x, y = max(box.width(), box.height()), box.xMinimum(), box.yMinimum()
        origin, east, north = (
            self.on_map(TARGET, self.predicted(corner)) for corner in ((x, y), (x + size, y), (x, y + size))
        )
        if origin is None or east is None or north is None or not size > 0:
            return None
        steps = [
            step / size for end in (east, north) for step in (end.x() - origin.x(), end.y() - origin.y())
        ]
        return QTransform.fromTranslate(-x, -y) * QTransform(*steps, origin.x(), origin.y())

    def area(self, side: int) -> QgsRectangle:
        """Where that side lies on the map; a null rectangle if nothing says."""
        project, places = QgsProject.instance(), [mark.place for mark in self._ends(side)]
        if side == TARGET:
            layers = [project.mapLayer(self._values["list_layer"])]
            if layers == [None]:
                # Not a web map, which covers the world.
                shown = self.sides.backdrop(self.drawing)
                layers = [each for each in shown if each.providerType() not in _WEB][:1]
        else:
            layers = parts_of(self.drawing) if self.drawing else []
        for box in (self.sides.extent(layer) for layer in layers if layer and layer.isSpatial()):
            if not box.isNull():
                places += [
                    QgsPointXY(box.xMinimum(), box.yMinimum()),
                    QgsPointXY(box.xMaximum(), box.yMaximum()),
                ]
        return _box(places)

    def note_view(self, side: int) -> None:
        self._views[side] = self._canvas.extent()

    def sees(self, side: int) -> bool:
        area = self.area(side)
        return area.isNull() or bool(area.intersects(self._canvas.mapSettings().visibleExtent()))

    def look_at(self, side: int, whole: bool = False) -> None:
        """As the user left it, and at the target that is expected next."""
        for other in (SOURCE, TARGET):
            if self.sees(other) and not self.sees(1 - other):
                self.note_view(other)
        area, left = self.area(side), self._views.get(side)
        if left is not None and not whole and (area.isNull() or left.intersects(area)):
            self._canvas.setExtent(left)
        else:
            self._zoom(area)
        expected = self.pending_places()[1]
        if (
            side == TARGET
            and expected is not None
            and not self._canvas.extent().scaled(0.8).contains(expected)
        ):
            self._canvas.setCenter(expected)
        self._canvas.refresh()

    def look_at_source(self, point: QgsPointXY) -> None:
        """At one that is shown in place, and as closely."""
        settings, step = self._canvas.mapSettings(), self.in_place.scale() / 2
        corners = [
            self.on_map(SOURCE, (point.x() + side * step * settings.outputSize().width(), point.y()))
            for side in (-1, 1)
        ]
        self.note_view(TARGET)
        if corners[0] is not None and corners[1] is not None:
            width = corners[0].distance(corners[1])
            self._canvas.setExtent(QgsRectangle.fromCenterAndSize(_box(corners).center(), width, width / 100))
            self._canvas.refresh()

    def look_at_both(self) -> None:
        areas = [area for area in map(self.area, (SOURCE, TARGET)) if not area.isNull()]
        for area in areas[1:]:
            areas[0].combineExtentWith(area)
        if areas:
            self._zoom(areas[0])
            self._canvas.refresh()

    def _zoom(self, area: QgsRectangle) -> None:
        size = max(area.width(), area.height())
        if size > 0 and not area.isNull():
            area = area.buffered(0.08 * size)
            # The bar covers the foot of the map.
            area.setYMinimum(area.yMinimum() - 0.18 * size)
            self._canvas.setExtent(area)
        elif not area.isNull():
            self._canvas.setCenter(area.center())


def _box(places: list[QgsPointXY]) -> QgsRectangle:
    return QgsGeometry.fromMultiPointXY(places).boundingBox() if places else QgsRectangle()
