"""The lists of choices, whose positions Processing models store."""

from datumfit.core.base import choices
from datumfit.core.fitting import registry


def test_choices_keep_their_positions():
    """Models store positions, so each list may only grow at the end."""
    released = {
        registry.MODEL_CHOICES: "auto translation rigid helmert bursa-wolf bursa-wolf-linear "
        "molodensky-badekas affine9 affine12 translation2d rigid2d helmert2d affine2d site height",
        registry.METHOD_CHOICES: "least-squares horn zavoti-1 zavoti-2 zavoti-3 sanso ruffhead papp "
        "gauss-jacobi palancz",
        choices.EXPORT_FORMATS: "proj cct ogr2ogr towgs84 wkt wkt-epsg bound-crs derived-crs matrix pdal "
        "sql ntv2 geotiff prj esri package gtx",
        choices.RESAMPLING: "near bilinear cubic cubicspline lanczos average mode",
        choices.SPACES: "auto geocentric cartesian",
        choices.HEIGHTS: "auto use ignore",
        choices.HEIGHT_MODELS: "carry offset plane",
        choices.CONVENTIONS: "position-vector coordinate-frame",
        choices.ROTATION_ORDERS: "xyz zyx",
        choices.BURSA_WOLF_FORMS: "bursa-wolf-linear bursa-wolf",
        tuple(choices.Z_UNITS): "m ft us-ft cm mm",
    }
    for present, names in released.items():
        assert list(present[: len(names.split())]) == names.split()


def test_the_lists_agree_with_their_entries():
    from datumfit.core.handover import FORMATS
    from datumfit.core.models.formula import HEIGHT_PARAMETERS

    assert all(
        entry.name == name
        for entries in (registry.MODELS, registry.METHODS)
        for name, entry in entries.items()
    )
    assert (tuple(FORMATS), tuple(HEIGHT_PARAMETERS)) == (choices.EXPORT_FORMATS, choices.HEIGHT_MODELS)
