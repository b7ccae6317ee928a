"""datumfit:fitlinks"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ...core.base.text import tr
from ..common.fitting import Fitting, add_fit_options

if TYPE_CHECKING:
    from ...layers.control.sides import Sides
    from ..common.call import Call


class FitLinks(Fitting):
    ID = "fitlinks"

    def displayName(self) -> str:
        return tr("Fit from link lines")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Estimates a transformation from lines of two vertices, each drawn from a source point to "
                "its target. Without an id field, the feature ids name the pairs."
            )
        ]

    def add_pairs(self) -> None:
        self.add(
            QgsProcessingParameterFeatureSource(
                "LINKS", tr("Link lines"), [QgsProcessing.SourceType.TypeVectorLine]
            )
        )
        self.add(
            QgsProcessingParameterField(
                "LINK_ID", tr("Id field"), parentLayerParameterName="LINKS", optional=True
            )
        )
        add_fit_options(self, fields=False)

    def read(self, call: Call) -> Sides:
        from ...layers.control.sides import from_links

        return from_links(
            call.features["LINKS"], {**call.values, "source_id": call.get("String", "LINK_ID")}, call.feedback
        )
