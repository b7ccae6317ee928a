"""Estimate, judge, store and export coordinate transformations. Needs no QGIS."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DatumFitError

if TYPE_CHECKING:
    from .comparison import compare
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

_MODULES = {
    "compare": "comparison",
    "define": "known",
    "export": "exports",
    "fit": "fitting",
    "load_fit": "saved",
    "read_points": "pointfiles",
    "save_fit": "saved",
    "to_conformal": "known",
    "uncertainty": "propagation",
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the plugin loads quickly, and loads even without SciPy or pyproj."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
