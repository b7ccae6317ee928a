"""The answers of `identify`, as text and as JSON."""

from __future__ import annotations

import json
import textwrap
from dataclasses import asdict

from ..base.text import figure, fixed, listing, tr
from ..report.plain import WIDTH, aligned, printable
from ..report.tables import Table
from .answers import Identification
from .operations import Operation
from .systems import Match

MOST_ROWS = 12


def _cut(count: int) -> str:
    return tr("These are the best {shown} of {count}.", shown=MOST_ROWS, count=count) * (count > MOST_ROWS)


def _remarks(match: Match) -> str:
    said = (
        tr("tied") * match.tied,
        tr("X is north") * match.swapped,
        tr("through {code}", code=match.through) * bool(match.through),
        tr("datum shift ignored") * match.unshifted,
    )
    return ", ".join(filter(None, said))


def _systems(found: Identification) -> Table:
    rows = [(each.code, each.name, fixed(each.rms_horizontal, 3), _remarks(each)) for each in found.crs]
    caption = [
        tr("rms is how far the points land from their partners, in plan."),
        tr("The points cannot tell the tied ones apart.") * any(each.tied for each in found.crs),
        _cut(len(rows)),
    ]
    title = tr("Systems of the source") if found.side == "source" else tr("Systems of the target")
    header = tr("Code"), tr("Name"), tr("rms (m)"), ""
    return Table(title, header, rows[:MOST_ROWS], (2,), " ".join(filter(None, caption)))


def _claim(operation: Operation) -> str:
    return "–" if operation.accuracy is None else figure(operation.accuracy)


def _operations(found: Identification) -> Table:
    rows = []
    for each in found.operations[:MOST_ROWS]:
        said = (
            tr("as good as a fit") * (each is found.as_good),
            tr("reversed") * each.reversed,
            tr("{count} points beyond its grid", count=each.outside) * bool(each.outside),
        )
        rows.append(
            (each.code, each.name, fixed(each.rms_horizontal, 3), _claim(each), ", ".join(filter(None, said)))
        )
    if rows and found.expected is not None:
        rows.append(
            ("", tr("A fit to these points"), fixed(found.expected, 3), "", tr("expected at new points"))
        )
    header = tr("Code"), tr("Name"), tr("rms (m)"), tr("EPSG claims (m)"), ""
    caption = f"{tr('rms is at your points, in plan.')} {_cut(len(found.operations))}"
    return Table(tr("Published transformations"), header, rows, (2, 3), caption.strip())


def _need_grids(found: Identification) -> Table:
    rows = [(each.code, each.name, _claim(each), listing(each.grids)) for each in found.need_grids]
    header = tr("Code"), tr("Name"), tr("EPSG claims (m)"), tr("Grid")
    caption = f"{tr('They were not tried, and nothing was downloaded.')} {_cut(len(rows))}"
    return Table(tr("Need a grid that is not installed"), header, rows[:MOST_ROWS], (2,), caption.strip())


def summary(found: Identification) -> str:
    tables = (table for table in (_systems(found), _operations(found), _need_grids(found)) if table.rows)
    # The table of grids says that already.
    told = (each for each in found.findings if each.code != "published-grid")
    answers = (textwrap.fill(printable(each.text), WIDTH, break_on_hyphens=False) for each in told)
    return "\n\n".join([*map(aligned, tables), *answers])


def to_json(found: Identification) -> str:
    return json.dumps(asdict(found), indent=2) + "\n"
