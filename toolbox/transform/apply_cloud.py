"""datumfit:applycloud"""

from __future__ import annotations

from ...core.base.text import tr
from .whole_file import ApplyToFile


class ApplyCloud(ApplyToFile):
    ID, KIND = "applycloud", "cloud"

    def displayName(self) -> str:
        return tr("Apply to a LAS or LAZ point cloud")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Transforms X, Y and Z of a point cloud of any size, and records the target's CRS. The "
                "version, the point format, every other dimension and the other records are kept."
            ),
            tr(
                "Scale and offset are chosen anew, so that no precision is lost; a fit of heights only keeps "
                "those of X and Y. COPC comes out as plain LAZ. It needs the Python packages laspy and "
                "lazrs, and says how to get them."
            ),
        ]

    def tags(self) -> list[str]:
        return [*super().tags(), "las", "laz", "copc", "lidar"]

    def input_label(self) -> str:
        return tr("Point cloud to transform")

    def file_filters(self) -> tuple[str, str]:
        return "LAS, LAZ (*.las *.laz *.LAS *.LAZ)", "LAZ (*.laz);;LAS (*.las)"
