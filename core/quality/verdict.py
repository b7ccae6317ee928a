"""The verdict, which follows from the findings. Good is a promise about new points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..base.text import length, tr
from ..findings import Finding
from .assessed import Assessed
from .expectation import Expected
from .tolerance import Tolerance


@dataclass(frozen=True)
class Verdict:
    #: `good`, `caution` or `bad`.
    level: str
    headline: str
    #: The expected error and the tolerance, in words.
    explanation: str
    expected: Expected
    tolerance: Tolerance | None = None


def judge(fit: Assessed, findings: Sequence[Finding]) -> Verdict:
    """The gravest finding comes first."""
    if fit.control is None:
        unchecked = tr("They were not checked against any points.")
        return Verdict("caution", tr("Known parameters"), unchecked, Expected())
    level, headline = "good", tr("The points agree with each other")
    if findings and findings[0].level != "note":
        level, headline = (
            findings[0].level,
            findings[0].headline or tr("Read the findings before you use this fit"),
        )
    explanation = " ".join(filter(None, (_expectation(fit), _tolerance(fit.tolerance))))
    return Verdict(level, headline, explanation, fit.expected, fit.tolerance)


def _expectation(fit: Assessed) -> str:
    plan, height = fit.expected
    if height is not None and not fit.moves_plan:
        return tr(
            "Expect errors of about {height} in height at new points inside the control.",
            height=length(height),
        )
    if plan is None:
        if fit.sigma0 is None:
            return tr("There are only just enough points, so an error in any of them cannot show.")
        return tr(
            "Residuals are {rms} rms, but the control cannot show the error at new points.",
            rms=length(fit.rms or 0),
        )
    if height is not None:
        return tr(
            "Expect errors of about {plan} in plan and {height} in height at new points inside the control.",
            plan=length(plan),
            height=length(height),
        )
    text = tr("Expect errors of about {plan} in plan at new points inside the control.", plan=length(plan))
    return f"{text} {tr('It cannot show the error in height.')}" if fit.fitting_space.heights else text


def _tolerance(tolerance: Tolerance | None) -> str:
    if tolerance is None:
        return ""
    parts = (tolerance.horizontal, tr("{size} in plan")), (tolerance.vertical, tr("{size} in height"))
    limits = tr(" and ").join(text.format(size=length(size)) for size, text in parts if size is not None)
    text = tr("Tolerance of {limits}: pass.") if tolerance.passed else tr("Tolerance of {limits}: fail.")
    return text.format(limits=limits)
