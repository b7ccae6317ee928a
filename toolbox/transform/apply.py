"""datumfit:apply"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ...core.base.landing import writing
from ...core.base.text import listing, tr
from ...core.datafiles.packages import how_to_get, lacking
from ...layers.common import options
from ...layers.common.compat import field_names
from ..common.algorithm import Algorithm, Results

if TYPE_CHECKING:
    from ...core.results.fit import Fit
    from ...layers.common.sources import Features
    from ...layers.vector.transformed import TransformedLayer
    from ..common.call import Call


def add_layer_input(algorithm: Algorithm) -> None:
    kinds = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
    algorithm.add(QgsProcessingParameterFeatureSource("INPUT", tr("Layer to transform"), kinds))


def add_apply_options(algorithm: Algorithm) -> None:
    algorithm.add_options([options.inverse_option(), options.uncertainty_option()])
    turned = options.rotation_fields_option()
    fields = QgsProcessingParameterField(
        turned.key.upper(), turned.label, parentLayerParameterName="INPUT", allowMultiple=True, optional=True
    )
    algorithm.add(fields, turned.help)
    algorithm.add_options([options.rotation_kind_option()])
    algorithm.add_options([options.ignore_crs_option(), options.epsg_reverse_option()], advanced=True)
    algorithm.add(QgsProcessingParameterFeatureSink("OUTPUT", tr("Transformed")))
    algorithm.add_numbers({"FEATURES": tr("Features written")})


def _prepare_layer(call: Call, fit: Fit) -> TransformedLayer:
    from ...layers.vector.transformed import TransformedLayer

    values = call.values
    call.warn(_table_notes(call.features["INPUT"], call.parameters["INPUT"]))
    return TransformedLayer(
        call.features["INPUT"],
        replace(fit, epsg_reverse=values["epsg_reverse"]),
        values["inverse"],
        values["uncertainty"],
        values["ignore_crs"],
        call.feedback,
        rotation_fields=field_names(call.algorithm, call.parameters, "ROTATION_FIELDS", call.context),
        rotation_kind=values["rotation_kind"],
    )


def _table_notes(features: Features, given: Any) -> list[str]:
    """Of a GeoPackage that is given by its path alone, QGIS takes the first table."""
    from ...layers.vector.geometry_types import spatial_layers, stored_dataset

    where = features.location
    named = (where.table or where.index) and not str(given).lower().endswith(".gpkg")
    if features.storage != "GPKG" or named:
        return []
    with stored_dataset(features) as (dataset, layer):
        taken = layer.GetName()
        others = [each.GetName() for each in spatial_layers(dataset) if each.GetName() != taken]
    note = tr(
        "Only the table {taken} of {file} is transformed, not {others}. For all of them, use “Apply to a "
        "whole GeoPackage” (datumfit:applygeopackage).",
        taken=taken,
        file=Path(where.path).name,
        others=listing(others),
    )
    return [note] if others else []


def transform_input(call: Call, fit: Fit) -> Results:
    from ...layers.files.whole import is_whole_drawing

    features = call.features["INPUT"]
    to_dxf = call.outputs.destination("OUTPUT").lower().endswith(".dxf")
    if to_dxf and is_whole_drawing(features) and not call.values["uncertainty"]:
        if not lacking("ezdxf"):
            return {"OUTPUT": _write_drawing(call, fit), "FEATURES": features.count}
        needs = tr("To keep a drawing whole, DatumFit needs a recent version of the Python package ezdxf.")
        call.warn([f"{needs} {how_to_get(['ezdxf'])}"])
    layer = _prepare_layer(call, fit)
    output = call.outputs.layer("OUTPUT", layer.schema, layer)
    call.warn(layer.notes)
    return {"OUTPUT": output, "FEATURES": layer.count}


def _write_drawing(call: Call, fit: Fit) -> str:
    from ...layers.files import whole

    features, path = call.features["INPUT"], call.outputs.destination("OUTPUT")
    values = {option.key: option.default for option in options.drawing_options()} | call.values
    fit = replace(fit, epsg_reverse=values["epsg_reverse"])
    schema = whole.drawing_schema(features, fit.direction(values["inverse"]), values["ignore_crs"])
    with writing(path):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    source = Path(features.location.dataset)
    done, notes = whole.transform(call.outputs.landing, fit, source, path, values, call.feedback)
    call.say(done)
    call.warn(notes)
    return call.outputs.drafted("OUTPUT", path, schema)


class Apply(Algorithm):
    ID, GROUP = "apply", "transform"

    def displayName(self) -> str:
        return tr("Apply to a vector layer")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Writes a copy of a layer with X, Y and Z transformed, in the CRS of the transformation's "
                "target. Attributes, parts, rings, curves and M values are kept. So are field domains, "
                "defaults, constraints, aliases and metadata, where the output can hold them."
            ),
            tr("Fields that hold a rotation are turned only if you choose them."),
            tr("A whole DXF file with a .dxf output stays a drawing, as in “Apply to a DXF drawing”."),
            tr(
                "The layer must be in the system that the transformation starts from, or have no CRS. If a "
                "vertex cannot be transformed, or you cancel, nothing is written."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        add_layer_input(self)
        self.add_transformation_input()
        add_apply_options(self)

    def work(self, call: Call) -> Results:
        return transform_input(call, call.fit(whole=call.values["uncertainty"]))
