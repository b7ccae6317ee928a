"""Stand-ins for the kinds of field that a destination would refuse or garble."""

from __future__ import annotations

import json
from collections.abc import Collection

from qgis.core import QgsFeature, QgsFields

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
