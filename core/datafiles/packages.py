"""Tell the user how to get the Python packages that their QGIS, or their Python, lacks."""

from __future__ import annotations

import logging
import re
import shlex
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

from ..base.errors import DatumFitError
from ..base.text import tr

#: The optional packages, and the oldest versions that will do. pyproject.toml has the same as extras.
OPTIONAL = {"ezdxf": (1, 1, 3), "laspy": (2, 5, 4), "lazrs": ()}
_ON_CONDA = {"lazrs": "lazrs-python"}
# They log what they stumble over. What matters of it reaches the user in our own words.
_SILENCE = logging.NullHandler()


def require_packages() -> None:
    if missing := lacking("numpy", "scipy", "pyproj"):
        needs = tr("DatumFit needs the Python packages {names}.", names=", ".join(missing))
        raise DatumFitError(f"{needs} {how_to_get(missing)}")


def require_for(path: object, *names: str) -> None:
    """The optional packages that a file takes."""
    if missing := lacking(*names):
        needs = tr(
            "{path} needs a recent version of these Python packages: {names}.",
            path=path,
            names=", ".join(missing),
        )
        raise DatumFitError(f"{needs} {how_to_get(missing)}")


def lacking(*names: str) -> list[str]:
    return [name for name in names if not _usable(name)]


def _usable(name: str) -> bool:
    if name in OPTIONAL:
        logging.getLogger(name).addHandler(_SILENCE)
    try:
        version = getattr(import_module(name), "__version__", "")
    # One that is too new for this NumPy fails in other ways than by ImportError.
    except Exception:
        return False
    return tuple(map(int, re.findall(r"\d+", version))) >= OPTIONAL.get(name, ())


def _for_pip(name: str) -> str:
    """Later versions of ezdxf need NumPy 1.21, and do not tell pip so."""
    held = name == "ezdxf" and import_module("numpy").__version__.startswith("1.20.")
    return "ezdxf==1.1.4" if held else name


def how_to_get(names: list[str]) -> str:
    if "qgis.core" in sys.modules:
        where, commands = remedy(names, sys.platform, Path(sys.prefix), Path("/"))
    else:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        wanted = " ".join(map(_for_pip, names))
        where, commands = tr("Run this:"), [f"{python} -m pip install --upgrade {wanted}"]
    # Each command has a line to itself, so that no full stop or quote is copied with it.
    return "\n".join([where, *commands])


def remedy(names: list[str], platform: str, prefix: Path, root: Path) -> tuple[str, list[str]]:
    """A sentence, and the commands that it introduces. `prefix` is Python's folder, `root` the system's."""
    packaged = " ".join(f"python3-{name}" for name in names)
    terminal = tr("Run this in a terminal, then restart QGIS:")
    if (prefix / "conda-meta").is_dir():
        known_as = " ".join(_ON_CONDA.get(name, name) for name in names)
        return terminal, [f'conda install --prefix "{prefix}" --channel conda-forge {known_as}']
    optional = not OPTIONAL.keys().isdisjoint(names)
    # A newer SciPy would otherwise bring a newer NumPy, which the GDAL of this QGIS cannot load.
    kept = [] if "numpy" in names else [f"numpy=={import_module('numpy').__version__}"]
    install = " ".join(["install", "--user", *["--upgrade"] * optional, *map(_for_pip, names), *kept])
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
    if optional:
        # Linux distributions have old versions of these, or none. Some guard even the user's own folder.
        guarded = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").is_file()
        python = shlex.quote(str(prefix / "bin" / "python3"))
        return terminal, [f"{python} -m pip {install}" + " --break-system-packages" * guarded]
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
