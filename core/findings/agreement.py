"""Findings on how well the points agree with the fit, and with what the job allows."""

from ..base.text import tr
from .wording import Wording

WORDING = {
    "misfit": Wording(
        "bad",
        tr(
            "The residuals are over 5 % of the size of the area. Some pairs are wrong, or the model does "
            "not suit them."
        ),
        tr("The points do not agree with each other"),
    ),
    "outlier": Wording(
        "bad",
        tr(
            "The outlier test flags {ids}. Flagged points stay in the fit until you exclude them or fit "
            "robustly."
        ),
        tr("Check {ids} before you use this fit"),
    ),
    "outlier/neighbours": Wording(
        "bad",
        tr(
            "These points disagree with their neighbours and were kept out of the correction: {ids}. They "
            "still count in the model until you exclude them."
        ),
        tr("Check {ids} before you use this fit"),
    ),
    "outlier/masked": Wording(
        "bad",
        tr(
            "Without {ids}, the other points agree {ratio:.0f} times better {where}. Wrong points can hide "
            "each other from the test of each. Check them; exclude them, or fit robustly."
        ),
        tr("Check {ids} before you use this fit"),
    ),
    "isolated": Wording(
        "caution",
        tr(
            "The other points miss {ids} by up to {miss} {where}, and each other by {usual}. They cannot "
            "tell real distortion there from a wrong point, which the correction would follow. Check it, or "
            "add a point near it."
        ),
        tr("The other points do not confirm {ids}"),
    ),
    "fixed-misfit": Wording(
        "caution",
        tr(
            "The control contradicts the value held for {names}: left free, the points agree {ratio:.0f} "
            "times better {where}. A map grid's scale, for one, is seldom that of the ground."
        ),
        tr("A fixed parameter does not suit the control"),
    ),
    "tie": Wording(
        "caution",
        tr(
            "The control cannot tell which of {ids} is wrong: leaving out one explains the data as well as "
            "leaving out another. Measure them again, or add a point."
        ),
        tr("The wrong point may be any of {ids}"),
    ),
    "rejected": Wording("note", tr("The robust fit rejected {count} of the pairs: {ids}.")),
    "rejected/many": Wording(
        "caution",
        tr(
            "The robust fit rejected {count} of the pairs: {ids}. That is over a quarter, so look for a "
            "common cause."
        ),
        tr("Many pairs were rejected"),
    ),
    "swapped-ids": Wording(
        "caution", tr("The ids {a} and {b} look swapped on one side."), tr("Two ids look swapped")
    ),
    "triples": Wording(
        "caution",
        tr("The other triples miss {ids} {ratio:.0f} times as far as usual, which exposes it as an outlier."),
        tr("Check {ids} before you use this fit"),
    ),
    "check-points": Wording(
        "caution",
        tr("These check points are further off than the fit explains: {ids}."),
        tr("Some check points do not agree"),
    ),
    "distortion": Wording(
        "caution",
        tr(
            "Neighbouring points have similar residuals {where}. That is distortion, and leaving points out "
            "does not mend it. Add the correction (--correct)."
        ),
        tr("The systems are distorted: add the correction"),
    ),
    "correction-useless": Wording(
        "caution",
        tr(
            "The correction does not help {where} by even a tenth: left-out points are off by {after} rms "
            "with it, and {before} without."
        ),
        tr("The correction does not help"),
    ),
    "correction-useless/partly": Wording(
        "note",
        tr(
            "The correction does not help {where} by even a tenth: left-out points are off by {after} rms "
            "with it, and {before} without."
        ),
    ),
    "heights-disagree": Wording(
        "caution",
        tr(
            "The heights agree far worse than the positions: {height} against {plan} rms. Look for a wrong "
            "height or a missing geoid; if they are that rough, give their standard deviation."
        ),
        tr("The heights do not agree"),
    ),
    "global-test/above": Wording(
        "caution",
        tr(
            "The residuals are larger than the standard deviations allow: sigma0 is {sigma0:.2f}, above "
            "{upper:.2f}. Look for blunders or distortion, or give more realistic standard deviations."
        ),
        tr("The residuals are larger than stated"),
    ),
    "global-test/below": Wording(
        "note",
        tr(
            "The residuals are smaller than the standard deviations suggest: sigma0 is {sigma0:.2f}, below "
            "{lower:.2f}."
        ),
    ),
    "tolerance/expected": Wording(
        "bad",
        tr(
            "The error to expect {where} is {error}, and the tolerance is {limit}. Unless another finding "
            "names a cause, the control is not precise enough for this job."
        ),
        tr("The fit does not meet the tolerance"),
    ),
    "tolerance/points": Wording(
        "bad",
        tr("These points are off by more than the tolerance: {ids}."),
        tr("The fit does not meet the tolerance"),
    ),
    "tolerance/unknown": Wording(
        "bad",
        tr("The control cannot show the error {where}, so the fit cannot pass the tolerance. Add points."),
        tr("The fit cannot be checked against the tolerance"),
    ),
    "tolerance/unit": Wording(
        "note",
        tr(
            "Neither side has a CRS or a unit, so the tolerance takes their numbers for metres. If they are "
            "not, give the units."
        ),
    ),
    "tolerance/narrow": Wording(
        "note",
        tr(
            "The tolerance is met narrowly {where}: more than one new point in twenty will be off by over "
            "{limit}."
        ),
    ),
}
