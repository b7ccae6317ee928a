"""The algorithms for drawings and clouds. GDAL and QGIS read what they write."""

import shutil
import subprocess
import sys

import ezdxf
import laspy
import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis_support import Log, run, saved
from support import EXAMPLES, contents
from whole_files import BRITAIN, by_proj, coordinates, datum_shift, inclined, make_cloud, make_drawing

pytestmark = pytest.mark.usefixtures("project")
POINTS = np.random.default_rng(0).uniform(0, 400, (50, 3)).round(3) + BRITAIN


def by_gdal(path):
    """Each entity's text, and its first vertex."""
    # GDAL stops at a spline that has only fit points.
    doc = ezdxf.readfile(path)
    doc.modelspace().query("SPLINE").first.destroy()
    doc.saveas(path.with_name("for GDAL.dxf"))
    dataset, found = ogr.Open(str(path.with_name("for GDAL.dxf"))), {}
    for feature in dataset.GetLayer(0):
        shape = feature.GetGeometryRef()
        if shape is not None and shape.GetPointCount() and not feature["PaperSpace"]:
            found.setdefault(feature["EntityHandle"], (feature["Text"], shape.GetPoints()[0]))
    return found


@pytest.mark.parametrize("algorithm", ["applydrawing", "apply"])
def test_gdal_finds_a_drawing_where_proj_puts_it(algorithm, tmp_path):
    source, output, log = make_drawing(tmp_path / "plan.dxf"), tmp_path / "new" / "out.dxf", Log()
    result = run(
        algorithm, INPUT=source, TRANSFORMATION=saved(tmp_path, inclined()), OUTPUT=output, feedback=log
    )
    assert result["OUTPUT"] == str(output) and log.warned("“Keep level entities level”")
    assert not log.warned("GIS features") and not log.warned("--")
    kinds = "TEXT MTEXT LINE LWPOLYLINE POINT 3DFACE"
    handles = [each.dxf.handle for each in ezdxf.readfile(source).modelspace().query(kinds)]
    before, after = by_gdal(source), by_gdal(output)
    handles = [handle for handle in handles if handle in before]
    assert len(handles) >= 7 and [after[each][0] for each in handles] == [before[each][0] for each in handles]
    wanted = by_proj(inclined(), [(*before[handle][1], 0)[:3] for handle in handles])
    np.testing.assert_allclose([after[handle][1] for handle in handles], wanted, rtol=0, atol=1e-3)


def test_the_options_of_a_drawing(tmp_path):
    source, output = make_drawing(tmp_path / "plan.dxf"), tmp_path / "out.dxf"
    run(
        "applydrawing",
        INPUT=source,
        TRANSFORMATION=saved(tmp_path, inclined()),
        OUTPUT=output,
        ZERO_Z=2,
        KEEP_LEVEL=True,
    )
    boundary, contour = ezdxf.readfile(output).modelspace().query("LWPOLYLINE")
    assert (boundary.dxf.elevation, contour.dxf.extrusion) == (0, (0, 0, 1))
    assert contour.dxf.elevation == pytest.approx(295.5, abs=0.05)


def test_a_copy_through_gdal_says_what_it_loses(tmp_path, monkeypatch):
    given = {"INPUT": EXAMPLES / "site-grid" / "drawing.dxf", "TRANSFORMATION": saved(tmp_path, inclined())}
    run("apply", **given, OUTPUT=tmp_path / "out.gpkg", feedback=(log := Log()))
    assert log.warned("text is reduced to points") and not log.warned("ezdxf")
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    run("apply", **given, OUTPUT=tmp_path / "out.dxf", feedback=(log := Log()))
    assert log.warned("is lost in a DXF") and log.warned("package ezdxf") and log.warned(" install ")
    with pytest.raises(QgsProcessingException, match=r"(?s)packages: ezdxf.* install "):
        run("applydrawing", **given, OUTPUT=tmp_path / "other.dxf")


def test_a_dwg_gets_its_message(tmp_path):
    (tmp_path / "plan.dwg").write_bytes(b"AC1032" + bytes(200))
    with pytest.raises(QgsProcessingException, match="is a DWG file"):
        run(
            "applydrawing",
            INPUT=tmp_path / "plan.dwg",
            OUTPUT="TEMPORARY_OUTPUT",
            TRANSFORMATION=saved(tmp_path, inclined()),
        )


def test_a_cloud(tmp_path):
    source = make_cloud(tmp_path / "scan.las", POINTS, crs=27700)
    given = {"INPUT": source, "TRANSFORMATION": saved(tmp_path, datum_shift())}
    output = run("applycloud", **given, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert output.endswith(".laz")
    np.testing.assert_allclose(
        coordinates(laspy.read(output)), by_proj(datum_shift(), POINTS), rtol=0, atol=6e-5
    )

    before, cancelled = contents(tmp_path), QgsProcessingFeedback()
    cancelled.cancel()
    for changes, cause in (
        ({"INVERSE": True}, "See “Ignore the input's CRS” and “Inverse"),
        ({"OUTPUT": source}, "is an input"),
        ({"feedback": cancelled}, "Cancelled"),
    ):
        with pytest.raises(QgsProcessingException, match=cause):
            run("applycloud", **{**given, "OUTPUT": tmp_path / "out.laz", **changes})
    assert contents(tmp_path) == before


@pytest.mark.skipif(not shutil.which("pdal"), reason="PDAL comes with the latest QGIS only")
@pytest.mark.parametrize(("version", "kind"), [("1.2", 3), ("1.4", 7)])
def test_pdal_reads_the_points_and_the_crs(version, kind, tmp_path):
    source, output = make_cloud(tmp_path / "scan.las", POINTS, version, kind), tmp_path / "out.laz"
    run("applycloud", INPUT=source, TRANSFORMATION=saved(tmp_path, datum_shift()), OUTPUT=output)
    text = [
        "--writers.text.order=X,Y,Z",
        "--writers.text.keep_unspecified=false",
        "--writers.text.precision=5",
    ]
    subprocess.run(["pdal", "translate", output, tmp_path / "out.csv", *text], check=True)
    read = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(read, by_proj(datum_shift(), POINTS), rtol=0, atol=6e-5)
    assert "25830" in subprocess.check_output(["pdal", "info", "--summary", output], text=True)
    run("applycloud", INPUT=source, TRANSFORMATION=saved(tmp_path, datum_shift(4937)), OUTPUT=output)
    assert "+proj=longlat" in subprocess.check_output(["pdal", "info", "--summary", output], text=True)
