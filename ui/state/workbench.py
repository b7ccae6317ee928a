"""Keeps the fit in step with the set-up, the layers and the project."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any, Callable

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QFileSystemWatcher, QObject, QTimer, pyqtSignal

from ...core.base.choices import ID_LISTS
from ...core.base.errors import Cancelled, DatumFitError, InputError
from ...core.base.text import tr
from ...core.identification.answers import Identification
from ...layers.common.options import SIDES
from . import advice, given_files, outcome, setup
from .field_renames import FieldNames
from .linked_values import LinkedValues
from .outcome import Outcome
from .tasks import Runner, Task
from .values import Values

_DATA_SIGNALS = (
    "layerModified",
    "dataChanged",
    "subsetStringChanged",
    "crsChanged",
    "afterRollBack",
    "afterCommitChanges",
    "updatedFields",
)


class Workbench(QObject):
    #: `outcome` is new.
    updated = pyqtSignal()
    #: `outcome` has got its advice.
    advised = pyqtSignal()
    #: `current` may have changed.
    stateChanged = pyqtSignal()
    #: The layers of the set-up, or their fields, are others.
    layersChanged = pyqtSignal()
    lookChanged = pyqtSignal()
    #: The side whose layer's selection has changed.
    featuresSelected = pyqtSignal(str)
    #: Another project is open.
    reset = pyqtSignal()
    #: A file with both sides has been taken up.
    opened = pyqtSignal()
    failed = pyqtSignal(object)

    def __init__(self, form: Values, parent: QObject) -> None:
        super().__init__(parent)
        self.form, self.runner, self.outcome = form, Runner(), Outcome()
        #: Whether `outcome` belongs to the set-up and the data as they are now.
        self.current = False
        self._active = self._unsaved = False
        self._linked, self._file = LinkedValues(self.form), ""
        self._waiting: Callable[[], None] | None = None
        self._task: Task | None = None
        self._advising: Task | None = None
        #: The values of the last fit that was begun, and those of `outcome`.
        self._fitted: dict[str, Any] = {}
        self._shown: dict[str, Any] = {}
        self._read: tuple[dict[str, Any], outcome.Read] | None = None
        self._watched: list[tuple[Any, Any]] = []
        self._files = QFileSystemWatcher(self)
        self._files.fileChanged.connect(self.data_changed)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(60)
        self._timer.timeout.connect(self._settle)
        self.form.edited.connect(self._follow)
        self.form.changed.connect(self._changed)
        project = QgsProject.instance()
        self._project_signals = [
            (project.cleared, self.load),
            (project.readProject, self.load),
            (project.writeProject, self._before_saving),
            (project.layersWillBeRemoved["QStringList"], self._layers_going),
        ]
        for signal, slot in self._project_signals:
            signal.connect(slot)

    @property
    def values(self) -> dict[str, Any]:
        return self.form.values

    @property
    def idle(self) -> bool:
        return self.current and not self.runner.busy and self._waiting is None

    def load(self, *_: Any) -> None:
        """Take up the project's set-up."""
        self.runner.abandon_all()
        self.reset.emit()
        try:
            values = setup.restore(QgsProject.instance())
        except DatumFitError as error:
            values = setup.defaults()
            self.failed.emit(error)
        self.form.show(values)
        self._linked.reset()
        self._unsaved, self._task, self._waiting = False, None, None
        self._watch()
        self._publish(Outcome())
        self.data_changed()

    def set_active(self, active: bool) -> None:
        """A closed dock does no work."""
        self._active = active
        self.data_changed()

    def shut_down(self) -> None:
        self._timer.stop()
        self._waiting = None
        self._store()
        for signal, slot in self._project_signals:
            signal.disconnect(slot)
        self._unwatch()
        self.runner.abandon_all(wait=True)

    def set_role(self, ids: Iterable[str], role: str) -> None:
        """`role` is one of ID_LISTS, or `control`."""
        ids = dict.fromkeys(ids)
        lists = {key: [name for name in self.values[key] if name not in ids] for key in ID_LISTS}
        if role in lists:
            lists[role] += ids
        self.form.update(lists)

    def mend(self, remedy: Mapping[str, Any]) -> None:
        """Take up a finding's remedy."""
        for key, value in remedy.items():
            if key in ID_LISTS:
                self.set_role(value, key)
            else:
                # The points of the finding may be swapped already. A second click must not swap them back.
                self.form.edit(key, not self._shown[key] if key.endswith("_swap") else value)

    def exchange_sides(self) -> None:
        self.form.update(setup.exchanged(self.values))
        self._watch()

    def _free_sides(self) -> list[str]:
        return [side for side in SIDES if not (self.values[f"{side}_layer"] or self.values[f"{side}_file"])]

    def take_layers(self, ids: Sequence[str]) -> None:
        self.form.edit("origin", "layers")
        for side, layer_id in zip((len(ids) == 1 and self._free_sides()) or SIDES, ids):
            self.form.edit(f"{side}_layer", layer_id)

    def take_files(self, paths: Sequence[str]) -> None:
        """Two point files, one side's, or one with both systems."""

        def done(sides: dict[str, str]) -> None:
            if not sides:
                self.open_file(paths[0])
                return
            self.form.edit("origin", "layers")
            for side, path in sides.items():
                self.form.edit(f"{side}_layer", "")
                self.form.edit(f"{side}_file", path)

        free = self._free_sides()
        self.runner.start(
            tr("opening"), lambda _: given_files.sides_of(paths, free), done, self.failed.emit, True
        )

    def open_file(self, path: str) -> None:
        """Work on from a saved fit or a file with both systems, with the options that it brings."""
        self._invalidate()
        self._timer.stop()

        def done(values: dict[str, Any]) -> None:
            same = self.values["origin"] == "file" and path == self._file
            self._linked.switch_to("file")
            self.form.show({**values, **({} if same else setup.UNPLACED)})
            self._watch()
            self.data_changed()
            self.form.changed.emit()
            self.opened.emit()

        def failed(error: DatumFitError) -> None:
            # The set-up stays as it was.
            self.form.show({"file": self._file})
            self.data_changed()
            self.failed.emit(error)

        self._task = self.runner.start(tr("opening"), lambda _: outcome.values_in(path), done, failed, True)

    def when_current(self, act: Callable[[], None]) -> None:
        """Once the fit has caught up with all that the user has typed."""
        self.form.commit()
        self._waiting = act
        self._catch_up()

    def _catch_up(self) -> None:
        if self.current and self._waiting:
            act, self._waiting = self._waiting, None
            act()

    def cancel(self) -> None:
        self._invalidate()
        self._timer.stop()
        self._waiting = None
        self._publish(Outcome(error=Cancelled(tr("Cancelled."))))

    def data_changed(self, *_: Any) -> None:
        self._read = None
        self._invalidate()

    def _follow(self, key: str) -> None:
        path = self.values["file"]
        if key == "file" and path:
            # After the refit that this edit has set off, which would otherwise cancel the opening.
            QTimer.singleShot(0, lambda: self.open_file(path))
        self._linked.follow(key)
        if key in ("origin", *setup.LAYER_KEYS, *setup.FILE_KEYS):
            self._watch()

    def _edits_saved(self) -> None:
        numbered = self.values["origin"] != "layers" and not self.values["source_id"]
        if numbered and any(self.values[key] for key in ID_LISTS):
            self.form.update({key: [] for key in ID_LISTS})
            self.failed.emit(
                InputError(
                    tr(
                        "Saving edits may renumber the features, so every pair is control again. With an id "
                        "field, roles are kept."
                    )
                )
            )

    def _changed(self) -> None:
        self._unsaved = True
        if self._without_look() == self._fitted and (self.current or self._task):
            self._timer.start()
            self.lookChanged.emit()
        else:
            self._invalidate()

    def _without_look(self) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key not in setup.LOOK}

    def _invalidate(self) -> None:
        self.runner.abandon(self._task, self._advising)
        self._task, self.current = None, False
        self._timer.start()
        self.stateChanged.emit()

    def _settle(self) -> None:
        """Changes come in bursts, so work starts once they have stopped."""
        self._store()
        if self.current or self._task or not self._active:
            return
        values = self._fitted = deepcopy(self._without_look())
        reading = {
            key: value
            for key, value in values.items()
            if key.startswith(("source_", "target_", "click"))
            or key in ("origin", "file", "mirror", "heights", "height_columns", *setup.LAYER_KEYS)
        }
        # A program that saves by replacing the file ends the watch on it.
        self._watch_files()
        try:
            cached = self._read[1] if self._read and self._read[0] == reading else None
            read = outcome.reader(values) if cached is None else lambda _: cached
        except DatumFitError as error:
            self._publish(Outcome(error=error))
            return
        if isinstance(read, str):
            self._publish(Outcome(prompt=read))
            return

        def done(result: Outcome) -> None:
            self._read = None if result.read is None else (reading, result.read)
            self._publish(result)
            self._advise(result, values)

        self._task = self.runner.start(
            tr("fitting"),
            lambda task: outcome.compute(read, values, task),
            done,
            lambda error: done(Outcome(error=error)),
            True,
        )

    def _advise(self, result: Outcome, values: dict[str, Any]) -> None:
        def done(found: Identification) -> None:
            if found.findings and self.outcome is result:
                self.outcome = replace(result, advice=found)
                self.advised.emit()

        if self.current and (work := advice.adviser(result, values)):
            self._advising = self.runner.start(tr("identifying"), work, done, self.failed.emit, True)

    def _publish(self, result: Outcome) -> None:
        self._task, self.outcome, self._shown, self.current = None, result, self._fitted, True
        self.updated.emit()
        self.stateChanged.emit()
        QTimer.singleShot(0, self._catch_up)

    def _store(self) -> None:
        if self._unsaved:
            self._unsaved = False
            setup.store(QgsProject.instance(), self.values)

    def _before_saving(self, *_: Any) -> None:
        self.form.commit()
        # Paths are stored relative to the project, which may be going elsewhere.
        self._unsaved = self._unsaved or any(self.values[key] for key in setup.PATH_KEYS)
        self._store()

    def _layers_going(self, ids: list[str]) -> None:
        """Left alone, a combo box would move on to some other layer, and the fit with it."""
        gone = {
            key: "" for key in (*setup.LAYER_KEYS, "drawing_layer", "list_layer") if self.values[key] in ids
        }
        if gone:
            self.form.show(gone)
            self._watch()
            self.data_changed()
            self._unsaved = True

    def _unwatch(self) -> None:
        for signal, slot in self._watched:
            with suppress(TypeError, RuntimeError):
                signal.disconnect(slot)
        self._watched = []

    def _watch(self) -> None:
        self._unwatch()
        self._file = self.values["file"]
        for side, layer in setup.layers(self.values).items():
            self._watch_layer(side, layer)
        self.layersChanged.emit()

    def _watch_files(self) -> None:
        for path in self._files.files():
            self._files.removePath(path)
        for path in filter(os.path.isfile, setup.files(self.values).values()):
            self._files.addPath(path)

    def _watch_layer(self, side: str, layer: QgsVectorLayer) -> None:
        def selected(*_: Any) -> None:
            # One table has one tick box.
            if self.values[f"{side if self.values['origin'] == 'layers' else 'source'}_selected"]:
                self.data_changed()
            else:
                self.featuresSelected.emit(side)

        names = FieldNames(layer)

        def fields_changed() -> None:
            renamed, values = names.renamed(), self.values
            moved = {key: renamed[values[key]] for key in setup.field_keys(side) if values[key] in renamed}
            if moved:
                self.form.update(moved)
            self.layersChanged.emit()

        links = [(getattr(layer, name), self.data_changed) for name in _DATA_SIGNALS]
        links += [
            (layer.selectionChanged, selected),
            (layer.updatedFields, fields_changed),
            (layer.afterCommitChanges, self._edits_saved),
        ]
        for signal, slot in links:
            signal.connect(slot)
        self._watched += links
