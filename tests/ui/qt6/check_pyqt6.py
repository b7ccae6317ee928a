"""The Qt code that needs no QGIS, under the real PyQt6; and the Qt names of all the rest.

QGIS's `qgis.PyQt` only hands PyQt's modules on, and so does the one here. `qgis.core` does not exist.
"""

import ast
import os
import sys
from functools import reduce
from types import ModuleType, SimpleNamespace

import pytest
from PyQt6 import QtCore, QtGui, QtSvg, QtWidgets, QtXml, sip
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QAbstractItemModelTester, QTest
from sources import SOURCES
from support import control

from datumfit.core import fit
from datumfit.core.report import tables
from datumfit.core.report.columns import point_columns

# Qt 6 moved it, and QGIS 4 keeps it in both places.
QtWidgets.QAction = QtGui.QAction
PYQT = ModuleType("qgis.PyQt")
sys.modules.update({"qgis": ModuleType("qgis"), "qgis.PyQt": PYQT})
for module in (QtCore, QtGui, QtSvg, QtWidgets, QtXml, sip):
    setattr(PYQT, name := module.__name__.partition(".")[2], module)
    sys.modules[f"qgis.PyQt.{name}"] = module


@pytest.fixture(scope="module")
def application():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    return QtWidgets.QApplication([])


@pytest.fixture(autouse=True)
def no_slot_fails(application, monkeypatch):
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append(error))
    yield
    assert not errors


@pytest.fixture(scope="module")
def outcome():
    ids, source, target = control("stuttgart")
    result = fit(source, target, ids=ids)
    pairs, columns = result.control.pairs, point_columns(result)
    return SimpleNamespace(fit=result, pairs=pairs, settings=result.settings, columns=columns)


def missing(text):
    """What is imported from Qt, or named on what is imported, and is not in PyQt6."""
    tree, known, found = ast.parse(text), {}, set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt"):
            known |= {each.name: getattr(sys.modules[node.module], each.name, None) for each in node.names}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            first, *rest = ast.unparse(node.value).split(".")
            if first in known and all(map(str.isidentifier, rest)):
                known[node.targets[0].id] = reduce(
                    lambda owner, name: getattr(owner, name, None), rest, known[first]
                )
    for node in ast.walk(tree):
        first, *rest = ast.unparse(node).split(".") if isinstance(node, (ast.Attribute, ast.Name)) else [""]
        if first in known and all(map(str.isidentifier, rest)):
            value = reduce(lambda owner, name: getattr(owner, name, None), rest, known[first])
            found |= {".".join([first, *rest])} if value is None else set()
    return found


def test_every_qt_name_in_the_source_exists():
    sample = "from qgis.PyQt.QtCore import Qt, QRegExp\n"
    sample += "R = Qt.ItemDataRole\nQRegExp, Qt.AlignLeft, R.DisplayRole, R.No"
    assert missing(sample) == {"QRegExp", "Qt.AlignLeft", "R.No"}
    found = {path.name: missing(path.read_text("utf-8")) for path in SOURCES}
    # Only QGIS before 3.38 gets to these.
    assert {name: each for name, each in found.items() if each} == {
        "compat.py": {"old.String", "old.Double", "old.Int"}
    }


def test_the_report_is_written_as_pdf(outcome):
    from datumfit.core.report.document import Cover
    from datumfit.layers.output.pdf import report_content

    content = report_content(outcome.fit, Cover("a long name " * 20), "report.pdf")
    assert content.startswith(b"%PDF") and content.count(b"/Type /Page\n") > 2


def shown(model):
    from datumfit.ui.widgets.table_view import TableView

    view = TableView(model)
    view.resize(600, 300)
    view.show()
    assert QTest.qWaitForWindowExposed(view) and not view.grab().isNull()
    return view


def test_the_table_of_points_is_ticked_sorted_and_copied(outcome, application):
    from datumfit.ui.panels.points_model import PointsModel

    model, ticks = PointsModel(), []
    model.show(outcome, advanced=True)
    model.ticked.connect(lambda *tick: ticks.append(tick))
    view = shown(model)
    box = view.visualRect(model.index(1, 0))
    for _ in range(2):
        QTest.mouseClick(
            view.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(box.left() + 10, box.center().y())
        )
    assert ticks == [(outcome.pairs.ids[1], False), (outcome.pairs.ids[1], True)]
    view.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    view.clearSelection()
    QTest.keyClick(view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    copied = [line.split("\t")[0] for line in application.clipboard().text().splitlines()]
    assert copied == ["Id", *sorted(outcome.pairs.ids, reverse=True)]


def test_the_table_of_parameters_is_a_sound_model_with_aligned_numbers(outcome):
    from datumfit.ui.widgets.table_view import TextModel

    model, complaints = TextModel(), []
    model.set_table(tables.parameters(outcome.fit))
    view, option = shown(model), QtWidgets.QStyleOptionViewItem()
    QtCore.qInstallMessageHandler(lambda *message: complaints.append(message[2]))
    QAbstractItemModelTester(model, QAbstractItemModelTester.FailureReportingMode.Warning)
    QtCore.qInstallMessageHandler(None)
    QtWidgets.QStyledItemDelegate(view).initStyleOption(option, model.index(0, 1))
    assert option.text.startswith("641.88") and option.displayAlignment & Qt.AlignmentFlag.AlignRight
    assert not complaints


def test_the_details_are_shown(outcome):
    from datumfit.ui.panels.details import Details

    details = Details()
    details.show_outcome(outcome)
    assert tables.accuracy(outcome.fit).title in details.toPlainText()


def test_a_dot_in_the_plot_is_picked(outcome):
    from datumfit.ui.widgets.residual_plot import ResidualPlot

    plot, picked = ResidualPlot(), []
    plot.picked.connect(picked.append)
    plot.show_fit(outcome.fit)
    plot.select([0])
    plot.resize(300, 300)
    assert not plot.grab().isNull()
    QTest.mouseClick(
        plot, Qt.MouseButton.LeftButton, pos=QPoint(*map(round, plot.pixels([2])[0, 0].tolist()))
    )
    assert picked == [outcome.pairs.ids[2]]


def test_values_signal_their_edits(application):
    from datumfit.ui.state.values import Values

    values, heard = Values({"model": "auto"}, application), []
    values.edited.connect(heard.append)
    values.edit("model", "site")
    assert (heard, values.values) == (["model"], {"model": "site"})
