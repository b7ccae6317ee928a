"""What system a side is in, and whether a published transformation would do in place of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.errors import ControlError, CrsError, DatumFitError, InputError
from ..base.text import length, listing, round_length, tr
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
# The findings that heights may be the cause of.
_SPOILT = {"outlier", "misfit", "unit", "heights-disagree", "unchecked"}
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
    for side in sides:
        require_angles_in_range(side, used)
    rows = sample_of(np.flatnonzero(used))
    if all(tied):
        return _with_crs_checked(_published(pairs, settings, fit, rows, folders), pairs, rows, folders)

    key, unknown = _SIDES[tied.index(False)], sides[tied.index(False)]
    found = _search(unknown, sides[tied.index(True)], rows, folders)
    if not found.matches:
        return Identification(key, findings=[_none(unknown, found.nearest)])
    best, strays = found.matches[0], [pairs.ids[row] for row in rows[found.strays].tolist()]
    told = [_named(key, unknown, found.matches), *[finding("strays", strays)] * bool(strays)]
    if brief:
        return Identification(key, found.matches, findings=told)
    named = unknown.exchanged() if best.swapped != unknown.axes.turned else unknown
    named = named.in_system(System.of(best.code, unknown.system.z_unit))
    pairs = replace(pairs, source=named) if key == "source" else replace(pairs, target=named)
    rest = _published(pairs, _without(pairs, settings, strays), None, rows[~found.strays], folders)
    return replace(rest, side=key, crs=found.matches, findings=[*told, *rest.findings])


def _on_earth(side: PointSet, rows: Array) -> Array:
    degrees = geodetic(side.system, side.coordinates[rows])
    if not np.isfinite(degrees).all():
        outside = listing(side.ids[row] for row in rows[~np.isfinite(degrees).all(axis=1)].tolist())
        message = tr("These points of {name} lie outside what {crs} covers: {ids}. Check the CRS.")
        raise CrsError(message.format(name=side.name, crs=side.system.label, ids=outside))
    return degrees


def _search(unknown: PointSet, known: PointSet, rows: Array, folders: Sequence[str]) -> systems.Search:
    wanted = _on_earth(known, rows)
    routes = Routes(centre_of(wanted, robust=True), folders)
    return systems.search(unknown.take(rows), wanted, register().datums_of(known.system), routes)


def _with_crs_checked(
    found: Identification, pairs: Pairs, rows: Array, folders: Sequence[str]
) -> Identification:
    """Where nothing published comes near, a map grid may be mislabelled. A fit would absorb that."""
    errors = [each.rms_horizontal or 0.0 for each in (found.as_good, *found.operations) if each]
    if min(errors, default=np.inf) < systems.LEAST:
        return found
    for key, side, other in zip(_SIDES, (pairs.source, pairs.target), (pairs.target, pairs.source)):
        if side.system.kind != "projected":
            continue
        for best in _search(replace(side, system=System(), measured=False), other, rows, folders).matches[:1]:
            nearer = not best.unshifted and 5 * best.rms_horizontal < min(errors, default=np.inf)
            if nearer and not System.of(best.code).same_plane(side.system):
                # The other answers rest on the label, and would advise a fit.
                return replace(found, as_good=None, findings=[_named(key, side, [best], "crs-found/other")])
    return found


def _distance(metres: float | None) -> str:
    """Of an rms that was rounded to the millimetre."""
    return length(metres) if metres and metres >= 0.01 else round_length(metres or 0.0)


def _without(pairs: Pairs, settings: Settings, ids: Sequence[str]) -> Settings:
    check = pairs.named(select(pairs, settings.check) & ~select(pairs, ids))
    return replace(settings, exclude=(*settings.exclude, *ids), check=check)


def _none(side: PointSet, nearest: Match | None) -> Finding:
    if at_surface(np.nan_to_num(side.coordinates[:1])).all() and abs(side.coordinates[0, 2]) > 2e4:
        return finding("crs-unknown/geocentric", name=side.name)
    if nearest is None:
        return finding("crs-unknown", name=side.name)
    far = length(nearest.rms_horizontal)
    return finding("crs-unknown/near", name=side.name, crs=_label(nearest), distance=far)


def _label(entry: Match | Operation) -> str:
    return f"{entry.code} ({entry.name})"


def _named(key: str, side: PointSet, matches: Sequence[Match], wording: str = "crs-found") -> Finding:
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
        "distance": _distance(best.rms_horizontal),
        "more": " ".join(["", *filter(None, more)]),
    }
    return finding(wording, (), remedy, name=side.name, **said)


def _own_fit(pairs: Pairs, settings: Settings) -> Fit | None:
    with suppress(DatumFitError):
        return fit_pairs(pairs, settings)
    return None


def _for_the_plan(pairs: Pairs, settings: Settings, fit: Fit | None) -> Fit | None:
    """Wrong heights spoil a 3D fit's plan too, and would flatter whatever is compared with it."""
    fit = fit or _own_fit(pairs, settings)
    if fit and not (fit.fitting_space.heights and {each.code for each in fit.findings} & _SPOILT):
        return fit
    rough = select(pairs, settings.height_only)
    flat = replace(
        _without(pairs, settings, pairs.named(rough)), heights="ignore", height_model="carry", height_only=()
    )
    return _own_fit(pairs, flat) or fit


