"""The advice for missing packages, for the folders that each kind of installation has."""

import shlex
import sys

import numpy as np
import pytest
from support import ROOT

from datumfit.core.datafiles.packages import OPTIONAL, remedy

PIP = ["install", "--user", "scipy", f"numpy=={np.__version__}"]


def commands(root, platform, prefix="usr", names=("scipy",), **files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return [shlex.split(line) for line in remedy(list(names), platform, root / prefix, root)[1]]


def test_windows(tmp_path):
    assert commands(tmp_path, "win32") == [["python", "-m", "pip", *PIP]]
    assert "OSGeo4W Shell" in remedy(["scipy"], "win32", tmp_path, tmp_path)[0]
    assert commands(tmp_path, "win32", names=["numpy"])[0][-2:] == ["--user", "numpy"]


@pytest.mark.parametrize(
    ("prefix", "python"),
    [
        ("My QGIS-LTR.app/Contents/MacOS", "My QGIS-LTR.app/Contents/MacOS/bin/python3"),
        ("QGIS.app/Contents/Frameworks", "QGIS.app/Contents/MacOS/python"),
        ("opt/local", "opt/local/bin/python{}.{}".format(*sys.version_info)),
    ],
)
def test_macos(prefix, python, tmp_path):
    assert commands(tmp_path, "darwin", prefix, **{python: ""}) == [
        [str(tmp_path / python), "-m", "pip", *PIP]
    ]


def test_flatpak(tmp_path):
    info = "[Application]\nname=org.qgis.qgis\nruntime=runtime/org.kde.Platform/x86_64/5.15-24.08\n"
    assert commands(tmp_path, "linux", **{".flatpak-info": info}) == [
        ["flatpak", "install", "flathub", "org.kde.Sdk/x86_64/5.15-24.08"],
        ["flatpak", "run", "--devel", "--command=pip3", "org.qgis.qgis", *PIP],
    ]


@pytest.mark.parametrize("platform", ["win32", "darwin", "linux"])
def test_conda_on_any_system(platform, tmp_path):
    (line,) = commands(tmp_path, platform, "my env", **{"my env/conda-meta/history": ""})
    assert line == [
        "conda",
        "install",
        "--prefix",
        str(tmp_path / "my env"),
        "--channel",
        "conda-forge",
        "scipy",
    ]


@pytest.mark.parametrize(
    ("sign", "line"),
    [
        ("debian_version", "sudo apt install python3-scipy"),
        ("fedora-release", "sudo dnf install python3-scipy"),
        ("arch-release", "sudo pacman -S python-scipy"),
        ("other", ""),
    ],
)
def test_linux(sign, line, tmp_path):
    assert commands(tmp_path, "linux", **{f"etc/{sign}": ""}) == [line.split()] * bool(line)


def test_optional_packages_come_from_pip_on_linux_and_by_their_own_names_on_conda(tmp_path):
    wanted = "ezdxf==1.1.4" if np.__version__.startswith("1.20.") else "ezdxf"
    (line,) = commands(tmp_path, "linux", names=["ezdxf"], **{"etc/debian_version": ""})
    assert line[1:8] == ["-m", "pip", "install", "--user", "--upgrade", wanted, PIP[-1]]
    (line,) = commands(tmp_path, "win32", "env", ["laspy", "lazrs"], **{"env/conda-meta/history": ""})
    assert line[-2:] == ["laspy", "lazrs-python"]


def test_the_extras_ask_for_the_versions_that_are_checked():
    extras = (ROOT / "pyproject.toml").read_text("utf-8")
    for name, version in OPTIONAL.items():
        assert extras.count(f'"{name}>={".".join(map(str, version))}') == 2
