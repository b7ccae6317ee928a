"""The maps of the uncertainty and the correction: temporary layers that follow the fit."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ...core.base.errors import DatumFitError
from ...core.results.fit import Fit
from ...layers.common import project_entries
from ...layers.maps import surfaces
from ...layers.output.sinks import memory_layer
from ..state.tasks import Task
from ..state.workbench import Workbench
from .residual_preview import show_legend

_MAKERS = {"uncertainty": surfaces.uncertainty_map, "correction": surfaces.correction_field}


class SurfaceLayers:
    def __init__(self, iface: Any, bench: Workbench) -> None:
        self._iface, self._bench = iface, bench
        self._tasks: dict[str, Task] = {}
        bench.updated.connect(self._follow)

    def add(self, kind: str, fit: Fit) -> None:
        self._make(kind, fit, True)

    def _follow(self) -> None:
        fit = self._bench.outcome.fit
        for kind in _MAKERS:
            self._bench.runner.abandon(self._tasks.pop(kind, None))
            if not project_entries.previews(QgsProject.instance(), kind):
                continue
            if fit is not None and (fit.correction if kind == "correction" else fit.control):
                self._make(kind, fit, False)
            else:
                self._fill(kind, False, None)

    def _make(self, kind: str, fit: Fit, asked: bool) -> None:
        def failed(error: DatumFitError) -> None:
            self._fill(kind, False, None)
            if asked:
                self._bench.failed.emit(error)

        self._bench.runner.abandon(self._tasks.get(kind))
        self._tasks[kind] = self._bench.runner.start(
            kind, lambda _: _MAKERS[kind](fit), partial(self._fill, kind, asked), failed, True
        )

    def _fill(self, kind: str, asked: bool, surface: surfaces.Surface | None) -> None:
        """Without a surface the layer stays, empty, until there is one again."""
        project = QgsProject.instance()
        layers, dirty = project_entries.previews(project, kind), project.isDirty()
        if asked and surface is not None and not layers:
            layers = [self._new_layer(kind, surface)]
        for layer in layers:
            layer.dataProvider().truncate()
            if surface is not None:
                layer.dataProvider().addFeatures(surface.features)
                layer.setName(surface.schema.name)
                layer.setCrs(surface.schema.crs)
                surface.style(layer)
            layer.updateExtents()
            layer.triggerRepaint()
            if asked:
                project.layerTreeRoot().findLayer(layer).setItemVisibilityCheckedParentRecursive(True)
                show_legend(self._iface, layer)
        project.setDirty(dirty or asked)

    def _new_layer(self, kind: str, surface: surfaces.Surface) -> QgsVectorLayer:
        project, layer = QgsProject.instance(), memory_layer(surface.schema, ())
        layer.setReadOnly(True)
        project_entries.mark_as_preview(layer, kind)
        project.addMapLayer(layer, False)
        # Below the residuals.
        project.layerTreeRoot().insertLayer(
            len(project_entries.previews(project, project_entries.RESIDUALS)), layer
        )
        return layer
