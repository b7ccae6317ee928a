"""Every applicable model and method side by side."""

from __future__ import annotations

import math
from dataclasses import replace
from html import escape
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from ...core.base.errors import DatumFitError
from ...core.base.flags import without_flags
from ...core.base.text import length, tr
from ...core.report import everyday, tables
from ...core.results.comparison import Candidate, Comparison, compare_pairs
from ..state import setup
from ..state.tasks import Task
from ..state.workbench import Workbench
from ..widgets.form import Form
from ..widgets.table_view import TableView, TextModel

# Choosing among the candidates changes these, and leaves the comparison true.
_CHOSEN = ("model", "method", "height_model", "correct", "space", "fixed", "pivot")


def _best_first(comparison: Comparison) -> tuple[tables.Table, list[Candidate]]:
    """A narrow dock shows the first rows and columns only, so the leave-one-out figures lead."""
    ranked = sorted(comparison.models, key=lambda each: each.leave_one_out.total or math.inf)
    fits = [each.fit for each in ranked if each.fit]
    split = any(fit.fitting_space.heights and not fit.looks_geocentric for fit in fits)
    header = [tr("Model"), tr("Left out"), *[tr("Plan"), tr("Height")] * split, tr("Residuals"), ""]
    rows = []
    for each in ranked:
        # A correction's own residuals are next to nothing, and would only flatter it.
        unseen, own = each.leave_one_out, each.fit.rms if each.fit and not each.fit.correction else None
        figures = [unseen.total, *[unseen.horizontal, unseen.vertical] * split, own]
        note = tr("recommended") if each.name == comparison.recommended else each.failure.split(". ")[0]
        cells = ("–" if value is None else length(value) for value in figures)
        rows.append([everyday.candidate_name(each.name), *cells, without_flags(note)])
    caption = tr(
        "Left out: the rms error at points that are left out of the fit one at a time, which is what to "
        "expect at new points. Residuals: the rms at the points in the fit."
    )
    marked = [row for row, each in enumerate(ranked) if each.name == comparison.recommended]
    return tables.Table("", header, rows, range(1, len(header) - 1), caption, marked), ranked


def _methods(comparison: Comparison) -> tuple[tables.Table, list[Candidate]]:
    table, candidates = tables.methods(comparison), list(comparison.methods)
    rows = [
        [everyday.candidate_name(each.name), *map(without_flags, row[3:])]
        for each, row in zip(candidates, table.rows)
    ]
    return replace(table, header=[table.header[0], *table.header[3:]], rows=rows, numeric=(1,)), candidates


class ComparePanel(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._task: Task | None = None
        self._basis: Any = None
        self.comparison: Comparison | None = None
        self._listed: list[Candidate] = []
        self.run, self.use, self.report = (
            QPushButton(tr("Compare")),
            QPushButton(tr("Use selected")),
            QPushButton(tr("Report…")),
        )
        self._kind = Form({"compared": "models"}, self)
        self.table = TableView(TextModel())
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setMinimumHeight(50)
        self.reason = QLabel()
        self.reason.setTextFormat(Qt.TextFormat.PlainText)
        self.reason.setWordWrap(True)
        buttons, layout = QHBoxLayout(), QVBoxLayout(self)
        for widget in (
            self.run,
            self._kind.choice("compared", {"models": tr("Models"), "methods": tr("Methods")}),
            self.use,
            self.report,
        ):
            buttons.addWidget(widget)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addLayout(buttons)
        layout.addWidget(self.reason)
        layout.addWidget(self.table, 1)
        self.run.clicked.connect(lambda: bench.when_current(self._start))
        self.use.clicked.connect(self._use)
        self.table.doubleClicked.connect(self._use)
        self._kind.changed.connect(lambda: self._show(self.comparison))
        bench.stateChanged.connect(self._follow)
        self._show(None)

    def hasHeightForWidth(self) -> bool:
        """Or its sentence would make the dock take room from the inputs."""
        return False

    def _now(self) -> Any:
        return self._bench.outcome.read, {
            k: v for k, v in self._bench.values.items() if k not in (*_CHOSEN, *setup.LOOK)
        }

    def _follow(self) -> None:
        if self._basis is not None and self._basis != self._now():
            self._bench.runner.abandon(self._task)
            self._basis = self._task = None
            self._show(None)
        self.run.setEnabled(
            self._bench.current and self._bench.outcome.pairs is not None and self._task is None
        )

    def _start(self) -> None:
        pairs, settings = self._bench.outcome.pairs, self._bench.outcome.settings
        if pairs is None or settings is None:
            return

        def ended(result: Comparison | DatumFitError) -> None:
            self._task = None
            self._show(result if isinstance(result, Comparison) else None)
            if isinstance(result, DatumFitError):
                self.reason.setText(without_flags(str(result)))
            self._follow()

        self._basis = self._now()
        self._task = self._bench.runner.start(
            tr("comparing"), lambda task: compare_pairs(pairs, settings, task.isCanceled), ended, ended
        )
        self.reason.setText(tr("Comparing…"))
        self.run.setEnabled(False)

    def _show(self, comparison: Comparison | None) -> None:
        self.comparison, table = comparison, None
        text = tr(
            "Fits every model that suits the points, and recommends the simplest one that is not clearly "
            "beaten."
        )
        if comparison is not None:
            models = self._kind.values["compared"] == "models"
            table, self._listed = (_best_first if models else _methods)(comparison)
            text = everyday.reason(comparison) if models else table.caption
            self.table.setToolTip(f"<p>{escape(table.caption)}</p>")
            text = text if table.rows else tr("The papers' methods need heights on both sides.")
        self.reason.setText(text)
        self.table.model().set_table(table)
        self.table.resizeColumnsToContents()
        for row in table.marked if table else ():
            self.table.selectRow(row)
        for button in (self.use, self.report):
            button.setEnabled(comparison is not None)

    def _use(self) -> None:
        for row in self.table.selected_rows() if self.comparison else ():
            candidate = self._listed[row]
            if candidate.fit is None:
                self.reason.setText(without_flags(candidate.failure))
            else:
                chosen = {key: getattr(candidate.fit.settings, key) for key in _CHOSEN}
                if self._bench.values["fixed"] or self._bench.values["pivot"]:
                    self.reason.setText(
                        tr(
                            "The candidates have no fixed parameters and no rotation point, so yours were "
                            "cleared."
                        )
                    )
                self._bench.form.update({**chosen, "fixed": "", "pivot": ""})
