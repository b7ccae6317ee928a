"""Findings on how the points were read and paired."""

from ..base.text import tr
from .wording import Wording

WORDING = {
    "encoding-guessed": Wording(
        "note", tr("{name} is not UTF-8 and was read as {page}. If letters look wrong, give --encoding.")
    ),
    "columns-read/not-packed": Wording(
        "note", tr("--packed-dms was not applied to {name}, whose CRS has no angles.")
    ),
    "columns-read/no-ids": Wording(
        "note", tr("{name} has no ids, so its points are numbered from 1 in order.")
    ),
    "columns-read/as-given": Wording(
        "note",
        tr("As --columns says, x of {name} is '{x}' and y is '{y}', although the header suggests otherwise."),
    ),
    "columns-read/ids": Wording(
        "note", tr("The ids of {name} were taken from '{label}'. For another column, give --columns id=….")
    ),
    "columns-read/no-heights": Wording(
        "note", tr("{name} was read without heights. If they are in {labels}, give --columns z=….")
    ),
    "columns-read/no-header": Wording(
        "note",
        tr(
            "{name} has no header, so it was read as {order}, with x as the easting or longitude. For "
            "another order, give --columns."
        ),
    ),
    "columns-read/undulation": Wording(
        "note",
        tr(
            "'{n}' of {name} was added to the heights as a geoid undulation. If it is none, give --columns "
            "n=-."
        ),
    ),
    "y-before-x": Wording(
        "caution",
        tr("{name} has Y before X. X was read as the easting; if Y is, give --columns x={y},y={x}."),
    ),
    "lines-skipped/no-point": Wording(
        "note", tr("These lines of {name} hold no point and were passed over: {lines}.")
    ),
    "lines-skipped/comments": Wording(
        "note",
        tr(
            "These lines of {name} look like points but begin as comments, and were passed over: {lines}. "
            "An id that begins with # needs quotation marks."
        ),
    ),
    "lines-skipped/title": Wording("note", tr("These lines of {name} were taken for a title: {lines}.")),
    "lines-skipped/on-request": Wording(
        "note", tr("--skip-rows passed over line {line} of {name}, which looks like a point.")
    ),
    "lines-short": Wording(
        "note", tr("These lines of {name} end early, and their last values were taken as empty: {lines}.")
    ),
    "doubtful-values/no-data": Wording(
        "caution",
        tr(
            "These lines of {name} have a height such as -9999, which was read as a number: {lines}. If it "
            "stands for no height, leave the cell empty."
        ),
    ),
    "doubtful-values/rounded": Wording(
        "caution",
        tr(
            "These lines of {name} have coordinates such as 4.16E+06, which a spreadsheet may have rounded: "
            "{lines}."
        ),
    ),
    "doubtful-values/unit": Wording(
        "caution",
        tr("The unit in '{label}' of {name} was not applied. Give the unit of Z if x and y are in another."),
    ),
    "swapped-on-request": Wording("note", tr("X and Y of {name} were swapped on request.")),
    "points-left-out/no-id": Wording(
        "note", tr("These features of {name} have no id in '{field}', and were left out: {features}.")
    ),
    "fields-without-crs": Wording(
        "caution",
        tr(
            "The fields {x} and {y} of {name} differ from its geometry, so they were taken to have no CRS. "
            "If they have one, set it in the options."
        ),
    ),
    "points-left-out/faults": Wording("note", tr("Left out of {name}. {causes}.")),
    "unpaired": Wording("note", tr("{count} points of {name} have no partner: {ids}.")),
    "unpaired/one": Wording("note", tr("The point {ids} of {name} has no partner.")),
    "unpaired/alike": Wording("note", tr("Not paired, because several ids look alike: {ids}.")),
    "unpaired/repeated": Wording("note", tr("{name} repeats these unpaired ids: {ids}.")),
    "paired-loosely": Wording("note", tr("Paired although spaces, case or zeros differ: {pairs}.")),
    "numeric-ids": Wording(
        "caution",
        tr(
            "{name} stores its ids as numbers, which has merged or shortened these ids of {other}: {ids}. "
            "Import the points with ids as text."
        ),
    ),
    "earlier-warning": Wording("caution", tr("{text}")),
}
