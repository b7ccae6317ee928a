"""datumfit:applygeopackage"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterFileDestination

from ...core.base.errors import OutputError
from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ..common.call import Call

_FILTER = "GeoPackage (*.gpkg *.GPKG)"


class ApplyGeoPackage(Algorithm):
    ID, GROUP = "applygeopackage", "transform"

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

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add(QgsProcessingParameterFile("INPUT", tr("GeoPackage to transform"), fileFilter=_FILTER))
        self.add_transformation_input()
        self.add_options(
            [options.inverse_option(), options.rotation_fields_option(), options.rotation_kind_option()]
        )
        self.add_options([options.ignore_crs_option(), options.epsg_reverse_option()], advanced=True)
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), _FILTER))

    def work(self, call: Call) -> Results:
        from ...layers.geopackage.whole import transform_geopackage

        fit, output = call.fit(), call.outputs.file("OUTPUT")
        if output is None:
            raise OutputError(tr("Choose a file for the transformed GeoPackage."))
        chosen = {option.key: call.values[option.key] for option in self.options}
        fit = replace(fit, epsg_reverse=chosen.pop("epsg_reverse"))
        source = call.get("File", "INPUT")
        call.warn(
            transform_geopackage(call.outputs.landing, source, fit, output, feedback=call.feedback, **chosen)
        )
        return {"OUTPUT": output}
