"""What `identify` has to say about the dock's pairs, unasked. It runs once the fit is on the screen."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Callable

from ...core.base.errors import DatumFitError
from ...core.datafiles.progress import Feedback
from ...core.identification.answers import Identification, identify_pairs
from ...layers.common.crs import grid_folders
from ...layers.control import sides
from ...layers.control.points import MissingCrs
from .outcome import Outcome, reader

# That a site grid is one, or that nothing is published for a job, is no news.
_TOLD = ("crs-found", "published-as-good", "published", "published-grid")


def adviser(outcome: Outcome, values: Mapping[str, Any]) -> Callable[[Feedback], Identification] | None:
    """None where there can be nothing to say."""
    pairs, settings, folders = outcome.pairs, outcome.settings, grid_folders()
    # Angles without a CRS stopped the reading, so it is done again.
    read = reader({**values, "bare_angles": True}) if isinstance(outcome.error, MissingCrs) else ""
    if isinstance(read, str):
        if pairs is None or len(pairs) < 2 or (outcome.fit and not outcome.fit.moves_plan):
            return None
        source, target = pairs.source.system, pairs.target.system
        if source.same_plane(target) or source.kind == target.kind == "local":
            return None

    def work(feedback: Feedback) -> Identification:
        with suppress(DatumFitError):
            given = None if isinstance(read, str) else read(feedback)
            own, chosen = (
                sides.pair_up(given, values) if isinstance(given, sides.Sides) else (pairs, settings)
            )
            if own is not None and chosen is not None:
                found = identify_pairs(own, chosen, outcome.fit, folders, brief=True)
                told = [each for each in found.findings if each.code in _TOLD]
                strays = [each for each in found.findings if told and each.code == "strays"]
                return replace(found, findings=[*told, *strays])
        return Identification()

    return work
