"""Tell the user how to get the Python packages that their QGIS lacks."""

from __future__ import annotations

import re
import shlex
import sys
from importlib import import_module
from pathlib import Path

from ...core.base.errors import DatumFitError
from ...core.base.text import tr


def require_packages() -> None:
    missing = []
    for name in ("numpy", "scipy", "pyproj"):
        try:
            import_module(name)
        except ImportError:
            missing.append(name)
    if missing:
        where, commands = remedy(missing, sys.platform, Path(sys.prefix), Path("/"))
        needs = tr("DatumFit needs the Python packages {names}.", names=", ".join(missing))
        # Each command has a line to itself, so that no full stop or quote is copied with it.
        raise DatumFitError("\n".join([f"{needs} {where}", *commands]))


def remedy(names: list[str], platform: str, prefix: Path, root: Path) -> tuple[str, list[str]]:
    """A sentence, and the commands that it introduces. `prefix` is Python's folder, `root` the system's."""
    packaged = " ".join(f"python3-{name}" for name in names)
    terminal = tr("Run this in a terminal, then restart QGIS:")
    if (prefix / "conda-meta").is_dir():
        return terminal, [f'conda install --prefix "{prefix}" --channel conda-forge {" ".join(names)}']
    # A newer SciPy would otherwise bring a newer NumPy, which the GDAL of this QGIS cannot load.
    kept = [] if "numpy" in names else [f"numpy=={import_module('numpy').__version__}"]
    install = " ".join(["install", "--user", *names, *kept])
    if platform == "win32":
        shell = tr(
            "Open the OSGeo4W Shell from QGIS's folder in the Start menu, run this, then restart QGIS:"
        )
        return shell, [f"python -m pip {install}"]
    if platform == "darwin":
        return terminal, [f"{shlex.quote(str(_python_of_mac(prefix)))} -m pip {install}"]
    if (root / ".flatpak-info").is_file():
        # pip is in the SDK that goes with QGIS's runtime.
        runtime = re.search(
            r"^runtime=runtime/(\S+)", (root / ".flatpak-info").read_text("utf-8"), re.MULTILINE
        )
        sdk = runtime[1].replace(".Platform/", ".Sdk/") if runtime else "org.kde.Sdk"
        return terminal, [
            f"flatpak install flathub {sdk}",
            f"flatpak run --devel --command=pip3 org.qgis.qgis {install}",
        ]
    for sign, command in (
        ("debian_version", f"apt install {packaged}"),
        ("fedora-release", f"dnf install {packaged}"),
        ("arch-release", f"pacman -S {packaged.replace('python3-', 'python-')}"),
    ):
        if (root / "etc" / sign).exists():
            return terminal, [f"sudo {command}"]
    return tr("Install them with your system's package manager, then restart QGIS."), []


def _python_of_mac(prefix: Path) -> Path:
    """`sys.executable` is QGIS itself. Installers up to 3.42 have the first name, later ones the second."""
    inside = [
        app / "Contents" / "MacOS" / name
        for app in prefix.parents
        if app.suffix == ".app"
        for name in ("bin/python3", "python")
    ]
    return next(filter(Path.is_file, inside), prefix / "bin" / "python{}.{}".format(*sys.version_info))
