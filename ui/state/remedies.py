"""What a button can do about a finding or an error, and what it is called."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...core.base.errors import MirrorError
from ...core.base.text import listing, tr
from ...core.findings import Finding
from ...layers.common import options
from ...layers.control.points import MissingCrs
from ...layers.control.sides import Sides
from .outcome import Outcome


@dataclass(frozen=True)
class Remedy:
    label: str
    #: For `Workbench.mend`.
    changes: Mapping[str, Any]


def _words(option: options.Option, value: str) -> str:
    return option.labels.get(value, value)


def _label(changes: Mapping[str, Any]) -> str:
    key, value = next(iter(changes.items()))
    side = key.partition("_")[0]
    if key == "exclude":
        return tr("Exclude {ids}", ids=listing(value, 3))
    if key.endswith("_crs"):
        return tr("Use {code}", code=value)
    if key == "published":
        return tr("Use {code} in this project", code=value)
    if key.endswith("_swap"):
        if len(changes) > 1:
            return tr("Swap X and Y of both")
        return tr("Swap source X, Y") if side == "source" else tr("Swap target X, Y")
    if key.endswith("_unit"):
        unit = _words(next(each for each in options.crs_options(side) if each.key == key), value)
        return (tr("The source is in {unit}") if side == "source" else tr("The target is in {unit}")).format(
            unit=unit
        )
    if key.endswith("_geoid"):
        return tr("Move the geoid to the other side") if len(changes) > 1 else tr("Leave the geoid out")
    if key == "model":
        return tr("Use {model}", model=_words(options.model_options()[0], value))
    if key == "correct":
        return tr("Add the correction") if value else tr("Remove the correction")
    return {
        "robust": tr("Reject wrong pairs"),
        "mirror": tr("Left-handed source"),
        "fixed": tr("Free the parameters"),
        "heights": tr("Use the heights"),
        "height_model": tr("Fit a height offset"),
    }.get(key, tr("Mend it"))


def _remedies(*changes: Mapping[str, Any]) -> list[Remedy]:
    return [Remedy(_label(each), each) for each in changes if each]


def _for_a_mirror_image(outcome: Outcome) -> list[Remedy]:
    """The points cannot show which side is at fault, but a clicked source has its drawing's own axes."""
    return _remedies(
        {} if outcome.clicked else {"source_swap": True}, {"target_swap": True}, {"mirror": True}
    )


def for_finding(found: Finding, outcome: Outcome) -> list[Remedy]:
    return (
        _for_a_mirror_image(outcome) if found.code == "mirror" and found.remedy else _remedies(found.remedy)
    )


def for_advice(outcome: Outcome) -> tuple[str, list[Remedy]]:
    """An answer in a few words, and the button that takes it up."""
    advice = outcome.advice
    remedies = [each for found in advice.findings for each in for_finding(found, outcome)]
    if advice.crs:
        text = (
            tr("The source seems to be in {name}.")
            if advice.side == "source"
            else tr("The target seems to be in {name}.")
        )
        return text.format(name=advice.crs[0].name), remedies
    if any(found.code == "crs-found" for found in advice.findings):
        return tr("One side's CRS seems to be wrong."), remedies
    if advice.as_good:
        what = advice.as_good.name if advice.as_good.code else tr("A plain change of CRS")
        if strays := [name for found in advice.findings if found.code == "strays" for name in found.points]:
            return tr("Without {ids}, {what} is as good in plan.", ids=listing(strays), what=what), remedies
        return tr("{what} is as good in plan.", what=what), remedies
    return "", []


def for_outcome(outcome: Outcome) -> list[Remedy]:
    """The gravest first. A note needs no action, so its remedy stands beside it and not here."""
    if isinstance(outcome.error, MirrorError):
        return _for_a_mirror_image(outcome)
    if isinstance(outcome.error, MissingCrs):
        return [Remedy(tr("They are in WGS 84"), {f"{outcome.error.side}_crs": "EPSG:4326"})]
    if outcome.pairs is None and isinstance(outcome.read, Sides) and (unusable := outcome.read.unusable()):
        return [Remedy(tr("Exclude the unusable points"), {"exclude": unusable})]
    found = (each for each in outcome.findings if each.level != "note")
    return list({remedy.label: remedy for each in found for remedy in for_finding(each, outcome)}.values())
