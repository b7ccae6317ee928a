"""Whether a layer has x and y the wrong way round, as its fit's control had."""

from __future__ import annotations

from collections.abc import Callable

from ..base.arrays import Array
from ..findings import Finding, finding
from ..quality.whereabouts import BESIDE, FAR
from ..results.fit import Fit
from ..results.summarised import whereabouts


def needs_swap(
    fit: Fit, inverse: bool, name: str, fields: list[str], sample: Callable[[], Array]
) -> tuple[bool, list[Finding]]:
    """Geometry has x east, so it takes proof. `sample` reads some vertices, if they are needed."""
    place = whereabouts(fit, inverse)
    if place is None or not place.control.reading.swapped or not len(points := sample()):
        return False, []
    alike = tuple(fields) == place.control.reading.header
    as_drawn, swapped = place.landfall(points), place.landfall(points[:, (1, 0, 2)])
    doubt = finding("reading-recalled/layer-perhaps", name=name)
    if swapped.beats(as_drawn, BESIDE if alike else FAR):
        proven = alike or swapped.hits >= as_drawn.hits + 1
        return proven, [finding("reading-recalled/layer", name=name) if proven else doubt]
    # An imported list begins with its ids.
    listed = alike or fields[:1] == ["id"]
    return False, [doubt] if listed and not as_drawn.beats(swapped, BESIDE) else []
