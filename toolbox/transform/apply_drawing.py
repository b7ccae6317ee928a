"""datumfit:applydrawing"""

from __future__ import annotations

from ...core.base.text import tr
from ...layers.common import options
from .whole_file import ApplyToFile


class ApplyDrawing(ApplyToFile):
    ID, KIND = "applydrawing", "drawing"

    def displayName(self) -> str:
        return tr("Apply to a DXF drawing")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Moves a CAD drawing and leaves it a drawing: layers, colours, text, blocks with attributes, "
                "arcs, hatches, dimensions and layouts are kept. Its unit, extents and saved view are "
                "brought up to date."
            ),
            tr(
                "The log states the largest error in any entity's shape, and names those that could not be "
                "moved. It needs the Python package ezdxf, and says how to get it. Save a DWG as DXF first."
            ),
        ]

    def tags(self) -> list[str]:
        return [*super().tags(), "cad", "dxf", "dwg"]

    def input_label(self) -> str:
        return tr("Drawing to transform")

    def file_filters(self) -> tuple[str, str]:
        return f"DXF (*.dxf *.DXF);;{tr('All files')} (*.*)", "DXF (*.dxf)"

    def own_options(self) -> list[options.Option]:
        return options.drawing_options()
