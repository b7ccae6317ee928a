"""datumfit:fit"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.base.text import tr
from ..common.fitting import Fitting, add_fit_options, add_two_layers, read_two_layers

if TYPE_CHECKING:
    from ...layers.control.sides import Sides
    from ..common.call import Call


class Fit(Fitting):
    ID = "fit"

    def displayName(self) -> str:
        return tr("Fit a transformation")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Estimates the transformation from the source points to the target points, which are paired "
                "by their ids. Coordinates are taken as stored, in each layer's own CRS; nothing is "
                "reprojected."
            ),
            tr(
                "Fields that you leave empty are found, and the log says which were taken: the ids, the X, Y "
                "and Z of a table without geometry, and the heights of a point layer without Z."
            ),
            tr(
                "For one table that holds both sets of coordinates, choose it as source and as target, and "
                "choose the X and Y fields among the advanced parameters. For a local geoid from one layer "
                "with two heights, choose only the two Z fields."
            ),
            tr(
                "A residual is target − transformed, in metres. Read the report's verdict and warnings "
                "before you use the result."
            ),
        ]

    def add_pairs(self) -> None:
        add_two_layers(self)
        add_fit_options(self)

    def read(self, call: Call) -> Sides:
        return read_two_layers(call)
