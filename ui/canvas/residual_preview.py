"""The residuals on the canvas: a temporary layer that follows the fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsMapLayer, QgsPointXY, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.base.text import tr
from ...layers.common import project_entries
from ...layers.common.project_entries import RESIDUALS
from ...layers.maps.residual_style import Look, style_residuals
from ...layers.output.sinks import memory_layer
from ...layers.vector.formats import Schema
from ..state.workbench import Workbench


def look_of(values: Mapping[str, Any]) -> Look:
    return Look(
        values["exaggeration"] or None, values["show_heights"], values["show_ellipses"], values["show_labels"]
    )


def show_legend(iface: Any, layer: QgsMapLayer) -> None:
    """QGIS 3.22 leaves a new layer collapsed if the row that it pushes down is expanded.

    Its node counts as expanded all the same, so only the view can put that right.
    """
    view = iface.layerTreeView()
    view.expand(view.node2index(QgsProject.instance().layerTreeRoot().findLayer(layer)))


class Preview(QObject):
    #: The ids of the pairs that the user selected on the map.
    selected = pyqtSignal(list)
    #: One of the layers that show the fit has come or gone.
    replaced = pyqtSignal()
    #: The map shows another area.
    moved = pyqtSignal()

    def __init__(self, iface: Any, bench: Workbench) -> None:
        super().__init__(bench)
        self._iface, self._bench = iface, bench
        self.layer: QgsVectorLayer | None = None
        #: The feature id of each pair that is drawn.
        self._features: dict[int, int] = {}
        self._selecting = False
        bench.updated.connect(self._show)
        bench.lookChanged.connect(self._restyle)
        bench.reset.connect(self._forget)
        QgsProject.instance().layerWasAdded.connect(self._added)
        iface.mapCanvas().extentsChanged.connect(self.moved)

    def shut_down(self) -> None:
        QgsProject.instance().layerWasAdded.disconnect(self._added)
        self._iface.mapCanvas().extentsChanged.disconnect(self.moved)
        self.remove()

    def _added(self, layer: QgsMapLayer) -> None:
        """A duplicate is the user's own temporary layer, which QGIS should offer to save."""
        if project_entries.is_preview(layer):
            if len(project_entries.previews(QgsProject.instance(), project_entries.preview_kind(layer))) > 1:
                project_entries.mark_as_preview(layer, None)
            self.replaced.emit()

    def remove(self) -> None:
        self._forget()
        project = QgsProject.instance()
        for layer in project_entries.previews(project, RESIDUALS):
            dirty = project.isDirty()
            project.removeMapLayer(layer.id())
            project.setDirty(dirty)
            self._iface.mapCanvas().refresh()

    def _forget(self) -> None:
        layer, self.layer, self._features = self.layer, None, {}
        if layer is not None:
            layer.willBeDeleted.disconnect(self._removed_by_user)
            layer.selectionChanged.disconnect(self._selected_on_map)
            self.replaced.emit()

    def _removed_by_user(self) -> None:
        self._forget()
        self._bench.form.show({"show_map": False})

    def _show(self) -> None:
        outcome, project = self._bench.outcome, QgsProject.instance()
        if outcome.residuals is None or not self._bench.values["show_map"]:
            # One that was saved with the project waits for its fit.
            if self.layer is not None or outcome.prompt or outcome.error:
                self.remove()
            return
        schema, dirty = outcome.residuals.schema, project.isDirty()
        if self.layer is None:
            saved = project_entries.previews(project, RESIDUALS)
            # The saved one keeps its place in the legend and in print layouts.
            self.layer = saved[0] if saved else self._new_layer(schema)
            self.layer.willBeDeleted.connect(self._removed_by_user)
            self.layer.selectionChanged.connect(self._selected_on_map)
        provider = self.layer.dataProvider()
        provider.truncate()
        if self.layer.fields().names() != schema.fields.names():
            provider.deleteAttributes(provider.attributeIndexes())
            provider.addAttributes(schema.fields.toList())
            self.layer.updateFields()
        added = provider.addFeatures(outcome.features)[1]
        self._features = dict(zip(outcome.residuals.rows.tolist(), (feature.id() for feature in added)))
        self.layer.setCrs(schema.crs)
        self.layer.updateExtents()
        style_residuals(self.layer, outcome.residuals.drawing, look_of(self._bench.values))
        project.setDirty(dirty)

    def _new_layer(self, schema: Schema) -> QgsVectorLayer:
        project, layer = QgsProject.instance(), memory_layer(schema, ())
        layer.setName(tr("DatumFit residuals"))
        layer.setReadOnly(True)
        project_entries.mark_as_preview(layer, RESIDUALS)
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
        show_legend(self._iface, layer)
        return layer

    def _restyle(self) -> None:
        residuals = self._bench.outcome.residuals
        if self.layer is not None and residuals is not None and self._bench.values["show_map"]:
            style_residuals(self.layer, residuals.drawing, look_of(self._bench.values))
        else:
            self._show()

    def select(self, pairs: list[int]) -> None:
        if self.layer is not None and not self._selecting:
            self._selecting = True
            self.layer.selectByIds([self._features[pair] for pair in pairs if pair in self._features])
            self._selecting = False

    def _selected_on_map(self, *_: Any) -> None:
        if self.layer is not None and not self._selecting:
            self._selecting = True
            self.selected.emit([feature["id"] for feature in self.layer.selectedFeatures()])
            self._selecting = False

    def start_selecting(self) -> None:
        self._bench.form.edit("show_map", True)
        if self.layer is not None:
            self._iface.setActiveLayer(self.layer)
            self._iface.actionSelect().trigger()

    def out_of_view(self) -> bool:
        """Whether the residuals are drawn, but somewhere else. A site grid is far from its map grid."""
        if self.layer is None:
            return False
        settings = self._iface.mapCanvas().mapSettings()
        box = settings.layerExtentToOutputExtent(self.layer, self.layer.extent())
        return not box.intersects(settings.visibleExtent())

    def bring_into_view(self) -> None:
        """A project that holds nothing else takes the target's CRS."""
        project = QgsProject.instance()
        if self.layer is None:
            return
        if project.count() == len(project_entries.previews(project)):
            project.setCrs(self.layer.crs())
        self.zoom([])

    def _on_canvas(self, pairs: list[int], most: int) -> list[QgsPointXY]:
        """Of many pairs, an even sample."""
        residuals = self._bench.outcome.residuals
        if residuals is None:
            return []
        places = residuals.places[pairs[:: len(pairs) // most + 1]]
        probe = self.layer if self.layer is not None else memory_layer(residuals.schema, ())
        settings = self._iface.mapCanvas().mapSettings()
        return [
            settings.layerToMapCoordinates(probe, QgsPointXY(*place))
            for place in places[np.isfinite(places).all(axis=1)].tolist()
        ]

    def flash(self, pairs: list[int]) -> None:
        self._iface.mapCanvas().flashGeometries(
            [QgsGeometry.fromPointXY(point) for point in self._on_canvas(pairs, 200)], flashes=2, duration=350
        )

    def zoom(self, pairs: list[int]) -> None:
        """To all if `pairs` is empty."""
        count = len(self._bench.outcome.pairs or ())
        boxes = [
            QgsGeometry.fromMultiPointXY(self._on_canvas(each, 2000)).boundingBox()
            for each in (pairs or list(range(count)), list(range(count)))
        ]
        # Enough room for the arrows.
        margin = max(boxes[1].width(), boxes[1].height()) * (min(0.15, count**-0.5) if pairs else 0.22)
        canvas, box = self._iface.mapCanvas(), boxes[0]
        if margin > 0:
            canvas.setExtent(
                QgsRectangle(
                    box.xMinimum() - margin,
                    box.yMinimum() - margin,
                    box.xMaximum() + margin,
                    box.yMaximum() + margin,
                )
            )
        else:
            canvas.setCenter(box.center())
        canvas.refresh()
        self.flash(pairs)
