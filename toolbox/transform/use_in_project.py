"""datumfit:useinproject"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingParameterMultipleLayers,
)

from ...core.base.errors import InputError
from ...core.base.text import tr
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ..common.call import Call


class UseInProject(Algorithm):
    ID, GROUP = "useinproject", "transform"

    def displayName(self) -> str:
        return tr("Use in this project")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Makes QGIS draw the source side in the right place on the fly. No data are written, and "
                "the setting is saved with the project."
            ),
            tr(
                "Between two different CRSs this holds for every layer in the source CRS. If the source has "
                "no CRS, or the same as the target, choose its layers: they are given a CRS of their own."
            ),
        ]

    def flags(self) -> Any:
        kinds = QgsProcessingAlgorithm.Flag
        return super().flags() | kinds.FlagNoThreading | kinds.FlagNotAvailableInStandaloneTool

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add_transformation_input()
        anything = QgsProcessing.SourceType.TypeMapLayer
        self.add(
            QgsProcessingParameterMultipleLayers(
                "LAYERS", tr("Layers in the source system"), anything, optional=True
            )
        )

    def work(self, call: Call) -> Results:
        from ...layers.maps.on_the_fly import use_in_project

        project = call.context.project()
        if project is None:
            raise InputError(tr("This needs an open project."))
        call.say(use_in_project(project, call.fit(), call.get("LayerList", "LAYERS")))
        return {}
