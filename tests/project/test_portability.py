"""The source runs on every Python, QGIS and Qt that is promised, and can be translated."""

import ast
import re
import string

import translations
from sources import SOURCES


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


def test_all_text_can_be_extracted_and_has_only_named_placeholders():
    texts = translations.texts()
    assert len(texts) > 500
    for text in texts:
        assert all(name is None or name.isidentifier() for _, name, _, _ in string.Formatter().parse(text)), (
            text
        )
