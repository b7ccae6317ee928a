"""datumfit:applygeopackage"""

from __future__ import annotations

from ...core.base.text import tr
from ...layers.common import options
from .whole_file import ApplyToFile

_FILTER = "GeoPackage (*.gpkg *.GPKG)"


class ApplyGeoPackage(ApplyToFile):
    ID, KIND = "applygeopackage", "package"

    def displayName(self) -> str:
        return tr("Apply to a whole GeoPackage")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Writes a copy of a GeoPackage with every feature table transformed, under its own name and "
                "with its feature ids. Attribute tables, styles, relations, domains and metadata come along."
            ),
            tr(
                "Every table must be in the system that the transformation starts from, or have no CRS. "
                "Rasters, stored projects and views with spatial functions are left out, with a warning."
            ),
            tr("Type any rotation fields with commas between them. Each is turned in all tables."),
        ]

    def own_options(self) -> list[options.Option]:
        return [options.rotation_fields_option(), options.rotation_kind_option()]

    def input_label(self) -> str:
        return tr("GeoPackage to transform")

    def file_filters(self) -> tuple[str, str]:
        return _FILTER, _FILTER
