"""datumfit:applyraster"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ..common.call import Call


class ApplyRaster(Algorithm):
    ID, GROUP = "applyraster", "transform"

    def displayName(self) -> str:
        return tr("Apply to a raster")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Transforms a scan, an orthophoto or an elevation model. It keeps the bands, no-data value, "
                "colour table, metadata and overviews, and a GeoTIFF's compression and cloud-optimised "
                "layout. The log names what could not be kept."
            ),
            tr(
                "Where the transformation is affine over the raster, only the georeferencing changes, and "
                "every pixel keeps its value, even in a JPEG. Otherwise the raster is warped, to within 0.01 "
                "pixel, to a north-up grid with pixels of the same size."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add(QgsProcessingParameterRasterLayer("INPUT", tr("Raster to transform")))
        self.add_transformation_input()
        self.add_options([options.inverse_option(), *options.raster_options()])
        self.add_options([options.ignore_crs_option(), options.epsg_reverse_option()], advanced=True)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", tr("Transformed")))

    def work(self, call: Call) -> Results:
        from ...layers.raster.transformed import transform_raster

        fit, output = call.fit(whole=False), call.get("OutputLayer", "OUTPUT")
        chosen = {option.key: call.values[option.key] for option in self.options}
        fit = replace(fit, epsg_reverse=chosen.pop("epsg_reverse"))
        done, *notes = transform_raster(
            call.outputs.landing, call.rasters["INPUT"], fit, output, feedback=call.feedback, **chosen
        )
        call.say([done])
        call.warn(notes)
        return {"OUTPUT": output}
