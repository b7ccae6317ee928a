"""What the algorithms that fit have in common: their options and their results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ...core.base.flags import without_flags
from ...core.base.text import tr
from ...layers.common import options
from .algorithm import Algorithm, Results
from .report import add_report, draft_report

if TYPE_CHECKING:
    from ...core.results.fit import Fit
    from ...layers.control.sides import Sides
    from .call import Call


def _parameters() -> dict[str, str]:
    return {
        **{f"t{axis}": tr("Shift {axis} (m)", axis=axis.upper()) for axis in "xyz"},
        **{f"r{axis}": tr("Rotation {axis} (arc-seconds)", axis=axis.upper()) for axis in "xyz"},
        "rotation": tr("Rotation of a 2D model (arc-seconds)"),
        "scale_ppm": tr("Scale (ppm)"),
    }


def add_two_layers(algorithm: Algorithm) -> None:
    labels = {
        "source": (tr("Source points"), tr("Source id field")),
        "target": (tr("Target points"), tr("Target id field")),
    }
    for side, (layer, field) in labels.items():
        name = side.upper()
        algorithm.add(QgsProcessingParameterFeatureSource(name, layer, [QgsProcessing.SourceType.TypeVector]))
        algorithm.add(
            QgsProcessingParameterField(f"{name}_ID", field, parentLayerParameterName=name, optional=True),
            tr("Leave it empty to have it found."),
        )
        algorithm.options.append(options.Option(f"{side}_id", "field", field))


def read_two_layers(call: Call) -> Sides:
    from ...layers.control.sides import from_layers

    return from_layers(call.features["SOURCE"], call.features["TARGET"], call.values, call.feedback)


def add_fit_options(algorithm: Algorithm, fields: bool = True, without: tuple[str, ...] = ()) -> None:
    more = [*options.id_options(), *options.adjustment_options()]
    for side in options.SIDES:
        more += options.point_options(side) + (options.field_options(side) if fields else [])
    for advanced, chosen in enumerate(([*options.model_options(), options.tolerance_option()], more)):
        algorithm.add_options((option for option in chosen if option.key not in without), bool(advanced))


def add_transformation_outputs(algorithm: Algorithm) -> None:
    algorithm.add_file_output("TRANSFORMATION", tr("Transformation"), options.fit_filter())
    add_report(algorithm)
    algorithm.addOutput(QgsProcessingOutputString("PIPELINE", tr("PROJ pipeline")))
    algorithm.add_numbers({name.upper(): label for name, label in _parameters().items()})


def deliver_transformation(call: Call, fit: Fit) -> Results:
    from ...core.report import plain
    from ...core.saved.saving import draft_fit

    saved, report = call.outputs.file("TRANSFORMATION"), call.outputs.file("REPORT")
    if saved:
        fit = draft_fit(call.outputs.landing, fit, saved)
    if report:
        draft_report(call, fit, report)
    for line in plain.summary(fit, warnings=False).splitlines():
        call.feedback.pushConsoleInfo(without_flags(line))
    call.tell(fit.findings)
    parameters = {name.upper(): _number(fit.parameters.get(name)) for name in _parameters()}
    return {"TRANSFORMATION": saved, "REPORT": report, "PIPELINE": fit.pipeline, **parameters}


def _number(value: Any) -> float | None:
    """Qt cannot carry NumPy's scalars into a model's expressions."""
    return None if value is None else float(value)


class Fitting(Algorithm):
    GROUP = "estimate"

    def add_pairs(self) -> None:
        """The inputs and the options."""
        raise NotImplementedError

    def read(self, call: Call) -> Sides:
        raise NotImplementedError

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add_pairs()
        add_transformation_outputs(self)
        points = QgsProcessing.SourceType.TypeVectorPoint
        self.add(
            QgsProcessingParameterFeatureSink(
                "RESIDUALS", tr("Residuals"), points, optional=True, createByDefault=True
            )
        )
        self.addOutput(QgsProcessingOutputString("VERDICT", tr("Verdict: good, caution or bad")))
        self.addOutput(
            QgsProcessingOutputString("FINDINGS", tr("Codes of the warnings and notes, with commas between"))
        )
        self.addOutput(QgsProcessingOutputString("MODEL_USED", tr("Model used")))
        self.addOutput(QgsProcessingOutputBoolean("WITHIN_TOLERANCE", tr("The tolerance is met")))
        self.add_numbers(
            {
                "EXPECTED_HORIZONTAL": tr("Expected error at new points, in plan (RMS, m)"),
                "EXPECTED_VERTICAL": tr("Expected error at new points, in height (RMS, m)"),
                "MATCHED": tr("Pairs matched"),
                "USED": tr("Pairs used"),
                "OUTLIERS": tr("Pairs flagged or rejected"),
                "WARNINGS": tr("Number of warnings and notes"),
                "SIGMA0": tr("Standard deviation of unit weight"),
                "DOF": tr("Redundancy (degrees of freedom)"),
                "RMS": tr("RMS of the residuals (m)"),
                "RMS_HORIZONTAL": tr("RMS in plan (m)"),
                "RMS_VERTICAL": tr("RMS in height (m)"),
                "LEAVE_ONE_OUT": tr("RMS at points left out in turn, after any correction (m)"),
                "RMS_CHECK": tr("RMS at the check points (m)"),
            }
        )

    def estimate(self, call: Call) -> Fit:
        from ...core.results.fit import fit_pairs
        from ...layers.control.sides import pair_up

        return fit_pairs(*pair_up(self.read(call), call.values))

    def work(self, call: Call) -> Results:
        return self.deliver(call, self.estimate(call))

    def deliver(self, call: Call, fit: Fit) -> Results:
        from ...core.fitting.solution import CHECK, CONTROL
        from ...layers.maps.residual_style import style_residuals
        from ...layers.maps.residuals import Residuals

        control, layer = fit.require_control(), None
        if call.outputs.destination("RESIDUALS"):
            residuals = Residuals(fit)
            drawing = residuals.drawing
            layer = call.outputs.layer(
                "RESIDUALS",
                residuals.schema,
                residuals.batches(call.feedback),
                lambda made: style_residuals(made, drawing),
            )
        unseen = fit.rms_of(CONTROL, fit.errors) if fit.correction else fit.leave_one_out
        return {
            **deliver_transformation(call, fit),
            "RESIDUALS": layer,
            "VERDICT": fit.verdict.level,
            "FINDINGS": ",".join(dict.fromkeys(found.code for found in fit.findings)),
            "MODEL_USED": fit.model,
            "WITHIN_TOLERANCE": fit.tolerance and fit.tolerance.passed,
            "EXPECTED_HORIZONTAL": fit.expected.horizontal,
            "EXPECTED_VERTICAL": fit.expected.vertical,
            "MATCHED": len(control.pairs),
            "USED": int(control.used.sum()),
            "OUTLIERS": int(fit.outliers.sum()),
            "WARNINGS": len(fit.warnings),
            "SIGMA0": _number(fit.sigma0),
            "DOF": int(fit.dof),
            "RMS": fit.rms,
            "RMS_HORIZONTAL": fit.rms_horizontal,
            "RMS_VERTICAL": fit.rms_of(CONTROL).vertical,
            "LEAVE_ONE_OUT": unseen.total,
            "RMS_CHECK": fit.rms_of(CHECK, fit.errors).total,
        }
