"""The zip, installed in a new profile, in the real desktop and in qgis_process."""

import json
import subprocess
import sys
from pathlib import Path

import desktop
import numpy as np
import pytest
from osgeo import gdal
from support import ROOT, control_folder

INSIDE = Path(__file__).with_name("inside")


@pytest.fixture
def profiles(tmp_path):
    return desktop.new_profile(tmp_path)


@pytest.mark.parametrize("checks", sorted(path.name for path in INSIDE.glob("check_*.py")))
def test_desktop(profiles, checks):
    """Each file of inside/ is run by pytest within QGIS's own process."""
    ran = desktop.run_in_desktop(profiles, INSIDE / "main.py", str(INSIDE / checks), timeout=600)
    print(ran.stdout)
    assert ran.returncode == 0 and " passed" in ran.stdout


def test_great_britain_through_qgis_process(profiles):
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


def test_the_demo_prints_papps_shift_and_leaves_a_project_that_opens_with_its_fit(tmp_path):
    folder = tmp_path / "demo"
    ran = subprocess.run(
        [sys.executable, ROOT / "scripts" / "demo.py", folder],
        env=desktop.environment(tmp_path),
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert all(figure in ran.stdout for figure in ("641.8804", "68.6553", "416.3981"))
    script = tmp_path / "open.py"
    script.write_text(
        "from driver import Driver, named\n"
        "user = Driver()\n"
        f"user.iface.addProject({str(folder / 'stuttgart.qgz')!r})\n"
        "user.open_dock()\n"
        "print(round(user.settle().parameters['tx'], 4), named('residuals').renderer().type())\n"
    )
    assert "641.8804 RuleRenderer" in desktop.run_in_desktop(folder, script, timeout=120).stdout
