"""The report: one HTML file that needs nothing else, and prints well."""

from __future__ import annotations

from html import escape

from ..results.comparison import Comparison
from ..results.fit import Fit
from . import contents, plots
from .document import LEVEL_COLOURS, Banner, Beside, Block, Code, Cover, Document, Figure, Heading, Map
from .tables import Row, Table

_STYLE = """
body { font: 14px/1.45 system-ui, "Segoe UI", "DejaVu Sans", sans-serif; color: #1d1d1f; background: #fff;
  max-width: 860px; margin: 2em auto; padding: 0 1.2em }
h1 { font-size: 1.6em; margin: 0 0 .5em }
h2 { font-size: 1.15em; margin: 1.7em 0 .5em; border-bottom: 1px solid #ccc; break-after: avoid }
h3 { font-size: 1em; margin: 1.1em 0 .3em; break-after: avoid }
table { border-collapse: collapse; font-size: .92em; font-variant-numeric: tabular-nums }
th, td { padding: .18em .6em; text-align: left; vertical-align: top; border-bottom: 1px solid #e6e6e6 }
td { white-space: pre-wrap; overflow-wrap: anywhere }
.listed td { overflow-wrap: break-word; max-width: 18em }
thead th { border-bottom: 1px solid #888; vertical-align: bottom }
tbody th { font-weight: 600; white-space: nowrap }
.front section { margin-bottom: .6em }
.front h2 { margin-top: .6em }
.front .listed table { min-width: 70% }
tr, figure, pre, .verdict, .short { break-inside: avoid }
.n { text-align: right }
td.n { white-space: nowrap }
.aligned td { font-family: ui-monospace, Consolas, "DejaVu Sans Mono", monospace; font-size: .92em }
.aligned tbody th { white-space: normal }
.marked td { font-weight: 700 }
.wide { overflow-x: auto }
.wide table { font-size: .8em; width: 100% }
.wide th, .wide td { padding: .15em .4em }
.note, footer { color: #555; font-size: .86em; margin: .35em 0 }
.verdict { border-left: 6px solid; padding: .7em 1em; margin: .6em 0 1em }
.verdict p, .verdict ul { margin: .3em 0 0; overflow-wrap: anywhere }
.verdict strong { font-size: 1.15em; overflow-wrap: anywhere }
pre { background: #f5f5f5; padding: .6em .8em; margin: 0; white-space: pre-wrap; overflow-wrap: anywhere;
  font-size: .82em }
figure { margin: .8em 0 }
svg { width: 100%; height: auto }
svg text { stroke: #fff; stroke-width: 2.5px; paint-order: stroke }
.beside { display: flex; gap: 2em; justify-content: center }
.beside > section { flex: 1 1 0 }
.beside table { width: 100% }
.beside tbody th { width: 1% }
.beside figure { flex: 0 1 300px; text-align: center }
footer { margin-top: 2.5em }
@page { size: A4; margin: 15mm }
@media print { body { margin: 0; padding: 0; font-size: 9pt; line-height: 1.3; print-color-adjust: exact }
  .wide { overflow: visible }
  .front { display: flex; flex-direction: column; min-height: 262mm; break-after: page }
  .front .map { flex: 1 1 0; display: flex; flex-direction: column; min-height: 35mm; max-height: 130mm;
    margin: 0 }
  .front .map div { flex: 1; position: relative }
  .front .map svg { position: absolute; height: 100% } }
"""


def _caption(text: str) -> str:
    return f"<p class=note>{escape(text)}</p>" if text else ""


def _table(table: Table) -> str:
    def cells(row: Row, tags: tuple[str, str]) -> str:
        return "".join(
            f"<{tags[i > 0]}{' class=n' * (i in table.numeric)}>{escape(cell)}</{tags[i > 0]}>"
            for i, cell in enumerate(row)
        )

    head = f"<thead><tr>{cells(table.header, ('th', 'th'))}</tr></thead>" if table.header else ""
    marked, tags = set(table.marked), ("td" if table.header else "th", "td")
    body = "\n".join(
        f"<tr{' class=marked' * (i in marked)}>{cells(row, tags)}</tr>" for i, row in enumerate(table.rows)
    )
    characters = sum(max(map(len, column)) + 2 for column in zip(table.header, *table.rows))
    kinds = {
        "wide": bool(table.header) and characters > 100,
        "short": len(table.rows) < 22,
        "listed": bool(table.header),
        "aligned": table.monospaced,
    }
    classes = " ".join(kind for kind, applies in kinds.items() if applies)
    title = f"<h3>{escape(table.title)}</h3>" if table.title else ""
    return (
        f'<section class="{classes}">{title}<table>{head}<tbody>{body}</tbody></table>'
        f"{_caption(table.caption)}</section>"
    )


def _block(block: Block, map_pixels: int = plots.TALLEST) -> str:
    if isinstance(block, Heading):
        return f"<h2>{escape(block.text)}</h2>"
    if isinstance(block, Banner):
        items = "".join(f"<li>{escape(item)}</li>" for item in block.items)
        return (
            f'<div class="verdict {block.level}"><strong>{escape(block.headline)}</strong>'
            f"<p>{escape(block.explanation)}</p>{f'<ul>{items}</ul>' if items else ''}</div>"
        )
    if isinstance(block, Map):
        return f"<figure class=map><div>{block.draw(map_pixels)}</div>{_caption(block.caption)}</figure>"
    if isinstance(block, Figure):
        return f"<figure>{block.svg}{_caption(block.caption)}</figure>"
    if isinstance(block, Code):
        return (
            f"<section class=short><h3>{escape(block.title)}</h3><pre>{escape(block.text)}</pre>"
            f"{_caption(block.caption)}</section>"
        )
    if isinstance(block, Beside):
        return f"<div class=beside>{''.join(map(_block, block.parts))}</div>"
    return _table(block)


def _lines(block: Block) -> int:
    """About how many a part of page one takes in print."""
    if isinstance(block, Banner):
        return sum(len(item) // 100 + 1 for item in block.items)
    if isinstance(block, Beside):
        return max(map(_lines, block.parts))
    rows = block.rows if isinstance(block, Table) else ()
    return sum(max(len(cell) // 40 + cell.count("\n") + 1 for cell in row) for row in rows)


def _page(document: Document) -> str:
    rules = "".join(
        f".{level} {{ border-color: {edge}; background: {ground} }}\n"
        for level, (edge, ground) in LEVEL_COLOURS.items()
    )
    rules += f".marked td {{ background: {LEVEL_COLOURS[document.marking][1]} }}\n"
    # Only estimates, since the reader's font is not known. In print, the map then takes the room left.
    lines = sum(map(_lines, document.front))
    pixels, points = min(max(780 - 20 * lines, 260), 480), min(400 / (lines + 20), 9)
    rules += f"@media print {{ .front {{ font-size: {points:.1f}pt }} }}\n"
    top = "\n".join(
        [f"<h1>{escape(document.title)}</h1>", *(_block(block, pixels) for block in document.front)]
    )
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(document.title)}</title><style>{_STYLE}{rules}</style></head>\n<body>",
            f"<div class=front>{top}</div>" if document.front else top,
            *map(_block, document.rest),
            f"<footer>{escape(document.imprint)}</footer></body></html>\n",
        ]
    )


def fit_report(fit: Fit, cover: Cover | None = None) -> str:
    return _page(contents.of_fit(fit, cover))


def comparison_report(comparison: Comparison) -> str:
    return _page(contents.of_comparison(comparison))
