"""Findings on how the points were read and paired."""

from ..base.text import tr
from .wording import Wording

_SWAPPED = tr("X and Y may be swapped")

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
    "columns-read/for-crs": Wording(
        "note",
        tr(
            "{name} has several sets of coordinates, of which {labels} were read. For others, give --columns."
        ),
    ),
    "columns-read/fields": Wording(
        "note", tr("{name} was read with {fields}. For others, choose its id, X, Y and Z fields.")
    ),
    "columns-read/ids/layer": Wording(
        "note", tr("The ids of {name} were taken from '{label}'. For others, choose its id field.")
    ),
    "columns-read/no-heights/layer": Wording(
        "note", tr("{name} was read without heights. If they are in {labels}, choose its Z field.")
    ),
    "columns-read/no-header/layer": Wording(
        "note", tr("The fields of {name} have no names of their own, so their order and values decided.")
    ),
    "columns-read/undulation/layer": Wording(
        "note",
        tr(
            "'{n}' of {name} was added to the heights as a geoid undulation. If it is none, choose the X, Y "
            "and Z fields."
        ),
    ),
    "columns-read/for-crs/layer": Wording(
        "note", tr("{name} has several sets of coordinates, of which {labels} were read.")
    ),
    "height-field": Wording(
        "note",
        tr(
            "{name} has no Z, so its heights were read from the field '{field}'. If those are no heights, "
            "choose its Z field, or set Heights to ignore."
        ),
    ),
    "height-field-unused/several": Wording(
        "note",
        tr("{name} was read without heights, since each of {fields} could hold them. Choose its Z field."),
    ),
    "height-field-unused/refused": Wording(
        "caution",
        tr("The field '{field}' was not taken for heights. {cause}"),
        tr("Heights were left out"),
    ),
    "y-before-x": Wording(
        "caution",
        tr(
            "The header of {name} suggests that its X may be the northing, but X was read as the easting. "
            "If it is the northing, swap X and Y ({swap}). If not, name the columns (--columns x={x},y={y})."
        ),
        _SWAPPED,
    ),
    "axes-open/crs-letters": Wording(
        "caution",
        tr(
            "X of {name} was read as the easting, but in {crs} X is the other axis, and the points allow "
            "both. If the file follows the CRS, swap X and Y ({swap}). If not, name the columns (--columns "
            "x={x},y={y})."
        ),
        _SWAPPED,
    ),
    "axes-open/crs-position": Wording(
        "caution",
        tr(
            "{name} has no header, and its points allow either order of the axes. Lists in {crs} often have "
            "the northing or latitude first. If this one does, swap X and Y ({swap}). If not, give --columns."
        ),
        _SWAPPED,
    ),
    "axes-open/area": Wording(
        "caution",
        tr(
            "{name} lies just outside the area of {crs}, and with X and Y swapped inside it. If it has the "
            "northing first, swap them ({swap}). If not, give --columns."
        ),
        _SWAPPED,
    ),
    "axes-open/layer": Wording(
        "caution",
        tr(
            "The geometry of {name} has its field X as the easting, but in {crs} X is the northing, and the "
            "points allow both. If the fields follow the CRS, choose Swap X and Y for {sides}. If not, "
            "choose them as its X (east) and Y (north) fields."
        ),
        _SWAPPED,
    ),
    "axes-open/one-of-two": Wording(
        "caution",
        tr(
            "As written, {name} is a mirror image of {other}, so its X and Y were swapped, as its CRS or its "
            "header suggests. If it is {other} that has the northing first, swap that (--swap-xy {side})."
        ),
        tr("Check which file has the northing first"),
    ),
    "axes-open/letters": Wording(
        "note",
        tr("X of {name} was read as the easting. If your X is the northing, swap X and Y ({swap})."),
    ),
    "axes-open/position": Wording(
        "note", tr("Nothing shows which axis {name} has first. If it is the northing, swap X and Y ({swap}).")
    ),
    "axes-open/other-swapped": Wording(
        "caution",
        tr(
            "X and Y of {other} were swapped, and those of {name} were not. These points cannot show a "
            "mirror image. If both have the northing first, swap this one too ({swap})."
        ),
        _SWAPPED,
    ),
    "axes-swapped/area": Wording(
        "note", tr("X and Y of {name} were swapped: only then do its points lie in the area of {crs}.")
    ),
    "axes-swapped/names": Wording(
        "note", tr("X of {name} was read as the northing, as its header and the axes of {crs} both suggest.")
    ),
    "axes-swapped/handedness": Wording(
        "note",
        tr(
            "X and Y of {name} were swapped: as written, it is a mirror image of {other}. If its system "
            "really is left-handed, name its columns (--columns) and give --mirror."
        ),
    ),
    "axes-swapped/control": Wording(
        "note",
        tr(
            "X and Y of {name} were swapped: only then do its points lie by the control. To read it as it "
            "stands, give --ignore-reading."
        ),
    ),
    "axes-open/control": Wording(
        "caution",
        tr(
            "With X and Y swapped, the points of {name} would lie by the control. If they are the wrong way "
            "round, give --swap-xy."
        ),
    ),
    "axes-open/in-fit": Wording(
        "caution",
        tr(
            "The control left open which axis is east, so the result for {name} is in doubt. Settle that, "
            "and fit again: {doubt}"
        ),
    ),
    "reading-recalled": Wording(
        "note",
        tr("{name} was read as the control was: {how}. To read it as it stands, give --ignore-reading."),
    ),
    "reading-recalled/unproven": Wording(
        "caution",
        tr(
            "{name} was read as the control was: {how}. It has the same shape, but its points would also "
            "allow it to be read as it stands. For that, give --ignore-reading."
        ),
    ),
    "doubtful-values/heights": Wording(
        "caution",
        tr("The control had '{control}', but {name} has '{label}'. Those heights differ by the geoid."),
    ),
    "reading-recalled/not": Wording(
        "note",
        tr(
            "{name} looks like the control, but was read without {how}: only so do its points lie by the "
            "control."
        ),
    ),
    "reading-recalled/rather-not": Wording(
        "caution",
        tr(
            "Check the axes of {name}. It looks like the control, which was read with {how}, but was read "
            "without, since it would else lie outside the control. If it does lie outside, this result is "
            "wrong: give {how}."
        ),
    ),
    "switches-unused": Wording(
        "caution",
        tr(
            "{name} switches these points off in plan: {ids}. That counts only where the file is given alone."
        ),
    ),
    "reading-recalled/perhaps": Wording(
        "caution",
        tr(
            "The control was read with {how}, and {name} without: its points do not show which is right. If "
            "it is written as the control was, give {how}."
        ),
    ),
    "reading-recalled/layer": Wording(
        "note",
        tr("X and Y of {name} were swapped, as the control's were: only then does it lie on the control."),
    ),
    "reading-recalled/layer-perhaps": Wording(
        "caution",
        tr(
            "X and Y of the control were swapped, but those of {name} were not. If it is drawn the wrong way "
            "round too, run QGIS's “Swap X and Y coordinates” on it first."
        ),
    ),
    "unit-read/for-control": Wording(
        "note", tr("{name} was converted to metres, since only then do its points lie by the control.")
    ),
    "unit-read": Wording("note", tr("{name} is in {unit}, and was converted to the unit of its side.")),
    "unit-read/kept": Wording("note", tr("{name} is in {unit}.")),
    "unit-read/which-foot": Wording(
        "caution",
        tr(
            "{name} is in feet, which were converted as international feet of 0.3048 m. If they are US "
            "survey feet, its points are up to {shift} off; then read it in a CRS or a unit of those."
        ),
        tr("Check which foot is meant"),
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
    "lines-skipped/features": Wording(
        "note", tr("These features of {name} were not read as points: {features}.")
    ),
    "lines-short": Wording(
        "note", tr("These lines of {name} end early, and their last values were taken as empty: {lines}.")
    ),
    "lines-short/cut": Wording(
        "note",
        tr(
            "{name} may be cut short: it ends in line {line} without a line break, and the last number has "
            "fewer decimals than those above it. Check that point."
        ),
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
    "doubtful-values/no-data/layer": Wording(
        "caution",
        tr(
            "These features of {name} have a height such as -9999, which was read as a number: {lines}. If "
            "it stands for no height, set it to NULL."
        ),
    ),
    "doubtful-values/rounded/layer": Wording(
        "caution",
        tr(
            "These features of {name} have coordinates such as 4.16E+06, which a spreadsheet may have "
            "rounded: {lines}."
        ),
    ),
    "doubtful-values/unit": Wording(
        "caution",
        tr("The unit in '{label}' of {name} was not applied. Give the unit of Z if x and y are in another."),
    ),
    "doubtful-values/feet": Wording(
        "caution",
        tr("'{label}' of {name} says feet, but its heights were read as metres. Give the unit of Z."),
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
    "points-left-out/other-kind": Wording(
        "note", tr("These points of {name} have no {kind} coordinates, and were left out: {ids}.")
    ),
    "repeated/identical": Wording(
        "note", tr("{name} lists these points twice or more alike, and each counts once: {ids}.")
    ),
    "repeated/averaged": Wording(
        "note",
        tr("Repeated measurements in {name} were averaged. Their spread in plan/height: {spreads}."),
    ),
    "repeated/apart": Wording(
        "caution",
        tr(
            "Repeated measurements in {name} were averaged, although they lie far apart. Their spread in "
            "plan/height: {spreads}. If one is wrong, remove it."
        ),
        tr("Repeated measurements disagree"),
    ),
    "paired-by-row": Wording("note", tr("{name} has no ids, so it was paired with {other} row by row.")),
    "paired-by-row/counts": Wording(
        "caution",
        tr(
            "{name} and {other} have no ids and were paired row by row, but one has {rows} points and the "
            "other {others}. Check that the rows left over are the last."
        ),
    ),
    "paired-loosely/affix": Wording(
        "note", tr("Paired although the ids differ by a prefix or a suffix: {pairs}.")
    ),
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
