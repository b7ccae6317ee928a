"""Keep alive the layers that a script has passed as objects rather than by id."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsMapLayer
from qgis.PyQt.QtCore import QObject


class Keeper(QObject):
    """QGIS passes the parameters again when the work begins, and crashes on a layer deleted meanwhile."""

    def __init__(self, values: Iterable[Any]) -> None:
        super().__init__()
        self._layers = {value.id(): value for value in values if isinstance(value, QgsMapLayer)}
        for layer in self._layers.values():
            if layer.project() is not None and layer.thread() == self.thread():
                layer.project().layerWillBeRemoved[str].connect(self._keep)

    def _keep(self, key: str) -> None:
        # A project deletes only the layers that are its children. This one now goes with the keeper.
        if key in self._layers:
            self._layers[key].setParent(None)
