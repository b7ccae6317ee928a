"""Estimate, judge, store and export coordinate transformations. Needs no QGIS."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .base.errors import DatumFitError

if TYPE_CHECKING:
    from .datafiles.recall import read_points_for
    from .handover import export
    from .identification.answers import identify
    from .pointfiles import read_points
    from .quality.uncertainty import uncertainty
    from .results.comparison import compare
    from .results.fit import fit
    from .results.known import define, to_conformal
    from .saved import load_fit, save_fit

__all__ = [
    "DatumFitError",
    "compare",
    "define",
    "export",
    "fit",
    "identify",
    "load_fit",
    "read_points",
    "read_points_for",
    "save_fit",
    "to_conformal",
    "uncertainty",
]

_MODULES = {
    "compare": "results.comparison",
    "define": "results.known",
    "export": "handover",
    "fit": "results.fit",
    "identify": "identification.answers",
    "load_fit": "saved",
    "read_points": "pointfiles",
    "read_points_for": "datafiles.recall",
    "save_fit": "saved",
    "to_conformal": "results.known",
    "uncertainty": "quality.uncertainty",
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the plugin loads quickly, and loads even without SciPy or pyproj."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
