"""Pair two point sets: by id, or by row where one has none."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.text import listing, shorten, tr
from ..findings import Finding, finding
from . import axes
from .affixes import pair_by_affix
from .points import Pairs, PointSet
from .repeats import merged
from .shapes import alike

_DECIMAL = re.compile(r"-?\d+\.\d+")


def loosely(name: str) -> str:
    """What is left of an id when spaces, case, leading zeros and a trailing `.0` are forgiven.

    >>> [loosely(name) for name in ("TP 07 ", "007", "12.0", "1.10", "1.01")]
    ['tp7', '7', '12', '1.10', '1.01']
    """
    name = " ".join(unicodedata.normalize("NFC", name).casefold().split())
    name = re.sub(r"(?<!\d) | (?!\d)", "", name)
    name = re.sub(r"(?<![\d.,])0+(?=\d)", "", name)
    return re.sub(r"^(-?\d+)\.0+$", r"\1", name)


def match(
    source: PointSet,
    target: PointSet,
    excluded: Collection[str] = (),
    mirrors: bool = False,
    levels: bool = False,
) -> Pairs:
    """Exact ids first, then loose ones where only one point can be meant, then those with an affix.

    A faulty or contradicted point stops the match only if it has a partner and is not `excluded`. `mirrors`
    says that the model can mirror, so that handedness shows nothing about the axes. `levels` says that only
    heights are fitted, so that a position on one side will do.
    """
    for side in (source, target):
        if not len(side.ids):
            raise InputError(tr("{name} has no points.", name=side.name))
    levels = levels or source.heights_alone or target.heights_alone
    if levels:
        source, target = _as_levels(source), _as_levels(target)
    source, target, by_row = _by_row(axes.by_crs(source), axes.by_crs(target))
    source, target = merged(source), merged(target)
    # One table has the same to say of both of its sides, and doubts about axes are weighed again below.
    told = {note.text: note for note in (*source.notes, *target.notes) if note.code not in axes.DOUBTS}
    notes = [*told.values(), *by_row]
    notes += _check_numeric_ids(source, target) + _check_numeric_ids(target, source)
    in_target = {name: row for row, name in enumerate(target.ids)}
    partner = np.fromiter((in_target.get(name, -1) for name in source.ids), int, len(source.ids))
    notes += _match_loosely(source, target, partner)
    notes += _match_affixes(source, target, partner)
    left = np.flatnonzero(partner >= 0)
    if not len(left):
        raise InputError(
            tr(
                "No id is in both sets. {source} has {source_ids}; {target} has {target_ids}. "
                "Check which field or column holds the ids.",
                source=source.name,
                source_ids=listing(source.ids, 4),
                target=target.name,
                target_ids=listing(target.ids, 4),
            )
        )
    right = partner[left]
    only_source, only_target = _left_over(source, left), _left_over(target, right)
    excused = _excused(source, target, left, right, excluded)
    usable = np.ones(len(left), bool)
    for check in (_check_repeats, _check_faults):
        notes += check(source, left, excused, usable) + check(target, right, excused, usable)
    if levels:
        _check_positions(source, left, target.unplaced[right], excused, usable)
    unusable = tuple(dict.fromkeys(source.ids[row] for row in left[~usable].tolist()))
    source, target, doubts = axes.by_each_other(
        source.take(left[usable]), target.take(right[usable]), ~excused[usable], mirrors
    )
    return Pairs(source, target, only_source, only_target, (*notes, *doubts), unusable)


def select(pairs: Pairs, names: Collection[str]) -> Array:
    """The pairs with these ids, as a mask. An id that no point has is an error, since it is likely a typo."""
    mask = np.zeros(len(pairs), bool)
    if not names:
        return mask
    rows = {name: row for side in (pairs.target, pairs.source) for row, name in enumerate(side.ids)}
    mask[[rows[name] for name in names if name in rows]] = True
    unpaired = {*pairs.only_source, *pairs.only_target, *pairs.unusable}
    unknown = [name for name in names if name not in rows and name not in unpaired]
    if unknown:
        loose = _by_loose_id(pairs.ids)
        mask[[loose[loosely(name)][0] for name in unknown if len(loose.get(loosely(name), ())) == 1]] = True
        unpaired = {loosely(name) for name in unpaired}
        unknown = [n for n in unknown if len(loose.get(loosely(n), ())) != 1 and loosely(n) not in unpaired]
    if unknown:
        raise InputError(
            tr(
                "No pair has the id {ids}. The pairs are {pairs}.",
                ids=listing(unknown),
                pairs=listing(pairs.ids),
            )
        )
    return mask


def _as_levels(side: PointSet) -> PointSet:
    """One position for all points, such as 0, 0, only fills the columns."""
    plan = side.coordinates[np.isfinite(side.coordinates[:, 0]), :2]
    filler = len(plan) and not np.ptp(plan, axis=0).any() and (len(set(side.ids)) > 1 or not plan.any())
    return replace(side.without_positions() if filler else side, levels=True)


def _check_positions(source: PointSet, paired: Array, unplaced: Array, excused: Array, usable: Array) -> None:
    """Clears `usable` for the excused pairs that have a position on neither side."""
    nowhere = source.unplaced[paired] & unplaced
    if (nowhere & ~excused).any():
        raise without_position(source.ids[row] for row in paired[nowhere & ~excused].tolist())
    usable[nowhere] = False


def without_position(ids: Iterable[str]) -> InputError:
    return InputError(
        tr(
            "These points have a position on neither side: {ids}. Give each a rough one, or exclude them.",
            ids=listing(ids),
        )
    )


def _excused(source: PointSet, target: PointSet, left: Array, right: Array, names: Collection[str]) -> Array:
    """The pairs that `names` exclude. A name stands for its look-alikes only if no point has exactly it."""
    if not names:
        return np.zeros(len(left), bool)
    exact = set(names) & {*source.ids, *target.ids}
    loose = {loosely(name) for name in set(names) - exact}
    paired = ((source.ids[i], target.ids[j]) for i, j in zip(left.tolist(), right.tolist()))
    return np.array([a in exact or b in exact or (bool(loose) and loosely(a) in loose) for a, b in paired])


def _by_loose_id(ids: Iterable[str]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(ids):
        rows[loosely(name)].append(row)
    return dict(rows)


def _left_over(side: PointSet, paired: Array) -> tuple[str, ...]:
    names = {side.ids[row] for row in paired.tolist()} if len(paired) < len(side.ids) else None
    return () if names is None else tuple(name for name in side.ids if name not in names)


def _match_loosely(source: PointSet, target: PointSet, partner: Array) -> list[Finding]:
    """Fills in `partner`."""
    free = np.ones(len(target.ids), bool)
    free[partner[partner >= 0]] = False
    if not free.any() or (partner >= 0).all():
        return []
    left, right = _by_loose_id(source.ids), _by_loose_id(target.ids)
    forgiven, ambiguous = {}, []
    # By loose id with a free point, whether each side spells it in one way only.
    certain = {
        key: len({source.ids[i] for i in left[key]}) == len({target.ids[i] for i in right[key]}) == 1
        for key in left.keys() & right.keys()
        if free[right[key]].any()
    }
    for row in np.flatnonzero(partner < 0).tolist():
        key = loosely(source.ids[row])
        if key not in certain:
            continue
        candidates = right[key]
        if certain[key]:
            partner[row] = candidates[0]
            forgiven[source.ids[row]] = f"'{source.ids[row]}' = '{target.ids[candidates[0]]}'"
        else:
            ambiguous.append(source.ids[row])
    notes = []
    if forgiven:
        notes.append(finding("paired-loosely", forgiven, pairs=listing(forgiven.values())))
    if ambiguous:
        notes.append(finding("unpaired/alike", ambiguous))
    return notes


def _match_affixes(source: PointSet, target: PointSet, partner: Array) -> list[Finding]:
    """Fills in `partner`. Where ids pair as they stand, 1A is rather a witness mark of 1 than 1 itself."""
    paired = partner[partner >= 0]
    if source.numbered or target.numbered or len(paired) > 1:
        return []
    left = {source.ids[row]: row for row in np.flatnonzero(partner < 0).tolist()}
    right = {name: row for row, name in enumerate(target.ids)}
    for row in paired.tolist():
        right.pop(target.ids[row], None)
    found = pair_by_affix(
        left, right, loosely, lambda rows: alike(source, target, *np.array(list(rows.items())).T)
    )
    if not found:
        return []
    rows = sorted(found)
    # Contradictory copies get the same partner, so that they are refused as ever.
    by_id = {source.ids[row]: found[row] for row in rows}
    partner[:] = [by_id.get(name, row) for name, row in zip(source.ids, partner.tolist())]
    pairs = listing((f"'{name}' = '{target.ids[row]}'" for name, row in by_id.items()), 4)
    return [finding("paired-loosely/affix", by_id, pairs=pairs)]


def _by_row(source: PointSet, target: PointSet) -> tuple[PointSet, PointSet, list[Finding]]:
    """A list without ids takes those of the other, row by row, unless the other's are its row numbers."""
    if not (source.numbered or target.numbered):
        return source, target, []
    bare, named = (source, target) if source.numbered else (target, source)
    names = {"name": bare.name, "other": named.name, "rows": len(bare.ids), "others": len(named.ids)}
    same_count = len(bare.ids) == len(named.ids)
    if named.numbered:
        return source, target, [] if same_count else [finding("paired-by-row/counts", **names)]
    numbers = {name: row for row, name in enumerate(bare.ids)}
    rows = np.array([numbers.get(loosely(name), -1) for name in named.ids])
    shared, every = np.flatnonzero(rows >= 0), np.arange(len(bare.ids))
    if len(shared) and (
        not same_count
        or (rows == every).all()
        or alike(bare, named, rows[shared], shared)
        or not alike(bare, named, every, every)
    ):
        return source, target, []
    if not same_count:
        raise InputError(
            tr(
                "{name} has no ids, so it can only be paired row by row. But it has {rows} points, and "
                "{other} has {others}. Give it ids, or the same points in the same order.",
                **names,
            )
        )
    notes = tuple(note for note in bare.notes if note != finding("columns-read/no-ids", name=bare.name))
    bare = replace(bare, ids=named.ids, notes=notes)
    source, target = (bare, named) if source.numbered else (named, bare)
    return source, target, [finding("paired-by-row", **names)]


