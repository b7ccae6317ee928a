"""The list of algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..resources import icon, path
from .assess.compare import Compare
from .assess.correction_field import CorrectionField
from .assess.identify import Identify
from .assess.uncertainty import Uncertainty
from .estimate.convert import Convert
from .estimate.define import Define
from .estimate.fit import Fit
from .estimate.fit_and_apply import FitAndApply
from .estimate.fit_file import FitFile
from .estimate.fit_georeferencer import FitGeoreferencer
from .estimate.fit_links import FitLinks
from .exchange.export import Export
from .exchange.import_points import ImportPoints
from .transform.apply import Apply
from .transform.apply_cloud import ApplyCloud
from .transform.apply_drawing import ApplyDrawing
from .transform.apply_geopackage import ApplyGeoPackage
from .transform.apply_raster import ApplyRaster
from .transform.use_in_project import UseInProject

ALGORITHMS = (
    Fit,
    FitAndApply,
    FitLinks,
    FitFile,
    FitGeoreferencer,
    Define,
    Convert,
    Apply,
    ApplyGeoPackage,
    ApplyDrawing,
    ApplyCloud,
    ApplyRaster,
    UseInProject,
    Compare,
    Identify,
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
