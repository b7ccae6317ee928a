"""Findings on a fit of heights alone."""

from ..base.text import tr
from .wording import Wording

WORDING = {
    "plan-kept": Wording(
        "note",
        tr(
            "Only heights change, so data keep the plan of {other}, in {crs}. The positions of {name} only "
            "check that the pairs belong together."
        ),
    ),
    "positions-differ": Wording(
        "caution",
        tr(
            "The two sides put these points up to {distance} apart: {ids}. The source's positions were "
            "taken. Check them, the CRSs, and that X is the easting."
        ),
        tr("The two sides' positions differ"),
    ),
    "geoid-side/other": Wording(
        "bad",
        tr(
            "With the geoid grid on {name}, the sides are {offset} apart; with it on the other side they "
            "nearly agree. Give it for the levelled heights ({option})."
        ),
        tr("The geoid is on the wrong side"),
    ),
    "geoid-side/needless": Wording(
        "caution",
        tr(
            "With the geoid grid on {name}, the sides are {offset} apart; without it they nearly agree. If "
            "both have levelled heights, leave the grid out."
        ),
        tr("The geoid may be applied twice"),
    ),
    "heights-disagree/levels": Wording(
        "caution",
        tr(
            "New heights will be about {error} off, more than GNSS and levelling differ by over such an "
            "area. Check {ids} first; or give a geoid grid, or add benchmarks. If that is good enough, give "
            "the job's tolerance."
        ),
        tr("The heights do not agree"),
    ),
    "distortion/levels": Wording(
        "caution",
        tr(
            "Neighbouring benchmarks have similar residuals, so the heights differ by more than a plane. "
            "Add the correction (--correct), which fits a smooth surface."
        ),
        tr("The heights need a smooth surface: add the correction"),
    ),
    "steep-plane/levels": Wording(
        "caution",
        tr(
            "The inclined plane slopes by {slope:.0f} ppm, which no geoid does. Look for wrong heights, and "
            "give the CRS or the unit of the positions."
        ),
        tr("The heights slope more than a geoid can"),
    ),
    "heights-missing/levels": Wording("note", tr("These points lack a height, and were left out: {ids}.")),
    "zero-heights/levels": Wording(
        "note",
        tr(
            "These points of {name} have a height of 0, far from where the others put them: {ids}. That was "
            'taken as "not measured", so they were left out. To keep the zeros, give --use-heights.'
        ),
    ),
    "collinear/levels": Wording(
        "note",
        tr(
            "The benchmarks lie along a line, so they cannot show the slope across it. Beside the line, "
            "heights may be off by {slope:.0f} mm for each kilometre. A geoid grid has that slope."
        ),
    ),
    "height-suits/rough": Wording(
        "note",
        tr(
            "The positions agree far worse than the heights. If one side's are only rough, and it is the "
            "heights that you want, choose the model height."
        ),
    ),
    "height-suits": Wording(
        "note",
        tr(
            "Both sides have the same positions, and differ only in height. To leave the plan exactly as it "
            "is, choose the model height."
        ),
    ),
}
