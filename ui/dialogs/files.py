"""Ask for a file's name, starting in the folder that was used last."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QWidget,
)

_FOLDER = "DatumFit/folder"


def last_folder() -> str:
    return str(QgsSettings().value(_FOLDER, "") or QgsProject.instance().homePath() or Path.home())


def ask_for_file(parent: QWidget, title: str, name: str, file_filter: str, saving: bool = True) -> str:
    """Empty if the user declines. The suffix is added before the dialog asks about overwriting."""
    dialog = QFileDialog(parent, title, last_folder(), file_filter)
    if saving:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(Path(name).suffix[1:])
        dialog.selectFile(name)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    path = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    if path:
        QgsSettings().setValue(_FOLDER, str(Path(path).parent))
    return str(path)
