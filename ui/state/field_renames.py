"""Tell a renamed field from one that was deleted while another took its place."""

from __future__ import annotations

from qgis.core import QgsFields, QgsVectorLayer

_Origin = QgsFields.FieldOrigin


def _by_origin(layer: QgsVectorLayer) -> dict[object, str]:
    """Each field's name, by a key that renaming keeps and no other change gives to another field."""
    fields, provider = layer.fields(), layer.dataProvider()
    stored = tuple(provider.fields().names()) if provider else ()
    origins = [fields.fieldOrigin(index) for index in range(fields.count())]
    # Places shift when the source changes, or when an unsaved or virtual field goes.
    among = {
        _Origin.OriginProvider: stored,
        **{origin: origins.count(origin) for origin in (_Origin.OriginEdit, _Origin.OriginExpression)},
    }
    return {
        (origin, among[origin], fields.fieldOriginIndex(index)): name
        for index, (origin, name) in enumerate(zip(origins, fields.names()))
        if origin in among
    }


class FieldNames:
    """A change made behind the layer's back is no rename, since the values may be others."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._layer, self._known = layer, _by_origin(layer)

    def renamed(self) -> dict[str, str]:
        """The new name for each old one, since this was last asked."""
        before, self._known = self._known, _by_origin(self._layer)
        return {name: self._known[key] for key, name in before.items() if self._known.get(key, name) != name}
