"""Ask what goes on page one of the report, and whether it is to be PDF or HTML."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QPushButton, QWidget

from ...core.base.text import tr
from ...layers.common.options import Option
from ...layers.output.pdf import today
from ..widgets.form import Form


class ReportDialog(QDialog):
    """Not deleted on closing, since the caller's form goes on showing its values in the boxes."""

    #: With `pdf` or `html`, once the form has the values.
    chosen = pyqtSignal(str)

    def __init__(self, parent: QWidget, form: Form) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Report"))
        self._form, rows = form, QFormLayout(self)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        labels = {
            "project": tr("Project"),
            "client": tr("Client"),
            "author": tr("Author"),
            "date": tr("Date"),
        }
        boxes = form.add_rows(rows, (Option(f"report_{key}", "text", text) for key, text in labels.items()))
        boxes["report_date"].setPlaceholderText(today())
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._buttons.rejected.connect(self.reject)
        rows.addRow(self._buttons)
        self.pdf = self._add_button("pdf", tr("Save as PDF…"))
        self.html = self._add_button("html", tr("Save as HTML…"))
        self.pdf.setDefault(True)
        self.resize(max(self.sizeHint().width(), 460), self.sizeHint().height())

    def _add_button(self, kind: str, text: str) -> QPushButton:
        button = self._buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
        button.setObjectName(kind)
        button.clicked.connect(lambda: self._choose(kind))
        return button

    def _choose(self, kind: str) -> None:
        self._form.commit()
        # First, so that it does not stand behind the file dialog that follows.
        self.accept()
        self.chosen.emit(kind)
