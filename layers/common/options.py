"""Every option in QGIS. The toolbox makes parameters of them, and the dock makes widgets.

Keys never change: QGIS projects store them, and in capitals they name Processing parameters.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...core.base import choices
from ...core.base.text import tr
from ...core.fitting import registry
from .choice_labels import choice_labels

SIDES = ("source", "target")
AUTO = "auto"


@dataclass(frozen=True)
class Option:
    key: str
    #: `choice`, `flag`, `text`, `numbers`, `ids`, `rate`, `count`, `field`, `crs` or `file`.
    kind: str
    label: str
    help: str = ""
    #: The first is the default.
    choices: tuple[str, ...] = ()
    #: For one added since the first release: QGIS 3.22 calls a model invalid that lacks a required parameter.
    added: bool = False
    #: How many `numbers` it takes, where one is too few. `standard_form` needs it to tell 100,200 from 100.2.
    counts: tuple[int, ...] = ()

    @property
    def labels(self) -> dict[str, str]:
        """The words for each choice."""
        words = choice_labels(self.key) if self.choices else {}
        return {choice: words[choice] for choice in self.choices}

    @property
    def default(self) -> Any:
        if self.choices:
            return self.choices[0]
        return {"flag": False, "rate": 0.05, "count": 0, "ids": []}.get(self.kind, "")


def side_names() -> dict[str, str]:
    return {"source": tr("Source"), "target": tr("Target")}


def model_options() -> list[Option]:
    return [
        Option(
            "model",
            "choice",
            tr("Model"),
            tr(
                "Automatic takes a site calibration for a site grid against a map grid or GNSS, 2D Helmert "
                "for plane points without heights, heights only where a side has no positions, and otherwise "
                "Helmert. The result says which, and why."
            ),
            registry.MODEL_CHOICES,
        ),
        Option(
            "method",
            "choice",
            tr("Method"),
            tr(
                "Least squares suits every model and all weights. The others follow the papers they are "
                "named after."
            ),
            registry.METHOD_CHOICES,
        ),
        Option(
            "robust",
            "flag",
            tr("Reject wrong pairs"),
            tr("A robust fit, which survives up to 40 % wrong pairs and lists those it rejects."),
        ),
        Option(
            "correct",
            "flag",
            tr("Correct distortion"),
            tr("Add a smooth correction for what the model leaves. It fades to nothing outside the control."),
        ),
    ]


def tolerance_option() -> Option:
    hint = tr(
        "What the job allows: one value, or plan and height with a semicolon between, as in 0.02; 0.05."
    )
    return Option("tolerance", "numbers", tr("Tolerance (m)"), hint)


def angle_options() -> list[Option]:
    return [
        Option(
            "convention",
            "choice",
            tr("Rotation convention"),
            tr("The two conventions give the same rotation opposite signs."),
            choices.CONVENTIONS,
        ),
        Option(
            "rotation_order",
            "choice",
            tr("Rotation order"),
            tr("Matters for large rotations. Automatic takes the order that PROJ uses for the convention."),
            (AUTO, *choices.ROTATION_ORDERS),
        ),
    ]


def space_option() -> Option:
    return Option(
        "space",
        "choice",
        tr("Coordinates to fit"),
        tr("Geocentric X, Y, Z on each side's ellipsoid, as for a datum shift, or as they are."),
        choices.SPACES,
    )


def pivot_option() -> Option:
    return Option(
        "pivot",
        "numbers",
        tr("Rotation point"),
        tr("For Molodensky–Badekas: X; Y; Z in the coordinates that are fitted. A fit takes the centroid."),
        counts=(2, 3),
    )


def adjustment_options() -> list[Option]:
    return [
        Option(
            "heights",
            "choice",
            tr("Heights"),
            tr(
                "Automatic fits in plan only where a side has no Z, or Z is 0 throughout. "
                "Heights then stay as they are."
            ),
            choices.HEIGHTS,
        ),
        Option(
            "height_model",
            "choice",
            tr("Height adjustment"),
            tr(
                "For the 2D models, a site calibration and heights only. Left to itself, a 2D model keeps "
                "heights as they are, and the other two fit what the control supports."
            ),
            choices.HEIGHT_MODELS,
        ),
        space_option(),
        *angle_options(),
        Option(
            "fixed",
            "numbers",
            tr("Fixed parameters"),
            tr(
                "Values to hold, with semicolons between, as in scale_ppm=0; rz=1.5. Shifts are tx, ty "
                "and tz, in metres. Rotations are rx, ry and rz, or “rotation” in 2D, in arc-seconds."
            ),
        ),
        pivot_option(),
        Option(
            "ignore_std", "flag", tr("Ignore standard deviations"), tr("Give all points the same weight.")
        ),
        Option(
            "alpha",
            "rate",
            tr("False-alarm rate"),
            tr("The chance that the outlier test flags any point in a set without blunders."),
        ),
        Option(
            "mirror",
            "flag",
            tr("The source system is left-handed"),
            tr("Its axes are a mirror image of the target's, and so are those of the data to transform."),
        ),
    ]


def id_options() -> list[Option]:
    hint = tr("Ids with commas between them. An id with a comma goes in double quotes.")
    labels = (
        tr("Points to exclude"),
        tr("Check points"),
        tr("Points for plan only"),
        tr("Points for height only"),
    )
    return [Option(key, "ids", label, hint) for key, label in zip(choices.ID_LISTS, labels)]


def crs_options(side: str) -> list[Option]:
    return [
        Option(f"{side}_crs", "crs", tr("CRS"), tr("Says what the coordinates are. Nothing is reprojected.")),
        Option(
            f"{side}_ellipsoid",
            "text",
            tr("Ellipsoid without a CRS"),
            tr(
                "In place of a CRS, type an ellipsoid's name in PROJ: “bessel” for degrees, or "
                "“geocentric:bessel” for X, Y, Z. Type “none” for no CRS at all."
            ),
        ),
        Option(
            f"{side}_unit",
            "choice",
            tr("Unit without a CRS"),
            tr("Of a site grid or a drawing. Automatic takes the numbers as they are."),
            (AUTO, *choices.Z_UNITS),
            added=True,
        ),
        Option(
            f"{side}_z_unit",
            "choice",
            tr("Unit of Z"),
            tr("Automatic takes it from the CRS, or from the unit of X and Y."),
            (AUTO, *choices.Z_UNITS),
        ),
        Option(
            f"{side}_geoid",
            "file",
            tr("Geoid grid"),
            tr("A GeoTIFF or GTX grid of the geoid that this side's heights are above."),
        ),
    ]


def point_options(side: str) -> list[Option]:
    return [
        *crs_options(side),
        Option(
            f"{side}_std",
            "numbers",
            tr("Standard deviation (m)"),
            tr(
                "For points without their own: one value, or “plan; height”, or “X; Y; Z”, with semicolons. "
                "Without a CRS or a unit, in the points' own numbers, such as a scan's pixels."
            ),
        ),
        Option(
            f"{side}_swap",
            "flag",
            tr("Swap X and Y"),
            tr("For control that was entered the wrong way round."),
        ),
    ]


def field_options(side: str) -> list[Option]:
    geometry = tr("Leave it empty to use the geometry.")
    std = tr("A standard deviation in metres; east, north and up for a geographic or projected layer.")
    return [
        Option(f"{side}_x", "field", tr("X (east) field"), geometry),
        Option(f"{side}_y", "field", tr("Y (north) field"), geometry),
        Option(f"{side}_z", "field", tr("Z field"), geometry),
        *(
            Option(f"{side}_s{axis}", "field", tr("{axis} accuracy field", axis=axis.upper()), std)
            for axis in "xyz"
        ),
        Option(
            f"{side}_undulation",
            "field",
            tr("Geoid height field"),
            tr("The geoid's height above the ellipsoid in metres, which is added to Z."),
        ),
    ]


def parameters_option() -> Option:
    return Option(
        "parameters",
        "numbers",
        tr("Parameters"),
        tr(
            "With semicolons between, as in tx=446.4; ty=-125.2; tz=542.1; rz=0.84; scale_ppm=-20.5. Shifts "
            "are in metres, and rotations in arc-seconds. The 2D models take “rotation” in place of rz."
        ),
    )


def quaternion_option() -> Option:
    hint = tr("q0; q1; q2; q3, in place of the three rotations.")
    return Option("quaternion", "numbers", tr("Quaternion"), hint, counts=(4,))


def form_option() -> Option:
    hint = tr(
        "Bursa–Wolf is what EPSG and +towgs84 apply; in the linear form the scale does not act on the "
        "rotations."
    )
    return Option("form", "choice", tr("Formula"), hint, choices.BURSA_WOLF_FORMS)


def area_option() -> Option:
    return Option("area", "numbers", tr("Area"), tr("West; south; east; north, in degrees."), counts=(4,))


def spacing_option() -> Option:
    hint = tr(
        "The cell of an NTv2, GTX or GeoTIFF grid. Left empty, it is as fine as the fit's accuracy warrants."
    )
    return Option("spacing", "numbers", tr("Grid spacing (arc-seconds)"), hint)


def format_option() -> Option:
    return Option("format", "choice", tr("Format"), choices=choices.EXPORT_FORMATS)


def authority_order_option() -> Option:
    hint = tr(
        "For a PROJ pipeline: latitude or northing first where the CRS says so, as cct and ogr2ogr expect."
    )
    return Option("authority_order", "flag", tr("Axes in the CRS's official order"), hint)


def fit_filter() -> str:
    return tr("DatumFit transformations") + " (*.json)"


def inverse_option() -> Option:
    return Option("inverse", "flag", tr("Inverse: from the target to the source"))


def epsg_reverse_option() -> Option:
    hint = tr(
        "For the inverse of a datum shift: put data without Z at height 0 of their own system, as EPSG and "
        "PROJ do. They then do not quite return to where they started."
    )
    return Option("epsg_reverse", "flag", tr("Take the inverse in EPSG's way"), hint, added=True)


def ignore_crs_option() -> Option:
    return Option(
        "ignore_crs",
        "flag",
        tr("Ignore the input's CRS"),
        tr(
            "For a mislabelled layer, whose coordinates are really in the system that the transformation "
            "starts from."
        ),
    )


def uncertainty_option() -> Option:
    hint = tr(
        "fit_ux, fit_uy and fit_uz: the standard deviations in metres that the fit gives a feature's worst "
        "vertex."
    )
    return Option("uncertainty", "flag", tr("Add uncertainty fields"), hint)


def rotation_fields_option() -> Option:
    hint = tr(
        "Fields with a direction in plan, such as a symbol's angle or a bearing. Each value is turned as the "
        "transformation turns that direction at its feature."
    )
    return Option("rotation_fields", "ids", tr("Rotation fields to turn"), hint)


def rotation_kind_option() -> Option:
    hint = tr(
        "QGIS's symbols and bearings run clockwise from north, and CAD's angles anticlockwise from east."
    )
    kinds = ("bearing", "cad", "gon", "radian")
    return Option("rotation_kind", "choice", tr("Angles in those fields"), hint, kinds, added=True)


def raster_options() -> list[Option]:
    return [
        Option(
            "resampling",
            "choice",
            tr("Resampling"),
            tr("Nearest neighbour keeps the values; bilinear or cubic suits images and heights."),
            choices.RESAMPLING,
        ),
        Option("elevation", "flag", tr("The values are heights: transform them too")),
        Option(
            "north_up",
            "flag",
            tr("Always make a north-up grid"),
            tr("Some programs cannot read a rotated raster."),
        ),
    ]


def drawing_options() -> list[Option]:
    return [
        Option(
            "zero_z",
            "choice",
            tr("Z = 0 in a drawing"),
            tr("Automatic leaves a drawing at Z = 0 if all of it lies there, and otherwise moves every Z."),
            choices.ZERO_Z,
        ),
        Option(
            "keep_level",
            "flag",
            tr("Keep level entities level"),
            tr(
                "Where the new heights slope, polylines, arcs and hatches are otherwise tilted to follow "
                "them."
            ),
        ),
    ]


def _sheet_hint() -> str:
    return tr("Of a workbook with points on several: its name, or its number from 1.")


def file_options() -> list[Option]:
    """For one file with both systems."""
    hint = tr("Needed only where the headers do not tell: roles by position (id,-,-,x,y), or x=East,y=North.")
    return [
        option
        for side in SIDES
        for option in (
            Option(f"{side}_columns", "text", tr("Columns"), hint),
            Option(f"{side}_sheet", "text", tr("Sheet"), _sheet_hint()),
        )
    ]


def reading_options() -> list[Option]:
    return [
        Option(
            "crs", "crs", tr("CRS"), tr("Leave it empty for a local system, or if the file names its CRS.")
        ),
        Option(
            "columns",
            "text",
            tr("Columns"),
            tr("Roles by position (id,y,x,z,-), letters (PNEZD), or x=East,y=North."),
        ),
        Option("sheet", "text", tr("Sheet"), _sheet_hint()),
        Option("delimiter", "text", tr("Delimiter"), tr("tab, space, comma, semicolon, or a character.")),
        Option("decimal", "choice", tr("Decimal mark"), choices=(AUTO, "point", "comma")),
        Option("encoding", "text", tr("Encoding"), tr("Such as cp1250.")),
        Option("skip_rows", "count", tr("Skip rows"), tr("Lines at the top that are not part of the table.")),
        Option("packed_dms", "flag", tr("Angles are packed as DD.MMSS")),
        Option("keep_faulty", "flag", tr("Import unreadable points without geometry")),
    ]


def defaults() -> dict[str, Any]:
    options = [*model_options(), tolerance_option(), *adjustment_options(), *id_options()]
    for side in SIDES:
        options += [*point_options(side), *field_options(side)]
    return {"source_id": "", "target_id": "", **{option.key: option.default for option in options}}
