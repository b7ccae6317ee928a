"""The accuracy, the conventions and the exact parameters of a fit, as text to read and copy."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from typing import TYPE_CHECKING

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QTextBrowser

from ...core.base.text import tr
from ...core.report import everyday, tables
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
    """As tall as its text, for a place in a scroll area."""

    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().documentLayout().documentSizeChanged.connect(
            lambda size: self.setFixedHeight(int(size.height()) + 24)
        )
        self.document().setDefaultStyleSheet(
            "td { padding: 1px 8px 1px 0 } h3 { margin: 10px 0 3px } p { margin: 3px 0 }"
        )

    def show_outcome(self, outcome: Outcome) -> None:
        fit = outcome.fit
        if fit is None:
            self.clear()
            return
        exact = replace(tables.parameters(fit), title=tr("Parameters for other software"))
        shown = [tables.setup(fit), exact, tables.details(fit)]
        if fit.control:
            shown = [
                tables.accuracy(fit, everyday.residual_unit(fit)),
                tables.adjustment(fit),
                *shown,
                tables.correlations(fit),
            ]
        self.setHtml("".join(_html(table) for table in shown if table.rows))
