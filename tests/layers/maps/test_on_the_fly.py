"""QGIS itself applies a fit: through the project, and through the exports that it reads."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMapSettings,
    QgsPointXY,
    QgsProcessingException,
    QgsVectorLayer,
)
from qgis_support import SHIFT, apply, fit_layers, points, run, saved, vertices
from support import EXAMPLES

from datumfit.core import define, export, fit, read_points
from datumfit.core.crs.pipelines import is_valid

Crs = QgsCoordinateReferenceSystem
SITE = np.array([[0, 0], [100, 0], [0, 100], [90, 80.0]])
TURNED = SITE @ [[0.8, 0.6], [-0.6, 0.8]] + [4e5, 3e5]
HIGH = np.column_stack([SITE, np.full(4, 1500)])
NOISY = np.column_stack([TURNED, [1500.01, 1499.98, 1500, 1500]]) + np.eye(4, 3) * 0.005
DEGREES = np.array([[9, 49], [9.2, 49], [9, 49.1], [9.15, 49.2]])


def old_datum(**options):
    folder = EXAMPLES / "old-datum"
    return fit(
        read_points(folder / "old.csv", 31467),
        read_points(folder / "gnss.csv", 4258),
        exclude="TP21",
        **options,
    )


CASES = {
    "two datums": (
        lambda: define("helmert", SHIFT, source_crs=27700, target_crs=25830),
        "EPSG:27700",
        TURNED,
    ),
    "compound": (lambda: define("helmert", SHIFT, source_crs=7405, target_crs=4937), "EPSG:27700", TURNED),
    "plan only": (lambda: old_datum(heights="ignore"), "EPSG:31467", [[35e5, 54e5]]),
    "corrected": (lambda: old_datum(correct=True), "EPSG:31467", [[35e5, 54e5]]),
    "site grid": (lambda: fit(SITE, TURNED, target_crs=27700), "", SITE),
    "site grid to GNSS": (
        lambda: fit(SITE, DEGREES[0] + SITE * [1.37e-5, 9e-6], target_crs=4326, model="helmert2d"),
        "",
        SITE,
    ),
    "site in feet": (lambda: fit(HIGH / 0.3048, NOISY, target_crs=27700, source_unit="ft"), "", SITE),
    "noisy tilt": (lambda: fit(HIGH, NOISY, "helmert", target_crs=27700), "", SITE),
    "same CRS": (lambda: fit(TURNED + 7, TURNED, source_crs=27700, target_crs=27700), "EPSG:27700", TURNED),
    "same degrees": (
        lambda: fit(DEGREES + 1e-3, DEGREES, source_crs=4326, target_crs=4326),
        "EPSG:4326",
        DEGREES,
    ),
}


def drawn(project, layer):
    settings = QgsMapSettings()
    settings.setDestinationCrs(project.crs())
    settings.setTransformContext(project.transformContext())
    return np.array(
        [
            [*settings.layerToMapCoordinates(layer, QgsPointXY(x, y))]
            for x, y in vertices(layer)[:, :2].tolist()
        ]
    )


@pytest.mark.parametrize("canvas", ["", "EPSG:3857"])
@pytest.mark.parametrize("case", CASES)
def test_the_source_is_drawn_on_its_transformed_copy_also_after_reopening(project, tmp_path, case, canvas):
    make, crs, places = CASES[case]
    path = saved(tmp_path, make())
    still = saved(
        tmp_path,
        define("translation2d", {}, source_crs=crs, target_crs=crs, space="cartesian")
        if crs != "EPSG:4326"
        else define("translation", {}, source_crs=crs, target_crs=crs),
        "still.json",
    )
    source = QgsVectorLayer(apply(points(places, crs), still, tmp_path / "source.shp"), "source")
    copy = QgsVectorLayer(apply(source, path, tmp_path / "copy.gpkg"), "copy")
    project.addMapLayers([source, copy])
    project.setCrs(Crs(canvas))
    run("useinproject", TRANSFORMATION=path, LAYERS=[source])
    for _ in range(2):
        source, copy = (project.mapLayersByName(name)[0] for name in ("source", "copy"))
        metre = 1e-5 if project.crs().isGeographic() else 1
        assert np.abs(drawn(project, source) - drawn(project, copy)).max() < 1e-5 * metre
        assert project.write(str(tmp_path / "p.qgz"))
        project.clear()
        assert project.read(str(tmp_path / "p.qgz"))
    # Under its new CRS, the layer is still in the fit's source system.
    again = apply(project.mapLayersByName("source")[0], path)
    np.testing.assert_array_equal(vertices(again), vertices(tmp_path / "copy.gpkg"))


def test_what_qgis_cannot_draw_is_refused(project, tmp_path):
    for result, words in (
        (fit(SITE, TURNED), "no CRS"),
        (fit(SITE, TURNED, target_crs=27700), "Choose the layers"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            run("useinproject", TRANSFORMATION=saved(tmp_path, result))


@pytest.mark.parametrize(
    ("format", "case"),
    [
        ("bound-crs", "plan only"),
        ("derived-crs", "site grid"),
        ("derived-crs", "site grid to GNSS"),
        ("ntv2", "corrected"),
        ("geotiff", "corrected"),
    ],
)
def test_qgis_reads_the_exports(project, tmp_path, format, case):
    make, _, places = CASES[case]
    result = make()
    made, target = export(result, format), Crs(result.transformation.output.code)
    if isinstance(made.content, bytes):
        grid = tmp_path / ("grid.gsb" if format == "ntv2" else "grid.tif")
        grid.write_bytes(made.content)
        source = Crs(f"PROJ:+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +nadgrids={grid} +units=m")
    else:
        source = Crs.fromWkt(made.content)
    transform = QgsCoordinateTransform(source, target, project)
    found = np.array([[*transform.transform(QgsPointXY(*map(float, place)))] for place in places])
    metres = [73_000, 111_000] if target.isGeographic() else 1
    assert (
        np.linalg.norm((found - result.transformation.apply(places)) * metres, axis=1).max()
        < made.largest_difference + 1e-5
    )


def test_a_project_crs_that_is_reached_through_a_grid_elsewhere_is_refused(project, tmp_path):
    # From ETRS89, QGIS goes there by BETA2007, a grid that comes with Debian's PROJ and covers only Germany.
    if not is_valid("+proj=hgridshift +grids=de_adv_BETA2007.tif"):
        pytest.skip("BETA2007 is not installed")
    project.setCrs(Crs("EPSG:31467"))
    source = project.addMapLayer(points(TURNED, "EPSG:27700"))
    path = saved(tmp_path, define("helmert", SHIFT, source_crs=27700, target_crs=25830))
    with pytest.raises(QgsProcessingException, match="does not cover points"):
        run("useinproject", TRANSFORMATION=path, LAYERS=[source])
    assert not project.transformContext().coordinateOperations()


def test_control_in_feet_is_still_in_feet_once_it_is_drawn_through_a_fit(project):
    source, target = project.addMapLayer(points(TURNED + 100, "EPSG:2263")), points(TURNED, "EPSG:2263")
    run("useinproject", TRANSFORMATION=fit_layers(source, target)["TRANSFORMATION"], LAYERS=[source])
    again = fit_layers(source, target)
    assert (again["SCALE_PPM"], again["TX"]) == pytest.approx((0, -100 * 1200 / 3937), abs=1e-4)