def _check_numeric_ids(numeric: PointSet, other: PointSet) -> list[Finding]:
    """A numeric field has dropped trailing zeros, so its 1.1 may be the other side's 1.10."""
    if not numeric.numeric_ids or other.numeric_ids:
        return []
    stored = set(numeric.ids)
    spellings = defaultdict(set)
    for name in other.ids:
        if _DECIMAL.fullmatch(name) and name.rstrip("0") in stored:
            spellings[name.rstrip("0")].add(name)
    merged = sorted(name for group in spellings.values() if len(group) > 1 for name in group)
    shortened = sorted(name for number, group in spellings.items() for name in group if name != number)
    found = finding("numeric-ids", merged or shortened, name=numeric.name, other=other.name)
    if merged:
        raise InputError(found.text)
    return [found] if shortened else []


def _check_repeats(side: PointSet, paired: Array, excused: Array, usable: Array) -> list[Finding]:
    """Clears `usable` for the excused pairs whose id is repeated."""
    if len(set(side.ids)) == len(side.ids):
        return []
    repeated = [name for name, count in Counter(side.ids).items() if count > 1]
    needed = {side.ids[row] for row in paired[~excused].tolist()}
    clashes = [name for name in repeated if name in needed]
    if not clashes:
        copied = set(repeated)
        usable &= [side.ids[row] not in copied for row in paired.tolist()]
        return [finding("unpaired/repeated", repeated, name=side.name)]
    remedy = tr(
        "The copies are too far apart to be measurements of one point, or cannot be read. Give each point an "
        "id of its own, remove the wrong copy, or exclude the id."
    )
    if side.numeric_ids and any("." in name for name in clashes):
        remedy = tr(
            "Its ids are stored as numbers, which merges ids such as 1.1 and 1.10. "
            "Import the points with ids as text."
        )
    raise InputError(
        tr("{name} repeats these ids: {ids}. {remedy}", name=side.name, ids=listing(clashes), remedy=remedy)
    )


def _check_faults(side: PointSet, paired: Array, excused: Array, usable: Array) -> list[Finding]:
    """Clears `usable` for the excused pairs that have a fault."""
    faults = side.all_faults()
    faulty = np.isin(paired, list(faults))
    blocking = paired[faulty & ~excused].tolist()
    if blocking:
        raise InputError(
            tr(
                "{name} has points that cannot be used. {causes}. Correct them, or exclude them from the "
                "fit.",
                name=side.name,
                causes=describe_faults(side.ids, {row: faults[row] for row in blocking}),
            )
        )
    usable[faulty] = False
    if not faults:
        return []
    ids, causes = (side.ids[row] for row in sorted(faults)), describe_faults(side.ids, faults)
    return [finding("points-left-out/faults", ids, name=side.name, causes=causes)]


def describe_faults(ids: Sequence[str], faults: dict[int, str]) -> str:
    by_cause = defaultdict(list)
    for row in sorted(faults):
        by_cause[faults[row]].append(shorten(ids[row]))
    return "; ".join(f"{listing(names)}: {cause}" for cause, names in list(by_cause.items())[:5])
