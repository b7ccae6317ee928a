"""pip gives `datumfit.core` and the command, without QGIS. It fetches the build tool, and nothing else."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support import EXAMPLES, ROOT

from datumfit import __version__

STUTTGART = (EXAMPLES / "stuttgart" / "source.csv", EXAMPLES / "stuttgart" / "target.csv")

# Runs the installed script with QGIS, Qt and GDAL out of reach, and tells where each module came from.
PROBE = """
import importlib, json, pkgutil, runpy, sys
sys.modules.update(dict.fromkeys(["qgis", "PyQt5", "PyQt6", "osgeo"]))
import datumfit.cli.__main__, datumfit.core
for module in pkgutil.walk_packages(datumfit.core.__path__, "datumfit.core."):
    importlib.import_module(module.name)
square = [[0, 0], [1, 0], [1, 1], [0, 1]]
moved = datumfit.core.fit(square, [[x + 5, y] for x, y in square]).transformation.apply([[2, 3]])
assert abs(moved - [[7, 3]]).max() < 1e-9, moved
del sys.argv[0]
try:
    runpy.run_path(sys.argv[0], run_name="__main__")
finally:
    ours = [module.__file__ for name, module in sys.modules.items() if name.startswith("datumfit")]
    print(json.dumps(ours), file=sys.stderr)
"""


@pytest.fixture
def checkout(tmp_path):
    """A copy under another name, so that building leaves nothing in the real one."""
    ignore = shutil.ignore_patterns(".*", "build", "dist", "__pycache__", "*.egg-info")
    copy = shutil.copytree(ROOT, tmp_path / "any-name", ignore=ignore)
    # No list names this folder, and it must be installed all the same.
    (copy / "core" / "base" / "new").mkdir()
    (copy / "core" / "base" / "new" / "__init__.py").touch()
    return copy


def pip(command, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "pip", command, "--no-deps", "--retries=1", *map(str, arguments)],
        capture_output=True,
        text=True,
    )
    if "No matching distribution found for setuptools" in done.stderr:
        pytest.skip("pip cannot fetch setuptools")
    assert done.returncode == 0, done.stderr


def assert_works(site, checkout):
    done = subprocess.run(
        [sys.executable, "-c", PROBE, site / "bin" / "datumfit", "fit", *STUTTGART, "--json"],
        capture_output=True,
        encoding="utf-8",
        cwd=site,
        env={**os.environ, "PYTHONPATH": str(site)},
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["parameters"]["tx"] == pytest.approx(641.880425, abs=1e-5)
    # The development install must not have stood in for anything, and no module may be missing.
    loaded = {os.path.relpath(path, site / "datumfit") for path in json.loads(done.stderr.splitlines()[-1])}
    modules = [path for folder in ("core", "cli") for path in (checkout / folder).rglob("*.py")]
    assert loaded == {"__init__.py", *(str(path.relative_to(checkout)) for path in modules)}
    assert {path.name for path in (site / "datumfit").glob("[!_]*/") if path.is_dir()} == {"core", "cli"}
    command = [sys.executable, "-m", "datumfit.cli", "--version"]
    assert (
        subprocess.run(command, capture_output=True, text=True, cwd=site).stdout
        == f"datumfit {__version__}\n"
    )


def test_install_from_a_wheel(checkout, tmp_path):
    pip("wheel", "--wheel-dir", tmp_path, checkout)
    (wheel,) = tmp_path.glob(f"datumfit-{__version__}-py3-none-any.whl")
    pip("install", "--no-index", "--target", tmp_path / "site", wheel)
    assert_works(tmp_path / "site", checkout)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_install_from_a_git_url(checkout, tmp_path):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    # Inside a git hook, these would point at the real repository.
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for command in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        subprocess.run(["git", *author, *command], cwd=checkout, env=env, check=True, capture_output=True)
    pip("install", "--no-cache-dir", "--target", tmp_path / "site", f"git+{checkout.as_uri()}")
    assert_works(tmp_path / "site", checkout)
