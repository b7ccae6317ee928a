"""One run of an algorithm: its parameters as plain values, its input layers, and the way to its outputs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ...core.base.flags import without_flags
from ...core.findings import Finding
from ...core.report.plain import finding_line
from ...core.results.fit import Fit
from ...core.saved import load_fit, load_for_applying
from ...layers.common.locations import Location
from .inputs import Inputs
from .outputs import Outputs


class Call:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        inputs: Inputs,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.context, self.feedback = algorithm, context, feedback
        self.parameters, self.values = inputs.parameters, inputs.values
        self.features, self.rasters = inputs.features, inputs.rasters
        self.outputs = Outputs(algorithm, self.parameters, context, feedback, inputs.locations)

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """`kind` ends the name of one of QGIS's `parameterAs…` methods."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def fit(self, whole: bool = True) -> Fit:
        """Unless `whole`, it serves only to move data, without their uncertainty."""
        fit = (load_fit if whole else load_for_applying)(self.get("File", "TRANSFORMATION"))
        self.outputs.keep_off(Location("file", path) for path in fit.transformation.geoids)
        return fit

    def tell(self, findings: Iterable[Finding]) -> None:
        for found in findings:
            (self.say if found.level == "note" else self.warn)([finding_line(found)])

    def say(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.feedback.pushInfo(without_flags(note))

    def warn(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.feedback.pushWarning(without_flags(note))
