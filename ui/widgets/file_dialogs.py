"""Ask for a file's name, starting in the folder that was used last."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QWidget,
)

from ...core.base.text import tr

_FOLDER = "DatumFit/folder"
_POINTS = "*.csv *.txt *.tsv *.dat *.xyz *.pts *.xlsx *.ods *.gsi *.xml *.jxl *.loc *.points *.json"


def point_filter() -> str:
    return f"{tr('Point files')} ({_POINTS});;{tr('All files')} (*)"


def data_filter() -> str:
    """Of all that a fit can be applied to as a file."""
    kinds = tr("Point files, drawings, clouds and GeoPackages")
    return f"{kinds} ({_POINTS} *.dxf *.dwg *.las *.laz *.gpkg);;{tr('All files')} (*)"


def last_folder() -> str:
    return str(QgsSettings().value(_FOLDER, "") or QgsProject.instance().homePath() or Path.home())


def ask_for_files(parent: QWidget, title: str, file_filter: str) -> list[str]:
    dialog = QFileDialog(parent, title, last_folder(), file_filter)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    return _answer(dialog)


def ask_for_file(parent: QWidget, title: str, name: str, file_filter: str, saving: bool = True) -> str:
    """Empty if the user declines. The suffix is added before the dialog asks about overwriting."""
    dialog = QFileDialog(parent, title, last_folder(), file_filter)
    if saving:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(Path(name).suffix[1:])
        dialog.selectFile(name)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.selectFile(name)
    return next(iter(_answer(dialog)), "")


def _answer(dialog: QFileDialog) -> list[str]:
    paths = list(dialog.selectedFiles()) if dialog.exec() else []
    dialog.deleteLater()
    if paths:
        QgsSettings().setValue(_FOLDER, str(Path(paths[0]).parent))
    return paths
