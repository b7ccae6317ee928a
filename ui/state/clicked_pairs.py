"""Changes to the pairs that the user makes on the map, each of which can be undone."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Optional

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.base.choices import ID_LISTS
from ...core.base.errors import InputError
from ...core.base.text import tr
from . import setup
from .values import Values

#: x, y, and z or None.
Coordinates = Sequence[Optional[float]]
_KEYS = ("clicks", "click_crs", "typed", "drawing_layer", *setup.UNPLACED, *ID_LISTS)


@dataclass(frozen=True)
class End:
    """One side of a pair."""

    coordinates: Coordinates
    #: Empty for none.
    crs: str
    #: The id of the layer that a source lies on.
    layer: str = ""
    typed: bool = False


def end_of(click: Sequence[Any], side: int) -> list[Any]:
    return list(click[1 + 3 * side : 4 + 3 * side])


class ClickedPairs(QObject):
    #: There is another step to undo or redo, or none.
    stepped = pyqtSignal()

    def __init__(self, form: Values) -> None:
        super().__init__(form)
        self._form, self._drawing = form, ""
        self.undoable: list[dict[str, Any]] = []
        self.redoable: list[dict[str, Any]] = []
        form.show_in("drawing_layer", self._note_drawing)
        self._before = self._drawing

    def _note_drawing(self, layer_id: str) -> None:
        if layer_id != self._drawing:
            self._before, self._drawing = self._drawing, layer_id

    @property
    def rows(self) -> list[list[Any]]:
        return self._form.values["clicks"]

    @property
    def names(self) -> list[str]:
        return [click[0] for click in self.rows]

    @property
    def all_typed(self) -> bool:
        """Then no click has fixed the targets' CRS."""
        return set(self.names) <= set(self._form.values["typed"])

    def forget(self) -> None:
        self.undoable, self.redoable = [], []
        self.stepped.emit()

    def _state(self) -> dict[str, Any]:
        return {key: self._form.values[key] for key in _KEYS}

    def _change(self, values: dict[str, Any], before: dict[str, Any] | None = None) -> None:
        self.undoable, self.redoable = [*self.undoable[-199:], before or self._state()], []
        self._form.update(values)
        self.stepped.emit()

    def add(self, source: End, target: End, name: str = "") -> str:
        """Without a name that is still free, the pair gets a number."""
        names, values = self.names, self._form.values
        if not name or name in names:
            name = str(1 + max((int(each) for each in names if each.isdecimal()), default=0))
        anew = not names and source.layer != values["drawing_layer"]
        self._change(
            {
                "clicks": [*self.rows, [name, *source.coordinates, *target.coordinates]],
                "click_crs": [source.crs, target.crs],
                "drawing_layer": source.layer,
                "typed": [*values["typed"], *[name] * target.typed],
                **(setup.UNPLACED if anew else {}),
            }
        )
        return name

    def edit(self, name: str, new_name: str, source: Coordinates, target: Coordinates) -> None:
        if not new_name or (new_name != name and new_name in self.names):
            raise InputError(tr("Each pair needs an id of its own."))
        lists = {
            key: [new_name if each == name else each for each in self._form.values[key]]
            for key in ("typed", *ID_LISTS)
        }
        rows = [[new_name, *source, *target] if click[0] == name else click for click in self.rows]
        if rows != self.rows:
            self._change({"clicks": rows, **lists})

    def move(self, name: str, side: int, coordinates: Coordinates) -> None:
        for click in (click for click in self.rows if click[0] == name):
            source, target = (coordinates if at == side else end_of(click, at) for at in (0, 1))
            self.edit(name, name, source, target)

    def _without(self, names: Collection[str]) -> dict[str, Any]:
        lists = {
            key: [each for each in self._form.values[key] if each not in names]
            for key in ("typed", *ID_LISTS)
        }
        return {"clicks": [click for click in self.rows if click[0] not in names], **lists}

    def remove(self, names: Collection[str]) -> None:
        if names:
            self._change(self._without(set(names)))

    def start_anew(self) -> int:
        """Once the user has chosen another source. Returns how many pairs of the old one had to go."""
        count = len(self.rows) if self._before else 0
        if count:
            before = {**self._state(), "drawing_layer": self._before}
            self._change({**self._without(self.names), **setup.UNPLACED}, before)
        elif not self.rows:
            self._form.update(setup.UNPLACED)
        return count

    def undo(self) -> None:
        self._step(self.undoable, self.redoable)

    def redo(self) -> None:
        self._step(self.redoable, self.undoable)

    def _step(self, here: list[dict[str, Any]], there: list[dict[str, Any]]) -> None:
        if not here:
            return
        now, state = self._state(), dict(here.pop())
        there.append(now)
        # What was said since about the pairs that stay, or about their place in the project, is no edit.
        staying = set(self.names) & {click[0] for click in state["clicks"]}
        for key in ID_LISTS:
            state[key] = [n for n in now[key] if n in staying] + [n for n in state[key] if n not in staying]
        if state["drawing_layer"] == now["drawing_layer"] or not state["clicks"]:
            state.update({key: now[key] for key in ("drawing_layer", *setup.UNPLACED)})
        if staying:
            state["click_crs"] = now["click_crs"]
        self._form.update(state)
        self.stepped.emit()