def _rival(pairs: Pairs, settings: Settings, fit: Fit | None) -> Fit | None:
    """The fit to beat. A poor choice of model would flatter too, so the default stands beside it."""
    fits = [_for_the_plan(pairs, settings, fit)]
    if settings.model != "auto" or settings.fixed or settings.space != "auto":
        usual = replace(settings, model="auto", method="least-squares", space="auto", fixed={}, pivot=None)
        fits.append(_for_the_plan(pairs, usual, None))
    return min(filter(None, fits), key=lambda each: each.expected.horizontal or np.inf, default=None)


def _bar(fit: Fit) -> float | None:
    """Metres that a transformation may miss by to be as good. None where the fit is not checked itself."""
    expected, dof = fit.expected.horizontal, fit.components.dof[0]
    if expected is None or any(each.code in ("few-points", "no-redundancy") for each in fit.findings):
        return None
    # A few points can suit their own fit by luck, so it must also gain more than chance gives.
    spent = 2 * np.count_nonzero(fit.adjustment.observations.counts[:, 0]) - dof
    chance = (fit.rms_horizontal or 0.0) * np.sqrt(1 + spent / dof * special.fdtri(spent, dof, 0.95))
    return float(max(AS_GOOD * expected, 0.0 if fit.correction else min(chance, 2 * expected))) + 0.001


def _published(
    pairs: Pairs, settings: Settings, fit: Fit | None, rows: Array, folders: Sequence[str]
) -> Identification:
    _on_earth(pairs.source, rows)
    routes = Routes(centre_of(_on_earth(pairs.target, rows), robust=True), folders)
    fit = _rival(pairs, settings, fit)
    if fit is not None:
        rows = rows[fit.require_control().roles[rows] != REJECTED]
    ranking = operations.rank(pairs.source.take(rows), pairs.target.take(rows), routes)
    strays = [pairs.ids[row] for row in rows[ranking.strays].tolist()]
    if strays:
        fit = _rival(pairs, _without(pairs, settings, strays), None)
    whole = [each for each in (ranking.unshifted, *ranking.operations) if each and not each.outside]
    as_good, answer = _judged(whole, fit)
    told = [answer, *[finding("strays", strays)] * bool(strays)]
    for first in ranking.need_grids[:1]:
        told.append(finding("published-grid", operation=_label(first), grids=listing(first.grids)))
    expected = fit.expected.horizontal if fit else None
    return Identification(None, (), ranking.operations, ranking.need_grids, expected, as_good, told)


def _judged(candidates: Sequence[Operation], fit: Fit | None) -> tuple[Operation | None, Finding]:
    """The first that is as good as the fit, if any is, and the answer in words."""
    if not candidates:
        return None, finding("published-none")
    bar = _bar(fit) if fit else None
    good = next((each for each in candidates if bar and (each.rms_horizontal or 0.0) <= bar), None)
    best = good or min(candidates, key=lambda each: each.rms_horizontal or 0.0)
    what = _label(best) if best.code else tr("A plain change of CRS, without any datum shift,")
    said = {"operation": what, "distance": _distance(best.rms_horizontal)}
    # A blunder swells both errors alike, and would hide any difference between them.
    if fit and (flagged := fit.require_control().pairs.named(fit.outliers & fit.require_control().used)):
        return None, finding("published/outliers", flagged, **said)
    if fit is None or bar is None:
        return None, finding("published/unchecked", **said)
    said["expected"] = length(fit.expected.horizontal or 0.0)
    if good is None:
        return None, finding("published/worse", **said)
    distorted = not fit.correction and "plan" in fit.pattern.components
    heights = f" {tr('Heights still need the fit.')}" * fit.fitting_space.heights
    remedy = {"published": good.code} if good.code else {}
    return good, finding("published-as-good" + "/distorted" * distorted, (), remedy, more=heights, **said)
