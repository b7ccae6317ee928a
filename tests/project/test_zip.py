"""The plugin's zip, and its installation."""

import configparser
import re
import zipfile

import package
import pytest

import datumfit


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    archive = package.build(tmp_path)
    with zipfile.ZipFile(archive) as opened:
        names, metadata = opened.namelist(), configparser.ConfigParser()
        metadata.read_string(opened.read("datumfit/metadata.txt").decode())
    general = metadata["general"]
    assert archive.name == f"datumfit-{datumfit.__version__}.zip" and archive.stat().st_size < 20 * 2**20
    assert {"datumfit/LICENSE", "datumfit/__init__.py", f"datumfit/{general['icon']}"} <= set(names)
    kinds = r"LICENSE|[\w/-]+\.(py|txt|md|svg|qrc|qm)|help/[\w/-]+\.(html|css|png)"
    kinds += r"|examples/[\w/-]+\.(csv|gpkg|dxf|png|points|model3)"
    assert [name for name in names if not re.fullmatch(f"datumfit/({kinds})", name)] == []
    assert not [name for name in names if "test" in name or "__pycache__" in name]
    required = (
        "name",
        "qgisMinimumVersion",
        "description",
        "about",
        "author",
        "email",
        "repository",
        "tracker",
        "homepage",
    )
    assert all(general[key] for key in required) and general["qgisMaximumVersion"] == "4.99"


def test_installing_replaces_an_earlier_version_but_not_a_checkout(tmp_path):
    archive, plugin = package.build(tmp_path), tmp_path / "python" / "plugins" / "datumfit"
    package.install(archive, tmp_path)
    (plugin / "old.py").touch()
    package.install(archive, tmp_path)
    assert (plugin / "plugin.py").exists() and not (plugin / "old.py").exists()
    (plugin / ".git").mkdir()
    with pytest.raises(SystemExit, match="checkout"):
        package.install(archive, tmp_path)


def test_install_finds_the_profile_that_each_qgis_starts_with(tmp_path):
    wanted = {
        ".local/share/QGIS/QGIS3/profiles/default": "",
        ".local/share/QGIS/QGIS4/profiles/survey": "[core]\nlastProfile=survey\ndefaultProfile=default",
        ".var/app/org.qgis.qgis/data/QGIS/QGIS3/profiles/default": "[core]\nlastProfile=deleted",
        "Library/Application Support/QGIS/QGIS4/profiles/work": (
            "[core]\nselectionPolicy=1\ndefaultProfile=work\nlastProfile=default"
        ),
        "Roaming/QGIS/QGIS4/profiles/default": "",
    }
    assert package.default_profiles(tmp_path, {}) == []
    for name, settings in wanted.items():
        for folder in (tmp_path / name, (tmp_path / name).with_name("default")):
            folder.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).with_name("profiles.ini").write_text(settings)
    found = package.default_profiles(tmp_path, {"APPDATA": str(tmp_path / "Roaming")})
    assert found == [tmp_path / name for name in wanted]
