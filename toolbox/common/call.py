"""One run of an algorithm: its parameters as plain values, its input layers, and the way to its outputs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
)

from ...core import load_fit
from ...core.base.errors import CrsError, InputError
from ...core.base.parsing import id_list
from ...core.base.text import tr
from ...core.findings import Finding
from ...core.report.plain import finding_line
from ...core.results.fit import Fit
from ...layers.common import options
from ...layers.common.compat import takes_all
from ...layers.common.crs import definition
from ...layers.common.sources import Features, Location
from .outputs import Outputs


class Call:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        offered: Sequence[options.Option],
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters = algorithm, dict(parameters)
        self.context, self.feedback = context, feedback
        self._offered = offered
        self._inputs: list[Location] = []
        self.outputs = Outputs(algorithm, self.parameters, context, feedback, self._inputs)

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """`kind` ends the name of one of QGIS's `parameterAs…` methods."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every option by its key; the default for those that this algorithm does not offer."""
        return {
            **options.defaults(),
            **{option.key: self._value(option) for option in self._offered},
        }

    def _value(self, option: options.Option) -> Any:
        name = option.key.upper()
        if option.kind == "choice":
            return option.choices[self.get("Enum", name)]
        if option.kind == "crs":
            crs, given = self.get("Crs", name), self.parameters.get(name)
            if isinstance(given, str) and given.strip() and not crs.isValid():
                raise CrsError(tr("'{crs}' is not a CRS that QGIS knows.", crs=given))
            return definition(crs)
        if option.kind == "file":
            return self.path(name)
        value = self.get(
            {"flag": "Boolean", "rate": "Double", "count": "Int"}.get(option.kind, "String"), name
        )
        return id_list(value) if option.kind == "ids" else value

    def path(self, name: str) -> str:
        """Of a file to read."""
        path = str(self.get("File", name))
        self._inputs.append(Location("file", path))
        return path

    def fit(self) -> Fit:
        return load_fit(self.path("TRANSFORMATION"))

    def features(self, name: str) -> Features:
        source = self.get("Source", name)
        if source is None:
            raise InputError(self.algorithm.invalidSourceError(self.parameters, name))
        given, whole = self.parameters[name], True
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given, whole = given.source, takes_all(given)
        layer = self.algorithm.parameterAsVectorLayer({name: given}, name, self.context)

        def get(request: QgsFeatureRequest) -> Any:
            # An invalid polygon moves as well as any other, and skipping it would lose it.
            return source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)

        features = Features(
            source.sourceName() or (name if layer is None else layer.name()),
            source.fields(),
            source.sourceCrs(),
            source.wkbType(),
            source.featureCount(),
            get,
        ).stored_as(layer, whole)
        self._inputs.append(features.location)
        return features

    def tell(self, findings: Iterable[Finding]) -> None:
        for found in findings:
            (self.feedback.pushInfo if found.level == "note" else self.feedback.pushWarning)(
                finding_line(found)
            )

    def warn(self, notes: Any) -> None:
        for note in notes:
            self.feedback.pushWarning(note)
