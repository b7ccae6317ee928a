"""The dock's set-up: its values, the layers that they name, and their place in the project."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ...core.base.choices import ID_LISTS
from ...layers.common import options, project_entries
from ...layers.common.options import SIDES, Option

#: What changes the picture and not the fit.
LOOK = {
    "show_map": True,
    "exaggeration": 0.0,
    "show_heights": True,
    "show_ellipses": False,
    "show_labels": True,
    "all_statistics": False,
    # The fingerprint of the fit that the project was told to draw by.
    "fit_in_use": "",
    # The ids of the layers that it gave a CRS to.
    "placed": [],
    **{f"report_{key}": "" for key in ("project", "client", "author", "date")},
    # The point layer or file that clicked pairs may take their targets from.
    "list_layer": "",
    "list_file": "",
    "show_in_place": True,
}
#: For another source, which the project does not draw by any fit yet.
UNPLACED: dict[str, Any] = {"fit_in_use": "", "placed": []}
LAYER_KEYS = ("source_layer", "target_layer", "table_layer", "links_layer")
#: In place of a side's layer.
FILE_KEYS = ("source_file", "target_file")
PATH_KEYS = ("file", *FILE_KEYS, "list_file", "source_geoid", "target_geoid")


def reading_options(side: str) -> list[Option]:
    """For a side that comes from a file."""
    chosen = (option for option in options.reading_options() if option.key not in ("crs", "keep_faulty"))
    return [replace(option, key=f"{side}_{option.key}") for option in chosen]


def _option_defaults() -> dict[str, Any]:
    reading = {option.key: option.default for side in SIDES for option in reading_options(side)}
    return {**options.defaults(), **reading}


def fit_defaults() -> dict[str, Any]:
    """All that is said about one set of pairs and their fit."""
    return {**_option_defaults(), "source_selected": False, "target_selected": False}


def defaults() -> dict[str, Any]:
    return {
        **fit_defaults(),
        **LOOK,
        **dict.fromkeys((*LAYER_KEYS, *FILE_KEYS), ""),
        # A 2D layer's column of heights is used. Releases that stored no such key did not use it.
        "height_columns": True,
        "origin": "layers",
        "file": "",
        # Of the file when its options were taken up.
        "file_digest": "",
        # Each an id, then x, y, z of the source and of the target; and the CRS of each side.
        "clicks": [],
        "click_crs": ["", ""],
        # The layer that is chosen for clicking sources on.
        "drawing_layer": "",
        # The id and the file of the one that they were clicked on; empty for the bare map, absent if unknown.
        "clicked_on": [],
        # The pairs whose targets were not clicked.
        "typed": [],
        # No data have said what CRS the targets are in.
        "crs_assumed": False,
        # The pairs on other sources, each with all that was said about them.
        "shelved": [],
    }


def hidden_options(values: Mapping[str, Any]) -> list[str]:
    """The keys that differ from their defaults and that the first view does not show."""
    shown = {"model", "robust", "correct", "tolerance", *ID_LISTS}
    shown |= {f"{side}_{key}" for side in SIDES for key in ("id", "crs", "unit")}
    if values["origin"] == "table":
        shown |= {f"{side}_{axis}" for side in SIDES for axis in "xyz"}
    return [key for key, default in _option_defaults().items() if key not in shown and values[key] != default]


def forgotten(*sides: str) -> dict[str, Any]:
    """The defaults of all that was said about these sides' points, which other points must not inherit."""
    prefixes = tuple(f"{side}_" for side in sides)
    values = {key: own for key, own in fit_defaults().items() if key in ID_LISTS or key.startswith(prefixes)}
    return {**values, "mirror": False, **(UNPLACED if "source" in sides else {})}


def exchanged(values: Mapping[str, Any]) -> dict[str, Any]:
    """With source and target in each other's place. Pairs go by their source ids, so the roles go."""
    keys = [key.partition("_")[2] for key in defaults() if key.startswith("source_")]
    sides = {f"{new}_{key}": values[f"{old}_{key}"] for new, old in (SIDES, SIDES[::-1]) for key in keys}
    return {**forgotten(*SIDES), **sides}


def is_blank(values: Mapping[str, Any]) -> bool:
    return values["origin"] == "layers" and not any(values[key] for key in (*LAYER_KEYS[:2], *FILE_KEYS))


def files(values: Mapping[str, Any]) -> dict[str, str]:
    """By side; a side that does not come from a point file is absent."""
    found = {side: values[key] for side, key in zip(SIDES, FILE_KEYS) if values[key]}
    return found if values["origin"] == "layers" else {}


def field_keys(side: str) -> list[str]:
    return [f"{side}_id", *(option.key for option in options.field_options(side))]


def layers(values: Mapping[str, Any]) -> dict[str, QgsVectorLayer]:
    """By side; a side without a layer is absent."""
    keys = {"layers": LAYER_KEYS[:2], "table": ("table_layer",) * 2, "links": ("links_layer",)}.get(
        values["origin"], ()
    )
    found = {side: QgsProject.instance().mapLayer(values[key]) for side, key in zip(SIDES, keys)}
    return {side: layer for side, layer in found.items() if isinstance(layer, QgsVectorLayer)}


def store(project: QgsProject, values: Mapping[str, Any]) -> None:
    paths = {key: project.writePath(values[key]) for key in PATH_KEYS}
    project_entries.write_setup(project, {**values, **paths})


def restore(project: QgsProject) -> dict[str, Any]:
    stored = project_entries.read_setup(project)
    values = {**defaults(), "height_columns": not stored}
    for key, value in stored.items():
        if key in values and isinstance(value, type(values[key])):
            values[key] = project.readPath(value) if key in PATH_KEYS and value else value
    return values
