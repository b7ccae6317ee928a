"""Build the plugin's zip in dist/, and optionally install it in a QGIS profile."""

from __future__ import annotations

import argparse
import configparser
import os
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import manual

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("cli", "core", "layers", "toolbox", "ui")
# This also keeps QGIS off the network, and from asking which datum shift to draw by.
_NEW_PROFILE = r"""[PythonPlugins]
datumfit=true
processing=true
[qgis]
checkVersion=false
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
projections\promptWhenMultipleTransformsExist=false
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
"""


def shipped() -> list[Path]:
    names = ["LICENSE", "README.md", "metadata.txt", "resources.qrc"]
    names += [entry.text or "" for entry in ElementTree.parse(ROOT / "resources.qrc").iter("file")]
    code = [*ROOT.glob("*.py"), *(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))]
    return sorted([*(ROOT / name for name in names), *code])


def examples() -> list[Path]:
    """Without what QGIS, GDAL or a file manager leaves beside a file that it has opened."""
    left = re.compile(r"^\.|(-wal|-shm|-journal|\.aux\.xml|~)$")
    return [path for path in (ROOT / "examples").rglob("*") if path.is_file() and not left.search(path.name)]


def contents() -> dict[str, bytes]:
    """Every file of the zip, by its path in the plugin's folder."""
    files = {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in (*shipped(), *examples())}
    return files | {f"help/{name}": data for name, data in manual.files(ROOT).items()}


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder / f"datumfit-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(archive, "w") as opened:
        for name, data in sorted(contents().items()):
            # A fixed date and mode, so that the same source gives the same zip.
            entry = zipfile.ZipInfo(f"datumfit/{name}", (2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            opened.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return archive


def default_profiles(home: Path, variables: Mapping[str, str]) -> list[Path]:
    """The profile that each QGIS of this user starts with: 3 and 4, on any system, and in a Flatpak."""
    places = (
        Path(variables.get("XDG_DATA_HOME") or home / ".local" / "share"),
        home / ".var" / "app" / "org.qgis.qgis" / "data",
        home / "Library" / "Application Support",
        Path(variables.get("APPDATA") or home / "AppData" / "Roaming"),
    )
    found = []
    for folder in (folder for place in places for folder in sorted(place.glob("QGIS/QGIS[34]/profiles"))):
        settings = configparser.ConfigParser(interpolation=None, strict=False)
        settings.read(folder / "profiles.ini", encoding="utf-8")
        # Since 3.32, QGIS starts with the last one unless it is told otherwise.
        last = settings.get("core", "selectionPolicy", fallback="0") == "0"
        keys = ["lastProfile"] * last + ["defaultProfile"]
        names = [*(settings.get("core", key, fallback="") for key in keys), "default"]
        found += [folder / name for name in names if name and (folder / name).is_dir()][:1] or [
            folder / "default"
        ]
    return found


def first_profile() -> Path:
    """Where QGIS has never been started, the profile that it will make."""
    try:
        version = subprocess.run(["qgis", "--version"], capture_output=True, text=True, check=False).stdout
    except OSError:
        version = ""
    if sys.platform != "linux" or not (found := re.match(r"QGIS (\d+)", version)):
        raise SystemExit(
            "No QGIS profile was found. Start QGIS once, or name one: make install PROFILE=FOLDER"
        )
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return data / "QGIS" / f"QGIS{found[1]}" / "profiles" / "default"


def install(archive: Path, profile: Path) -> None:
    plugin = profile / "python" / "plugins" / "datumfit"
    if plugin.is_symlink() or (plugin / ".git").exists():
        raise SystemExit(f"{plugin} is a link or a checkout, and is left alone.")
    shutil.rmtree(plugin, ignore_errors=True)
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(plugin.parent)


def enable(profile: Path) -> None:
    """For a new profile, whose settings are still empty."""
    settings = profile / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True, exist_ok=True)
    with open(settings, "x", encoding="utf-8") as file:
        file.write(_NEW_PROFILE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--install",
        type=Path,
        nargs="*",
        metavar="PROFILE",
        help="a profile's folder; default: that of each QGIS",
    )
    profiles = parser.parse_args().install
    built = build(ROOT / "dist")
    print(built.relative_to(ROOT))
    if profiles == []:
        profiles = default_profiles(Path.home(), os.environ) or [first_profile()]
    for profile in profiles or ():
        install(built, profile)
        print(f"Installed in {profile}. Tick DatumFit in Plugins > Manage and Install Plugins.")
