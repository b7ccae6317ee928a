"""datumfit:apply"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
)

from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ...core.results.fit import Fit
    from ...layers.vector.transformed import TransformedLayer
    from ..common.call import Call


def add_layer_input(algorithm: Algorithm) -> None:
    kinds = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
    algorithm.add(QgsProcessingParameterFeatureSource("INPUT", tr("Layer to transform"), kinds))


def add_apply_options(algorithm: Algorithm) -> None:
    algorithm.add_options([options.inverse_option(), options.uncertainty_option()])
    algorithm.add_options([options.ignore_crs_option(), options.epsg_reverse_option()], advanced=True)
    algorithm.add(QgsProcessingParameterFeatureSink("OUTPUT", tr("Transformed")))
    algorithm.add_numbers({"FEATURES": tr("Features written")})


def prepare_layer(call: Call, fit: Fit) -> TransformedLayer:
    from ...layers.vector.transformed import TransformedLayer

    values = call.values
    return TransformedLayer(
        call.features["INPUT"],
        replace(fit, epsg_reverse=values["epsg_reverse"]),
        values["inverse"],
        values["uncertainty"],
        values["ignore_crs"],
        call.feedback,
    )


def write_layer(call: Call, layer: TransformedLayer) -> Results:
    output = call.outputs.layer("OUTPUT", layer.schema, layer)
    call.warn(layer.notes)
    return {"OUTPUT": output, "FEATURES": layer.count}


class Apply(Algorithm):
    ID, GROUP = "apply", "transform"

    def displayName(self) -> str:
        return tr("Apply to a vector layer")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Writes a copy of a layer with X, Y and Z transformed, in the CRS of the transformation's "
                "target. Attributes, parts, rings, curves and M values are kept."
            ),
            tr(
                "The layer must be in the system that the transformation starts from, or have no CRS. If a "
                "vertex cannot be transformed, or you cancel, nothing is written."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        add_layer_input(self)
        self.add_transformation_input()
        add_apply_options(self)

    def work(self, call: Call) -> Results:
        return write_layer(call, prepare_layer(call, call.fit()))
