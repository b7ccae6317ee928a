"""Work the dock as a user would, from inside the QGIS desktop."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any, Callable

from qgis import utils
from qgis.core import QgsApplication, QgsMapLayer, QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsFieldComboBox, QgsFileWidget, QgsMapLayerComboBox, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import QEvent, QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDialog,
    QDockWidget,
    QFileDialog,
    QLineEdit,
    QToolBar,
    QToolButton,
    QWidget,
)

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
_LEFT = Qt.MouseButton.LeftButton


def pause(milliseconds: int = 10) -> None:
    """In a real event loop, which lets other threads have the interpreter."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_for(condition: Callable[[], Any], seconds: float = 120) -> Any:
    end = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > end:
            raise TimeoutError("QGIS did not get there")
        pause()
    return result


def load(uri: Path | str, name: str) -> QgsMapLayer:
    kind = QgsRasterLayer if str(uri).endswith((".tif", ".png")) else QgsVectorLayer
    return QgsProject.instance().addMapLayer(kind(str(uri), name))


def named(name: str) -> QgsMapLayer:
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


class Driver:
    def __init__(self) -> None:
        self.iface, self.canvas = utils.iface, utils.iface.mapCanvas()
        self.window = self.iface.mainWindow()
        self.window.setGeometry(0, 0, 1366, 738)
        for dock in self.window.findChildren(QDockWidget):
            if dock.objectName() not in ("Layers", "DatumFitDock"):
                dock.hide()
        self.window.activateWindow()
        self._palette = QApplication.palette()
        self._watchdog, self._blocked = QTimer(self.window), None
        self._watchdog.timeout.connect(self._dismiss_stuck_dialog)
        self._watchdog.start(20_000)

    def _dismiss_stuck_dialog(self) -> None:
        """One that nobody expected would block for ever."""
        dialog, before = QApplication.activeModalWidget(), self._blocked
        self._blocked = dialog
        if dialog is not None and dialog is before:
            dialog.close()
            raise TimeoutError(f"Nobody answered the dialog '{dialog.windowTitle()}'")

    @property
    def plugin(self) -> Any:
        return utils.plugins["datumfit"]

    @property
    def dock(self) -> Any:
        return self.plugin.dock

    def open_dock(self) -> None:
        if not self.plugin.action.isChecked():
            self.plugin.action.trigger()
        self.settle()

    def new_project(self) -> None:
        for layer in self.iface.editableLayers():
            # QGIS would ask whether to save them.
            layer.rollBack()
        QgsProject.instance().setDirty(False)
        self.iface.newProject(False)
        self.iface.messageBar().clearWidgets()
        pause()

    def settle(self) -> Any:
        """Wait until all work is done; returns the fit, if there is one."""
        bench = self.dock.bench
        # Twice in a row, since the end of one piece of work may set off the next.
        for _ in range(2):
            pause()
            try:
                wait_for(lambda: bench.idle)
            except TimeoutError as error:
                tasks = [(each.description(), each.status()) for each in QgsApplication.taskManager().tasks()]
                raise TimeoutError(f"The dock is still busy. QGIS's tasks, with status: {tasks}") from error
        return bench.outcome.fit

    def set(self, within: QWidget | None = None, **values: Any) -> Any:
        """Through the widgets with these names, in order. Layers are given as layers."""
        for key, value in values.items():
            widgets = (within or self.dock).findChildren(QWidget, key)
            widget = next((each for each in widgets if each.isVisible()), widgets[0])
            if isinstance(widget, QgsMapLayerComboBox):
                widget.setLayer(value)
            elif isinstance(widget, QgsFieldComboBox):
                widget.setCurrentIndex(widget.findText(value))
                widget.activated.emit(widget.currentIndex())
            elif isinstance(widget, QComboBox):
                widget.setCurrentIndex(widget.findData(value))
            elif isinstance(widget, QAbstractButton):
                widget.setChecked(value)
            elif isinstance(widget, QLineEdit):
                widget.setText(value)
                QTest.keyClick(widget, Qt.Key.Key_Return)
            elif isinstance(widget, QgsFileWidget):
                widget.setFilePath(str(value))
            elif isinstance(widget, QgsProjectionSelectionWidget):
                widget.setCrs(type(widget.crs())(value))
            else:
                widget.setValue(value)
        return self.settle()

    def answer(self, kind: type, act: Callable[[Any], None]) -> None:
        """Do this to the next such dialog, even if it blocks."""

        def attempt() -> None:
            dialog = QApplication.activeModalWidget()
            if isinstance(dialog, kind):
                act(dialog)
            else:
                QTimer.singleShot(10, attempt)

        QTimer.singleShot(10, attempt)

    def answer_file(self, path: Path) -> None:
        def enter(dialog: QFileDialog) -> None:
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            dialog.accept()

        self.answer(QFileDialog, enter)

    def command(self, name: str, path: Path | None = None) -> QDialog | None:
        """Press one of the dock's buttons; returns the dialog that stays open, if any."""
        if path is not None:
            self.answer_file(path)
        self.dock.commands.actions[name].trigger()
        self.settle()
        return next((dialog for dialog in self.dock.findChildren(QDialog)[::-1] if dialog.isVisible()), None)

    def offers(self, within: QWidget | None = None) -> dict[str, QToolButton]:
        """The buttons under the verdict, or elsewhere, by their text."""
        bars = (within or self.dock.banner).findChildren(QToolBar)
        return {action.text(): bar.widgetForAction(action) for bar in bars for action in bar.actions()}

    def take(self, offer: str, within: QWidget | None = None) -> Any:
        self.click(self.offers(within)[offer])
        return self.settle()

    def click(self, widget: QWidget, position: QPoint | None = None) -> None:
        """With the mouse, so it must be there to be clicked."""
        if not (widget.isVisible() and widget.isEnabled()):
            raise LookupError(f"{widget} cannot be clicked")
        QTest.mouseClick(widget, _LEFT, pos=widget.rect().center() if position is None else position)

    def keys(self, text: str) -> None:
        """To whatever has the focus. A tab and a line break are the keys Tab and Enter."""
        special = {"\t": Qt.Key.Key_Tab, "\n": Qt.Key.Key_Return, "\x1b": Qt.Key.Key_Escape}
        for character in text:
            QTest.keyClick(self.window.focusWidget(), special.get(character, character))

    def pixel(self, place: Any, layer: QgsMapLayer | None = None) -> QPoint:
        """Of a place on the map, or in a layer."""
        point = place if isinstance(place, QgsPointXY) else QgsPointXY(*map(float, place[:2]))
        point = point if layer is None else self.canvas.mapSettings().layerToMapCoordinates(layer, point)
        found = self.canvas.getCoordinateTransform().transform(point)
        pixel = QPoint(round(found.x()), round(found.y()))
        if not self.canvas.viewport().rect().contains(pixel):
            raise LookupError(f"{place} is out of view")
        return pixel

    def click_map(self, place: Any, layer: QgsMapLayer | None = None, snap: bool = True) -> Any:
        keys = Qt.KeyboardModifier.NoModifier if snap else Qt.KeyboardModifier.ControlModifier
        self.canvas.setFocus()
        QTest.mouseClick(self.canvas.viewport(), _LEFT, keys, self.pixel(place, layer))
        return self.settle()

    def drop(self, *paths: Path, on: QWidget | None = None) -> Any:
        """As from a file manager."""
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        return self.drop_data(data, on)

    def drop_data(self, data: QMimeData, on: QWidget | None = None) -> Any:
        at = (
            on.mapTo(self.dock, on.rect().center()) if on else self.dock.rect().bottomLeft() + QPoint(30, -60)
        )
        how = Qt.DropAction.CopyAction, data, _LEFT, Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(self.dock, entering := QDragEnterEvent(at, *how))
        if entering.isAccepted():
            QApplication.sendEvent(self.dock, QDropEvent(QPointF(at), *how))
        return self.settle()

    def press(self, button: QAbstractButton) -> None:
        button.click()
        self.settle()

    def tick(self, dialog: Any, *layers: QgsMapLayer) -> None:
        wanted = {layer.id() for layer in layers}
        for item in map(dialog.layers.item, range(dialog.layers.count())):
            ticked = item.data(Qt.ItemDataRole.UserRole) in wanted
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)

    def import_points(self, path: Path, crs: str = "") -> QgsVectorLayer:
        dialog: Any = self.command("import")
        self.set(dialog, path=path, crs=crs)
        self.press(dialog.add)
        return named(path.stem)

    def messages(self) -> list[str]:
        return [item.text() for item in self.iface.messageBar().items()]

    def drawn(self) -> None:
        self.canvas.refresh()
        pause(150)
        wait_for(lambda: not self.canvas.isDrawing())
        pause(50)

    def dark(self, on: bool) -> None:
        QgsApplication.setUITheme("Night Mapping" if on else "default")
        if not on:
            # QGIS leaves the last theme's palette behind.
            QApplication.setPalette(self._palette)
        pause(100)
