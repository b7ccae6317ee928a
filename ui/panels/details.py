"""The findings, the accuracy and the conventions of a fit, as text to read and copy."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from qgis.PyQt.QtWidgets import QTextBrowser

from ...core.base.text import tr
from ...core.report import tables
from ...core.report.tables import Table

if TYPE_CHECKING:
    from ..state.outcome import Outcome


def _html(table: Table) -> str:
    def row(cells: tables.Row, strong: bool) -> str:
        texts = (f"<b>{escape(cell)}</b>" if strong else escape(cell) for cell in cells)
        return (
            "<tr>"
            + "".join(
                f"<td{' align=right' * (i in table.numeric)}>{text}</td>" for i, text in enumerate(texts)
            )
            + "</tr>"
        )

    rows = [row(table.header, True)] * bool(table.header) + [row(cells, False) for cells in table.rows]
    caption = f"<p><small>{escape(table.caption)}</small></p>" * bool(table.caption)
    return f"<h3>{escape(table.title)}</h3><table cellspacing=0>{''.join(rows)}</table>{caption}"


class Details(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.document().setDefaultStyleSheet(
            "td { padding: 1px 8px 1px 0 } h3 { margin: 10px 0 3px } p { margin: 3px 0 }"
        )

    def show_outcome(self, outcome: Outcome) -> None:
        fit, position = outcome.fit, self.verticalScrollBar().value()
        if fit is None:
            self.clear()
            return
        parts = [f"<h3>{escape(tr('Warnings and notes'))}</h3>"] * bool(outcome.findings)
        parts += [
            f"<p>• {escape(found.text)} <small><i>{escape(tables.finding_label(found))}</i></small></p>"
            for found in outcome.findings
        ]
        shown = [tables.setup(fit), tables.details(fit)]
        if fit.control:
            shown = [tables.accuracy(fit), tables.adjustment(fit), *shown, tables.correlations(fit)]
        self.setHtml("".join([*parts, *(_html(table) for table in shown if table.rows)]))
        self.verticalScrollBar().setValue(position)
