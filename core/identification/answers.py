"""What system a side is in, and whether a published transformation would do in place of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import ControlError, CrsError, DatumFitError, InputError
from ..base.text import length, listing, tr
from ..control.levels import is_levels
from ..control.pairing import select
from ..control.points import Pairs, PointSet
from ..control.shapes import sample_of
from ..crs.areas import at_surface
from ..crs.frames import centre_of, geodetic
from ..crs.systems import System
from ..findings import Finding, finding
from ..fitting.settings import Settings
from ..fitting.solution import REJECTED
from ..fitting.units import require_angles_in_range
from ..results.arguments import prepare
from ..results.fit import Fit, fit_pairs
from . import operations, systems
from .operations import Operation
from .register import register
from .routes import Routes
from .systems import Match

# A published transformation is as good if it misses by at most this many times the fit's expected error.
AS_GOOD = 1.1
_SIDES = ("source", "target")


@dataclass(frozen=True, eq=False)
class Identification:
    #: `source` or `target`: the one without a CRS. None where both have one.
    side: str | None = None
    #: Best first, as the next two. Where a side has no CRS, those are for the first of these.
    crs: Sequence[Match] = ()
    operations: Sequence[Operation] = ()
    need_grids: Sequence[Operation] = ()
    #: Metres in plan that a fit to these points has at new ones; None where it cannot show that.
    expected: float | None = None
    #: What is as good as that fit: a published transformation, or no datum shift at all.
    as_good: Operation | None = None
    #: The answers in words.
    findings: Sequence[Finding] = ()


def identify(
    source: Any,
    target: Any,
    *,
    source_crs: Any = None,
    target_crs: Any = None,
    ids: Sequence[str] | None = None,
    **options: Any,
) -> Identification:
    """Takes the arguments of `fit`, with the CRS of one side or of both.

    >>> found = identify([[9.0, 48.0], [9.1, 48.1]], [[500000, 5316300.22], [507444.85, 5327419.81]],
    ...                  source_crs="EPSG:4258")
    >>> found.crs[0].code, found.crs[0].tied
    ('EPSG:25832', True)
    """
    return identify_pairs(*prepare(source, target, source_crs, target_crs, ids, options))


def identify_pairs(
    pairs: Pairs, settings: Settings, fit: Fit | None = None, folders: Sequence[str] = (), brief: bool = False
) -> Identification:
    """`fit` is that of these very pairs and settings, if there is one. Grids are sought in `folders` too.

    A `brief` one stops at the name of an unknown system.
    """
    if is_levels(pairs) or settings.model == "height":
        raise InputError(tr("A system is told by positions on both sides, and this job has heights only."))
    sides = pairs.source, pairs.target
    tied = [side.system.on_earth for side in sides]
    if not any(tied):
        raise CrsError(
            tr(
                "Neither side has a CRS, so nothing says where on Earth the points are. Give that of one "
                "side (--source-crs, --target-crs), such as EPSG:4326 for GNSS."
            )
        )
    used = ~(select(pairs, settings.exclude) | select(pairs, settings.height_only))
    if not used.any():
        raise ControlError(tr("Too few pairs: none is left. Include some points."))
    known, rows = sides[tied.index(True)], sample_of(np.flatnonzero(used))
    for side in sides:
        require_angles_in_range(side, used)
    wanted = geodetic(known.system, known.coordinates[rows])
    if not np.isfinite(wanted).all():
        outside = listing(known.ids[row] for row in rows[~np.isfinite(wanted).all(axis=1)].tolist())
        message = tr("These points of {name} lie outside what {crs} covers: {ids}. Check the CRS.")
        raise CrsError(message.format(name=known.name, crs=known.system.label, ids=outside))
    routes = Routes(centre_of(wanted, robust=True), folders)
    if all(tied):
        return _published(pairs, settings, fit, rows, routes)

    key, unknown = _SIDES[tied.index(False)], sides[tied.index(False)]
    found = systems.search(unknown.take(rows), wanted, register().datums_of(known.system), routes)
    if not found.matches:
        return Identification(key, findings=[_none(unknown, found.nearest)])
    best, strays = found.matches[0], [pairs.ids[row] for row in rows[found.strays].tolist()]
    told = [_named(key, unknown, found.matches), *[finding("strays", strays)] * bool(strays)]
    if brief:
        return Identification(key, found.matches, findings=told)
    named = unknown.exchanged() if best.swapped != unknown.axes.turned else unknown
    named = named.in_system(System.of(best.code, unknown.system.z_unit))
    pairs = replace(pairs, source=named) if key == "source" else replace(pairs, target=named)
    rest = _published(pairs, _without(pairs, settings, strays), None, rows[~found.strays], routes)
    return replace(rest, side=key, crs=found.matches, findings=[*told, *rest.findings])


def _without(pairs: Pairs, settings: Settings, ids: Sequence[str]) -> Settings:
    check = pairs.named(select(pairs, settings.check) & ~select(pairs, ids))
    return replace(settings, exclude=(*settings.exclude, *ids), check=check)


def _none(side: PointSet, nearest: Match | None) -> Finding:
    if nearest:
        far = length(nearest.rms_horizontal)
        return finding("crs-unknown/near", name=side.name, crs=_label(nearest), distance=far)
    geocentric = at_surface(np.nan_to_num(side.coordinates[:1])).all() and abs(side.coordinates[0, 2]) > 2e4
    return finding("crs-unknown/geocentric" if geocentric else "crs-unknown", name=side.name)


def _label(entry: Match | Operation) -> str:
    return f"{entry.code} ({entry.name})"


def _named(key: str, side: PointSet, matches: Sequence[Match]) -> Finding:
    best = matches[0]
    remedy = {f"{key}_crs": best.code, **({f"{key}_swap": True} if best.swapped else {})}
    rivals = [_label(each) for each in matches[1:] if each.tied]
    more = [
        tr("Its X is the northing or the latitude (--swap-xy {side}).", side=key) * best.swapped,
        tr("That is without a datum shift, although the two datums differ: check the datum.")
        * best.unshifted,
        tr("The points cannot tell it from {rivals}.", rivals=listing(rivals, 3)) * bool(rivals),
    ]
    said = {
        "crs": _label(best),
        "distance": length(best.rms_horizontal),
        "more": " ".join(["", *filter(None, more)]),
    }
    return finding("crs-found", (), remedy, name=side.name, **said)


def _own_fit(pairs: Pairs, settings: Settings) -> Fit | None:
    with suppress(DatumFitError):
        return fit_pairs(pairs, settings)
    return None


def _published(
    pairs: Pairs, settings: Settings, fit: Fit | None, rows: Array, routes: Routes
) -> Identification:
    fit = fit or _own_fit(pairs, settings)
    if fit is not None:
        rows = rows[fit.require_control().roles[rows] != REJECTED]
    ranking = operations.rank(pairs.source.take(rows), pairs.target.take(rows), routes)
    strays = [pairs.ids[row] for row in rows[ranking.strays].tolist()]
    if strays:
        fit = _own_fit(pairs, _without(pairs, settings, strays))
    expected = fit.expected.horizontal if fit else None
    flagged = pairs.named(fit.outliers & fit.require_control().used) if fit else []
    whole = [each for each in (ranking.unshifted, *ranking.operations) if each and not each.outside]
    # A blunder swells both errors alike, and would hide any difference between them.
    limit = AS_GOOD * expected + 0.001 if expected is not None and not flagged else -1.0
    as_good = next((each for each in whole if (each.rms_horizontal or 0.0) <= limit), None)
    best = as_good or min(whole, key=lambda each: each.rms_horizontal or 0.0, default=None)
    told = [_judged(best, as_good is not None, fit, flagged), *[finding("strays", strays)] * bool(strays)]
    if ranking.need_grids:
        first = ranking.need_grids[0]
        told.append(finding("published/grid", operation=_label(first), grids=listing(first.grids)))
    return Identification(None, (), ranking.operations, ranking.need_grids, expected, as_good, told)


def _judged(best: Operation | None, as_good: bool, fit: Fit | None, flagged: Sequence[str]) -> Finding:
    if best is None:
        return finding("published-none")
    what = _label(best) if best.code else tr("A plain change of CRS, without any datum shift,")
    said = {"operation": what, "distance": length(best.rms_horizontal or 0.0)}
    if flagged:
        return finding("published/outliers", flagged, **said)
    if fit is None or fit.expected.horizontal is None:
        return finding("published/unchecked", **said)
    said["expected"] = length(fit.expected.horizontal)
    if not as_good:
        return finding("published/worse", **said)
    distorted = not fit.correction and "plan" in fit.pattern.components
    heights = f" {tr('Heights still need the fit.')}" * fit.fitting_space.heights
    remedy = {"published": best.code} if best.code else {}
    return finding("published-as-good" + "/distorted" * distorted, (), remedy, more=heights, **said)
