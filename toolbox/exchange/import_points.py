"""datumfit:importpoints"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
)

from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ..common.call import Call


class ImportPoints(Algorithm):
    ID, GROUP = "importpoints", "exchange"

    def displayName(self) -> str:
        return tr("Import a point list")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Makes a point layer from a text file, a workbook (.xlsx, .ods), Leica GSI, LandXML or "
                "Trimble JobXML. Ids stay text, so 007, 1.1 and 1.10 remain what they are."
            ),
            tr(
                "The encoding, delimiter, decimal mark and columns are found by themselves, and the log "
                "says how the file was read. Where a file is ambiguous, the message names the option that "
                "settles it."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add(QgsProcessingParameterFile("INPUT", tr("Point file")))
        crs, columns, *more = options.reading_options()
        self.add_options([crs, columns])
        self.add_options(more, advanced=True)
        self.add(
            QgsProcessingParameterFile(
                "TRANSFORMATION",
                tr("Read like the source points of this fit"),
                optional=True,
                fileFilter=options.fit_filter(),
            ),
            tr("A saved fit. A file that is written like its source is read as that was, in its CRS."),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterFeatureSink(
                "OUTPUT", tr("Points"), QgsProcessing.SourceType.TypeVectorPoint
            )
        )
        self.addOutput(QgsProcessingOutputString("DESCRIPTION", tr("How the file was read")))
        self.add_numbers({"FEATURES": tr("Features written")})

    def work(self, call: Call) -> Results:
        from ...layers.control.point_lists import PointList

        fit = call.fit(whole=False) if call.get("File", "TRANSFORMATION") else None
        points = PointList(call.get("File", "INPUT"), call.values, fit)
        call.say([points.description])
        call.warn(points.notes)
        output = call.outputs.layer("OUTPUT", points.schema, points.batches(call.feedback))
        return {"OUTPUT": output, "DESCRIPTION": points.description, "FEATURES": points.count}
