"""datumfit:compare"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingOutputString,
)

from ...core.base.errors import OutputError
from ...core.base.flags import without_flags
from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results
from ..common.fitting import add_fit_options, add_two_layers, read_two_layers

if TYPE_CHECKING:
    from ..common.call import Call


class Compare(Algorithm):
    ID, GROUP = "compare", "assess"

    def displayName(self) -> str:
        return tr("Compare models and methods")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Fits every model that suits the points, and recommends the simplest one that no other "
                "clearly beats at predicting points left out. It also sets the papers' methods for the "
                "chosen model side by side."
            ),
            tr("The recommended transformation is saved, ready to apply."),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        add_two_layers(self)
        add_fit_options(self, without=("method", "correct", "fixed", "pivot", "height_model"))
        self.add_file_output("REPORT", tr("Report"), "HTML (*.html)")
        self.add_file_output("TRANSFORMATION", tr("Recommended transformation"), options.fit_filter())
        self.addOutput(QgsProcessingOutputString("RECOMMENDED", tr("Recommended model")))
        self.add_numbers({"LEAVE_ONE_OUT": tr("Its RMS at points left out in turn (m)")})

    def work(self, call: Call) -> Results:
        from ...core.report import html, plain
        from ...core.report.document import is_pdf
        from ...core.results.comparison import compare_pairs
        from ...core.saved.saving import draft_fit
        from ...layers.control.sides import pair_up

        comparison = compare_pairs(*pair_up(read_two_layers(call), call.values), call.feedback.isCanceled)
        for line in plain.comparison_summary(comparison).splitlines():
            call.feedback.pushConsoleInfo(without_flags(line))
        report, saved = call.outputs.file("REPORT"), call.outputs.file("TRANSFORMATION")
        if report and is_pdf(report):
            raise OutputError(tr("A comparison's report is HTML. Name the file .html."))
        if report:
            call.outputs.landing.write(report, html.comparison_report(comparison))
        best = next((each for each in comparison.models if each.name == comparison.recommended), None)
        if best is None or best.fit is None:
            call.warn([comparison.reason])
            return {"REPORT": report, "TRANSFORMATION": None, "RECOMMENDED": "", "LEAVE_ONE_OUT": None}
        if saved:
            draft_fit(call.outputs.landing, best.fit, saved)
        call.tell(best.fit.findings)
        return {
            "REPORT": report,
            "TRANSFORMATION": saved,
            "RECOMMENDED": best.name,
            "LEAVE_ONE_OUT": best.leave_one_out.total,
        }
