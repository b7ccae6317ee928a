"""A fit or a comparison as plain text, for a terminal, a log or a spreadsheet."""

from __future__ import annotations

import csv
import io
import textwrap
from collections.abc import Iterable

from ..base.text import decimal_mark, tr
from ..findings import Finding
from ..pointfiles import as_text
from ..results.comparison import Comparison
from ..results.fit import Fit
from . import tables
from .columns import method_columns, point_columns
from .tables import Row, Table

WIDTH = 100
MOST_ROWS = 60


def printable(text: str) -> str:
    """An id must not move the cursor of a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def aligned(table: Table) -> str:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [
        "  ".join(
            cell.rjust(widths[i]) if i in table.numeric else cell.ljust(widths[i])
            for i, cell in enumerate(row)
        )
        for row in rows
    ]
    body = [f"  {line}".rstrip() for line in (*lines, *textwrap.wrap(table.caption, WIDTH))]
    return "\n".join([table.title, *body])


def _pasted(cell: str) -> str:
    """A figure in the user's locale is a number to their spreadsheet; other text must not be a formula."""
    english = cell.replace(decimal_mark(), ".")
    return cell if as_text(english) == english else as_text(cell)


def tab_separated(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    cells = ([_pasted(cell.strip()) if cell != "–" else "" for cell in row] for row in rows if row)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
    return text.getvalue()


def finding_line(found: Finding) -> str:
    return f"[{tables.finding_label(found)}] {found.text}"


def _warnings(fit: Fit) -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, "  - ", "    ", break_on_hyphens=False)
    items = [wrapper.fill(printable(finding_line(found))) for found in fit.findings]
    return ["\n".join([tr("Warnings and notes"), *items])] if items else []


def summary(fit: Fit, warnings: bool = True) -> str:
    judged = fit.verdict
    parts = [tables.setup(fit), tables.parameters(fit), tables.details(fit)]
    if fit.control:
        shown = tables.rows_to_show(fit, MOST_ROWS)
        basic = [column for column in point_columns(fit) if not column.advanced]
        parts += [
            tables.accuracy(fit),
            tables.adjustment(fit),
            tables.points(fit, tr("Residuals"), basic, shown),
        ]
        if fit.columns:
            parts.append(tables.points(fit, tr("From the method (m)"), method_columns(fit), shown))
    blocks = [aligned(table) for table in parts if table.rows]
    blocks += _warnings(fit) if warnings else []
    return "\n\n".join([*blocks, f"{printable(judged.headline)}. {judged.explanation}"])


def comparison_summary(comparison: Comparison) -> str:
    blocks = [
        aligned(table) for table in (tables.models(comparison), tables.methods(comparison)) if table.rows
    ]
    blocks += _warnings(comparison.best) if comparison.best else []
    return "\n\n".join([*blocks, textwrap.fill(comparison.reason, WIDTH)])
