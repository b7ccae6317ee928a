"""datumfit:define"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingParameterEnum,
)

from ...core.base.text import tr
from ...core.fitting import registry
from ...layers.common import options
from ...layers.common.options import Option
from ..common.algorithm import Algorithm, Results
from ..common.fitting import add_transformation_outputs, deliver_transformation

if TYPE_CHECKING:
    from ..common.call import Call


class Define(Algorithm):
    ID, GROUP = "define", "estimate"

    def displayName(self) -> str:
        return tr("Define from known parameters")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Makes a transformation from published or otherwise known parameters. It is applied, "
                "inverted and exported like a fitted one."
            ),
            tr(
                "Check the publication's convention: the other one turns the opposite way. Parameters from "
                "the EPSG register and +towgs84 belong to the Bursa–Wolf model."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        model = Option("model", "choice", tr("Model"), choices=tuple(registry.MODELS))
        titles, usual = list(model.labels.values()), model.choices.index("helmert")
        self.add(QgsProcessingParameterEnum("MODEL", model.label, titles, defaultValue=usual))
        self.options.append(model)
        self.add_options([options.parameters_option(), *options.angle_options()])
        for side in options.SIDES:
            crs, *more = options.crs_options(side)
            self.add_options([crs])
            self.add_options(more, advanced=True)
        self.add_options(
            [options.quaternion_option(), options.pivot_option(), options.space_option()], advanced=True
        )
        add_transformation_outputs(self)

    def work(self, call: Call) -> Results:
        from ...layers.control.sides import defined

        return deliver_transformation(call, defined(call.values))
