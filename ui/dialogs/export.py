"""Show a fit in other programs' terms, to copy or to save."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable

from qgis.PyQt.QtWidgets import QApplication, QWidget

from ...core import export
from ...core.base import files, landing
from ...core.base.errors import InputError
from ...core.base.text import tr
from ...core.exports import FORMATS
from ...core.results.fit import Fit
from ...layers.common import options
from ..state.tasks import Runner
from ..widgets.file_dialogs import ask_for_file
from .live import LiveDialog


class ExportDialog(LiveDialog):
    """It stays open beside the dock, and follows the fit there."""

    def __init__(
        self, parent: QWidget, runner: Runner, fit: Fit, inputs: Callable[[], Iterable[str]]
    ) -> None:
        super().__init__(parent, runner, tr("Export for other software"))
        self._fit: Fit | None = fit
        self._inputs = inputs
        self.form.add_rows(self.rows, [options.format_option()])
        self._widgets = self.form.add_rows(
            self.rows, [options.area_option(), options.inverse_option(), options.authority_order_option()]
        )
        self._widgets["area"].setPlaceholderText(
            tr("that of the control; or west; south; east; north in degrees")
        )
        self.copy = self.add_button(
            tr("Copy"), lambda: QApplication.clipboard().setText(self.text.toPlainText())
        )
        self.save = self.add_button(tr("Save…"), self._save)
        self.refresh()

    def follow(self, fit: Fit | None) -> None:
        """None while there is no fit, or the data have left it behind."""
        if fit is not self._fit:
            self._fit = fit
            # The text can be selected and copied, so it must not outlast its fit.
            self.text.clear()
            self.refresh()

    def refresh(self) -> None:
        self._widgets["authority_order"].setEnabled(self.form.values["format"] == "proj")
        self.copy.setVisible(not FORMATS[self.form.values["format"]].binary)
        super().refresh()

    def make(self, values: dict[str, Any]) -> tuple[Any, str, Iterable[str]]:
        fit = self._fit
        if fit is None:
            raise InputError(tr("The dock has no fit at the moment."))
        made = export(fit, values["format"], **{key: values[key] for key in self._widgets})
        text = (
            made.content
            if isinstance(made.content, str)
            else tr("A binary grid of {size:,} bytes.", size=len(made.content))
        )
        return made, text, made.notes

    def _save(self) -> None:
        entry, content = FORMATS[self.form.values["format"]], self.product.file_content
        stem = self._fit.model if self._fit else "fit"
        path = ask_for_file(
            self, self.windowTitle(), f"{stem}.{entry.suffix}", f"{entry.title} (*.{entry.suffix})"
        )
        if path:
            files.require_apart(path, self._inputs())
            landing.write(path, content)
