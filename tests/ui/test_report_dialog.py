"""The report's dialog, which needs QGIS's widgets but no desktop."""

import pytest


@pytest.mark.parametrize("kind", ["pdf", "html"])
def test_a_button_takes_what_is_typed_and_closes(qgis_application, kind):
    from qgis.PyQt.QtCore import QDate
    from qgis.PyQt.QtWidgets import QLineEdit, QWidget

    from datumfit.ui.dialogs.report import ReportDialog
    from datumfit.ui.widgets.form import Form

    parent, seen = QWidget(), []
    stored = {"report_project": "Depot", "report_client": "", "report_author": "", "report_date": ""}
    form = Form(stored, parent)
    dialog = ReportDialog(parent, form)
    dialog.chosen.connect(lambda chosen: seen.append((chosen, dict(form.values), dialog.isVisible())))
    dialog.open()
    boxes = {key: dialog.findChild(QLineEdit, key) for key in stored}
    assert boxes["report_project"].text() == "Depot"
    assert str(QDate.currentDate().year()) in boxes["report_date"].placeholderText()
    boxes["report_client"].setText("<City>")
    getattr(dialog, kind).click()
    assert seen == [(kind, {**stored, "report_client": "<City>"}, False)]
