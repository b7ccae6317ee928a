"""Runs pytest inside the QGIS desktop."""

import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[2]
sys.path += [str(TESTS), str(Path(__file__).parent)]
options = [
    "-c",
    str(TESTS / "pytest.ini"),
    "--noconftest",
    "-p",
    "dock_fixtures",
    "-p",
    "no:faulthandler",
    "--tb=short",
]
sys.exit(pytest.main([*options, "--capture=sys", "--basetemp", str(Path.cwd() / "pytest"), *sys.argv[1:]]))
