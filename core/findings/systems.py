"""Findings on the two systems: their axes, units, heights and places, and the model between them."""

from ..base.text import tr
from .wording import Wording

WORDING = {
    "mirror/fitted": Wording(
        "caution",
        tr("The transformation mirrors. If that is not intended: {advice}"),
        tr("The transformation mirrors"),
    ),
    "mirror/better": Wording(
        "caution", tr("A mirror image would fit better. {advice}"), tr("X and Y may be swapped")
    ),
    "mirror/upside-down": Wording(
        "caution",
        tr("The best fit turns heights upside down, or nearly. {advice}"),
        tr("Heights come out upside down: X and Y may be swapped"),
    ),
    "unit/offer": Wording(
        "caution",
        tr(
            "The scale is {ratio:.4g}: the {side} seems to be in {unit}. If so, give its unit ({options}). "
            "As it is, the fit takes that for a scale."
        ),
        tr("One side seems to be in another unit"),
    ),
    "unit/crs": Wording(
        "caution",
        tr(
            "The scale is {ratio:.4g}: the {side} seems to be in {unit}, which is not the unit of its CRS. "
            "A model with a scale absorbs that in X and Y; check the CRS and the unit of Z."
        ),
        tr("One side seems to be in another unit"),
    ),
    "unit/heights": Wording(
        "caution",
        tr(
            "Height differences are {ratio:.4g} times as large in the target as the fit makes them: one "
            "side's Z seems to be in {unit}. Give the unit of Z (--source-z-unit, "
            "--target-z-unit)."
        ),
        tr("The heights seem to be in another unit"),
    ),
    "datums-differ/scale": Wording(
        "caution",
        tr(
            "The sides differ in scale by {percent:.2f} %, far more than two datums do. Check the CRSs, and "
            "look for wrong pairs."
        ),
        tr("Check the CRSs"),
    ),
    "datums-differ/place": Wording(
        "caution",
        tr(
            "The two sides lie {distance} apart on the Earth, far more than two datums do. Check the CRSs, "
            "and whether X and Y are swapped."
        ),
        tr("Check the CRSs"),
    ),
    "outside-crs": Wording(
        "caution",
        tr("These points of {name} lie outside the area of {crs}: {ids}. Check the CRS."),
        tr("Check the CRSs"),
    ),
    "outside-crs/swapped": Wording(
        "caution",
        tr(
            "These points of {name} lie outside the area of {crs}: {ids}. With X and Y swapped they would "
            "lie inside."
        ),
        tr("X and Y may be swapped"),
    ),
    "outside-crs/not-geocentric": Wording(
        "caution",
        tr("{name} has a geocentric CRS, but its points are not near the Earth's surface."),
        tr("Check the CRSs"),
    ),
    "outside-crs/geocentric": Wording(
        "caution", tr("{name} has a projected CRS, but its points look geocentric."), tr("Check the CRSs")
    ),
    "geoid-side": Wording(
        "note",
        tr(
            "The geoid grid makes the heights of {name} ellipsoidal, so those of {site} are taken to follow "
            "the ellipsoid too. If they are levelled, give the grid for that side: there alone, if {name} "
            "has GNSS heights."
        ),
    ),
    "geoid-side/twice": Wording(
        "caution",
        tr(
            "The site's geoid is taken off the heights of {name} as if they were ellipsoidal, but its CRS "
            "says that they are {vertical}. If so, leave the grid out."
        ),
        tr("The geoid may be applied twice"),
    ),
    "heights-carried/floor": Wording(
        "caution",
        tr(
            "One side's heights are all 0, which was taken as no heights, so Z is carried through. But the "
            "other side's are level too, {difference} away. If the zeros are a floor, give --use-heights."
        ),
        tr("The heights differ, and are not fitted"),
    ),
    "steep-plane": Wording(
        "caution",
        tr(
            "The inclined plane slopes by {slope:.0f} ppm, which no geoid does. Either some heights are "
            "wrong, or one side is not level. For a tilted scan or model, choose the model helmert."
        ),
        tr("The heights slope more than a geoid can"),
    ),
    "site-suits": Wording(
        "caution",
        tr(
            "These sides are a site with plumb heights, which a 3D fit scales, tilts and keeps from "
            "following the Earth's curve. Within {reach} of the control's height, that puts points up to "
            "{difference} from where a site calibration does. Choose the model site."
        ),
        tr("A 3D fit does not suit a site grid"),
    ),
    "plan-only": Wording("note", tr("Fitted in plan only, without heights. {z}")),
    "plan-only/held": Wording(
        "note", tr("Fitted in plan only, without heights. The parameters that need heights are held. {z}")
    ),
    "heights-carried": Wording(
        "caution",
        tr(
            "Z is carried through, but the control's heights differ by up to {difference} between the "
            "sides. To fit them, choose the model site or a height model (--height-model)."
        ),
        tr("The heights differ, and are not fitted"),
    ),
    "heights-missing": Wording("note", tr("These points lack a height and count in plan only: {ids}.")),
    "zero-heights": Wording(
        "note",
        tr(
            "These points of {name} have a height of 0, far from where the others put them: {ids}. That was "
            'taken as "not measured", so they count in plan only. To keep the zeros, give --use-heights.'
        ),
    ),
    "geoid-unused": Wording(
        "caution",
        tr(
            "The geoid grid of {name} is not applied, because this 3D fit has no heights. A plane model "
            "applies it."
        ),
    ),
    "undulations": Wording(
        "caution",
        tr(
            "Undulations were added to the heights of {name}, so on that side the transformation takes and "
            "gives ellipsoidal heights. To move orthometric heights, use a geoid grid."
        ),
    ),
    "orthometric": Wording(
        "note",
        tr(
            "The heights of {name} ({vertical}) stand in for ellipsoidal ones. The fit absorbs the geoid's "
            "offset and slope, but not its bumps; a geoid grid would."
        ),
    ),
    "large-rotation": Wording(
        "caution",
        tr("The rotation is too large for a small-angle formula, which distorts shapes. Use helmert."),
        tr("The model does not suit this rotation"),
    ),
    "exact-source": Wording(
        "note",
        tr("The source has no standard deviations, so it counts as error-free and gets no corrections."),
    ),
    "known-parameters/same-crs": Wording(
        "caution",
        tr(
            "Both sides have the same CRS, so the parameters act on its eastings, northings and heights. "
            "For a datum shift, choose the geocentric space."
        ),
    ),
    "known-parameters/geocentric": Wording(
        "note",
        tr("Without a source and a target CRS, this transformation takes and gives geocentric X, Y, Z."),
    ),
}
