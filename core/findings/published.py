"""The answers of `identify`."""

from ..base.text import tr
from .wording import Wording

WORDING = {
    "crs-found": Wording(
        "note",
        tr("{name} seems to be in {crs}: there its points land {distance} rms from their partners.{more}"),
    ),
    "crs-found/other": Wording(
        "note",
        tr(
            "Check the CRS of {name}. Nothing published suits it as it is labelled, but in {crs} its points "
            "land {distance} rms from their partners.{more}"
        ),
    ),
    "crs-unknown": Wording(
        "note",
        tr("No EPSG system explains {name}: the answer is none. Fit it as a site grid, without a CRS."),
    ),
    "crs-unknown/near": Wording(
        "note",
        tr(
            "No EPSG system explains {name}: the answer is none. The nearest, {crs}, is {distance} rms off, "
            "in a way that no published datum shift explains. Either some pairs are wrong, or it is a site "
            "grid made from that."
        ),
    ),
    "crs-unknown/geocentric": Wording(
        "note",
        tr(
            "No EPSG system explains {name}: the answer is none. Its numbers look like geocentric X, Y, Z on "
            "an old datum. Give its ellipsoid, as in geocentric:bessel, to rank the published "
            "transformations."
        ),
    ),
    "strays": Wording(
        "note", tr("These pairs lie far from all the others, and were left out of the ranking: {ids}.")
    ),
    "published-as-good": Wording(
        "note",
        tr(
            "You need no fit in plan. {operation} is as good: it misses your points by {distance} rms, and "
            "a fit would miss new ones by {expected}.{more}"
        ),
    ),
    "published-as-good/distorted": Wording(
        "note",
        tr(
            "{operation} is as good as a fit without the correction: it misses your points by {distance} "
            "rms, and that fit would miss new ones by {expected}. Only the correction (--correct) would do "
            "better.{more}"
        ),
    ),
    "published-none": Wording(
        "note", tr("No published transformation that can be run here suits these points. Use a fit.")
    ),
    "published/worse": Wording(
        "note",
        tr(
            "A fit is better than what is published. {operation} comes closest, and misses your points by "
            "{distance} rms; a fit would miss new ones by {expected}."
        ),
    ),
    "published/unchecked": Wording(
        "note",
        tr(
            "{operation} misses your points by {distance} rms. They are too few to show whether a fit would "
            "do better."
        ),
    ),
    "published/outliers": Wording(
        "note",
        tr(
            "{operation} misses your points by {distance} rms. To compare that with a fit, first check or "
            "exclude {ids}, which the outlier test flags."
        ),
    ),
    "published-grid": Wording(
        "note",
        tr("{operation} could not be tried, because {grids} is not installed. Nothing was downloaded."),
    ),
}
