"""The zip, installed in a new profile, in the real desktop."""

from pathlib import Path

import desktop
import pytest

INSIDE = Path(__file__).with_name("inside")


@pytest.mark.desktop
@pytest.mark.parametrize("checks", sorted(path.name for path in INSIDE.glob("check_*.py")))
def test_desktop(tmp_path, checks):
    """Each file of inside/ is run by pytest within QGIS's own process."""
    profiles = desktop.new_profile(tmp_path)
    ran = desktop.run_in_desktop(profiles, INSIDE / "main.py", str(INSIDE / checks), timeout=600)
    print(ran.stdout)
    assert ran.returncode == 0 and " passed" in ran.stdout
