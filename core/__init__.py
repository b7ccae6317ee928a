"""Estimate, judge, store and export coordinate transformations. Needs no QGIS."""

from .comparison import compare
from .errors import DatumFitError
from .fitting import fit
from .known import define, to_conformal

__all__ = ["DatumFitError", "compare", "define", "fit", "to_conformal"]
