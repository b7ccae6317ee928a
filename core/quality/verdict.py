"""The verdict on a solution: good, caution or bad, in a sentence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..base.text import length, listing, tr
from ..fitting.solution import CONTROL, Solution
from .warnings import misfit_is_gross


@dataclass(frozen=True)
class Verdict:
    #: `good`, `caution` or `bad`.
    level: str
    headline: str
    explanation: str


def judge(fit: Solution, warnings: Sequence[str]) -> Verdict:
    if fit.control is None:
        return Verdict("caution", tr("Known parameters"), tr("They were not checked against any points."))
    if fit.sigma0 is None:
        return Verdict(
            "bad",
            tr("Unchecked"),
            tr("There are only just enough points, so an error in any of them cannot show."),
        )
    unseen = fit.rms_of(CONTROL, fit.correction.errors) if fit.correction else fit.leave_one_out
    if unseen.horizontal is None or unseen.total is None:
        explanation = tr(
            "Residuals are {rms} rms, but some point cannot be left out to check it.",
            rms=length(fit.rms or 0),
        )
    elif unseen.vertical is None:
        explanation = tr(
            "Expect errors of about {plan} in plan at new points inside the control.",
            plan=length(unseen.horizontal),
        )
    elif fit.looks_geocentric:
        explanation = tr(
            "Expect errors of about {total} at new points inside the control.", total=length(unseen.total)
        )
    else:
        explanation = tr(
            "Expect errors of about {plan} in plan and {height} in height at new points inside the control.",
            plan=length(unseen.horizontal),
            height=length(unseen.vertical),
        )
    flagged = fit.control.pairs.named(fit.outliers & fit.control.used)
    if flagged:
        return Verdict("bad", tr("Check {ids} before you use this fit", ids=listing(flagged, 3)), explanation)
    if misfit_is_gross(fit):
        return Verdict("bad", tr("The points do not agree with each other"), explanation)
    if warnings:
        return Verdict("caution", tr("Read the warnings before you use this fit"), explanation)
    return Verdict("good", tr("The points agree with each other"), explanation)
