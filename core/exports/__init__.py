"""Hand a transformation to other software."""

from __future__ import annotations

from collections.abc import Sequence

from ..base.parsing import numbers, require_choice
from ..results.fit import Fit
from . import commands, datum_shift, derived_crs, grids, matrices, postgis
from .base import Export, Format, Request
from .shells import SCRIPT

# One for each of `choices.EXPORT_FORMATS`.
FORMATS = {
    entry.name: entry
    for entry in (
        Format("proj", "txt", commands.proj),
        Format("cct", SCRIPT, commands.cct),
        Format("ogr2ogr", SCRIPT, commands.ogr2ogr),
        Format("towgs84", "txt", datum_shift.towgs84),
        Format("wkt", "wkt", commands.wkt),
        Format("wkt-epsg", "wkt", datum_shift.epsg_operation),
        Format("bound-crs", "wkt", datum_shift.bound_crs),
        Format("derived-crs", "wkt", derived_crs.derived_crs),
        Format("matrix", "txt", matrices.matrix),
        Format("pdal", "json", matrices.pdal),
        Format("sql", "sql", postgis.sql),
        Format("ntv2", "gsb", grids.ntv2, binary=True),
        Format("geotiff", "tif", grids.geotiff, binary=True),
    )
}


def export(
    fit: Fit,
    format: str = "proj",
    *,
    inverse: bool = False,
    authority_order: bool = False,
    area: Sequence[float] | str | None = None,
) -> Export:
    """The fit in another program's terms; `OutputError` where the format cannot express it.

    `authority_order` is for `proj`. `area` (west, south, east, north in degrees) replaces the control area as
    the place where an inexact format is refitted and judged.
    """
    require_choice("format", format, tuple(FORMATS))
    box = None if area is None or (isinstance(area, str) and not area) else numbers(area, "area", (4,))
    return FORMATS[format].write(Request(fit, inverse, authority_order, box))
