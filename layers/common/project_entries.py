"""What DatumFit keeps in a QGIS project."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ...core.base.errors import InputError
from ...core.base.text import tr
from .options import AUTO, SIDES

VERSION = 2
_SCOPE, _KEY, _DRAWN = "DatumFit", "setup", "drawn_crs"
_PREVIEW, _COPY = "datumfit/preview", "datumfit/copied_from"
RESIDUALS = "residuals"


def write_setup(project: QgsProject, values: dict[str, Any]) -> None:
    # A release that reads version 1 passes over keys that it does not know, and a unit must not be.
    units = any(values.get(f"{side}_unit", AUTO) != AUTO for side in SIDES)
    newer = units or values.get("model") in ("site", "height")
    stored = {"format_version": VERSION if newer else 1, "values": values}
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


def mark_as_preview(layer: QgsMapLayer, kind: str | None) -> None:
    """`kind` says what it shows of the fit. With None, it is the user's own layer."""
    # It is rebuilt from the set-up, so QGIS need not warn that it is lost on closing.
    for key, value in ((_PREVIEW, kind), ("skipMemoryLayersCheck", 1)):
        if kind:
            layer.setCustomProperty(key, value)
        else:
            layer.removeCustomProperty(key)


def preview_kind(layer: QgsMapLayer) -> str:
    kind = str(layer.customProperty(_PREVIEW))
    # As the first releases marked it.
    return RESIDUALS if kind == "1" else kind


def is_preview(layer: QgsMapLayer) -> bool:
    return layer.providerType() == "memory" and layer.customProperty(_PREVIEW) is not None


def users_layers(layers: Iterable[QgsMapLayer]) -> list[QgsMapLayer]:
    """Those of them that can be drawn, and do not just show the fit."""
    return [layer for layer in layers if layer.isSpatial() and not is_preview(layer)]


def previews(project: QgsProject, kind: str = "") -> list[QgsMapLayer]:
    """Those of one kind, or all. Any that was saved with the project has lost its features."""
    layers = filter(is_preview, project.mapLayers().values())
    return [layer for layer in layers if kind in ("", preview_kind(layer))]


def note_drawn_crs(project: QgsProject, crs: str) -> None:
    project.writeEntry(_SCOPE, _DRAWN, sorted({*drawn_crss(project), crs}))


def drawn_crss(project: QgsProject) -> list[str]:
    """Those that the project was told to draw through a fit."""
    return list(project.readListEntry(_SCOPE, _DRAWN)[0])


def mark_as_copy(layer: QgsMapLayer, crs: str | None) -> None:
    """Of one in this CRS, which is empty for none. With None, it is no copy."""
    if crs is not None:
        layer.setCustomProperty(_COPY, crs or "none")


def copied_from(layer: QgsMapLayer) -> str | None:
    crs = layer.customProperty(_COPY)
    return "" if crs == "none" else crs or None
