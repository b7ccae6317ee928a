"""A list of the project's layers to tick."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsMapLayer, QgsMapLayerModel, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.base.text import tr
from ...layers.common.crs import is_undefined
from ...layers.common.project_entries import is_preview

_ID = Qt.ItemDataRole.UserRole


class LayerList(QListWidget):
    """It holds ids, because a layer may be removed while the list is open."""

    def __init__(self, layers: Iterable[QgsMapLayer], ticked: Iterable[QgsMapLayer]) -> None:
        super().__init__()
        chosen = {layer.id() for layer in ticked}
        for layer in sorted(layers, key=lambda each: each.name().casefold()):
            if layer.isSpatial() and not is_preview(layer):
                crs = (
                    tr("no CRS")
                    if is_undefined(layer.crs())
                    else layer.crs().authid() or layer.crs().description()
                )
                item = QListWidgetItem(QgsMapLayerModel.iconForLayer(layer), f"{layer.name()}  [{crs}]", self)
                item.setData(_ID, layer.id())
                item.setCheckState(Qt.CheckState.Checked if layer.id() in chosen else Qt.CheckState.Unchecked)

    def ticked(self) -> list[QgsMapLayer]:
        items = (self.item(row) for row in range(self.count()))
        layers = (
            QgsProject.instance().mapLayer(item.data(_ID))
            for item in items
            if item.checkState() == Qt.CheckState.Checked
        )
        return [layer for layer in layers if layer is not None]


class LayersDialog(QDialog):
    """A sentence, the list, and OK while something is ticked."""

    def __init__(self, parent: QWidget, title: str, layers: LayerList) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.layers, self.note, self.body = layers, QLabel(), QVBoxLayout(self)
        self.note.setTextFormat(Qt.TextFormat.PlainText)
        self.note.setWordWrap(True)
        kinds = QDialogButtonBox.StandardButton
        buttons = self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.ok = buttons.button(kinds.Ok)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        for widget in (self.note, layers, buttons):
            self.body.addWidget(widget)
        layers.itemChanged.connect(lambda _: self.ok.setEnabled(bool(layers.ticked())))
        self.ok.setEnabled(bool(layers.ticked()))
        self.resize(480, 360)
