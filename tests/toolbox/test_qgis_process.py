"""The zip, installed in a new profile, in qgis_process."""

import json
import subprocess

import desktop
import numpy as np
import pytest
from osgeo import gdal
from support import control_folder


@pytest.mark.desktop
def test_great_britain_through_qgis_process(tmp_path):
    profiles = desktop.new_profile(tmp_path)

    def run(algorithm, **parameters):
        given = (f"{key}={value}" for key, value in parameters.items())
        return desktop.qgis_process(profiles, "run", f"datumfit:{algorithm}", "--", *given)

    for side, crs in (("source", "EPSG:27700"), ("target", "EPSG:4937")):
        columns = [part for axis in "xyz" for part in ("-oo", f"{axis.upper()}_POSSIBLE_NAMES={axis}")]
        table = control_folder("great-britain") / f"{side}.csv"
        subprocess.run(["ogr2ogr", "-a_srs", crs, *columns, profiles / f"{side}.gpkg", table], check=True)
    pairs = {"SOURCE": "source.gpkg", "SOURCE_ID": "id", "TARGET": "target.gpkg"}
    ran = run("fit", **pairs, TARGET_ID="id", TRANSFORMATION="fit.json")
    assert ran.returncode == 0, ran.stderr
    found = json.loads((profiles / "fit.json").read_text())["parameters"]
    assert list(found.values()) == pytest.approx(
        [451.9452, -173.3113, 544.7344, -0.99388, 0.14670, 1.90297, -21.45597], abs=5e-5
    )
    assert run("apply", INPUT="source.gpkg", TRANSFORMATION="fit.json", OUTPUT="out.gpkg").returncode == 0
    result = gdal.OpenEx(str(profiles / "out.gpkg"))
    first = result.GetLayer(0).GetNextFeature()
    assert np.allclose(
        first.GetGeometryRef().GetPoint(), [-6.299706492, 49.922274179, 100.3374], 0, [1e-9, 1e-9, 1e-4]
    )

    failed = run("fit", **pairs, TARGET_ID="x")
    assert failed.returncode and "No id is in both" in failed.stderr and "Traceback" not in failed.stderr
