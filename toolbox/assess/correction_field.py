"""datumfit:correctionfield"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
)

from ...core.base.text import tr
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    from qgis.core import QgsRectangle

    from ...core.results.fit import Fit
    from ...layers.maps.surfaces import Surface


class CorrectionField(Uncertainty):
    ID = "correctionfield"
    CELLS = 30

    def displayName(self) -> str:
        return tr("Map the correction")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Draws what a fit's correction adds to its model, as arrows on a grid. The fields give "
                "the shifts in metres."
            )
        ]

    def sink(self) -> QgsProcessingParameterFeatureSink:
        return QgsProcessingParameterFeatureSink(
            "OUTPUT", tr("Correction"), QgsProcessing.SourceType.TypeVectorPoint
        )

    def surface(self, fit: Fit, extent: QgsRectangle | None, cells: int) -> Surface:
        from ...layers.maps.surfaces import correction_field

        return correction_field(fit, extent, cells)
