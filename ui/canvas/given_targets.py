"""Targets that are typed or picked from a list, and the CRS that they are taken to be in."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.base.errors import CrsError, DatumFitError, InputError
from ...core.base.text import tr
from ...core.crs.systems import System
from ...layers.common.crs import crs_from, crs_of, definition, system_of
from ...layers.common.project_entries import copied_from, is_preview
from ..state.clicked_pairs import ClickedPairs, Coordinates, End
from ..state.target_list import TargetList, read_list
from ..state.values import Values
from .click_sides import SOURCE, TARGET, WEB_MERCATOR, crs_text, is_loose, parts_of
from .pair_view import PairView

# A longer list is read only if the user chooses it.
_MOST_LISTED = 5000


class GivenTargets(QObject):
    warned = pyqtSignal(str)
    #: A warning that `convert` answers.
    relabelled = pyqtSignal(str)

    def __init__(self, canvas: QgsMapCanvas, form: Values, view: PairView, pairs: ClickedPairs) -> None:
        super().__init__(form)
        self._canvas, self._form, self._values = canvas, form, form.values
        self._view, self._sides, self._pairs = view, view.sides, pairs
        self.listed: TargetList | None = None
        self._told: list[str] = []

    def follow_crs(self) -> None:
        """Once the user has chosen the target's."""
        values = self._values
        if values["crs_assumed"] or not values["clicks"]:
            self._form.show({"click_crs": [values["click_crs"][SOURCE], self._assumed_crs()]})
        else:
            self.warn_of_relabelling()

    def warn_of_relabelling(self) -> None:
        clicked, said = (
            system_of(crs_from(text))
            for text in (self._values["click_crs"][TARGET], self._values["target_crs"])
        )
        if clicked.crs and said.crs and not clicked.same_plane(said):
            self.relabelled.emit(
                tr(
                    "The targets were clicked in {clicked}. Their numbers now count as {said}: nothing is "
                    "reprojected.",
                    clicked=clicked.label,
                    said=said.label,
                )
            )

    def convert(self) -> None:
        """Into the CRS that the user has chosen, as QGIS would draw them. Raises QgsCsException."""
        old, new = crs_from(self._values["click_crs"][TARGET]), crs_from(self._values["target_crs"])
        if old.isValid() and new.isValid():
            way = QgsCoordinateTransform(old, new, QgsProject.instance())
            self._pairs.convert_targets(
                [[*way.transform(*click[4:6])] for click in self._pairs.rows], crs_text(new)
            )

    def find_list(self) -> None:
        """The one layer of points on the map that can be the survey."""
        drawing = self._view.drawing
        found = [
            layer
            for layer in self._canvas.layers()
            if isinstance(layer, QgsVectorLayer)
            and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
            and 0 < layer.featureCount() <= _MOST_LISTED
            and not (is_preview(layer) or is_loose(layer) or copied_from(layer) is not None)
            and layer not in (parts_of(drawing) if drawing else ())
            and not self._sides.is_moved(layer, drawing)
        ]
        if len(found) == 1:
            with suppress(DatumFitError):
                read_list({**self._values, "list_layer": found[0].id()}, "")
                self._form.update({"list_layer": found[0].id()})

    def read(self) -> None:
        self.listed, layer = None, QgsProject.instance().mapLayer(self._values["list_layer"])
        told: list[str] = []
        try:
            if layer is not None and self._sides.is_moved(layer, self._view.drawing):
                raise InputError(
                    tr("A fit has put {name} where it is, so it cannot be the target.", name=layer.name())
                )
            self.listed, told = read_list(self._values, self._typed_crs(listed=True))
        except DatumFitError as error:
            told = [str(error)]
        # It is read at every pair.
        for text in told if told != self._told else ():
            self.warned.emit(text)
        self._told = told

    def name_at(self, target: End) -> str:
        if self.listed is None:
            return ""
        rows = np.flatnonzero((self.listed.points.coordinates[:, :2] == target.coordinates[:2]).all(axis=1))
        return str(self.listed.points.ids[rows[0]]) if len(rows) == 1 else ""

    def _typed_crs(self, listed: bool = False) -> str:
        """Under which a target is stored that brings no CRS of its own."""
        return str(self._values["click_crs"][TARGET]) if self._values["clicks"] else self._assumed_crs(listed)

    def _assumed_crs(self, listed: bool = False) -> str:
        """The map's, unless that only serves a web map, or is just the degrees that a new project has."""
        own = crs_from(self._sides.map_crs)
        bare = listed or not self._sides.backdrop(self._view.drawing)
        unlikely = own.authid() == WEB_MERCATOR or (bare and own.isGeographic())
        return crs_text(crs_from(self._values["target_crs"])) or ("" if unlikely else crs_text(own))

    def system(self) -> System:
        """What a typed target is taken to be in."""
        return System.of(self._values["target_crs"] or definition(crs_from(self._typed_crs())))

    def typed(self, coordinates: Coordinates) -> End:
        return End(coordinates, self._typed_crs(), typed=True, assumed=True)

    def picked(self, listed: TargetList, row: int) -> End:
        points, system = listed.points, self.system()
        coordinates: list[Any] = [
            None if np.isnan(each) else each for each in points.coordinates[row].tolist()
        ]
        end = End(coordinates, self._typed_crs(listed=True), typed=True, assumed=not listed.own_crs)
        if listed.own_crs and not points.system.same_plane(system):
            if self._values["clicks"] and not (system.crs is None and self._values["crs_assumed"]):
                raise CrsError(
                    tr(
                        "{name} is in {crs}, and the targets so far are in {others}.",
                        name=points.name,
                        crs=points.system.label,
                        others=system.label,
                    )
                )
            end = replace(end, crs=crs_text(crs_of(points.system)))
        return end
