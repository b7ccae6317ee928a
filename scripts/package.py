"""Build the plugin's zip in dist/, and optionally install it in a QGIS profile."""

from __future__ import annotations

import argparse
import configparser
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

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
[plugin-manager]
automatically-check-for-updates=false
"""


def shipped() -> list[Path]:
    names = ["LICENSE", "README.md", "metadata.txt", "resources.qrc"]
    names += [entry.text or "" for entry in ElementTree.parse(ROOT / "resources.qrc").iter("file")]
    code = [*ROOT.glob("*.py"), *(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))]
    return sorted([*(ROOT / name for name in names), *code])


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    archive = folder / f"datumfit-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(archive, "w") as opened:
        for path in shipped():
            # A fixed date and mode, so that the same source gives the same zip.
            entry = zipfile.ZipInfo(f"datumfit/{path.relative_to(ROOT).as_posix()}", (2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            opened.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return archive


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
    parser.add_argument("--install", type=Path, metavar="PROFILE", help="the folder of a QGIS profile")
    arguments = parser.parse_args()
    built = build(ROOT / "dist")
    print(built.relative_to(ROOT))
    if arguments.install:
        install(built, arguments.install)
        print(f"Installed in {arguments.install}. Tick DatumFit in Plugins > Manage and Install Plugins.")
