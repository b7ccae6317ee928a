"""The dock's set-up: its values, the layers that they name, and their place in the project."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ...core.base.choices import ID_LISTS
from ...layers.common import options, project_entries
from ...layers.common.options import SIDES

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
}
LAYER_KEYS = ("source_layer", "target_layer", "table_layer", "links_layer")
_PATH_KEYS = ("file", "source_geoid", "target_geoid")


def fit_defaults() -> dict[str, Any]:
    """All that is said about one set of pairs and their fit."""
    return {**options.defaults(), "source_selected": False, "target_selected": False}


def defaults() -> dict[str, Any]:
    return {
        **fit_defaults(),
        **LOOK,
        **dict.fromkeys(LAYER_KEYS, ""),
        "origin": "layers",
        "file": "",
        # Of the file when its options were taken up.
        "file_digest": "",
        # Each an id, then x, y, z of the source and of the target; and the CRS of each side.
        "clicks": [],
        "click_crs": ["", ""],
    }


def hidden_options(values: Mapping[str, Any]) -> list[str]:
    """The keys that differ from their defaults and that the first view does not show."""
    shown = {"model", "robust", "correct", "tolerance", *ID_LISTS, *(f"{side}_id" for side in SIDES)}
    if values["origin"] == "table":
        shown |= {f"{side}_{axis}" for side in SIDES for axis in "xyz"}
    return [key for key, default in options.defaults().items() if key not in shown and values[key] != default]


def forgotten(*sides: str) -> dict[str, Any]:
    """The defaults of all that was said about these sides' points, which other points must not inherit."""
    prefixes = tuple(f"{side}_" for side in sides)
    values = {key: value for key, value in defaults().items() if key in ID_LISTS or key.startswith(prefixes)}
    return {**{key: value for key, value in values.items() if key not in LAYER_KEYS}, "mirror": False}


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
    paths = {key: project.writePath(values[key]) for key in _PATH_KEYS}
    project_entries.write_setup(project, {**values, **paths})


def restore(project: QgsProject) -> dict[str, Any]:
    values = defaults()
    for key, value in project_entries.read_setup(project).items():
        if key in values and isinstance(value, type(values[key])):
            values[key] = project.readPath(value) if key in _PATH_KEYS and value else value
    return values
