"""Everything about a fit that the first view leaves out."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.gui import (
    QgsCollapsibleGroupBoxBasic,
    QgsDoubleSpinBox,
    QgsScrollArea,
)
from qgis.PyQt.QtWidgets import QFormLayout, QFrame, QVBoxLayout, QWidget

from ...core.base.text import tr
from ...layers.common import options
from ...layers.common.options import Option
from ..state import setup
from ..state.given_files import is_saved_fit
from ..state.outcome import Outcome
from ..widgets.form import Form


class OptionsPanel(QgsScrollArea):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self._form = form
        body = QWidget()
        self._layout = QVBoxLayout(body)
        self._fields: dict[str, list[QWidget]] = {}
        self._files: dict[str, QWidget] = {}
        for side, title in (
            ("source", tr("Reading the source's file")),
            ("target", tr("Reading the target's file")),
        ):
            self._files[side] = self._group(title, setup.reading_options(side), True).parentWidget()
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
            # The CRS and the unit stand beside the side's layer.
            shown = (
                each
                for each in options.point_options(side)
                if each.key not in (f"{side}_crs", f"{side}_unit")
            )
            rows = self._group(name, shown, True)
            fields = form.add_rows(rows, options.field_options(side)).values()
            self._fields[side] = [*fields, *map(rows.labelForField, fields)]
        self._layout.addStretch()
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
        values = self._form.values
        files = setup.files(values)
        both = values["origin"] == "file" and not is_saved_fit(values["file"])
        for side, widgets in self._fields.items():
            self._files[side].setVisible(
                both or side in files or (side, values["origin"]) == ("target", "clicks")
            )
            for widget in widgets:
                widget.setEnabled(values["origin"] in ("layers", "table") and side not in files)

    def show_outcome(self, outcome: Outcome) -> None:
        # Known parameters are taken as they are.
        self.widget().setEnabled(outcome.fit is None or outcome.fit.control is not None)
        text = tr("automatic")
        if outcome.residuals:
            text = tr("automatic (× {factor:,.0f})", factor=outcome.residuals.drawing.exaggeration)
        self.exaggeration.setSpecialValueText(text)
        for group in self._files.values() if outcome.error and outcome.read is None else ():
            group.setCollapsed(False)
