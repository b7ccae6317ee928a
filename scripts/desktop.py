"""Start the real QGIS desktop under Xvfb, or qgis_process, with the zip installed in a new profile."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

import package

# Runs in QGIS once its window is up.
_START = """
import faulthandler, os, runpy, sys, traceback
from qgis.PyQt.QtCore import QTimer

def start():
    sys.stdout, sys.stderr = open(1, "w", 1, "utf-8"), open(2, "w", 1, "utf-8")
    sys.excepthook = traceback.print_exception
    faulthandler.enable()
    faulthandler.dump_traceback_later({timeout} - 10)
    sys.path += {paths!r}
    sys.argv = {arguments!r}
    status = 0
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as end:
        status = int(end.code or 0)
    except BaseException:
        traceback.print_exc()
        status = 1
    os._exit(status)

QTimer.singleShot(0, start)
"""


def new_profile(folder: Path) -> Path:
    """Returns the folder to give QGIS as --profiles-path."""
    profile = folder / "profiles" / "default"
    package.install(package.build(folder), profile)
    package.enable(profile)
    return folder


def environment(folder: Path) -> dict[str, str]:
    """QGIS must find its own Python first, and the installed plugin rather than the checkout."""
    inherited = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("PYTHON", "PYTEST", "QT_", "VIRTUAL_ENV"))
    }
    runtime = folder / "runtime"
    runtime.mkdir(mode=0o700, exist_ok=True)
    own = {
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "XDG_RUNTIME_DIR": str(runtime),
        "XDG_CACHE_HOME": str(folder / "cache"),
        # Some builds would scale the window to Xvfb's 100 dpi, and pictures are measured in pixels.
        "QT_ENABLE_HIGHDPI_SCALING": "0",
    }
    path = os.pathsep.join([str(Path(shutil.which("qgis") or "/usr/bin/qgis").parent), os.environ["PATH"]])
    return {**inherited, **own, "PATH": path, "LANG": "C.UTF-8"}


def qgis_process(folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    # Debian 12's wrapper passes an option that the program does not know.
    variables = {**environment(folder), "QT_QPA_PLATFORM": "offscreen"}
    program = shutil.which("qgis_process.bin", path=variables["PATH"].split(os.pathsep)[0]) or "qgis_process"
    return subprocess.run(
        [program, *arguments], env=variables, cwd=folder, capture_output=True, text=True, timeout=300
    )


def run_in_desktop(
    folder: Path, script: Path, *arguments: str, timeout: int = 900
) -> subprocess.CompletedProcess[str]:
    """Run a script inside QGIS, on a screen of 1366 × 768. It can import scripts/ and pytest."""
    paths = [str(Path(__file__).parent), *(path for path in sys.path if path.endswith("site-packages"))]
    start = folder / "start.py"
    start.write_text(
        _START.format(paths=paths, arguments=[str(script), *arguments], timeout=timeout), encoding="utf-8"
    )
    command = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", "timeout", str(timeout), "qgis"]
    command += ["--nologo", "--noversioncheck", "--profiles-path", str(folder), "--code", str(start)]
    return subprocess.run(
        command,
        env=environment(folder),
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
