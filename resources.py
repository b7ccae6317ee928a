"""The files that resources.qrc lists."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtGui import QIcon


def path(name: str) -> str:
    return str(Path(__file__).parent / name)


def icon(name: str) -> QIcon:
    return QIcon(path(f"icons/{name}.svg"))
