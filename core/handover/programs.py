"""From "Which program is it for?" to a format."""

from __future__ import annotations

from ..base.text import tr
from ..results.fit import Fit
from .formats import FORMATS

_SITE = ("prj", "derived-crs")
_DATUM = ("towgs84", "wkt-epsg", "bound-crs", "ntv2", "geotiff", "esri", "gtx")
_WITHOUT_CORRECTION = ("prj", "derived-crs", "towgs84", "wkt-epsg", "bound-crs", "esri")
#: The formats that each takes, the handiest first.
PROGRAMS = {
    "unknown": ("package",),
    "qgis": ("prj", "derived-crs", "package", "bound-crs"),
    "arcgis": ("prj", "esri", "ntv2", "gtx"),
    "cad": ("prj", "ntv2", "wkt-epsg", "gtx"),
    "proj": ("proj", "cct", "wkt", "gtx", "geotiff", "towgs84"),
    "gdal": ("ogr2ogr", "package"),
    "postgis": ("sql",),
    "cloudcompare": ("matrix",),
    "pdal": ("pdal",),
}


def program_titles() -> dict[str, str]:
    return {
        "unknown": tr("Several, or I do not know"),
        "qgis": tr("QGIS without DatumFit"),
        "arcgis": "ArcGIS",
        "cad": tr("CAD, survey or other GIS software"),
        "proj": tr("PROJ, pyproj or cct"),
        "gdal": tr("GDAL or ogr2ogr"),
        "postgis": "PostGIS",
        "cloudcompare": "CloudCompare",
        "pdal": "PDAL",
    }


def formats_for(program: str, fit: Fit) -> list[str]:
    """Those that suit this kind of fit, the best first."""
    way = fit.transformation
    plane = way.input.kind == "projected" and way.input.same_plane(way.output)
    site = (plane and fit.moves_plan) or "local" in (way.input.kind, way.output.kind)
    suitable = [name for name in PROGRAMS[program] if name not in (_DATUM if site else _SITE)]
    suitable = [name for name in suitable if FORMATS[name].suits(fit)]
    return sorted(suitable, key=lambda name: bool(way.grid) and name in _WITHOUT_CORRECTION)
