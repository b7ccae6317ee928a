"""The lists that users choose from, besides models and methods. Importing them loads nothing else.

Processing models store a choice by its position, so these lists only grow at the end.
"""

SPACES = ("auto", "geocentric", "cartesian")
HEIGHTS = ("auto", "use", "ignore")
HEIGHT_MODELS = ("carry", "offset", "plane")
CONVENTIONS = ("position-vector", "coordinate-frame")
ROTATION_ORDERS = ("xyz", "zyx")
BURSA_WOLF_FORMS = ("bursa-wolf-linear", "bursa-wolf")
Z_UNITS = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "cm": 0.01, "mm": 0.001}
EXPORT_FORMATS = (
    "proj",
    "cct",
    "ogr2ogr",
    "towgs84",
    "wkt",
    "wkt-epsg",
    "bound-crs",
    "derived-crs",
    "matrix",
    "pdal",
    "sql",
    "ntv2",
    "geotiff",
    "prj",
    "esri",
    "package",
    "gtx",
)
#: Under GDAL's names.
RESAMPLING = ("near", "bilinear", "cubic", "cubicspline", "lanczos", "average", "mode")

#: The settings that list points by id.
ID_LISTS = ("exclude", "check", "plan_only", "height_only")
#: What Z = 0 is in a drawing: no height if all of it lies there; a height; or no height in any entity.
ZERO_Z = ("auto", "height", "none")
