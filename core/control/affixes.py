"""Ids that differ by a constant prefix or suffix, as OAK and OAK-GPS do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import islice, product

from .shapes import SAMPLE

#: A prefix and a suffix.
Affix = tuple[str, str]
_NONE = ("", "")
_LONGEST, _TRIED = 16, 24
_MOST_IDS = 2000


def pair_by_affix(
    left: Mapping[str, int],
    right: Mapping[str, int],
    loosely: Callable[[str], str],
    alike: Callable[[dict[int, int]], bool],
) -> dict[int, int]:
    """Rows by id on each side, to the target's row by the source's. Empty unless one answer stands out.

    Only a plain addition on one side is taken on trust. A1 and B1, or 1 and 101, must have `alike` shapes.
    """
    affixes = _common(left), _common(right)
    # The choice is made on the first of one side, which keeps the time linear.
    heads = [left, right]
    shorter = int(len(right) < len(left))
    heads[shorter] = dict(islice(heads[shorter].items(), _MOST_IDS))
    stems = [{each: _stems(ids, each, loosely) for each in tried} for ids, tried in zip(heads, affixes)]
    found: dict[frozenset[tuple[int, int]], list[tuple[Affix, Affix]]] = {}
    for one, other in product(*affixes):
        pairs = _paired(stems[0][one], stems[1][other])
        if len(pairs) > 1 and (one, other) != (_NONE, _NONE):
            found.setdefault(frozenset(pairs.items()), []).append((one, other))
    for size in sorted({len(pairs) for pairs in found}, reverse=True):
        rivals = [dict(pairs) for pairs in found if len(pairs) == size]
        plain = [pairs for pairs in rivals if _is_plain(pairs, left, right, found[frozenset(pairs.items())])]
        # On a regular grid, a few of many points are alike by chance.
        most = 2 * size >= len(heads[shorter])
        chosen = plain if len(plain) == 1 else [pairs for pairs in rivals if most and alike(pairs)]
        if len(chosen) == 1:
            one, other = found[frozenset(chosen[0].items())][0]
            return _paired(_stems(left, one, loosely), _stems(right, other, loosely))
        if chosen or plain:
            break
    return {}


def _common(ids: Mapping[str, int]) -> list[Affix]:
    """No affix, and those that most ids have."""
    counts: Counter[Affix] = Counter()
    for name in islice(ids, 0, None, len(ids) // SAMPLE + 1):
        sizes = range(min(len(name), _LONGEST + 1))
        counts.update(
            (name[:start], name[len(name) - end :])
            for start, end in product(sizes, sizes)
            if 0 < start + end < len(name)
        )
    ranked = sorted(
        (affix for affix, count in counts.items() if count > 1),
        key=lambda affix: (-counts[affix], all(affix), -len("".join(affix))),
    )
    both = [affix for affix in ranked if all(affix)][: _TRIED // 4]
    return [_NONE, *[affix for affix in ranked if not all(affix)][:_TRIED], *both]


def _stems(ids: Mapping[str, int], affix: Affix, loosely: Callable[[str], str]) -> dict[str, int]:
    """Without those that several ids share."""
    prefix, suffix = affix
    stems = [
        (loosely(name[len(prefix) : len(name) - len(suffix)]), row)
        for name, row in ids.items()
        if name.startswith(prefix) and name.endswith(suffix) and len(name) > len(prefix + suffix)
    ]
    counts = Counter(stem for stem, _ in stems)
    return {stem: row for stem, row in stems if counts[stem] == 1}


def _paired(left: dict[str, int], right: dict[str, int]) -> dict[int, int]:
    return {left[stem]: right[stem] for stem in left.keys() & right.keys()}


def _is_plain(
    pairs: dict[int, int], left: Mapping[str, int], right: Mapping[str, int], ways: list[tuple[Affix, Affix]]
) -> bool:
    """Whether one side's ids stand whole in the other's, beside something that does not continue a number."""
    for one, other in (way for way in ways if _NONE in way):
        prefix, suffix = other if one == _NONE else one
        rows = set(pairs if one == _NONE else pairs.values())
        bare = [name for name, row in (left if one == _NONE else right).items() if row in rows]
        if not any((prefix[-1:] + name[0]).isdigit() and prefix for name in bare) and not any(
            (name[-1] + suffix[:1]).isdigit() and suffix for name in bare
        ):
            return True
    return False
