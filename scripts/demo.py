"""Run the main job on the Stuttgart points, from the zip in a throwaway profile: demo.py FOLDER"""

from __future__ import annotations

import gc
import importlib
import os
import shutil
import sys
from pathlib import Path
from typing import Any

import desktop

STUTTGART = Path(__file__).resolve().parents[1] / "examples" / "stuttgart"
_MARK = ".datumfit-demo"


def run(folder: Path, algorithm: str, **parameters: Any) -> str:
    ran = desktop.qgis_process(
        folder, "run", f"datumfit:{algorithm}", "--", *(f"{key}={value}" for key, value in parameters.items())
    )
    if ran.returncode:
        raise SystemExit(ran.stdout + ran.stderr)
    return ran.stdout


def save_project(folder: Path) -> None:
    """With the dock's set-up in it, as the installed plugin stores it."""
    from qgis.core import (
        QgsCoordinateReferenceSystem,
        QgsCoordinateTransform,
        QgsProject,
        QgsReferencedRectangle,
        QgsVectorLayer,
    )

    project = QgsProject.instance()
    names = ("source", "target", "transformed", "residuals")
    layers = {name: project.addMapLayer(QgsVectorLayer(str(folder / f"{name}.gpkg"), name)) for name in names}
    # QGIS cannot draw geocentric coordinates in their place.
    for name in names[:3]:
        project.layerTreeRoot().findLayer(layers[name]).setItemVisibilityChecked(False)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    extent = QgsCoordinateTransform(layers["residuals"].crs(), project.crs(), project).transformBoundingBox(
        layers["residuals"].extent()
    )
    extent.scale(1.6)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, project.crs()))
    sys.path.insert(0, str(folder / "profiles" / "default" / "python" / "plugins"))
    chosen = {"source_layer": layers["source"].id(), "target_layer": layers["target"].id(), "show_map": False}
    importlib.import_module("datumfit.layers.common.project_entries").write_setup(
        project, {**chosen, "source_id": "id", "target_id": "id"}
    )
    if not project.write(str(folder / "stuttgart.qgz")):
        raise SystemExit(project.error())
    project.clear()


def main(folder: Path) -> None:
    if (folder / _MARK).exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    (folder / _MARK).touch()
    desktop.new_profile(folder)
    for side, crs in (
        ("source", "PROJ:+proj=geocent +ellps=bessel +units=m +type=crs"),
        ("target", "EPSG:4978"),
    ):
        run(folder, "importpoints", INPUT=STUTTGART / f"{side}.csv", CRS=crs, OUTPUT=folder / f"{side}.gpkg")
    outputs = {
        "TRANSFORMATION": folder / "fit.json",
        "RESIDUALS": folder / "residuals.gpkg",
        "REPORT": folder / "report.html",
    }
    printed = run(
        folder,
        "fit",
        SOURCE=folder / "source.gpkg",
        SOURCE_ID="id",
        TARGET=folder / "target.gpkg",
        TARGET_ID="id",
        **outputs,
    )
    run(
        folder,
        "apply",
        INPUT=folder / "source.gpkg",
        TRANSFORMATION=folder / "fit.json",
        OUTPUT=folder / "transformed.gpkg",
    )
    print(printed[printed.index("Inputs and conventions") :].partition("----------------")[0].rstrip())

    os.environ.update(desktop.environment(folder), QT_QPA_PLATFORM="offscreen")
    from qgis.core import QgsApplication

    application = QgsApplication([], True, str(folder / "profiles" / "default"))
    application.initQgis()
    save_project(folder)
    gc.collect()
    application.exitQgis()
    print(f"\nThe report is {folder / 'report.html'}. To see the residuals on the map, and the dock:")
    print(f"  qgis --profiles-path {folder} {folder / 'stuttgart.qgz'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
