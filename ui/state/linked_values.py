"""How the other values follow when the user changes one, so that nothing is inherited or lost unasked."""

from __future__ import annotations

from typing import Any

from ...core.base.choices import ID_LISTS
from ...core.fitting import registry
from ...layers.common.options import SIDES
from ...layers.common.sources import Features
from ...layers.control.points import guess_ids
from . import setup
from .values import Values


class LinkedValues:
    def __init__(self, form: Values) -> None:
        self._form = form
        self._origin = ""
        #: The set-up of each kind of pairs that the user has left.
        self._left: dict[str, dict[str, Any]] = {}
        self._ids_chosen: set[str] = set()

    def reset(self) -> None:
        self._origin, self._left = self._form.values["origin"], {}
        self._ids_chosen = {side for side in SIDES if self._form.values[f"{side}_id"]}

    def follow(self, key: str) -> None:
        values, side = self._form.values, key.partition("_")[0]
        if key == "origin":
            self.switch_to(values["origin"])
        elif key in (*setup.LAYER_KEYS, *setup.FILE_KEYS):
            sides = [side] if side in SIDES else SIDES
            if side in SIDES and values[key]:
                self._form.show({f"{side}_layer": "", f"{side}_file": "", key: values[key]})
            # Pairs go by their source ids, so the roles outlast another target.
            kept = {name: values[name] for name in (*ID_LISTS, "mirror")} if side == "target" else {}
            self._form.show({**setup.forgotten(*sides), **kept, "height_columns": True})
            self._ids_chosen -= set(sides)
            self._guess_ids()
        elif key in ("source_id", "target_id"):
            self._ids_chosen.add(side)
            if side == "source":
                self._form.show({name: [] for name in ID_LISTS})
        elif key in ("list_layer", "list_file") and values[key]:
            self._form.show({"list_layer": "", "list_file": "", key: values[key]})
        elif key == "model" and values["model"] != "auto":
            if values["method"] not in registry.methods_for(values["model"]):
                self._form.show({"method": "least-squares"})
            if registry.MODELS[values["model"]].dimension == 3:
                self._form.show({"height_model": "carry"})

    def switch_to(self, origin: str) -> None:
        """Each kind of pairs has options of its own."""
        fresh = setup.fit_defaults()
        self._left[self._origin] = {key: self._form.values[key] for key in fresh}
        self._origin, known = origin, origin in self._left
        self._form.show({**self._left.get(origin, fresh), "origin": origin})
        if not known:
            self._ids_chosen.clear()
            self._guess_ids()

    def _guess_ids(self) -> None:
        layers = setup.layers(self._form.values)
        if self._form.values["origin"] == "layers":
            # A plain table is read as a file is, ids and all.
            layers = {side: layer for side, layer in layers.items() if layer.isSpatial()}
        if not layers or not all(layer.isValid() for layer in layers.values()):
            return
        first, last = (Features.of([*layers.values()][i]) for i in (0, -1))
        guesses = dict(zip(SIDES, guess_ids(first, last)))
        self._form.show(
            {f"{side}_id": guesses[side] for side in set(layers) - self._ids_chosen if guesses[side]}
        )
