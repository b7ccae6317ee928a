"""What people call each model, method, export and unit. Apart, so that QGIS can list them without NumPy."""

from __future__ import annotations

from .text import tr


def _models() -> dict[str, tuple[str, int | None]]:
    """Each with the count of its parameters, where that is fixed."""
    return {
        "translation": (tr("Shift"), 3),
        "rigid": (tr("Shift and rotation"), 6),
        "helmert": (tr("Helmert"), 7),
        "bursa-wolf": (tr("Bursa–Wolf"), 7),
        "bursa-wolf-linear": (tr("Linear Bursa–Wolf"), 7),
        "molodensky-badekas": (tr("Molodensky–Badekas"), 7),
        "affine9": (tr("Three scales"), 9),
        "affine12": (tr("Affine"), 12),
        "translation2d": (tr("2D shift"), 2),
        "rigid2d": (tr("2D shift and rotation"), 3),
        "helmert2d": (tr("2D Helmert"), 4),
        "affine2d": (tr("2D affine"), 6),
        "site": (tr("Site calibration"), None),
        "height": (tr("Heights only"), None),
    }


def model_names() -> dict[str, str]:
    return {key: name for key, (name, _) in _models().items()}


def model_titles() -> dict[str, str]:
    return {
        key: tr("{name}, {count} parameters", name=name, count=count) if count else name
        for key, (name, count) in _models().items()
    }


def method_titles() -> dict[str, str]:
    return {
        "least-squares": tr("Least squares"),
        "horn": tr("Horn"),
        "zavoti-1": tr("Závoti I"),
        "zavoti-2": tr("Závoti II"),
        "zavoti-3": tr("Závoti III"),
        "sanso": tr("Sansò"),
        "ruffhead": tr("Ruffhead"),
        "papp": tr("Papp"),
        "gauss-jacobi": tr("Gauss–Jacobi"),
        "palancz": tr("Paláncz–Zaletnyik"),
    }


def format_titles() -> dict[str, str]:
    return {
        "proj": tr("PROJ pipeline"),
        "cct": tr("cct command"),
        "ogr2ogr": tr("ogr2ogr command"),
        "towgs84": tr("+towgs84 parameters"),
        "wkt": tr("WKT2 coordinate operation, exact"),
        "wkt-epsg": tr("WKT2 coordinate operation, EPSG method"),
        "bound-crs": tr("WKT2 bound CRS"),
        "derived-crs": tr("WKT2 derived CRS for a site grid"),
        "matrix": tr("4 × 4 matrix for CloudCompare"),
        "pdal": tr("PDAL pipeline"),
        "sql": tr("SQL function for PostGIS"),
        "ntv2": tr("NTv2 grid"),
        "geotiff": tr("GeoTIFF grid for PROJ"),
        "prj": tr("Esri .prj for a site grid"),
        "esri": tr("Geographic transformation for ArcGIS"),
        "package": tr("Package with everything (zip)"),
        "gtx": tr("GTX height grid"),
    }


def unit_titles() -> dict[str, str]:
    return {
        "m": tr("metres"),
        "ft": tr("international feet"),
        "us-ft": tr("US survey feet"),
        "cm": tr("centimetres"),
        "mm": tr("millimetres"),
    }
