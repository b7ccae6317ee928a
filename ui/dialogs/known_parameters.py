"""Type in known parameters: to use them as they are, or to convert Bursa–Wolf ones to Helmert."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QGridLayout, QLabel, QWidget

from ...core import save_fit
from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.fitting import registry
from ...core.models.base import PARAMETERS
from ...core.report import plain, tables
from ...layers.common import options
from ...layers.common.options import Option
from ...layers.control import sides
from ..state.tasks import Runner
from ..widgets.file_dialogs import ask_for_file
from ..widgets.form import side_by_side
from ..widgets.typed_numbers import typed_number
from .live import LiveDialog

#: As long as a value is ever published: a matrix element with all the digits of a double.
_LONGEST = "-0.000000000000000"


class KnownDialog(LiveDialog):
    #: With the path.
    saved = pyqtSignal(str)

    def __init__(self, parent: QWidget, runner: Runner, converting: bool) -> None:
        super().__init__(
            parent,
            runner,
            tr("Convert Bursa–Wolf to Helmert") if converting else tr("Define from known parameters"),
            wide=True,
        )
        self._converting, form = converting, self.form
        form.values["model"] = "bursa-wolf" if converting else "helmert"
        if converting:
            form.add_rows(self.rows, [options.form_option(), options.area_option()])[
                "area"
            ].setPlaceholderText(options.area_option().help)
        else:
            self.rows.addRow(
                tr("Model"),
                form.choice(
                    "model", {name: options.model_options()[0].labels[name] for name in registry.MODELS}
                ),
            )
        self._grid, self._cells = QGridLayout(), {}
        for name, about in PARAMETERS.items():
            line = form.widget(Option(f"value_{name}", "text", name))
            line.setPlaceholderText(f"{about.neutral:g}")
            line.setClearButtonEnabled(False)
            line.setMinimumWidth(line.fontMetrics().horizontalAdvance(_LONGEST) + 16)
            # Of a value that is longer still, the sign and the first digits matter most.
            line.editingFinished.connect(partial(line.setCursorPosition, 0))
            self._cells[name] = (
                QLabel(f"{about.label} ({about.unit})" if about.unit else about.label, self),
                line,
            )
            line.setParent(self)
        self.rows.addRow(self._grid)
        self._angles = form.add_rows(self.rows, options.angle_options())
        more = QgsCollapsibleGroupBoxBasic(tr("More"))
        extra = QFormLayout(more)
        names = options.side_names()
        for side, title in names.items():
            for option in options.crs_options(side)[: 1 + converting]:
                self.rows.addRow(f"{title}: {option.label}", form.widget(option))
        if not converting:
            # Source and target side by side, or the dialog would outgrow a small screen.
            extra.addRow("", side_by_side(*map(QLabel, names.values()), stretch=(1, 1)))
            for pair in list(zip(*map(options.crs_options, names)))[1:]:
                extra.addRow(pair[0].label, side_by_side(*map(form.widget, pair), stretch=(1, 1)))
            form.add_rows(
                extra, [options.quaternion_option(), options.pivot_option(), options.space_option()]
            )
            self.rows.addRow(more)
            more.setCollapsed(True)
        self.text.setLineWrapMode(self.text.LineWrapMode.NoWrap)
        self.save = self.add_button(tr("Save and open…"), self._save)
        self.refresh()

    @staticmethod
    def _names(values: dict[str, Any]) -> list[str]:
        model = registry.MODELS[values["model"]]
        return list(dict.fromkeys([*model.shifts, "tz", *model.linear]))

    def refresh(self) -> None:
        names = self._names(self.form.values)
        for name, cell in self._cells.items():
            for part, widget in enumerate(cell):
                widget.setVisible(name in names)
                self._grid.removeWidget(widget)
                if name in names:
                    row, column = divmod(names.index(name), 3)
                    self._grid.addWidget(widget, 2 * row + part, column)
        for widget in self._angles.values():
            widget.setEnabled("rx" in names)
        super().refresh()

    def make(self, values: dict[str, Any]) -> tuple[Any, str, Iterable[str]]:
        typed = {name: values[f"value_{name}"].strip() for name in self._names(values)}
        given = ",".join(
            f"{name}={typed_number(text, PARAMETERS[name].label)!r}" for name, text in typed.items() if text
        )
        if not given and not values.get("quaternion"):
            raise InputError(tr("Enter the parameters."))
        fit = (sides.converted if self._converting else sides.defined)({**values, "parameters": given})
        shown = (tables.parameters(fit), tables.details(fit), tables.setup(fit))
        return fit, "\n\n".join(plain.aligned(table) for table in shown if table.rows), fit.warnings

    def _save(self) -> None:
        fit = self.product
        path = ask_for_file(self, tr("Save the transformation"), f"{fit.model}.json", options.fit_filter())
        if path:
            save_fit(fit, path)
            self.saved.emit(path)
            self.accept()
