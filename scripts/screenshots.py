"""Work through the tutorial in the real desktop, and save its pictures: screenshots.py FOLDER"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import desktop


def tutorial(folder: Path) -> None:
    from driver import EXAMPLES, Driver, load, named, pause
    from qgis.core import QgsCoordinateReferenceSystem, QgsProject
    from qgis.PyQt.QtCore import Qt

    user, project = Driver(), QgsProject.instance()

    def shot(name: str, widget: Any = None) -> None:
        user.iface.messageBar().clearWidgets()
        user.drawn()
        pause(900)
        picture = (widget or user.window).grab().toImage()
        picture.save(str(folder / f"{name}.png"))

    def show(crs: str, *hidden: Any) -> None:
        project.setCrs(QgsCoordinateReferenceSystem(crs))
        for layer in hidden:
            project.layerTreeRoot().findLayer(layer).setItemVisibilityChecked(False)
        user.drawn()
        user.dock.points.zoom.trigger()

    user.new_project()
    user.open_dock()
    user.window.resizeDocks([user.dock], [440], Qt.Orientation.Horizontal)
    package = EXAMPLES / "old-datum" / "old-datum.gpkg"
    lines, old, gnss = (
        load(f"{package}|layername={name}", name) for name in ("pipelines", "old_points", "gnss_points")
    )
    lines.renderer().symbol().setColor(Qt.GlobalColor.gray)
    user.iface.layerTreeView().refreshLayerSymbology(lines.id())
    user.set(source_layer=old, target_layer=gnss)
    show("EPSG:25832", old, gnss)
    shot("old-datum")
    user.dock.bench.set_role(["TP21"], "exclude")
    user.settle()
    user.dock.tabs.setCurrentWidget(user.dock.compare)
    user.press(user.dock.compare.run)
    user.set(correct=True)
    user.command("correction")
    user.set(show_map=False)
    shot("correction")
    dialog: Any = user.command("apply")
    user.tick(dialog, lines)
    shot("apply", dialog)
    dialog.reject()

    user.new_project()
    user.dock.tabs.setCurrentIndex(0)
    site = EXAMPLES / "site-grid"
    dialog = user.command("import")
    # A relative path, so that the picture is the same on every machine.
    os.chdir(EXAMPLES.parent)
    user.set(dialog, path="examples/site-grid/site.txt")
    shot("import", dialog)
    user.press(dialog.add)
    drawing = load(f"{site / 'drawing.dxf'}|geometrytype=LineString", "drawing")
    survey = user.import_points(site / "survey.csv", "EPSG:25832")
    project.setCrs(survey.crs())
    user.set(source_layer=named("site"), target_layer=survey, tolerance="0.01,0.02")
    dialog = user.command("use")
    user.tick(dialog, drawing, named("site"))
    user.press(dialog.ok)
    show("EPSG:25832", survey)
    shot("site-grid")

    user.new_project()
    scan, survey = (
        user.import_points(EXAMPLES / "laser-scan" / name, crs)
        for name, crs in (("scan.csv", ""), ("survey.csv", "EPSG:25832"))
    )
    user.set(source_layer=scan, target_layer=survey, model="rigid", robust=True)
    show("EPSG:25832", scan, survey)
    shot("laser-scan")
    dialog = user.command("export")
    user.set(dialog, format="matrix")
    shot("export", dialog)
    dialog.reject()


if __name__ == "__main__":
    pictures = Path(sys.argv[1]).resolve()
    if "qgis.utils" in sys.modules:
        tutorial(pictures)
    else:
        pictures.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            ran = desktop.run_in_desktop(
                desktop.new_profile(Path(scratch)), Path(__file__).resolve(), str(pictures), timeout=120
            )
        print(ran.stdout, end="")
        sys.exit(ran.returncode)
