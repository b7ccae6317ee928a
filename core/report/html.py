"""The report: one HTML file that needs nothing else, and prints well."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from html import escape

import pyproj

from ..base.errors import DatumFitError
from ..base.text import fixed, tr
from ..base.version import __version__
from ..exports import FORMATS, export
from ..findings import Finding
from ..results.comparison import Comparison
from ..results.fit import Fit
from . import plots, tables
from .columns import method_columns, point_columns
from .tables import Table

MOST_ROWS = 2000

_STYLE = """
body { font: 14px/1.45 system-ui, "Segoe UI", "DejaVu Sans", sans-serif; color: #1d1d1f; background: #fff;
  max-width: 860px; margin: 2em auto; padding: 0 1.2em }
h1 { font-size: 1.6em; margin: 0 }
h2 { font-size: 1.15em; margin: 1.7em 0 .5em; border-bottom: 1px solid #ccc; break-after: avoid }
h3 { font-size: 1em; margin: 1.1em 0 .3em; break-after: avoid }
table { border-collapse: collapse; font-size: .92em; font-variant-numeric: tabular-nums }
th, td { padding: .18em .6em; text-align: left; vertical-align: top; border-bottom: 1px solid #e6e6e6 }
td { white-space: pre-wrap; overflow-wrap: anywhere }
.listed td { overflow-wrap: break-word; max-width: 18em }
thead th { border-bottom: 1px solid #888; vertical-align: bottom }
tbody th { font-weight: 600; white-space: nowrap }
tr, figure, pre, .verdict, .short { break-inside: avoid }
.n { text-align: right }
td.n { white-space: nowrap }
.aligned td { font-family: ui-monospace, Consolas, "DejaVu Sans Mono", monospace; font-size: .92em }
.aligned tbody th { white-space: normal }
.marked td { font-weight: 700; background: #fdeee3 }
.models .marked td { background: #e9f7f2 }
.wide { overflow-x: auto }
.wide table { font-size: .8em; width: 100% }
.wide th, .wide td { padding: .15em .4em }
.note, figcaption, footer { color: #555; font-size: .86em; margin: .35em 0 }
.verdict { border-left: 6px solid; padding: .7em 1em; margin: 1.2em 0 }
.verdict p, .verdict ul { margin: .3em 0 0; overflow-wrap: anywhere }
.code { color: #555; font-size: .82em; white-space: nowrap }
.verdict strong { font-size: 1.15em }
.good { border-color: #009e73; background: #e9f7f2 }
.caution { border-color: #e69f00; background: #fdf6e5 }
.bad { border-color: #d55e00; background: #fdeee3 }
pre { background: #f5f5f5; padding: .6em .8em; margin: 0; white-space: pre-wrap; overflow-wrap: anywhere;
  font-size: .82em }
figure { margin: .8em 0 }
figure > svg { width: 100%; height: auto }
svg text { font-size: 11px; fill: #222; stroke: #fff; stroke-width: 2.5px; paint-order: stroke }
.pair { display: flex; gap: 2em; justify-content: center }
.pair figure { flex: 0 1 320px; text-align: center }
footer { margin-top: 2.5em }
@page { margin: 16mm }
@media print { body { margin: 0; padding: 0; font-size: 10pt; print-color-adjust: exact }
  .wide { overflow: visible } }
"""


def _table(table: Table, level: int = 2) -> str:
    def cells(row: tables.Row, tags: tuple[str, str]) -> str:
        return "".join(
            f"<{tags[i > 0]}{' class=n' * (i in table.numeric)}>{escape(cell)}</{tags[i > 0]}>"
            for i, cell in enumerate(row)
        )

    if not table.rows:
        return ""
    head = f"<thead><tr>{cells(table.header, ('th', 'th'))}</tr></thead>" if table.header else ""
    marked, tags = set(table.marked), ("td" if table.header else "th", "td")
    body = "\n".join(
        f"<tr{' class=marked' * (i in marked)}>{cells(row, tags)}</tr>" for i, row in enumerate(table.rows)
    )
    characters = sum(max(map(len, column)) + 2 for column in zip(table.header, *table.rows))
    kinds = {
        "wide": bool(table.header) and characters > 90,
        "short": len(table.rows) < 22,
        "listed": bool(table.header),
        "aligned": table.monospaced,
    }
    classes = " ".join(kind for kind, applies in kinds.items() if applies)
    caption = f"<p class=note>{escape(table.caption)}</p>" if table.caption else ""
    return (
        f'<section class="{classes}"><h{level}>{escape(table.title)}</h{level}>'
        f"<table>{head}<tbody>{body}</tbody></table>{caption}</section>"
    )


def _page(title: str, parts: list[str]) -> str:
    made = tr(
        "Made on {date} with DatumFit {version} and PROJ {proj}.",
        date=date.today().isoformat(),
        version=__version__,
        proj=pyproj.proj_version_str,
    )
    return (
        '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body><h1>{escape(title)}</h1>\n"
        + "\n".join(parts)
        + f"\n<footer>{escape(made)}</footer></body></html>\n"
    )


def _figure(picture: str, caption: str) -> str:
    return f"<figure>{picture}<figcaption>{escape(caption)}</figcaption></figure>" if picture else ""


def _coordinates(fit: Fit, shown: list[int]) -> Table:
    pairs = fit.require_control().pairs
    header, columns = [tr("Id")], []
    for name, side in ((tr("Source"), pairs.source), (tr("Target"), pairs.target)):
        for axis, values in zip("xyz", side.coordinates[shown].T):
            texts = [
                fixed(value, 9 if side.system.kind == "geographic" and axis != "z" else 4) for value in values
            ]
            if set(texts) != {"–"}:
                header.append(f"{name} {axis}")
                columns.append(texts)
    rows = list(zip((pairs.ids[row] for row in shown), *columns))
    caption = tr("In each system's own units; x is easting or longitude.")
    systems = pairs.source.system, pairs.target.system
    if fit.looks_geocentric or any(system.directions != ("east", "north") for system in systems):
        caption = tr("In each system's own units.")
    return Table(tr("Coordinates"), header, rows, range(1, 7), caption)


def _control(fit: Fit) -> Iterator[str]:
    yield f"<h2>{escape(tr('Residual map'))}</h2>"
    caption = tr("Each arrow starts at a target point and shows target − transformed.")
    if fit.correction:
        caption = tr(
            "Each arrow starts at a target point and shows its error when it is left out of the correction."
        )
    if fit.looks_geocentric:
        caption += " " + tr("The coordinates look geocentric, so they are seen from above, with north up.")
    if len(fit.errors) > plots.MOST_DRAWN:
        caption += " " + tr("A sample of {count} is drawn, with the outliers.", count=plots.MOST_DRAWN)
    yield _figure(plots.residual_map(fit), caption)
    scatter = _figure(plots.scatter(fit), tr("Residuals in plan"))
    histogram = _figure(plots.histogram(fit), tr("Standardised residuals of the model"))
    yield f"<div class=pair>{scatter}{histogram}</div>"
    shown, columns = tables.rows_to_show(fit, MOST_ROWS), point_columns(fit)
    reliability = [c for c in columns if c.key.split("_")[0] in ("w", "r", "mde", "test")]
    yield f"<h2>{escape(tr('Points'))}</h2>"
    yield _table(tables.points(fit, tr("Residuals"), [c for c in columns if c not in reliability], shown), 3)
    yield _table(tables.points(fit, tr("Tests and reliability"), reliability, shown), 3)
    if fit.columns:
        yield _table(tables.points(fit, tr("From the method (m)"), method_columns(fit), shown), 3)
    yield _table(_coordinates(fit, shown), 3)


def _exports(fit: Fit) -> Iterator[str]:
    yield f"<h2>{escape(tr('Exports'))}</h2>"
    for name, inverse in (("proj", False), ("proj", True), ("towgs84", False), ("matrix", False)):
        try:
            made = export(fit, name, inverse=inverse)
        except DatumFitError:
            continue
        if name == "matrix" and made.largest_difference:
            continue
        title = tr("{format}, inverse", format=FORMATS[name].title) if inverse else FORMATS[name].title
        yield (
            f"<section class=short><h3>{escape(title)}</h3><pre>{escape(str(made.content))}</pre>"
            f"<p class=note>{escape(' '.join(made.notes))}</p></section>"
        )


def _verdict(level: str, headline: str, explanation: str, findings: Sequence[Finding]) -> str:
    items = "".join(
        f"<li>{escape(found.text)} <span class=code>{escape(tables.finding_label(found))}</span></li>"
        for found in findings
    )
    return (
        f'<div class="verdict {level}"><strong>{escape(headline)}</strong>'
        f"<p>{escape(explanation)}</p>{f'<ul>{items}</ul>' if items else ''}</div>"
    )


def fit_report(fit: Fit) -> str:
    judged = fit.verdict
    parts = [
        _verdict(judged.level, judged.headline, judged.explanation, fit.findings),
        _table(tables.setup(fit)),
        _table(tables.parameters(fit)),
        _table(tables.details(fit), 3),
    ]
    if fit.control:
        parts += [
            _table(tables.correlations(fit), 3),
            _table(tables.accuracy(fit)),
            _table(tables.adjustment(fit), 3),
            *_control(fit),
        ]
    return _page(tr("Coordinate transformation report"), [*parts, *_exports(fit)])


def comparison_report(comparison: Comparison) -> str:
    best = comparison.best
    headline = (
        tr("Recommended: {name}", name=comparison.recommended)
        if comparison.recommended
        else tr("No recommendation")
    )
    parts = [
        _verdict(
            best.verdict.level if best else "bad", headline, comparison.reason, best.findings if best else ()
        ),
        f"<div class=models>{_table(tables.models(comparison))}</div>",
        _table(tables.methods(comparison)),
        _table(tables.setup(best)) if best else "",
    ]
    return _page(tr("Comparison of transformations"), parts)
