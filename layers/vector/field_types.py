"""Stand-ins for the kinds of field that a destination would refuse or garble."""

from __future__ import annotations

import json
from collections.abc import Collection

from qgis.core import QgsFeature, QgsFields

from ...core.base.text import tr
from ...core.pointfiles.cells.escaping import as_text
from ..common.attributes import id_text
from ..common.compat import field, is_null, kind_of, writes_json


def unfit_for(driver: str) -> set[str]:
    """QGIS would join a list with commas, whatever its items hold, and leave a FlatGeobuf's times empty."""
    if driver == "GPKG" and writes_json():
        return set()
    return {"map", *["list"] * (driver != "GeoJSON"), *["time"] * (driver == "FlatGeobuf")}


def unrounded(given: QgsFields, driver: str) -> QgsFields:
    """QGIS rounds numbers to the decimals that their field declares, also for a format that needs none."""
    fields = QgsFields()
    for each in given:
        if kind_of(each) == "real" and driver not in ("ESRI Shapefile", "MapInfo File"):
            each.setLength(0)
            each.setPrecision(0)
        fields.append(each)
    return fields


class AsText:
    """Lists and maps become JSON, and times ISO 8601."""

    def __init__(self, given: QgsFields, kinds: Collection[str]) -> None:
        self._kinds = {i: kind for i, kind in enumerate(map(kind_of, given)) if kind in kinds}
        self.fields = QgsFields()
        for index, each in enumerate(given):
            self.fields.append(field(each.name(), str) if index in self._kinds else each)

    def convert(self, batch: list[QgsFeature]) -> None:
        for index, kind in self._kinds.items():
            for feature in batch:
                value = feature.attribute(index)
                if is_null(value):
                    feature.setAttribute(index, None)
                elif kind == "time":
                    feature.setAttribute(index, value.toString("HH:mm:ss.zzz") or None)
                else:
                    text = json.dumps(value, ensure_ascii=False, default=lambda inner: id_text(inner) or None)
                    feature.setAttribute(index, text)


class NoFormulas:
    """Keeps the text of a CSV, headers included, from running as a formula when a spreadsheet opens it."""

    def __init__(self, given: QgsFields, needed: bool = True) -> None:
        self.fields, self._changed = QgsFields(), 0
        self._texts = [i for i, each in enumerate(given) if needed and kind_of(each) == "text"]
        for index, each in enumerate(given):
            if needed:
                each.setName(self._guarded(each.name()))
            if index in self._texts and each.length() > 0:
                each.setLength(each.length() + 1)
            self.fields.append(each)

    def _guarded(self, text: str) -> str:
        # QGIS reads an earlier guard as part of the text, and one is enough.
        guarded = text if text.startswith("'") else as_text(text)
        self._changed += guarded != text
        return guarded

    def convert(self, batch: list[QgsFeature]) -> None:
        for index in self._texts:
            for feature in batch:
                text = feature.attribute(index)
                if isinstance(text, str) and (guarded := self._guarded(text)) != text:
                    feature.setAttribute(index, guarded)

    @property
    def notes(self) -> list[str]:
        note = tr(
            "Text that a spreadsheet would run as a formula was given a leading apostrophe ({count} cells). "
            "Write a GeoPackage to keep it as it is.",
            count=self._changed,
        )
        return [note] if self._changed else []
