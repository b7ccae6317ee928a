"""From an empty dock to a verdict, and from a finding to its remedy."""

import numpy as np
import pytest
from driver import EXAMPLES, load, named, wait_for
from pyproj import Transformer
from qgis.core import QgsMimeDataUtils, QgsProject
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QLineEdit, QMessageBox
from qgis_support import layer, points

from datumfit.core import fit, read_points
from datumfit.layers.common import project_entries

project = QgsProject.instance()
FOLDER = EXAMPLES / "site-grid"
SITE = np.array([[0, 0, 5], [400, 0, 9], [0, 100, 2], [90, 80, 7], [300, 250, 1], [380, 200, 4.0]]) + 100
GRID = (
    np.random.default_rng(1)
    .normal(SITE @ [[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]] + [5e5, 54e5, 40], 0.003)
    .round(4)
)


def write(path, header, rows):
    lines = (",".join([f"P{number}", *map(repr, row)]) for number, row in enumerate(rows.tolist(), 1))
    path.write_text("\n".join([header, *lines]))
    return path


def system_shown(user, side):
    row = user.dock.inputs.systems[side]
    assert row.isVisible()
    return row.crs.findChild(QComboBox).currentText(), row.unit.currentText()


def test_an_empty_dock_leads_to_an_example_with_a_verdict_and_residuals_in_view(user):
    welcome = user.dock.welcome
    assert welcome.help.isVisible() and not user.dock.tabs.isVisible()
    user.click(welcome.example)
    assert user.settle().verdict.level == "good" and "pass" in user.dock.banner.text()
    assert not welcome.isVisible() and user.dock.points.view.isVisible()
    assert user.canvas.extent().contains(user.dock.preview.layer.extent())
    assert user.dock.inputs.model.currentText() == "Site calibration (automatic)"
    assert user.dock.points.gist.text() == "Turned 23°23′59″, scale 0.999611"
    assert system_shown(user, "source") == ("no CRS (a local system)", "unit not given")
    assert "25832" in system_shown(user, "target")[0] and system_shown(user, "target")[1] == "metres"


@pytest.mark.parametrize(("index", "offer"), [(3, "Exclude TP21"), (4, "Reject wrong pairs")])
def test_the_examples_with_faults_offer_their_remedies(user, index, offer):
    user.dock.examples[index].trigger()
    before = user.settle()
    assert before.verdict.level == "bad" and user.take(offer).rms < 0.8 * before.rms


@pytest.mark.parametrize("order", [1, -1])
def test_two_dropped_files_give_the_commands_fit_whichever_comes_first(user, order):
    paths = [FOLDER / "site.txt", FOLDER / "survey.csv"]
    assert user.drop(*paths[::order]).parameters == fit(*map(read_points, paths)).parameters
    assert "Choose the target's CRS…" in user.offers()
    expected = fit(read_points(paths[0]), read_points(paths[1], 25832))
    assert user.set(target_crs="EPSG:25832").parameters == expected.parameters


def test_files_are_chosen_followed_kept_with_the_project_and_transformed(user, tmp_path):
    degrees = np.column_stack([*Transformer.from_crs(25832, 4258).transform(*GRID.T[:2]), GRID[:, 2]])
    write(tmp_path / "a.csv", "Name,Lat,Lon,Height", degrees[:5])
    site = write(tmp_path / "b.csv", "Name,E,N,Height", SITE)

    def choose(dialog):
        dialog.setDirectory(str(tmp_path))
        dialog.findChild(QLineEdit, "fileNameEdit").setText('"a.csv" "b.csv"')
        dialog.accept()

    user.answer(QFileDialog, choose)
    user.click(user.dock.welcome.files)
    assert user.settle() is None and "a.csv has longitudes" in user.dock.banner.text()
    assert len(user.take("They are in WGS 84").residuals) == 5

    def then_save(dialog):
        dialog.accept()
        user.answer_file(tmp_path / "out.csv")

    user.answer(QFileDialog, then_save)
    user.command("apply")
    moved = read_points(tmp_path / "out.csv", 4258).coordinates
    assert np.allclose(moved[5], degrees[5, [1, 0, 2]], 0, [3e-7, 2e-7, 0.03])

    write(tmp_path / "a.csv", "Name,Lat,Lon,Height", degrees)
    wait_for(lambda: len(user.settle().residuals) == 6, 10)
    before = user.settle().parameters
    assert project.write(str(tmp_path / "p.qgz"))
    user.new_project()
    user.iface.addProject(str(tmp_path / "p.qgz"))
    assert user.settle().parameters == before
    text = site.read_text()
    user.answer_file(site)
    user.answer(QMessageBox, lambda box: box.button(QMessageBox.StandardButton.Yes).click())
    user.command("points")
    assert site.read_text() == text and "input" in user.messages()[0]


