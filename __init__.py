"""DatumFit: coordinate and datum transformations from points known in two systems."""

from __future__ import annotations

from typing import Any

__version__ = "0.1.0"


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls. The import waits, so that `datumfit.core` works without QGIS."""
    from .plugin import DatumFitPlugin

    return DatumFitPlugin(iface)
