"""Findings on what the control, by its number and layout, cannot show."""

from ..base.text import tr
from .wording import Wording

WORDING = {
    "no-redundancy": Wording(
        "bad",
        tr(
            "No redundancy{where}: the residuals are zero whatever the errors are. Add points to check the "
            "fit."
        ),
        tr("Unchecked"),
    ),
    "few-points": Wording(
        "caution",
        tr("Little redundancy: a blunder in {ids} could not be told from the others. Add points."),
        tr("Too few points to find a blunder"),
    ),
    "unchecked/plan": Wording(
        "caution",
        tr(
            "No other control checks the position of {ids}: an error there would turn or scale the fit, and "
            "hardly show. Add a point elsewhere on that side."
        ),
        tr("Part of the control is unchecked"),
    ),
    "unchecked/tilt": Wording(
        "caution",
        tr(
            "No other control checks the height of {ids}: an error there would tilt the fit, and hardly "
            "show. A tilt needs heights at four places well apart to check it."
        ),
        tr("The tilt is unchecked"),
    ),
    "unchecked/height": Wording(
        "caution",
        tr("No other control checks the height of {ids}. Add a height elsewhere."),
        tr("The heights are unchecked"),
    ),
    "collinear": Wording(
        "caution",
        tr(
            "The control is nearly collinear: {width} wide and {length} long (rms). The fit is weak away "
            "from that line; add a point beside it."
        ),
        tr("The control lies along a line"),
    ),
    "collinear/heights": Wording(
        "caution",
        tr(
            "The points with heights are nearly collinear: {width} wide and {length} long (rms). Heights "
            "are weak away from that line; add one beside it."
        ),
        tr("The heights lie along a line"),
    ),
    "coplanar": Wording(
        "caution",
        tr(
            "The control is nearly coplanar: {depth} deep and {length} long (rms). {model} is weak away "
            "from that plane; helmert is not."
        ),
        tr("The control is too flat for this model"),
    ),
    "small-area": Wording(
        "note",
        tr(
            "The area is small for its distance from the origin, so shifts correlate with rotations and "
            "scale (up to {correlation:.2f}). Use the parameters only together; molodensky-badekas gives "
            "the same coordinates with independent shifts."
        ),
    ),
    "noisy-tilt": Wording(
        "note",
        tr(
            "The tilt of this fit is within its noise, but moves the plan of points far above or below the "
            "control: by {shift} at Z = 0. Data without Z are placed at the height of the control. If both "
            "sides are levelled, choose the model site."
        ),
    ),
    "z-scale": Wording(
        "caution",
        tr(
            "Z is scaled by {scale:.4g} like the plan, but the control is too flat to show that this is "
            "right. If Z has a unit of its own, give it (--source-z-unit, --target-z-unit), or choose the "
            "model site, which does not scale Z."
        ),
        tr("The control cannot show the unit of Z"),
    ),
    "z-scale/unscaled": Wording(
        "caution",
        tr(
            "The plan is scaled by {scale:.4g} and Z is not, and the control is too flat to show that this "
            "is right. If Z is in the plan's unit, give that unit, or choose the model helmert."
        ),
        tr("The control cannot show the unit of Z"),
    ),
    "z-scale/unit": Wording(
        "caution",
        tr(
            "Z is taken to be in the plan's unit of {unit}, but drawings often have their levels in metres, "
            "and the control is too flat to tell. Give the unit of Z too ({option})."
        ),
        tr("The control cannot show the unit of Z"),
    ),
    "unchecked/reach": Wording(
        "caution",
        tr(
            "The points with heights cover only part of the control. At {ids}, a slope that they cannot "
            "show may put heights {doubt} off. Measure a height there."
        ),
        tr("The heights cover only part of the site"),
    ),
    "mirror/unknown": Wording(
        "caution",
        tr(
            "The control lies on a line, so a mirror image fits it as well. If X and Y are swapped on one "
            "side, points beside the line land on the wrong side of it. Add a point off the line."
        ),
        tr("The control cannot show whether X and Y are swapped"),
    ),
    "heights-uncorrected": Wording(
        "note",
        tr("Heights are not corrected, because fewer than {needed} control points well apart have them."),
    ),
}
