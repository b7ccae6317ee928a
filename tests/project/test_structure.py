"""The rules that the code base keeps: imports, versions, the zip, the docs."""

import ast
import configparser
import doctest
import importlib
import re
import string
import zipfile

import package
import pytest
import reference
import translations
from support import ROOT

import datumfit
from datumfit import core
from datumfit.core import choices, registry

SOURCES = [path for path in package.shipped() if path.suffix == ".py"]
ALLOWED = {
    "core": {"core", "__version__"},
    "layers": {"core", "layers"},
    "toolbox": {"core", "layers", "toolbox", "resources"},
    "ui": {"core", "layers", "ui", "resources"},
    "cli": {"core", "cli_options"},
    "cli_options": {"core", "__version__"},
}


def imports(path):
    """The parts of DatumFit, and the other top-level packages, that a file imports."""
    own, others = set(), set()
    folder = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            others |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            others.add(node.module.partition(".")[0])
        elif isinstance(node, ast.ImportFrom):
            base = [*folder[: len(folder) - node.level + 1], *filter(None, (node.module or "").split("."))]
            own |= {base[0]} if base else {alias.name for alias in node.names}
    return own, others


def test_imports_point_one_way():
    for path in SOURCES:
        part, (own, others) = path.relative_to(ROOT).parts[0].removesuffix(".py"), imports(path)
        assert own <= ALLOWED.get(part, own), path
        assert not others & {"datumfit", "PyQt5", "PyQt6", "sip"}, path
        if part in ("core", "cli", "cli_options"):
            assert "qgis" not in others, path
        if part == "layers":
            assert not re.search(r"qgis\.gui|QtWidgets", path.read_text()), path


def test_the_source_is_python_3_9_and_version_checks_are_in_one_module():
    for path in SOURCES:
        ast.parse(path.read_text(), feature_version=(3, 9))
        assert path.name == "compat.py" or not re.search(
            r"versionInt|VersionInfo|QGIS_VERSION|QT_VERSION", path.read_text()
        ), path


def unscoped(text):
    """Enum members named on their class, as `Qt.AlignLeft`, which PyQt6 no longer has; and `exec_`."""
    from qgis import core as qgis_core
    from qgis import gui
    from qgis.PyQt import QtCore, QtGui, QtWidgets

    found = []
    for node in ast.walk(ast.parse(text)):
        if not isinstance(node, ast.Attribute):
            continue
        name = getattr(node.value, "id", "")
        owner = next(
            (
                getattr(module, name)
                for module in (QtCore, QtGui, QtWidgets, qgis_core, gui)
                if hasattr(module, name)
            ),
            None,
        )
        member = getattr(owner, node.attr, None) if name.startswith("Q") else None
        if node.attr == "exec_" or (isinstance(member, int) and type(member) not in (int, bool)):
            found.append(f"{name}.{node.attr}")
    return found


def test_the_code_is_written_for_qt_6():
    assert unscoped("Qt.AlignLeft, QgsTask.CanCancel, d.exec_(), Qt.AlignmentFlag.AlignLeft") == [
        "Qt.AlignLeft",
        "QgsTask.CanCancel",
        "d.exec_",
    ]
    for path in SOURCES:
        text = path.read_text()
        assert unscoped(text) == [], path
        assert path.name == "compat.py" or not re.search(
            r"QVariant|QRegExp\b|QDesktopWidget|resources_rc", text
        ), path


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    archive = package.build(tmp_path)
    with zipfile.ZipFile(archive) as opened:
        names, metadata = opened.namelist(), configparser.ConfigParser()
        metadata.read_string(opened.read("datumfit/metadata.txt").decode())
    general = metadata["general"]
    assert archive.name == f"datumfit-{datumfit.__version__}.zip" and archive.stat().st_size < 20 * 2**20
    assert {"datumfit/LICENSE", "datumfit/__init__.py", f"datumfit/{general['icon']}"} <= set(names)
    assert all(re.fullmatch(r"datumfit/(LICENSE|[\w/-]+\.(py|txt|md|svg|qrc|qm))", name) for name in names)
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


def test_the_examples_in_docstrings_run():
    tried = 0
    for path in (path for path in SOURCES if ">>>" in path.read_text()):
        name = ".".join(["datumfit", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
        failed, attempted = doctest.testmod(importlib.import_module(name))
        assert not failed, name
        tried += attempted
    assert tried > 15


def test_the_python_page_runs_and_lists_the_public_names(tmp_path, monkeypatch):
    page = ROOT / "docs" / "python.md"
    assert all(f"`{name}" in page.read_text() for name in core.__all__)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted and not failed


def test_choices_keep_their_positions():
    """Models store positions, so each list may only grow at the end."""
    released = {
        registry.MODEL_CHOICES: "auto translation rigid helmert bursa-wolf bursa-wolf-linear "
        "molodensky-badekas affine9 affine12 translation2d rigid2d helmert2d affine2d",
        registry.METHOD_CHOICES: "least-squares horn zavoti-1 zavoti-2 zavoti-3 sanso ruffhead papp "
        "gauss-jacobi palancz",
        choices.EXPORT_FORMATS: "proj cct ogr2ogr towgs84 wkt wkt-epsg bound-crs derived-crs matrix pdal "
        "sql ntv2 geotiff",
        choices.RESAMPLING: "near bilinear cubic cubicspline lanczos average mode",
        choices.SPACES: "auto geocentric cartesian",
        choices.HEIGHTS: "auto use ignore",
        choices.HEIGHT_MODELS: "carry offset plane",
        choices.CONVENTIONS: "position-vector coordinate-frame",
        choices.ROTATION_ORDERS: "xyz zyx",
        choices.BURSA_WOLF_FORMS: "bursa-wolf-linear bursa-wolf",
        tuple(choices.Z_UNITS): "m ft us-ft cm mm",
    }
    for present, names in released.items():
        assert list(present[: len(names.split())]) == names.split()


def test_the_lists_agree_with_their_entries():
    from datumfit.core.exports import FORMATS
    from datumfit.core.formula import HEIGHT_PARAMETERS

    assert all(
        entry.name == name
        for entries in (registry.MODELS, registry.METHODS)
        for name, entry in entries.items()
    )
    assert (tuple(FORMATS), tuple(HEIGHT_PARAMETERS)) == (choices.EXPORT_FORMATS, choices.HEIGHT_MODELS)


def test_the_toolbox_page_is_current(qgis_application):
    assert reference.PAGE.read_text() == reference.page(), "run `make docs`"


def test_all_text_can_be_extracted_and_has_only_named_placeholders():
    texts = translations.texts()
    assert len(texts) > 500
    for text in texts:
        assert all(name is None or name.isidentifier() for _, name, _, _ in string.Formatter().parse(text)), (
            text
        )


def test_the_docs_links_lead_somewhere_and_the_readme_lists_every_page():
    pages = list((ROOT / "docs").glob("*.md"))
    for page in (ROOT / "README.md", *pages):
        for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page.name, link)
    assert all(f"docs/{page.name}" in (ROOT / "README.md").read_text() for page in pages)
