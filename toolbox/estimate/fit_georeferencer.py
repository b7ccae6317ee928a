"""datumfit:fitgeoreferencer"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsProcessingParameterFile,
)

from ...core.base.text import tr
from ..common.fitting import Fitting, add_fit_options

if TYPE_CHECKING:
    from ...layers.control.sides import Sides
    from ..common.call import Call


class FitGeoreferencer(Fitting):
    ID = "fitgeoreferencer"

    def displayName(self) -> str:
        return tr("Fit from Georeferencer points")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Estimates a transformation from a .points file of the QGIS Georeferencer. The pairs are "
                "numbered from 1, and those that the file switches off are excluded."
            )
        ]

    def add_pairs(self) -> None:
        self.add(
            QgsProcessingParameterFile(
                "POINTS", tr("Georeferencer points"), fileFilter="Georeferencer (*.points)"
            )
        )
        add_fit_options(self, fields=False)

    def read(self, call: Call) -> Sides:
        from ...layers.control.sides import from_file

        return from_file(call.get("File", "POINTS"), call.values)
