"""What DatumFit keeps in a QGIS project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ...core.base.errors import InputError
from ...core.base.text import tr
from .options import AUTO, SIDES

VERSION = 2
_SCOPE, _KEY = "DatumFit", "setup"
_PREVIEW = "datumfit/preview"


def write_setup(project: QgsProject, values: dict[str, Any]) -> None:
    # A release that reads version 1 passes over keys that it does not know, and a unit must not be.
    units = any(values.get(f"{side}_unit", AUTO) != AUTO for side in SIDES)
    stored = {"format_version": VERSION if units or values.get("model") == "site" else 1, "values": values}
    project.writeEntry(_SCOPE, _KEY, json.dumps(stored, sort_keys=True))


def read_setup(project: QgsProject) -> dict[str, Any]:
    """Empty if the project has none."""
    text = project.readEntry(_SCOPE, _KEY)[0]
    if not text:
        return {}
    try:
        stored = json.loads(text)
        if stored["format_version"] > VERSION:
            raise InputError(
                tr(
                    "This project's DatumFit set-up is from a newer version. Update DatumFit; a change made "
                    "here replaces it."
                )
            )
        return dict(stored["values"])
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(
            tr("This project's DatumFit set-up is damaged. A change made here replaces it.")
        ) from error


def mark_as_preview(layer: QgsMapLayer, preview: bool = True) -> None:
    # It is rebuilt from the set-up, so QGIS need not warn that it is lost on closing.
    for key in (_PREVIEW, "skipMemoryLayersCheck"):
        if preview:
            layer.setCustomProperty(key, 1)
        else:
            layer.removeCustomProperty(key)


def is_preview(layer: QgsMapLayer) -> bool:
    return layer.providerType() == "memory" and layer.customProperty(_PREVIEW) is not None


def remove_previews(project: QgsProject) -> None:
    """Those that were saved with the project have lost their features."""
    dirty = project.isDirty()
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if is_preview(layer)])
    project.setDirty(dirty)
