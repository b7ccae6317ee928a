"""What the reports say, and in what order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import pyproj

from ..base.errors import DatumFitError
from ..base.flags import without_flags
from ..base.text import fixed, tr
from ..base.titles import format_titles
from ..base.version import __version__
from ..exports import commands, datum_shift, matrices
from ..exports.base import Request
from ..results.comparison import Comparison
from ..results.fit import Fit
from . import everyday, front, plots, tables
from .document import Banner, Beside, Block, Code, Cover, Document, Figure, Heading
from .tables import Table

MOST_ROWS = 2000
# Of more points, the map on page one is an overview, and a larger one follows.
FEW_POINTS = 20


def _imprint() -> str:
    return tr(
        "Made on {date} with DatumFit {version} and PROJ {proj}.",
        date=date.today().isoformat(),
        version=__version__,
        proj=pyproj.proj_version_str,
    )


def _section(table: Table) -> list[Block]:
    return [Heading(table.title), table.untitled()] if table.rows else []


def _findings(fit: Fit) -> Table:
    rows = [(tables.finding_label(found), without_flags(found.text)) for found in fit.findings]
    caption = tr("A note needs no action. DatumFit's manual explains each finding under its name.")
    return Table(tr("Findings"), (), rows, caption=caption)


def _coordinates(fit: Fit, shown: list[int]) -> Table:
    pairs = fit.require_control().pairs
    header, columns = [tr("Id")], []
    for name, side in ((tr("Source"), pairs.source), (tr("Target"), pairs.target)):
        borrowed = side is pairs.target and not fit.moves_plan
        for axis, values in [*zip("XYZ", side.coordinates[shown].T)][2 * borrowed :]:
            decimals = 9 if side.system.kind == "geographic" and axis != "Z" else 4
            texts = [fixed(value, decimals) for value in values]
            if set(texts) != {"–"}:
                header.append(f"{name} {axis}")
                columns.append(texts)
    rows = list(zip((pairs.ids[row] for row in shown), *columns))
    caption = tr("In each system's own units; X is easting or longitude.")
    systems = pairs.source.system, pairs.target.system
    geocentric = fit.looks_geocentric or any(system.kind == "geocentric" for system in systems)
    if geocentric or any(system.directions != ("east", "north") for system in systems):
        caption = tr("In each system's own units.")
    return Table(tr("Coordinates"), header, rows, range(1, 7), caption)


def _statistics(fit: Fit) -> Iterator[Block]:
    unit = everyday.residual_unit(fit)
    yield from _section(tables.accuracy(fit, unit))
    yield tables.adjustment(fit)
    figures = (
        Figure(plots.scatter(fit) if fit.moves_plan else "", tr("Residuals in plan")),
        Figure(plots.histogram(fit), tr("Standardised residuals of the model")),
    )
    yield Beside([figure for figure in figures if figure.svg])
    if len(fit.errors) > FEW_POINTS:
        yield Heading(tr("Residual map"))
        yield front.residual_map(fit)
    yield Heading(tr("Points"))
    shown, columns = tables.rows_to_show(fit, MOST_ROWS), everyday.residual_columns(fit)
    stems = {
        tr("Residuals ({unit})", unit=unit): ("res", "within", "model"),
        tr("Reliability ({unit})", unit=unit): ("loo", "mde"),
        tr("Outlier tests"): ("w", "r", "test"),
    }
    for title, wanted in stems.items():
        chosen = [column for column in columns if column.key.split("_")[0] in wanted]
        columns = [column for column in columns if column not in chosen]
        yield tables.points(fit, title, chosen, shown)
    if columns:
        yield tables.points(fit, tr("From the method ({unit})", unit=unit), columns, shown)
    yield _coordinates(fit, shown)


def _exports(fit: Fit) -> Iterator[Code]:
    """A report is read elsewhere, so it names no path of this computer."""
    titles = format_titles()
    for name, write, inverse in (
        ("proj", commands.proj, False),
        ("proj", commands.proj, True),
        *[("towgs84", datum_shift.towgs84, False)] * fit.moves_plan,
        ("matrix", matrices.matrix, False),
    ):
        try:
            made = write(Request(fit, inverse, portable=True))
        except DatumFitError:
            continue
        if name == "matrix" and made.largest_difference:
            continue
        title = tr("{format}, inverse", format=titles[name]) if inverse else titles[name]
        yield Code(title, str(made.content).rstrip(), without_flags(" ".join(made.notes)))


def _setup(fit: Fit, cover: Cover) -> Table:
    table = tables.setup(fit)
    cut = [row for row in front.cover_rows(cover) if front.abridged(row[1]) != row[1]]
    return replace(table, rows=[*cut, *table.rows])


def of_fit(fit: Fit, cover: Cover | None = None) -> Document:
    cover = cover or Cover()
    rest = [
        *_section(_findings(fit)),
        *(_statistics(fit) if fit.control else ()),
        *_section(_setup(fit, cover)),
        Heading(tr("For other software")),
        replace(tables.parameters(fit), title=tr("Exact parameters")),
        tables.details(fit),
        *([tables.correlations(fit)] if fit.control else []),
        *_exports(fit),
    ]
    rest = [block for block in rest if not isinstance(block, Table) or block.rows]
    title = tr("Coordinate transformation report")
    return Document(title, front.page_one(fit, cover), rest, _imprint(), cover)


def _plainly_named(table: Table) -> Table:
    return replace(
        table, rows=[(everyday.candidate_name(name), *map(without_flags, rest)) for name, *rest in table.rows]
    )


def of_comparison(comparison: Comparison) -> Document:
    best, reason = comparison.best, everyday.reason(comparison)
    verdict = Banner("bad", tr("No recommendation"), reason)
    if best and comparison.recommended:
        headline = tr("Recommended: {name}", name=everyday.candidate_name(comparison.recommended))
        verdict = Banner(best.verdict.level, headline, reason, [*map(without_flags, best.warnings)])
    blocks = [
        verdict,
        *_section(_plainly_named(tables.models(comparison))),
        *_section(_plainly_named(tables.methods(comparison))),
        *(_section(tables.setup(best)) if best else ()),
    ]
    return Document(tr("Comparison of transformations"), (), blocks, _imprint(), marking="good")
