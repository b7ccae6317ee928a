"""datumfit:export"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
)

from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ..common.call import Call


class Export(Algorithm):
    ID, GROUP = "export", "exchange"

    def displayName(self) -> str:
        return tr("Export for other software")

    def paragraphs(self) -> list[str]:
        return [
            tr("Writes a transformation as a PROJ pipeline, a command, WKT, a matrix, SQL or a grid."),
            tr(
                "Where a format applies another formula, the parameters are refitted to it and the largest "
                "difference is reported. A format that cannot express the transformation is refused."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add_transformation_input()
        self.add_options([options.format_option(), options.inverse_option()])
        self.add_options([options.authority_order_option(), options.area_option()], advanced=True)
        self.add(
            QgsProcessingParameterFileDestination(
                "OUTPUT", tr("Export"), tr("All files") + " (*.*)", optional=True, createByDefault=True
            )
        )
        self.addOutput(QgsProcessingOutputString("TEXT", tr("The export, unless it is a grid")))
        self.add_numbers({"LARGEST_DIFFERENCE": tr("Largest difference from the fit (m)")})

    def work(self, call: Call) -> Results:
        from ...core import export
        from ...core.exports import FORMATS

        values = call.values
        made = export(
            call.fit(),
            values["format"],
            **{key: values[key] for key in ("inverse", "authority_order", "area")},
        )
        path = call.outputs.file("OUTPUT")
        if path:
            # QGIS gives this suffix to a file of no fixed type.
            path = (
                path[: -len("file")] + FORMATS[values["format"]].suffix
                if path.endswith("OUTPUT.file")
                else path
            )
            call.outputs.landing.write(path, made.file_content)
        text = made.content if isinstance(made.content, str) else ""
        call.say(made.notes)
        call.feedback.pushInfo(text)
        return {"OUTPUT": path, "TEXT": text, "LARGEST_DIFFERENCE": float(made.largest_difference)}
