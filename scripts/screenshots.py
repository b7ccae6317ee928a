"""Work through the tutorial in the real desktop, and save its pictures: screenshots.py FOLDER"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import desktop


def tutorial(folder: Path) -> None:
    import numpy as np
    from driver import EXAMPLES, Driver, named, pause
    from qgis.core import QgsProject

    from datumfit.core.report.document import Cover
    from datumfit.layers.output.pdf import report_content

    user, site = Driver(), EXAMPLES / "site-grid"

    def shot(name: str, widget: Any = None) -> None:
        user.iface.messageBar().clearWidgets()
        user.drawn()
        pause(1200)
        picture = (widget or user.window).grab().toImage()
        picture.save(str(folder / f"{name}.png"))

    def example(index: int) -> None:
        user.new_project()
        user.dock.examples[index].trigger()
        user.settle()
        user.drawn()
        # QGIS would mark them as temporary, since this profile is.
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            for mark in user.iface.layerTreeView().indicators(node):
                if "temporary" in mark.toolTip().lower() and node.layer().providerType() != "memory":
                    user.iface.layerTreeView().removeIndicator(node, mark)

    user.new_project()
    user.open_dock()
    shot("welcome", user.dock)
    user.drop(site / "site.txt", site / "survey.csv")
    fit = user.set(target_crs="EPSG:25832", tolerance="0.01; 0.02")
    shot("two-files")
    dialog: Any = user.command("export")
    user.set(dialog, program="arcgis")
    shot("export", dialog)
    dialog.reject()
    pdf = report_content(fit, Cover("Riverside depot", "City works", "Survey office"), "report.pdf")
    command = ["pdftoppm", "-png", "-singlefile", "-r", "80", "-", str(folder / "report")]
    subprocess.run(command, input=pdf, check=True)
    dialog = user.command("import")
    # A relative path, so that the picture is the same on every machine.
    os.chdir(EXAMPLES.parent)
    user.set(dialog, path="examples/site-grid/site.txt")
    shot("import", dialog)
    dialog.reject()

    example(1)
    marks, survey = (
        [feature.geometry().asPoint() for feature in named(name).getFeatures()]
        for name in ("drawing marks", "survey")
    )
    for place in (marks[0], survey[0], marks[1], survey[1], marks[4]):
        user.click_map(place)
        user.drawn()
    shot("clicks")

    example(2)
    for row, (east, north, x, y) in enumerate(
        np.loadtxt(site / "plan.points", delimiter=",", skiprows=2)[:5, :4]
    ):
        user.click_map((x, y))
        user.keys(f"{east:.2f}\t" + f"{north:.2f}\n" * (row < 4))
    shot("scan")

    example(3)
    for name in ("old_points", "gnss_points"):
        QgsProject.instance().layerTreeRoot().findLayer(named(name)).setItemVisibilityChecked(False)
    shot("old-datum")
    user.take("Exclude TP21")
    user.dock.tabs.setCurrentWidget(user.dock.compare)
    user.press(user.dock.compare.run)
    user.take("Add the correction")
    user.command("correction")
    user.set(show_map=False)
    shot("correction")
    dialog = user.command("apply")
    user.tick(dialog, named("pipelines"))
    shot("apply", dialog)
    dialog.reject()

    example(4)
    user.take("Reject wrong pairs")
    shot("laser-scan")

    example(5)
    user.take("Add the correction")
    user.command("correction")
    shot("local-geoid")

    user.new_project()
    user.drop(EXAMPLES / "old-datum" / "old.csv", EXAMPLES / "old-datum" / "gnss.csv")
    user.set(target_crs="EPSG:4937")
    user.dock.tabs.setCurrentWidget(user.dock.findings)
    shot("identify", user.dock)


if __name__ == "__main__":
    pictures = Path(sys.argv[1]).resolve()
    if "qgis.utils" in sys.modules:
        tutorial(pictures)
    else:
        pictures.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            ran = desktop.run_in_desktop(
                desktop.new_profile(Path(scratch)), Path(__file__).resolve(), str(pictures), timeout=180
            )
        print(ran.stdout, end="")
        sys.exit(ran.returncode)
