"""The dock names a system unasked, and fits a local geoid."""

import numpy as np
import pytest
from driver import EXAMPLES, named
from qgis.core import QgsCoordinateTransform, QgsProject
from qgis.PyQt.QtWidgets import QLabel
from qgis_support import layer, points, vertices
from simulation_heights import subtracted
from simulation_identify import job


def add(made):
    return QgsProject.instance().addMapLayer(made)


def notes(user):
    return " ".join(label.text() for label in user.dock.findings.widget().findChildren(QLabel))


@pytest.mark.parametrize("swapped", [False, True])
def test_a_lost_crs_is_named_and_the_published_shift_is_used(user, swapped):
    own, partners = job(31467, at=(9.5, 49), known=4258)
    source, target = (
        add(points(own[:, ::-1] if swapped else own, name="old")),
        add(points(partners, "EPSG:4258")),
    )
    fit = user.set(source_layer=source, target_layer=target)
    # With X and Y swapped there is no fit, and the answer is all the more needed.
    assert (fit is None) == swapped and "seems to be in DHDN" in user.dock.banner.text()
    assert "cannot tell it from EPSG:5677" in notes(user)
    fit = user.take("Use EPSG:31467")
    assert fit.transformation.input.code == "EPSG:31467" and fit.rms < 0.05
    assert "is as good in plan" in user.dock.banner.text() and "You need no fit" in notes(user)

    data = add(points(own, "EPSG:31467", name="data"))
    context = QgsProject.instance().transformContext()
    context.addCoordinateOperation(data.crs(), target.crs(), "+proj=affine +s11=1e-6 +s22=1e-6", False)
    QgsProject.instance().setTransformContext(context)
    user.take(next(text for text in user.offers() if text.endswith("in this project")))
    drawing = QgsCoordinateTransform(data.crs(), target.crs(), QgsProject.instance())
    assert np.array([[*drawing.transform(x, y)] for x, y in own]) == pytest.approx(partners, abs=2e-6)


def test_a_pair_that_was_left_out_and_a_layer_without_a_crs_are_named(user):
    own, partners = job(31467, at=(9.5, 49), known=4258, count=12)
    own[2] += 3
    user.set(source_layer=add(points(own, name="old")), target_layer=add(points(partners, "EPSG:4258")))
    user.take("Use EPSG:31467")
    assert "Without P3, " in user.dock.banner.text() and "left out of the ranking: P3" in notes(user)
    user.dock.commands.layers.use_published()
    assert any("To see old in place" in text for text in user.messages())


def test_one_file_with_two_heights_is_a_job_and_a_drop_on_a_crs_keeps_the_other_side(user, tmp_path):
    rows = (f"P{i},{i * i},{i * 7},{50 + i},{20 + i}" for i in range(6))
    (tmp_path / "us.csv").write_text("\n".join(["Point,Northing,Easting,NAVD88,Ellip_Ht", *rows]))
    assert user.drop(tmp_path / "us.csv").parameters["tz"] == pytest.approx(30)
    site = EXAMPLES / "site-grid" / "site.txt"
    user.drop(site, EXAMPLES / "site-grid" / "survey.csv")
    (copy := tmp_path / "copy.txt").write_bytes(site.read_bytes())
    assert user.drop(copy, on=user.dock.inputs.systems["source"]).control.pairs.source.name == "copy.txt"


def test_angles_without_a_crs_are_named(user, tmp_path):
    own, partners = job(4277, known=25830, at=(-2, 53))
    rows = (f"P{i + 1},{lon:.9f},{lat:.9f}" for i, (lon, lat) in enumerate(own))
    (tmp_path / "old.csv").write_text("\n".join(["id,lon,lat", *rows]))
    user.set(target_layer=add(points(partners, "EPSG:25830")))
    assert user.drop(tmp_path / "old.csv") is None and "They are in WGS 84" in user.offers()
    assert user.take("Use EPSG:4277").rms < 0.01


def test_a_site_grid_gets_no_note(user):
    user.drop(EXAMPLES / "site-grid" / "site.txt", EXAMPLES / "site-grid" / "survey.csv")
    assert user.set(target_crs="EPSG:25832").model == "site"
    assert "EPSG" not in user.dock.banner.text() + notes(user)


def test_a_local_geoid_from_two_files_to_a_layer_and_a_grid(user, tmp_path):
    user.drop(EXAMPLES / "local-geoid" / "levels.csv", EXAMPLES / "local-geoid" / "gnss.csv")
    assert user.set(source_crs="EPSG:4937").model == "height"
    fit = user.take("Add the correction")
    assert fit.verdict.level == "good" and user.dock.points.model.texts([])[0] == [
        "Id",
        "Role",
        "Height (mm)",
    ]
    assert not user.dock.commands.actions["use"].isEnabled()

    dialog = user.command("export")
    user.set(dialog, program="cad")
    user.answer_file(tmp_path / "geoid.gtx")
    user.press(dialog.save)
    dialog.reject()
    given = np.array([[9.0, 48.6, 500.0], [9.2, 48.5, 400.0]])
    data = add(points(given, "EPSG:4937", name="marks"))
    dialog = user.command("apply")
    user.tick(dialog, data)
    user.press(dialog.ok)
    wanted = np.column_stack([given[:, :2], subtracted(tmp_path / "geoid.gtx", given)])
    assert vertices(named("marks (transformed)"))[:, :3] == pytest.approx(wanted, abs=0.001)

    user.command("save", tmp_path / "fit.json")
    user.new_project()
    user.command("open", tmp_path / "fit.json")
    assert user.settle().parameters == fit.parameters
    assert user.set(correct=False).parameters == pytest.approx(fit.parameters)


def test_one_layer_with_two_heights(user):
    rows = [
        (f"POINT({x} {y})", 100.0 + x, 52.5 + x) for x, y in ((0, 0), (90, 5), (80, 70), (3, 60), (40, 30))
    ]
    table = add(layer("Point", "EPSG:25832", rows, "gnss:double level:double"))
    fit = user.set(origin="table", table_layer=table, source_z="gnss", target_z="level")
    assert (fit.model, fit.parameters["tz"]) == ("height", pytest.approx(-47.5))
