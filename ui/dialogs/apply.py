"""Choose the layers to transform, and where the results go."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialogButtonBox,
    QFormLayout,
    QGroupBox,
    QHBoxLayout,
    QMessageBox,
    QVBoxLayout,
    QWidget,
)

from ...core.base import files
from ...core.base.text import listing, tr
from ...core.results.fit import Fit
from ...layers.common import options
from ...layers.common.locations import Location
from ...layers.files import whole
from ..state.new_layers import Job
from ..widgets.form import Form
from .apply_file import direction_text, output_name
from .apply_groups import DrawingGroup, FeatureGroup
from .layer_list import LayerList, LayersDialog

_FORMATS = {"gpkg": "GeoPackage", "shp": "Shapefile", "fgb": "FlatGeobuf", "geojson": "GeoJSON", "csv": "CSV"}


class ApplyDialog(LayersDialog):
    #: The jobs, and the options.
    chosen = pyqtSignal(list, dict)
    for_a_file = pyqtSignal()

    def __init__(self, parent: QWidget, fit: Fit, ticked: list[QgsMapLayer]) -> None:
        layers = [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if isinstance(layer, QgsVectorLayer) or layer.providerType() == "gdal" or whole.file_of(layer)
        ]
        super().__init__(parent, tr("Apply to layers"), LayerList(layers, ticked))
        self._fit = fit
        #: How many each file has.
        self._tables: dict[str, int] = {}
        unasked = {"epsg_reverse": False, "whole_drawing": True, "rotation_fields": []}
        self.form = Form({"folder": "", "suffix": "gpkg", **unasked}, self)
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
        self.form.show({"elevation": not fit.moves_plan})
        self._drawings, self._features = DrawingGroup(self.form), FeatureGroup(self.form)
        # Side by side, or all the options would not fit on a laptop's screen.
        columns, chosen = QHBoxLayout(), QVBoxLayout()
        chosen.addLayout(rows)
        for group in (self._features, self._drawings, self._rasters):
            chosen.addWidget(group)
        chosen.addStretch()
        self.body.removeWidget(self.layers)
        columns.addWidget(self.layers, 3)
        columns.addLayout(chosen, 4)
        self.body.insertLayout(1, columns, 1)
        self.ok.setText(tr("Transform"))
        self.file = self.buttons.addButton(tr("A file instead…"), QDialogButtonBox.ButtonRole.ResetRole)
        self.file.setToolTip(
            tr("A point list, a drawing, a cloud or a GeoPackage that is not in the project")
        )
        self.file.clicked.connect(self.reject)
        self.file.clicked.connect(self.for_a_file)
        self.form.changed.connect(self._follow)
        self.layers.itemChanged.connect(self._follow)
        self._follow()
        self.resize(760, 420)

    def _follow(self) -> None:
        unchanged = tr("The layers themselves are not changed.")
        self.note.setText(f"{direction_text(self._fit, self.form.values['inverse'])} {unchanged}")
        if self._reverse is not None:
            self._reverse.setEnabled(self.form.values["inverse"])
        ticked = self.layers.ticked()
        paths = set(map(whole.file_of, ticked))
        self._rasters.setVisible(any(isinstance(layer, QgsRasterLayer) for layer in ticked))
        self._drawings.setVisible(any(path.lower().endswith(".dxf") for path in paths))
        if not self._drawings.isHidden():
            self._drawings.follow()
        features = [layer for layer in ticked if whole.kind_of(self._whole_file(layer)) in ("", "package")]
        self._features.follow(features, any(map(self._has_more_tables, paths)))
        copied = any(isinstance(layer, QgsVectorLayer) and not self._whole_file(layer) for layer in ticked)
        self._format.setEnabled(bool(self.form.values["folder"]) and (copied or not ticked))

    def _has_more_tables(self, path: str) -> bool:
        if path not in self._tables:
            self._tables[path] = whole.count_tables(path) if whole.kind_of(path) == "package" else 0
        return self._tables[path] > 1

    def _whole_file(self, layer: QgsMapLayer) -> str:
        """Its file, if all of that is to be transformed."""
        values, path = self.form.values, whole.file_of(layer)
        if path.lower().endswith(".dxf"):
            return path * (values["whole_drawing"] and not self._drawings.obstacle())
        if self._has_more_tables(path):
            return path * (values["all_tables"] and not (values["selected"] or values["uncertainty"]))
        return path * (whole.kind_of(path) == "cloud")

    def _jobs(self, replacing: bool) -> list[Job]:
        """A file that is open in the project is never replaced."""
        values, jobs = self.form.values, []
        parts: dict[tuple[str, str], list[QgsMapLayer]] = {}
        for layer in self.layers.ticked():
            file = self._whole_file(layer)
            parts.setdefault((file, "" if file else layer.id()), []).append(layer)
        taken = [Location.of(layer).path for layer in QgsProject.instance().mapLayers().values()]
        for (file, _), layers in parts.items():
            stem = re.sub(r"[^\w-]+", "_", layers[0].name()).strip("_")[:80] + "_transformed"
            suffix = ".tif" if isinstance(layers[0], QgsRasterLayer) else f".{values['suffix']}"
            stem, suffix = output_name(Path(file)) if file else (stem, suffix)
            path, number = Path(values["folder"], stem + suffix), 1
            while (path.exists() and not replacing) or any(
                str(path).lower() == other.lower() or files.same_file(path, other) for other in taken
            ):
                number += 1
                path = path.with_name(f"{stem}_{number}{suffix}")
            taken.append(str(path))
            jobs.append(Job(str(path) if values["folder"] else "", layers, file))
        return jobs

    def accept(self) -> None:
        jobs = self._jobs(replacing=True)
        existing = [Path(job.output).name for job in jobs if job.output and Path(job.output).exists()]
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
            jobs = self._jobs(replacing=box.clickedButton() == replace)
        self.chosen.emit(jobs, dict(self.form.values))
        super().accept()
