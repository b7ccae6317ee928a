"""DatumFit: coordinate and datum transformations from points known in two systems."""

from __future__ import annotations

from typing import Any

from .core.base.version import __version__

__all__ = ["__version__", "classFactory"]


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls. The import waits, so that `datumfit.core` works without QGIS."""
    from .plugin import DatumFitPlugin

    return DatumFitPlugin(iface)
