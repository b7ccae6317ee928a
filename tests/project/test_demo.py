"""`make demo`."""

import os
import subprocess
import sys

import desktop
import pytest
from support import ROOT


@pytest.mark.desktop
def test_the_demo_prints_papps_shift_and_leaves_a_project_that_opens_with_its_fit(tmp_path):
    folder = tmp_path / "demo"
    ran = subprocess.run(
        [sys.executable, ROOT / "scripts" / "demo.py", folder],
        env={**desktop.environment(tmp_path), "PYTHONPATH": os.environ.get("PYTHONPATH", "")},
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
