"""A set of points, chosen among the project's layers or as a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QHBoxLayout, QLineEdit, QToolButton, QWidget

from ...core.base.text import tr
from .form import Form


class LayerOrFile(QWidget):
    def __init__(self, form: Form, stem: str, filters: Any, ask: Callable[[], Any], empty: str = "") -> None:
        """The values are `stem`_layer and `stem`_file. The button beside them calls `ask`."""
        super().__init__()
        self.layers, self.file, self.browse = (
            form.layer(f"{stem}_layer", filters, empty),
            QLineEdit(),
            QToolButton(),
        )
        self.file.setReadOnly(True)
        self.file.setAcceptDrops(False)
        close = self.file.addAction(
            QgsApplication.getThemeIcon("/mIconClearText.svg"), QLineEdit.ActionPosition.TrailingPosition
        )
        close.setToolTip(tr("Choose a layer instead"))
        close.triggered.connect(lambda: form.edit(f"{stem}_file", ""))
        self.browse.setIcon(QgsApplication.getThemeIcon("/mActionFileOpen.svg"))
        self.browse.setToolTip(tr("Choose a point file"))
        self.browse.setAccessibleName(self.browse.toolTip())
        self.browse.clicked.connect(lambda: ask())
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for widget, stretch in ((self.layers, 1), (self.file, 1), (self.browse, 0)):
            layout.addWidget(widget, stretch)
        form.show_in(f"{stem}_file", self._show)

    def _show(self, path: str) -> None:
        self.file.setText(Path(path).name)
        self.file.setToolTip(path)
        self.file.setVisible(bool(path))
        self.layers.setVisible(not path)
