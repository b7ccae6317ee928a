"""The list of algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..resources import icon, path
from .apply import Apply
from .apply_raster import ApplyRaster
from .compare import Compare
from .convert import Convert
from .correction_field import CorrectionField
from .define import Define
from .export import Export
from .fit import Fit
from .fit_and_apply import FitAndApply
from .fit_georeferencer import FitGeoreferencer
from .fit_links import FitLinks
from .import_points import ImportPoints
from .uncertainty import Uncertainty
from .use_in_project import UseInProject

ALGORITHMS = (
    Fit,
    FitAndApply,
    FitLinks,
    FitGeoreferencer,
    Define,
    Convert,
    Apply,
    ApplyRaster,
    UseInProject,
    Compare,
    Uncertainty,
    CorrectionField,
    ImportPoints,
    Export,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "datumfit"

    def name(self) -> str:
        return "DatumFit"

    def icon(self) -> QIcon:
        return icon("datumfit")

    def svgIconPath(self) -> str:
        return path("icons/datumfit.svg")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
