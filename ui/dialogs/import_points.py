"""Import a point list, and see how it is read before it becomes a layer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.report import plain
from ...layers.common import options
from ...layers.control.point_lists import PointList
from ..state.tasks import Runner
from ..widgets.file_dialogs import ask_for_file
from .live import LiveDialog


class ImportDialog(LiveDialog):
    #: The PointList, and the file to write; empty for a temporary layer.
    chosen = pyqtSignal(object, str)

    def __init__(self, parent: QWidget, runner: Runner) -> None:
        super().__init__(parent, runner, tr("Import a point list"), wide=True)
        self.form.values["path"] = ""
        self.rows.addRow(tr("Point file"), self.form.file("path"))
        for key, widget in self.form.add_rows(self.rows, options.reading_options()).items():
            if key in ("columns", "delimiter", "encoding", "sheet"):
                widget.setPlaceholderText(tr("found from the file"))
        self.text.setLineWrapMode(self.text.LineWrapMode.NoWrap)
        self.add = self.add_button(tr("Add as a temporary layer"), lambda: self._choose(""))
        self.save = self.add_button(tr("Save and add…"), self._save)
        self.resize(900, 340)
        self.refresh()

    def make(self, values: dict[str, Any]) -> tuple[Any, str, Iterable[str]]:
        if not values["path"]:
            raise InputError(
                tr("Choose a text file, a workbook, or a GSI, LandXML or JobXML file. Ids will stay text.")
            )
        points = PointList(values["path"], values)
        return points, plain.aligned(points.head()), [f"{points.description}.", *points.notes]

    def _save(self) -> None:
        path = ask_for_file(
            self, self.windowTitle(), f"{self.product.schema.name}.gpkg", "GeoPackage (*.gpkg)"
        )
        if path:
            self._choose(path)

    def _choose(self, path: str) -> None:
        self.chosen.emit(self.product, path)
        self.accept()
