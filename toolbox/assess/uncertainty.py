"""datumfit:uncertainty"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterNumber,
)

from ...core.base.text import tr
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from qgis.core import QgsRectangle

    from ...core.results.fit import Fit
    from ...layers.maps.surfaces import Surface
    from ..common.call import Call


class Uncertainty(Algorithm):
    ID, GROUP = "uncertainty", "assess"
    CELLS = 60

    def displayName(self) -> str:
        return tr("Map the uncertainty")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Covers an area of the target system with cells, each with the standard deviations in "
                "metres that the fit gives a point there: along each axis in the fields u_x, u_y and u_z, "
                "and in plan in u_plan = √(u_x² + u_y²). A point's own errors come on top."
            ),
            tr(
                "Half of the colours go to the area inside the control, so the classes differ in width. A "
                "shift alone is equally certain everywhere, and has one class."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add_transformation_input()
        self.add(
            QgsProcessingParameterExtent("EXTENT", tr("Area"), optional=True),
            tr("By default, the control and a wide margin."),
        )
        self.add(
            QgsProcessingParameterNumber(
                "CELLS", tr("Cells along the longer side"), defaultValue=self.CELLS, minValue=2, maxValue=500
            )
        )
        self.add(self.sink())
        self.add_numbers({"LARGEST": tr("Largest value in plan, or in height for a fit of heights (m)")})

    def sink(self) -> QgsProcessingParameterFeatureSink:
        return QgsProcessingParameterFeatureSink(
            "OUTPUT", tr("Uncertainty"), QgsProcessing.SourceType.TypeVectorPolygon
        )

    def surface(self, fit: Fit, extent: QgsRectangle | None, cells: int) -> Surface:
        from ...layers.maps.surfaces import uncertainty_map

        return uncertainty_map(fit, extent, cells)

    def work(self, call: Call) -> Results:
        from ...layers.maps.display import Display

        fit = call.fit()
        extent = call.get("Extent", "EXTENT", Display.of(fit).crs) if call.parameters.get("EXTENT") else None
        surface = self.surface(fit, extent, call.get("Int", "CELLS"))
        return {
            "OUTPUT": call.outputs.layer("OUTPUT", surface.schema, surface.batches(), surface.style),
            "LARGEST": surface.largest,
        }