def test_files_and_layers_come_one_by_one_and_change_sides(user, tmp_path):
    site = write(tmp_path / "site.csv", "id,x,y,z", SITE)
    survey = project.addMapLayer(points(GRID, "EPSG:25832", name="survey"))
    assert user.drop(site) is None and "Now choose or drop the target" in user.dock.banner.text()
    there = user.drop_data(QgsMimeDataUtils.encodeUriList([QgsMimeDataUtils.Uri(survey)]))
    assert np.allclose(there.transformation.apply(SITE), GRID, 0, 0.01)
    user.click(next(b for b in user.dock.inputs.findChildren(type(user.dock.inputs.pick)) if b.text() == "⇅"))
    assert np.allclose(user.settle().transformation.apply(GRID), SITE, 0, 0.01)
    other = write(tmp_path / "other.csv", "id,x,y,z", SITE + 7)
    moved = user.drop(other, on=user.dock.inputs.sides["target"])
    assert np.allclose(moved.transformation.apply(GRID), SITE + 7, 0, 0.01)
    # A third list begins another job, and what QGIS opens is left to it.
    user.set(target_layer=survey)
    assert user.drop(site) is None
    assert user.drop(FOLDER / "plan.png") is None and user.dock.bench.values["target_file"] == ""
    assert len(user.drop(FOLDER / "plan.points").residuals) == 6


def test_a_file_that_needs_a_word_about_its_columns_is_no_dead_end(user, tmp_path):
    odd = write(tmp_path / "site.csv", "what,foo,bar,baz", SITE)
    assert user.drop(odd, write(tmp_path / "grid.csv", "id,x,y,z", GRID)) is None
    assert "“Columns”" in user.dock.banner.text() and "--" not in user.dock.banner.text()
    user.take("Show the options")
    assert user.dock.findChild(QLineEdit, "source_columns").isVisible()
    assert user.set(source_columns="id,x,y,z").rms < 0.01


def test_plain_tables_and_a_column_of_heights(user, tmp_path):
    site = load(write(tmp_path / "site.csv", "Point,Northing,Easting,Level", SITE[:, [1, 0, 2]]), "site")
    rows = [(f"Point({x} {y})", f"P{i}", z) for i, (x, y, z) in enumerate(GRID.tolist(), 1)]
    survey = project.addMapLayer(layer("Point", "EPSG:25832", rows, "name:string height:double"))
    made = user.set(source_layer=site, target_layer=survey)
    assert np.allclose(made.transformation.apply(SITE), GRID, 0, 0.01)
    assert "height-field" in [found.code for found in made.findings]

    dialog = user.command("apply")
    user.tick(dialog, survey)
    user.set(dialog, inverse=True)
    user.press(dialog.ok)
    assert "field &#x27;height&#x27; of data are not transformed" in user.messages()[0]

    # A project of a release that knew no such column opens as it was.
    stored = project_entries.read_setup(project)
    del stored["height_columns"]
    project_entries.write_setup(project, stored)
    user.dock.bench.load()
    assert user.settle().model == "helmert2d"


def test_a_doubt_about_the_axes_has_its_button_beside_it(user, tmp_path):
    paths = [write(tmp_path / f"{n}.csv", "Pt,X,Y,H", each) for n, each in (("a", SITE), ("b", SITE + 9))]
    user.drop(*paths)
    assert not [text for text in user.offers() if "Swap" in text]
    user.dock.tabs.setCurrentWidget(user.dock.findings)
    user.settle()
    swapped = user.take("Swap X and Y of both", user.dock.findings)
    assert np.array_equal(swapped.control.pairs.source.coordinates, SITE[:, [1, 0, 2]])
    user.dock.tabs.setCurrentIndex(0)


def test_each_remedy_leads_to_the_next_until_the_verdict_is_good(user, old_datum):
    user.take("Exclude TP21")
    assert user.take("Add the correction").verdict.level == "good"
    assert named("DatumFit residuals").featureCount() == 48
