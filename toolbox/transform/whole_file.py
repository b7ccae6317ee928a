"""What the algorithms share that take a file whole, and write another of its kind."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterFileDestination

from ...core.base.errors import OutputError
from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ..common.call import Call


class ApplyToFile(Algorithm):
    GROUP = "transform"
    #: As `layers.files.whole` has them.
    KIND = ""

    def input_label(self) -> str:
        raise NotImplementedError

    def file_filters(self) -> tuple[str, str]:
        """Of the input and of the output."""
        raise NotImplementedError

    def own_options(self) -> list[options.Option]:
        return []

    def initAlgorithm(self, _configuration: Any = None) -> None:
        given, written = self.file_filters()
        self.add(QgsProcessingParameterFile("INPUT", self.input_label(), fileFilter=given))
        self.add_transformation_input()
        self.add_options([options.inverse_option(), *self.own_options()])
        self.add_options([options.ignore_crs_option(), options.epsg_reverse_option()], advanced=True)
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Transformed"), written))

    def work(self, call: Call) -> Results:
        from ...layers.files import whole

        fit = replace(call.fit(whole=False), epsg_reverse=call.values["epsg_reverse"])
        source, output = Path(call.get("File", "INPUT")), call.outputs.file("OUTPUT")
        if output is None:
            raise OutputError(tr("Choose a file for the transformed {name}.", name=source.name))
        done, notes = whole.transform(
            call.outputs.landing, fit, source, output, call.values, call.feedback, self.KIND
        )
        call.say(done)
        call.warn(notes)
        return {"OUTPUT": output}
