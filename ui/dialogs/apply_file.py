"""How to transform a drawing, a cloud or a GeoPackage that is given as a file, and where the result goes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLabel, QMessageBox, QWidget

from ...core.base.parsing import id_list
from ...core.base.text import tr
from ...core.results.fit import Fit
from ...layers.common import options
from ..widgets.form import Form

_FILTERS = {"drawing": "DXF (*.dxf)", "cloud": "LAZ (*.laz);;LAS (*.las)", "package": "GeoPackage (*.gpkg)"}


def output_name(source: Path) -> tuple[str, str]:
    """A stem and a suffix. The copy of a COPC file is none."""
    stem = source.stem[:-5] if source.stem.lower().endswith(".copc") else source.stem
    return f"{stem}_transformed", source.suffix.lower()


def direction_text(fit: Fit, inverse: bool) -> str:
    way = fit.direction(inverse)
    return tr("From {input} to {output}.", input=way.input.label, output=way.output.label)


class ApplyFileDialog(QDialog):
    #: The output, and the options.
    chosen = pyqtSignal(str, dict)

    def __init__(self, parent: QWidget, fit: Fit, source: str, kind: str) -> None:
        super().__init__(parent)
        self._fit, self._source = fit, Path(source)
        self.setWindowTitle(tr("Apply to {name}", name=self._source.name))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        output = str(self._source.with_name("".join(output_name(self._source))))
        unasked = {"epsg_reverse": False, "rotation_fields": ""}
        self.form, rows, self.note = Form({"output": output, **unasked}, self), QFormLayout(self), QLabel()
        self.note.setTextFormat(Qt.TextFormat.PlainText)
        self.note.setWordWrap(True)
        rows.addRow(self.note)
        place = self.form.file("output", _FILTERS[kind])
        place.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        # It is asked at the end, since a name may be typed too.
        place.setConfirmOverwrite(False)
        rows.addRow(tr("Save as"), place)
        turning = [replace(options.rotation_fields_option(), kind="text"), options.rotation_kind_option()]
        own = {"drawing": options.drawing_options(), "package": turning}.get(kind, [])
        self.form.add_rows(rows, [options.inverse_option(), options.ignore_crs_option(), *own])
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.ok = buttons.button(kinds.Ok)
        self.ok.setText(tr("Transform"))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        rows.addRow(buttons)
        self.form.changed.connect(self._follow)
        self._follow()
        self.resize(560, self.sizeHint().height())

    def _follow(self) -> None:
        self.note.setText(direction_text(self._fit, self.form.values["inverse"]))
        self.ok.setEnabled(bool(self.form.values["output"].strip()))

    def accept(self) -> None:
        self.form.commit()
        path = self._source.parent / self.form.values["output"].strip()
        path = path if path.suffix else path.with_suffix(self._source.suffix)
        if path.exists():
            asked = tr("{name} exists. Replace it?", name=path.name)
            if QMessageBox.question(self, self.windowTitle(), asked) != QMessageBox.StandardButton.Yes:
                return
        values = self.form.values
        self.chosen.emit(str(path), {**values, "rotation_fields": id_list(values["rotation_fields"])})
        super().accept()
