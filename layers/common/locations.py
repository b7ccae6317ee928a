"""Where a layer is stored, so that no output lands on an input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsMapLayer, QgsProject, QgsProviderRegistry, QgsVectorLayer, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ...core.base import files
from ...core.base.errors import InputError
from . import sidecars
from .gdal_calls import checked


@dataclass(frozen=True)
class Location:
    """Where a layer is stored: a file or a database, and a table in it if it has several."""

    provider: str = ""
    path: str = ""
    table: str = ""
    #: The table's position in its file, where it goes by no name.
    index: int = 0
    #: What GDAL opens, which for a file in an archive is more than the path.
    dataset: str = ""
    #: What a join, a virtual layer or a VRT reads from.
    beneath: tuple[Location, ...] = ()

    @classmethod
    def of(cls, layer: QgsMapLayer | None) -> Location:
        if layer is None:
            return cls()
        own = cls.from_uri(layer.providerType(), layer.source())
        joins = layer.vectorJoins() if isinstance(layer, QgsVectorLayer) else ()
        beneath = [cls.of(join.joinLayer()) for join in joins]
        if own.provider == "virtual":
            beneath += _queried(layer)
        if own.provider == "ogr" and own.path.lower().endswith(".vrt"):
            # The dock asks this of every layer in the project, and a broken one must not stop it.
            with suppress(InputError), checked(InputError, own.path):
                parts = gdal.OpenEx(own.dataset, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR).GetFileList()
                beneath += [cls("ogr", part) for part in parts or ()]
        return replace(own, beneath=tuple(beneath))

    @classmethod
    def from_uri(cls, provider: str, uri: str) -> Location:
        parts = QgsProviderRegistry.instance().decodeUri(provider, uri)
        if provider == "postgres":
            table = f"{parts.get('schema') or 'public'}.{parts.get('table')}"
            return cls(provider, str(parts.get("dbname") or parts.get("service") or ""), table)
        prefix, path, suffix, table = (
            str(parts.get(key) or "") for key in ("vsiPrefix", "path", "vsiSuffix", "layerName")
        )
        # A folder of Shapefiles opens as one dataset.
        if provider == "ogr" and table and os.path.isfile(Path(path, f"{table}.shp")):
            path = str(Path(path, f"{table}.shp"))
        if not prefix and path.lower().endswith((".zip", ".gz")):
            prefix = "/vsizip/" if path.lower().endswith(".zip") else "/vsigzip/"
        return cls(provider, path, table, int(parts.get("layerId") or 0), prefix + path + suffix)


def _queried(layer: QgsMapLayer) -> tuple[Location, ...]:
    """A virtual layer embeds its sources, or refers to layers of the project."""
    embedded = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers()
    project = layer.project() or QgsProject.instance()
    return (
        *(Location.from_uri(each.provider(), each.source()) for each in embedded if not each.isReferenced()),
        *(Location.of(project.mapLayer(each.layerId())) for each in layer.dependencies()),
    )


def _with_all_beneath(places: Iterable[Location]) -> Iterator[Location]:
    for place in places:
        yield place
        yield from _with_all_beneath(place.beneath)


def require_apart(output: Location, inputs: Iterable[Location]) -> None:
    """Another table in the input's GeoPackage or database is a safe place; its own file or table is not."""
    given = [place for place in _with_all_beneath(inputs) if place.path]
    if output.provider != "postgres":
        table = output.table.lower()
        met = [place for place in given if not table or place.table.lower() in ("", table)]
        sidecars.require_apart(
            Path(output.path), [place.path for place in met if place.provider != "postgres"]
        )
    elif output in given:
        raise files.over_input(output.table)
