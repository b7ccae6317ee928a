"""datumfit:fitfile"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterFile

from ...core.base.text import tr
from ...layers.common import options
from ..common.fitting import Fitting, add_fit_options

if TYPE_CHECKING:
    from ...layers.control.sides import Sides
    from ..common.call import Call


class FitFile(Fitting):
    ID = "fitfile"

    def displayName(self) -> str:
        return tr("Fit from one file with both systems")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Estimates a transformation from a table or a workbook with both sets of coordinates, an "
                "ArcGIS link table, a Carlson .loc file or a Trimble JobXML file. The log says which side "
                "was read from where."
            )
        ]

    def add_pairs(self) -> None:
        self.add(QgsProcessingParameterFile("INPUT", tr("File with both systems")))
        add_fit_options(self, fields=False)
        self.add_options(options.file_options(), advanced=True)

    def read(self, call: Call) -> Sides:
        from ...layers.control.sides import from_file

        sides = from_file(call.get("File", "INPUT"), call.values)
        call.say([sides.description])
        return sides
