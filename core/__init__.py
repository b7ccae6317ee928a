"""Estimate, judge, store and export coordinate transformations. Needs no QGIS."""

from .comparison import compare
from .errors import DatumFitError
from .exports import export
from .fitting import fit
from .known import define, to_conformal
from .pointfiles import read_points
from .propagation import uncertainty
from .saved import load_fit, save_fit

__all__ = [
    "DatumFitError",
    "compare",
    "define",
    "export",
    "fit",
    "load_fit",
    "read_points",
    "save_fit",
    "to_conformal",
    "uncertainty",
]
