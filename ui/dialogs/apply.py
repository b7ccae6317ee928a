"""Choose the layers to transform, and where the results go."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QDialogButtonBox, QFormLayout, QGroupBox, QMessageBox, QWidget

from ...core.base import files
from ...core.base.text import listing, tr
from ...core.results.fit import Fit
from ...layers.common import options
from ...layers.common.locations import Location
from ..widgets.form import Form
from .layer_list import LayerList, LayersDialog

_FORMATS = {"gpkg": "GeoPackage", "shp": "Shapefile", "fgb": "FlatGeobuf", "geojson": "GeoJSON", "csv": "CSV"}


class ApplyDialog(LayersDialog):
    #: A list of layers, each with its file (empty for a temporary layer); and the options.
    chosen = pyqtSignal(list, dict)
    for_a_file = pyqtSignal()

    def __init__(self, parent: QWidget, fit: Fit, ticked: list[QgsMapLayer]) -> None:
        layers = [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if isinstance(layer, QgsVectorLayer) or layer.providerType() == "gdal"
        ]
        super().__init__(parent, tr("Apply to layers"), LayerList(layers, ticked))
        self._fit = fit
        self.form = Form({"folder": "", "suffix": "gpkg", "epsg_reverse": False}, self)
        rows, self._rasters = QFormLayout(), QGroupBox(tr("Rasters"))
        folder = self.form.file("folder")
        folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        folder.lineEdit().setPlaceholderText(tr("none: make temporary layers"))
        rows.addRow(tr("Folder"), folder)
        self._format = self.form.choice("suffix", _FORMATS)
        rows.addRow(tr("Vector format"), self._format)
        selected = options.Option("selected", "flag", tr("Selected features only"))
        reverse = [options.epsg_reverse_option()] * (fit.space == "geocentric" and not fit.correction)
        flags = self.form.add_rows(
            rows,
            [
                options.inverse_option(),
                *reverse,
                selected,
                options.uncertainty_option(),
                options.ignore_crs_option(),
            ],
        )
        self._reverse = flags.get("epsg_reverse")
        flags["uncertainty"].setEnabled(fit.control is not None)
        self.form.add_rows(QFormLayout(self._rasters), options.raster_options())
        self.body.insertLayout(2, rows)
        self.body.insertWidget(3, self._rasters)
        self.ok.setText(tr("Transform"))
        self.file = self.buttons.addButton(tr("A point file instead…"), QDialogButtonBox.ButtonRole.ResetRole)
        self.file.setToolTip(tr("For a list or a table without geometry"))
        self.file.clicked.connect(self.reject)
        self.file.clicked.connect(self.for_a_file)
        self.form.changed.connect(self._follow)
        self.layers.itemChanged.connect(self._follow)
        self._follow()
        self.resize(520, 520)

    def _follow(self) -> None:
        way = self._fit.direction(self.form.values["inverse"])
        self.note.setText(
            tr(
                "From {input} to {output}. The layers themselves are not changed.",
                input=way.input.label,
                output=way.output.label,
            )
        )
        if self._reverse is not None:
            self._reverse.setEnabled(self.form.values["inverse"])
        self._format.setEnabled(bool(self.form.values["folder"]))
        self._rasters.setVisible(any(isinstance(layer, QgsRasterLayer) for layer in self.layers.ticked()))

    def _paths(self, layers: list[QgsMapLayer], replacing: bool) -> list[str]:
        """A file that is open in the project is never replaced."""
        values = self.form.values
        if not values["folder"]:
            return [""] * len(layers)
        taken = [Location.of(layer).path for layer in QgsProject.instance().mapLayers().values()]
        for layer in layers:
            stem = re.sub(r"[^\w-]+", "_", layer.name()).strip("_")[:80] + "_transformed"
            suffix = "tif" if isinstance(layer, QgsRasterLayer) else values["suffix"]
            path, number = Path(values["folder"], f"{stem}.{suffix}"), 1
            while (path.exists() and not replacing) or any(
                str(path).lower() == other.lower() or files.same_file(path, other) for other in taken
            ):
                number += 1
                path = path.with_name(f"{stem}_{number}.{suffix}")
            taken.append(str(path))
        return taken[-len(layers) :]

    def accept(self) -> None:
        layers = self.layers.ticked()
        paths = self._paths(layers, replacing=True)
        existing = [Path(path).name for path in paths if path and Path(path).exists()]
        if existing:
            box = QMessageBox(
                QMessageBox.Icon.Question,
                self.windowTitle(),
                tr("These files exist: {names}.", names=listing(existing)),
                parent=self,
            )
            both = box.addButton(tr("Keep both"), QMessageBox.ButtonRole.AcceptRole)
            replace = box.addButton(tr("Replace"), QMessageBox.ButtonRole.DestructiveRole)
            box.addButton(QMessageBox.StandardButton.Cancel)
            box.setDefaultButton(both)
            box.exec()
            if box.clickedButton() not in (both, replace):
                return
            paths = self._paths(layers, replacing=box.clickedButton() == replace)
        self.chosen.emit(list(zip(layers, paths)), dict(self.form.values))
        super().accept()
