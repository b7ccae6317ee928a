"""What a run needs from layers, taken on their own thread: the user may remove them while it works."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsReferencedRectangle,
)

from ...core.base.errors import CrsError, InputError
from ...core.base.parsing import id_list, standard_form
from ...core.base.text import tr
from ...layers.common import options
from ...layers.common.compat import filter_of
from ...layers.common.crs import definition
from ...layers.common.locations import Location
from ...layers.common.sources import Features
from ...layers.raster.source import raster_of
from ...layers.raster.transformed import Raster


class Inputs:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        offered: Sequence[options.Option],
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self.parameters = dict(parameters)
        self.features: dict[str, Features] = {}
        self.rasters: dict[str, Raster] = {}
        #: Of all that the run reads.
        self.locations: list[Location] = []
        for parameter in algorithm.parameterDefinitions():
            self._take(algorithm, parameter.type(), parameter.name(), context)
        #: Every option by its key; the default for those that this algorithm does not offer.
        self.values = options.defaults() | {
            option.key: _value(algorithm, option, parameters, context) for option in offered
        }
        #: For the log.
        self.notes: list[str] = []
        for option in offered:
            if option.kind == "numbers":
                self._read_numbers(option, algorithm.parameterDefinition(option.key.upper()).description())

    def _read_numbers(self, option: options.Option, label: str) -> None:
        typed = self.values[option.key]
        read = self.values[option.key] = standard_form(typed, option.counts)
        # A model that is handed to a colleague would give another result there.
        if "." in read and "." not in typed and ";" not in typed:
            self.notes.append(
                tr(
                    "“{label}”: {typed} was read as {read}, because your locale has a decimal comma. For the "
                    "same reading in every locale, write a decimal point, and semicolons between values.",
                    label=label,
                    typed=typed.strip(),
                    read=read.replace(",", "; "),
                )
            )

    def _take(
        self, algorithm: QgsProcessingAlgorithm, kind: str, name: str, context: QgsProcessingContext
    ) -> None:
        parameters = self.parameters
        if kind == "source":
            self.features[name] = _features(algorithm, name, parameters, context)
            self.locations.append(self.features[name].location)
        elif kind == "raster":
            layer = algorithm.parameterAsRasterLayer(parameters, name, context)
            if layer is None:
                raise InputError(algorithm.invalidRasterError(parameters, name))
            self.rasters[name] = raster_of(layer)
        elif kind == "file":
            self.locations.append(Location("file", algorithm.parameterAsFile(parameters, name, context)))
        elif (
            kind == "extent" and (layer := algorithm.parameterAsLayer(parameters, name, context)) is not None
        ):
            parameters[name] = QgsReferencedRectangle(layer.extent(), layer.crs())


def _features(
    algorithm: QgsProcessingAlgorithm, name: str, parameters: dict[str, Any], context: QgsProcessingContext
) -> Features:
    """Not Processing's own source, which reads through the layer for as long as the run lasts."""
    given: Any = parameters.get(name)
    defined = isinstance(given, QgsProcessingFeatureSourceDefinition)
    layer = algorithm.parameterAsVectorLayer({name: given.source if defined else given}, name, context)
    if layer is None:
        raise InputError(algorithm.invalidSourceError(parameters, name))
    if defined:
        return Features.filtered(layer, given.selectedFeaturesOnly, filter_of(given), given.featureLimit)
    return Features.of(layer)


def _value(
    algorithm: QgsProcessingAlgorithm,
    option: options.Option,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
) -> Any:
    name = option.key.upper()
    kinds = {
        "choice": "Enum",
        "crs": "Crs",
        "file": "File",
        "flag": "Boolean",
        "rate": "Double",
        "count": "Int",
    }
    value = getattr(algorithm, f"parameterAs{kinds.get(option.kind, 'String')}")(parameters, name, context)
    if option.kind == "choice":
        return option.choices[value]
    if option.kind == "crs":
        given = parameters.get(name)
        if isinstance(given, str) and given.strip() and not value.isValid():
            raise CrsError(tr("'{crs}' is not a CRS that QGIS knows.", crs=given))
        return definition(value)
    return id_list(value) if option.kind == "ids" else value
