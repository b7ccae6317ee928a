"""datumfit:identify"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputString

from ...core.base.flags import without_flags
from ...core.base.text import tr
from ..common.algorithm import Algorithm, Results
from ..common.fitting import add_fit_options, add_two_layers

if TYPE_CHECKING:
    from ..common.call import Call


class Identify(Algorithm):
    ID, GROUP = "identify", "assess"

    def displayName(self) -> str:
        return tr("Identify a system or a published transformation")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "If one side has no CRS, it ranks the EPSG systems that explain its numbers, in either order "
                "of axes. A site grid gets none."
            ),
            tr(
                "It then ranks EPSG's transformations between the two systems on your points, and says "
                "whether one is as good as a fit. Those that need a grid which is not installed are listed, "
                "and nothing is downloaded."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        add_two_layers(self)
        add_fit_options(self, without=("method", "tolerance", "fixed", "pivot", "height_model"))
        self.add_file_output("OUTPUT", tr("Rankings"), "JSON (*.json)")
        texts = {
            "CRS": tr("Best system of the side without one; empty for none"),
            "TIED": tr("Systems that the points cannot tell from it, with commas between"),
            "OPERATION": tr("Code of the best published transformation"),
            "PIPELINE": tr("Its PROJ pipeline"),
        }
        for name, label in texts.items():
            self.addOutput(QgsProcessingOutputString(name, label))
        self.addOutput(QgsProcessingOutputBoolean("SWAPPED", tr("That side's X is the northing")))
        self.addOutput(QgsProcessingOutputBoolean("AS_GOOD", tr("No fit is needed in plan")))
        self.add_numbers(
            {
                "RMS_HORIZONTAL": tr("RMS in plan of the best published transformation (m)"),
                "EXPECTED_HORIZONTAL": tr("Expected error of a fit at new points, in plan (RMS, m)"),
            }
        )

    def work(self, call: Call) -> Results:
        from ...core.identification.answers import identify_pairs
        from ...core.identification.tables import summary, to_json
        from ...layers.common.crs import grid_folders
        from ...layers.control.sides import from_layers, pair_up

        values = {**call.values, "bare_angles": True}
        sides = from_layers(call.features["SOURCE"], call.features["TARGET"], values, call.feedback)
        pairs, settings = pair_up(sides, values)
        found = identify_pairs(pairs, settings, folders=grid_folders())
        call.tell(pairs.notes)
        for line in summary(found).splitlines():
            call.feedback.pushConsoleInfo(without_flags(line))
        if path := call.outputs.file("OUTPUT"):
            call.outputs.landing.write(path, to_json(found))
        system, best = next(iter(found.crs), None), found.as_good or next(iter(found.operations), None)
        return {
            "OUTPUT": path,
            "CRS": system.code if system else "",
            "TIED": ",".join(each.code for each in found.crs[1:] if each.tied),
            "SWAPPED": bool(system and system.swapped),
            "OPERATION": best.code if best else "",
            "PIPELINE": best.pipeline if best else "",
            "AS_GOOD": found.as_good is not None,
            "RMS_HORIZONTAL": best.rms_horizontal if best else None,
            "EXPECTED_HORIZONTAL": found.expected,
        }
