"""The list of formats, and the way from a fit to one of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

from ..base.errors import InputError, OutputError
from ..base.files import PathLike, is_stream
from ..base.landing import Landing
from ..base.parsing import finite, numbers, require_choice
from ..base.text import tr
from ..base.titles import format_titles
from ..exports import commands, datum_shift, esri, grids, height_grids, matrices, pdal, postgis
from ..exports.base import Export, Request
from ..exports.shells import SCRIPT
from ..exports.site_grids import derived_crs, prj
from ..report.document import Cover
from ..results.fit import Fit
from ..saved.saving import moving_to
from .package import package

_PLAN, _HEIGHTS, _ALL = ("plan",), ("heights",), ("plan", "heights")


@dataclass(frozen=True)
class Format:
    name: str
    suffix: str
    write: Callable[[Request], Export]
    #: Those of the options `area`, `spacing` and `authority_order` that it heeds.
    options: tuple[str, ...] = ()
    binary: bool = False
    #: What it holds of a fit: `plan`, `heights`, or both.
    holds: tuple[str, ...] = _ALL

    @property
    def title(self) -> str:
        return format_titles()[self.name]

    def suits(self, fit: Fit) -> bool:
        return ("plan" if fit.moves_plan else "heights") in self.holds


def _geotiff(request: Request) -> Export:
    return (grids if request.fit.moves_plan else height_grids).geotiff(request)


_AREA, _GRID = ("area",), ("area", "spacing")
# One for each of `choices.EXPORT_FORMATS`.
FORMATS = {
    entry.name: entry
    for entry in (
        Format("proj", "txt", commands.proj, ("authority_order",)),
        Format("cct", SCRIPT, commands.cct),
        Format("ogr2ogr", SCRIPT, commands.ogr2ogr),
        Format("towgs84", "txt", datum_shift.towgs84, _AREA, holds=_PLAN),
        Format("wkt", "wkt", commands.wkt),
        Format("wkt-epsg", "wkt", datum_shift.epsg_operation, _AREA, holds=_PLAN),
        Format("bound-crs", "wkt", datum_shift.bound_crs, _AREA, holds=_PLAN),
        Format("derived-crs", "wkt", derived_crs.derived_crs, _AREA, holds=_PLAN),
        Format("matrix", "txt", matrices.matrix, _AREA),
        Format("pdal", "json", pdal.pdal),
        Format("sql", "sql", postgis.sql, _AREA),
        Format("ntv2", "gsb", grids.ntv2, _GRID, binary=True, holds=_PLAN),
        Format("geotiff", "tif", _geotiff, _GRID, binary=True),
        Format("prj", "prj", prj.prj, _AREA, holds=_PLAN),
        Format("esri", "txt", esri.geogtran, _AREA, holds=_PLAN),
        Format("package", "zip", package, _AREA, binary=True),
        Format("gtx", "gtx", height_grids.gtx, _GRID, binary=True, holds=_HEIGHTS),
    )
}
_BY_SUFFIX = {".prj": "prj", ".zip": "package", ".gsb": "ntv2", ".tif": "geotiff", ".gtx": "gtx"}


def _is_given(value: Any) -> bool:
    return value is not None and not (isinstance(value, str) and not value)


def export(
    fit: Fit,
    format: str = "proj",
    *,
    inverse: bool = False,
    authority_order: bool = False,
    area: Sequence[float] | str | None = None,
    spacing: float | str | None = None,
    cover: Cover | None = None,
) -> Export:
    """The fit in another program's terms; `OutputError` where the format cannot express it.

    `authority_order` is for `proj`. `area` (west, south, east, north in degrees) replaces the control area as
    the place where an inexact format is refitted and judged. `spacing` is a grid's cell in arc-seconds, and
    `cover` is for the report in a package.
    """
    require_choice("format", format, tuple(FORMATS))
    box = numbers(area, "area", (4,)) if _is_given(area) else None
    cell = finite(spacing, "spacing") if _is_given(spacing) else None
    if cell is not None and cell <= 0:
        raise InputError(tr("The spacing must be above 0, in arc-seconds."))
    if not FORMATS[format].suits(fit):
        raise OutputError(
            tr("This format holds heights alone, and the fit moves the plan too. Fit with the model height.")
            if fit.moves_plan
            else tr("This format moves the plan, and the fit changes heights only. Use gtx, geotiff or proj.")
        )
    request = Request(fit, inverse, authority_order, box, cell)
    made = package(request, cover) if format == "package" else FORMATS[format].write(request)
    if cell and "spacing" not in FORMATS[format].options:
        return replace(made, notes=(*made.notes, tr("This format is no grid, so --spacing was not used.")))
    return made


def draft_export(landing: Landing, fit: Fit, path: PathLike, format: str, **options: Any) -> Export:
    """Write it to a file. If it names a correction's file, that goes beside it."""
    if fit.correction and not is_stream(path):
        # Under the fit's name, so that one file serves all exports in a folder.
        home = fit.correction.grid.home
        fit = moving_to(landing, fit, Path(path).parent / (home.name if home else "fit.json"))
    made = export(fit, format, **options)
    landing.write(path, made.file_content)
    suffix = Path(path).suffix.lower()
    if (meant := _BY_SUFFIX.get(suffix, format)) == format:
        return made
    note = tr(
        "Warning: {name} holds the format {format}, which no program expects of a {suffix} file. Did you "
        "mean the format {meant}?",
        name=Path(path).name,
        format=format,
        suffix=suffix,
        meant=meant,
    )
    return replace(made, notes=(*made.notes, note))
