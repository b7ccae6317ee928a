"""The user does not wait, and neither do the files."""

import numpy as np
import processing
import pytest
from driver import wait_for
from qgis.core import QgsProject
from qgis_support import points, vertices
from simulation_identify import job

SITE = np.array([[0, 0], [400, 0], [0, 100], [90, 80], [300, 250.0]])
project = QgsProject.instance()


def write(path, rows):
    path.write_text("\n".join(["id,x,y", *(f"P{i + 1},{x},{y}" for i, (x, y) in enumerate(rows))]))
    return path


@pytest.mark.parametrize("command", ["apply", "use", "apply_file"])
@pytest.mark.parametrize("change", ["refitted", "refitting", "same"])
def test_a_dialog_does_not_apply_a_fit_that_the_points_have_left_behind(user, tmp_path, command, change):
    source, target = project.addMapLayer(points(SITE, name="site")), write(tmp_path / "to.csv", SITE + 5)
    user.set(source_layer=source)
    user.drop(target)
    user.set(target_crs="EPSG:3857")
    given = tmp_path / "data.gpkg"
    if command == "apply_file":
        processing.run("native:savefeatures", {"INPUT": source, "OUTPUT": str(given)})
    dialog = user.command(command, given if command == "apply_file" else None)
    if command != "apply_file":
        user.tick(dialog, source)
    write(target, SITE + (5 if change == "same" else 6))
    wait_for(lambda: not user.dock.bench.current)
    if change == "refitted":
        user.settle()
    user.press(dialog.ok)

    made = project.mapLayersByName("site (transformed)")
    done = bool(made or source.crs().isValid() or (tmp_path / "data_transformed.gpkg").exists())
    refused = any("changed while the dialog was open" in text for text in user.messages())
    assert (done, refused) == (change == "same", change != "same")
    for layer in made:
        assert vertices(layer)[:, :2] == pytest.approx(SITE + 5)


def test_a_second_click_on_a_remedy_does_not_undo_it(user):
    own, partners = job(31467, at=(9.5, 49), known=4258)
    source, target = map(project.addMapLayer, (points(own[:, ::-1]), points(partners, "EPSG:4258")))
    user.set(source_layer=source, target_layer=target)
    button = user.offers()["Use EPSG:31467"]
    user.click(button)
    user.click(button)
    assert user.settle().rms < 0.05 and user.dock.bench.values["source_swap"]


def test_a_dialog_that_has_just_closed_begins_no_work(user, old_datum):
    dialog = user.command("export")
    dialog.reject()
    user.dock.bench.data_changed()
    assert not user.dock.bench.runner.busy
