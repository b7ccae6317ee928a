"""Changes to the pairs that the user makes on the map, each of which can be undone."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

from qgis.core import QgsMapLayer, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.base.choices import ID_LISTS
from ...core.base.errors import InputError
from ...core.base.text import tr
from ...layers.common.crs import is_undefined, own_crs
from ...layers.common.locations import Location
from . import setup
from .values import Values

#: x, y, and z or None.
Coordinates = Sequence[Optional[float]]
#: What the user says about one source's pairs as a whole.
_OPTIONS = ("target_crs", *(key for key in setup.forgotten("source") if key not in ID_LISTS))
_OF_PAIRS = (
    "clicks",
    "click_crs",
    "typed",
    "crs_assumed",
    "drawing_layer",
    "clicked_on",
    *_OPTIONS,
    *ID_LISTS,
)
_KEYS = (*_OF_PAIRS, "shelved")


@dataclass(frozen=True)
class End:
    """One side of a pair."""

    coordinates: Coordinates
    #: Empty for none.
    crs: str
    #: The id of the layer that a source lies on.
    layer: str = ""
    typed: bool = False
    #: No data have said that this is its CRS.
    assumed: bool = False


def source_mark(layer_id: str) -> list[str]:
    """Its id, and the name of its file, by which it is known when it has been removed and added again."""
    place = Location.of(QgsProject.instance().mapLayer(layer_id))
    table = "" if is_drawing(place.path) else place.table
    return [layer_id, place.path and f"{Path(place.path).name}|{table}"]


def is_drawing(path: str) -> bool:
    """QGIS opens one as several layers."""
    return path.lower().endswith((".dxf", ".dwg", ".dgn"))


def is_same_source(mark: Sequence[str], layer_id: str) -> bool:
    if mark[0] == layer_id:
        return True
    earlier, now = (QgsProject.instance().mapLayer(each) for each in (mark[0], layer_id))
    same_file = earlier is None or Location.of(earlier).path == Location.of(now).path
    return bool(mark[1] and same_file and mark[1] == source_mark(layer_id)[1])


def may_lie_on(values: Mapping[str, Any], layer: QgsMapLayer) -> bool:
    """For pairs that name no layer: they were clicked on the bare map, or an earlier release stored them."""
    if values["clicked_on"] and is_undefined(own_crs(layer)) == bool(values["click_crs"][0]):
        return False
    box = layer.extent().buffered(max(layer.extent().width(), layer.extent().height()))
    return all(box.contains(QgsPointXY(*click[1:3])) for click in values["clicks"])


def end_of(click: Sequence[Any], side: int) -> list[Any]:
    return list(click[1 + 3 * side : 4 + 3 * side])


class ClickedPairs(QObject):
    #: There is another step to undo or redo, or none.
    stepped = pyqtSignal()

    def __init__(self, form: Values) -> None:
        super().__init__(form)
        self._form = form
        self.undoable: list[dict[str, Any]] = []
        self.redoable: list[dict[str, Any]] = []

    @property
    def rows(self) -> list[list[Any]]:
        return self._form.values["clicks"]

    @property
    def names(self) -> list[str]:
        return [click[0] for click in self.rows]

    def forget(self) -> None:
        self.undoable, self.redoable = [], []
        self.stepped.emit()

    def _state(self) -> dict[str, Any]:
        return {key: self._form.values[key] for key in _KEYS}

    def _change(self, values: dict[str, Any], before: dict[str, Any] | None = None) -> None:
        self.undoable, self.redoable = [*self.undoable[-199:], before or self._state()], []
        self._form.update(values)
        self.stepped.emit()

    def add(self, source: End, target: End, name: str = "") -> None:
        """Without a name that is still free, the pair gets a number."""
        names, values = self.names, self._form.values
        if not name or name in names:
            name = str(1 + max((int(each) for each in names if each.isdecimal()), default=0))
        self._change(
            {
                **({} if names else self._other_source(source.layer)),
                "clicks": [*self.rows, [name, *source.coordinates, *target.coordinates]],
                "click_crs": [source.crs, target.crs],
                "drawing_layer": source.layer,
                "typed": [*values["typed"], *[name] * target.typed],
                "clicked_on": source_mark(source.layer),
                "crs_assumed": target.assumed and (not names or values["crs_assumed"]),
            }
        )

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

    def move(self, name: str, side: int, coordinates: Coordinates, new_name: str = "") -> None:
        new_name = new_name if new_name and new_name not in self.names else name
        for click in (click for click in self.rows if click[0] == name):
            source, target = (coordinates if at == side else end_of(click, at) for at in (0, 1))
            self.edit(name, new_name, source, target)

    def convert_targets(self, places: Sequence[Sequence[float]], crs: str) -> None:
        rows = [[*click[:4], *place, click[6]] for click, place in zip(self.rows, places)]
        self._change({"clicks": rows, "click_crs": [self._form.values["click_crs"][0], crs]})

    def _without(self, names: Collection[str]) -> dict[str, Any]:
        lists = {
            key: [each for each in self._form.values[key] if each not in names]
            for key in ("typed", *ID_LISTS)
        }
        return {"clicks": [click for click in self.rows if click[0] not in names], **lists}

    def remove(self, names: Collection[str]) -> None:
        if names:
            self._change(self._without(set(names)))

    def _other_source(self, layer_id: str) -> dict[str, Any]:
        """What must go if the pairs are now to be on this layer. Nothing, if they may be on it already."""
        earlier, layer = self._form.values["clicked_on"], QgsProject.instance().mapLayer(layer_id)
        if earlier and is_same_source(earlier, layer_id):
            return {}
        if not any(earlier) and (not self.rows or may_lie_on(self._form.values, layer)):
            return {}
        return {**self._without(self.names), **setup.forgotten("source"), "clicked_on": []}

    def take_source(self) -> int:
        """Once the user has chosen a layer, its pairs are shown. Returns how many others were put aside."""
        values, count = self._form.values, len(self.rows)
        chosen, shelf = values["drawing_layer"], values["shelved"]
        changes = self._other_source(chosen)
        layer = QgsProject.instance().mapLayer(chosen)
        own = [
            each
            for each in shelf
            if (
                is_same_source(each["clicked_on"], chosen)
                if any(each["clicked_on"])
                else may_lie_on(each, layer)
            )
        ]
        if not changes and (count or not own):
            return 0
        before = {**self._state(), "drawing_layer": next(iter(values["clicked_on"]), "")}
        aside = [{key: before[key] for key in _OF_PAIRS}] * bool(count)
        shelf = [each for each in shelf if each not in own[-1:]] + aside
        self._change(
            {**changes, **(own[-1] if own else {}), "drawing_layer": chosen, "shelved": shelf}, before
        )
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
        earlier, later = state["clicked_on"], now["clicked_on"]
        same = is_same_source(earlier, later[0]) if earlier and later else bool(now["clicks"]) and not earlier
        same = same or earlier == later
        staying = set(self.names) & {click[0] for click in state["clicks"]} if same else set()
        for key in ID_LISTS:
            state[key] = [n for n in now[key] if n in staying] + [n for n in state[key] if n not in staying]
        if same:
            state.update({key: now[key] for key in _OPTIONS})
        if staying and state["crs_assumed"] and now["crs_assumed"]:
            state["click_crs"] = now["click_crs"]
        self._form.update(state)
        self.stepped.emit()
