"""Drawings, clouds, whole GeoPackages and rotation fields, from the dock."""

import shutil
import sys

import ezdxf
import laspy
import numpy as np
import pytest
from driver import EXAMPLES, load, named, pause, wait_for
from osgeo import gdal
from qgis.core import QgsPointCloudLayer, QgsProject, QgsProviderRegistry, QgsVectorFileWriter
from qgis.PyQt.QtWidgets import QLabel, QMessageBox, QWidget
from qgis_support import layer, saved, vertices
from whole_files import by_proj, coordinates, make_cloud, make_drawing, turn

project = QgsProject.instance()
FIT = turn(target_crs=25832)
POINTS = np.random.default_rng(0).uniform(0, 400, (50, 3)).round(3)


@pytest.fixture
def folder(user, tmp_path):
    user.drop(saved(tmp_path, FIT))
    (tmp_path / "out").mkdir()
    return tmp_path


def parts_of(drawing):
    return [load(f"{drawing}|geometrytype={kind}", kind) for kind in ("Point", "LineString")]


def test_the_layers_of_a_drawing_become_one_drawing(user, folder):
    parts = parts_of(make_drawing(folder / "plan.dxf"))
    parts[1].setOpacity(0.5)
    dialog = user.command("apply")
    user.tick(dialog, *parts)
    assert not dialog.findChild(QWidget, "whole_drawing").isEnabled()
    user.set(dialog, folder=folder / "out", keep_level=True)
    assert not dialog.findChild(QWidget, "suffix").isEnabled()
    user.press(dialog.ok)
    assert [path.name for path in (folder / "out").iterdir()] == ["plan_transformed.dxf"]
    text = ezdxf.readfile(folder / "out" / "plan_transformed.dxf").modelspace().query("TEXT").first
    assert text.dxf.rotation == pytest.approx(32) and "largest error" in user.messages()[0]
    (lines,) = (
        each for name, each in project.mapLayers().items() if "transformed" in name and "Line" in name
    )
    assert lines.crs().authid() == "EPSG:25832" and lines.opacity() == 0.5
    assert np.abs(vertices(lines)[:, :2] - by_proj(FIT, [(300, 250, 0)])[:, :2]).sum(axis=1).min() < 1e-6


def test_without_ezdxf_the_dialog_says_how_to_get_it(user, folder, monkeypatch):
    parts = parts_of(shutil.copy(EXAMPLES / "site-grid" / "drawing.dxf", folder / "plan.dxf"))
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    dialog = user.command("apply")
    user.tick(dialog, parts[0])
    user.set(dialog, folder=folder / "out")
    assert any(" install " in each.text() and each.isVisible() for each in dialog.findChildren(QLabel))
    user.press(dialog.ok)
    assert (folder / "out" / "Point_transformed.gpkg").exists() and "warnings" in user.messages()[0]
    assert user.command("apply_file", folder / "plan.dxf") is None and "ezdxf" in user.messages()[0]


def test_a_cloud_as_a_file(user, folder):
    source, output = make_cloud(folder / "scan.laz", POINTS, crs=25832), folder / "scan_transformed.laz"
    user.press(user.command("apply_file", source).ok)
    assert "other direction" in user.messages()[0] and not output.exists()
    output.write_text("old")
    dialog = user.command("apply_file", source)
    user.set(dialog, ignore_crs=True)
    user.answer(QMessageBox, lambda box: box.button(QMessageBox.StandardButton.Yes).click())
    dialog.ok.click()
    wait_for(lambda: "Transformed 50 points" in user.messages()[0])
    np.testing.assert_allclose(coordinates(laspy.read(output)), by_proj(FIT, POINTS), rtol=0, atol=6e-5)
    (folder / "plan.dwg").write_bytes(b"AC1032")
    assert user.command("apply_file", folder / "plan.dwg") is None and "DWG" in user.messages()[0]


@pytest.mark.skipif(
    "pdal" not in QgsProviderRegistry.instance().providerList(), reason="this QGIS has no PDAL"
)
def test_a_cloud_as_a_layer(user, folder):
    options = QgsPointCloudLayer.LayerOptions()
    options.skipCrsValidation = True
    cloud = QgsPointCloudLayer(str(make_cloud(folder / "scan.laz", POINTS)), "scan", "pdal", options)
    project.addMapLayer(cloud)
    dialog = user.command("apply")
    user.tick(dialog, cloud)
    user.set(dialog, folder=folder / "out")
    user.press(dialog.ok)
    made = named("scan_transformed")
    assert made.crs().authid() == "EPSG:25832"
    assert made.extent().xMaximum() == pytest.approx(by_proj(FIT, POINTS)[:, 0].max(), abs=1e-3)


def package(folder):
    for name in ("trees", "signs"):
        made = layer("Point", "", [("POINT (10 20)", 30.0)], "angle:double")
        QgsVectorFileWriter.writeAsVectorFormat(
            made, str(folder / f"{name}.shp"), "UTF-8", driverName="ESRI Shapefile"
        )
        mode = "update" if name == "signs" else None
        gdal.VectorTranslate(
            str(folder / "job.gpkg"), str(folder / f"{name}.shp"), accessMode=mode
        ).FlushCache()
    return folder / "job.gpkg"


@pytest.mark.parametrize("all_tables", [False, True])
def test_rotation_fields_and_the_other_tables_are_offered(all_tables, user, folder):
    trees = load(f"{package(folder)}|layername=trees", "trees")
    dialog = user.command("apply")
    user.tick(dialog, trees)
    fields = dialog.findChild(QWidget, "rotation_fields")
    assert fields.isVisible() and "perhaps angle" in fields.defaultText()
    assert dialog.findChild(QWidget, "all_tables").isVisible()
    fields.showPopup()
    # Qt takes an earlier click for the one that opened the list.
    pause(500)
    user.click(fields.view().viewport(), fields.view().visualRect(fields.model().index(0, 0)).center())
    fields.hidePopup()
    user.set(dialog, folder=folder / "out", all_tables=all_tables, rotation_kind="cad")
    user.press(dialog.ok)
    names = ["job_transformed — trees", "job_transformed — signs"] if all_tables else ["trees (transformed)"]
    for made in map(named, names):
        assert next(made.getFeatures())["angle"] == pytest.approx(47)
        np.testing.assert_allclose(
            vertices(made)[:, :2], by_proj(FIT, [(10, 20, 0)])[:, :2], rtol=0, atol=1e-6
        )
    assert len(project.mapLayers()) == 1 + len(names)


def test_a_geopackage_as_a_file_has_its_rotations_turned(user, folder):
    dialog = user.command("apply_file", package(folder))
    dialog.findChild(QWidget, "rotation_fields").setText("angle")
    user.set(dialog, rotation_kind="cad")
    user.press(dialog.ok)
    for name in ("trees", "signs"):
        assert next(named(f"job_transformed — {name}").getFeatures())["angle"] == pytest.approx(47)


def test_unsaved_edits_are_not_left_out_of_a_whole_package(user, folder):
    trees = load(f"{package(folder)}|layername=trees", "trees")
    trees.startEditing()
    trees.deleteFeature(1)
    user.press(user.command("apply_file", folder / "job.gpkg").ok)
    assert "unsaved edits" in user.messages()[0] and not (folder / "job_transformed.gpkg").exists()
