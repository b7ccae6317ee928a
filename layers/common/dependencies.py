"""Tell the user how to get the Python packages that their QGIS lacks."""

from __future__ import annotations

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
        raise DatumFitError(
            tr(
                "DatumFit needs the Python packages {names}. {remedy} Then restart QGIS.",
                names=", ".join(missing),
                remedy=remedy(missing, sys.platform),
            )
        )


def remedy(names: list[str], platform: str) -> str:
    packaged, plain = " ".join(f"python3-{name}" for name in names), " ".join(names)
    if platform == "win32":
        return tr(
            "In the OSGeo4W Shell, run “python -m pip install {plain}”, or tick {packaged} in OSGeo4W Setup.",
            plain=plain,
            packaged=packaged,
        )
    if (Path(sys.prefix) / "conda-meta").is_dir():
        command = f"conda install {plain}"
    elif platform == "darwin":
        return tr(
            "In a terminal, run the python3 inside the QGIS app with “-m pip install {plain}”.", plain=plain
        )
    elif Path("/.flatpak-info").exists():
        command = f"flatpak run --command=pip3 org.qgis.qgis install --user {plain}"
    elif Path("/etc/debian_version").exists():
        command = f"sudo apt install {packaged}"
    else:
        return tr("Install {packaged} with your system's package manager.", packaged=packaged)
    return tr("In a terminal, run “{command}”.", command=command)
