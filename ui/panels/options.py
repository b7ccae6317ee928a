"""Everything about a fit that the first view leaves out."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.gui import (
    QgsCollapsibleGroupBoxBasic,
    QgsDoubleSpinBox,
    QgsProjectionSelectionWidget,
    QgsScrollArea,
)
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QVBoxLayout, QWidget

from ...core.base.text import tr
from ...layers.common import options
from ...layers.common.options import Option
from ..widgets.form import Form


class OptionsPanel(QgsScrollArea):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self._form = form
        body = QWidget()
        self._layout = QVBoxLayout(body)
        self._fields: list[QWidget] = []
        flags = (
            ("show_map", tr("Show the residuals on the map")),
            ("show_heights", tr("Height residuals")),
            ("show_ellipses", tr("Error ellipses of the transformed points")),
            ("show_labels", tr("Labels")),
        )
        rows = self._group(tr("Map"), (Option(key, "flag", label) for key, label in flags), False)
        spin = QgsDoubleSpinBox()
        spin.setRange(0, 1e10)
        spin.setDecimals(0)
        spin.setStepType(QgsDoubleSpinBox.StepType.AdaptiveDecimalStepType)
        spin.setGroupSeparatorShown(True)
        spin.setKeyboardTracking(False)
        spin.setClearValue(0, tr("automatic"))
        self.exaggeration = form.bind("exaggeration", spin, spin.valueChanged, spin.value, spin.setValue)
        rows.insertRow(1, tr("Exaggeration"), spin)
        self._group(tr("Adjustment"), [options.model_options()[1], *options.adjustment_options()], False)
        for side, name in options.side_names().items():
            rows = self._group(name, options.point_options(side), True)
            fields = form.add_rows(rows, options.field_options(side)).values()
            self._fields += [*fields, *map(rows.labelForField, fields)]
        self._layout.addStretch()
        for widget in body.findChildren(QgsProjectionSelectionWidget):
            widget.setNotSetText(tr("the data's own"))
        self.setWidget(body)
        self.setWidgetResizable(True)
        self.setVerticalOnly(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def _group(self, title: str, chosen: Iterable[Option], collapsed: bool) -> QFormLayout:
        group = QgsCollapsibleGroupBoxBasic(title)
        rows = QFormLayout(group)
        rows.setVerticalSpacing(4)
        self._form.add_rows(rows, chosen)
        self._layout.addWidget(group)
        group.setCollapsed(collapsed)
        return rows

    def show_origin(self) -> None:
        for widget in self._fields:
            widget.setEnabled(self._form.values["origin"] in ("layers", "table"))

    def enable_fitting(self, enabled: bool) -> None:
        self.widget().setEnabled(enabled)

    def show_automatic(self, exaggeration: float | None) -> None:
        text = tr("automatic (× {factor:,.0f})", factor=exaggeration) if exaggeration else tr("automatic")
        self.exaggeration.setSpecialValueText(text)
