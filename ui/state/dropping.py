"""What is dropped on the dock: point files, or layers from the legend. Anything else is left to QGIS."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMimeDataUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QMimeData, Qt

from . import given_files
from .workbench import Workbench


def _contents(data: QMimeData) -> tuple[list[str], list[str]]:
    """Paths, and ids of layers."""
    uris = QgsMimeDataUtils.decodeUriList(data) if QgsMimeDataUtils.isUriList(data) else []
    layers = [QgsProject.instance().mapLayer(uri.layerId) for uri in uris]
    # From a file manager, or from QGIS's own browser.
    paths = [url.toLocalFile() for url in data.urls()]
    paths = paths or [uri.uri for uri, layer in zip(uris, layers) if layer is None]
    return (
        paths if all(map(given_files.may_hold_points, paths)) else [],
        [layer.id() for layer in layers if isinstance(layer, QgsVectorLayer)],
    )


def accept(event: Any) -> bool:
    wanted = any(_contents(event.mimeData()))
    if wanted:
        # Never a move, after which the legend would remove the layer.
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
    return wanted


def take(event: Any, row: str, bench: Workbench) -> None:
    """`row` is the stem of the keys of the row that it fell on, if any."""
    if not accept(event):
        return
    paths, layers = _contents(event.mimeData())
    if bench.values["origin"] == "clicks" and len(paths) == 1 and given_files.is_table(paths[0]):
        row = "list"
    if row and len(paths) + len(layers) == 1:
        bench.form.edit(f"{row}_{'file' if paths else 'layer'}", (*paths, *layers)[0])
    elif paths:
        bench.take_files(paths)
    else:
        bench.take_layers(layers)
