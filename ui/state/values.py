"""Values by key, with signals for their changes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, pyqtSignal

Setter = Callable[[Any], Any]


class Values(QObject):
    """`values` is the truth; any number of views may show one key."""

    #: With the key that the user changed, before `changed`, so that other values can follow it.
    edited = pyqtSignal(str)
    changed = pyqtSignal()

    def __init__(self, values: Mapping[str, Any], parent: QObject) -> None:
        super().__init__(parent)
        self.values = dict(values)
        self._setters: list[tuple[str, Setter]] = []
        self._showing = False

    def show(self, values: Mapping[str, Any]) -> None:
        """Set values without telling anyone."""
        self.values.update(values)
        showing, self._showing = self._showing, True
        try:
            for key, setter in self._setters:
                if key in values:
                    setter(self.values[key])
        finally:
            self._showing = showing

    def update(self, values: Mapping[str, Any]) -> None:
        self.show(values)
        self.changed.emit()

    def edit(self, key: str, value: Any) -> None:
        if not self._showing and value != self.values[key]:
            self.show({key: value})
            self.edited.emit(key)
            self.changed.emit()

    def show_in(self, key: str, setter: Setter) -> None:
        """Calls `setter` with the key's value, now and whenever it is set."""
        self._setters.append((key, setter))
        self.show({key: self.values[key]})

    def commit(self) -> None:
        """Take up what a view holds but has not yet passed on. Without views there is nothing."""
