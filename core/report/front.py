"""Page one of the report: all that a client needs, in plain words and on one sheet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

import numpy as np

from ..base.flags import without_flags
from ..base.text import fixed, listing, shorten, tr
from ..crs.systems import System
from ..findings import Finding
from ..fitting.solution import CHECK, CONTROL, EXCLUDED, REJECTED
from ..quality.tolerance import error_sizes
from ..results.fit import Fit
from . import everyday, orientation, plots
from .columns import role_names
from .document import Banner, Beside, Block, Cover, Heading, Map
from .tables import Table

# What the page has room for. The whole of whatever is cut follows on later pages.
MOST_CHARACTERS, MOST_LINES = 110, 3
FINDING_LINES, LINE_LENGTH = 9, 100


def cover_rows(cover: Cover) -> list[tuple[str, str]]:
    rows = (
        (tr("Project"), cover.project),
        (tr("Client"), cover.client),
        (tr("Author"), cover.author),
        (tr("Date"), cover.date.strip() or date.today().isoformat()),
    )
    return [(label, text.strip()) for label, text in rows if text.strip()]


def abridged(text: str) -> str:
    cut = "".join(text.splitlines(keepends=True)[:MOST_LINES])[:MOST_CHARACTERS]
    return text if cut == text else cut.rstrip() + "…"


def _systems(fit: Fit) -> Table:
    space, pairs = fit.fitting_space, fit.control.pairs if fit.control else None
    rows = []
    for label, system, side in (
        (tr("From"), space.source.system, pairs and pairs.source),
        (tr("To"), space.target.system, pairs and pairs.target),
    ):
        name = shorten(side.name, 50) if side else ""
        what = system.label if fit.moves_plan else system.heights_label or tr("heights as given")
        rows.append((label, ", ".join(filter(None, (name, shorten(what, 80))))))
    if not fit.moves_plan:
        rows.append((tr("Positions"), shorten(System(space.source.system.horizontal).label, 80)))
    model = everyday.candidate_name(fit.model + " + correction" * bool(fit.correction))
    rows.append((tr("Model"), model))
    if fit.control:
        roles, parts = fit.control.roles, []
        for role in np.unique(roles).tolist():
            ids = fit.control.pairs.named(roles == role)
            # What was left out is named.
            parts.append(
                f"{len(ids)} {role_names()[role]}" + f" ({listing(ids, 4)})" * (role in (EXCLUDED, REJECTED))
            )
        rows.append((tr("Points"), ", ".join(parts)))
    return Table("", (), rows)


def _findings(findings: Sequence[Finding]) -> Iterator[str]:
    """The gravest come first. Those that need action but find no room are counted and named."""
    lines, left = 0, []
    for found in findings:
        # Other notes are for the geodesist.
        wanted = found.level != "note" or found.points or found.code in ("tolerance", "height-field")
        text = without_flags(" ".join(found.text.splitlines()))
        lines += -(-len(text) // LINE_LENGTH) if wanted else 0
        if wanted and lines <= FINDING_LINES:
            yield text
        else:
            left.append(found)
    if grave := [found for found in left if found.level != "note"]:
        more = tr("The next page has more findings that need action ({count}).", count=len(grave))
        headlines = dict.fromkeys(f"{found.headline}." for found in grave if found.headline)
        yield shorten(" ".join([more, *headlines]), 3 * LINE_LENGTH)
    elif left:
        yield tr("The next page has notes that need no action.")


def _banner(fit: Fit) -> Banner:
    judged = fit.verdict
    return Banner(judged.level, shorten(judged.headline, 120), judged.explanation, [*_findings(fit.findings)])


def _against_tolerance(fit: Fit) -> Table:
    control, tolerance = fit.require_control(), fit.tolerance
    factor, decimals = everyday.residual_scale(fit)
    sizes = np.where(np.isin(control.roles, (CONTROL, CHECK)), error_sizes(fit), np.nan)
    limits = (tolerance.horizontal, tolerance.vertical) if tolerance else (None, None)
    names = (tr("Plan"), tr("Height"))[: 1 + fit.fitting_space.heights]

    def shown(metres: float | None) -> str:
        return "–" if metres is None else f"{fixed(metres * factor, decimals)} {everyday.residual_unit(fit)}"

    rows: list[list[str]] = []
    failed = []
    for name, expected, size, limit in [*zip(names, fit.expected, sizes, limits)][not fit.moves_plan :]:
        # Without redundancy the residuals are zero whatever the errors, which would read as perfection.
        worst = int(np.nanargmax(size)) if np.isfinite(size).any() else None
        largest = None if worst is None or (not fit.dof and CHECK not in control.roles) else size[worst]
        point = "" if worst is None or largest is None else shorten(control.pairs.ids[worst], 24)
        row = [name, shown(expected), shown(largest), point]
        if limit is not None:
            passed = expected is not None and expected <= limit and (largest or 0.0) <= limit
            failure = tr("fail") if expected is not None else tr("fail: unchecked")
            row += [shown(limit), tr("pass") if passed else failure]
            failed += [len(rows)] * (not passed)
        rows.append(row)
    header = ["", tr("Expected error (rms)"), tr("Largest residual"), tr("At point")]
    if tolerance:
        return Table("", [*header, tr("Allowed"), tr("Result")], rows, range(1, 6), marked=failed)
    return Table("", header, rows, range(1, 4), tr("No tolerance was set, so there is no pass or fail."))


def residual_map(fit: Fit) -> Map:
    text = (
        tr("Each {mark} starts at a target point and shows its error when it is left out of the correction.")
        if fit.correction
        else tr("Each {mark} starts at a target point and shows its residual: target minus transformed.")
    )
    caption = [
        text.format(mark=tr("arrow") if fit.moves_plan else tr("bar")),
        orientation.north(fit).meaning,
    ]
    if len(fit.errors) > plots.MOST_DRAWN:
        caption.append(tr("A sample of {count} is drawn, with the outliers.", count=plots.MOST_DRAWN))
    return Map(partial(plots.residual_map, fit), " ".join(caption))


def page_one(fit: Fit, cover: Cover) -> list[Block]:
    job = Table("", (), [(label, abridged(text)) for label, text in cover_rows(cover)])
    blocks: list[Block] = [Beside([job, _systems(fit)]), _banner(fit)]
    if fit.control:
        blocks += [_against_tolerance(fit), residual_map(fit)]
    table = everyday.parameters(fit, matrix=False)
    return [*blocks, Heading(table.title), table.untitled()]
