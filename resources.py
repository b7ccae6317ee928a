"""The files that ship beside the code: what resources.qrc lists, the examples and the manual."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtGui import QIcon


def path(name: str) -> str:
    return str(Path(__file__).parent / name)


def icon(name: str) -> QIcon:
    return QIcon(path(f"icons/{name}.svg"))


def manual(page: str = "index") -> str:
    """The page as HTML; or as Markdown in a checkout, whose README stands in for the start page."""
    if Path(path("help")).is_dir():
        return path(f"help/{page}.html")
    return path("README.md" if page in ("index", "readme") else f"docs/{page}.md")
