"""What all algorithms share: their description, parameters made from options, and errors in plain words."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtGui import QIcon

from ...core.base.errors import DatumFitError
from ...core.base.flags import without_flags
from ...core.base.text import tr
from ...core.datafiles.packages import require_packages
from ...layers.common.compat import keep_thread_state
from ...layers.common.options import Option, fit_filter, side_names
from ...resources import icon
from .keeper import Keeper

if TYPE_CHECKING:
    from .call import Call
    from .inputs import Inputs

Results = dict[str, Any]


def groups() -> dict[str, str]:
    return {
        "estimate": tr("Make a transformation"),
        "transform": tr("Transform data"),
        "assess": tr("Judge a transformation"),
        "exchange": tr("Import and export"),
    }


class Algorithm(QgsProcessingAlgorithm):
    #: Models refer to an algorithm by this, so it never changes.
    ID = ""
    GROUP = ""

    def __init__(self) -> None:
        super().__init__()
        #: Those added through `add_options`.
        self.options: list[Option] = []
        #: Or why they could not be taken.
        self._prepared: Inputs | str = ""
        self._keeper: Keeper | None = None

    def paragraphs(self) -> list[str]:
        """The help."""
        raise NotImplementedError

    def work(self, call: Call) -> Results:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return groups()[self.GROUP]

    def icon(self) -> QIcon:
        return icon("datumfit")

    def tags(self) -> list[str]:
        return tr("datum,transformation,helmert,control points,site calibration,georeference,geoid").split(
            ","
        )

    def shortHelpString(self) -> str:
        return "\n\n".join(escape(text, quote=False) for text in self.paragraphs())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def prepareAlgorithm(self, parameters: Results, context: QgsProcessingContext, _feedback: Any) -> bool:
        """QGIS calls this on the layers' thread, and the rest on any."""
        keep_thread_state()
        self._keeper = Keeper(parameters.values())
        try:
            require_packages()
            from .inputs import Inputs

            self._prepared = Inputs(self, self.options, parameters, context)
        except DatumFitError as error:
            # Raised here, it would reach a script only as "There were errors".
            self._prepared = str(error)
        return True

    def processAlgorithm(
        self, _parameters: Results, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> Results:
        keep_thread_state()
        # The snapshots keep their files open, so they must not outlast the run.
        prepared, self._prepared, self._keeper = self._prepared, "", None
        try:
            if not isinstance(prepared, str):
                return self._run(prepared, context, feedback or QgsProcessingFeedback())
        except DatumFitError as error:
            prepared = str(error)
        # Raised out here, so that the log has the message and no chain of tracebacks.
        raise QgsProcessingException(without_flags(prepared))

    def _run(self, inputs: Inputs, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Results:
        from .call import Call

        call = Call(self, inputs, context, feedback)
        call.warn(inputs.notes)
        with call.outputs.landing as landing:
            results = self.work(call)
        call.warn(landing.notes)
        return results | call.outputs.named_late

    def add(
        self, parameter: QgsProcessingParameterDefinition, help: str = "", advanced: bool = False
    ) -> None:
        parameter.setHelp(help)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)

    def add_options(self, options: Iterable[Option], advanced: bool = False) -> None:
        for option in options:
            self.options.append(option)
            self.add(_parameter(option), option.help, advanced)

    def add_transformation_input(self) -> None:
        parameter = QgsProcessingParameterFile(
            "TRANSFORMATION", tr("Transformation"), fileFilter=fit_filter()
        )
        self.add(parameter, tr("A fit that DatumFit saved."))

    def add_file_output(self, name: str, label: str, file_filter: str) -> None:
        self.add(
            QgsProcessingParameterFileDestination(
                name, label, file_filter, optional=True, createByDefault=True
            )
        )

    def add_numbers(self, labels: dict[str, str]) -> None:
        for name, label in labels.items():
            self.addOutput(QgsProcessingOutputNumber(name, label))


def _parameter(option: Option) -> QgsProcessingParameterDefinition:
    name, side = option.key.upper(), option.key.partition("_")[0]
    label = f"{side_names()[side]}: {option.label}" if side in side_names() else option.label
    if option.kind == "choice":
        return QgsProcessingParameterEnum(
            name, label, list(option.labels.values()), defaultValue=0, optional=option.added
        )
    if option.kind == "flag":
        return QgsProcessingParameterBoolean(name, label, False, optional=option.added)
    if option.kind == "rate":
        return QgsProcessingParameterNumber(
            name, label, QgsProcessingParameterNumber.Type.Double, option.default, False, 1e-9, 0.5
        )
    if option.kind == "count":
        return QgsProcessingParameterNumber(name, label, defaultValue=0, minValue=0)
    if option.kind == "field":
        return QgsProcessingParameterField(name, label, parentLayerParameterName=side.upper(), optional=True)
    kinds = {"crs": QgsProcessingParameterCrs, "file": QgsProcessingParameterFile}
    return kinds.get(option.kind, QgsProcessingParameterString)(name, label, optional=True)
